//! Cameras that are healthy, but odd in their pixels, their timing or their counters.
//!
//! Nothing goes wrong here, except that the host may pause. So the only pass is every frame, each
//! taken once.

mod sbig;
mod si;
mod zimpol;

use std::ops::Range;
use std::time::Duration;

use camcore::imaging::{Frame, Imager, Request, Series, Step};
use fastrand::Rng;
use tokio::time::{Instant, sleep};

use crate::runner::setting;

const HANG: Duration = Duration::from_secs(3600);
/// The seeds for each odd camera in `cargo test`.
const QUICK_SLICE: u64 = 3;

/// The runs to give each odd camera. With seed 0 the host never pauses.
fn seeds() -> Range<u64> {
    let first = setting("SOAK_SEED").unwrap_or(0);
    first..first + setting("SOAK_FAULTS").map_or(QUICK_SLICE, |faults| faults.div_ceil(200))
}

/// What a series brought.
struct Taken {
    frames: Vec<Frame>,
    warnings: Vec<String>,
}

impl Taken {
    /// Which frames are marked as unsure. Any that are must come with a warning.
    #[track_caller]
    fn unsure(&self) -> Vec<bool> {
        let marks: Vec<_> =
            self.frames.iter().map(|it| it.header.get("UNSURE").is_some()).collect();
        let has_warned = self.warnings.iter().any(|warning| warning.contains("UNSURE"));
        assert_eq!(has_warned, marks.contains(&true), "{:?}", self.warnings);
        marks
    }
}

/// Takes a whole series, with pauses of the host that follow from `seed`. `name` is for a failure.
async fn take_series<C: Imager>(
    name: &str,
    client: &mut C,
    request: &Request,
    options: &C::Options,
    seed: u64,
) -> Taken {
    let mut random = Rng::with_seed(seed);
    let mut taken = Taken { frames: Vec::new(), warnings: Vec::new() };
    let mut series = Series::begin(client, request, options).await.unwrap();
    let began = Instant::now();
    let mut next_pause = began + Duration::from_millis(random.u64(..2000));
    loop {
        match series.step(client).await {
            Ok(Step::Frame(frame)) => taken.frames.push(*frame),
            Ok(Step::Warning(warning)) => taken.warnings.push(warning),
            Ok(Step::Done) => break,
            Ok(_) => {}
            Err(error) => panic!("{name}, seed {seed}, frame {}: {error}", taken.frames.len() + 1),
        }
        assert!(began.elapsed() < HANG, "{name}, seed {seed}: the series hung");
        if seed > 0 && next_pause <= Instant::now() {
            sleep(Duration::from_millis(random.u64(300..8000))).await;
            next_pause = Instant::now() + Duration::from_millis(random.u64(..3000));
        }
    }
    client.end_series().await.unwrap();
    assert_eq!(taken.frames.len(), request.count as usize, "{name}, seed {seed}");
    taken
}
