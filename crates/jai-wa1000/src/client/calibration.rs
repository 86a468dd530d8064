//! Running a calibration, with its selector at the user's data.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep};

use super::Client;
use super::exchange::ACTION_TIME;
use crate::commands::{self, Action, CorrectionData, Reading, Sensor, Setting, Verdict};
use crate::wire::Request;
use crate::{Calibration, Error, Result};

/// Also the wait before the first poll, so that the last run's verdict has been cleared.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// The setting that chooses a correction's data.
pub(super) type Selector = Setting<CorrectionData>;

/// What follows a calibration that succeeded.
#[derive(PartialEq)]
enum Afterwards {
    RestoreSelector,
    UseResult,
}

impl Calibration {
    /// The setting that must be [`CorrectionData::User`] for the result to be used.
    pub fn selector(self, sensor: Sensor) -> Setting<CorrectionData> {
        self.commands(sensor).2
    }

    fn parameter(self) -> i32 {
        (self == Self::MatchedShading).into()
    }

    pub(crate) fn commands(self, sensor: Sensor) -> (Action, Reading<Verdict>, Selector) {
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

impl Client {
    /// Starts a calibration, once, and waits up to `limit` for its verdict.
    ///
    /// A camera may ignore the start, and go on showing its last verdict, unless the
    /// [`selector`](Calibration::selector) is at [`CorrectionData::User`]. So the selector is moved
    /// there for the run and then put back, also after a failure. If this call is cancelled, the
    /// next write or [`close`](Self::close) puts it back.
    pub async fn calibrate(
        &mut self,
        calibration: Calibration,
        sensor: Sensor,
        limit: Duration,
    ) -> Result<()> {
        self.calibrate_and_then(calibration, sensor, limit, Afterwards::RestoreSelector).await
    }

    /// As [`calibrate`](Self::calibrate), but a success leaves the selector at the new data.
    pub async fn calibrate_and_use(
        &mut self,
        calibration: Calibration,
        sensor: Sensor,
        limit: Duration,
    ) -> Result<()> {
        self.calibrate_and_then(calibration, sensor, limit, Afterwards::UseResult).await
    }

    async fn calibrate_and_then(
        &mut self,
        calibration: Calibration,
        sensor: Sensor,
        limit: Duration,
        afterwards: Afterwards,
    ) -> Result<()> {
        let (run, _, selector) = calibration.commands(sensor);
        if !run.spec().allows(calibration.parameter()) {
            return Err(Error::Invalid("only sensor 2 can be matched to sensor 1".into()));
        }
        self.restore_selector().await?;
        let original = self.get(selector).await?;
        let outcome = async {
            if original != CorrectionData::User {
                self.original_selector = Some((selector, original));
                self.select(selector, CorrectionData::User).await?;
            }
            self.run_calibration(calibration, sensor, limit).await
        };
        match outcome.await {
            Ok(()) if afterwards == Afterwards::UseResult => {
                self.original_selector = None;
                Ok(())
            }
            Ok(()) => self.restore_selector().await,
            Err(failure) => Err(match self.restore_selector().await {
                Ok(()) => failure,
                // Why the calibration failed matters more than why the write after it did.
                Err(_) => not_restored(selector, original, failure),
            }),
        }
    }

    /// Puts back the selector that a calibration moved. A failure is reported once.
    pub(super) async fn restore_selector(&mut self) -> Result<()> {
        let Some((selector, original)) = self.original_selector else { return Ok(()) };
        let outcome = self.select(selector, original).await;
        self.original_selector = None;
        outcome.map_err(|cause| not_restored(selector, original, cause))
    }

    /// Writes a selector, and makes sure that it took.
    async fn select(&mut self, selector: Selector, data: CorrectionData) -> Result<()> {
        let code = selector.spec().code;
        let written = data as i32;
        self.ask(Request::Write { code, value: &written.to_string() }, Duration::ZERO).await?;
        match self.read_number(selector.spec()).await? {
            read if read == written => Ok(()),
            read => Err(Error::NotTaken { code, written, read }),
        }
    }

    async fn run_calibration(
        &mut self,
        calibration: Calibration,
        sensor: Sensor,
        limit: Duration,
    ) -> Result<()> {
        let (run, status, _) = calibration.commands(sensor);
        let value = calibration.parameter().to_string();
        let start = Request::Write { code: run.spec().code, value: &value };
        // A camera may hold back its reply until the run ends.
        let reply_timeout = self.begin(&start.to_string(), limit.max(ACTION_TIME)).await?;
        let end = deadline::after(limit);
        self.answer(start, reply_timeout).await?;
        loop {
            sleep(POLL_INTERVAL).await;
            // Checked before the poll, so that a host that was paused still gets the verdict.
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
                // A busy camera may miss a poll, which is safe to retry. A dead one fails here.
                Err(Error::Timeout { .. } | Error::Corrupt(_)) if !is_over => {
                    self.ensure_synchronized().await?
                }
                Err(error) => return Err(error),
            }
        }
    }
}

fn not_restored(selector: Selector, original: CorrectionData, cause: Error) -> Error {
    let code = selector.spec().code;
    let original = original as i32;
    Error::SelectorNotRestored { code, original, cause: Box::new(cause) }
}
