//! One end of a connection, played by the test in literal bytes.

use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};
use zimpol_proto::{Client, Error, Frame, Plan, Series, Server};

pub const TIMEOUT: Duration = Duration::from_secs(2);

pub struct Script {
    pub stream: BufReader<DuplexStream>,
    /// A client asks only once which kind of server it has reached.
    is_identified: bool,
}

pub fn connect() -> (Client, Script) {
    let (near, far) = tokio::io::duplex(1 << 16);
    (Client::new(near, TIMEOUT), Script::new(far))
}

/// A client that knows already that it speaks to a camera.
pub async fn connect_to_camera() -> (Client, Script) {
    let (mut client, mut camera) = connect();
    assert_eq!(tokio::join!(client.server(), camera.identify()).0, Ok(Server::Camera));
    (client, camera)
}

/// Starts a series with the camera's own exposure of 1.5 s.
pub async fn start<'a>(client: &'a mut Client, camera: &mut Script, frames: u32) -> Series<'a> {
    tokio::join!(client.acquire(Plan::series(frames)), camera.start(frames)).0.unwrap()
}

pub async fn drain(series: &mut Series<'_>) -> (Vec<Frame>, Option<Error>) {
    let mut frames = Vec::new();
    while let Some(next) = series.next().await {
        match next {
            Ok(frame) => frames.push(frame),
            Err(error) => return (frames, Some(error)),
        }
    }
    (frames, None)
}

impl Script {
    pub fn new(stream: DuplexStream) -> Self {
        Self { stream: BufReader::new(stream), is_identified: false }
    }

    pub async fn line(&mut self) -> Vec<u8> {
        let mut line = Vec::new();
        let read = self.stream.read_until(b'\n', &mut line);
        tokio::time::timeout(Duration::from_secs(1000), read).await.expect("no line came").unwrap();
        line
    }

    pub async fn expect(&mut self, lines: &str) {
        for expected in lines.split_inclusive('\n') {
            assert_eq!(String::from_utf8_lossy(&self.line().await), expected);
        }
    }

    pub async fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.stream.write_all(bytes.as_ref()).await.unwrap();
    }

    pub async fn answer(&mut self, request: &str, reply: &str) {
        self.expect(request).await;
        self.send(reply).await;
    }

    pub async fn expect_silence(&mut self) {
        let heard = tokio::time::timeout(TIMEOUT / 4, self.stream.fill_buf()).await;
        assert!(heard.is_err(), "expected silence, got {heard:?}");
    }

    pub async fn identify(&mut self) {
        if !self.is_identified {
            self.answer("Name?\nisl?\n", "Name={cam1}\r\nisl=10\r\n").await;
            self.is_identified = true;
        }
    }

    /// Answers the inquiries that come before an acquisition. The window is 0,0,8,2.
    pub async fn describe(&mut self, sequence_mode: u32) {
        self.identify().await;
        self.expect("it?\nseq_mode?\ntc_mode?\ntr?\nName?\nCCDName?\nCCDSerieNr?\nisl?\n").await;
        self.expect("seq_phase[0]?\nseq_phase[1]?\nseq_phase[2]?\nseq_phase[3]?\n").await;
        self.send(format!("it=1.50\r\nseq_mode={sequence_mode}\r\ntc_mode=2\r\ntr=-15.00\r\n"))
            .await;
        self.send("Name={cam1}\r\nCCDName={e2v}\r\nCCDSerieNr: ERROR: none\r\nisl=10\r\n").await;
        self.send("seq_phase[0]=37\r\nseq_phase[1]=560\r\nseq_phase[2]=0\r\nseq_phase[3]=0\r\n")
            .await;
        self.answer("img_l?\nimg_t?\nimg_w?\nimg_h?\n", "img_l=0\nimg_t=0\nimg_w=8\nimg_h=2\n")
            .await;
    }

    /// Plays the camera up to and including the `gis` of a series.
    pub async fn start(&mut self, frames: u32) {
        self.describe(32).await;
        self.answer(&format!("isl={frames}\n"), &format!("isl={frames}\r\n")).await;
        self.expect("gis\n").await;
    }

    /// Sends frame `ifn` as in the document. Its two pixels are 0x0d0a and `ifn`.
    pub async fn frame(&mut self, ifn: u8, state: u8) {
        self.send(format!("gis: busy ifn={ifn}\r\nifn={ifn}\r\n")).await;
        self.send(format!("img=\x01u16[1,2] it=1.50 seq_mode=32 seq_state={state}\x02")).await;
        self.send([0x0d, 0x0a, 0, ifn, 3]).await;
        self.send(format!("\r\ngis: read image; result = 0000; ifn = {ifn}\r\n")).await;
    }
}
