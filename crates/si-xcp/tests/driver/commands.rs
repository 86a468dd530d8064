//! Commands as a camera's own file describes them.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use si_xcp::Scale::Physical;
use si_xcp::{Client, Error, Plan};

use crate::script::{Log, list, listing, menu, parameter, scripted, status, transfer, with_files};

/// A camera whose commands have unusual post names, and whose settings never change.
fn camera(pressure: i64, reply: fn(&str) -> &'static str) -> (Client, Log) {
    let commands = [
        parameter(
            "SNAP",
            "ACQUIRE AN IMAGE.",
            [0, 0, 3, 8],
            &menu(&[(0, "Test"), (1, "Light"), (2, "Dark")]),
        ),
        parameter(
            "TEC",
            "Get/set the cooler enable flag.",
            [0, 0, 2, 9],
            &menu(&[(3, "On"), (5, "Off")]),
        ),
        parameter("ABORT", "Stop.", [0, 0, 0, 11], ""),
        parameter("KEEP", "Save the control table to [INDEX].", [0, 0, 15, 11], ""),
        parameter("S_I_EN", "Set a status index enable bit ['ALL',INDEX].", [0, 0, 0, 11], ""),
    ];
    let settings = [
        parameter("P0", "Exposure Time", [1500, 0, 9999, 7], ""),
        parameter("P1", "CCD Temperature Setpoint", [1932, 1000, 3000, 3], ""),
    ];
    let limits = [
        parameter("M0", "Low Temp Limit", [1932, 0, 0, 3], ""),
        parameter("M1", "High Pressure Limit", [500, 0, 0, 2], ""),
    ];
    let files = [
        ("command.xml", list("Commands", &commands)),
        ("setup.xml", list("Setup", &settings)),
        ("miscellaneous.xml", list("Miscellaneous", &limits)),
        ("status.xml", status(&[("Chamber Pressure", pressure, 1), ("CCD Read Time", 4000, 7)])),
    ];
    with_files(&files, reply)
}

#[tokio::test(start_paused = true)]
async fn an_argument_is_checked_against_the_commands_description() {
    let (mut camera, log) = camera(0, |_| "");
    let bad = [
        ("snap", None),
        ("snap", Some("3")),
        ("keep", Some("16")),
        ("abort", Some("1")),
        ("zap", None),
        ("S_I_EN", Some("1\rX")),
    ];
    for (name, argument) in bad {
        assert_eq!(
            camera.run(name, argument, Physical).await.unwrap_err().class(),
            FailureClass::Invalid
        );
    }
    for (name, argument) in
        [("snap", "dark"), ("acquire an image", "1"), ("s_i_en", "all"), ("S_I_EN", "118")]
    {
        camera.run(name, Some(argument), Physical).await.unwrap();
    }
    camera.abort().await.unwrap();
    camera.save_mode(15).await.unwrap();
    assert_eq!(
        log.commands(),
        ["SNAP 2", "SNAP 1", "S_I_EN ALL", "S_I_EN 118", "ABORT", "KEEP 15"]
    );
}

#[tokio::test(start_paused = true)]
async fn an_error_reply_is_a_refusal() {
    let (mut camera, _) = camera(0, |_| "Error 12: invalid state\r\n");
    assert_eq!(camera.abort().await.unwrap_err().class(), FailureClass::Refused);
    assert_eq!(camera.raw("ABORT").await.unwrap(), ["Error 12: invalid state"]);
}

#[tokio::test(start_paused = true)]
async fn cooling_keeps_to_the_limits_unless_forced() {
    let state = |line: &str| if line == "TEC" { "On\r\n" } else { "" };
    let (mut tight, log) = camera(1281, state);
    assert!(
        matches!(tight.cool(-80.05).await, Err(Error::Unsafe(why)) if why.contains("Low Temp"))
    );
    assert!(matches!(tight.set("P1", "-90", Physical).await, Err(Error::Unsafe(_))));
    assert!(tight.cool(-79.95).await.unwrap().is_confirmed, "exactly at both limits");
    assert_eq!(log.commands(), ["P1 1932", "TEC 3", "TEC"]);
    assert_eq!(tight.stop_cooling().await.unwrap_err().class(), FailureClass::Refused);

    let (mut leaky, log) = camera(1282, state);
    assert!(matches!(leaky.cool(-80.0).await, Err(Error::Unsafe(why)) if why.contains("Pressure")));
    assert_eq!(log.commands(), [""; 0]);
    assert_eq!(leaky.force_cool(-80.0).await.unwrap().set_point, -79.95);
}

#[tokio::test(start_paused = true)]
async fn a_serial_exposure_takes_light_from_the_menu_and_waits_out_the_readout() {
    let (mut camera, log) = camera(0, |_| "");
    let setup = camera.prepare(Plan::light(1.5)).await.unwrap();
    let start = tokio::time::Instant::now();
    let mut exposure = camera.start(&setup).await.unwrap();
    camera.wait(&mut exposure, |_| {}).await.unwrap();
    assert!((5500..5600).contains(&start.elapsed().as_millis()));
    assert_eq!(log.commands(), ["P0 1500", "SNAP 1"]);
    assert_eq!(camera.read_time().await, Ok(Some(Duration::from_secs(4))));
    assert!(
        camera.frame(&setup, exposure).await.unwrap_err().to_string().contains("frame grabber")
    );
}

#[tokio::test(start_paused = true)]
async fn a_mode_mask_counts_only_if_it_comes_twice() {
    let mut masks = ["5", "5", "4", "5"].into_iter();
    let commands = list("C", &[parameter("MM", "Display the Mode Mask.", [0, 0, 0, 11], "")]);
    let (mut camera, _) = scripted(move |line| {
        let reply = match line {
            "GET FILES.XML" => transfer(line, &listing(&["command.xml"])),
            "GET command.xml" => transfer(line, &commands),
            _ => format!("{line}\r{}\r\n", masks.next().unwrap()),
        };
        (Duration::ZERO, reply)
    });
    assert_eq!(camera.modes().await, Ok(Some(vec![0, 2])));
    assert_eq!(camera.modes().await.unwrap_err().class(), FailureClass::Corrupt);
}
