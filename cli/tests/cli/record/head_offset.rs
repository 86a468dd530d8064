//! An ST-6's head offset, from one run to the next.

use super::{SHORT, STARTED, saved, sbig};
use crate::support::Sim;

/// How many readings of the black level a run takes, and what it prints.
fn readings(sim: &Sim, line: &str) -> (usize, String) {
    let ended = sim.run(&format!("{line} -v"));
    (ended.stderr.matches("> read_blank_video").count(), ended.ok_with_log())
}

#[test]
fn it_is_searched_for_once_and_then_checked_with_one_reading() {
    let mut sim = sbig("--listen 0 --head-offset 170");
    for line in ["info", "dump", "watch --count 1", "get shutter"] {
        assert_eq!(readings(&sim, line).0, 0, "{line}");
    }
    assert_eq!(readings(&sim, "get head_offset"), (6, "170\n".into()));
    assert_eq!(readings(&sim, "get head_offset"), (0, "170\n".into()));
    assert_eq!(readings(&sim, &format!("{SHORT} --count 2")).0, 1);
    assert_eq!(readings(&sim, &format!("{SHORT} --head-offset 171")).0, 0);
    assert_eq!(sim.run("get head_offset").ok(), "170\n");

    sim.restart(&format!(
        "--listen {} --no-delay --head-offset 169",
        sim.address.replace("tcp://", "")
    ));
    assert_eq!(saved(&sim, &sim.run(SHORT)).get("HEADOFFS"), Some("169"));
    assert_eq!(sim.run("get head_offset").ok(), "169\n");
}

#[test]
fn it_is_not_searched_for_during_an_exposure_or_on_another_model() {
    let sim = sbig("");
    sim.spawn("expose -t 600 --head-offset 171 -v").wait_for(STARTED);
    let ended = sim.run("get head_offset -v").fails(5, "busy");
    assert!(!ended.stderr.contains("read_blank_video"));
    sim.run("set head_offset=3").fails(2, "read-only");
    sbig("--model st5").run("get head_offset").fails(2, "has no head_offset");
}
