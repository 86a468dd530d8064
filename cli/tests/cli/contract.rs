//! What holds for every camera, tried on ZIMPOL.

use serde_json::json;

use crate::support::{SIGTERM, Signal, camctl, has_camera, run, spawn};
use crate::zimpol::small_camera;

#[test]
fn the_address_is_the_option_else_the_variable() {
    let sim = small_camera("");
    let with =
        |variable: &str, line: &str| spawn(camctl(line).env("CAMCTL_ZIMPOL", variable)).wait();
    assert_eq!(with(&sim.address, "zimpol get Name").ok(), "sim1\n");
    assert_eq!(with("bad:", &format!("zimpol get Name --device {}", sim.address)).ok(), "sim1\n");
    assert_eq!(with("bad:", "--sim zimpol get Name").ok(), "sim1\n");
    with("bad:", "zimpol get Name").fails(2, "bad address");
    sim.run("get Name --sim").fails(2, "exclude each other");
}

#[test]
fn numbers_may_be_negative_and_times_may_have_units() {
    assert_eq!(run("zimpol --timeout 1500ms cool -15 --sim").ok(), "tr=-15\n");
    run("zimpol cool -15,5 --sim").fails(2, "comma");
    run("zimpol gi --it 0,5 --sim").fails(2, "comma");
    run("zimpol gi --it -1 --sim").fails(2, "negative");
    run("zimpol info --timeout 0 --sim").fails(2, "longer than zero");
}

#[test]
fn json_covers_results_and_errors() {
    assert_eq!(run("zimpol get it Name --sim --json").json(), json!({"it": 0.1, "Name": "sim1"}));
    assert_eq!(run("zimpol raw it? --sim --json").json(), json!({"reply": ["it=0.1"]}));
    assert_eq!(run("zimpol set it=1 it=2 --sim --json").ok(), "{\"it\":2.0}\n");
    assert_eq!(run("zimpol abort --sim --json").json(), json!({}));
    for (line, exit, kind, named) in [
        ("raw zap", 5, "refused", "zap"),
        ("set isl=0", 2, "usage", "isl"),
        ("zap", 2, "usage", "zap"),
    ] {
        let stderr = run(&format!("zimpol --sim --json {line}")).fails(exit, named).stderr;
        let report: serde_json::Value = serde_json::from_str(&stderr).unwrap();
        assert_eq!(
            (&report["error"]["exit"], &report["error"]["kind"]),
            (&json!(exit), &json!(kind))
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn a_full_stdout_is_exit_7() {
    let sim = small_camera("");
    let mut command = std::process::Command::new("/bin/sh");
    command.args([
        "-c",
        "ulimit -f 0; exec \"$0\" zimpol list > out",
        env!("CARGO_BIN_EXE_camctl"),
    ]);
    spawn(command.current_dir(sim.folder())).wait().fails(7, "cannot write to stdout");
}

#[test]
fn a_simulator_holds_its_port_until_stopped() {
    let sim = small_camera("");
    run(&format!("zimpol sim --listen {}", sim.address)).fails(3, "cannot listen");
    sim.server.signal(Signal::TERM);
    sim.server.wait().fails(143, SIGTERM);
}

#[test]
fn completions_and_man_pages_know_the_verbs() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(run(&format!("completions {shell}")).ok().contains("allow-odd"));
    }
    let folder = tempfile::tempdir().unwrap();
    spawn(camctl("man man1").current_dir(&folder)).wait().ok();
    let page = std::fs::read_to_string(folder.path().join("man1/camctl-zimpol-gis.1")).unwrap();
    assert!(page.contains("Take a series of images"));
    assert_eq!(run("--version").ok(), concat!("camctl ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn a_common_mistake_is_told_its_cause() {
    let cases = [
        ("jai info -d camera.example:4001", 3, "tcp://host:port"),
        ("si info -d north", 3, "http://host"),
        ("si info -d https://camera.example", 2, "http://host"),
        ("si info -d http://camera.example:80/index.html", 2, "form host:port"),
        ("si get CCD 0 CCD Temp. --sim", 2, "quote"),
        ("si get 'CCD Temp' --sim", 2, "did you mean \"CCD 0 CCD Temp.\"?"),
        ("jai expose -t 1 --count 2", 2, "gives camctl no images"),
        ("axiom expose", 2, "gives camctl no images"),
        ("jai set LR=10km --sim", 2, "20.4us"),
        ("zimpol cool off --sim", 2, "warm --wait"),
        ("zimpol cool 258 --sim", 0, "kelvin"),
        ("zimpol cool -15°C --wait --for 0 --sim", 4, "--for"),
        ("sbig cool -15C --wait --for 0 --sim", 4, "--for"),
        ("si cool -80C --wait --for 0 --sim", 4, "--for"),
        ("sbig buffer centroid --sim", 0, "mean nothing"),
    ];
    for (line, code, words) in cases.into_iter().filter(|(line, ..)| has_camera(line)) {
        run(line).fails(code, words);
    }
}
