//! The clients of a night, which see only what the servers send them.

use std::net::SocketAddr;
use std::time::Duration;

use camserve::{Backend, Config, Owner};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::is_about_cooling;

pub trait Face: Sized {
    /// Serves the camera for as long as `observe` runs.
    async fn serve(backend: impl Backend, config: Config, observe: impl AsyncFnOnce(&mut Self));
    async fn cool(&mut self, celsius: f64);
    async fn switch_off(&mut self);
    /// It may be refused, or fail.
    async fn expose(&mut self, seconds: u64);
    /// Takes note of what the server shows.
    async fn follow(&mut self);
    fn assert_state(&self, state: &str);
    fn assert_reports(&self, losses: usize);
}

/// An Alpaca client and the page, on one server.
pub struct Http {
    address: SocketAddr,
    /// The values of `CoolerOn`, and the page's states, each without repeats.
    cooler_on: Vec<bool>,
    states: Vec<String>,
    /// The page's warnings, by their number.
    warnings: Vec<String>,
}

impl Http {
    async fn request(&self, start: &str, form: &str) -> Value {
        let length = form.len();
        let head = format!("HTTP/1.0\r\nHost: localhost\r\nContent-Length: {length}");
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(format!("{start} {head}\r\n\r\n{form}").as_bytes()).await.unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).await.unwrap();
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    async fn put(&self, member: &str, form: &str) {
        let reply = self.request(&format!("PUT /api/v1/camera/0/{member}"), form).await;
        assert_eq!(reply["ErrorNumber"], 0, "{member}: {reply}");
    }
}

impl Face for Http {
    async fn serve(
        mut backend: impl Backend,
        config: Config,
        observe: impl AsyncFnOnce(&mut Self),
    ) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let mut http = camserve::http::Config::default();
        http.discovery_port = None;
        let owner = Owner::connect(&mut backend, config).await.unwrap();
        tokio::spawn(camserve::http::Server::new(listener, http).unwrap().serve(owner.handle()));
        let mut face = Self { address, cooler_on: vec![], states: vec![], warnings: vec![] };
        let night = async {
            for (member, form) in [("connect", ""), ("numx", "NumX=8"), ("numy", "NumY=4")] {
                face.put(member, form).await;
            }
            observe(&mut face).await;
        };
        owner.run(night).await.unwrap();
    }

    async fn cool(&mut self, celsius: f64) {
        self.put("setccdtemperature", &format!("SetCCDTemperature={celsius}")).await;
        self.put("cooleron", "CoolerOn=true").await;
    }

    async fn switch_off(&mut self) {
        self.put("cooleron", "CoolerOn=false").await;
        // This one is not a report of a loss.
        assert_eq!(self.cooler_on.pop(), Some(true));
    }

    async fn expose(&mut self, seconds: u64) {
        let form = format!("Duration={seconds}&Light=true");
        self.request("PUT /api/v1/camera/0/startexposure", &form).await;
    }

    async fn follow(&mut self) {
        let reply = self.request("GET /api/v1/camera/0/cooleron", "").await;
        assert_eq!(reply["ErrorNumber"], 0, "{reply}");
        self.cooler_on.push(reply["Value"] == true);
        self.cooler_on.dedup();

        let status = self.request("GET /page/status", "").await;
        self.states.push(status["cooler"]["state"].as_str().unwrap().into());
        self.states.dedup();
        for warning in status["warnings"].as_array().unwrap() {
            if warning[0].as_u64().unwrap() > self.warnings.len() as u64 {
                self.warnings.push(warning[1].as_str().unwrap().into());
            }
        }
    }

    fn assert_state(&self, state: &str) {
        assert_eq!(self.states.last().unwrap(), state, "{:?} {:#?}", self.states, self.warnings);
        assert_eq!(self.cooler_on.last(), Some(&(state != "lost")));
    }

    fn assert_reports(&self, losses: usize) {
        let counts = [
            self.cooler_on.windows(2).filter(|pair| pair == &[true, false]).count(),
            self.states
                .iter()
                .filter(|state| ["lost", "drifted"].contains(&state.as_str()))
                .count(),
            self.warnings.iter().filter(|warning| is_about_cooling(warning)).count(),
        ];
        assert_eq!(counts, [losses; 3], "{:?} {:#?}", self.states, self.warnings);
    }
}

pub struct Indi {
    stream: DuplexStream,
    heard: String,
}

impl Indi {
    async fn write(&mut self, kind: &str, name: &str, members: &[(&str, &str)]) {
        let mut xml = format!("<new{kind}Vector device='Cam' name='{name}'>");
        for (member, value) in members {
            xml += &format!("<one{kind} name='{member}'>{value}</one{kind}>");
        }
        xml += &format!("</new{kind}Vector>");
        self.stream.write_all(xml.as_bytes()).await.unwrap();
    }

    /// The line after each update of a property, whose first member it holds.
    fn updates(&self, name: &str) -> Vec<(&str, &str)> {
        let lines: Vec<&str> = self.heard.lines().collect();
        let is_update = |line: &str| line.contains(&format!("name=\"{name}\" state="));
        lines.windows(2).filter(|pair| is_update(pair[0])).map(|pair| (pair[0], pair[1])).collect()
    }
}

impl Face for Indi {
    async fn serve(
        mut backend: impl Backend,
        config: Config,
        observe: impl AsyncFnOnce(&mut Self),
    ) {
        let mut indi = camserve::indi::Config::new("Cam", "indi_cam");
        indi.device = "Cam".into();
        indi.file = None;
        let (near, far) = duplex(1 << 20);
        let mut face = Self { stream: near, heard: String::new() };
        let night = async {
            face.write("Switch", "CONNECTION", &[("CONNECT", "On")]).await;
            face.write("Number", "CCD_FRAME", &[("WIDTH", "8"), ("HEIGHT", "4")]).await;
            observe(&mut face).await;
        };
        let prepare = |_: &mut _, _: &_| Ok(config.clone());
        let streams = tokio::io::split(far);
        let served =
            camserve::indi::serve(&mut backend, prepare, indi, streams, std::future::pending());
        tokio::select! {
            () = night => {}
            ended = served => panic!("the driver has ended: {ended:?}"),
        }
    }

    async fn cool(&mut self, celsius: f64) {
        let value = celsius.to_string();
        self.write("Number", "CCD_TEMPERATURE", &[("CCD_TEMPERATURE_VALUE", &value)]).await;
    }

    async fn switch_off(&mut self) {
        self.write("Switch", "CCD_COOLER", &[("COOLER_OFF", "On")]).await;
    }

    async fn expose(&mut self, seconds: u64) {
        let value = seconds.to_string();
        self.write("Number", "CCD_EXPOSURE", &[("CCD_EXPOSURE_VALUE", &value)]).await;
    }

    async fn follow(&mut self) {
        let mut bytes = Vec::new();
        while let Ok(read) = timeout(Duration::ZERO, self.stream.read_buf(&mut bytes)).await {
            assert!(read.unwrap() > 0, "the driver has ended");
        }
        self.heard += &String::from_utf8_lossy(&bytes);
    }

    fn assert_state(&self, state: &str) {
        let (_, shown) = self.updates("COOLING_STATE").pop().unwrap();
        assert!(shown.contains(&format!(">{state}<")), "{shown}");
        let (temperature, _) = self.updates("CCD_TEMPERATURE").pop().unwrap();
        let expected = if state == "lost" { "state=\"Alert\"" } else { "state=\"Ok\"" };
        assert!(temperature.contains(expected), "{temperature}");
    }

    fn assert_reports(&self, losses: usize) {
        let alerts = self.updates("COOLING_STATE").into_iter().filter(|it| it.0.contains("Alert"));
        let warnings: Vec<&str> =
            self.heard.lines().filter(|it| it.contains("[WARNING]")).collect();
        let told = warnings.iter().filter(|warning| is_about_cooling(warning));
        assert_eq!([alerts.count(), told.count()], [losses; 2], "{warnings:#?}");
    }
}
