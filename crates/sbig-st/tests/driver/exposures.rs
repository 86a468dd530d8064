//! Starting, following and ending exposures.

use std::time::Duration;

use sbig_st::commands::{
    Buffer, Command, EndExposure, ExposureState, FlushCcd, GetActivityStatus, TakeImage,
};
use sbig_st::sim::Pattern;
use sbig_st::{Error, Plan, Progress, Region};
use tokio::time::{Instant, sleep, timeout};

use crate::support::{camera, paced, pattern, plan, st6};

const CORNER: Region = Region::new(1, 1, 4, 2);

#[tokio::test(start_paused = true)]
async fn the_head_offset_is_found_anywhere() {
    for offset in [0, 163, 175, 255] {
        let (_, mut client) = camera("", |it| it.head_offset = offset).await;
        let frame = client.expose(&plan(1.0, "1", CORNER), |_| {}).await.unwrap();
        assert_eq!(frame.exposure.head_offset, Some(offset.into()));
        assert!(frame.image.pixels().eq(pattern(CORNER)));
    }
}

#[tokio::test(start_paused = true)]
async fn the_old_buffer_is_never_a_new_frame() {
    for faults in ["", "ignored@take_image", "lost-request@take_image", "lost-ack@take_image"] {
        for seconds in [0.01, 5.0] {
            let (simulator, mut client) = st6(faults).await;
            client.send(&FlushCcd { times: 200 }).await.unwrap();
            let frame = client.expose(&plan(seconds, "1", CORNER), |_| {}).await.unwrap();
            assert!(frame.image.pixels().eq(pattern(CORNER)), "{faults} {seconds}");
            assert_eq!(simulator.count(TakeImage::SPEC), 1, "{faults} {seconds}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_ignored_exposure_shorter_than_a_poll_is_taken_again() {
    let (_, mut client) = paced("ignored@take_image", |_| {}).await;
    let frame = client.expose(&plan(0.01, "1", CORNER), |_| {}).await.unwrap();
    assert!(frame.image.pixels().eq(pattern(CORNER)));
}

#[tokio::test(start_paused = true)]
async fn status_is_polled_at_most_three_times_a_second() {
    let (simulator, mut client) = st6("").await;
    let mut exposure = client.start_exposure(&Plan::timed(2.0)).await.unwrap();
    let (before, began) = (simulator.count(GetActivityStatus::SPEC), Instant::now());
    let mut seen = Vec::new();
    client.wait_for_readout(&mut exposure, |it| seen.push(it)).await.unwrap();
    let polls = simulator.count(GetActivityStatus::SPEC) - before;
    assert!(f64::from(polls) <= 3.0 * began.elapsed().as_secs_f64());
    assert!(matches!(seen[..], [Progress::Exposure(_, 200), .., Progress::Readout(_, 242)]));
}

#[tokio::test(start_paused = true)]
async fn an_open_ended_exposure_is_ended_once() {
    for faults in ["", "lost-ack@end_exposure", "lost-request@end_exposure"] {
        let (simulator, mut client) = st6(faults).await;
        let mut exposure = client.start_exposure(&Plan::open_ended()).await.unwrap();
        sleep(Duration::from_secs(100)).await;
        client.end_exposure(&mut exposure).await.unwrap();
        client.wait_for_readout(&mut exposure, |_| {}).await.unwrap();
        let frame = client.collect(exposure, |_| {}).await.unwrap();
        assert!(frame.image.pixels().eq(pattern(Region::new(0, 0, 375, 242))));
        assert!((100.0..101.0).contains(&frame.exposure.seconds));
        assert_eq!(simulator.count(EndExposure::SPEC), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_running_exposure_is_respected_and_a_dropped_one_aborted() {
    let (simulator, mut client) = st6("").await;
    let long = Plan::timed(600.0);
    timeout(Duration::from_secs(9), client.expose(&long, |_| {})).await.unwrap_err();
    assert_eq!(client.status::<TakeImage>().await, Ok(ExposureState::Timing));
    assert_eq!(client.start_exposure(&long).await.unwrap_err(), Error::Exposing);
    assert_eq!(client.clear(Buffer::Light).await, Err(Error::Exposing));
    client.close().await.unwrap();
    assert_eq!(simulator.count(EndExposure::SPEC), 1);
}

#[tokio::test(start_paused = true)]
async fn the_camera_subtracts_its_dark() {
    let (_, mut client) = st6("").await;
    let mut plan = plan(1.0, "1", Region::new(1, 1, 2, 1));
    plan.is_dark = true;
    assert!(client.expose(&plan, |_| {}).await.unwrap().image.pixels().eq([501, 502]));
    plan.is_dark = false;
    plan.subtracts_dark = true;
    assert!(client.expose(&plan, |_| {}).await.unwrap().image.pixels().eq([609, 611]));
}

#[tokio::test(start_paused = true)]
async fn focusing_finds_the_star_in_the_middle() {
    let (_, mut client) = camera("", |it| it.pattern = Pattern::Stars).await;
    let star = client.focus(&plan(1.0, "1", Region::new(177, 111, 20, 20))).await.unwrap();
    let (x, y) = star.centroid.position();
    assert!((x - 187.5).abs() < 0.2 && (y - 121.0).abs() < 0.2, "{star:?}");
    assert_eq!((star.peak.peak_y, star.width.width, star.width.height), (121, 4, 3));
}

#[tokio::test(start_paused = true)]
async fn focusing_on_a_full_frame_measures_the_brightest_star() {
    let (_, mut client) = camera("", |it| it.pattern = Pattern::Stars).await;
    let star = client.focus(&plan(1.0, "1", Region::new(0, 0, 375, 242))).await.unwrap();
    let (x, y) = star.centroid.position();
    assert_eq!((star.peak.peak_x, star.peak.peak_y), (187, 121));
    assert!((x - 187.5).abs() < 0.6 && (y - 121.0).abs() < 0.6, "{star:?}");
}

#[tokio::test(start_paused = true)]
async fn an_exposure_that_has_not_finished_cannot_be_collected() {
    let (_, mut client) = st6("").await;
    client.expose(&plan(1.0, "1", CORNER), |_| {}).await.unwrap();
    let mut exposure = client.start_exposure(&plan(600.0, "1", CORNER)).await.unwrap();
    assert_eq!(client.collect(exposure.clone(), |_| {}).await.unwrap_err(), Error::Exposing);
    client.abort().await.unwrap();
    sleep(Duration::from_secs(700)).await;
    assert!(client.wait_for_readout(&mut exposure, |_| {}).await.is_err());
    assert!(matches!(client.collect(exposure, |_| {}).await, Err(Error::Fault(_))));
}

#[test]
fn a_time_must_not_round_to_zero() {
    assert_eq!(Plan::timed(0.005).check(), Ok(()));
    for seconds in [0.0, 0.004, -1.0, f64::NAN, 1e9] {
        assert!(matches!(Plan::timed(seconds).check(), Err(Error::Invalid(_))), "{seconds}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_task_may_own_the_client() {
    let task = tokio::spawn(async {
        let (_, mut client) = st6("").await;
        client.focus(&Plan::timed(1.0)).await?;
        client.expose(&plan(1.0, "1", CORNER), |_| {}).await?;
        client.wait_until_cold(Duration::ZERO, |_| {}).await?;
        client.check().await?;
        client.close().await
    });
    assert_eq!(task.await.unwrap(), Ok(()));
}
