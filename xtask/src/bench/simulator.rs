//! How long a simulator takes to draw a frame.

use anyhow::Result;

use super::report::{Samples, Target, row};
use super::{Bench, time};

const FRAMES: u16 = 50;

/// The time includes the frames' transfer and the client's start, so it is an upper bound.
pub fn zimpol_frame(bench: &Bench) -> Result<()> {
    for scene in ["sun", "stars"] {
        let server = format!("zimpol sim --listen 0 --no-delay --scene {scene}");
        let (_server, address) = bench.serve(&server)?;
        let series = format!("zimpol gis --isl {FRAMES} --it 0.1 -d {address}");
        let millis_a_frame = |_| {
            let folder = tempfile::tempdir_in(&bench.memory)?;
            Ok(time(bench.camctl(&series).current_dir(&folder))? * 1e3 / f64::from(FRAMES))
        };
        let rounds = (0..bench.rounds).map(millis_a_frame).collect::<Result<_>>()?;
        let work = format!("a full frame of the simulated ZIMPOL's scene `{scene}`");
        row(&work, "", &Samples(rounds), "ms", Target::AtMost(30.0));
    }
    Ok(())
}
