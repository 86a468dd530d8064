//! The camera through the traits that all imaging drivers share.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use sbig_st::commands::{Command, ReadBlankVideo, TakeImage};
use sbig_st::imaging::{self, Cooler, FrameKind, Imager, Phase, Request};
use sbig_st::{Options, Region};
use tokio::time::{Instant, sleep};

use crate::support::{camera, pattern, series, st6};

const CORNER: Region = Region::new(1, 1, 4, 2);

fn request(seconds: f64, count: u32) -> Request {
    let mut request = Request::new(seconds);
    request.subframe = Some(CORNER.to_string().parse().unwrap());
    request.count = count;
    request
}

#[tokio::test(start_paused = true)]
async fn it_tells_what_it_can_do() {
    let can = st6("").await.1.capabilities().await.unwrap();
    assert_eq!((can.name.as_str(), can.size), ("SBIG ST-6", Some((750, 242))));
    assert_eq!(can.pixel_size, Some((11.5, 27.0)));
    assert!(can.has_shutter && can.has_cooler && can.has_guide_relays);
    assert!(can.binnings.contains(&"3x2".parse().unwrap()));
}

#[tokio::test(start_paused = true)]
async fn a_frame_can_be_taken_only_once_it_is_ready() {
    let task = tokio::spawn(async {
        let (_, mut client) = st6("").await;
        imaging::expose(&mut client, &request(1.0, 1)).await.unwrap();
        client.begin_series(&request(600.0, 1), &Options::default()).await.unwrap();
        client.begin_exposure().await.unwrap();
        assert!(client.take_frame().await.is_err());
        assert_eq!(client.read_cooler().await.unwrap().temperature, Some(20.0));
        assert!(matches!(client.poll_exposure().await.unwrap().phase, Phase::Exposing(_)));
        client.abort_exposure().await.unwrap();
        sleep(Duration::from_secs(700)).await;
        assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Idle);
        assert!(client.take_frame().await.is_err());
    });
    task.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_head_offset_is_searched_once_or_not_at_all() {
    let (simulator, mut client) = st6("").await;
    imaging::expose(&mut client, &request(1.0, 1)).await.unwrap();
    let searches = simulator.count(ReadBlankVideo::SPEC);
    assert_eq!(series(&mut client, &request(1.0, 3), &Options::default()).await.0.len(), 3);
    assert_eq!(simulator.count(ReadBlankVideo::SPEC), searches);

    let (simulator, mut client) = st6("").await;
    let mut options = Options::default();
    options.head_offset = Some(171);
    let frames = series(&mut client, &request(1.0, 1), &options).await.0;
    assert!(frames[0].image.as_ref().unwrap().pixels().eq(pattern(CORNER)));
    assert_eq!(simulator.count(ReadBlankVideo::SPEC), 0);
}

#[tokio::test(start_paused = true)]
async fn a_restart_in_the_second_frame_is_named_and_offers_no_rescue() {
    let (_, mut client) = st6("restart@2").await;
    let mut request = request(2.0, 3);
    request.subframe = None;
    let (frames, _, end) = series(&mut client, &request, &Options::default()).await;
    let error = end.unwrap_err();
    assert_eq!((frames.len(), error.class()), (1, FailureClass::Refused));
    assert!(error.to_string().contains("set point"), "{error}");
    assert!(client.frame_in_camera().is_none());
}

#[tokio::test(start_paused = true)]
async fn a_slow_readout_and_a_late_status_cost_no_frame() {
    for fault in ["slow-readout", "late-status"] {
        let (simulator, mut client) = st6(fault).await;
        let frame = imaging::expose(&mut client, &Request::new(5.0)).await.unwrap();
        assert!(frame.image.unwrap().pixels().eq(pattern(Region::new(0, 0, 375, 242))));
        assert_eq!(simulator.count(TakeImage::SPEC), 1, "{fault}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_black_frame_after_a_normal_one_is_no_restart() {
    let (_, mut client) = st6("").await;
    imaging::expose(&mut client, &request(1.0, 1)).await.unwrap();
    let mut options = Options::default();
    options.head_offset = Some(0);
    let (frames, warnings, end) = series(&mut client, &request(1.0, 1), &options).await;
    let warning = "every pixel of the frame is 0: the given head offset of 0 is probably too low";
    assert!(end.is_ok() && warnings.starts_with(warning), "{end:?} {warnings}");
    assert!(warnings.ends_with("UNSURE = T") && frames[0].header.get("UNSURE").is_some());
    assert!(frames[0].image.as_ref().unwrap().pixels().eq([0; 8]));
}

#[tokio::test(start_paused = true)]
async fn subtracting_an_empty_dark_buffer_gets_a_warning() {
    let (_, mut client) = st6("").await;
    let (mut dark, mut options) = (request(1.0, 1), Options::default());
    dark.kind = FrameKind::Dark;
    options.subtracts_dark = true;
    assert!(series(&mut client, &request(1.0, 1), &options).await.1.contains("is empty"));
    imaging::expose(&mut client, &dark).await.unwrap();
    assert_eq!(series(&mut client, &request(1.0, 1), &options).await.1, "");
    assert!(series(&mut client, &Request::new(1.0), &options).await.1.contains("is empty"));
}

#[tokio::test(start_paused = true)]
async fn a_sensor_that_overshoots_is_cold_only_once_it_has_settled() {
    let (_, mut client) = camera("overshoot", |it| it.ramp = 0.5).await;
    client.set_cooler(-15.0).await.unwrap();
    let (began, [limit, stable]) = (Instant::now(), [90, 10].map(Duration::from_secs));
    imaging::wait_until_cold(&mut client, limit, stable, |_| {}).await.unwrap();
    // It passes -15 °C after 70 s, turns at -19 °C after 78 s, and is back after 85 s.
    assert!((94..98).contains(&began.elapsed().as_secs()), "{:?}", began.elapsed());
}
