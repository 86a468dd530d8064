use super::*;

const TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy)]
enum Input {
    Telemetry,
    Busy,
    BlockBytes,
    Frame(f64),
    Pause(f64),
    Abort(Awaited),
}

/// An exposure, a grace, inputs with their times, and when the wait ends for good. All are seconds.
type Case<'a> = (f64, f64, &'a [(f64, Input)], f64);

fn end_of_wait(exposure: f64, grace: f64, inputs: &[(f64, Input)]) -> f64 {
    let start = Instant::now();
    let mut schedule = Schedule::new(start, exposure, TIMEOUT, deadline::seconds(grace));
    let mut is_inside_block = false;
    let mut inputs = inputs.iter().peekable();
    loop {
        let due = schedule.deadline(is_inside_block);
        let Some(&(at, input)) = inputs.next_if(|(at, _)| start + deadline::seconds(*at) <= due)
        else {
            if schedule.expire(due, None, false) == Expiry::Final {
                return (due - start).as_secs_f64();
            }
            continue;
        };
        let now = start + deadline::seconds(at);
        is_inside_block = matches!(input, Input::BlockBytes);
        schedule.note_bytes(now);
        match input {
            Input::Telemetry => {}
            Input::Busy => schedule.restart(now),
            Input::BlockBytes => schedule.note_block_bytes(now),
            Input::Frame(exposure) => schedule.note_frame(now, exposure),
            Input::Pause(length) => schedule.note_pause(now, deadline::seconds(length)),
            Input::Abort(awaited) => schedule.advance_abort(now, awaited),
        }
    }
}

#[test]
fn each_wait_ends_at_its_deadline() {
    use Awaited::{AbortAnswer, EndAfterAbort, LateImage};
    use Input::{Abort, BlockBytes, Busy, Frame, Pause, Telemetry};
    let cases: &[Case<'_>] = &[
        // A frame gets its exposure and the timeout, or 2 % more if it is a long one.
        (1.0, 0.0, &[], 3.0),
        (100.0, 0.0, &[], 102.0),
        (1000.0, 0.0, &[], 1020.0),
        (1.0, 0.0, &[(1.0, Telemetry), (2.0, Telemetry)], 3.0),
        (1.0, 0.0, &[(2.0, Busy)], 5.0),
        (1.0, 0.0, &[(2.0, BlockBytes), (4.5, BlockBytes)], 7.5),
        (1.0, 0.0, &[(2.0, Frame(5.0)), (3.0, Frame(1.0))], 10.0),
        (1.0, 0.0, &[(2.5, Pause(2.0))], 5.0),
        // Only a silent link gets the grace, and it ends when the link is back.
        (1.0, 60.0, &[], 63.0),
        (1.0, 60.0, &[(2.0, Telemetry)], 3.0),
        (1.0, 60.0, &[(30.0, Telemetry), (32.0, Telemetry)], 33.0),
        // An abort gets no grace, and frames do not prolong it.
        (9.0, 60.0, &[(1.0, Abort(AbortAnswer)), (2.0, Frame(9.0))], 3.0),
        (9.0, 0.0, &[(1.0, Abort(EndAfterAbort))], 3.0),
        (0.5, 0.0, &[(1.0, Abort(EndAfterAbort))], 2.0),
        (9.0, 0.0, &[(1.0, Abort(LateImage)), (1.125, Abort(EndAfterAbort))], 1.25),
    ];
    for &(exposure, grace, inputs, expected) in cases {
        assert_eq!(end_of_wait(exposure, grace, inputs), expected, "{exposure} s, {inputs:?}");
    }
}

#[test]
fn a_paused_host_gets_a_limited_number_of_second_chances() {
    let now = Instant::now();
    let mut schedule = Schedule::new(now, 1.0, TIMEOUT, Duration::ZERO);
    let later = now + Duration::from_secs(10);
    for _ in 0..MOST_EXTENSIONS {
        assert_eq!(schedule.expire(now, Some(later), false), Expiry::SecondChance);
        assert_eq!(schedule.deadline(false), later);
    }
    assert_eq!(schedule.expire(now, Some(later), false), Expiry::Final);
}

#[test]
fn a_silence_that_the_camera_explained_gets_no_grace() {
    let now = Instant::now();
    let mut schedule = Schedule::new(now, 1.0, TIMEOUT, Duration::from_secs(60));
    assert_eq!(schedule.expire(schedule.deadline(false), None, true), Expiry::Final);
}

#[test]
fn absurd_times_do_not_overflow() {
    let now = Instant::now();
    let schedule = Schedule::new(now, f64::INFINITY, Duration::MAX, Duration::MAX);
    assert_eq!(schedule.deadline(true), now + LONGEST_WAIT);
}
