//! Calibrations, and their selectors.

use std::time::Duration;

use jai_wa1000::commands::Sensor::{One, Two};
use jai_wa1000::commands::{Area, Verdict};
use jai_wa1000::sim::Port;
use jai_wa1000::{Calibration, Classified, Client, Error, FailureClass, Link};
use tokio::time::timeout;

use crate::script::{TIMEOUT, config, on, scripted, set, simulated};

const LIMIT: Duration = Duration::from_secs(30);

#[tokio::test(start_paused = true)]
async fn a_calibration_is_started_once_while_its_own_selector_is_at_user() {
    let cases = [
        (Calibration::Shading, One, "SDC", "SDR=0", "SDS"),
        (Calibration::Shading, Two, "SDC2", "SDR2=0", "SDS2"),
        (Calibration::MatchedShading, Two, "SDC2", "SDR2=1", "SDS2"),
        (Calibration::Gain, One, "PGC", "PGR=0", "PGS"),
        (Calibration::Gain, Two, "PGC2", "PGR2=0", "PGS2"),
        (Calibration::Black, One, "PBC", "PBR=0", "PBS"),
        (Calibration::Black, Two, "PBC2", "PBR2=0", "PBS2"),
    ];
    for (calibration, sensor, selector, start, status) in cases {
        let mut verdicts = [0, 0, 1].into_iter();
        let answer = move |line: &str| {
            line.starts_with(status).then(|| format!("{status}={}\r\n", verdicts.next().unwrap()))
        };
        let (mut client, log) = scripted(answer).await;
        client.calibrate(calibration, sensor, LIMIT).await.unwrap();
        let expected = format!(
            "{selector}? {selector}=2 {selector}? {start} {status}? {status}? {status}? \
             {selector}=0 {selector}?"
        );
        assert_eq!(log.take().join(" "), expected);
    }
    let (mut client, log) = scripted(|_| None).await;
    assert!(client.calibrate(Calibration::MatchedShading, One, LIMIT).await.is_err());
    assert_eq!(log.take(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn the_selector_stays_at_user_only_after_a_success_that_is_to_be_used() {
    let cases = [
        ("PGC=1", "PGS=1", true, "PGC=2 PGR=0"),
        ("PGC=1", "PGS=3", true, "PGC=2 PGR=0 PGC=1"),
        ("PGC=1", "PGS=3", false, "PGC=2 PGR=0 PGC=1"),
        ("PGC=0", "PGS=0", true, "PGC=2 PGR=0 PGC=0"),
        ("PGC=2", "PGS=1", false, "PGR=0"),
        ("PGC=2", "PGS=3", true, "PGR=0"),
    ];
    for (before, status, is_to_be_used, sent) in cases {
        let (mut client, log) = scripted(on("PGS?", &format!("{status}\r\n"))).await;
        set(&mut client, before).await.unwrap();
        log.take();
        let outcome = if is_to_be_used {
            client.calibrate_and_use(Calibration::Gain, One, LIMIT).await
        } else {
            client.calibrate(Calibration::Gain, One, LIMIT).await
        };
        assert_eq!(outcome.is_ok(), status == "PGS=1");
        client.close().await.unwrap();
        assert_eq!(log.take_writes().join(" "), sent, "{before} {status}");
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_started_unless_the_selector_reads_back_as_user() {
    for reply in ["COMPLETE\r\n", "02 Bad Parameters!!\r\n", ""] {
        let (mut client, log) = scripted(on("PGC=2", reply)).await;
        assert!(client.calibrate(Calibration::Gain, One, LIMIT).await.is_err());
        assert_eq!(log.take_writes(), ["PGC=2", "PGC=0"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_selector_that_was_not_put_back_is_named_beside_the_first_failure() {
    // The fourth request with that code is the write that puts it back.
    let cases = [
        ("forgotten@PGC:4", FailureClass::Refused, "PGC reads back as 2"),
        ("missing@PGC:4", FailureClass::Link, "the reply to PGC=1"),
        ("missing@PGC:4 too-dark", FailureClass::Refused, "too dark"),
    ];
    for (faults, class, cause) in cases {
        let mut client = simulated(config(faults)).await;
        let error = client.calibrate(Calibration::Gain, One, LIMIT).await.unwrap_err();
        let message = error.to_string();
        assert!(message.contains(cause) && message.contains("set PGC=1"), "{message}");
        assert_eq!(error.class(), class);
    }
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_calibration_is_undone_before_the_next_write_or_on_closing() {
    for next in ["", "SA=1", "PGC=1"] {
        let (mut client, log) = scripted(|_| None).await;
        assert!(timeout(TIMEOUT, client.calibrate(Calibration::Gain, One, LIMIT)).await.is_err());
        match next {
            "SA=1" => client.save(Area::User1).await.unwrap(),
            "PGC=1" => client.raw(next, |_| {}).await.unwrap(),
            _ => {}
        }
        client.close().await.unwrap();
        assert_eq!(log.take_writes().join(" "), format!("PGC=2 PGR=0 PGC=0 {next}").trim_end());
    }
}

/// A camera that answers `PGR=0` only when its run of 20 s has ended.
fn slow_to_answer() -> Link {
    let (mut port, link) = Port::in_memory(9600);
    tokio::spawn(async move {
        while let Ok(bytes) = port.receive().await {
            for line in std::str::from_utf8(&bytes).unwrap().lines() {
                let reply = if line == "PGR=0" {
                    tokio::time::sleep(Duration::from_secs(20)).await;
                    "COMPLETE\r\n".into()
                } else if line == "PGC?" {
                    "PGC=2\r\n".into()
                } else {
                    line.replace('?', "=1\r\n")
                };
                port.send(reply.as_bytes()).await.ok();
            }
        }
    });
    link
}

#[tokio::test(start_paused = true)]
async fn the_limit_of_a_calibration_covers_the_reply_to_its_start() {
    let mut client = Client::new(slow_to_answer(), TIMEOUT).await.unwrap();
    assert_eq!(client.calibrate(Calibration::Gain, One, LIMIT).await, Ok(()));
    let too_short = client.calibrate(Calibration::Gain, One, Duration::from_secs(10)).await;
    assert!(matches!(too_short, Err(Error::Timeout { .. })), "{too_short:?}");
}

#[tokio::test(start_paused = true)]
async fn each_verdict_is_told_apart() {
    for (number, expected) in
        [(2, Verdict::TooBright), (3, Verdict::TooDark), (4, Verdict::Timeout)]
    {
        let (mut client, _) = scripted(on("PGS?", &format!("PGS={number}\r\n"))).await;
        let error = client.calibrate(Calibration::Gain, One, LIMIT).await.unwrap_err();
        assert!(matches!(error, Error::CalibrationFailed { verdict, .. } if verdict == expected));
    }
    let mut client = simulated(config("unfinished")).await;
    let endless = client.calibrate(Calibration::Gain, One, LIMIT).await;
    assert!(matches!(endless, Err(Error::Timeout { .. })));
    let mut client = simulated(config("missing@PGS:1 garbled@PGS:2")).await;
    assert_eq!(client.calibrate(Calibration::Gain, One, LIMIT).await, Ok(()));
}
