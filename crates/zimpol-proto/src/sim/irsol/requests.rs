//! The requests that IRSOL's server knows. It is silent about what it cannot parse.

use std::sync::Arc;

use tokio::sync::mpsc;

use super::acquisition::{Acquisition, Order};
use crate::params;
use crate::sim::Shared;
use crate::wire::{Reference, Value};

const UNKNOWN: &str = "No handler registered for this message.";
const BUSY: &str = "Session is already listening to frames.";
/// In milliseconds.
const EXPOSURES: std::ops::RangeInclusive<f64> = 1.0..=60_000.0;

pub struct Connection {
    shared: Arc<Shared>,
    output: mpsc::Sender<Vec<u8>>,
    length: u32,
    frame_rate: f64,
    acquisition: Option<Acquisition>,
    /// After an abort, the connection takes no further frames.
    has_aborted: bool,
}

impl Connection {
    pub fn new(shared: Arc<Shared>, output: mpsc::Sender<Vec<u8>>) -> Self {
        Self { shared, output, length: 16, frame_rate: 4.0, acquisition: None, has_aborted: false }
    }

    pub async fn handle(&mut self, line: &str) {
        let reply = match (line.split_once('='), line.strip_suffix('?')) {
            _ if line.contains(char::is_whitespace) => None,
            (Some((name, value)), _) => self.assign(name, value).await,
            (None, Some(name)) => self.inquire(name).await,
            (None, None) => self.run(line),
        };
        if let Some(reply) = reply {
            // The connection may be closing.
            self.output.send(format!("{reply}\n").into_bytes()).await.ok();
        }
    }

    fn is_acquiring(&self) -> bool {
        self.acquisition.as_ref().is_some_and(Acquisition::is_running)
    }

    fn run(&mut self, name: &str) -> Option<String> {
        let order = match name {
            "gi" | "gis" if self.is_acquiring() || self.has_aborted => return refusal(name, BUSY),
            "gi" => Order { command: "gi", frames: 1, period: 0.0 },
            "gis" => Order { command: "gis", frames: self.length, period: self.frame_rate.recip() },
            "abort" => {
                self.acquisition.as_ref().filter(|it| it.is_running())?.abort();
                self.has_aborted = true;
                return Some("abort;".into());
            }
            _ => return refusal(name, UNKNOWN),
        };
        self.acquisition =
            Some(Acquisition::start(self.shared.clone(), order, self.output.clone()));
        None
    }

    async fn inquire(&self, name: &str) -> Option<String> {
        match name {
            "isl" => Some(format!("isl={}", self.length)),
            "fr" => Some(format!("fr={:.6}", self.frame_rate)),
            _ if is_sensor_setting(name) => {
                let _sensor = self.shared.irsol.sensor.acquire().await;
                self.sensor_setting(name)
            }
            _ => refusal(name, UNKNOWN),
        }
    }

    async fn assign(&mut self, name: &str, value: &str) -> Option<String> {
        match name {
            "isl" | "fr" if self.is_acquiring() => return refusal(name, BUSY),
            "isl" => match value.parse().ok()? {
                0 => return refusal(name, "It must be positive."),
                length => self.length = length,
            },
            "fr" => match value.parse().ok().filter(|_| value.contains('.'))? {
                rate if rate > 0.0 => self.frame_rate = rate,
                _ => return refusal(name, "It must be positive."),
            },
            _ if is_sensor_setting(name) => {
                let _sensor = self.shared.irsol.sensor.acquire().await;
                self.set_sensor(name, value)?;
                // This client gets its answer as all the others do.
                self.shared.irsol.changes.send(self.sensor_setting(name)? + "\n").ok();
                return None;
            }
            _ => return refusal(name, UNKNOWN),
        }
        self.inquire(name).await
    }

    /// `None` for a value of the wrong type. One that the camera rejects changes nothing.
    fn set_sensor(&self, name: &str, value: &str) -> Option<()> {
        let mut camera = self.shared.camera();
        if name == "it" {
            let millis = value.parse::<f64>().ok()?.trunc();
            if EXPOSURES.contains(&millis) {
                camera.exposure = millis / 1000.0;
            }
        } else {
            camera.assign(&Reference::new(name, &[]), &Value::Integer(value.parse().ok()?));
        }
        Some(())
    }

    fn sensor_setting(&self, name: &str) -> Option<String> {
        let mut camera = self.shared.camera();
        if name == "it" {
            return Some(format!("it={:.0}", camera.exposure * 1000.0));
        }
        Some(format!("{name}={}", camera.inquire(&Reference::new(name, &[]))?))
    }
}

fn is_sensor_setting(name: &str) -> bool {
    name == "it" || params::window_references().iter().any(|it| it.name() == name)
}

fn refusal(name: &str, why: &str) -> Option<String> {
    let name: Reference = name.parse().ok()?;
    Some(format!("{}: Error: {why}", name.name()))
}
