//! The clauses of `Imager`.

use std::fmt::Debug;
use std::time::Duration;

use camcore::imaging::{self, Frame, Imager, Phase, Request};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep, timeout};

use crate::cameras::Camera;

/// The longest that one call may take on a healthy link.
const SHORT: Duration = Duration::from_secs(1);
const HANG: Duration = Duration::from_secs(300);
const SUBFRAME_SIZE: (usize, usize) = (40, 8);

/// One frame of [`SUBFRAME_SIZE`].
pub fn small(seconds: f64) -> Request {
    let mut request = Request::new(seconds);
    request.subframe = Some("0,0,40,8".parse().unwrap());
    request
}

pub async fn begin(client: &mut impl Imager, request: &Request) {
    client.begin_series(request, &Default::default()).await.unwrap();
    client.begin_exposure().await.unwrap();
}

/// Polls until the phase is one that `is_awaited` accepts, and returns all the phases seen.
pub async fn poll_until(client: &mut impl Imager, is_awaited: fn(Phase) -> bool) -> Vec<Phase> {
    let began = Instant::now();
    let mut phases = Vec::new();
    loop {
        let status = client.poll_exposure().await.unwrap();
        phases.push(status.phase);
        if is_awaited(status.phase) {
            return phases;
        }
        assert!(began.elapsed() < HANG, "it stays at {:?}", status.phase);
        sleep(status.pause.max(Duration::from_millis(1))).await;
    }
}

pub fn is_ready(phase: Phase) -> bool {
    phase == Phase::Ready
}

fn is_idle(phase: Phase) -> bool {
    phase == Phase::Idle
}

fn is_exposing(phase: Phase) -> bool {
    matches!(phase, Phase::Exposing(_))
}

fn size(frame: &Frame) -> (usize, usize) {
    let image = frame.image.as_ref().unwrap();
    (image.width(), image.height())
}

#[track_caller]
fn assert_invalid(result: imaging::Result<impl Debug>) {
    assert_eq!(result.unwrap_err().class(), FailureClass::Invalid);
}

async fn assert_no_series(client: &mut impl Imager) {
    assert_eq!(client.begin_exposure().await, Err(imaging::Error::no_series()));
    assert_eq!(client.poll_exposure().await, Err(imaging::Error::no_series()));
    assert_eq!(client.take_frame().await.err(), Some(imaging::Error::no_series()));
    assert_invalid(client.end_exposure_early());
    // Cleaning up is always allowed, so that a caller need not know how far it came.
    assert_eq!(client.abort_exposure().await, Ok(()));
    assert_eq!(client.end_series().await, Ok(()));
}

pub async fn calls_without_a_series_are_refused<C: Camera>() {
    let mut client = C::connect().await;
    assert_no_series(&mut client).await;
    assert!(client.frames_in_camera().is_empty());
}

pub async fn a_frame_passes_through_its_phases_and_is_taken_once<C: Camera>() {
    let mut client = C::connect().await;
    let setup = client.begin_series(&small(2.0), &Default::default()).await.unwrap();
    assert_eq!((setup.seconds, setup.size), (2.0, Some((40, 8))));
    assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Idle);

    client.begin_exposure().await.unwrap();
    assert_eq!(client.take_frame().await.err(), Some(imaging::Error::no_frame()));
    let phases = poll_until(&mut client, is_ready).await;
    let rank = |phase: &Phase| match phase {
        Phase::Preparing => 0,
        Phase::Exposing(_) => 1,
        Phase::Reading(_) => 2,
        Phase::Downloading(_) => 3,
        Phase::Ready => 4,
        other => panic!("{other:?} in a running exposure"),
    };
    assert!(phases.is_sorted_by_key(rank) && phases.iter().copied().any(is_exposing), "{phases:?}");
    assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Ready);

    let frame = client.take_frame().await.unwrap();
    assert_eq!((size(&frame), frame.seconds), (SUBFRAME_SIZE, Some(2.0)));
    assert!(frame.started.is_some() && frame.header.get("UNSURE").is_none());
    assert_eq!(client.take_frame().await.err(), Some(imaging::Error::no_frame()));
    poll_until(&mut client, is_idle).await;
    assert_eq!(client.take_warnings(), [""; 0]);
}

pub async fn a_second_exposure_is_refused_while_one_runs<C: Camera>() {
    let mut client = C::connect().await;
    begin(&mut client, &small(2.0)).await;
    assert_invalid(client.begin_exposure().await);
    poll_until(&mut client, is_ready).await;
    assert_invalid(client.begin_exposure().await);
    assert_eq!(size(&client.take_frame().await.unwrap()), SUBFRAME_SIZE);
}

pub async fn an_aborted_exposure_gives_no_frame_and_the_next_one_works<C: Camera>() {
    let mut client = C::connect().await;
    begin(&mut client, &small(20.0)).await;
    poll_until(&mut client, is_exposing).await;
    client.abort_exposure().await.unwrap();
    assert!(!poll_until(&mut client, is_idle).await.contains(&Phase::Ready));
    sleep(Duration::from_secs(30)).await;
    assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Idle);
    assert_eq!(client.take_frame().await.err(), Some(imaging::Error::no_frame()));

    let began = Instant::now();
    client.begin_exposure().await.unwrap();
    poll_until(&mut client, is_ready).await;
    assert!(began.elapsed() >= Duration::from_secs(20));
}

pub async fn end_series_aborts_and_leaves_no_series<C: Camera>() {
    let mut client = C::connect().await;
    begin(&mut client, &small(600.0)).await;
    poll_until(&mut client, is_exposing).await;
    client.end_series().await.unwrap();
    assert_no_series(&mut client).await;

    let began = Instant::now();
    imaging::expose(&mut client, &small(1.0)).await.unwrap();
    assert!(began.elapsed() < Duration::from_secs(10), "the long exposure was still running");
    assert_no_series(&mut client).await;
}

pub async fn end_series_puts_the_subframe_back<C: Camera>() {
    let mut client = C::connect().await;
    let whole = size(&imaging::expose(&mut client, &Request::new(0.5)).await.unwrap());
    assert_eq!(size(&imaging::expose(&mut client, &small(0.5)).await.unwrap()), SUBFRAME_SIZE);
    assert_eq!(size(&imaging::expose(&mut client, &Request::new(0.5)).await.unwrap()), whole);
}

pub async fn an_impossible_request_is_refused<C: Camera>() {
    let mut client = C::connect().await;
    let mut binned = Request::new(1.0);
    binned.binning = Some("30000x30000".parse().unwrap());
    for request in [binned, Request::new(-1.0)] {
        assert_invalid(client.begin_series(&request, &Default::default()).await);
        assert_no_series(&mut client).await;
    }
}

async fn short<T>(call: impl Future<Output = imaging::Result<T>>) -> T {
    timeout(SHORT, call).await.expect("the call took too long").unwrap()
}

pub async fn every_call_is_short<C: Camera>() {
    let mut client = C::connect_slow().await;
    client.begin_series(&Request::new(3.0), &Default::default()).await.unwrap();
    let began = Instant::now();
    short(client.begin_exposure()).await;
    loop {
        let status = short(client.poll_exposure()).await;
        if is_ready(status.phase) {
            break;
        }
        assert!(began.elapsed() < HANG, "it stays at {:?}", status.phase);
        sleep(status.pause).await;
    }
    short(client.take_frame()).await;
    short(client.end_series()).await;
    assert!(began.elapsed() > Duration::from_secs(3) + 2 * SHORT, "the camera is not slow");
}

pub async fn any_poll_may_be_dropped<C: Camera>() {
    let mut client = C::connect_slow().await;
    begin(&mut client, &Request::new(1.0)).await;
    let began = Instant::now();
    // Every third poll gets only a moment.
    for patience in [HANG, HANG, Duration::from_millis(3)].into_iter().cycle() {
        match timeout(patience, client.poll_exposure()).await {
            Ok(Ok(status)) if is_ready(status.phase) => break,
            Ok(status) => sleep(status.unwrap().pause).await,
            Err(_dropped) => {}
        }
        assert!(began.elapsed() < HANG, "the frame never comes");
    }
    let frame = client.take_frame().await.unwrap();
    assert!(frame.image.is_some() && frame.header.get("UNSURE").is_none());
}

pub async fn only_an_exposure_that_ran_to_its_end_is_offered_for_rescue<C: Camera>() {
    let mut client = C::connect().await;
    let first = imaging::expose(&mut client, &small(4.0)).await.unwrap();
    let offered: Vec<_> = client.frames_in_camera().iter().map(|it| it.started).collect();
    assert_eq!(offered, Vec::from_iter(C::KEEPS_LAST_FRAME.then_some(first.started)));

    begin(&mut client, &small(4.0)).await;
    poll_until(&mut client, is_exposing).await;
    sleep(Duration::from_secs(1)).await;
    client.poll_exposure().await.unwrap();
    assert!(client.frames_in_camera().is_empty(), "it is still integrating");

    sleep(Duration::from_secs(4)).await;
    client.end_series().await.unwrap();
    let offered = client.frames_in_camera();
    assert_eq!(offered.len(), usize::from(C::KEEPS_LAST_FRAME));
    assert!(offered.iter().all(|it| it.started > first.started && it.image.is_none()));
    assert_eq!(client.frame_in_camera().is_some(), C::KEEPS_LAST_FRAME);
}

pub async fn an_abort_that_is_dropped_leaves_nothing_to_rescue<C: Camera>() {
    for patience in (0..40).map(Duration::from_millis) {
        let mut client = C::connect_slow().await;
        begin(&mut client, &small(4.0)).await;
        poll_until(&mut client, is_exposing).await;
        timeout(patience, client.abort_exposure()).await.ok();
        sleep(Duration::from_secs(10)).await;
        assert!(client.frames_in_camera().is_empty(), "dropped after {patience:?}");
    }
}
