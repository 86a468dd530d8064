//! The quirks of real cameras' files: menus, masks, flags and shared indexes.

use std::time::Duration;

use si_xcp::Scale::{Physical, Raw};
use si_xcp::sim::{Config, Simulator};
use si_xcp::xml::Document;
use si_xcp::{Client, Error, Layout, Plan, names};

use crate::script::{
    TIMEOUT, list, menu, parameter, record, scripted, status, transfer, with_files,
};

fn with_menu(name: &str, code: i64, entries: &[(i64, &str)]) -> String {
    parameter("P", name, [code, 0, entries.len() as i64, 9], &menu(entries))
}

#[test]
fn a_typed_name_reads_a_menu_by_its_entry() {
    let depths = [(144, "16"), (160, "18 with 24-bit transport")];
    let items = [
        with_menu("Bits Per Pixel", 160, &depths),
        with_menu("Serial Binning", 1, &[(0, "1x"), (1, "2x")]),
        with_menu("Installed CCDs", 0, &[(0, "2")]),
        with_menu("Two Serial Registers", 2, &[(1, "True"), (2, "False")]),
        with_menu("Frame Count", 0, &[(0, "Endless"), (7, "1")]),
        with_menu("CCD Enable Mask", 2, &[(1, "CCD 0"), (2, "CCD 1")]),
    ]
    .map(|xml| record(&xml));
    let counts = [names::BITS_PER_PIXEL, names::SERIAL_BINNING, names::FRAME_COUNT];
    assert_eq!(counts.map(|name| name.value(&items)), [Some(18), Some(2), Some(0)]);
    assert_eq!(names::TWO_SERIAL_REGISTERS.value(&items), Some(false));
    let enabled: Vec<bool> = Layout::of(&items).ccds.iter().map(|ccd| ccd.is_enabled).collect();
    assert_eq!(enabled, [false, true], "a mask is its code");
}

#[tokio::test(start_paused = true)]
async fn a_typed_name_writes_the_code_of_its_entry() {
    let settings = [
        parameter("T", "Exposure Time", [5, 0, 9, 7], ""),
        parameter("N", "Frame Count", [1, 0, 2, 9], &menu(&[(1, "5"), (7, "1")])),
        parameter("B", "Bits Per Pixel", [160, 0, 2, 9], &menu(&[(144, "16"), (160, "18")])),
        parameter("R", "Two Serial Registers", [1, 0, 2, 9], &menu(&[(1, "Yes"), (2, "No")])),
    ];
    let acquire = parameter("A", "Acquire an image.", [0, 0, 1, 8], &menu(&[(0, "Light")]));
    let files = [("setup.xml", list("Setup", &settings)), ("command.xml", list("C", &[acquire]))];
    // This camera takes no change, so each call ends in a refusal.
    let (mut camera, log) = with_files(&files, |_| "");
    camera.write(names::BITS_PER_PIXEL, 16).await.unwrap_err();
    camera.write(names::TWO_SERIAL_REGISTERS, false).await.unwrap_err();
    camera.prepare(Plan::light(0.005)).await.unwrap_err();
    assert!(matches!(camera.write(names::BITS_PER_PIXEL, 144).await, Err(Error::Invalid(_))));
    assert_eq!(log.commands(), ["B 144", "R 2", "T 5", "N 7"]);
}

#[test]
fn a_mask_takes_sums_of_its_entries_and_any_value_that_was_saved() {
    let entries = [(1, "CCD 0"), (2, "CCD 1")];
    let mask = record(&with_menu("CCD Enable Mask", 1, &entries));
    assert_eq!(mask.with_value("3", Physical).unwrap().raw, "3");
    assert!(mask.with_value("7", Raw).is_err() && mask.with_value("0", Physical).is_err());
    assert_eq!(mask.with_saved_value("7").unwrap().raw, "7");
    assert!(record(&with_menu("Gain", 1, &entries)).with_saved_value("3").is_err());
}

#[tokio::test(start_paused = true)]
async fn items_that_share_an_index_have_names_of_their_own() {
    let file = status(&[("Rail", 5, 5), ("Rail", 6, 5)]).replace("<index>1", "<index>0");
    let (mut camera, _) = with_files(&[("status.xml", file)], |_| "");
    let items = camera.get(&["status 0.2", "STATUS_0.1"]).await.unwrap();
    let seen = [0, 1].map(|n| (items[n].label(), items[n].raw.as_str()));
    assert_eq!(seen, [("STATUS 0.2", "6"), ("STATUS 0.1", "5")]);
    for name in ["Rail", "STATUS 0"] {
        let refusal = camera.get(&[name]).await.unwrap_err().to_string();
        assert!(refusal.contains("STATUS 0.1") && refusal.contains("STATUS 0.2"), "{refusal}");
    }
}

#[tokio::test(start_paused = true)]
async fn check_names_a_bit_field_with_more_names_than_bits() {
    let field = |name, names| {
        let bits = format!("<bit_field><mask>5</mask><display>{names}</display></bit_field>");
        parameter(name, name, [0, 0, 5, 10], &bits)
    };
    let file = list("Setup", &[field("Good", "a,b,"), field("Odd", "a,b,c")]);
    let findings = with_files(&[("setup.xml", file)], |_| "").0.check().await.unwrap();
    let finding = findings.iter().find(|it| it.assumption.contains("bit field")).unwrap();
    assert_eq!((finding.held, finding.seen.as_str()), (Some(false), "not Odd"));
}

#[tokio::test(start_paused = true)]
async fn the_flags_of_the_file_list_outrank_the_names() {
    let entry = |name: &str, [parameter, status, commands]: [u8; 3]| {
        format!(
            "<file><name>{name}</name><parameter>{parameter}</parameter><status>{status}</status>\
             <command_file>{commands}</command_file></file>"
        )
    };
    let entries = [
        entry("health.xml", [0, 1, 0]),
        entry("status_setup.xml", [1, 0, 0]),
        entry("log.xml", [0, 0, 0]),
        entry("verbs.xml", [0, 0, 1]),
    ];
    let (mut camera, log) = scripted(move |line| {
        let file = match line {
            "GET FILES.XML" => {
                format!("<si_data><filelist>{}</filelist></si_data>", entries.concat())
            }
            "GET health.xml" => status(&[("Rail", 5, 5)]),
            _ => list("L", &[parameter("P", &line[4..], [0, 0, 0, 11], "")]),
        };
        (Duration::ZERO, transfer(line, &file))
    });
    let names = |items: &[si_xcp::Item]| items.iter().map(|it| it.name.clone()).collect::<Vec<_>>();
    assert_eq!(names(&camera.status().await.unwrap()), ["Rail"]);
    assert_eq!(names(&camera.items().await.unwrap()), ["Rail", "status_setup.xml"]);
    assert_eq!(names(camera.commands().await.unwrap()), ["verbs.xml"]);
    assert!(!log.take().contains(&"GET log.xml".into()));
}

#[test]
fn a_log_may_follow_the_root_in_any_spelling() {
    for (open, close) in
        [("si_data", "si_data"), ("SI_DATA", "SI_DATA"), ("Si-Data", "Si-Data\r\n")]
    {
        let file = format!("GET a\r<{open}><STATUS><ITEM/></STATUS></{close}>\r\n12\r\n>é</x");
        assert_eq!(Document::parse(file.as_bytes()).unwrap().items.len(), 1, "{open}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_dead_gauge_makes_cooling_unsafe_and_a_living_one_at_zero_does_not() {
    let field = "<bit_field><mask>7</mask><display>VPM Alive,Valve Alive,Chamber Sensor Alive</display></bit_field>";
    for (flags, is_alive) in [(3, false), (4, true)] {
        let status = status(&[("Chamber Pressure", 0, 2), ("VPM Flags", flags, 10)]);
        let settings = [
            parameter("P", "CCD Temperature Setpoint", [1932, 0, 3000, 3], ""),
            parameter("M", "High Pressure Limit", [500, 0, 0, 2], ""),
        ];
        let files = [
            ("status.xml", status.replace("</item></status>", &format!("{field}</item></status>"))),
            ("setup.xml", list("Setup", &settings)),
            ("command.xml", list("C", &[parameter("COOLER", "", [0, 0, 1, 11], "")])),
        ];
        let mut config = Config::default();
        config.files = files.map(|(name, file)| (name.into(), file.into())).into();
        let mut camera = Client::new(Simulator::new(config).connect(), TIMEOUT);
        let is_refused = matches!(camera.cool(-80.0).await, Err(Error::Unsafe(_)));
        assert_eq!((is_refused, camera.cooler().await), (!is_alive, Ok(is_alive)));
        assert!(camera.force_cool(-80.0).await.unwrap().is_confirmed);
    }
}
