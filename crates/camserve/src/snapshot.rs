//! What is known of the camera, without asking it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use camcore::imaging::{self, CoolerState, CoolingPhase, CoolingRules, Direction, Phase};
use tokio::time::Instant;

use crate::error::{Error, Result};
use crate::exposure::{Exposure, Outcome};
use crate::sensor::Sensor;
use crate::shot::Shot;

/// The camera's state as its owner last saw it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Snapshot {
    /// What can be asked of it.
    pub sensor: Arc<Sensor>,
    /// The exposure that a client is waiting for, or else a [foreign](Exposure::is_foreign) one.
    pub running: Option<Running>,
    /// The last frame that a client was given.
    pub latest: Option<Arc<Shot>>,
    /// Why the last exposure gave no frame, until the next one or an abort.
    pub failure: Option<Error>,
    /// Why the backend could not save a frame, until it has saved one again.
    pub save_failure: Option<Error>,
    /// Why the camera cannot be reached, for as long as that lasts.
    pub link_error: Option<Error>,
    /// The last reading of the cooler. It is empty while the camera cannot be reached.
    pub cooler: CoolerState,
    /// How the cooling stands. It keeps its last value while the camera cannot be reached.
    pub cooling: CoolingPhase,
    /// The set point that is [meant to be held](imaging::Supervisor::goal), in °C.
    pub cooling_goal: Option<f64>,
    /// What has gone wrong, while the cooling is lost or has drifted.
    pub cooling_problem: Option<imaging::Error>,
    /// How fast a client's set point is approached, in °C a minute. `None` sends it at once.
    pub cooling_rate: Option<f64>,
    /// Whether a client has switched off a cooler that has to warm its sensor under control.
    pub is_warming: bool,
    /// The last few warnings, each with a number that counts them from 1.
    pub warnings: VecDeque<(u64, Arc<str>)>,
    /// Whether the camera has ever reported its cooler's power.
    pub tells_power: bool,
    /// Why the last poll of the cooler got no answer. During an exposure, a driver may not notice
    /// a lost link until the frame is due.
    pub(crate) poll_error: Option<Error>,
    pub(crate) settled_within: f64,
    pub(crate) pulse_ends: [Option<Instant>; 2],
    /// For each axis, whether its relay was only found closed, so that its end is a guess.
    pub(crate) untimed_pulses: [bool; 2],
    /// Whether a client has aborted with no exposure of its own, and the owner has yet to see that.
    pub(crate) is_abort_wanted: bool,
}

impl Snapshot {
    pub(crate) fn new(sensor: Sensor) -> Self {
        Self {
            sensor: Arc::new(sensor),
            running: None,
            latest: None,
            failure: None,
            save_failure: None,
            link_error: None,
            cooler: CoolerState::default(),
            cooling: CoolingPhase::Off,
            cooling_goal: None,
            cooling_problem: None,
            cooling_rate: None,
            poll_error: None,
            settled_within: CoolingRules::default().settled_within,
            is_warming: false,
            warnings: VecDeque::new(),
            tells_power: false,
            pulse_ends: [None; 2],
            untimed_pulses: [false; 2],
            is_abort_wanted: false,
        }
    }

    /// Whether the cooler was last known to be holding a set point, and not just letting the sensor
    /// warm up. After a loss of cooling it is not, whatever the camera regulates at.
    pub fn is_cooling(&self) -> bool {
        self.cooling.is_on()
    }

    /// The set point for a client that has named none. If none is known, it holds the sensor where
    /// it is.
    #[cfg_attr(not(any(feature = "http", feature = "indi")), expect(dead_code))]
    pub(crate) fn set_point_to_hold(&self) -> Result<f64> {
        let range = self.sensor.set_points.as_ref();
        let range = range.ok_or_else(|| Error::lacks("temperature control"))?;
        let celsius = self.cooling_goal.or(self.cooler.temperature.map(f64::round));
        Ok(celsius.unwrap_or(0.0).max(*range.start()).min(*range.end()))
    }

    /// When the guide pulse on the axis of this direction ends, if one is running.
    pub fn pulse_end(&self, direction: Direction) -> Option<Instant> {
        self.pulse_ends[direction.axis()].filter(|&end| end > Instant::now())
    }

    /// Whether a guide pulse is running.
    pub fn is_guiding(&self) -> bool {
        self.pulse_end(Direction::North).or(self.pulse_end(Direction::East)).is_some()
    }

    /// The running exposure, if a client has asked for it.
    pub(crate) fn own_exposure(&self) -> Option<&Running> {
        self.running.as_ref().filter(|it| !it.exposure.is_foreign())
    }

    pub(crate) fn foreign_exposure(&self) -> Option<Exposure> {
        self.running.as_ref().map(|it| it.exposure.clone()).filter(Exposure::is_foreign)
    }

    /// The running exposure, if it is this one.
    pub(crate) fn running_mut(&mut self, exposure: &Exposure) -> Option<&mut Running> {
        self.running.as_mut().filter(|it| it.exposure == *exposure)
    }

    /// Ends the exposure and frees the camera in one change, unless it has ended already.
    pub(crate) fn end(&mut self, exposure: &Exposure, outcome: Outcome) {
        if self.running.take_if(|it| it.exposure == *exposure).is_some() {
            match &outcome {
                Outcome::Taken(shot) => {
                    self.latest = Some(shot.clone());
                    self.poll_error = None;
                }
                Outcome::Failed(error) => self.failure = Some(error.clone()),
                Outcome::Aborted => {}
            }
            exposure.end(outcome);
        }
    }
}

/// An exposure that has not ended.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Running {
    /// Which one it is.
    pub exposure: Exposure,
    /// How far it had come at the last poll. It is idle until the camera has begun.
    pub phase: Phase,
    pub(crate) seen: Instant,
    pub(crate) ends_early: bool,
}

impl Running {
    pub(crate) fn new(exposure: Exposure, phase: Phase) -> Self {
        Self { exposure, phase, seen: Instant::now(), ends_early: false }
    }

    /// The exposure time that is still to come.
    pub fn remaining(&self) -> Duration {
        match self.phase {
            Phase::Exposing(rest) => rest.saturating_sub(self.seen.elapsed()),
            Phase::Idle | Phase::Preparing | Phase::AwaitingTrigger => self.length(),
            _ => Duration::ZERO,
        }
    }

    /// From 0 to 1. The exposure counts for nine tenths, and the readout and download for the rest.
    pub fn progress(&self) -> f64 {
        let share = |done: Option<f64>| done.unwrap_or(0.0).clamp(0.0, 1.0);
        match self.phase {
            Phase::Idle | Phase::Preparing | Phase::AwaitingTrigger => 0.0,
            Phase::Exposing(_) if self.length().is_zero() && self.exposure.is_foreign() => 0.0,
            Phase::Exposing(_) if self.length().is_zero() => 0.9,
            Phase::Exposing(_) => {
                0.9 * share(Some(1.0 - self.remaining().div_duration_f64(self.length())))
            }
            Phase::Reading(done) => 0.9 + 0.04 * share(done),
            Phase::Downloading(done) => 0.94 + 0.05 * share(done),
            _ => 0.99,
        }
    }

    fn length(&self) -> Duration {
        camcore::deadline::seconds(self.exposure.request().seconds.unwrap_or_default())
    }
}
