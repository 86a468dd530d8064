//! The client and the simulator together, on both links.

use std::collections::BTreeSet;
use std::time::Duration;

use camcore::{Classified, FailureClass};
use si_xcp::Scale::Physical;
use si_xcp::sim::{Config, Simulator};
use si_xcp::xml::Document;
use si_xcp::{Client, Command, Error, Plan, Value, names};

use crate::script::{TIMEOUT, list, parameter};

pub fn simulator(faults: &str) -> Simulator {
    let mut config = Config::default();
    config.faults = faults.split_whitespace().map(|fault| fault.parse().unwrap()).collect();
    Simulator::new(config)
}

fn serial(faults: &str) -> Client {
    Client::new(simulator(faults).connect(), TIMEOUT)
}

fn both_links() -> [Client; 2] {
    [serial(""), simulator("").http_client(TIMEOUT)]
}

#[tokio::test(start_paused = true)]
async fn it_has_every_unit_type_and_reserved_command_and_passes_its_check() {
    for mut camera in both_links() {
        let items = camera.items().await.unwrap();
        let codes: BTreeSet<u32> = items.iter().filter_map(|item| item.unit.code()).collect();
        assert_eq!(codes, (1..=17).collect());
        let commands = camera.commands().await.unwrap();
        assert_eq!(Command::ALL.iter().filter_map(|it| it.find(commands)).count(), 14);
        let findings = camera.check().await.unwrap();
        assert!(findings.iter().all(|finding| finding.held == Some(true)), "{findings:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn its_state_follows_the_commands() {
    for mut camera in both_links() {
        assert_eq!(
            camera.set("Note", "a=b & <c> 5%+", Physical).await.unwrap().raw,
            "a=b & <c> 5%+"
        );
        camera.write(names::GAIN, "high".into()).await.unwrap();
        camera.save_mode(3).await.unwrap();
        camera.load_mode(0).await.unwrap();
        assert_eq!(camera.read(names::GAIN).await.unwrap().unwrap(), "Low");
        camera.delete_mode(0).await.unwrap();
        assert_eq!(camera.modes().await, Ok(Some(vec![3])));
        assert_eq!(camera.load_mode(0).await.unwrap_err().class(), FailureClass::Invalid);

        camera.set_clear_mode("never").await.unwrap();
        assert_eq!(camera.clear_mode().await, Ok(Value::Choice("Never".into())));
        assert_eq!(camera.clear_time().await, Ok(Some(Duration::from_millis(60))));
        assert_eq!((camera.set_shutter(true).await, camera.shutter().await), (Ok(true), Ok(true)));
        camera.set_quick_status(None, false).await.unwrap();
        camera.set_quick_status(Some(6), true).await.unwrap();
        assert!(camera.raw("GET status_q.xml").await.unwrap().concat().contains(">6,229<"));

        let set_point = camera.cool(-80.0).await.unwrap().set_point;
        let late = camera.wait_until_cold(set_point, Duration::from_secs(1), |_| {}).await;
        assert_eq!(late.unwrap_err().class(), FailureClass::Link);
        assert_eq!(
            camera.wait_until_cold(set_point, Duration::from_secs(9), |_| {}).await,
            Ok(-79.95)
        );
        assert_eq!(camera.status().await.unwrap()[0].value().to_string(), "Cooler On,Shutter Open");
    }
}

#[tokio::test(start_paused = true)]
async fn each_echo_and_prompt_form_and_passing_damage_give_the_same_result() {
    for echo in ["", "echo-lf", "echo-crlf"] {
        for other in ["", "prompt-lf", "prompt-crlf", "flip@2", "cut@2"] {
            let mut camera = serial(&format!("{echo} {other}"));
            assert_eq!(camera.write(names::EXPOSURE_TIME, 2.5).await, Ok(2.5), "{echo} {other}");
            assert_eq!(camera.cooler().await, Ok(false));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn another_crc_is_named_and_can_be_skipped() {
    let mut camera = serial("other-crc");
    assert!(camera.files().await.unwrap_err().to_string().contains("--no-crc"));
    assert_eq!(camera.check().await.unwrap()[0].held, Some(false));
    camera.set_crc_check(false);
    assert_eq!(camera.read(names::EXPOSURE_TIME).await, Ok(Some(0.1)));
}

#[tokio::test(start_paused = true)]
async fn each_frame_of_a_series_is_its_own_under_stale_progress() {
    let mut camera = simulator("stale-progress").http_client(TIMEOUT);
    camera.set("Acquisition mode", "counting pattern", Physical).await.unwrap();
    camera.write(names::FRAME_COUNT, 0).await.unwrap();
    let setup = camera.prepare(Plan::dark(0.01)).await.unwrap();
    assert_eq!(camera.read(names::FRAME_COUNT).await, Ok(Some(1)));
    for number in 1..=3 {
        let mut exposure = camera.start(&setup).await.unwrap();
        camera.wait(&mut exposure, |_| {}).await.unwrap();
        let image = camera.frame(&setup, exposure).await.unwrap().file.image.unwrap();
        assert!(image.pixels().eq((0..512 * 384).map(|i: u32| (i + number) as u16)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_running_exposure_is_left_alone_until_it_is_aborted() {
    for mut camera in both_links() {
        let setup = camera.prepare(Plan::light(600.0)).await.unwrap();
        let unfinished = camera.start(&setup).await.unwrap();
        assert_eq!(camera.prepare(Plan::light(1.0)).await.unwrap_err(), Error::Busy);
        assert_eq!(
            camera.frame(&setup, unfinished).await.unwrap_err().class(),
            FailureClass::Invalid
        );
        camera.abort().await.unwrap();
        let mut exposure = camera.start(&setup).await.unwrap();
        let mut looks = 0;
        camera.wait(&mut exposure, |_| looks += 1).await.unwrap();
        assert!((500..700).contains(&looks), "{looks}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_serves_given_files_byte_for_byte_until_they_change() {
    let file = list("Setup", &[parameter("P_1", "A", [1, 0, 9, 11], "<!-- mine -->")]);
    let mut config = Config::default();
    config.files = vec![("MY.XML".into(), file.clone().into())];
    let mut camera = Client::new(Simulator::new(config).connect(), TIMEOUT);
    assert_eq!(camera.fetch("my.xml").await.unwrap(), file);
    camera.set("a", "7", Physical).await.unwrap();
    assert_eq!(camera.fetch("my.xml").await.unwrap(), file.replace("<value>1", "<value>7"));
}

#[tokio::test(start_paused = true)]
async fn an_abort_brings_the_old_report_back_unless_the_camera_tells_of_it() {
    // Readout Percent, Result and Frame, during the third exposure and after its abort.
    let cases = [
        ("", ["0", "0", "2"], ["100", "0", "2"]),
        ("abort-result", ["0", "0", "2"], ["0", "1", "2"]),
        ("restarting-counter", ["0", "0", "0"], ["100", "0", "1"]),
    ];
    for (fault, during, after) in cases {
        let mut camera = simulator(fault).http_client(TIMEOUT);
        let report = async |camera: &mut Client| {
            let items = Document::parse(&camera.fetch("acq.xml").await.unwrap()).unwrap().items;
            [3, 6, 7].map(|index| items[index].raw.clone())
        };
        for _ in 0..3 {
            tokio::time::sleep(TIMEOUT).await;
            camera.raw("ACQUIRE 1").await.unwrap();
        }
        let image = camera.fetch("image.fit").await.unwrap();
        assert_eq!(report(&mut camera).await, during, "{fault}");
        camera.abort().await.unwrap();
        assert_eq!(report(&mut camera).await, after, "{fault}");
        assert!(camera.fetch("image.fit").await.unwrap() == image);
    }
}
