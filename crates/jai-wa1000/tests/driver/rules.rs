//! The rules that span settings.

use jai_wa1000::commands::{EXPOSURE, LENS_LEFT_PIXEL, Lens, Sensor, TRIGGER_MODE, TriggerMode};
use jai_wa1000::{Error, Refusal};

use crate::script::{config, get, on, parsed, raw, scripted, set, simulated};

#[tokio::test(start_paused = true)]
async fn writes_go_in_an_order_that_keeps_every_rule() {
    let cases = [
        ("", "TR=1 PE=500 BL1S=-256 NR2=1", "TR=1 PE=500 BL1S=-256 NR2=1"),
        ("", "PE2=500 TR2=1", "TR2=1 PE2=500"),
        ("", "TR=2 TG=1", "TG=1 TR=2"),
        ("TG=1 TR=2", "TG=0 TR=0", "TR=0 TG=0"),
        ("", "TGSM=1 CLT=1", "CLT=1 TGSM=1"),
        ("CLT=1 TGSM=1", "CLT=0 TGSM=0", "TGSM=0 CLT=0"),
        ("", "MAVCG=2 MAV=1", "MAV=1 MAVCG=2"),
        ("", "GA2T1=300 GM=1", "GM=1 GA2T1=300"),
        ("GA2T1=-50", "GA2T1=300 GM=1", "GA2T1=84 GM=1 GA2T1=300"),
        ("GM=1 GA2T1=300", "GM=0 GA2T1=-50", "GA2T1=0 GM=0 GA2T1=-50"),
        ("TR=1 LR=500", "PE=900 LR=1000", "LR=1000 PE=900"),
        ("TR=1 LR=1000", "LR=500 PE=400", "PE=400 LR=500"),
        ("", "BLMP=7 BLMI=3 blmi=3", "BLMI=3 BLMP=7"),
    ];
    for (before, changes, sent) in cases {
        let (mut client, log) = scripted(|_| None).await;
        set(&mut client, before).await.unwrap();
        log.take();
        set(&mut client, changes).await.unwrap();
        assert_eq!(log.take_writes().join(" "), sent);
    }
}

#[tokio::test(start_paused = true)]
async fn a_set_that_would_break_a_rule_sends_only_queries() {
    let cases = [
        ("", "PE=500"),
        ("TR=1", "PE2=500"),
        ("TR=1", "PE=500 TR=0"),
        ("", "TR=2"),
        ("TG2=1 TR2=2", "TG2=0"),
        ("", "TGSM=1"),
        ("CLT=1 TGSM=1", "CLT=0"),
        ("", "MAVCG=1"),
        ("", "GA2T1=85"),
        ("", "GM=1 GA2T1=-1"),
        ("GM=1 GA2T1=85", "GM=0"),
        ("", "TR=0 trigger_mode=1"),
    ];
    for (before, changes) in cases {
        let (mut client, log) = scripted(|_| None).await;
        set(&mut client, before).await.unwrap();
        log.take();
        let refusal = set(&mut client, &format!("NR=1 {changes}")).await;
        assert!(matches!(refusal, Err(Error::Invalid(_))), "{changes}");
        assert_eq!(log.take_writes(), [""; 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_restore_leads_from_any_state_to_any_state() {
    let triggers = ["TR=0 TG=0", "TR=0 TG=1", "TR=1 TG=0", "TR=1 TG=1", "TR=2 TG=1"];
    let lines = ["PE=200 LR=300", "PE=900 LR=1000", "PE=900 LR=300"];
    let timing = triggers.iter().flat_map(|mode| lines.map(|line| format!("{mode} {line}")));
    let states = |list: &str| list.split(',').map(String::from).collect::<Vec<_>>();
    let groups = [
        timing.collect(),
        states("GM=0 GA2T1=-84,GM=0 GA2T1=40,GM=1 GA2T1=40,GM=1 GA2T1=308"),
        states("TGSM=0 CLT=0,TGSM=0 CLT=1,TGSM=1 CLT=1"),
        states("MAV=0 MAVCG=0,MAV=0 MAVCG=2,MAV=1 MAVCG=0,MAV=1 MAVCG=2"),
    ];
    let mut client = simulated(config("")).await;
    for group in &groups {
        for state in group.iter().flat_map(|from| group.iter().flat_map(move |to| [from, to])) {
            let mut differing = Vec::new();
            for wanted in parsed(state).unwrap() {
                if client.query(wanted.reference()).await.unwrap() != *wanted.value() {
                    differing.push(wanted);
                }
            }
            let plan = client.plan_restore(&differing).await.unwrap();
            client.apply(&plan, &mut Vec::new()).await.unwrap();
            for wanted in parsed(state).unwrap() {
                assert_eq!(client.query(wanted.reference()).await.as_ref(), Ok(wanted.value()));
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_restore_writes_a_value_that_its_mode_excludes_under_another_mode() {
    let cases = [
        ("TR=0 TG=1", "TR=2 TG=0", "TG=0 TR=2"),
        ("TR=0 TG=0", "TR=2", "TR=2"),
        ("TR=2 TG=1", "TG=0", "TR=1 TG=0 TR=2"),
        ("TR=2 TG=1", "TG=0 PE=400", "TR=1 TG=0 PE=400 TR=2"),
        ("TR=0 TG=1", "TR=2 TG=0 PE=400", "TG=0 TR=1 PE=400 TR=2"),
        ("TGSM=1 CLT=1", "CLT=0", "TGSM=0 CLT=0 TGSM=1"),
        ("GM=0 GA2T1=0", "GM=1 GA2T1=-20", "GA2T1=-20 GM=1"),
        ("GM=0 GA2T1=-20", "GM=1", "GM=1"),
        ("GM=1 GA2T1=300", "GA2T1=-20", "GA2T1=0 GM=0 GA2T1=-20 GM=1"),
        ("GM=0 GA2T1=-20", "GA2T1=300", "GA2T1=84 GM=1 GA2T1=300 GM=0"),
    ];
    for (before, changes, sent) in cases {
        let (mut client, log) = scripted(|_| None).await;
        for write in before.split(' ') {
            raw(&mut client, write).await;
        }
        log.take();
        let plan = client.plan_restore(&parsed(changes).unwrap()).await.unwrap();
        client.apply(&plan, &mut Vec::new()).await.unwrap();
        assert_eq!(log.take_writes().join(" "), sent, "{changes} from {before}");
    }
}

#[test]
fn a_choice_needs_its_minus_but_not_its_plus() {
    for (typed, number) in [("3dB", 3), ("+3dB", 3), ("-3dB", 1), ("0db", 2)] {
        assert_eq!(parsed(&format!("ABG1={typed}")), parsed(&format!("ABG1={number}")));
    }
    for typed in ["6dB", "+-3dB", "-+3dB", "--3dB", "_3dB"] {
        assert!(parsed(&format!("ABG1={typed}")).is_err(), "{typed}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_exposure_past_the_line_period_gets_a_warning() {
    let mut client = simulated(config("")).await;
    for (changes, count) in [("TR=1 PE=966", 0), ("TR=1 PE=967", 1), ("LR=170", 0)] {
        let plan = client.plan(&parsed(changes).unwrap()).await.unwrap();
        assert_eq!(plan.warnings().len(), count, "{changes}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_refusal_midway_stops_the_rest_and_tells_what_was_taken() {
    let (mut client, log) = scripted(on("BA=2", "02 Bad Parameters!!\r\n")).await;
    let plan = client.plan(&parsed("NR=1 BA=2 TS=1").unwrap()).await.unwrap();
    let mut taken = Vec::new();
    let refusal = client.apply(&plan, &mut taken).await;
    assert!(matches!(refusal, Err(Error::Refused { refusal: Refusal::BadParameters, .. })));
    assert_eq!(log.take(), ["NR=1", "BA=2", "NR?"]);
    assert_eq!(
        taken.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>(),
        ["NR=1"]
    );
}

#[tokio::test(start_paused = true)]
async fn typed_calls_take_a_sensor_and_return_what_the_camera_took() {
    let (mut client, log) = scripted(on("PE2?", "PE2=499\r\n")).await;
    let mode = TriggerMode::ShutterSelect;
    assert_eq!(client.set(TRIGGER_MODE.of(Sensor::Two), mode).await, Ok(mode));
    assert_eq!(client.set(EXPOSURE.of(Sensor::Two), 500).await, Ok(499));
    assert_eq!(client.set(LENS_LEFT_PIXEL.of(Lens::User2), -2).await, Ok(-2));
    assert_eq!(log.take_writes(), ["TR2=1", "PE2=500", "CABL2=1,-2"]);

    // The document's own example, which is none of its modes.
    let (mut client, _) = scripted(on("TR?", "TR=3\r\n")).await;
    assert_eq!(get(&mut client, "TR").await.unwrap(), "3");
    assert!(matches!(client.get(TRIGGER_MODE.of(Sensor::One)).await, Err(Error::Corrupt(_))));
}
