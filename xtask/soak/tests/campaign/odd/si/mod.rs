//! Odd SI cameras, over HTTP.

mod camera;
mod kinds;

use std::time::Duration;

use camcore::imaging::Request;
use si_xcp::Options;

use self::camera::{Camera, Oddities};
use self::kinds::{Counter, Pixels, Timing};
use super::{seeds, take_series};

const FRAMES: u32 = 4;

/// Takes a series on a camera that was just switched on, or that holds a frame. Returns which of
/// its frames are marked as unsure.
async fn take(oddities: Oddities, seed: u64) -> Vec<bool> {
    let Oddities { pixels, counter, timing, earlier_frames } = oddities;
    let name = format!("{oddities:?}");
    let camera = Camera::new(oddities);
    let mut request = Request::new(timing.exposure as f64 / 1e3);
    request.count = FRAMES;
    let mut options = Options::default();
    options.is_triggered = timing.trigger_after.is_some();
    options.trigger_limit = Duration::from_secs(60);

    let taken = take_series(&name, &mut camera.client(), &request, &options, seed).await;
    assert_eq!(camera.acquires(), earlier_frames + FRAMES, "{name}, seed {seed}");
    for (frame, number) in taken.frames.iter().zip(earlier_frames + 1..) {
        let image = frame.image.as_ref().unwrap();
        assert!(
            image.pixels().eq(pixels.of_frame(number)),
            "{name}, seed {seed}: frame {number} is wrong"
        );
    }
    let unsure = taken.unsure();
    let expected_warnings = usize::from(unsure.contains(&true));
    // A fast clock may pass for an exposure that ended early, which is only worth a warning.
    let warnings = taken.warnings.iter().filter(|it| !it.contains("ended the exposure before"));
    assert_eq!(warnings.count(), expected_warnings, "{name}, seed {seed}: {:?}", taken.warnings);
    assert!(
        !counter.always_advances() || !unsure.contains(&true),
        "{name}, seed {seed}: {unsure:?}"
    );
    assert!(
        !pixels.always_differ() || !unsure[1..].contains(&true),
        "{name}, seed {seed}: {unsure:?}"
    );
    unsure
}

/// Runs every combination with every seed.
async fn take_all(all_pixels: &[Pixels], counters: &[Counter], timings: &[Timing]) {
    for &pixels in all_pixels {
        for &counter in counters {
            for &timing in timings {
                for seed in seeds() {
                    // A first frame that changes no report at all cannot be told from an abort, or
                    // from an `ACQUIRE` that was ignored.
                    let is_too_quick = timing.trigger_after.is_none() && timing.exposure <= 10;
                    let is_ambiguous = (is_too_quick && !counter.always_advances())
                        || (counter == Counter::Stuck(1) && timing.trigger_after.is_some());
                    let earlier_frames = u32::from(seed % 2 == 1 && !is_ambiguous);
                    take(Oddities { pixels, counter, timing, earlier_frames }, seed).await;
                }
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn si_with_any_pixels_and_any_counter() {
    take_all(&Pixels::ALL, &Counter::ALL, &[Timing::USUAL]).await;
}

#[tokio::test(start_paused = true)]
async fn si_with_any_timing_and_any_counter() {
    take_all(&[Pixels::Noisy, Pixels::Saturated], &Counter::ALL, &Timing::UNTRIGGERED).await;
}

#[tokio::test(start_paused = true)]
async fn si_with_any_trigger_and_any_counter() {
    take_all(&[Pixels::Noisy, Pixels::Gradient], &Counter::ALL, &Timing::TRIGGERED).await;
}

/// Such a counter is trusted until a watched readout has shown that it is stuck.
#[tokio::test(start_paused = true)]
async fn si_with_a_counter_that_is_stuck_at_a_high_value() {
    for pixels in Pixels::ALL {
        let timing = Timing { readouts: &[1500, 60, 0, 60], ..Timing::SLOW_READOUT };
        take(Oddities { pixels, counter: Counter::Stuck(7), timing, earlier_frames: 1 }, 0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn si_frames_are_unsure_only_where_nothing_shows_them() {
    let cases = [
        (Pixels::Flat, Counter::Absent, Timing::USUAL, [false, true, true, true]),
        (Pixels::Flat, Counter::Absent, Timing::SLOW_READOUT, [false; 4]),
        (Pixels::Flat, Counter::Restarting, Timing::USUAL, [false; 4]),
        (Pixels::Noisy, Counter::Absent, Timing::USUAL, [false; 4]),
        (Pixels::Noisy, Counter::Restarting, Timing::TRIGGERED[1], [true, false, false, false]),
    ];
    for (pixels, counter, timing, expected) in cases {
        let oddities = Oddities { pixels, counter, timing, earlier_frames: 1 };
        assert_eq!(take(oddities, 0).await, expected, "{oddities:?}");
    }
}
