//! Every command against the document's codes and limits, typed here apart from the table.

use std::collections::BTreeSet;
use std::fmt::Write;

use jai_wa1000::commands::{self, Access, Spec, Table};
use jai_wa1000::{Assignment, Error, Reference};

use crate::script::{config, get, raw, scripted, set, simulated};

/// Codes, what must be set first, and the lowest and highest value.
const NUMBERS: [(&str, &str, i32, i32); 19] = [
    ("EB TGSM TI TI2 TP TP2 TG TG2 MAV NR NR2 BLMC BLMC2 GM", "CLT=1", 0, 1),
    ("SCFA SCFA2 SCFB SCFB2 SCFC SCFC2 CLT", "", 0, 1),
    ("TR TR2", "TG=1 TG2=1", 0, 2),
    ("BA SCB SDC SDC2 PGC PGC2 PBC PBC2 LUTC1 LUTC2", "", 0, 2),
    ("LR LR2", "", 170, 13340),
    ("AL AL2", "", 0, 1023),
    ("PE PE2", "TR=1 TR2=1", 136, 13306),
    ("TS TS2 ABG1 ABG2", "", 0, 3),
    ("GA1T1", "", 0, 308),
    ("GA2T1", "GM=0", -84, 84),
    ("GA2T1", "GM=1", 0, 308),
    ("BL1S BL2S", "", -256, 255),
    ("MAVCG", "MAV=1", 0, 2),
    ("BLMT BLMT2", "", 0, 100),
    ("BLMI BLMI2", "", 1, 8),
    ("BLMP BLMP2", "", 1, 1022),
    ("BLMP BLMP2", "", 1024, 1024),
    ("SCBF0 SCBF1 SCBF2", "", 0, 255),
    ("GMA1 GMA2", "", 0, 8),
];
const PER_LENS: [(&str, i32, i32); 5] =
    [("CABL2", -3, -1), ("CABL2", 1, 3), ("CABA2", 1, 8), ("CABS2", 1, 7), ("CABT2", 1, 6)];
/// Codes, the number of values, and their limits.
const TABLES: [(&str, usize, i32, i32); 4] = [
    ("PBD PBD2", 1024, -16383, 16383),
    ("PGD PGD2 SDD SDD2", 1024, 0, 65535),
    ("CAB2", 112, -32768, 32767),
    ("LUTD1 LUTD2", 256, 0, 4095),
];
const ACTIONS: [(&str, i32, i32); 5] = [
    ("AR AR2 AH CB SDR PGR PGR2 PBR PBR2 PBDS PBDS2 PGDS PGDS2 SDDS SDDS2 BLMD BLMD2", 0, 0),
    ("SDR2", 0, 1),
    ("LD", 0, 2),
    ("SA", 1, 2),
    ("CRS00", 1, 1),
];
const TEXTS: &str = "UD CABN1 CABN2 CABN3";
const READINGS: &str = "VN PV PVFE ID MD SBDRT CBDRT SDS SDS2 PGS PGS2 PBS PBS2 EA";
const BAD: &str = "02 Bad Parameters!!";

#[test]
fn the_table_has_these_codes_and_no_others_each_under_two_names() {
    let listed = [TEXTS, READINGS, "ST HP"].into_iter();
    let listed = listed.chain(NUMBERS.map(|it| it.0)).chain(PER_LENS.map(|it| it.0));
    let listed = listed.chain(TABLES.map(|it| it.0)).chain(ACTIONS.map(|it| it.0));
    let listed: BTreeSet<&str> = listed.flat_map(str::split_whitespace).collect();
    assert_eq!(commands::all().map(|spec| spec.code).collect::<BTreeSet<_>>(), listed);
    // The rows of sections A to H.
    assert_eq!(commands::all().count(), 12 + 9 + 9 + 5 + 18 + 51 + 6 + 3);
    for spec in commands::all() {
        assert_eq!(commands::find(&spec.code.to_lowercase()).unwrap(), spec);
        assert_eq!(commands::find(&spec.name.to_uppercase()).unwrap(), spec);
    }
}

#[tokio::test(start_paused = true)]
async fn each_number_is_sent_as_documented_and_only_within_its_limits() {
    for (codes, before, min, max) in NUMBERS {
        for code in codes.split(' ') {
            let (mut client, log) = scripted(|_| None).await;
            let mut simulator = simulated(config("")).await;
            set(&mut client, before).await.unwrap();
            set(&mut simulator, before).await.unwrap();
            log.take();
            for line in [min - 1, max + 1].map(|value| format!("{code}={value}")) {
                assert!(matches!(set(&mut client, &line).await, Err(Error::Invalid(_))), "{line}");
                assert_eq!(raw(&mut simulator, &line).await, BAD, "{line}");
            }
            assert_eq!(log.take_writes(), [""; 0]);
            for line in [min, max].map(|value| format!("{code}={value}")) {
                set(&mut client, &line).await.unwrap();
                assert!(log.take().ends_with(&[line.clone(), format!("{code}?")]), "{line}");
                assert_eq!(raw(&mut simulator, &line).await, "COMPLETE", "{line}");
                assert_eq!(raw(&mut simulator, &format!("{code}?")).await, line);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_lens_is_named_in_the_request() {
    let (mut client, log) = scripted(|_| None).await;
    for (code, min, max) in PER_LENS {
        set(&mut client, &format!("{code}[0]={min}")).await.unwrap();
        set(&mut client, &format!("{code}=2,{max}")).await.unwrap();
        let expected = format!("{code}=0,{min} {code}?0 {code}=2,{max} {code}?2");
        assert_eq!(log.take().join(" "), expected);
        for value in [format!("0,{}", min - 1), format!("0,{}", max + 1), format!("3,{min}")] {
            assert!(Assignment::parse(code, &value).is_err(), "{code}={value}");
        }
        assert!(Assignment::parse(code, "1").is_err());
    }
}

#[tokio::test(start_paused = true)]
async fn a_text_is_one_value_of_up_to_16_characters() {
    let (mut client, log) = scripted(|_| None).await;
    for code in TEXTS.split(' ') {
        set(&mut client, &format!("{code}=0123456789abc=1?")).await.unwrap();
        assert_eq!(log.take_writes(), [format!("{code}=0123456789abc=1?")]);
        assert_eq!(get(&mut client, code).await.unwrap(), "0123456789abc=1?");
        for text in ["0123456789abcdefg", "a\r\nSA=1", "a\n", "a\r", "é"] {
            assert!(Assignment::parse(code, text).is_err(), "{text:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn readings_are_only_queried_and_actions_and_tables_are_no_settings() {
    let (mut client, log) = scripted(|_| None).await;
    for code in READINGS.split(' ') {
        get(&mut client, code).await.unwrap();
        assert_eq!(log.take(), [format!("{code}?")]);
        assert!(Assignment::parse(code, "1").is_err(), "{code}");
    }
    for code in TABLES.iter().flat_map(|it| it.0.split(' ')) {
        assert!(Reference::resolve(code).is_err() && Assignment::parse(code, "1").is_err());
    }
    for (codes, min, max) in ACTIONS {
        for code in codes.split(' ') {
            let spec = commands::find(code).unwrap();
            assert_eq!((spec.access, spec.min, spec.max), (Access::Action, min, max), "{code}");
            assert!(Assignment::parse(code, &min.to_string()).is_err(), "{code}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn each_table_is_sent_as_documented_and_only_within_its_limits() {
    for (codes, length, min, max) in TABLES {
        for code in codes.split(' ') {
            let (mut client, log) = scripted(|_| None).await;
            let table: Table = code.parse().unwrap();
            let ending = |last| [vec![min; length - 1], vec![last]].concat();
            for bad in
                [ending(min - 1), ending(max + 1), vec![min; length - 1], vec![min; length + 1]]
            {
                let refusal = client.write_table(table, &bad, |_, _| {}).await;
                assert!(matches!(refusal, Err(Error::Invalid(_))), "{code}");
            }
            assert_eq!(log.take(), [""; 0]);
            client.write_table(table, &vec![max; length], |_, _| {}).await.unwrap();
            client.write_table(table, &vec![min; length], |_, _| {}).await.unwrap();
            let pass = |value: i32| match length {
                256 => vec![format!("{code}={}", vec![value.to_string(); 256].join(" "))],
                _ => vec![format!("{code}={value}"); length],
            };
            assert_eq!(log.take_writes(), [pass(max), pass(min)].concat());
        }
    }
}

#[test]
fn names_and_times_become_the_cameras_numbers() {
    let cases = [
        ("PE", "20.4us", "PE=136"),
        ("exposure_2", "1ms", "PE2=6671"),
        ("Line-Rate-1", "25.5µs", "LR=170"),
        ("tr2", "Shutter select", "TR2=1"),
        ("TI", "Hirose12pin", "TI=1"),
        ("BA", "12bit", "BA=2"),
        ("ABG1", "-3dB", "ABG1=1"),
        ("ABG2", "+3dB", "ABG2=3"),
        ("SCBF0", "0x1F", "SCBF0=31"),
    ];
    for (name, value, sent) in cases {
        assert_eq!(Assignment::parse(name, value).unwrap().to_string(), sent);
    }
    let bad = [("PE", "0.001"), ("PE", "20,4us"), ("LR", "2ms"), ("AL", "20us"), ("ABG1", "6dB")];
    for (name, value) in bad.into_iter().chain([("TR", "4294967297"), ("TR", ""), ("TR[0]", "1")]) {
        assert!(Assignment::parse(name, value).is_err(), "{name}={value}");
    }
}

#[test]
fn a_line_rate_may_be_a_frequency() {
    // 100 us are 667.1 clocks of 149.9 ns.
    for typed in ["10kHz", "10 KHZ", "10\u{a0}khz", "10000Hz", " 1e4 hz "] {
        assert_eq!(Assignment::parse("line_rate", typed).unwrap().to_string(), "LR=667");
    }
    assert_eq!(Assignment::parse("LR2", "39.2kHz").unwrap().to_string(), "LR2=170");
    assert_eq!(Assignment::parse("LR2", "501Hz").unwrap().to_string(), "LR2=13316");
    let refusal = |name, typed| Assignment::parse(name, typed).unwrap_err().to_string();
    for typed in ["40kHz", "500Hz", "0Hz", "-10kHz"] {
        assert!(refusal("LR", typed).contains("501 to 39241 Hz"), "{typed}");
    }
    assert!(refusal("LR", "10,5kHz").contains("comma"));
    assert!(refusal("LR", "10k").contains("as in 10kHz"));
    assert!(refusal("PE", "10kHz").contains("a time with its unit"));
}

fn manual_row(spec: &'static Spec) -> String {
    let count = Table::of(spec).map(|table| format!("{} values: ", table.indices().len()));
    let access = match spec.access {
        Access::ReadOnly => "ro",
        Access::ReadWrite => "rw",
        Access::Action => "action",
        _ => "table",
    };
    let when = spec.availability().map(|when| format!("; {when}"));
    let Spec { code, name, meaning, .. } = spec;
    let (count, values, when) =
        (count.unwrap_or_default(), spec.values(), when.unwrap_or_default());
    format!("| `{code}` | `{name}` | {access} | {count}{values}{when} | {meaning} |")
}

#[test]
fn the_manual_shows_the_table() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/jai.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let mut table =
        String::from("| Code | Name | Access | Values | Meaning |\n|---|---|---|---|---|\n");
    for spec in commands::all() {
        writeln!(table, "{}", manual_row(spec)).unwrap();
    }
    assert!(manual.contains(&format!("{table}\n")), "docs/jai.md should hold:\n{table}");
}
