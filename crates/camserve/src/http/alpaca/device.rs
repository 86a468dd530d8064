//! What Alpaca's clients have set, and the image that is theirs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use camcore::imaging::{Binning, FrameKind, Subframe};

use super::call::Fault;
use super::columns::Columns;
use crate::error::Error;
use crate::exposure::{Exposure, Outcome};
use crate::handle::Handle;
use crate::http::worker::Worker;
use crate::sensor::Sensor;
use crate::settings::Settings;
use crate::snapshot::Snapshot;

const MOST_CLIENTS: usize = 64;

#[derive(Debug, Clone)]
pub(super) struct SharedDevice {
    device: Arc<Mutex<Device>>,
    worker: Worker,
}

impl SharedDevice {
    pub fn new(worker: Worker) -> Self {
        Self { device: Arc::default(), worker }
    }

    pub fn lock(&self) -> MutexGuard<'_, Device> {
        self.device.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for an exposure's frame and offers it, unless the clients have moved on.
    pub async fn receive(self, camera: Handle, exposure: Exposure) {
        let received = match camera.outcome(&exposure).await {
            Outcome::Taken(shot) => {
                let times = (shot.frame.seconds, shot.frame.started);
                if shot.follows_unread {
                    // Only one old frame may stay in memory for slow clients, and the owner holds one.
                    self.lock().earlier = None;
                }
                let turned = self.worker.run(move || Columns::of(&shot.image)).await;
                turned.map(|it| (it, times)).map_err(|why| Error::OutOfTurn(why.into()))
            }
            Outcome::Failed(error) => Err(error),
            Outcome::Aborted => Err(Error::OutOfTurn("the exposure was aborted".into())),
        };
        let mut device = self.lock();
        match received {
            _ if !device.awaits(&exposure) => {}
            Ok((columns, times)) => {
                device.image = Image::Ready(columns.into());
                device.last_times = Some(times);
            }
            Err(error) => device.image = Image::Failed(error),
        }
    }
}

/// Each pair is for x and y.
#[derive(Debug, Default)]
pub(super) struct Device {
    /// What the last client to connect or disconnect said.
    is_connected: bool,
    /// Those that have connected and not disconnected. A guider that leaves must not cut them off.
    clients: VecDeque<u32>,
    pub binning: Option<Binning>,
    pub start: [u32; 2],
    pub size: [Option<u32>; 2],
    pub readout_mode: usize,
    written: Option<WrittenSetPoint>,
    /// From their own exposure, whatever others take meanwhile.
    pub image: Image,
    /// The image before, if a client was still fetching it when the next exposure began.
    earlier: Option<Arc<Columns>>,
    /// The length and start of the last exposure that gave an image.
    pub last_times: Option<Times>,
}

/// The set point that was last written, for when the cooler is switched on. Both are in °C.
#[derive(Debug, Clone, Copy)]
struct WrittenSetPoint {
    celsius: f64,
    /// The cooling's goal at that time. If that changes, somebody else has had the last word.
    goal: Option<f64>,
}

#[derive(Debug, Default)]
pub(super) enum Image {
    #[default]
    None,
    Awaited(Exposure),
    Ready(Arc<Columns>),
    Failed(Error),
}

pub(super) type Times = (Option<f64>, Option<SystemTime>);

impl Device {
    pub fn is_connected(&self, client: u32) -> bool {
        self.is_connected || self.clients.contains(&client)
    }

    pub fn set_connected(&mut self, client: u32, is_connected: bool) {
        self.is_connected = is_connected;
        self.clients.retain(|&it| it != client);
        if is_connected && client != 0 {
            self.clients.push_front(client);
            self.clients.truncate(MOST_CLIENTS);
        }
    }

    pub fn require_connection(&self, client: u32) -> Result<(), Fault> {
        if self.is_connected(client) { Ok(()) } else { Err(Fault::not_connected()) }
    }

    pub fn binning(&self) -> Binning {
        self.binning.unwrap_or(Binning::NONE)
    }

    pub fn subframe(&self, sensor: &Sensor) -> Subframe {
        let ([x, y], [width, height]) = (self.start, self.size);
        Subframe {
            x,
            y,
            width: width.unwrap_or(sensor.size.0),
            height: height.unwrap_or(sensor.size.1),
        }
    }

    /// Alpaca has no word for a bias but the shortest dark.
    pub fn settings(&self, sensor: &Sensor, seconds: f64, is_light: bool) -> Settings {
        let mut settings = Settings::new(seconds);
        settings.kind = match is_light {
            true => FrameKind::Light,
            false if (0.0..=*sensor.exposures.start()).contains(&seconds) => FrameKind::Bias,
            false => FrameKind::Dark,
        };
        settings.binning = self.binning();
        settings.subframe = Some(self.subframe(sensor));
        settings.readout_mode = self.readout_mode;
        settings
    }

    /// The set point in force, or else the one that switching the cooler on would take.
    pub fn set_point(&self, now: &Snapshot) -> Result<f64, Error> {
        let held = now.set_point_to_hold()?;
        let Some(WrittenSetPoint { celsius, goal }) = self.written else { return Ok(held) };
        // The camera rounds a set point to its own steps, and clients expect to read what they wrote.
        let is_rounded = (held - celsius).abs() <= 0.1;
        let is_waiting = !now.is_cooling() && goal == now.cooling_goal;
        Ok(if is_rounded || is_waiting { celsius } else { held })
    }

    pub fn note_set_point(&mut self, celsius: f64, now: &Snapshot) {
        self.written = Some(WrittenSetPoint { celsius, goal: now.cooling_goal });
    }

    pub fn await_image(&mut self, exposure: Exposure) {
        let old = match std::mem::replace(&mut self.image, Image::Awaited(exposure)) {
            Image::Ready(columns) => Some(columns),
            _ => None,
        };
        self.earlier =
            old.into_iter().chain(self.earlier.take()).find(|it| Arc::weak_count(it) > 0);
    }

    fn awaits(&self, exposure: &Exposure) -> bool {
        matches!(&self.image, Image::Awaited(awaited) if awaited == exposure)
    }

    /// Forgets an exposure that has given no image.
    pub fn give_up(&mut self) {
        if !matches!(self.image, Image::Ready(_)) {
            self.image = Image::None;
        }
    }

    /// A client that is waiting for an image learns here that none will come.
    pub fn ready_image(&self) -> Result<Option<Arc<Columns>>, Error> {
        match &self.image {
            Image::None | Image::Awaited(_) => Ok(None),
            Image::Ready(columns) => Ok(Some(columns.clone())),
            Image::Failed(error) => Err(error.clone()),
        }
    }

    pub fn image(&self) -> Result<Arc<Columns>, Fault> {
        Ok(self.ready_image()?.ok_or_else(|| Error::OutOfTurn("no image is ready".into()))?)
    }
}
