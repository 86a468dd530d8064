//! With apertus's daemon as it is.

use crate::support::{Sim, testdata};

#[test]
fn set_restore_and_reset_change_nothing_unless_they_can_succeed() {
    let sim = Sim::start("axiom", "--fault deployed");
    assert_eq!(sim.run("set digital_gain=3").ok(), "digital_gain=3\n");
    let before = sim.run("registers -q").ok();
    let restore = format!("restore '{}'", testdata("axiom/dump-format-1.toml").display());
    for line in ["set Number_lines_tot=2160", "set exposure=5ms", &restore, "general reset"] {
        let ended = sim.run(line).fails(5, "Nothing was changed").fails(5, "camctl axiom daemon");
        assert_eq!(ended.stdout, "");
    }
    assert_eq!(sim.run("registers -q").ok(), before);
}

#[test]
fn what_spends_many_requests_is_warned_of_first() {
    // The first read is never answered, so only a warning that comes before it is seen.
    let stalling = Sim::start("axiom", "--fault deployed,stall@2");
    stalling.spawn("registers --timeout 1h").wait_for("warning: this takes some 128 requests");
    let sim = Sim::start("axiom", "--fault deployed");
    sim.run("dump --json").warns(r#"{"warning":"this takes"#);
    sim.run("watch --every 1ms --count 60").warns("falls silent");
    sim.run("info").ok();
}
