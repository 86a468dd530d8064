//! Is this the frame of an exposure that another client began?
//!
//! Nobody has watched the camera in between, so changed pixels alone do not say whose frame it is.
//! Either the record has the pixels from after the readout, or the exposure is still seen to end at
//! its recorded time. All times count from its start.
//!
//! Another program's exposure passes for the recorded one if it ends within 2 s of the recorded
//! end, while this client is polling.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::Fate;

use super::tracker::Poll;
use super::verdict::{Evidence, Verdict, has_noise, is_blank, is_flat, judge};
use crate::commands::ExposureState;
use crate::record::RecordedExposure;

/// How much earlier or later than recorded an integration may be seen to end, before the drift
/// of the clocks. A poll may come late, but never early.
const EARLY_BY: Duration = Duration::from_millis(500);
const LATE_BY: Duration = Duration::from_secs(2);

#[derive(Debug, Clone)]
pub struct Resumed {
    /// If its readout is recorded, whether the frame was unsure even then.
    read_out: Option<bool>,
    earliest_end: Duration,
    latest_end: Duration,
    was_seen_busy: bool,
    /// When a poll first found the integration over.
    ended_by: Option<Duration>,
}

impl Resumed {
    pub fn new(entry: &RecordedExposure) -> Self {
        let length = deadline::seconds(entry.seconds);
        let drift = length / 500;
        let late_by = (LATE_BY + drift).saturating_add(entry.time_error.unwrap_or_default());
        Self {
            read_out: (entry.fate == Fate::ReadOut).then_some(entry.details.is_unsure),
            earliest_end: length.saturating_sub(EARLY_BY + drift),
            latest_end: length.saturating_add(late_by),
            was_seen_busy: false,
            ended_by: None,
        }
    }

    /// Whether an exposure that is running at this time has to be another one.
    pub fn is_another(&self, state: ExposureState, now: Duration, is_timed: bool) -> bool {
        match state {
            ExposureState::Idle => false,
            _ if self.read_out.is_some() => true,
            // An open-ended exposure would be waiting for its end by now.
            ExposureState::Timing => now > self.latest_end,
            _ => is_timed && !state.is_readout() && now > self.latest_end,
        }
    }

    pub fn note(&mut self, poll: Poll) {
        let is_idle = poll.state == ExposureState::Idle;
        self.was_seen_busy |= !is_idle;
        if is_idle || poll.state.is_readout() {
            self.ended_by.get_or_insert(poll.answered);
        }
    }

    /// Notes that this client ends it, which may be before its time.
    pub fn note_ended_by_host(&mut self) {
        self.earliest_end = Duration::ZERO;
    }

    pub fn judge(&self, evidence: &Evidence<'_>) -> Verdict {
        if let Some(was_unsure) = self.read_out {
            return judge_kept_frame(evidence, was_unsure);
        }
        let ended_by = self.ended_by.unwrap_or(Duration::MAX);
        let was_watched = self.was_seen_busy && ended_by <= self.latest_end;
        let is_empty = evidence.after.are_pixels_blank() && !evidence.subtracts_dark;
        match judge(evidence) {
            Verdict::Restarted => Verdict::Restarted,
            _ if ended_by < self.earliest_end => Verdict::StoppedEarly,
            // A buffer that nothing has filled since power-up is no frame, though it has no old noise.
            Verdict::Unsure if !was_watched && is_empty => Verdict::Old,
            Verdict::New if !was_watched => Verdict::Unsure,
            verdict => verdict,
        }
    }
}

/// Here `before` is from right after the recorded readout, so nothing should have changed.
fn judge_kept_frame(evidence: &Evidence<'_>, was_unsure: bool) -> Verdict {
    let Evidence { before, after, .. } = *evidence;
    if after.cooler.shows_restart_since(&before.cooler) {
        return Verdict::Restarted;
    }
    if after.last_pixels != before.last_pixels || after.middle_pixels != before.middle_pixels {
        let is_wiped = is_blank(&after.last_pixels) && after.peak.peak_value == 0;
        return if is_wiped { Verdict::Restarted } else { Verdict::Overwritten };
    }
    // A new peak shows another readout, which may have changed any part that was not sampled.
    let is_recognizable = has_noise(&after.middle_pixels) || !is_flat(&after.last_pixels);
    if was_unsure || !is_recognizable || after.peak != before.peak {
        return Verdict::Unsure;
    }
    Verdict::New
}

#[cfg(test)]
mod tests {
    use super::super::tracker::Ending;
    use super::super::verdict::tests::seen;
    use super::super::verdict::{EarlierFrames, ReadoutIndicators};
    use super::*;

    const NOISE: [u16; 12] = [103, 96, 110, 99, 101, 92, 105, 100, 108, 97, 98, 111];
    const OTHER_NOISE: [u16; 12] = [99, 104, 95, 109, 100, 103, 91, 107, 98, 102, 113, 96];
    const TIMING: u16 = 4;

    fn indicators(setpoint: u16, peak_value: u16, pixels: [u16; 12]) -> ReadoutIndicators {
        let mut indicators = seen(&pixels, peak_value);
        indicators.cooler.status.setpoint = setpoint;
        indicators
    }

    /// For an exposure of 60 s, after polls that are each a second and a status word.
    fn verdict(
        read_out: Option<bool>,
        polls: &[(u64, u16)],
        before: &ReadoutIndicators,
        after: &ReadoutIndicators,
    ) -> Verdict {
        let mut resumed = Resumed {
            read_out,
            earliest_end: Duration::from_secs(59),
            latest_end: Duration::from_secs(62),
            was_seen_busy: false,
            ended_by: None,
        };
        for &(seconds, word) in polls {
            let time = Duration::from_secs(seconds);
            resumed.note(Poll { state: word.into(), asked: time, answered: time });
        }
        let (ending, earlier) = (Ending::Unwatched, EarlierFrames::None);
        resumed.judge(&Evidence { before, after, ending, earlier, subtracts_dark: false })
    }

    #[test]
    fn an_exposure_whose_end_is_not_recorded() {
        let before = indicators(900, 500, NOISE);
        let new = indicators(900, 600, OTHER_NOISE);
        type Case<'a> = (&'a str, &'a [(u64, u16)], &'a ReadoutIndicators, Verdict);
        let cases: &[Case<'_>] = &[
            ("seen to end on time", &[(30, TIMING), (60, 110), (61, 0)], &new, Verdict::New),
            ("found in its readout", &[(61, 110), (62, 0)], &new, Verdict::New),
            ("found finished", &[(61, 0)], &new, Verdict::Unsure),
            ("a readout long after it", &[(500, 110), (501, 0)], &new, Verdict::Unsure),
            ("replaced by a longer one", &[(30, TIMING), (90, 0)], &new, Verdict::Unsure),
            ("by a shorter one", &[(30, TIMING), (40, 110), (61, 0)], &new, Verdict::StoppedEarly),
            ("idle before its time", &[(30, 0)], &before, Verdict::StoppedEarly),
            ("aborted unseen", &[(500, 0)], &before, Verdict::Old),
            ("a restart", &[(30, 0)], &indicators(300, 0, [0; 12]), Verdict::Restarted),
        ];
        for &(case, polls, after, expected) in cases {
            assert_eq!(verdict(None, polls, &before, after), expected, "{case}");
        }
    }

    #[test]
    fn a_buffer_that_is_still_empty_is_no_frame() {
        let empty = indicators(900, 500, [0; 12]);
        assert_eq!(verdict(None, &[(500, 0)], &empty, &empty), Verdict::Old);
    }

    #[test]
    fn a_frame_whose_readout_is_recorded() {
        let kept = indicators(900, 500, NOISE);
        let flat = indicators(900, 65535, [65535; 12]);
        let cases = [
            ("untouched", false, &kept, kept.clone(), Verdict::New),
            ("unsure from the start", true, &kept, kept.clone(), Verdict::Unsure),
            ("any saturated frame", false, &flat, flat.clone(), Verdict::Unsure),
            ("a readout elsewhere", false, &kept, indicators(900, 600, NOISE), Verdict::Unsure),
            ("another frame", false, &kept, indicators(900, 6, OTHER_NOISE), Verdict::Overwritten),
            ("wiped", false, &kept, indicators(900, 0, [0; 12]), Verdict::Restarted),
            ("a new set point", false, &kept, indicators(300, 500, NOISE), Verdict::Restarted),
        ];
        for (case, was_unsure, before, after, expected) in cases {
            assert_eq!(verdict(Some(was_unsure), &[(500, 0)], before, &after), expected, "{case}");
        }
    }
}
