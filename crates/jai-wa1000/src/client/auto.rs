//! What the camera chooses by itself: automatic settings and blemishes.

use super::Client;
use super::plan::unavailable;
use crate::Result;
use crate::commands::{self, Action, Rule, Sensor, Setting};

/// A setting that the camera can choose from what it sees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Auto {
    /// A sensor's line rate, to reach its reference level. It needs the internal trigger.
    LineRate(Sensor),
    /// Sensor 2's gain, to match sensor 1.
    BalanceGain,
    /// Sensor 2's exposure, to match sensor 1.
    BalanceShutter,
}

impl Auto {
    /// The setting that it changes.
    pub fn setting(self) -> Setting<i32> {
        match self {
            Self::LineRate(sensor) => commands::LINE_RATE.of(sensor),
            Self::BalanceGain => commands::GAIN.of(Sensor::Two),
            Self::BalanceShutter => commands::EXPOSURE.of(Sensor::Two),
        }
    }

    pub(crate) fn action(self) -> Action {
        match self {
            Self::LineRate(sensor) => commands::AUTO_LINE_RATE.of(sensor),
            Self::BalanceGain => commands::BALANCE_GAIN,
            Self::BalanceShutter => commands::BALANCE_SHUTTER,
        }
    }
}

impl Client {
    /// Lets the camera choose [`Auto::setting`].
    pub async fn auto(&mut self, auto: Auto) -> Result<()> {
        let action = auto.action();
        if let Some((controller, Rule::WrittenWhen(needed))) = action.spec().controller() {
            let mode = self.read_number(controller).await?;
            if mode != needed {
                return Err(unavailable(action.spec(), controller, mode));
            }
        }
        self.act(action, 0).await
    }

    /// Lets the camera replace [`Table::blemishes`](commands::Table::blemishes) by those it sees.
    pub async fn detect_blemishes(&mut self, sensor: Sensor) -> Result<()> {
        self.act(commands::DETECT_BLEMISHES.of(sensor), 0).await
    }
}
