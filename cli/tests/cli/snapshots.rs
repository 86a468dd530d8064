//! The help and the JSON shapes, on which users' scripts depend.
//!
//! After an addition, run the tests with `UPDATE_SNAPSHOTS=1`. A line that goes is a broken promise.

use std::fmt::Write;

use serde_json::Value;

use crate::support::{camctl, run, spawn, testdata};

fn compare(name: &str, actual: &str) {
    let path = testdata("snapshots").join(name);
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, actual).unwrap();
    }
    let expected = std::fs::read_to_string(&path).unwrap();
    expected.lines().zip(actual.lines()).for_each(|(old, new)| assert_eq!(new, old, "in {name}"));
    assert_eq!(actual.len(), expected.len(), "the end of {name}");
}

fn add_help(words: &str, all: &mut String) {
    let help = run(&format!("{words} --help")).ok();
    // The common options are the same everywhere, and stand once.
    let is_repeat = |part: &&str| !words.is_empty() && part.starts_with("Common options:");
    let own: Vec<&str> = help.split("\n\n").filter(|part| !is_repeat(part)).collect();
    writeln!(all, "$ camctl{words} --help\n{}\n", own.join("\n\n").trim_end()).unwrap();
    let listed = help.split("Commands:\n").nth(1).and_then(|rest| rest.split("\n\n").next());
    let verbs = listed.unwrap_or_default().lines().filter_map(|line| line[2..].split(' ').next());
    for verb in verbs.filter(|verb| !["", "help"].contains(verb)) {
        add_help(&format!("{words} {verb}"), all);
    }
}

#[test]
#[cfg_attr(windows, ignore = "it includes the AXIOM")]
fn help() {
    let mut all = String::new();
    add_help("", &mut all);
    compare("help.txt", &all);
}

/// A value's keys and types. An array shows its first element.
fn shape(value: &Value) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Bool(_) => "bool".into(),
        Value::Number(_) => "number".into(),
        Value::String(_) => "text".into(),
        Value::Array(items) => format!("[{}]", items.first().map(shape).unwrap_or_default()),
        Value::Object(fields) => {
            let fields: Vec<_> =
                fields.iter().map(|(key, it)| format!("{key}: {}", shape(it))).collect();
            format!("{{{}}}", fields.join(", "))
        }
    }
}

#[test]
#[cfg_attr(windows, ignore = "it includes the AXIOM")]
fn json_shapes() {
    let shared = "info; list; dump; check; watch --count 1";
    let cameras = [
        (
            "zimpol",
            "get it; set it=1; raw it?; diff dump; restore dump; wait 'it>0'; gi --preview; \
             gis --isl 2; expose -t 0.01; abort; cool 22 --wait --stable 0; warm; reboot --yes; shutdown --yes; get zap",
        ),
        (
            "sbig",
            "modes; expose -t 0.01 --frame 0,0,4,4; download --frame 0,0,4,4; buffer minmax; \
             buffer centroid; buffer width; buffer peak; focus -t 0.01 --count 1; cool 0; warm; \
             shutter; baud; aux send a --listen 0.1; aux loopback; memory read 0:0 1; \
             raw get_rom_version",
        ),
        (
            "jai",
            "status; baud 19200; calibrate black; auto line-rate; blemish list; blemish set 1 5; \
             table read CABA2 table; table write CABA2 table; load 0; dump --tables",
        ),
        (
            "si",
            "status; files; fetch files.xml; commands; run MS_LEFT; expose -t 0.01; shutter; \
             mode list; cool 0; warm; cool off",
        ),
        ("axiom", "registers 1; general get available_parameters; image_sensor get analog_gain"),
    ];
    let shapes = |camera: &str, own: &str| {
        let folder = tempfile::tempdir().unwrap();
        let dump = "format = 1\ncamera = \"zimpol\"\n[settings]\nit = 2\ntr = 0";
        std::fs::write(folder.path().join("dump"), dump).unwrap();
        let line = |verb| {
            let mut command = camctl(&format!("{camera} {verb} --sim --json -q --timeout 20s"));
            let ended = spawn(command.current_dir(&folder)).wait();
            let first = ended.stdout.lines().chain(ended.stderr.lines()).next().unwrap();
            format!("{camera} {verb}\n    {}\n", shape(&serde_json::from_str(first).unwrap()))
        };
        shared.split("; ").chain(own.split("; ")).map(line).collect::<String>()
    };
    let all: String = std::thread::scope(|scope| {
        let threads = cameras.map(|(camera, own)| scope.spawn(move || shapes(camera, own)));
        threads.map(|thread| thread.join().unwrap()).concat()
    });
    compare("json.txt", &all);
}
