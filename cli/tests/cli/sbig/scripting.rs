//! The verbs that all cameras share.

use super::camera;

#[test]
fn dump_change_restore_diff() {
    let changes = [
        ("st6", "shutter=open setpoint=-7.77 p_gain=5 regulation=false"),
        ("st5", "setpoint=-7.77 i_gain=5 sample_time=200ms"),
        ("st4x", "drive=7"),
    ];
    for (model, change) in changes {
        let sim = camera(&format!("--model {model}"));
        std::fs::write(sim.folder().join("dump"), sim.run("dump").ok()).unwrap();
        sim.run(&format!("set {change}")).ok();
        sim.run("restore dump -q").ok();
        assert!(!sim.run("diff dump").differences().contains("shutter"));
        sim.run("restore dump --cooling").ok();
        assert_eq!(sim.run("diff dump").ok(), "");
    }
}

#[test]
fn a_cooler_without_regulation_gets_its_drive_back() {
    let sim = camera("");
    for (cool, drive) in [("cool off", "0\n"), ("cool --drive 1234", "1234\n")] {
        sim.run(cool).ok();
        std::fs::write(sim.folder().join("dump"), sim.run("dump").ok()).unwrap();
        sim.run("cool -30C").ok();
        sim.run("restore dump --cooling").ok();
        assert_eq!(sim.run("get drive").ok(), drive);
        assert_eq!(sim.run("diff dump").ok(), "");
    }
    sim.run("cool -30").ok();
    assert!(!sim.run("dump").ok().contains("drive"));
    sim.run("set regulation=false").warns("the drive is still 3723");
}

#[test]
fn watch_wait_and_check() {
    let sim = camera("");
    let rows = sim.run("watch --count 2 --every 10ms --csv").ok();
    assert!(rows.contains(",temperature,setpoint,drive,brownout") && rows.lines().count() == 3);
    sim.run("wait temperature>19 state=idle brownout=false --for 10").ok();
    sim.run("expose -t 0.01 --frame 0,121,375,1").ok();
    let findings = sim.run("check --json");
    assert_eq!(findings.stdout.matches("\"held\":true").count().min(5), 5, "{findings:?}");
}
