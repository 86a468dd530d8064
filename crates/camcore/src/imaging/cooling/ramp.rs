//! Moving a set point at a limited rate.

use tokio::time::Instant;

/// In °C. Smaller steps would only add traffic.
pub const SMALLEST_STEP: f64 = 0.2;
/// A step that comes later than this, in seconds, does not catch up. So a paused host or a lost
/// link causes no jump.
const LONGEST_DELAY: f64 = 2.5;

/// Where a ramp stands.
#[derive(Debug, Clone, Copy)]
pub struct Ramp {
    position: f64,
    stepped: Instant,
}

impl Ramp {
    pub fn at(celsius: f64) -> Self {
        Self { position: celsius, stepped: Instant::now() }
    }

    /// Steps towards `goal` if that is due, and returns the new set point. `rate` is in °C a minute.
    pub fn step(&mut self, goal: f64, rate: Option<f64>) -> Option<f64> {
        let Some(per_second) = rate.map(|rate| rate / 60.0) else { return Some(goal) };
        let remaining = (goal - self.position).abs();
        let allowed = per_second * self.stepped.elapsed().as_secs_f64();
        if allowed < SMALLEST_STEP.min(remaining) {
            return None;
        }
        let step = allowed.min(SMALLEST_STEP + per_second * LONGEST_DELAY);
        if step >= remaining {
            return Some(goal);
        }
        Some(self.move_by(step.copysign(goal - self.position)))
    }

    /// Moves on at once, and returns the new set point.
    pub fn move_by(&mut self, degrees: f64) -> f64 {
        *self = Self::at(self.position + degrees);
        (self.position * 100.0).round() / 100.0
    }
}
