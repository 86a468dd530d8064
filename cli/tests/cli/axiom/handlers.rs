//! With a daemon that has parameters of its own.

use std::path::Path;
use std::sync::{Arc, Mutex};

use axiom_daemon_proto::daemon::{Config, Daemon, Handler, Listener};
use serde_json::json;

use super::daemon::start;

fn stored(module: &str, name: &str, first: &str) -> Handler {
    let value = Arc::new(Mutex::new(first.to_owned()));
    let shown = value.clone();
    Handler::new(module, name, move |_, _| Ok(shown.lock().unwrap().clone())).setter(
        move |_, request| {
            if request.value1 == "13" {
                return Err("it resonates at 13".into());
            }
            value.lock().unwrap().clone_from(&request.value1);
            Ok(String::new())
        },
    )
}

#[tokio::test]
async fn every_verb_works_with_a_registered_parameter() {
    let folder = tempfile::tempdir().unwrap();
    let mut daemon = Daemon::new(Config::default()).unwrap();
    for handler in [
        stored("fan", "speed", "40").range(0.0, 100.0).description("in percent"),
        stored("fan", "mode", "auto").possible_values(["off", "auto"]),
        stored("image_sensor", "label", "007").text(),
        stored("general", "volume", "1"),
        Handler::new("fan", "rpm", |_, _| Ok("1200".into())),
    ] {
        daemon.register(handler).unwrap();
    }
    tokio::spawn(daemon.serve(Listener::bind(folder.path().join("a")).await.unwrap()));
    tokio::task::spawn_blocking(move || try_verbs(folder.path())).await.unwrap();
}

fn try_verbs(folder: &Path) {
    let run = |line: &str| start(folder, &format!("-d a {line}")).wait();
    let list = run("list --json").json();
    let row = |name: &str| list.as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
    assert_eq!(row("fan.speed")["max"], 100.0);
    assert_eq!(row("fan.speed")["meaning"], "in percent");
    assert_eq!(row("fan.mode")["choices"], json!(["off", "auto"]));
    assert_eq!(row("label")["type"], "text");
    assert_eq!(row("fan.rpm")["writable"], false);
    std::fs::write(folder.join("saved"), run("dump").ok()).unwrap();

    assert_eq!(run("set fan.speed=70 FAN.mode=off").ok(), "fan.speed=70\nfan.mode=off\n");
    assert_eq!(run("image_sensor set label 'Take 2'").ok(), "label=Take 2\n");
    assert_eq!(run("general set volume 3").ok(), "general.volume=3\n");
    assert_eq!(run("general get volume").ok(), "3\n");
    assert_eq!(run("get fan.rpm").ok(), "1200\n");
    run("set fan.mode=auto fan.speed=101").fails(2, "0 to 100");
    run("set fan.rpm=1").fails(2, "read-only");
    run("set fan.speed=13").fails(5, "it resonates at 13");
    run("get fan.sped").fails(2, "did you mean fan.speed?");
    start(folder, "get fan.speed -d none").wait().fails(3, "cannot connect");

    assert_eq!(run("diff saved").differences().lines().count(), 4);
    let restored = "fan.speed=40\nfan.mode=auto\nlabel=007\ngeneral.volume=1\n";
    assert_eq!(run("restore saved").ok(), restored);
    assert_eq!(run("diff saved").ok(), "");
    start(folder, "restore saved --sim").wait().fails(2, "no setting \"fan.speed\"");
}
