//! The cooler, in simple straight ramps.

use tokio::time::Instant;

use super::{Config, Fault};
use crate::commands::{RegulateTemp, TempStatus};
use crate::{AMBIENT, Identity, Model, Version};

/// How far below the ambient temperature the full drive gets, in °C.
const REACH: f64 = 55.0;
/// How long ROM 1.0 takes from the full drive to none, in seconds.
const RAMP_DOWN: f64 = 5.0;
/// In °C.
const OVERSHOOT: f64 = 4.0;

#[derive(Debug)]
pub(super) struct Cooler {
    pub celsius: f64,
    status: TempStatus,
    model: Model,
    has_ramp_bug: bool,
    is_ramping_down: bool,
    /// Set by enabling the regulation too early on ROM 1.0.
    is_stuck: bool,
    overshoots: bool,
    /// How far below the set point the sensor is still heading.
    overshoot: f64,
    drive: f64,
    max_drive: f64,
    rate: f64,
    updated: Instant,
}

impl Cooler {
    pub fn new(camera: &Identity, config: &Config) -> Self {
        let regulation = camera.model.counts(AMBIENT);
        let if_regulated = |value| regulation.map_or(0, |_| value);
        let max_drive = f64::from(camera.max_drive.unwrap_or(1));
        Self {
            celsius: AMBIENT,
            status: TempStatus {
                enabled: regulation.is_some(),
                setpoint: regulation.unwrap_or(0),
                output: 0,
                samp_rate: if_regulated(10),
                p_gain: if_regulated(1000),
                i_gain: if_regulated(if camera.model == Model::St5 { 164 } else { 200 }),
                brownout_detected: false,
            },
            model: camera.model,
            has_ramp_bug: camera.model == Model::St6 && camera.rom < Version::new(2, 0),
            is_ramping_down: false,
            is_stuck: false,
            overshoots: config.faults.contains(&Fault::Overshoot),
            overshoot: 0.0,
            drive: if regulation.is_some() { 0.0 } else { max_drive },
            max_drive,
            rate: config.ramp.max(0.0),
            updated: Instant::now(),
        }
    }

    /// On power-up the regulation holds the temperature that it finds.
    pub fn start_at(&mut self, celsius: f64) {
        self.celsius = celsius;
        self.status.setpoint = self.thermistor();
    }

    pub fn brown_out(&mut self) {
        self.status.brownout_detected = true;
        self.status.enabled = false;
        self.drive = 0.0;
    }

    pub fn advance(&mut self) {
        let seconds = std::mem::replace(&mut self.updated, Instant::now()).elapsed().as_secs_f64();
        if self.status.enabled && !self.is_stuck {
            let goal = self.model.celsius(self.status.setpoint).unwrap_or(AMBIENT) - self.overshoot;
            self.drive = ((AMBIENT - goal) / REACH).clamp(0.0, 1.0) * self.max_drive;
        } else if self.is_ramping_down {
            self.drive = (self.drive - self.max_drive * seconds / RAMP_DOWN).max(0.0);
        }
        let gap = AMBIENT - REACH * self.drive / self.max_drive - self.celsius;
        self.celsius += gap.abs().min(self.rate * seconds).copysign(gap);
        if gap.abs() <= self.rate * seconds {
            self.overshoot = 0.0;
        }
    }

    pub fn status(&self) -> TempStatus {
        TempStatus { output: self.drive.round() as u16, ..self.status }
    }

    pub fn thermistor(&self) -> u16 {
        self.model.counts(self.celsius).unwrap_or(0)
    }

    pub fn regulate(&mut self, command: &RegulateTemp) {
        let RegulateTemp { enable: enabled, setpoint, samp_rate, p_gain, i_gain, .. } = *command;
        self.status.brownout_detected &= !command.reset_brownout;
        if self.model != Model::St4x {
            let is_early = self.is_ramping_down && self.status().output > 0;
            self.is_stuck = enabled && is_early;
            self.overshoot = if self.overshoots { OVERSHOOT } else { 0.0 };
            self.is_ramping_down = self.has_ramp_bug && (!enabled || is_early);
            self.status =
                TempStatus { enabled, setpoint, samp_rate, p_gain, i_gain, ..self.status };
        }
    }

    pub fn output(&mut self, value: u16) {
        if !self.status.enabled && !self.status.brownout_detected {
            self.drive = f64::from(value).min(self.max_drive);
            self.is_ramping_down = false;
        }
    }
}
