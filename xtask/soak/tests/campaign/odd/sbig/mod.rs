//! Odd ST-6s, with every kind of pixels on every kind of timing.

mod camera;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

use camcore::imaging::{Frame, Request};
use fastrand::Rng;
use sbig_st::{Client, Options};

use self::camera::{Camera, Peak, Pixels, Timing};
use super::{seeds, take_series};

const FRAMES: u32 = 5;

/// Noise of a few counts, which is fresh in every frame.
fn noise(frame: u32, x: u16, y: u16) -> u16 {
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one((frame, x, y));
    1000 + (hash % 16) as u16
}

/// Each has a name, and says whether every frame must be free of `UNSURE`.
const PIXELS: &[(&str, bool, Pixels)] = &[
    ("noise", true, noise),
    ("a clipped star", true, |n, x, y| if (x, y) == (0, 0) { 16383 } else { noise(n, x, y) }),
    ("a saturated star", true, |n, x, y| if (x, y) == (0, 0) { 65535 } else { noise(n, x, y) }),
    ("noise of one count", false, |n, x, y| 1000 + noise(n, x, y) % 2),
    ("rare noise", false, |n, x, y| 1000 + u16::from(noise(n, x, y) == 1000)),
    ("a saturated last row", false, |n, x, y| if y >= 11 { 65535 } else { noise(n, x, y) }),
    ("dead last columns", false, |n, x, y| if x >= 8 { 0 } else { noise(n, x, y) }),
    ("saturation", false, |_, _, _| 65535),
    ("one level", false, |_, _, _| 1000),
    ("black", false, |_, _, _| 0),
    ("a dawn", false, |n, x, y| if n > 2 { 65535 } else { 20_000 * n as u16 + noise(n, x, y) }),
    ("a dusk", false, |n, x, y| if n < 3 { 65535 } else { noise(n, x, y) }),
    ("a fixed gradient", false, |_, x, y| 1000 + 3 * x + 7 * y),
    ("a rising gradient", true, |n, x, y| 1000 + 3 * x + 7 * y + 10 * n as u16),
    ("a checkerboard", false, |_, x, y| 1000 + 30_000 * ((x + y) % 2)),
    ("a frame number alone", false, |n, x, y| if (x, y) == (0, 0) { n as u16 } else { 500 }),
];

const USUAL: Timing = Timing {
    lag: 0.0,
    preparing: 0.02,
    clock: 1.0,
    readout: |_| 0.5,
    share_read: Some(|share| share),
};

const TIMINGS: &[(&str, Timing)] = &[
    ("usual", USUAL),
    ("an instant readout", Timing { readout: |_| 0.001, ..USUAL }),
    ("one slow readout", Timing { readout: |n| if n == 1 { 2.0 } else { 0.2 }, ..USUAL }),
    ("slow and quick in turn", Timing { readout: |n| [0.1, 3.0][n as usize % 2], ..USUAL }),
    ("ever slower readouts", Timing { readout: |n| 0.4 * f64::from(n), ..USUAL }),
    ("a readout of 40 s", Timing { readout: |_| 40.0, ..USUAL }),
    ("no row in the status", Timing { share_read: None, ..USUAL }),
    ("rows that slow down", Timing { readout: |_| 3.0, share_read: Some(f64::sqrt), ..USUAL }),
    (
        "rows that speed up",
        Timing { readout: |_| 3.0, share_read: Some(|share| share / 3.0), ..USUAL },
    ),
    ("a slow shutter", Timing { preparing: 1.5, ..USUAL }),
    ("a late status", Timing { lag: 0.03, ..USUAL }),
    ("a fast clock", Timing { clock: 0.999, ..USUAL }),
    ("a slow clock", Timing { clock: 1.01, ..USUAL }),
];

/// A strip, a narrow frame, a column, a row and one pixel.
const SUBFRAMES: [&str; 5] = ["0,0,48,12", "0,0,5,12", "0,0,1,12", "0,0,48,1", "0,0,1,1"];

#[tokio::test(start_paused = true)]
async fn sbig_odd() {
    let mut runs = 0;
    for seed in seeds() {
        let mut random = Rng::with_seed(seed);
        for &(pixels_name, is_sure, pixels) in PIXELS {
            for &(timing_name, timing) in TIMINGS {
                // A readout that is far quicker than its rows promise, and does not change the last
                // pixels, cannot be told from one that was cut short.
                if timing_name == "rows that speed up" && !is_sure {
                    continue;
                }
                let peak = random.choice([Peak::First, Peak::Last, Peak::NotKept]).unwrap();
                let mut request = Request::new(random.choice([0.05, 0.3, 1.0, 8.0]).unwrap());
                let is_strip = timing_name == "rows that speed up";
                let subframe =
                    if is_strip { SUBFRAMES[0] } else { random.choice(SUBFRAMES).unwrap() };
                request.subframe = Some(subframe.parse().unwrap());
                request.count = FRAMES;
                let mut options = Options::default();
                options.overlaps = random.bool();

                let name = format!("{pixels_name}, {timing_name}, {peak:?}, {request:?}");
                let camera = Camera::new(pixels, timing, peak);
                let unsure = run(&name, &camera, &request, &options, seed).await;
                if is_sure && subframe == SUBFRAMES[0] {
                    assert!(!unsure.contains(&true), "{name}, seed {seed}: {unsure:?}");
                }
                runs += 1;
            }
        }
    }
    println!("sbig_odd: {runs} series, each with every frame taken once");
}

/// Returns which frames are marked as unsure.
async fn run(
    name: &str,
    camera: &Camera,
    request: &Request,
    options: &Options,
    seed: u64,
) -> Vec<bool> {
    let timeout = Duration::from_secs(2);
    let mut client = Client::new(camera.connect(), timeout).await.unwrap();
    let taken = take_series(name, &mut client, request, options, seed).await;
    assert_eq!(camera.exposures(), FRAMES, "{name}, seed {seed}: {:?}", taken.warnings);
    for (frame, number) in taken.frames.iter().zip(1..) {
        assert!(has_pixels(frame, number, camera.pixels), "{name}, seed {seed}, frame {number}");
    }
    taken.unsure()
}

fn has_pixels(frame: &Frame, number: u32, pixels: Pixels) -> bool {
    let image = frame.image.as_ref().unwrap();
    let (width, height) = (image.width() as u16, image.height() as u16);
    image.pixels().eq((0..height).flat_map(|y| (0..width).map(move |x| pixels(number, x, y))))
}

#[tokio::test(start_paused = true)]
async fn sbig_odd_featureless_frames_are_marked() {
    let camera = Camera::new(|_, _, _| 65535, USUAL, Peak::First);
    let mut request = Request::new(1.0);
    request.subframe = Some(SUBFRAMES[0].parse().unwrap());
    request.count = FRAMES;
    let unsure = run("saturation", &camera, &request, &Options::default(), 0).await;
    // The first differs from the blank buffer.
    assert_eq!(unsure, [false, true, true, true, true]);
}
