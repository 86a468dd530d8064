//! What the camera measures by itself: calibrations, automatic settings and blemishes.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep};

use super::Client;
use super::exchange::ACTION_TIME;
use super::plan::unavailable;
use crate::commands::{self, Action, CorrectionData, Reading, Rule, Sensor, Setting, Verdict};
use crate::wire::Request;
use crate::{Calibration, Error, Result};

/// Also the wait before the first look, so that the last run's verdict has made way.
const POLL_EVERY: Duration = Duration::from_millis(200);

impl Calibration {
    /// The setting that must be [`CorrectionData::User`] for the result to be used.
    pub fn selector(self, sensor: Sensor) -> Setting<CorrectionData> {
        self.commands(sensor).2
    }

    pub(crate) fn commands(
        self,
        sensor: Sensor,
    ) -> (Action, Reading<Verdict>, Setting<CorrectionData>) {
        use commands::*;
        let (run, status, selector) = match self {
            Self::Shading | Self::MatchedShading => {
                (RUN_SHADING, SHADING_STATUS, SHADING_CORRECTION)
            }
            Self::Gain => (RUN_PIXEL_GAIN, PIXEL_GAIN_STATUS, PIXEL_GAIN_CORRECTION),
            Self::Black => (RUN_PIXEL_BLACK, PIXEL_BLACK_STATUS, PIXEL_BLACK_CORRECTION),
        };
        (run.of(sensor), status.of(sensor), selector.of(sensor))
    }
}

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
    /// Starts a calibration, once, and waits up to `limit` for its verdict.
    pub async fn calibrate(
        &mut self,
        calibration: Calibration,
        sensor: Sensor,
        limit: Duration,
    ) -> Result<()> {
        let (run, status, _) = calibration.commands(sensor);
        let parameter = i32::from(calibration == Calibration::MatchedShading);
        if !run.spec().allows(parameter) {
            return Err(Error::Invalid("only sensor 2 can be matched to sensor 1".into()));
        }
        let end = deadline::after(limit);
        // A camera may hold back its reply until the run ends.
        self.write(run.spec(), &parameter.to_string(), limit.max(ACTION_TIME)).await?;
        loop {
            sleep(POLL_EVERY).await;
            let is_over = Instant::now() >= end;
            match self.get(status).await {
                Ok(Verdict::Succeeded) => return Ok(()),
                Ok(Verdict::Unfinished) if is_over => {
                    let awaited =
                        format!("the {calibration} calibration, which may still be running");
                    return Err(Error::Timeout { awaited, waited: limit });
                }
                Ok(Verdict::Unfinished) => {}
                Ok(verdict) => return Err(Error::CalibrationFailed { calibration, verdict }),
                // A busy camera may miss a look, which is safe to repeat. A dead one fails the next.
                Err(Error::Timeout { .. } | Error::Corrupt(_)) if !is_over => {
                    self.ensure_in_step().await?
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Lets the camera choose [`Auto::setting`].
    pub async fn auto(&mut self, auto: Auto) -> Result<()> {
        let action = auto.action();
        if let Some((controller, Rule::WrittenWhen(needed))) = action.spec().controller() {
            let mode = self.ask_number(Request::query(controller.code)).await?;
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
