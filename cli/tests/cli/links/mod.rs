//! The serial cameras behind terminal servers and frame grabbers.

#[cfg(target_os = "linux")]
mod grabbers;
mod servers;

use crate::support::{Fits, Sim};

/// An ST-6 with a quick readout, whose frames show the test pattern.
fn st6(options: &str) -> Sim {
    Sim::start("sbig", &format!("--no-delay --pattern test {options}"))
}

/// Takes a small frame that has 0xFF among its bytes, and returns the run's trace.
#[track_caller]
fn take_exact_frame(sim: &Sim) -> String {
    let name = sim.run("expose -t 0.01 --frame 0,0,255,8 --trace trace").ok();
    assert_eq!(
        Fits::read(sim.folder().join(name.trim_end())).pixels,
        crate::sbig::pattern(0, 0, 255, 8)
    );
    sim.trace()
}
