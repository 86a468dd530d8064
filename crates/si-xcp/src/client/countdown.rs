//! Following an exposure on a serial line, where only its remaining time shows.

use std::time::Duration;

use camcore::deadline::after;
use tokio::time::sleep;

use super::exposure::{Countdown, Exposure, Progress, Watch};
use super::{Client, FAST_POLL};
use crate::error::if_told;
use crate::{Result, names};

const NO_COUNTDOWN: &str = "the camera never counted an exposure down, so it may not have taken it: \
                            was it still reading out, or waiting for a trigger?";

impl Client {
    /// A time that is left over from an abort stands still, and a running one falls.
    pub(super) async fn is_counting_down(&mut self) -> Result<bool> {
        let Some(first) = self.told_remaining().await?.filter(|left| !left.is_zero()) else {
            return Ok(false);
        };
        sleep(FAST_POLL).await;
        Ok(self.told_remaining().await?.is_some_and(|left| !left.is_zero() && left < first))
    }

    pub(super) async fn look_at_countdown(&mut self, exposure: &mut Exposure) -> Result<Progress> {
        let (left, age, timing) = (exposure.left(), exposure.sent.elapsed(), exposure.timing);
        let Watch::Countdown(before) = exposure.watch else {
            if matches!(exposure.watch, Watch::Readout(end) if age >= end) {
                exposure.watch = Watch::Finished { lacks_count: true, has_ended_early: false };
                self.reading_until = (!timing.has_read_time).then(|| after(self.timeout));
            }
            return Ok(Progress { remaining: 0.0, readout_percent: None });
        };
        let told = self.told_remaining().await?;
        let is_early = |end: Duration| {
            exposure.sent.elapsed() + FAST_POLL + timing.length / 100 < end.min(timing.length)
        };
        let countdown = match (told, before) {
            // The answer has no CRC, so it is asked for twice.
            (Some(Duration::ZERO), Countdown::EndsAt(end))
                if is_early(end) && self.told_remaining().await? == told =>
            {
                return Err(self.aborted());
            }
            (Some(Duration::ZERO), Countdown::Unseen)
                if age > timing.overhead && exposure.left() > FAST_POLL =>
            {
                Countdown::Missing
            }
            (Some(Duration::ZERO) | None, _) => before,
            (Some(told), _) => Countdown::EndsAt(age.saturating_add(told)),
        };
        if exposure.failed_looks > 0 && self.has_restarted_within(age).await? {
            return Err(self.restarted());
        }
        exposure.watch = Watch::Countdown(countdown);
        if left.is_zero() && told.is_none_or(|told| told.is_zero()) {
            exposure.watch =
                Watch::Readout(exposure.sent.elapsed().saturating_add(timing.overhead));
            exposure.give_up = Duration::MAX;
            // No more than a warning, since the document does not say when the count runs.
            if countdown == Countdown::Missing {
                self.warn(NO_COUNTDOWN.into());
            }
        }
        Ok(Progress { remaining: told.unwrap_or(left).as_secs_f64(), readout_percent: None })
    }

    async fn has_restarted_within(&mut self, time: Duration) -> Result<bool> {
        let up_time = if_told(self.read(names::CAMERA_UP_TIME).await)?.flatten();
        Ok(up_time.is_some_and(|seconds| seconds < time.as_secs_f64()))
    }

    pub(super) async fn told_remaining(&mut self) -> Result<Option<Duration>> {
        if_told(self.remaining_exposure().await)
    }
}
