mod control;
mod failures;
mod images;
mod overlap;
mod scripting;

use crate::support::{Fits, Sim};

/// A camera with a quick readout, whose frames show the test pattern.
pub fn camera(options: &str) -> Sim {
    Sim::start("sbig", &format!("--no-delay --pattern test {options}"))
}

/// That pattern, by its documented formula.
pub fn pattern(x: u16, y: u16, width: u16, height: u16) -> Vec<u16> {
    let pixel = |x, y| 1000 + 3 * x + 7 * y + if (x + 5 * y) % 97 == 0 { 40001 } else { 0 };
    (y..y + height).flat_map(|y| (x..x + width).map(move |x| pixel(x, y))).collect()
}

/// Runs a verb that writes one FITS file.
#[track_caller]
fn image(sim: &Sim, line: &str) -> Fits {
    Fits::read(sim.folder().join(sim.run(line).ok().trim_end()))
}
