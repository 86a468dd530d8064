//! A small ZIMPOL that writes the document's bytes itself, and shares no code with the driver.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep, sleep_until};

/// Smaller than a frame of the usual size, so that a slow host holds the camera back.
const SOCKET_BUFFER: usize = 512;

/// How a camera differs from the one in the document's examples.
#[derive(Clone, Copy)]
pub struct Quirks {
    pub rows: usize,
    pub columns: usize,
    /// The value of a pixel, from the number of images before this one and the pixel's index.
    pub pixel: fn(usize, usize) -> u16,
    /// The seconds from the end of an integration to its image, from the number of images before.
    pub readout: fn(usize) -> f64,
    /// The real length of one second of exposure.
    pub second: f64,
    /// The camera's time of day in seconds, from the seconds since it was switched on.
    pub clock: fn(f64) -> f64,
    /// It sends its output only after this many images, and at the end.
    pub burst: usize,
    /// The pause after each 100 bytes of an image.
    pub trickle: Duration,
    pub has_telemetry: bool,
    /// `ifn`, from the number of images before this one in the acquisition, and in all.
    pub counter: fn(usize, usize) -> Option<i64>,
    pub says_busy: bool,
    /// What follows the `<ETX>` of each image.
    pub after_image: &'static str,
    pub line_end: &'static str,
    pub abort: Abort,
    /// It is IRSOL's server, which has other parameters and attributes, and counts `it` in ms.
    pub is_irsol: bool,
}

/// What follows `abort;`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Abort {
    End,
    Nothing,
    Image,
    ImageAndEnd,
}

pub const PLAIN: Quirks = Quirks {
    rows: 8,
    columns: 40,
    pixel: |image, index| (image * 1000 + index) as u16,
    readout: |_| 0.05,
    second: 1.0,
    clock: |seconds| seconds,
    burst: 1,
    trickle: Duration::ZERO,
    has_telemetry: true,
    counter: |in_acquisition, _| Some(in_acquisition as i64),
    says_busy: true,
    after_image: "\r\n",
    line_end: "\r\n",
    abort: Abort::End,
    is_irsol: false,
};

/// The pixels of each image of an acquisition that was not aborted, in the order sent.
pub type Sent = Arc<Mutex<Vec<Vec<u16>>>>;

struct Acquisition {
    command: String,
    length: usize,
    images: usize,
    image_due: Instant,
    is_aborted: bool,
}

struct Camera {
    quirks: Quirks,
    stream: BufReader<DuplexStream>,
    values: HashMap<String, String>,
    switched_on: Instant,
    images: usize,
    acquisition: Option<Acquisition>,
    /// Requests that wait for the running exposure.
    postponed: Vec<String>,
    /// What the acquisition has said, and the camera has not sent yet.
    output: Vec<u8>,
    sent: Sent,
}

pub fn connect(quirks: Quirks) -> (DuplexStream, Sent) {
    let (near, far) = tokio::io::duplex(SOCKET_BUFFER);
    let Quirks { rows, columns, .. } = quirks;
    let mut values = format!("isl=1 img_l=0 img_t=0 img_w={columns} img_h={rows} ");
    if quirks.is_irsol {
        values += "it=2 fr=4.0";
    } else {
        let mode = u8::from(quirks.has_telemetry);
        values += &format!("it=0.10 seq_mode=32 tc_mode={mode} tr=20.00 Name={{odd}}");
    }
    let values = values.split(' ').map(|pair| pair.split_once('=').unwrap());
    let sent = Sent::default();
    let camera = Camera {
        quirks,
        stream: BufReader::new(far),
        values: values.map(|(name, value)| (name.into(), value.into())).collect(),
        switched_on: Instant::now(),
        images: 0,
        acquisition: None,
        postponed: Vec::new(),
        output: Vec::new(),
        sent: sent.clone(),
    };
    tokio::spawn(camera.serve());
    (near, sent)
}

impl Camera {
    async fn serve(mut self) -> io::Result<()> {
        let mut telemetry = interval(Duration::from_secs(1));
        telemetry.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut line = Vec::new();
        loop {
            let due = self.acquisition.as_ref().map(|acquisition| acquisition.image_due);
            tokio::select! {
                biased;
                read = self.stream.read_until(b'\n', &mut line) => {
                    if read? == 0 {
                        return Ok(());
                    }
                    let request = String::from_utf8(std::mem::take(&mut line)).unwrap();
                    self.handle(request.trim_end()).await?;
                }
                _ = telemetry.tick(), if self.quirks.has_telemetry => {
                    for reading in ["tc=25.13", "tw=19.49", "pp=0.00"] {
                        self.reply(reading).await?;
                    }
                }
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    self.finish_image().await?;
                }
            }
        }
    }

    async fn handle(&mut self, request: &str) -> io::Result<()> {
        match request {
            "gi" | "gis" if self.acquisition.is_some() => {
                self.reply(&format!("{request}: ERROR: busy")).await
            }
            "gi" | "gis" => self.begin(request).await,
            "abort" => self.abort().await,
            _ if self.quirks.is_irsol && self.acquisition.is_some() => {
                self.postponed.push(request.into());
                Ok(())
            }
            _ => self.answer(request).await,
        }
    }

    async fn answer(&mut self, request: &str) -> io::Result<()> {
        let name = request.split(['=', '?']).next().unwrap();
        let Some(value) = self.values.get_mut(name) else {
            let name = name.split('[').next().unwrap();
            return self.reply(&format!("{name}: Error: unknown name")).await;
        };
        if let Some((_, new)) = request.split_once('=') {
            *value = match name {
                "it" if self.quirks.is_irsol => new.split('.').next().unwrap().into(),
                "it" => format!("{:.2}", new.parse::<f64>().unwrap()),
                _ => new.into(),
            };
        }
        let answer = format!("{name}={value}");
        self.reply(&answer).await
    }

    async fn begin(&mut self, command: &str) -> io::Result<()> {
        self.acquisition = Some(Acquisition {
            command: command.into(),
            length: if command == "gi" { 1 } else { self.values["isl"].parse().unwrap() },
            images: 0,
            image_due: Instant::now(),
            is_aborted: false,
        });
        self.begin_exposure();
        self.flush().await
    }

    fn begin_exposure(&mut self) {
        let unit = if self.quirks.is_irsol { 0.001 } else { self.quirks.second };
        let exposure = self.values["it"].parse::<f64>().unwrap() * unit;
        let seconds = exposure + (self.quirks.readout)(self.images);
        let acquisition = self.acquisition.as_mut().unwrap();
        acquisition.image_due = Instant::now() + Duration::from_secs_f64(seconds);
        let busy = match (self.quirks.counter)(acquisition.images, self.images) {
            Some(ifn) => format!("{}: busy ifn={ifn}", acquisition.command),
            None => format!("{}: busy", acquisition.command),
        };
        if self.quirks.says_busy {
            self.say(&busy);
        }
    }

    async fn abort(&mut self) -> io::Result<()> {
        let Some(acquisition) = &mut self.acquisition else {
            return if self.quirks.is_irsol { Ok(()) } else { self.reply("abort;").await };
        };
        acquisition.is_aborted = true;
        let end = format!("{};", acquisition.command);
        self.sent.lock().unwrap().clear();
        self.say("abort;");
        match self.quirks.abort {
            Abort::End => {
                self.say(&end);
                self.acquisition = None;
            }
            Abort::Nothing => self.acquisition = None,
            Abort::Image | Abort::ImageAndEnd => {}
        }
        self.flush().await
    }

    async fn finish_image(&mut self) -> io::Result<()> {
        let mut acquisition = self.acquisition.take().unwrap();
        let ifn = (self.quirks.counter)(acquisition.images, self.images);
        if let Some(ifn) = ifn {
            self.say(&format!("ifn={ifn}"));
        }
        let pixels = self.write_image();
        if !acquisition.is_aborted {
            self.sent.lock().unwrap().push(pixels);
        }
        if let Some(ifn) = ifn {
            self.say(&format!("{}: read image; result = 0000; ifn = {ifn}", acquisition.command));
        }
        self.images += 1;
        acquisition.images += 1;

        if acquisition.is_aborted || acquisition.images == acquisition.length {
            if !acquisition.is_aborted || self.quirks.abort == Abort::ImageAndEnd {
                self.say(&format!("{};", acquisition.command));
            }
            self.flush().await?;
        } else {
            let ends_burst = acquisition.images.is_multiple_of(self.quirks.burst);
            self.acquisition = Some(acquisition);
            if ends_burst {
                self.flush().await?;
            }
            self.begin_exposure();
            if ends_burst {
                self.flush().await?;
            }
        }
        for request in std::mem::take(&mut self.postponed) {
            self.answer(&request).await?;
        }
        Ok(())
    }

    fn write_image(&mut self) -> Vec<u16> {
        let Quirks { rows, columns, pixel, clock, after_image, .. } = self.quirks;
        let seconds = (40_000.0 + clock(self.switched_on.elapsed().as_secs_f64())) as u32 % 86_400;
        let time = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        let attributes = if self.quirks.is_irsol {
            format!("imageId={} timestamp={{2026-01-01 {time}.000000}}", self.images + 1)
        } else {
            let (it, state) = (&self.values["it"], self.images % 2);
            format!("it={it} date={{2024-05-28T{time}}} tc=25.13 seq_mode=32 seq_state={state}")
        };
        let pixels: Vec<u16> = (0..rows * columns).map(|index| pixel(self.images, index)).collect();
        self.output.extend(format!("img=\x01u16[{rows},{columns}] {attributes}\x02").bytes());
        self.output.extend(pixels.iter().flat_map(|pixel| pixel.to_be_bytes()));
        self.output.extend(format!("\x03{after_image}").bytes());
        pixels
    }

    fn say(&mut self, line: &str) {
        self.output.extend(line.bytes().chain(self.quirks.line_end.bytes()));
    }

    async fn flush(&mut self) -> io::Result<()> {
        for piece in std::mem::take(&mut self.output).chunks(100) {
            self.stream.write_all(piece).await?;
            if piece.len() == 100 && !self.quirks.trickle.is_zero() {
                sleep(self.quirks.trickle).await;
            }
        }
        Ok(())
    }

    /// Sends a line at once, ahead of a burst that is being collected.
    async fn reply(&mut self, line: &str) -> io::Result<()> {
        self.stream.write_all(format!("{line}{}", self.quirks.line_end).as_bytes()).await
    }
}
