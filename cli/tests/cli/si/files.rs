//! `files`, `fetch`, `show` and `sim --files`.

use serde_json::json;

use crate::support::{Sim, run};

#[test]
fn fetched_files_can_be_shown_and_served() {
    let sim = Sim::start("si", "");
    for file in sim.run("files --json").json().as_array().unwrap() {
        let name = file["name"].as_str().unwrap();
        let path = sim.folder().join(name);
        std::fs::write(&path, sim.run(&format!("fetch {}", name.to_uppercase())).ok()).unwrap();
        assert!(run(&format!("si show '{}'", path.display())).ok().lines().count() > 1, "{name}");
    }
    sim.run("fetch setpu.xml").fails(2, "did you mean \"setup.xml\"");
    let copy = Sim::start("si", &format!("--http --files '{}'", sim.folder().display()));
    assert_eq!(copy.run("list").ok(), sim.run("list").ok());
}

#[test]
fn show_keeps_what_it_does_not_know_and_prints_it_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.xml");
    let show = |bytes: &[u8], options| {
        std::fs::write(&path, bytes).unwrap();
        run(&format!("si show '{}' {options}", path.display()))
    };
    let file = b"<si_data><status><item><display>Dew \xb0\x9b</display><value>5</value>\
        <unit_type>42</unit_type><alarm>9</alarm></item></status></si_data>";
    assert!(show(file, "").ok().ends_with("Dew °\\u{9b}  5      unit type 42  alarm=9\n"));
    let item = show(file, "--json").json()["items"][0].take();
    assert_eq!(
        (&item["value"], &item["extra"]),
        (&json!(5), &json!([{"tag": "alarm", "text": "9"}]))
    );
    show(&file[..60], "").fails(2, "not well-formed");
}

#[test]
fn a_refused_file_is_named_and_missing_limits_need_force() {
    let sim = Sim::start("si", "--http");
    for name in ["files.xml", "command.xml", "control.xml", "setup.xml", "status.xml"] {
        std::fs::write(sim.folder().join(name), sim.run(&format!("fetch {name}")).ok()).unwrap();
    }
    let partial = Sim::start("si", &format!("--http --files '{}'", sim.folder().display()));
    let dump = partial.run("dump");
    assert_eq!(dump.code, Some(0));
    assert!(dump.stderr.contains("lists factory.xml but does not serve it"), "{dump:?}");
    assert!(dump.stdout.contains("Exposure Time"));
    partial.run("cool -80").fails(2, "safety limits are unknown");
    assert_eq!(partial.run("cool -80 --force").code, Some(0));
}
