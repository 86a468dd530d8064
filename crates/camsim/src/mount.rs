//! Where the stars are, as the mount is guided and as it drifts. Lengths are in usual pixels.

use std::f64::consts::TAU;
use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

/// In pixels a second.
const GUIDE_RATE: f64 = 2.0;
/// The angle from the sensor's axes to the mount's, in degrees.
const TURN: f64 = 10.0;
/// The steady tracking error on the mount's two axes, in pixels a second.
const DRIFT: [f64; 2] = [0.1, 0.04];
/// The periodic error on its first axis: the amplitude in pixels, and the period in seconds.
const PERIODIC_ERROR: (f64, f64) = (0.5, 60.0);
/// Beyond so many in one exposure, the earlier pulses leave no trail.
const MOST_PULSES: usize = 1000;

/// How long each guide relay is closed. The default opens them all.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Relays {
    /// Moves the stars towards higher columns.
    pub x_plus: Duration,
    /// Moves them towards lower columns.
    pub x_minus: Duration,
    /// Moves them towards higher rows.
    pub y_plus: Duration,
    /// Moves them towards lower rows.
    pub y_minus: Duration,
}

#[derive(Debug, Clone, Copy)]
struct Pulse {
    axis: usize,
    /// In pixels a second, with its sign.
    rate: f64,
    start: Instant,
    end: Instant,
}

impl Pulse {
    fn distance(&self, at: Instant) -> f64 {
        self.rate * at.min(self.end).saturating_duration_since(self.start).as_secs_f64()
    }
}

#[derive(Debug, Clone)]
pub struct Mount {
    /// How far the pulses that are forgotten have moved it, on its own axes.
    guided: [f64; 2],
    pulses: Vec<Pulse>,
    drifts_since: Option<Instant>,
}

impl Mount {
    pub fn new() -> Self {
        Self { guided: [0.0; 2], pulses: Vec::new(), drifts_since: None }
    }

    pub fn start_drifting(&mut self) {
        self.drifts_since.get_or_insert_with(Instant::now);
    }

    pub fn is_drifting(&self) -> bool {
        self.drifts_since.is_some()
    }

    pub fn close_relays(&mut self, relays: Relays) {
        let start = Instant::now();
        for pulse in &mut self.pulses {
            pulse.end = pulse.end.min(start);
        }
        if self.pulses.len() >= MOST_PULSES {
            self.forget_past();
        }
        let Relays { x_plus, x_minus, y_plus, y_minus } = relays;
        let all = [(0, 1.0, x_plus), (0, -1.0, x_minus), (1, 1.0, y_plus), (1, -1.0, y_minus)];
        for (axis, sign, length) in all.into_iter().filter(|(.., length)| !length.is_zero()) {
            let end = deadline::after(length);
            self.pulses.push(Pulse { axis, rate: sign * GUIDE_RATE, start, end });
        }
    }

    /// Keeps only the sum of the pulses that have ended.
    pub fn forget_past(&mut self) {
        let now = Instant::now();
        for pulse in self.pulses.extract_if(.., |pulse| pulse.end <= now) {
            self.guided[pulse.axis] += pulse.distance(now);
        }
    }

    /// How far the stars have moved by then, in columns and rows.
    pub fn offset(&self, at: Instant) -> [f64; 2] {
        let mut moved = self.guided;
        for pulse in &self.pulses {
            moved[pulse.axis] += pulse.distance(at);
        }
        if let Some(since) = self.drifts_since {
            let seconds = at.saturating_duration_since(since).as_secs_f64();
            let (amplitude, period) = PERIODIC_ERROR;
            moved[0] += DRIFT[0] * seconds + amplitude * (TAU * seconds / period).sin();
            moved[1] += DRIFT[1] * seconds;
        }
        let (sin, cos) = TURN.to_radians().sin_cos();
        [moved[0] * cos - moved[1] * sin, moved[0] * sin + moved[1] * cos]
    }
}
