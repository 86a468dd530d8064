//! A healthy SI camera whose acquisitions are scripted. The simulator serves all its other requests.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::link::Link;
use si_xcp::Client;
use si_xcp::sim::{Config, Simulator};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::Instant;

use super::kinds::{Counter, Pixels, Timing};

const TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy)]
pub struct Oddities {
    pub pixels: Pixels,
    pub counter: Counter,
    pub timing: Timing,
    /// The frames that it took before the series.
    pub earlier_frames: u32,
}

#[derive(Clone)]
pub struct Camera(Arc<Mutex<State>>);

struct State {
    oddities: Oddities,
    /// The exposures that it has begun, and when it was told to begin the last.
    acquires: u32,
    acquired_at: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// It holds the frame of this number, or none at 0.
    Resting(u32),
    Armed,
    /// With the milliseconds that remain.
    Integrating(u64),
    /// With the percentage that has been read.
    Reading(u64),
}

impl Camera {
    pub fn new(oddities: Oddities) -> Self {
        let state = State { oddities, acquires: oddities.earlier_frames, acquired_at: None };
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn acquires(&self) -> u32 {
        self.0.lock().unwrap().acquires
    }

    pub fn client(&self) -> Client {
        let mut config = Config::default();
        config.readout =
            Duration::from_millis(self.0.lock().unwrap().oddities.timing.stated_readout);
        let camera = self.clone();
        Simulator::new(config).http_client_through(TIMEOUT, move |simulator| {
            let (near, far) = tokio::io::duplex(1 << 16);
            tokio::spawn(camera.clone().serve(far, simulator));
            Link::from_stream(near)
        })
    }

    async fn serve(self, mut host: DuplexStream, mut simulator: Link) -> io::Result<()> {
        let mut request = Vec::with_capacity(4096);
        host.read_buf(&mut request).await?;
        let page = self.0.lock().unwrap().answer(&String::from_utf8_lossy(&request));
        let Some(page) = page else {
            simulator.write_all(&request).await?;
            return tokio::io::copy(&mut simulator, &mut host).await.map(drop);
        };
        let head = format!("HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n", page.len());
        host.write_all(&[head.as_bytes(), &page].concat()).await
    }
}

impl State {
    /// `None` leaves the request to the simulator.
    fn answer(&mut self, request: &str) -> Option<Vec<u8>> {
        if request.starts_with("GET /acq.xml") {
            return Some(self.report().into());
        }
        if request.starts_with("GET /image.fit") {
            let is_resting = matches!(self.phase(), Phase::Resting(_));
            return Some(self.image_file(if is_resting {
                self.acquires
            } else {
                self.acquires - 1
            }));
        }
        if !request.contains("\r\n\r\nACQUIRE") {
            return None;
        }
        self.acquires += 1;
        self.acquired_at = Some(Instant::now());
        Some(Vec::new())
    }

    fn phase(&self) -> Phase {
        let Some(acquired_at) = self.acquired_at else { return Phase::Resting(self.acquires) };
        let timing = self.oddities.timing;
        let age = acquired_at.elapsed().as_millis() as u64;
        let Some(age) = age.checked_sub(timing.trigger_after.unwrap_or(0)) else {
            return Phase::Armed;
        };
        let own_age = age * timing.clock_percent / 100;
        let index = (self.acquires - self.oddities.earlier_frames - 1) as usize;
        let readout = timing.readouts[index % timing.readouts.len()];
        match own_age.checked_sub(timing.exposure) {
            None => Phase::Integrating(timing.exposure - own_age),
            Some(read) if read < readout => Phase::Reading(100 * read / readout),
            Some(_) => Phase::Resting(self.acquires),
        }
    }

    fn report(&self) -> String {
        let Oddities { counter, timing, .. } = self.oddities;
        let is_stale =
            self.acquired_at.is_some_and(|at| at.elapsed() < Duration::from_millis(timing.stale));
        let phase = if is_stale { Phase::Resting(self.acquires - 1) } else { self.phase() };
        let (remaining, percent, count) = match phase {
            Phase::Resting(0) => (0, 0, counter.at_rest(0)),
            Phase::Resting(frames) => (0, 100, counter.at_rest(frames)),
            Phase::Armed => (timing.exposure, 0, counter.during(self.acquires)),
            Phase::Integrating(remaining) => (remaining, 0, counter.during(self.acquires)),
            Phase::Reading(percent) => (0, percent, counter.during(self.acquires)),
        };
        let is_triggered = timing.trigger_after.is_some() && phase != Phase::Resting(0);
        let mut values = vec![
            ("Integrating", matches!(phase, Phase::Integrating(_)).into()),
            ("Remaining Exposure", remaining),
            ("Readout Percent", percent),
            ("Triggered Image", is_triggered.into()),
            ("Trigger Detected", (is_triggered && phase != Phase::Armed).into()),
            ("Result", 0),
        ];
        values.extend(count.map(|count| ("Frame", count)));
        let item = |(name, value): (&str, u64)| {
            let unit = if name == "Remaining Exposure" { 7 } else { 11 };
            format!(
                "<item><display>{name}</display><value>{value}</value><unit_type>{unit}</unit_type></item>"
            )
        };
        let items: String = values.into_iter().map(item).collect();
        format!("<si_data><status>{items}</status></si_data>")
    }

    fn image_file(&self, number: u32) -> Vec<u8> {
        let (width, height) = self.oddities.pixels.size();
        let cards = [
            "SIMPLE  = F".into(),
            "BITPIX  = -16".into(),
            format!("NAXIS1  = {width}"),
            format!("NAXIS2  = {height}"),
            "PARAM1  = 1928 / CCD 0 CCD Temp.".into(),
            "END".into(),
        ];
        let header = cards.map(|card: String| format!("{card:80}")).concat();
        let mut file = format!("{header:2880}").into_bytes();
        file.extend(self.oddities.pixels.of_frame(number).into_iter().flat_map(u16::to_be_bytes));
        file
    }
}
