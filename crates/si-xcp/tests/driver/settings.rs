//! Which files a name costs, and what a change sends.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use si_xcp::Scale::Physical;
use si_xcp::{Client, Error, names};

use crate::script::{Log, list, listing, parameter, scripted, status, transfer, with_files};

fn camera() -> (Client, Log) {
    let number = |post_name, name| parameter(post_name, name, [1, 0, 9, 11], "");
    let quick = |name| format!("<parameter><display>{name}</display><value>4</value></parameter>");
    let time = parameter("SETUP 0", "Exposure Time", [4, 0, 999_999, 16], "<step>5000</step>");
    let files = [
        ("control.xml", list("Control", &[number("CONTROL_0", "Bias")])),
        ("control_q.xml", list("Control", &[quick("Bias")])),
        (
            "factory.xml",
            list("Factory", &["<read_only>1</read_only>".into(), number("F 0", "Trim")]),
        ),
        ("setup.xml", list("Setup", &[time, number("SETUP 1", "BIAS")])),
        ("setup_q.xml", list("Setup", &[quick("Exposure Time"), quick("BIAS")])),
        ("status.xml", status(&[("CCD 0 CCD Temp.", 2916, 3), ("Rail", 5, 5), ("Rail", 6, 5)])),
        ("status_q.xml", "<si_data><quick_status>0,1932 2,7</quick_status></si_data>".into()),
    ];
    with_files(&files, |_| "")
}

#[tokio::test(start_paused = true)]
async fn a_description_comes_once_and_later_values_from_the_quick_form() {
    let (mut camera, log) = camera();
    assert_eq!(camera.read(names::CCD_TEMP).await, Ok(Some(18.45)));
    assert_eq!(log.take(), ["GET FILES.XML", "GET status.xml"]);
    let items = camera.get(&["ccd 0 ccd temp.", "STATUS 2"]).await.unwrap();
    assert_eq!([&items[0].raw, &items[1].raw], ["1932", "7"]);
    assert_eq!(log.take(), ["GET status_q.xml"]);
    assert_eq!(camera.get(&["status_1"]).await.unwrap()[0].raw, "5");
    assert_eq!(log.take(), ["GET status_q.xml", "GET status.xml"], "the quick form lacks it");
    camera.get(&["Exposure Time"]).await.unwrap();
    assert_eq!(log.take(), ["GET setup.xml", "GET control_q.xml"]);
}

#[tokio::test(start_paused = true)]
async fn a_name_that_stands_twice_is_refused_with_the_ways_apart() {
    for (name, ways) in [("bias", ["CONTROL_0", "SETUP 1"]), ("Rail", ["STATUS 1", "STATUS 2"])] {
        let (mut camera, _) = camera();
        let refusal = camera.get(&[name]).await.unwrap_err().to_string();
        assert!(ways.iter().all(|way| refusal.contains(way)), "{refusal}");
        let items = camera.get(&ways).await.unwrap();
        assert_eq!([items[0].label(), items[1].label()], ways);
    }
    assert_eq!(camera().0.get(&["setup/bias"]).await.unwrap()[0].alias(), Some("SETUP 1"));
    assert_eq!(camera().0.get(&["f_0"]).await.unwrap()[0].name, "Trim");
}

#[tokio::test(start_paused = true)]
async fn a_bad_change_sends_nothing() {
    let (mut camera, log) = camera();
    for (name, value) in
        [("Trim", "2"), ("SETUP 1", "10"), ("Bias", "2"), ("STATUS 1", "2"), ("Nope", "2")]
    {
        assert_eq!(
            camera.set(name, value, Physical).await.unwrap_err().class(),
            FailureClass::Invalid
        );
    }
    assert_eq!(log.commands(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_change_that_the_camera_drops_in_silence_fails() {
    let (mut camera, log) = camera();
    let error = camera.write(names::EXPOSURE_TIME, 1.5).await.unwrap_err();
    assert!(
        matches!(&error, Error::Refused { words, .. } if words == "it holds 0.00002"),
        "{error}"
    );
    assert_eq!(log.commands(), ["SETUP 0 300000"]);
}

#[tokio::test(start_paused = true)]
async fn a_change_whose_echo_is_lost_is_read_back_and_not_repeated() {
    let mut value = 1;
    let (mut camera, log) = scripted(move |line| {
        let file = match line {
            "GET FILES.XML" => listing(&["setup.xml"]),
            "GET setup.xml" => list("Setup", &[parameter("P1", "A", [value, 0, 9, 11], "")]),
            _ => {
                value = 7;
                return (Duration::ZERO, String::new());
            }
        };
        (Duration::ZERO, transfer(line, &file))
    });
    assert_eq!(camera.set("A", "7", Physical).await.unwrap().raw, "7");
    assert_eq!(log.commands(), ["P1 7"]);
    let garbled = camera.set("A", "8", Physical).await.unwrap_err();
    assert!(garbled.to_string().ends_with("the echo of P1 8; A is now 7"), "{garbled}");
}

#[tokio::test(start_paused = true)]
async fn a_listed_file_that_is_not_served_hides_no_other() {
    let (mut camera, _) = scripted(|line| match line {
        "GET FILES.XML" => {
            (Duration::ZERO, transfer(line, &listing(&["control.xml", "status.xml"])))
        }
        "GET status.xml" => (Duration::ZERO, transfer(line, &status(&[("A", 1, 11)]))),
        _ => (Duration::ZERO, format!("{line}\nFile not found\r\n>")),
    });
    assert_eq!(camera.items().await.unwrap().len(), 1);
    assert_eq!(camera.check().await.unwrap()[1].seen, "not control.xml");
}

#[test]
fn the_clients_futures_can_move_between_threads() {
    fn is_send(_: impl Send) {}
    let _ = |mut camera: Client| {
        is_send(async move {
            camera.items().await?;
            camera.check().await?;
            camera.cool(0.0).await?;
            camera.save_mode(0).await?;
            camera.fetch("").await?;
            camera.run("", None, Physical).await?;
            let setup = camera.prepare(si_xcp::Plan::dark(0.0)).await?;
            let mut exposure = camera.start(&setup).await?;
            camera.wait(&mut exposure, |_| {}).await?;
            camera.frame(&setup, exposure).await
        });
    };
}
