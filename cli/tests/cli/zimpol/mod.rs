mod acquire;
mod failures;
mod irsol;
mod recorded;
mod running;
mod settings;

use crate::support::Sim;

/// A camera with quick frames of 21 x 33 pixels that count up.
pub fn small_camera(options: &str) -> Sim {
    let sim = Sim::start("zimpol", &format!("--listen 0 --pattern count {options}"));
    sim.run("set img_h=21 img_w=33 it=10ms").ok();
    sim
}

/// The pixels of that camera's frame `ifn`.
pub fn counted(ifn: u16) -> Vec<u16> {
    (ifn..ifn + 21 * 33).collect()
}
