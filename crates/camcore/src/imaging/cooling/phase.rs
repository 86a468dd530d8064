//! The named states of the cooling, and the rules that lead from one to the next.

use std::time::Duration;

use super::cooler::COLD_WITHIN;

/// How the cooling stands.
///
/// ```text
/// Off ─> Cooling ─> Settled <─> Drifted
///           └──────────┼───────────┘
///                      ├─> Warming ─> Warm
///                      └─> Lost
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoolingPhase {
    /// The cooler holds no set point. It may still run at a fixed drive.
    #[default]
    Off,
    /// The sensor is on its way to a set point, or has not been there for long enough.
    Cooling,
    /// The sensor has stayed at its set point.
    Settled,
    /// The cooler is on, and the sensor is too far from its set point.
    Drifted,
    /// The cooler has stopped or its set point has moved, without a command. Only a new command
    /// starts it again.
    Lost,
    /// The sensor is being warmed.
    Warming,
    /// The warming has ended, and the camera is safe to switch off.
    Warm,
}

impl CoolingPhase {
    /// Its name in lower case, such as `settled`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Cooling => "cooling",
            Self::Settled => "settled",
            Self::Drifted => "drifted",
            Self::Lost => "lost",
            Self::Warming => "warming",
            Self::Warm => "warm",
        }
    }

    /// Whether the cooler is working towards a set point that somebody wants.
    pub fn is_on(self) -> bool {
        matches!(self, Self::Cooling | Self::Settled | Self::Drifted)
    }
}

/// What a [`Supervisor`](super::Supervisor) goes by. Start from `default()`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CoolingRules {
    /// How fast the set point may move, in °C a minute. `None`, the default, moves it in one step.
    /// So does a number that is not above zero.
    pub rate: Option<f64>,
    /// How near its set point the sensor must be to settle, in °C. The default is 0.5.
    pub settled_within: f64,
    /// How long it must stay there. The default is 10 s.
    pub stable: Duration,
    /// Farther from its set point than this, in °C, it has drifted. It is back at half of that. The
    /// default is 2.
    pub drifted_beyond: f64,
    /// Whether a sensor that is still on its way counts as drifted too, as it should while frames
    /// are taken.
    pub needs_set_point: bool,
    /// The usual pause between two readings. After a much longer one, the stable time starts again.
    pub poll_every: Duration,
}

impl Default for CoolingRules {
    fn default() -> Self {
        Self {
            rate: None,
            settled_within: COLD_WITHIN,
            stable: Duration::from_secs(10),
            drifted_beyond: 2.0,
            needs_set_point: false,
            poll_every: Duration::from_millis(500),
        }
    }
}

impl CoolingRules {
    pub(super) fn usable_rate(&self) -> Option<f64> {
        self.rate.filter(|rate| rate.is_finite() && *rate > 0.0)
    }
}
