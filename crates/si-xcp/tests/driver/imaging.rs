//! Frames and cooling through the shared traits, on good nights and bad ones.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::clock::Moment;
use si_xcp::Scale::Physical;
use si_xcp::imaging::{
    self, Cooler, Frame, FrameKind, Imager, Phase, Request, Series, Step, Value,
};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{Classified, Client, Error, FailureClass, Link, Options, Plan, names};
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, advance, sleep};

use crate::script::{TIMEOUT, list, listing, menu, parameter, scripted, status, transfer};

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// A camera with a readout of 3 s, whose first pixel is the frame's number, after `earlier` frames.
async fn simulator(faults: &str, earlier: u32) -> Simulator {
    let mut config = Config::default();
    config.faults = faults.split_whitespace().map(|fault| fault.parse().unwrap()).collect();
    (config.readout, config.trigger_delay) = (seconds(3.0), seconds(100.0));
    let simulator = Simulator::new(config);
    let mut camera = simulator.http_client(TIMEOUT);
    camera.raw("SETUP_1=1&CONTROL_4=16&CONTROL_7=12").await.unwrap();
    for _ in 0..earlier {
        camera.raw("ACQUIRE 1").await.unwrap();
        sleep(seconds(4.0)).await;
    }
    simulator
}

/// The frames and the warnings of a series.
async fn take(
    camera: &mut Client,
    request: &Request,
    options: &Options,
) -> imaging::Result<(Vec<Frame>, Vec<String>)> {
    let (mut frames, mut warnings) = (Vec::new(), Vec::new());
    let taken = async {
        let mut series = Series::begin(camera, request, options).await?;
        loop {
            match series.step(camera).await? {
                Step::Frame(frame) => frames.push(*frame),
                Step::Warning(warning) => warnings.push(warning),
                Step::Done => return Ok(()),
                _ => {}
            }
        }
    }
    .await;
    taken.and(camera.end_series().await).map(|()| (frames, warnings))
}

async fn take_one(camera: &mut Client, time: f64) -> imaging::Result<(Frame, Vec<String>)> {
    let (mut frames, warnings) = take(camera, &Request::new(time), &Options::default()).await?;
    Ok((frames.remove(0), warnings))
}

fn number(frame: &Frame) -> u16 {
    frame.image.as_ref().unwrap().pixels().next().unwrap()
}

fn card(frame: &Frame, name: &str) -> Option<f64> {
    frame.header.get(name).and_then(Value::as_number)
}

/// How long after `start` the frame says that it began.
fn began(frame: &Frame, start: Moment) -> f64 {
    frame.started.unwrap().duration_since(start.time()).unwrap_or_default().as_secs_f64()
}

fn abort_after(time: f64, simulator: &Simulator) {
    let mut other = simulator.http_client(TIMEOUT);
    tokio::spawn(async move {
        sleep(seconds(time)).await;
        other.abort().await.unwrap();
    });
}

fn triggered(limit: f64) -> Options {
    let mut options = Options::default();
    (options.is_triggered, options.trigger_limit) = (true, seconds(limit));
    options
}

#[tokio::test(start_paused = true)]
async fn an_unfinished_or_aborted_exposure_has_no_frame() {
    let mut camera = simulator("", 1).await.http_client(TIMEOUT);
    let setup = camera.prepare(Plan::light(600.0)).await.unwrap();
    let mut exposure = camera.start(&setup).await.unwrap();
    camera.abort().await.unwrap();
    sleep(seconds(700.0)).await;
    assert!(matches!(camera.wait(&mut exposure, |_| {}).await, Err(Error::Invalid(_))));
    assert!(matches!(camera.frame(&setup, exposure).await, Err(Error::Invalid(_))));

    camera.begin_series(&Request::new(600.0), &Options::default()).await.unwrap();
    camera.begin_exposure().await.unwrap();
    assert_eq!(camera.take_frame().await.unwrap_err(), imaging::Error::no_frame());
    camera.abort_exposure().await.unwrap();
    sleep(seconds(700.0)).await;
    assert_eq!(camera.poll_exposure().await.unwrap().phase, Phase::Idle);
    assert_eq!(camera.take_frame().await.unwrap_err(), imaging::Error::no_frame());
}

#[tokio::test(start_paused = true)]
async fn another_programs_abort_never_gives_the_old_frame() {
    for faults in ["", "abort-result", "restarting-counter", "stale-progress"] {
        for earlier in [0, 1, 2] {
            // During the exposure, and during the readout.
            for time in [1.5, 7.5] {
                let simulator = simulator(faults, earlier).await;
                abort_after(time, &simulator);
                let taken = take_one(&mut simulator.http_client(TIMEOUT), 6.0).await;
                let class = taken.map(|(frame, _)| number(&frame)).map_err(|it| it.class());
                assert_eq!(class, Err(FailureClass::Refused), "{faults} {earlier} {time}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_old_api_keeps_refusing_after_another_programs_abort() {
    let simulator = simulator("", 1).await;
    let mut camera = simulator.http_client(TIMEOUT);
    let setup = camera.prepare(Plan::light(6.0)).await.unwrap();
    let mut exposure = camera.start(&setup).await.unwrap();
    abort_after(1.5, &simulator);
    assert_eq!(camera.wait(&mut exposure, |_| {}).await, Err(Error::Aborted));
    simulator.http_client(TIMEOUT).raw("ACQUIRE 0").await.unwrap();
    assert!(camera.wait(&mut exposure, |_| {}).await.is_err(), "that frame is another's");
    assert!(camera.frame(&setup, exposure).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_series_keeps_its_interval_with_any_counter() {
    for faults in ["", "restarting-counter", "restarting-counter stale-progress"] {
        for time in [0.0, 2.0] {
            let mut camera = simulator(faults, 2).await.http_client(TIMEOUT);
            let (mut request, start) = (Request::new(time), Moment::now());
            (request.count, request.interval) = (3, seconds(20.0));
            let (frames, warnings) =
                take(&mut camera, &request, &Options::default()).await.unwrap();
            assert_eq!(frames.iter().map(number).collect::<Vec<_>>(), [3, 4, 5], "{faults}");
            assert_eq!(warnings, [""; 0]);
            let gap = began(&frames[2], start) - began(&frames[1], start);
            assert!((19.0..22.0).contains(&gap), "{gap}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_server_is_polled_at_most_five_times_a_second() {
    let requests = Arc::new(Mutex::new(Vec::new()));
    let log = requests.clone();
    let mut camera = simulator("", 0).await.http_client_through(TIMEOUT, move |link| {
        log.lock().unwrap().push(Instant::now());
        link
    });
    let setup = camera.prepare(Plan::light(0.1)).await.unwrap();
    let (mut exposure, start) = (camera.start(&setup).await.unwrap(), Instant::now());
    requests.lock().unwrap().clear();
    camera.wait(&mut exposure, |_| {}).await.unwrap();
    let polls = requests.lock().unwrap();
    assert!(polls.windows(2).all(|pair| pair[1] - pair[0] >= seconds(0.2)), "{polls:?}");
    assert!((2..=17).contains(&polls.len()) && start.elapsed() < seconds(3.5), "{polls:?}");
}

#[tokio::test(start_paused = true)]
async fn a_header_with_another_time_is_kept_with_both_times() {
    let mut camera = simulator("other-exposure", 0).await.http_client(TIMEOUT);
    let (frame, warnings) = take_one(&mut camera, 2.0).await.unwrap();
    assert_eq!((frame.seconds, card(&frame, "EXPREQ")), (Some(3.0), Some(2.0)));
    assert!(matches!(&warnings[..], [it] if it.contains("3 s, not the 2 s")), "{warnings:?}");
}

#[tokio::test(start_paused = true)]
async fn a_stale_status_gives_no_temperature() {
    let mut camera = simulator("stale-status", 0).await.http_client(TIMEOUT);
    // The old reading is at this set point.
    camera.set_cooler(20.0).await.unwrap();
    let cold = imaging::wait_until_cold(&mut camera, seconds(60.0), Duration::ZERO, |_| {}).await;
    assert_eq!(cold.unwrap_err().class(), FailureClass::Link);
    assert!(camera.wait_until_cold(20.0, seconds(5.0), |_| {}).await.is_err());
    assert!(matches!(&camera.take_warnings()[..], [it] if it.contains("45 minutes old")));
    let (frame, warnings) = take_one(&mut camera, 0.0).await.unwrap();
    assert_eq!([card(&frame, "CCD-TEMP"), card(&frame, "SET-TEMP")], [None, Some(20.05)]);
    assert!(matches!(&warnings[..], [it] if it.contains("no CCD-TEMP")), "{warnings:?}");
}

#[tokio::test(start_paused = true)]
async fn the_set_point_is_recorded_only_while_the_cooler_is_on() {
    let mut camera = simulator("", 0).await.http_client(TIMEOUT);
    assert_eq!(card(&take_one(&mut camera, 0.0).await.unwrap().0, "SET-TEMP"), None);
    camera.set_cooler(-50.0).await.unwrap();
    assert_eq!(card(&take_one(&mut camera, 0.0).await.unwrap().0, "SET-TEMP"), Some(-49.95));
    let warm = imaging::wait_until_warm(&mut camera, 20.0, seconds(60.0), |_| {}).await.unwrap();
    assert!(warm.temperature >= Some(18.0) && camera.cooler().await == Ok(false), "{warm:?}");
    let held = camera.download_frame(Duration::ZERO).await.unwrap();
    assert_eq!(card(&held, "SET-TEMP"), Some(-49.95), "as it was for that frame");
}

#[tokio::test(start_paused = true)]
async fn the_temperature_can_be_read_during_an_exposure() {
    let simulator = simulator("", 0).await;
    for mut camera in [simulator.http_client(TIMEOUT), Client::new(simulator.connect(), TIMEOUT)] {
        camera.set_cooler(-50.0).await.unwrap();
        camera.begin_series(&Request::new(10.0), &Options::default()).await.unwrap();
        camera.begin_exposure().await.unwrap();
        while camera.poll_exposure().await.unwrap().phase != Phase::Ready {
            sleep(seconds(2.0)).await;
            assert_eq!(camera.read_cooler().await.unwrap().temperature, Some(-49.95));
        }
        assert_eq!(camera.take_frame().await.unwrap().seconds, Some(10.0));
    }
}

#[tokio::test(start_paused = true)]
async fn the_geometry_is_put_back_however_the_series_ends() {
    for abort in [None, Some(1.0)] {
        let simulator = simulator("", 0).await;
        abort.into_iter().for_each(|time| abort_after(time, &simulator));
        let mut camera = simulator.http_client(TIMEOUT);
        let mut request = Request::new(5.0);
        (request.subframe, request.binning) = ("10,20,30,40".parse().ok(), "2x3".parse().ok());
        let taken = take(&mut camera, &request, &Options::default()).await;
        assert_eq!(taken.is_err(), abort.is_some());
        for frame in taken.iter().flat_map(|(frames, _)| frames) {
            let cards = ["XORGSUBF", "YORGSUBF", "XBINNING", "YBINNING"].map(|it| card(frame, it));
            assert_eq!(cards, [10.0, 20.0, 2.0, 3.0].map(Some));
            assert_eq!(frame.image.as_ref().unwrap().pixels().count(), 30 * 40);
        }
        let names = [3, 4, 5, 6, 7, 8].map(|index| format!("CONTROL {index}"));
        let items = camera.get(&names.each_ref().map(String::as_str)).await.unwrap();
        assert!(items.iter().map(|item| &item.raw).eq(["0", "16", "1", "0", "12", "1"]));
    }
}

#[tokio::test(start_paused = true)]
async fn an_exposure_outlasts_its_server() {
    let answers = ["", "HTTP/1.0 503 Busy\r\n\r\n", "HTTP/1.0 200 OK\r\n\r\n<si_da"];
    // Only a lost link is waited for once the frame is due.
    for (answer, end) in answers.into_iter().zip([50.0, 15.0, 15.0]) {
        let simulator = simulator("", 1).await;
        let (start, moment) = (Instant::now(), Moment::now());
        let mut camera = simulator.http_client_through(TIMEOUT, move |link| {
            if !(seconds(2.0)..seconds(end)).contains(&start.elapsed()) {
                return link;
            }
            let (near, mut far) = tokio::io::duplex(4096);
            tokio::spawn(async move {
                sleep(seconds(0.01)).await;
                far.write_all(answer.as_bytes()).await.unwrap();
            });
            Link::from_stream(near)
        });
        let (frame, warnings) = take_one(&mut camera, 20.0).await.unwrap();
        assert_eq!((number(&frame), warnings.len()), (2, answer.is_empty().into()), "{answer}");
        assert!(began(&frame, moment) < 1.0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_host_that_sleeps_through_an_exposure_gets_its_frame() {
    for faults in ["", "restarting-counter"] {
        let mut camera = simulator(faults, 2).await.http_client(TIMEOUT);
        tokio::spawn(async {
            sleep(seconds(2.5)).await;
            advance(seconds(600.0)).await;
        });
        let start = Moment::now();
        let (frame, warnings) = take_one(&mut camera, 5.0).await.unwrap();
        assert_eq!((number(&frame), frame.time_error, warnings.len()), (3, None, 0));
        assert!(began(&frame, start) < 1.0);
    }
}

/// A serial camera that is silent from the 3rd to the `back`th second of an exposure of 20 s.
fn serial_with_outage(back: f64, restarts: bool) -> Client {
    let commands = [
        parameter("SNAP", "Acquire an image.", [0, 0, 1, 8], &menu(&[(1, "Light")])),
        parameter("MS_LEFT", "", [0, 0, 0, 11], ""),
    ];
    let setup = list("Setup", &[parameter("T", "Exposure Time", [20_000, 0, 99_999, 7], "")]);
    let mut started: Option<Instant> = None;
    let answer = move |line: &str| {
        let age = started.map_or(0, |it| it.elapsed().as_millis() as i64);
        let is_reset = started.is_none() || (restarts && age >= 3000);
        let up_time = if is_reset { age - 3000 } else { 900_000 };
        let reply = match line {
            _ if (3000..(back * 1e3) as i64).contains(&age) => String::new(),
            "GET FILES.XML" => {
                transfer(line, &listing(&["command.xml", "setup.xml", "status.xml"]))
            }
            "GET command.xml" => transfer(line, &list("Commands", &commands)),
            "GET setup.xml" => transfer(line, &setup),
            "GET status.xml" => transfer(line, &status(&[("Camera Up Time", up_time, 7)])),
            "MS_LEFT" => {
                format!("{line}\r{}\r\n", if is_reset { 0 } else { (20_000 - age).max(0) })
            }
            _ => format!("{line}\r"),
        };
        started = started.or((line == "SNAP 1").then(Instant::now));
        (Duration::ZERO, reply)
    };
    scripted(answer).0
}

#[tokio::test(start_paused = true)]
async fn a_serial_exposure_outlasts_its_line_but_not_a_restart() {
    for back in [12.0, 40.0] {
        let (frame, warnings) = take_one(&mut serial_with_outage(back, false), 20.0).await.unwrap();
        assert_eq!((frame.seconds, warnings.len()), (Some(20.0), 1), "{warnings:?}");
    }
    for back in [3.0, 12.0, 40.0] {
        let error = take_one(&mut serial_with_outage(back, true), 20.0).await.unwrap_err();
        let cause = error.driver_error();
        assert!(matches!(cause, Some(Error::Aborted | Error::Restarted)), "{back}: {error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_triggered_frame_is_dated_by_its_trigger() {
    for faults in ["", "restarting-counter", "stale-progress"] {
        for time in [0.0, 5.0] {
            let mut camera = simulator(faults, 1).await.http_client(TIMEOUT);
            let (mut request, start) = (Request::new(time), Moment::now());
            request.count = 2;
            let (frames, warnings) = take(&mut camera, &request, &triggered(200.0)).await.unwrap();
            assert_eq!(frames.iter().map(number).collect::<Vec<_>>(), [2, 3], "{faults} {time}");
            assert!((99.0..101.5).contains(&began(&frames[0], start)), "{faults} {time}");
            assert_eq!(frames[0].header.get("ACQUIRE"), Some(&"Triggered".into()));
            assert_eq!((frames[0].time_error, warnings.len()), (None, 0));
        }
    }
    let mut serial = Client::new(simulator("", 0).await.connect(), TIMEOUT);
    let start = Instant::now();
    take(&mut serial, &Request::new(5.0), &triggered(200.0)).await.unwrap();
    assert!(start.elapsed() > seconds(108.0));
}

#[tokio::test(start_paused = true)]
async fn a_wait_for_a_trigger_ends_at_its_limit_or_with_an_abort() {
    let simulator = simulator("", 0).await;
    let (mut camera, request) = (simulator.http_client(TIMEOUT), Request::new(1.0));
    let error = take(&mut camera, &request, &triggered(30.0)).await.unwrap_err();
    assert_eq!(error.driver_error(), Some(&Error::NoTrigger(seconds(30.0))));
    // The camera was disarmed, or it would refuse this one.
    assert_eq!(number(&take(&mut camera, &request, &triggered(200.0)).await.unwrap().0[0]), 1);
    abort_after(10.0, &simulator);
    let error = take(&mut camera, &request, &triggered(200.0)).await.unwrap_err();
    assert_eq!(error.driver_error(), Some(&Error::Aborted));
}

#[tokio::test(start_paused = true)]
async fn an_entry_that_contradicts_the_kind_of_frame_is_refused() {
    let mut camera = simulator("", 0).await.http_client(TIMEOUT);
    let (mut request, mut options) = (Request::new(1.0), Options::default());
    options.entry = Some("DARK".into());
    assert_eq!(
        take(&mut camera, &request, &options).await.unwrap().0[0].kind,
        Some(FrameKind::Dark)
    );
    (request.kind, request.seconds, options.entry) =
        (FrameKind::Dark, Some(9.0), Some("light".into()));
    for options in [options, triggered(1.0)] {
        let error = take(&mut camera, &request, &options).await.unwrap_err();
        assert_eq!(error.class(), FailureClass::Invalid);
    }
    assert_eq!(camera.read(names::EXPOSURE_TIME).await, Ok(Some(1.0)));
}

#[tokio::test(start_paused = true)]
async fn a_download_waits_for_the_running_frame_and_never_takes_the_old_one() {
    // When it joins, and when the acquisition is aborted.
    for (joins, abort) in [(1.0, 99.0), (6.0, 99.0), (7.0, 99.0), (1.0, 3.0), (1.0, 7.5)] {
        let simulator = simulator("", 1).await;
        let mut camera = simulator.http_client(TIMEOUT);
        camera.set("Exposure Time", "6", Physical).await.unwrap();
        camera.raw("ACQUIRE 1").await.unwrap();
        abort_after(abort, &simulator);
        sleep(seconds(joins)).await;
        assert_eq!(camera.download_frame(Duration::ZERO).await.unwrap_err(), Error::Busy);
        let frame = camera.download_frame(Duration::MAX).await.map(|frame| number(&frame));
        assert_eq!(frame, if abort > 9.0 { Ok(2) } else { Err(Error::Aborted) }, "{joins}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_readout_is_not_taken_for_an_idle_camera() {
    let mut config = Config::default();
    config.readout = seconds(150.0);
    let mut camera = Simulator::new(config).http_client(TIMEOUT);
    camera.raw("ACQUIRE 1").await.unwrap();
    sleep(seconds(30.2)).await;
    assert_eq!(camera.prepare(Plan::light(1.0)).await.unwrap_err(), Error::Busy);
}

#[tokio::test(start_paused = true)]
async fn ports_that_the_camera_did_not_sort_get_a_warning_and_a_card() {
    let sorters = menu(&[(0, "Software"), (1, "Hardware"), (2, "Serial Register Hardware")]);
    let ports = menu(&[(0, "A"), (1, "Port B"), (2, "AB")]);
    let acquire = parameter("A", "Acquire an image.", [0, 0, 1, 8], &menu(&[(0, "Light")]));
    // Who sorts, the ports installed and selected, and the sensors in use.
    for (values, is_interlaced) in [
        ([0, 2, 2, 1], true),
        ([2, 2, 2, 1], true),
        ([0, 1, 0, 3], true),
        ([1, 2, 2, 3], false),
        ([0, 2, 1, 2], false),
        ([0, 1, 2, 1], false),
    ] {
        let settings = [
            parameter("T", "Exposure Time", [0, 0, 9, 7], ""),
            parameter("D", "Camera De-interlace", [values[0], 0, 3, 8], &sorters),
            parameter("I", "Installed Ports", [values[1], 0, 9, 11], ""),
            parameter("P", "Port Select", [values[2], 0, 3, 8], &ports),
            parameter("M", "CCD Enable Mask", [values[3], 0, 9, 11], ""),
        ];
        let files = [("setup.xml", &settings[..]), ("command.xml", std::slice::from_ref(&acquire))];
        let mut config = Config::default();
        config.files = files.map(|(name, items)| (name.into(), list("L", items).into())).into();
        let mut camera = Simulator::new(config).http_client(TIMEOUT);
        let (frame, warnings) = take_one(&mut camera, 0.0).await.unwrap();
        let marks = (frame.header.get("INTERLAC").is_some(), warnings.len());
        assert_eq!(marks, (is_interlaced, is_interlaced.into()), "{values:?}");
    }
}
