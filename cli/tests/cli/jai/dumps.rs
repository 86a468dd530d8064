//! Dumps with tables, and what a plain dump says about them.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::{Value, json};

use super::{camera, factory_black};
use crate::support::{Signal, Sim, run, testdata};

const TABLES: [&str; 11] =
    ["CAB2", "PBD", "PBD2", "PGD", "PGD2", "SDD", "SDD2", "BLMP", "BLMP2", "LUTD1", "LUTD2"];

fn save(sim: &Sim, contents: impl AsRef<[u8]>) {
    fs::write(sim.folder().join("dump"), contents).unwrap();
}

/// A dump of the default simulator's camera with these lines.
fn dump_of(settings: &str, tables: &str) -> String {
    format!(
        "format = 2\ncamera = \"jai\"\ncamera_id = \"SIM0000001\"\n\
         [settings]\n{settings}\n[tables]\n{tables}\n"
    )
}

/// A table whose values count up from 0.
fn ramp(code: &str, length: i32) -> String {
    format!("{code} = {:?}\n", Vec::from_iter(0..length))
}

/// A table of each kind, with the settings that put them to use.
fn mixed_dump() -> String {
    let blemishes = "BLMP2 = [5, 1024, 1024, 1024, 1024, 1024, 1024, 900]\n";
    let tables = ramp("PBD", 1024) + blemishes + &ramp("LUTD1", 256);
    dump_of("PBC = 2\nBLMC2 = 1\nLUTC1 = 2\nSDC = 0", &tables)
}

fn fixture() -> String {
    fs::read_to_string(testdata("jai/dump-format-2.toml")).unwrap()
}

fn without_comments(dump: &str) -> Vec<&str> {
    dump.lines().map(|line| line.split('#').next().unwrap().trim()).collect()
}

#[test]
fn a_format_2_file_is_restored_whole_and_outlasts_a_restart() {
    let sim = camera("");
    save(&sim, fixture());
    // The second restore has nothing to write, and must save every table all the same.
    assert_eq!(sim.run("restore dump --json").json()["tables"], json!(TABLES));
    let report = sim.run("restore dump --save 2 --yes --json").json();
    let expected =
        json!({"applied": {}, "skipped": [], "dry_run": false, "tables": [], "saved": "user2"});
    assert_eq!(report, expected);
    sim.run("reset --yes").ok();

    assert_eq!(without_comments(&sim.run("dump --tables").ok()), without_comments(&fixture()));
    assert_eq!(sim.run("table read PGD2 - --json").json()["values"][3], 16_405);
    assert_eq!(sim.run("get CBDRT EA PGC2").ok(), "CBDRT=1\nEA=2\nPGC2=2\n");
}

#[test]
fn diff_gives_one_line_for_a_table_and_restore_writes_only_that() {
    let sim = camera("");
    let text = sim.run("dump --tables --json").ok();
    let mut dump: Value = serde_json::from_str(&text).unwrap();
    assert_eq!((&dump["format"], &dump["camera_id"]), (&json!(2), &json!("SIM0000001")));
    assert!(dump["tables"].as_object().unwrap().keys().eq(TABLES));
    dump["tables"] = json!({"PGD": dump["tables"]["PGD"], "BLMP": dump["tables"]["BLMP"]});
    save(&sim, dump.to_string());
    assert_eq!(sim.run("diff dump").ok(), "");

    sim.run("blemish set 3 77").ok();
    sim.run("blemish set 8 78").ok();
    let line = "BLMP: differs in 2 of 8 values; at index 3 the camera has 77, the file 1024\n";
    assert_eq!(sim.run("diff dump").differences(), line);
    let report: Value = serde_json::from_str(&sim.run("diff dump --json").stdout).unwrap();
    let difference = json!({
        "name": "BLMP", "camera": 77, "file": 1024, "cooling": false, "index": 3, "count": 2
    });
    assert_eq!(report, json!({"differences": [difference]}));

    let rehearsal = sim.run("restore dump --save 1 --dry-run").ok();
    assert_eq!(rehearsal, "# table BLMP would be written\n# area user1 would be saved\n");
    assert_eq!(sim.run("restore dump").ok(), "# table BLMP was written\n");
    assert_eq!(sim.run("diff dump").ok(), "");
    assert_eq!(sim.run("get EA").ok(), "0\n");
}

#[test]
fn another_camera_gets_a_sensors_corrections_and_their_selectors_only_by_force() {
    let sim = camera("--id OTHER");
    save(&sim, mixed_dump());
    let ended = sim.run("restore dump --save 1 --yes --json -vv").warns("skipped: PBD, BLMP2;");
    let expected = json!({
        "applied": {"LUTC1": 2, "SDC": 0},
        "skipped": ["PBC", "BLMC2", "PBD", "BLMP2"],
        "dry_run": false,
        "tables": ["LUTD1"],
        "saved": "user1",
    });
    assert_eq!(serde_json::from_str::<Value>(&ended.stdout).unwrap(), expected);
    assert!(ended.stderr.contains("> SA=1") && !ended.stderr.contains("> PBD"));
    assert_eq!(sim.run("get PBC BLMC2").ok(), "PBC=1\nBLMC2=0\n");
    assert_eq!(sim.run("diff dump").differences().lines().count(), 4);

    assert_eq!(sim.run("restore dump --force --json").json()["tables"], json!(["PBD", "BLMP2"]));
    assert_eq!(sim.run("diff dump").ok(), "");
}

#[test]
fn an_empty_id_matches_no_camera() {
    let sim = camera("--id ''");
    save(&sim, mixed_dump().replace("SIM0000001", ""));
    sim.run("restore dump").warns("the file has no camera_id");
    assert_eq!(sim.run("table read PBD -").ok(), factory_black());
}

#[test]
fn a_plain_dump_stays_format_1_and_warns_when_it_selects_user_data() {
    let sim = camera("");
    sim.run("set PGC2=user LUTC1=lut LUTC2=gamma").ok();
    let dump = sim.run("dump").ok();
    assert!(dump.contains("has no tables") && dump.contains("\nformat = 1\n"), "{dump}");
    save(&sim, dump);
    assert_eq!(sim.run("restore dump").ok(), "");
    sim.run("load factory").ok();
    let ended = sim.run("restore dump").warns("not hold (PGC2=2 uses PGD2, LUTC1=2 uses LUTD1)");
    assert_eq!(ended.stdout, "PGC2=2\nLUTC1=2\nLUTC2=1\n");
}

#[test]
fn a_table_that_is_refused_or_could_not_be_restored_is_left_out_with_a_warning() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    // This camera tells no look-up table, and answers 0 to all else, also for a blemish.
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        for request in BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok) {
            let reply = match request.split_once('?') {
                Some(("LUTD1" | "LUTD2", _)) => "01 Unknown Command!!\r\n".into(),
                Some((code @ ("SBDRT" | "CBDRT"), _)) => format!("{code}=1\r\n"),
                Some((code, _)) => format!("{code}=0\r\n"),
                None => "COMPLETE\r\n".into(),
            };
            stream.write_all(reply.as_bytes()).unwrap();
        }
    });
    let dump = run(&format!("jai dump --tables -d tcp://{address}"));
    let dump = dump.warns("LUTD2 is left out: the camera refused").warns("BLMP is left out").stdout;
    assert!(dump.contains("\n# LUTD1 is left out") && dump.contains("\nSDD2 = ["), "{dump}");
    assert!(!dump.contains("BLMP = ["));
}

#[test]
fn a_bad_file_or_option_is_refused_before_the_port_is_opened() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dump");
    let restore =
        |options| run(&format!("jai -d no-such-port restore '{}' {options}", path.display()));
    let good = ramp("CAB2", 112);
    let after_good = |table: &str| dump_of("", &(good.clone() + table));
    let cases = [
        (after_good(&ramp("PBD", 1023)), "line 8: PBD has 1024 values, not 1023"),
        (after_good("BLMP = [1, 2, 3, 4, 5, 6, 7, 1023]"), "BLMP[8] takes 1 to 1022, 1024"),
        (after_good("BLMP = [1.5]"), "BLMP: \"1.5\" is not a whole number"),
        (after_good("BLMP = [4294967297]"), "4294967297 is too large"),
        (after_good("BLMP = 7"), "BLMP takes a list"),
        (after_good(&ramp("aberration_data", 112)), "CAB2 stands twice"),
        (after_good("CABA2 = [1, 1, 1]"), "CABA2 belongs under [settings]"),
        (after_good("LUTD = [1]"), "did you mean"),
        (dump_of("LR = 1", &good), "line 5: LR takes"),
        (dump_of("", "").replace("[tables]", ""), "lacks the key tables"),
        (dump_of("", &good).replace("format = 2", "format = 1"), "unknown key camera_id"),
        (dump_of("", &good).replace("format = 2", "format = 3"), "reads format 1 or 2, not 3"),
    ];
    for (contents, words) in cases {
        fs::write(&path, contents).unwrap();
        restore("").fails(2, words);
    }
    fs::write(&path, mixed_dump()).unwrap();
    restore("--save 1").fails(2, "--yes");
    restore("--save factory --yes").fails(2, "cannot be written");
    run("sbig dump --tables --sim").fails(2, "unexpected argument");
}

#[test]
fn a_table_that_fails_is_neither_selected_nor_saved() {
    // The first 1024 requests read the table, for the comparison.
    let faults = [("forgotten@PBD:1030", 5, "PBD[5] reads back"), ("missing@PBD:1030", 4, "reset")];
    for (fault, exit, words) in faults {
        let sim = camera(&format!("--fault {fault}"));
        save(&sim, dump_of("PBC = 2", &(ramp("LUTD1", 256) + &ramp("PBD", 1024))));
        let ended = sim.run("restore dump --save 1 --yes --timeout 1s").fails(exit, words);
        assert!(ended.stderr.contains("nothing was saved to the EEPROM; already set: LUTD1"));
        assert_eq!(ended.stdout, "# table LUTD1 was written\n");
        assert_eq!(sim.run("get PBC EA CBDRT").ok(), "PBC=1\nEA=0\nCBDRT=1\n");
    }
}

#[test]
fn ctrl_c_finishes_the_pass_and_begins_nothing_else() {
    let sim = camera("");
    save(&sim, mixed_dump());
    // The log fills its pipe, which holds the pass up until the signal has been sent.
    let cases = [
        ("dump --tables", "> PBD?", "> PBD2?", ""),
        ("restore dump --save 1 --yes", "> PBD=20", "> LUTD1=", "# table PBD was written\n"),
    ];
    for (verb, midway, next, printed) in cases {
        let mut running = sim.spawn(&format!("{verb} -vv"));
        running.wait_for(midway);
        running.signal(Signal::INT);
        let ended = running.wait().fails(130, "the pass was finished");
        assert!(!ended.stderr.contains(next));
        assert_eq!(ended.stdout, printed);
    }
    assert_eq!(sim.run("get PBC EA CBDRT").ok(), "PBC=1\nEA=0\nCBDRT=1\n");
    assert!(sim.run("table read PBD -").ok().starts_with("0,0\n1,1\n"));
    sim.run("reset --yes").ok();
    assert_eq!(sim.run("table read PBD -").ok(), factory_black());
}
