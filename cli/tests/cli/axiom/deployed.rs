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

#[test]
fn a_write_that_gets_no_reply_is_named_as_uncertain() {
    let dump = "format = 1\ncamera = \"axiom\"\n[settings]\nreg2 = 1\nreg3 = 1\nreg4 = 1\n";
    // The request that writes reg3. `restore` has read the three registers once more before it.
    for (line, request) in [("set reg2=1 reg3=1 reg4=1", 7), ("restore dump", 10)] {
        let sim = Sim::start("axiom", &format!("--fault deployed,stall@{request}"));
        std::fs::write(sim.folder().join("dump"), dump).unwrap();
        let report = "; uncertain, may have been set: reg3; not sent: reg4; already set: reg2";
        assert_eq!(sim.run(line).fails(4, report).stdout, "reg2=1\n");
        assert_eq!(sim.run("get reg3 reg4").ok(), "reg3=1\nreg4=0\n");
    }
}
