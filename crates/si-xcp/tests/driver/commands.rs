//! Commands as a camera's own file describes them.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use si_xcp::Scale::Physical;
use si_xcp::{Client, Error, Plan};

use crate::script::{
    Log, TIMEOUT, list, listing, menu, parameter, scripted, status, transfer, with_files,
};

/// A camera whose commands have unusual post names, and whose settings never change.
fn camera(pressure: i64, reply: fn(&str) -> &'static str) -> (Client, Log) {
    with_files(&files(pressure), reply)
}

/// A camera that lists a file `name`, and refuses it the first `times` that it is asked.
fn refusing(name: &'static str, mut times: u32) -> (Client, Log) {
    let mut files = Vec::from(files(0));
    files.push(("factory.xml", list("Factory", &[])));
    let names = listing(&files.iter().map(|file| file.0).collect::<Vec<_>>());
    files.push(("FILES.XML", names));
    scripted(move |line| {
        let reply = match files.iter().find(|file| line.strip_prefix("GET ") == Some(file.0)) {
            Some(file) if file.0 == name && times > 0 => {
                times -= 1;
                format!("{line}\rBusy\r\n")
            }
            Some(file) => transfer(line, &file.1),
            None => format!("{line}\r{}", if line == "TEC" { "On\r\n" } else { "" }),
        };
        (Duration::ZERO, reply)
    })
}

fn files(pressure: i64) -> [(&'static str, String); 4] {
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
    [
        ("command.xml", list("Commands", &commands)),
        ("setup.xml", list("Setup", &settings)),
        ("miscellaneous.xml", list("Miscellaneous", &limits)),
        (
            "status.xml",
            status(&[
                ("Chamber Pressure", pressure, 1),
                ("CCD Read Time", 3700, 7),
                ("Frame Clear Time", 300, 7),
            ]),
        ),
    ]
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
    camera.ready().await;
    assert!(start.elapsed().as_millis() < 5600, "a told readout is not waited for twice");
    assert_eq!(log.commands(), ["P0 1500", "SNAP 1"]);
    assert_eq!(camera.read_time().await, Ok(Some(Duration::from_millis(3700))));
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

#[tokio::test(start_paused = true)]
async fn a_refused_limit_or_pressure_makes_cooling_unsafe() {
    for (name, word) in [("miscellaneous.xml", "miscellaneous.xml"), ("status.xml", "Pressure")] {
        let (mut camera, log) = refusing(name, u32::MAX);
        assert!(matches!(camera.cool(-79.95).await, Err(Error::Unsafe(why)) if why.contains(word)));
        assert_eq!(log.commands(), [""; 0]);
        assert!(camera.force_cool(-79.95).await.unwrap().is_confirmed);
    }
    let (mut camera, _) = refusing("miscellaneous.xml", u32::MAX);
    assert!(matches!(camera.set("P1", "-79.95", Physical).await, Err(Error::Unsafe(_))));
    let (mut camera, _) = refusing("miscellaneous.xml", 2);
    assert!(matches!(camera.cool(-79.95).await, Err(Error::Unsafe(_))));
    assert!(camera.cool(-79.95).await.unwrap().is_confirmed, "the file is served again");
}

#[tokio::test(start_paused = true)]
async fn another_refused_file_is_named_and_blocks_nothing() {
    let (mut camera, _) = refusing("factory.xml", u32::MAX);
    assert_eq!(camera.items().await.unwrap().len(), 7);
    assert!(camera.cool(-79.95).await.unwrap().is_confirmed);
    assert!(matches!(&camera.take_warnings()[..], [it] if it.contains("factory.xml")));
    assert_eq!(camera.take_warnings(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn with_no_read_time_the_next_exposure_waits_for_the_timeout() {
    let (mut camera, _) = with_files(&files(0)[..2], |_| "");
    let setup = camera.prepare(Plan::light(1.5)).await.unwrap();
    let start = tokio::time::Instant::now();
    let mut first = camera.start(&setup).await.unwrap();
    camera.wait(&mut first, |_| {}).await.unwrap();
    let ended = start.elapsed();
    assert!((1500..1600).contains(&ended.as_millis()), "no wait after the last");
    let mut second = camera.start(&setup).await.unwrap();
    assert!(start.elapsed() >= ended + TIMEOUT);
    camera.wait(&mut second, |_| {}).await.unwrap();
    let ended = start.elapsed();
    camera.close().await.unwrap();
    assert!(start.elapsed() >= ended + TIMEOUT);
}

#[tokio::test(start_paused = true)]
async fn an_echoed_but_unanswered_query_leaves_a_switch_unconfirmed() {
    let (mut camera, log) = camera(0, |_| "");
    assert_eq!(camera.stop_cooling().await, Ok(false));
    assert_eq!(log.commands(), ["TEC 5", "TEC", "TEC"]);
}

#[tokio::test(start_paused = true)]
async fn a_serial_exposure_that_is_never_counted_down_gets_a_warning() {
    let remaining = "Display the remaining exposure milliseconds.";
    let commands = [
        parameter("SNAP", "Acquire an image.", [0, 0, 1, 8], &menu(&[(1, "Light")])),
        parameter("LEFT", remaining, [0, 0, 0, 11], ""),
    ];
    let [_, setup, ..] = files(0);
    let names = ("FILES.XML", listing(&["command.xml", "setup.xml"]));
    let files = [("command.xml", list("Commands", &commands)), setup, names];
    // The one look after SNAP, if any, at which the camera tells a time.
    for (counts_at, warnings) in [(None, 1), (Some(1), 0), (Some(2), 0)] {
        let (files, mut looks) = (files.clone(), 100);
        let (mut camera, _) = scripted(move |line| {
            looks = if line == "SNAP 1" { 0 } else { looks + 1 };
            let reply = match files.iter().find(|it| line.strip_prefix("GET ") == Some(it.0)) {
                Some(file) => transfer(line, &file.1),
                None if line != "LEFT" => format!("{line}\r"),
                None => format!("LEFT\r{}\r\n", if counts_at == Some(looks) { 700 } else { 0 }),
            };
            (Duration::ZERO, reply)
        });
        let setup = camera.prepare(Plan::light(1.5)).await.unwrap();
        let mut exposure = camera.start(&setup).await.unwrap();
        camera.wait(&mut exposure, |_| {}).await.unwrap();
        assert_eq!(camera.take_warnings().len(), warnings, "{counts_at:?}");
    }
}
