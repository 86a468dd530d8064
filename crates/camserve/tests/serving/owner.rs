//! The owner, in virtual time.

use std::time::Duration;

use camserve::imaging::{Direction, Error, Phase};
use camserve::{Exposure, FailureClass, Handle, Outcome, Settings};
use tokio::time::sleep;

use crate::camera::Camera;

async fn wait(seconds: f64) {
    sleep(Duration::from_secs_f64(seconds)).await;
}

/// The camera's own number for the exposure, or why it gave no frame.
async fn number(handle: &Handle, exposure: &Exposure) -> Result<u16, String> {
    match handle.outcome(exposure).await {
        Outcome::Taken(shot) => Ok(shot.image.pixels().next().unwrap()),
        Outcome::Failed(error) => Err(error.to_string()),
        _ => Err("aborted".into()),
    }
}

async fn take(handle: &Handle, seconds: f64) -> Result<u16, String> {
    number(handle, &handle.expose(Settings::new(seconds)).unwrap()).await
}

#[tokio::test(start_paused = true)]
async fn the_camera_is_asked_at_its_own_pace_however_many_clients_there_are() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    for _ in 0..50 {
        let handle = owned.handle.clone();
        tokio::spawn(async move {
            loop {
                assert_eq!(handle.snapshot().cooler.temperature, Some(18.0));
                handle.warn("a message wakes the owner");
                wait(0.01).await;
            }
        });
    }
    wait(10.5).await;
    assert_eq!(camera.count("read_cooler"), 11);
    assert_eq!(take(&owned.handle, 10.0).await, Ok(1));
    assert_eq!((camera.count("read_cooler"), camera.count("poll")), (11 + 5, 41));
}

#[tokio::test(start_paused = true)]
async fn starting_reconnecting_and_stopping_leave_the_cooler_alone() {
    let camera = Camera::new(|it| it.set_point = Some(-15.0));
    let owned = camera.own().await;
    camera.state().is_cut = true;
    wait(5.0).await;
    let now = owned.handle.snapshot();
    assert_eq!(now.link_error.unwrap().to_string(), "the cable is out");
    assert_eq!(now.cooler.temperature, None);
    assert!(owned.handle.expose(Settings::new(1.0)).is_err());
    assert!(owned.handle.cool(-5.0).await.is_err());

    // It comes back from a power cut.
    camera.state().set_point = None;
    camera.state().is_cut = false;
    wait(2.0).await;
    assert_eq!(take(&owned.handle, 1.0).await, Ok(1));
    owned.stop().await;
    assert_eq!(camera.count("cooler"), 0);
    assert_eq!(
        camera.state().warnings,
        [
            "the cable is out; connecting again",
            "the camera answers again",
            "the cooler no longer holds its set point of -15 °C"
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn an_exposure_outlasts_an_outage_and_fails_after_its_grace() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    for (outage, expected) in
        [(30.0, Ok(1)), (90.0, Err("the cable is out; the link did not come back"))]
    {
        let exposure = owned.handle.expose(Settings::new(10.0)).unwrap();
        wait(1.0).await;
        camera.state().is_cut = true;
        wait(outage).await;
        assert!(owned.handle.snapshot().link_error.is_some());
        camera.state().is_cut = false;
        assert_eq!(number(&owned.handle, &exposure).await, expected.map_err(String::from));
    }
    wait(2.0).await;
    assert_eq!(take(&owned.handle, 1.0).await, Ok(3));
}

#[tokio::test(start_paused = true)]
async fn an_abort_in_an_outage_reaches_the_camera_afterwards() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    owned.handle.expose(Settings::new(600.0)).unwrap();
    wait(1.0).await;
    camera.state().is_cut = true;
    wait(5.0).await;
    owned.handle.abort();
    wait(5.0).await;
    camera.state().is_cut = false;
    wait(1.0).await;
    assert_eq!(camera.count("abort"), 1);
    assert_eq!(take(&owned.handle, 1.0).await, Ok(2));
}

#[tokio::test(start_paused = true)]
async fn an_aborted_frame_is_saved_if_it_had_its_time_and_never_passes_for_the_next() {
    for (saves, abort_at, saved) in
        [(true, 3.0, vec![1, 2]), (true, 0.5, vec![2]), (false, 3.0, vec![])]
    {
        let camera = Camera::new(|it| {
            it.saved = saves.then(Vec::new);
            it.download = Duration::from_secs(9);
        });
        let owned = camera.own().await;
        let first = owned.handle.expose(Settings::new(1.0)).unwrap();
        assert!(matches!(
            owned.handle.expose(Settings::new(1.0)),
            Err(camserve::Error::OutOfTurn(_))
        ));
        wait(abort_at).await;
        owned.handle.abort();
        assert_eq!(take(&owned.handle, 1.0).await, Ok(2));
        assert_eq!(number(&owned.handle, &first).await, Err("aborted".into()));
        owned.stop().await;
        assert_eq!(camera.state().saved.clone().unwrap_or_default(), saved);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stop_aborts_an_exposure_and_spares_a_frame_that_is_due() {
    for (saves, stop_at, aborts, saved) in
        [(true, 0.5, true, 0), (true, 3.0, false, 1), (false, 3.0, false, 0)]
    {
        let camera = Camera::new(|it| {
            it.saved = saves.then(Vec::new);
            it.download = Duration::from_secs(9);
        });
        let owned = camera.own().await;
        let (handle, exposure) =
            (owned.handle.clone(), owned.handle.expose(Settings::new(1.0)).unwrap());
        wait(stop_at).await;
        owned.stop().await;
        assert!(exposure.outcome().is_some() && handle.expose(Settings::new(1.0)).is_err());
        let state = camera.state();
        let mut before_frame = state.calls.iter().take_while(|it| *it != "take_frame");
        assert_eq!(before_frame.any(|it| it == "abort"), aborts);
        assert_eq!(state.saved.iter().flatten().count(), saved);
        assert_eq!(state.calls[state.calls.len() - 2..], ["end_series", "disconnect"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_failed_exposure_has_no_frame_although_an_older_one_is_shown() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    assert_eq!(take(&owned.handle, 1.0).await, Ok(1));
    wait(0.1).await;
    camera.state().fault = Some(Error::new(FailureClass::Refused, "it restarted"));
    assert_eq!(take(&owned.handle, 1.0).await, Err("it restarted".into()));
    let now = owned.handle.snapshot();
    assert_eq!((now.latest.unwrap().number, now.failure.is_some()), (1, true));
    assert_eq!(take(&owned.handle, 1.0).await, Ok(3));
}

#[tokio::test(start_paused = true)]
async fn pulses_and_cooling_reach_the_camera_during_an_exposure() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    let exposure = owned.handle.expose(Settings::new(10.0)).unwrap();
    wait(1.0).await;
    owned.handle.pulse_guide(Direction::West, Duration::from_secs(2)).await.unwrap();
    owned.handle.cool(-7.0).await.unwrap();
    wait(1.9).await;
    assert!(owned.handle.snapshot().is_guiding());
    wait(2.1).await;
    let now = owned.handle.snapshot();
    assert_eq!((now.is_guiding(), now.cooler.temperature), (false, Some(-7.0)));
    let running = now.running.unwrap();
    assert!(matches!(running.phase, Phase::Exposing(_)));
    assert_eq!(
        (running.remaining().as_secs_f64().round(), (running.progress() * 100.0).round()),
        (5.0, 45.0)
    );
    assert_eq!(camera.count("pulse West 2s"), 1);
    assert_eq!(number(&owned.handle, &exposure).await, Ok(1));
}

#[tokio::test(start_paused = true)]
async fn a_cooler_that_may_not_be_cut_is_warmed() {
    let camera = Camera::new(|it| (it.must_warm, it.set_point) = (true, Some(-15.0)));
    let owned = camera.own().await;
    owned.handle.stop_cooling().await.unwrap();
    wait(5.0).await;
    assert_eq!((camera.count("cooler"), camera.state().set_point), (1, Some(20.0)));
    assert!(!owned.handle.snapshot().is_cooling());
    // Another program cools it again.
    camera.state().set_point = Some(-10.0);
    wait(1.5).await;
    assert!(owned.handle.snapshot().is_cooling());
}

#[tokio::test(start_paused = true)]
async fn each_failure_is_reported_and_a_loops_warning_only_while_it_is_news() {
    let camera = Camera::new(|_| {});
    let owned = camera.own().await;
    for _ in 0..2 {
        camera.state().fault = Some(Error::new(FailureClass::Refused, "it was aborted"));
        assert!(take(&owned.handle, 1.0).await.is_err());
    }
    assert_eq!(camera.state().warnings, ["it was aborted"; 2]);

    let frames = [(0.0, true, 1), (0.0, true, 1), (0.0, false, 1), (0.0, true, 2), (99.0, true, 3)];
    for (pause, warns, told) in frames {
        wait(pause + 0.1).await;
        camera.state().frame_warning = warns.then(|| "it is unsure".into());
        take(&owned.handle, 600.0).await.unwrap();
        wait(0.1).await;
        assert_eq!(camera.state().warnings.len(), 2 + told);
    }
}

#[tokio::test(start_paused = true)]
async fn a_ramp_outlasts_an_outage_and_a_refused_set_point() {
    let camera = Camera::new(|it| it.set_point = Some(0.0));
    let owned = camera.own().await;
    owned.handle.set_cooling_rate(Some(6.0));
    owned.handle.cool(-10.0).await.unwrap();
    wait(20.5).await;
    camera.state().is_cut = true;
    wait(600.0).await;
    assert!(owned.handle.snapshot().is_cooling());
    camera.state().is_cut = false;
    wait(2.0).await;
    assert!(camera.state().set_point > Some(-3.0));
    assert!(owned.handle.cool(-120.0).await.is_err());
    wait(100.0).await;
    assert_eq!(camera.state().set_point, Some(-10.0));
    assert_eq!(owned.handle.snapshot().cooling.name(), "settled");
}
