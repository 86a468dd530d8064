//! The options of `--level`.

use std::fmt;

use camcore::text::{parse_real, parse_seconds};
use clap::Args;

#[derive(Args)]
pub struct LevelArgs {
    /// Take flats whose median is within 10 % of so many counts, or of a share of full scale such
    /// as 50%. The exposure starts at -t, and follows the light
    #[arg(long, value_name = "COUNTS|N%", value_parser = level, conflicts_with = "sum", allow_hyphen_values = true)]
    level: Option<Level>,
    /// The shortest exposure for --level [default: the camera's]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, requires = "level", allow_hyphen_values = true)]
    min_time: Option<f64>,
    /// The longest [default: 60s, or -t if that is longer]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, requires = "level", allow_hyphen_values = true)]
    max_time: Option<f64>,
}

/// What `--level` is to reach, and its limits in seconds.
#[derive(Clone, Copy)]
pub struct LevelOrder {
    pub level: Level,
    pub min_time: Option<f64>,
    pub max_time: Option<f64>,
}

impl LevelArgs {
    pub fn order(&self) -> Option<LevelOrder> {
        Some(LevelOrder { level: self.level?, min_time: self.min_time, max_time: self.max_time })
    }
}

/// The median that a flat is to have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Level {
    Counts(f64),
    Percent(f64),
}

impl Level {
    pub fn counts(self, full_scale: u16) -> f64 {
        match self {
            Self::Counts(counts) => counts,
            Self::Percent(percent) => (f64::from(full_scale) * percent / 100.0).round(),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Counts(counts) => write!(f, "{counts}"),
            Self::Percent(percent) => write!(f, "{percent}%"),
        }
    }
}

fn level(typed: &str) -> Result<Level, String> {
    let number = |text: &str| parse_real(text.trim()).map_err(|error| error.to_string());
    if let Some(percent) = typed.trim().strip_suffix('%') {
        return match number(percent)? {
            percent if percent > 0.0 && percent < 100.0 => Ok(Level::Percent(percent)),
            _ => Err("a share is above 0% and below 100%".into()),
        };
    }
    match number(typed)? {
        counts if (1.0..f64::from(u16::MAX)).contains(&counts) => Ok(Level::Counts(counts)),
        _ => Err("give counts from 1 to 65534, or a share such as 50%".into()),
    }
}
