//! Fetching a frame that this client did not take.

use std::time::Duration;

use camcore::deadline::seconds;
use camcore::imaging::Frame;
use tokio::time::{Instant, sleep};

use super::report::Report;
use super::tracker::{Tracker, Verdict};
use super::{Client, SLOW_POLL};
use crate::{Error, Result};

impl Client {
    /// The camera's present frame, whoever took it. Its start and its kind are not known.
    ///
    /// An acquisition that is running is given `limit` to end, and is then [`Error::Busy`]. If it
    /// ends without a frame, that is [`Error::Aborted`].
    pub async fn download_frame(&mut self, limit: Duration) -> Result<Frame> {
        self.require_pixels()?;
        let start = Instant::now();
        let report = self.patient_report().await?;
        if report.is_integrating || self.moves_on(&report).await? {
            self.wait_for_frame(report, start, limit).await?;
        }
        let known = self.items().await?;
        // The present settings need not be that frame's.
        let (file, items) = self.image_file(&known, false).await?;
        Ok(self.describe_file(file, &items, &known, None))
    }

    /// Follows the acquisition that gave `report`, which was asked for at `start`.
    async fn wait_for_frame(
        &mut self,
        mut report: Report,
        start: Instant,
        limit: Duration,
    ) -> Result<()> {
        let mut tracker = Tracker::joining(&report, self.timeout / 2);
        let mut moved = Instant::now();
        while start.elapsed() < limit {
            sleep(seconds(report.remaining / 2.0).min(SLOW_POLL)).await;
            let next = self.patient_report().await?;
            if next.is_integrating || next != report {
                (report, moved) = (next, Instant::now());
            }
            match tracker.update(&report, start.elapsed()) {
                Verdict::NewFrame => return Ok(()),
                Verdict::Failed(result) => return Err(Error::Failed(result)),
                Verdict::Aborted => return Err(Error::Aborted),
                _ if moved.elapsed() / 2 > self.timeout => return Err(Error::Aborted),
                _ => {}
            }
        }
        Err(Error::Busy)
    }
}
