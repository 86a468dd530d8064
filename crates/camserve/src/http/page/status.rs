//! The snapshot, as the page reads it. `page/server.js` declares the same fields.

use camcore::imaging::Phase;
use serde::Serialize;

use super::clock::Clock;
use super::exposures::Own;
use crate::error::Error;
use crate::sensor::Sensor;
use crate::snapshot::{Running, Snapshot};

/// It changes when a page should be updated at once.
pub(super) fn mark(now: &Snapshot) -> String {
    format!("{}-{}", now.latest.as_ref().map_or(0, |shot| shot.number), now.running.is_some())
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Status<'a> {
    started: &'a str,
    clock: u64,
    mark: String,
    sensor: SensorStatus<'a>,
    running: Option<Progress>,
    own: Own,
    frame: Option<u32>,
    link_error: Option<String>,
    failure: Option<String>,
    save_failure: Option<String>,
    warnings: Vec<(u64, &'a str)>,
    cooler: CoolerStatus,
    samples: u64,
}

impl<'a> Status<'a> {
    /// `samples` is how many temperatures have been noted.
    pub fn new(now: &'a Snapshot, clock: &'a Clock, own: Own, samples: u64) -> Self {
        let link_error = now.link_error.as_ref().or(now.poll_error.as_ref());
        Self {
            started: &clock.started,
            clock: clock.now(),
            mark: mark(now),
            sensor: SensorStatus::of(&now.sensor),
            running: now.running.as_ref().map(Progress::of),
            own,
            frame: now.latest.as_ref().map(|shot| shot.number),
            link_error: link_error.map(Error::with_advice),
            failure: now.failure.as_ref().map(Error::with_advice),
            save_failure: now.save_failure.as_ref().map(Error::with_advice),
            warnings: now.warnings.iter().map(|(number, text)| (*number, &**text)).collect(),
            cooler: CoolerStatus::of(now),
            samples,
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SensorStatus<'a> {
    name: &'a str,
    size: (u32, u32),
    pixel_size: Option<(f64, f64)>,
    binnings: Vec<(u32, u32)>,
    readout_modes: &'a [String],
    exposures: (f64, f64),
    has_shutter: bool,
    has_subframes: bool,
    has_cooler: bool,
    takes_only_drive: bool,
}

impl<'a> SensorStatus<'a> {
    fn of(sensor: &'a Sensor) -> Self {
        Self {
            name: &sensor.name,
            size: sensor.size,
            pixel_size: sensor.pixel_size,
            binnings: sensor.binnings.iter().map(|it| (it.x, it.y)).collect(),
            readout_modes: &sensor.readout_modes,
            exposures: sensor.exposures.clone().into_inner(),
            has_shutter: sensor.has_shutter,
            has_subframes: sensor.has_subframes,
            has_cooler: sensor.set_points.is_some(),
            takes_only_drive: sensor.takes_only_drive,
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct CoolerStatus {
    temperature: Option<f64>,
    set_point: Option<f64>,
    power: Option<f64>,
    is_warming: bool,
    state: &'static str,
    goal: Option<f64>,
    fault: Option<String>,
}

impl CoolerStatus {
    fn of(now: &Snapshot) -> Self {
        let problem = now.cooling_problem.clone().or(now.cooler.fault.clone());
        Self {
            temperature: now.cooler.temperature,
            set_point: now.cooler.set_point,
            power: now.cooler.power,
            is_warming: now.is_warming,
            state: now.cooling.name(),
            goal: now.cooling_goal,
            fault: problem.map(|it| Error::Camera(it).with_advice()),
        }
    }
}

#[derive(Serialize)]
struct Progress {
    phase: &'static str,
    progress: f64,
    remaining: f64,
}

impl Progress {
    fn of(running: &Running) -> Self {
        let phase = match running.phase {
            Phase::Idle | Phase::Preparing => "Starting",
            Phase::AwaitingTrigger => "Waiting for a trigger",
            Phase::Exposing(_) => "Exposing",
            Phase::Reading(_) => "Reading out",
            _ => "Downloading",
        };
        Self { phase, progress: running.progress(), remaining: running.remaining().as_secs_f64() }
    }
}
