use super::Counter::{Advanced, Cycled, Held, Missed, Unusable};
use super::Ending::{
    Disarmed, ReadoutCutShort, ReadoutWatched, Shortened, StoppedEarly, Unseen, Unwatched, Watched,
};
use super::Pixels::{Blanked, Changed, PartlyOld, SameFlat, SameNoise, SamePattern, Unknown};
use super::Verdict::{NeverBegan, New, Old, Unsure};
use super::*;

#[track_caller]
fn check(earlier_frames_differed: bool, cases: &[(Ending, Counter, Pixels, Verdict)]) {
    for &(ending, counter, pixels, verdict) in cases {
        let observation = Observation { ending, counter };
        let evidence = Evidence { observation, pixels, earlier_frames_differed };
        assert_eq!(judge(evidence), verdict, "{evidence:?}");
    }
}

#[test]
fn a_counter_new_pixels_or_watched_progress_show_a_new_frame() {
    check(
        false,
        &[
            (Unwatched, Advanced, Unknown, New),
            (Unwatched, Advanced, SameFlat, New),
            (Unwatched, Advanced, SameNoise, New),
            (Unwatched, Cycled, SamePattern, New),
            (Unwatched, Unusable, Changed, New),
            (Unseen(PollCoverage::Full), Unusable, Changed, New),
            (Disarmed, Unusable, Changed, New),
            (Unwatched, Advanced, PartlyOld, New),
            (ReadoutWatched, Cycled, PartlyOld, New),
            (ReadoutWatched, Unusable, SameFlat, New),
            (Watched, Unusable, Unknown, New),
            (Shortened, Advanced, Changed, New),
        ],
    );
}

#[test]
fn only_positive_evidence_gives_a_frame_up() {
    check(
        false,
        &[
            (StoppedEarly, Unusable, Changed, Old),
            (ReadoutWatched, Cycled, SameNoise, Old),
            (Watched, Unusable, SameNoise, Old),
            (Watched, Held, SameFlat, Old),
            (Watched, Held, SamePattern, Old),
            (Watched, Missed, Unknown, Old),
            (Watched, Missed, Changed, Old),
            (ReadoutCutShort, Advanced, Changed, Old),
            (Disarmed, Unusable, Unknown, Old),
            (Unwatched, Unusable, PartlyOld, Old),
            (Unseen(PollCoverage::None), Unusable, PartlyOld, NeverBegan),
            (Unseen(PollCoverage::None), Unusable, Blanked, NeverBegan),
            (Unseen(PollCoverage::Full), Unusable, SameFlat, NeverBegan),
            (Unseen(PollCoverage::Early), Unusable, Unknown, NeverBegan),
            (Unseen(PollCoverage::None), Missed, Unknown, NeverBegan),
            (Unseen(PollCoverage::None), Unusable, SameNoise, NeverBegan),
        ],
    );
}

#[test]
fn a_frame_with_no_evidence_either_way_is_kept() {
    check(
        false,
        &[
            (Watched, Unusable, SameFlat, Unsure),
            (Watched, Unusable, SamePattern, Unsure),
            (Unwatched, Unusable, Unknown, Unsure),
            (Watched, Unusable, Blanked, Unsure),
            (Disarmed, Unusable, SameFlat, Unsure),
            (Unseen(PollCoverage::None), Unusable, Unknown, Unsure),
            (Unseen(PollCoverage::Early), Unusable, SameFlat, Unsure),
        ],
    );
}

#[test]
fn frames_that_have_differed_do_not_repeat_unless_they_are_flat() {
    check(
        true,
        &[
            (ReadoutWatched, Advanced, SameNoise, Old),
            (ReadoutWatched, Cycled, PartlyOld, Old),
            (ReadoutWatched, Unusable, SamePattern, Old),
            (ReadoutWatched, Advanced, SamePattern, New),
            (Watched, Unusable, SameFlat, Unsure),
        ],
    );
}
