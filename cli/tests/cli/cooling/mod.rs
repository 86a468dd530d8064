//! Cooling that is left alone. The supervisor's rules are tested in `camcore`.

mod alarms;
mod losses;
mod ramps;
mod servers;

use crate::support::Sim;

/// Each imaging camera, with a sensor that follows its set point at once.
fn cameras() -> [Sim; 3] {
    [("sbig", "--no-delay"), ("si", "--http"), ("zimpol", "--listen 0")]
        .map(|(camera, options)| Sim::start(camera, &format!("{options} --ramp 1e6")))
}

fn set_point(sim: &Sim) -> f64 {
    sim.run("get setpoint").ok().trim().parse().unwrap()
}

/// An SI whose files list no temperature of a sensor.
fn si_without_thermometer() -> Sim {
    let folder = tempfile::tempdir().unwrap();
    let own =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/si-xcp/src/sim/files");
    for file in crate::support::files(own) {
        let text = std::fs::read_to_string(&file).unwrap().replace("CCD 0 CCD Temp.", "Lid Temp.");
        std::fs::write(folder.path().join(file.file_name().unwrap()), text).unwrap();
    }
    Sim::start("si", &format!("--http --files {}", folder.path().display()))
}
