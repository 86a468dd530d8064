//! Following an exposure to the end of its readout, with few polls and little delay.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep_until};

use super::{Exposure, Progress, ended_early};
use crate::client::status::{LONGEST_WORK, POLL_INTERVAL};
use crate::commands::{Command, EndExposure, ExposureState, TakeImage};
use crate::{Client, Error, Result};

/// Far from its end, an exposure is polled only to notice trouble.
const LAZY_POLL: Duration = Duration::from_secs(1);
/// How far behind an expected end a poll is aimed, since one too early costs a third of a second.
const MARGIN: Duration = Duration::from_millis(50);

impl Client {
    /// Waits until the exposure is in its buffer. If that fails, the exposure is left running.
    pub async fn wait_for_readout(
        &mut self,
        exposure: &mut Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let followed = self.follow(exposure, progress).await;
        self.unfinished.exposure = false;
        self.is_known_idle = followed.is_ok();
        followed
    }

    async fn follow(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        let length = deadline::seconds(exposure.seconds);
        let ticks = |time: Duration| (time.as_millis() / 10) as u32;
        let soonest = exposure.began + (length - clock_tolerance(length));
        let give_up = deadline::after((length + LONGEST_WORK).saturating_add(self.line.timeout));
        let region = exposure.window.region();
        let (mut first_line, mut halfway_to_end) = (None, None);
        let mut watched = TakeImage::SPEC;
        loop {
            let state = ExposureState::from(self.status_word(watched).await?);
            let now = Instant::now();
            exposure.has_read_out |= state.is_readout();
            exposure.has_stopped_short =
                state == ExposureState::Idle && halfway_to_end.is_some_and(|moment| now < moment);
            match state {
                // The readout may show only in the status of the command that began it.
                ExposureState::Idle if exposure.plan.seconds.is_none() => {
                    if watched == EndExposure::SPEC {
                        return Ok(());
                    }
                    watched = EndExposure::SPEC;
                }
                ExposureState::Idle => {
                    let is_complete = now >= soonest
                        || exposure.has_read_out
                        || self.has_new_peak(&exposure.before).await?;
                    return if is_complete { Ok(()) } else { Err(ended_early()) };
                }
                _ if now > give_up + length / 100 => {
                    return Err(Error::Timeout(format!(
                        "the readout to end (the camera is {state})"
                    )));
                }
                _ if state.is_preparing() => exposure.note_not_begun_at(now),
                ExposureState::Digitizing(line) => {
                    let done = line.saturating_sub(region.y).min(region.height);
                    progress(Progress::Readout(done.into(), region.height.into()));
                    let first = *first_line.get_or_insert((done, now));
                    let time_to = |rows| time_to_row(first, (done, now), rows);
                    // The row in hand may be all but done.
                    halfway_to_end = time_to(region.height - 1).map(|rest| now + rest / 2);
                    sleep_until(now + pause_before_end(time_to(region.height))).await;
                }
                _ if state.is_readout() => halfway_to_end = None,
                _ => {
                    let elapsed = exposure.began.elapsed().min(length);
                    progress(Progress::Exposure(ticks(elapsed), ticks(length)));
                    let end = now + (length - elapsed) + MARGIN;
                    sleep_until(next_look(now, self.next_poll(watched), end)).await;
                }
            }
        }
    }
}

/// How much too soon an exposure may seem to end, by the camera's clock and the line's delays.
fn clock_tolerance(length: Duration) -> Duration {
    (MARGIN + length / 1000).min(length / 20)
}

/// When to poll a running exposure. One poll comes as late within it as leaves the turn at `end`
/// free, because afterwards an exposure that was dropped looks like one that is done.
fn next_look(now: Instant, next_turn: Instant, end: Instant) -> Instant {
    match end.checked_sub(POLL_INTERVAL).filter(|&last| last >= next_turn.max(now)) {
        Some(last) if last < now + LAZY_POLL + POLL_INTERVAL => last,
        Some(_) => now + LAZY_POLL,
        None => end,
    }
}

/// How long until `rows` are done, at the pace of two looks: rows done, and when that was seen.
fn time_to_row(first: (u16, Instant), last: (u16, Instant), rows: u16) -> Option<Duration> {
    let a_row = (last.1 - first.1).checked_div(last.0.saturating_sub(first.0).into())?;
    Some(a_row * u32::from(rows.saturating_sub(last.0)))
}

/// If the readout should end between the next poll and the one after it, the pause that puts the
/// next one just behind that end.
fn pause_before_end(rest: Option<Duration>) -> Duration {
    rest.map(|rest| rest + MARGIN).filter(|&rest| rest < 2 * POLL_INTERVAL).unwrap_or_default()
}
