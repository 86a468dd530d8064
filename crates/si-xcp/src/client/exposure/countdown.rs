//! Following an exposure on a serial line, where only its remaining time shows.

use std::time::Duration;

use camcore::clock::Moment;
use tokio::time::sleep;

use super::Progress;
use super::schedule::{FAST_POLL, Timing};
use crate::client::camera::commands::remaining_if_reported;
use crate::client::camera::{Camera, settings};
use crate::error::if_reported;
use crate::{Error, Result, names};

const NO_COUNTDOWN: &str = "the camera never counted an exposure down, so it may not have taken it: \
                            was it still reading out, or waiting for a trigger?";

/// What the remaining time has shown. Times count from the start of the exposure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Countdown {
    Unseen,
    /// It was 0 when it should not have been, and never more.
    Missing,
    /// It will reach 0 at this time.
    EndsAt(Duration),
    /// The integration has ended. Nothing shows the readout, which should be over at this time.
    ReadingUntil(Duration),
    Finished,
}

impl Countdown {
    /// Polls an exposure that began at `start`. A restart is ruled out if the link `was_down`.
    pub async fn poll(
        &mut self,
        camera: &mut Camera,
        start: Moment,
        timing: Timing,
        was_down: bool,
    ) -> Result<Progress> {
        let age = start.elapsed();
        if let Self::ReadingUntil(end) = *self {
            if age >= end {
                *self = Self::Finished;
            }
            return Ok(Progress { remaining: 0.0, readout_percent: None });
        }
        let by_host = timing.length.saturating_sub(age);
        let reported = remaining_if_reported(camera).await?;
        let is_early = |end: Duration| {
            start.elapsed() + FAST_POLL + timing.length / 100 < end.min(timing.length)
        };
        let next = match (reported, *self) {
            // The answer has no CRC, so it is asked for twice.
            (Some(Duration::ZERO), Self::EndsAt(end))
                if is_early(end) && remaining_if_reported(camera).await? == reported =>
            {
                return Err(Error::Aborted);
            }
            (Some(Duration::ZERO), Self::Unseen)
                if age > timing.overhead && start.elapsed() + FAST_POLL < timing.length =>
            {
                Self::Missing
            }
            (Some(Duration::ZERO) | None, before) => before,
            (Some(remaining), _) => Self::EndsAt(age.saturating_add(remaining)),
        };
        if was_down && has_restarted_within(camera, age).await? {
            return Err(Error::Restarted);
        }
        *self = next;
        if by_host.is_zero() && reported.is_none_or(|remaining| remaining.is_zero()) {
            // No more than a warning, since the document does not say when the count runs.
            if next == Self::Missing {
                camera.warnings.add(NO_COUNTDOWN.into());
            }
            *self = Self::ReadingUntil(start.elapsed().saturating_add(timing.overhead));
        }
        Ok(Progress { remaining: reported.unwrap_or(by_host).as_secs_f64(), readout_percent: None })
    }
}

/// Whether any exposure is running. A time that is left over from an abort stands still.
pub async fn is_counting_down(camera: &mut Camera) -> Result<bool> {
    let Some(first) = remaining_if_reported(camera).await?.filter(|it| !it.is_zero()) else {
        return Ok(false);
    };
    sleep(FAST_POLL).await;
    Ok(remaining_if_reported(camera).await?.is_some_and(|it| !it.is_zero() && it < first))
}

async fn has_restarted_within(camera: &mut Camera, time: Duration) -> Result<bool> {
    let up_time = if_reported(settings::read(camera, names::CAMERA_UP_TIME).await)?.flatten();
    Ok(up_time.is_some_and(|seconds| seconds < time.as_secs_f64()))
}
