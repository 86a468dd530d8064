//! The Peltier cooler, with its ramp and its warm-side trip.

use std::time::Duration;

use tokio::time::Instant;

use crate::params::CoolingMode;

const ROOM: f64 = 22.0;
/// How far below the room full power holds the sensor, in °C.
const FULL_POWER_DROP: f64 = 60.0;
const COOLANT: f64 = 19.5;
/// How far full power heats the warm side, in °C.
const FULL_POWER_RISE: f64 = 6.0;
const STEP: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Cooler {
    pub mode: CoolingMode,
    pub set_point: f64,
    pub power_limit: f64,
    pub warm_side_limit: f64,
    pub sensor: f64,
    pub power: f64,
    /// Where the ramp towards the set point stands.
    pub ramp_point: f64,
    secondary_has_failed: bool,
    ramp: f64,
    updated: Instant,
}

impl Cooler {
    pub fn new(ramp: f64) -> Self {
        Self {
            mode: CoolingMode::Off,
            set_point: 20.0,
            power_limit: 0.9,
            warm_side_limit: 40.0,
            sensor: ROOM,
            power: 0.0,
            ramp_point: ROOM,
            secondary_has_failed: false,
            ramp: ramp.max(0.0),
            updated: Instant::now(),
        }
    }

    pub fn warm_side(&self) -> f64 {
        let working = COOLANT + FULL_POWER_RISE * self.power;
        if self.secondary_has_failed { self.warm_side_limit + 5.0 } else { working }
    }

    pub fn is_ramping(&self) -> bool {
        self.mode == CoolingMode::Control && self.ramp_point != self.set_point
    }

    pub fn fail_secondary(&mut self) {
        self.secondary_has_failed = true;
        self.mode = CoolingMode::Stopped;
        self.power = 0.0;
    }

    /// Brings the state up to now.
    pub fn update(&mut self) {
        while self.updated.elapsed() >= STEP {
            self.updated += STEP;
            self.step(self.ramp * STEP.as_secs_f64());
        }
    }

    fn step(&mut self, largest_change: f64) {
        let towards = |from: f64, to: f64| to.clamp(from - largest_change, from + largest_change);
        match self.mode {
            CoolingMode::Control => {
                self.ramp_point = towards(self.ramp_point, self.set_point);
                let needed = (ROOM - self.ramp_point) / FULL_POWER_DROP;
                self.power = needed.clamp(0.0, self.power_limit);
            }
            CoolingMode::Manual => self.ramp_point = self.sensor,
            _ => {
                self.ramp_point = self.sensor;
                self.power = 0.0;
            }
        }
        self.sensor = towards(self.sensor, ROOM - FULL_POWER_DROP * self.power);
        let is_driving = matches!(self.mode, CoolingMode::Control | CoolingMode::Manual);
        if is_driving && self.warm_side() > self.warm_side_limit {
            self.mode = CoolingMode::Stopped;
            self.power = 0.0;
        }
    }
}
