//! Downloading one frame while the next integrates.

use std::collections::HashSet;
use std::time::Duration;

use sbig_st::commands::{Buffer, Command, EndExposure, GetLine, Reset, Span, TakeImage};
use sbig_st::imaging::{Frame, FrameKind, Imager, Request, Series, Step};
use sbig_st::sim::Pattern;
use sbig_st::{Client, Model, Options, Plan, Region};
use tokio::time::{Instant, sleep, timeout_at};

use crate::script::framed;
use crate::support::{TIMEOUT, camera, cycles, paced, pattern, series, st6};

/// It takes the simulator 0.11 s to read, and about 0.7 s to send.
const STRIP: Region = Region::new(0, 0, 190, 28);

fn overlap() -> Options {
    let mut options = Options::default();
    options.overlaps = true;
    options
}

fn strips(seconds: f64, count: u32) -> Request {
    let mut request = Request::new(seconds);
    request.subframe = Some(STRIP.to_string().parse().unwrap());
    request.count = count;
    request
}

fn is_exact(frame: &Frame) -> bool {
    frame.image.as_ref().unwrap().pixels().eq(pattern(STRIP))
}

fn buffers(frames: &[Frame]) -> Vec<String> {
    frames.iter().map(|frame| frame.header.get("BUFFER").unwrap().to_string()).collect()
}

#[tokio::test(start_paused = true)]
async fn the_simulator_spoils_a_frame_whose_readout_is_disturbed() {
    let (simulator, mut client) = st6("").await;
    let mut exposure = client.start_exposure(&Plan::timed(1.0)).await.unwrap();
    sleep(Duration::from_millis(1500)).await;
    let span = Span { buf: Buffer::Dark, line_start: 0, pixel_start: 0, pixel_len: 1 };
    client.send(&GetLine { span }).await.unwrap();
    client.wait_for_readout(&mut exposure, |_| {}).await.unwrap();
    let image = client.collect(exposure, |_| {}).await.unwrap().image;
    let wrong = image.pixels().zip(pattern(Region::new(0, 0, 375, 242))).filter(|it| it.0 != it.1);
    assert_eq!((wrong.count(), simulator.lines_during_readout()), (375, 1));
}

#[tokio::test(start_paused = true)]
async fn full_frames_lose_little_beyond_the_cameras_own_time() {
    let (_, mut client) = paced("", |it| it.pattern = Pattern::Stars).await;
    let mut request = Request::new(10.0);
    request.count = 4;
    let frames = series(&mut client, &request, &overlap()).await.0;
    assert_eq!(buffers(&frames), ["light", "dark", "light", "dark"]);
    let lost: Vec<_> = cycles(&frames).iter().map(|cycle| cycle - 10.0 - 0.02 - 0.968).collect();
    assert!(lost.iter().all(|it| (0.0..0.3).contains(it)), "{lost:.3?}");
}

#[tokio::test(start_paused = true)]
async fn no_line_falls_into_a_readout_however_short_the_exposure_or_bad_the_line() {
    for faults in ["", "gaps", "drop@7", "garble@5 nak@11", "late-status", "noisy-above@19200"] {
        for (seconds, is_open_ended) in [(0.01, false), (0.3, false), (0.6, false), (0.6, true)] {
            let (simulator, mut client) = paced(faults, |it| it.pattern = Pattern::Stars).await;
            let mut options = overlap();
            options.is_open_ended = is_open_ended;
            let (frames, _, end) = series(&mut client, &strips(seconds, 3), &options).await;
            let found = (end, frames.len(), simulator.lines_during_readout());
            assert_eq!(found, (Ok(()), 3, 0), "{faults} {seconds}");
            assert_eq!(simulator.count(TakeImage::SPEC), 3, "{faults} {seconds}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn every_model_gives_exact_lights_and_darks_from_both_buffers() {
    for model in [Model::St4x, Model::St5, Model::St6] {
        let (_, mut client) = paced("", |it| it.model = model).await;
        let mut request = strips(0.6, 2);
        let lights = series(&mut client, &request, &overlap()).await.0;
        assert!(lights.len() == 2 && lights.iter().all(is_exact), "{model}");
        request.kind = FrameKind::Dark;
        let darks = series(&mut client, &request, &overlap()).await.0;
        assert_eq!(buffers(&darks), ["dark", "light"]);
        let is_dark = |it: &Frame| it.image.as_ref().unwrap().pixels().take(190).eq(500..690);
        assert!(darks.iter().all(is_dark), "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_interval_is_kept() {
    let (_, mut client) = paced("", |_| {}).await;
    let mut request = strips(0.6, 3);
    request.interval = Duration::from_secs(2);
    let cycles = cycles(&series(&mut client, &request, &overlap()).await.0);
    assert!(cycles.len() == 2 && cycles.iter().all(|it| (1.9..2.2).contains(it)), "{cycles:?}");
}

/// Steps until `moment`, or without one to the end, and returns the frames.
async fn steps(series: &mut Series, client: &mut Client, moment: Option<u64>) -> Vec<Frame> {
    let until = Instant::now() + moment.map_or(Duration::from_secs(60), Duration::from_millis);
    let mut frames = Vec::new();
    while let Ok(step) = timeout_at(until, series.step(client)).await {
        match step.unwrap() {
            Step::Frame(frame) => frames.push(*frame),
            Step::Done => break,
            _ => {}
        }
    }
    frames
}

#[tokio::test(start_paused = true)]
async fn a_stop_at_any_moment_delivers_every_frame_that_was_not_aborted() {
    for moment in (1200..3200).step_by(70) {
        let (simulator, mut client) = paced("", |_| {}).await;
        let mut series = Series::begin(&mut client, &strips(0.6, 9), &overlap()).await.unwrap();
        let mut frames = steps(&mut series, &mut client, Some(moment)).await;
        series.stop();
        frames.extend(steps(&mut series, &mut client, None).await);
        let whole = simulator.count(TakeImage::SPEC) - simulator.count(EndExposure::SPEC);
        assert_eq!(frames.len() as u32, whole, "at {moment} ms");
        assert!(frames.iter().all(is_exact), "at {moment} ms");
    }
}

#[tokio::test(start_paused = true)]
async fn a_series_that_is_given_up_at_any_moment_names_the_frames_that_it_leaves() {
    let mut most = 0;
    for moment in (1200..3200).step_by(70) {
        let (simulator, mut client) = paced("", |_| {}).await;
        let mut series = Series::begin(&mut client, &strips(0.6, 9), &overlap()).await.unwrap();
        let taken = steps(&mut series, &mut client, Some(moment)).await;
        client.end_series().await.unwrap();
        let mut left = client.frames_in_camera();
        left.retain(|frame| taken.iter().all(|it| it.started != frame.started));
        let whole = simulator.count(TakeImage::SPEC) - simulator.count(EndExposure::SPEC);
        assert_eq!((taken.len() + left.len()) as u32, whole, "at {moment} ms");
        assert!(left.is_sorted_by_key(|frame| frame.started));
        most = most.max(left.len());
    }
    assert_eq!(most, 2);
}

#[tokio::test(start_paused = true)]
async fn an_abort_by_another_host_spares_the_frame_that_is_being_fetched() {
    let (simulator, mut client) = paced("", |it| it.max_baud = 9600).await;
    let mut other = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
    tokio::spawn(async move {
        while simulator.count(TakeImage::SPEC) < 2 {
            sleep(Duration::from_millis(10)).await;
        }
        sleep(Duration::from_secs(1)).await;
        other.abort().await
    });
    let (frames, _, end) = series(&mut client, &strips(5.0, 3), &overlap()).await;
    assert!(end.unwrap_err().to_string().contains("stopped before its time"));
    assert!(frames.len() == 1 && is_exact(&frames[0]));
    assert_eq!(buffers(&client.frames_in_camera()), ["light"]);
}

#[tokio::test(start_paused = true)]
async fn the_dark_buffer_cannot_also_be_subtracted() {
    let mut options = overlap();
    options.subtracts_dark = true;
    let refused = camera("", |_| {}).await.1.begin_series(&strips(1.0, 2), &options).await;
    assert!(refused.unwrap_err().to_string().contains("overwrite the dark buffer"));
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_another_host_aborts_near_its_end_is_taken_again() {
    // The exposure ends after 620 ms, and its readout after 730 ms.
    for (overlaps, moment, aborted) in [false, true]
        .into_iter()
        .flat_map(|it| [(it, 590, 3), (it, 640, 4), (it, 700, 3), (it, 700, 5)])
    {
        let (simulator, mut client) = paced("", |it| it.pattern = Pattern::Stars).await;
        let watched = simulator.clone();
        tokio::spawn(async move {
            while watched.count(TakeImage::SPEC) < aborted {
                sleep(Duration::from_millis(1)).await;
            }
            sleep(Duration::from_millis(moment)).await;
            let mut other = watched.connect();
            other.set_baud(watched.baud()).unwrap();
            other.send(&framed("02 0100"), Instant::now() + TIMEOUT).await.unwrap();
            sleep(TIMEOUT).await;
        });
        let mut options = overlap();
        options.overlaps = overlaps;
        let (frames, warnings, end) = series(&mut client, &strips(0.6, 5), &options).await;
        let last_row = |it: &Frame| it.image.as_ref().unwrap().pixels().skip(27 * 190).collect();
        let rows: HashSet<Vec<u16>> = frames.iter().map(last_row).collect();
        let found = (end, frames.len(), rows.len(), warnings.contains("taking the frame again"));
        assert_eq!(found, (Ok(()), 5, 5, true), "{overlaps} {moment} {aborted}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_leaves_no_frame_to_rescue() {
    let mut changed_buffers = 0;
    for (moment, is_cooled) in (2000..9000).step_by(300).flat_map(|it| [(it, true), (it, false)]) {
        // At its first rate and with a lost reply, the restart shows in the download.
        let (simulator, mut client) = paced("drop@17", |it| it.max_baud = 9600).await;
        let mut power = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
        if is_cooled {
            client.cool(-40.0).await.unwrap();
        }
        tokio::spawn(async move {
            sleep(Duration::from_millis(moment)).await;
            power.send(&Reset).await
        });
        let Err(error) = series(&mut client, &strips(0.6, 4), &overlap()).await.2 else { continue };
        // Without a set point to lose, only a changed buffer tells.
        let has_changed = error.to_string().contains("buffer changed");
        changed_buffers += u32::from(has_changed);
        assert!(!is_cooled || error.to_string().contains("restarted"), "at {moment} ms: {error}");
        if is_cooled || has_changed {
            assert_eq!(buffers(&client.frames_in_camera()), [""; 0], "at {moment} ms: {error}");
        }
    }
    assert!(changed_buffers > 0);
}
