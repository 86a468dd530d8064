//! Which frames are kept and which are offered for a rescue, through both sets of calls.

use std::time::Duration;

use si_xcp::imaging::{Imager, Phase, Request};
use si_xcp::sim::{Config, Fault, Simulator};
use si_xcp::{Client, Error, Frame, Options, Plan, Result, Setup};
use tokio::time::sleep;

use crate::script::TIMEOUT;
use crate::wire::image_file;

fn restarting_counter() -> Config {
    let mut config = Config::default();
    config.faults.push(Fault::RestartingCounter);
    config
}

async fn take(camera: &mut Client, setup: &Setup, meanwhile: impl Future) -> Result<Frame> {
    let mut exposure = camera.start(setup).await?;
    meanwhile.await;
    camera.wait(&mut exposure, |_| {}).await?;
    camera.frame(setup, exposure).await
}

#[tokio::test(start_paused = true)]
async fn the_own_calls_recognize_the_frame_before_by_its_noise() {
    let simulator = Simulator::new(restarting_counter());
    let mut camera = simulator.http_client(TIMEOUT);
    let mut other = simulator.http_client(TIMEOUT);
    let setup = camera.prepare(Plan::light(1.0)).await.unwrap();
    assert!(!take(&mut camera, &setup, async {}).await.unwrap().is_unsure);

    // No poll can distinguish an abort this late from the end of the readout.
    let mut exposure = camera.start(&setup).await.unwrap();
    let abort = async {
        sleep(Duration::from_millis(1030)).await;
        other.abort().await
    };
    assert_eq!(tokio::join!(camera.wait(&mut exposure, |_| {}), abort), (Ok(()), Ok(())));
    assert_eq!(camera.frame(&setup, exposure).await.unwrap_err(), Error::Aborted);

    assert!(!take(&mut camera, &setup, async {}).await.unwrap().is_unsure);
    assert_eq!(camera.take_warnings(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn the_own_calls_keep_and_mark_a_frame_that_nothing_shows_to_be_new() {
    let mut config = restarting_counter();
    config.files.push(("image.fit".into(), image_file("BITPIX  = -16", &[255; 8])));
    for name in ["command.xml", "setup.xml"] {
        let path = format!("{}/src/sim/files/{name}", env!("CARGO_MANIFEST_DIR"));
        config.files.push((name.into(), std::fs::read(path).unwrap()));
    }
    let mut camera = Simulator::new(config).http_client(TIMEOUT);
    let setup = camera.prepare(Plan::light(1.0)).await.unwrap();
    let mut outcomes = Vec::new();
    for _ in 0..3 {
        let frame = take(&mut camera, &setup, async { sleep(Duration::from_secs(2)).await }).await;
        let warnings = camera.take_warnings();
        assert!(warnings.iter().all(|it| it.contains("UNSURE = T")), "{warnings:?}");
        outcomes.push((frame.unwrap().is_unsure, warnings.len()));
    }
    assert_eq!(outcomes, [(false, 0), (true, 1), (true, 0)]);
}

#[tokio::test(start_paused = true)]
async fn an_aborted_wait_for_a_short_triggered_exposure_gives_no_old_frame() {
    let simulator = Simulator::new(Config::default());
    let mut other = simulator.http_client(TIMEOUT);
    other.raw("ACQUIRE 2").await.unwrap();
    sleep(Duration::from_secs(10)).await;

    let mut camera = simulator.http_client(TIMEOUT);
    let mut options = Options::default();
    options.is_triggered = true;
    camera.begin_series(&Request::new(0.05), &options).await.unwrap();
    camera.begin_exposure().await.unwrap();
    assert_eq!(camera.poll_exposure().await.unwrap().phase, Phase::AwaitingTrigger);
    other.abort().await.unwrap();
    let error = loop {
        match camera.poll_exposure().await {
            Ok(status) => assert_ne!(status.phase, Phase::Ready),
            Err(error) => break error,
        }
        assert!(camera.frame_in_camera().is_none());
    };
    assert_eq!(error.driver_error(), Some(&Error::Aborted));
}

/// A camera that has delivered one frame of a series, and has been told to begin the next.
async fn in_second_exposure(simulator: &Simulator) -> (Client, si_xcp::imaging::Frame) {
    let mut camera = simulator.http_client(TIMEOUT);
    camera.begin_series(&Request::new(4.0), &Options::default()).await.unwrap();
    camera.begin_exposure().await.unwrap();
    while camera.poll_exposure().await.unwrap().phase != Phase::Ready {}
    let first = camera.take_frame().await.unwrap();
    camera.begin_exposure().await.unwrap();
    (camera, first)
}

#[tokio::test(start_paused = true)]
async fn a_rescue_is_unsure_if_no_poll_saw_the_exposure_and_not_offered_if_one_saw_it_stop() {
    for is_seen in [false, true] {
        let simulator = Simulator::new(Config::default());
        let (mut camera, _) = in_second_exposure(&simulator).await;
        if is_seen {
            camera.poll_exposure().await.unwrap();
            simulator.http_client(TIMEOUT).abort().await.unwrap();
            camera.poll_exposure().await.unwrap();
        }
        sleep(Duration::from_secs(10)).await;
        let mark = camera.frame_in_camera().map(|frame| frame.header.get("UNSURE").is_some());
        assert_eq!(mark, if is_seen { None } else { Some(true) });
    }
}

#[tokio::test(start_paused = true)]
async fn the_frame_before_is_offered_for_rescue_only_if_no_readout_can_have_replaced_it() {
    for (seconds, is_offered) in [(1, true), (5, false)] {
        let (mut camera, first) = in_second_exposure(&Simulator::new(Config::default())).await;
        camera.poll_exposure().await.unwrap();
        sleep(Duration::from_secs(seconds)).await;
        camera.abort_exposure().await.unwrap();
        camera.end_series().await.unwrap();
        let offered = camera.frame_in_camera().map(|frame| frame.started);
        assert_eq!(offered, is_offered.then_some(first.started));
    }
}

#[test]
fn the_public_types_can_move_between_threads() {
    fn is_send<T: Send>() {}
    fn is_shared<T: Send + Sync + std::panic::UnwindSafe>() {}
    fn is_sendable(_: impl Future + Send) {}
    is_send::<Client>();
    is_shared::<(si_xcp::Exposure, Setup, Frame)>();
    let mut camera = Simulator::new(Config::default()).http_client(TIMEOUT);
    is_sendable(async move {
        let setup = camera.prepare(Plan::light(1.0)).await?;
        take(&mut camera, &setup, async {}).await?;
        camera.download_frame(Duration::ZERO).await?;
        camera.check().await?;
        camera.close().await
    });
}
