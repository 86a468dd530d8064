//! Is this frame new?
//!
//! A camera that was aborted may report the frame before as if nothing had happened, and `image.fit`
//! does not say which exposure it is from. That leaves three witnesses: the progress that the polls
//! saw, the frame counter, and the pixels of the frame before. [`judge`] lists the cases in their
//! order. It gives a frame up only on positive evidence.
//!
//! # When an old frame passes
//!
//! The first frame of a run has no pixels to be compared with. So an abort can go unseen while the
//! counter is at 0 or 1: after the camera's first frame, or always if it restarts the counter for
//! each exposure. The abort has to come at one of these times:
//!
//! - In about the first or the last half second of the readout. The last is open at any count if
//!   the camera states no read time, or counts as each exposure starts.
//! - While the host is paused or cut off. The verdict is then usually unsure, also for an abort
//!   within 0.2 s of the start.
//! - In the wait for a triggered exposure of under 0.2 s. That too is usually unsure.
//!
//! Later frames are open to this only if they have no noise, or if the counter has advanced.
//!
//! # When a good frame is refused
//!
//! That happens where the camera reports just what an abort would leave:
//!
//! - On the first frame of a run, the counter is stuck above 1. The frame still passes if the
//!   camera states no read time and its readout was seen to advance.
//! - On the first frame, the counter does not advance and the exposure passes between two polls.
//! - On any frame, the readout's percentage leaps to 100 and the counter does not advance.
//!
//! Without a usable counter, an exposure that passes between two polls may leave no trace in the
//! progress. The client then waits half of its timeout before it compares the pixels, or twice the
//! timeout if the frame before was flat. It misses a triggered one that ends before the first poll.

/// How the acquisition ended, by the progress that the polls saw.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    /// Its readout was seen to advance, and was followed to its end.
    ReadoutWatched,
    /// It was seen running shortly before its end, though no readout was.
    Watched,
    /// It was seen to begin, but nothing was seen of its end.
    Unwatched,
    /// The integration ended early, but the camera read it out and counted it.
    Shortened,
    /// The integration ended early, and no frame was counted.
    StoppedEarly,
    /// The readout leapt to 100 % at over twice its pace, and no frame was counted.
    ReadoutCutShort,
    /// The camera stopped waiting for its trigger, and does not report that one came.
    Disarmed,
    /// Every report was the one from before `ACQUIRE`.
    Unseen(PollCoverage),
}

/// How well the polls covered the time in which the camera had to be busy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PollCoverage {
    /// The first poll came late, as after an outage.
    None,
    /// Only so soon after `ACQUIRE` that the report may have been stale.
    Early,
    /// From the start, and for longer than a report may be stale.
    Full,
}

/// What the frame counter did.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Counter {
    /// It has another value than before the exposure.
    Advanced,
    /// It was reset for the exposure, and is back at its old value. An abort may do that too.
    Cycled,
    /// It stood still, although it has counted up to this value, and so does not restart.
    Missed,
    /// It stood still at 0 or 1, although it moved at the end of the exposure before.
    Held,
    /// There is none, it is known to be stuck, or it may have restarted unseen.
    Unusable,
}

/// What the reports showed of an acquisition that has ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    pub ending: Ending,
    pub counter: Counter,
}

/// How the pixels compare with those of the frame before.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pixels {
    /// There is nothing to compare with.
    Unknown,
    Changed,
    /// They have gone to zeros, which an abort or a restart may also leave.
    Blanked,
    /// Some have changed, and some noisy ones have not, as after half a readout.
    PartlyOld,
    SameNoise,
    /// They are the same, and have features but no noise, as a test pattern has.
    SamePattern,
    /// They are the same, and have only a few levels, as a saturated frame has.
    SameFlat,
}

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub observation: Observation,
    pub pixels: Pixels,
    /// Whether the last two frames of this series differed from each other.
    pub earlier_frames_differed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    New,
    /// There is no evidence either way. The frame is kept, and marked.
    Unsure,
    /// The exposure was cut short.
    Old,
    NeverBegan,
}

pub fn judge(evidence: Evidence) -> Verdict {
    let Observation { ending, counter } = evidence.observation;
    let pixels = evidence.pixels;
    let no_frame = match ending {
        Ending::Unseen(_) => Verdict::NeverBegan,
        _ => Verdict::Old,
    };

    // An early stop may disturb the buffer, so it counts for more than changed pixels.
    let has_stopped = matches!(ending, Ending::StoppedEarly | Ending::ReadoutCutShort);
    if has_stopped || counter == Counter::Missed || evidence.is_repeat() {
        return no_frame;
    }
    if counter == Counter::Advanced || matches!(pixels, Pixels::Changed | Pixels::PartlyOld) {
        return Verdict::New;
    }

    // Neither the count nor the pixels have changed, which leaves the progress.
    match (ending, pixels) {
        (Ending::Unseen(PollCoverage::Full), _) => no_frame,
        (Ending::Unseen(_) | Ending::Disarmed, Pixels::Blanked) => no_frame,
        (Ending::Unseen(PollCoverage::Early) | Ending::Disarmed, Pixels::Unknown) => no_frame,
        (Ending::Unseen(_) | Ending::Disarmed, _) => Verdict::Unsure,
        _ if counter == Counter::Cycled => Verdict::New,
        (Ending::ReadoutWatched | Ending::Shortened, _) => Verdict::New,
        (Ending::Watched, Pixels::Unknown) => Verdict::New,
        _ => Verdict::Unsure,
    }
}

/// The verdict where there are no pixels to compare.
pub fn judge_reports(observation: Observation) -> Verdict {
    judge(Evidence { observation, pixels: Pixels::Unknown, earlier_frames_differed: false })
}

impl Evidence {
    /// Whether the pixels are the same as before, where a new frame's would not be.
    fn is_repeat(&self) -> bool {
        let Observation { ending, counter } = self.observation;
        let was_watched = matches!(ending, Ending::ReadoutWatched | Ending::Watched);
        match self.pixels {
            // A camera that counts its frames may be replaying a recorded one.
            Pixels::SameNoise => counter != Counter::Advanced || self.earlier_frames_differed,
            Pixels::PartlyOld => {
                counter != Counter::Advanced && (self.earlier_frames_differed || !was_watched)
            }
            Pixels::SamePattern | Pixels::SameFlat if counter == Counter::Held => true,
            Pixels::SamePattern => counter == Counter::Unusable && self.earlier_frames_differed,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests;
