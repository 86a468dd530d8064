//! A client that speaks to the driver in literal XML.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine;
use camserve::indi::{Choices, Config, serve};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream, duplex};
use tokio::task::JoinHandle;

use crate::camera::Camera;

pub struct Client {
    pub input: DuplexStream,
    pub output: BufReader<DuplexStream>,
    pub driver: JoinHandle<camserve::Result<()>>,
    /// What each connection was made with.
    pub choices: Arc<Mutex<Vec<Choices>>>,
    /// All that has been read.
    pub heard: String,
}

impl Client {
    /// The device is called Cam, and saves nothing unless `adjust` names a file.
    pub fn start(camera: &Camera, adjust: impl FnOnce(&mut Config)) -> Self {
        Self::with_cards(camera, "", adjust)
    }

    /// `cards` are the operator's, with spaces between them.
    pub fn with_cards(camera: &Camera, cards: &str, adjust: impl FnOnce(&mut Config)) -> Self {
        let mut owners = camserve::Config::default();
        owners.cards = cards.split_whitespace().map(|it| it.parse().unwrap()).collect();
        let mut config = Config::new("Cam", "indi_cam");
        config.device = "Cam".into();
        config.file = None;
        adjust(&mut config);
        let ((input, reader), (writer, output)) = (duplex(1 << 20), duplex(1024));
        let (mut backend, choices) = (camera.clone(), Arc::<Mutex<Vec<_>>>::default());
        let noted = choices.clone();
        let prepare = move |_: &mut Camera, choices: &Choices| {
            noted.lock().unwrap().push(choices.clone());
            Ok(owners.clone())
        };
        let driver = tokio::spawn(async move {
            serve(&mut backend, prepare, config, (reader, writer), std::future::pending()).await
        });
        Self { input, output: BufReader::new(output), driver, choices, heard: String::new() }
    }

    pub async fn connected(camera: &Camera) -> Self {
        let mut client = Self::start(camera, |_| {});
        client.connect().await;
        client
    }

    pub async fn connect(&mut self) {
        self.write("Switch", "CONNECTION", "CONNECT=On").await;
        self.until(r#"<setTextVector device="Cam" name="DRIVER_INFO""#).await;
    }

    pub async fn send(&mut self, xml: &str) {
        self.input.write_all(xml.as_bytes()).await.unwrap();
    }

    /// `values` are `NAME=VALUE`, with spaces between them. A `+` in a value stands for a space.
    pub async fn write(&mut self, kind: &str, name: &str, values: &str) {
        let member = |it: &str| {
            let (name, value) = it.split_once('=').unwrap();
            let value = value.replace('+', " ");
            format!("<one{kind} name='{name}'>\n {value}\n</one{kind}>")
        };
        let members: String = values.split(' ').map(member).collect();
        let xml =
            format!("<new{kind}Vector device='Cam' name='{name}'>{members}</new{kind}Vector>");
        self.send(&xml).await;
    }

    /// Writes, and returns the answer.
    pub async fn ask(&mut self, kind: &str, name: &str, values: &str) -> String {
        self.write(kind, name, values).await;
        self.next(name).await
    }

    /// Reads on to the first element that holds these words.
    pub async fn until(&mut self, words: &str) -> String {
        loop {
            let mut element = String::new();
            while !element.ends_with("/>\n") && !element.ends_with("Vector>\n") {
                let line = self.output.read_line(&mut element);
                let length = tokio::time::timeout(Duration::from_secs(600), line).await;
                assert!(matches!(length, Ok(Ok(1..))), "no {words} after {}", self.heard);
            }
            self.heard += &element;
            if element.contains(words) {
                return element;
            }
        }
    }

    /// The next update of a property as its state, its values and any message.
    pub async fn next(&mut self, name: &str) -> String {
        let element = self.until(&format!(r#"name="{name}" state="#)).await;
        let values = element.lines().filter_map(|it| it.split_once('>')?.1.split_once("</"));
        let words = attribute(&element, "state").into_iter().chain(values.map(|it| it.0));
        words.chain(attribute(&element, "message")).collect::<Vec<_>>().join(" ")
    }

    /// The next BLOB, which must have lines of 72 and the lengths that it claims.
    pub async fn file(&mut self) -> Vec<u8> {
        let element = self.until("<setBLOBVector").await;
        let lines: Vec<_> = element.lines().filter(|line| !line.contains('<')).collect();
        assert!(lines[..lines.len() - 1].iter().all(|line| line.len() == 72));
        let text = lines.concat();
        let file = base64::engine::general_purpose::STANDARD.decode(&text).unwrap();
        let (size, enclen) = (file.len(), text.len());
        let tag =
            format!(r#"<oneBLOB name="CCD1" size="{size}" format=".fits" enclen="{enclen}">"#);
        assert!(element.contains(&tag));
        file
    }

    pub async fn expose(&mut self) -> Vec<u8> {
        self.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=0.5").await;
        let file = self.file().await;
        assert_eq!(self.next("CCD_EXPOSURE").await, "Ok 0");
        file
    }
}

fn attribute<'a>(element: &'a str, key: &str) -> Option<&'a str> {
    element.split_once(&format!(" {key}=\""))?.1.split('"').next()
}

/// The cards of a FITS file, up to its `END`.
pub fn cards(file: &[u8]) -> Vec<&str> {
    let lines = file.chunks(80).map(|it| str::from_utf8(it).unwrap().trim_end());
    lines.take_while(|&it| it != "END").collect()
}

pub fn card(file: &[u8], key: &str) -> Option<String> {
    let card = cards(file).into_iter().find(|it| it.starts_with(&format!("{key:8}=")))?;
    Some(card[9..].split('/').next()?.trim_matches([' ', '\'']).into())
}

pub fn pixels(file: &[u8]) -> Vec<u16> {
    let [width, height] = ["NAXIS1", "NAXIS2"].map(|it| card(file, it).unwrap().parse::<usize>());
    let data = &file[(80 * (cards(file).len() + 1)).next_multiple_of(2880)..];
    let pairs = data.as_chunks().0.iter().take(width.unwrap() * height.unwrap());
    pairs.map(|&pair| u16::from_be_bytes(pair) ^ 0x8000).collect()
}
