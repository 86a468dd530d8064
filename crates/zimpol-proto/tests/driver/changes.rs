//! A frame states the settings that it was taken with, also when they change or are not believable.

use std::time::Duration;

use tokio::join;
use tokio::time::sleep;
use zimpol_proto::imaging::{self, Imager, Value};
use zimpol_proto::{Plan, params};

use crate::script::{Script, connect, connect_to_camera, drain, start};

/// Plays an exposure whose image has no attributes. `meanwhile` is sent halfway through.
async fn expose(camera: &mut Script, ifn: u8, seconds: f64, meanwhile: &str) {
    let half = Duration::from_secs_f64(seconds / 2.0);
    camera.send(format!("gis: busy ifn={ifn}\r\n")).await;
    sleep(half).await;
    camera.send(meanwhile).await;
    sleep(half).await;
    camera.send(format!("img=\x01u16[1,1] seq_state={}\x02ab\x03\r\n", ifn % 2)).await;
}

#[tokio::test(start_paused = true)]
async fn an_unasked_change_holds_from_the_next_exposure() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 4).await;
    let script = async {
        expose(&mut camera, 0, 1.5, "seq_phase[0]=400\r\n").await;
        // The new exposure is longer than the old one and the timeout together.
        expose(&mut camera, 1, 1.5, "it=9.00\r\nimg_l=16\r\n").await;
        expose(&mut camera, 2, 9.0, "").await;
        expose(&mut camera, 3, 9.0, "").await;
        camera.send("gis;\r\n").await;
    };
    let ((frames, error), ()) = join!(drain(&mut series), script);
    assert_eq!(error, None);
    let settings: Vec<_> = frames.iter().map(|it| (it.exposure, it.phase.unwrap())).collect();
    assert_eq!(settings, [(1.5, 37), (1.5, 560), (9.0, 400), (9.0, 560)]);

    let card = |index: usize, key| imaging::Frame::from(&frames[index]).header.get(key).cloned();
    assert_eq!(card(1, "XORGSUBF"), Some(Value::Integer(0)));
    assert_eq!(card(2, "XORGSUBF"), Some(Value::Integer(16)));
    assert!(card(0, "SERIESID").is_some_and(|id| Some(id) == card(3, "SERIESID")));
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_comes_sooner_than_its_exposures_allow_is_marked() {
    for (seconds, is_too_soon) in [(0.0015, true), (0.75, true), (1.4, false)] {
        let (mut client, mut camera) = connect();
        let mut series = start(&mut client, &mut camera, 2).await;
        let script = async {
            expose(&mut camera, 0, seconds, "").await;
            expose(&mut camera, 1, seconds, "").await;
            camera.send("gis;\r\n").await;
        };
        for frame in join!(drain(&mut series), script).0.0 {
            assert_eq!(frame.arrived_too_soon, is_too_soon, "after {seconds} s");
            assert_eq!(imaging::Frame::from(frame).header.get("TOOSOON").is_some(), is_too_soon);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn frames_that_arrive_together_after_a_pause_are_not_too_soon() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 2).await;
    sleep(Duration::from_secs(3)).await;
    camera.frame(0, 0).await;
    camera.frame(1, 1).await;
    camera.send("gis;\r\n").await;
    let marks: Vec<_> = drain(&mut series).await.0.iter().map(|it| it.arrived_too_soon).collect();
    assert_eq!(marks, [false, false]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_without_decimals_is_not_rounding() {
    for (reply, exposure) in [("it=1\r\n", 1.0), ("it=1.5\r\n", 1.54)] {
        let (mut client, mut camera) = connect();
        let script = async {
            camera.describe(0).await;
            camera.answer("it=1.54\n", reply).await;
        };
        let series = join!(client.acquire(Plan::single().exposure(1.54)), script).0.unwrap();
        assert_eq!(series.setup().exposure, exposure);
    }
}

#[tokio::test(start_paused = true)]
async fn an_assignment_warns_if_the_camera_took_another_value() {
    let cases: [(&str, &[&str]); 3] = [
        ("it=1\r\n", &["the camera took it=1, not 1.504"]),
        ("it=0.10\r\n", &["the camera took it=0.1, not 1.504"]),
        ("it=1.50\r\n", &[]),
    ];
    for (reply, warnings) in cases {
        let (mut client, mut camera) = connect_to_camera().await;
        join!(client.set(params::IT, 1.504), camera.answer("it=1.504\n", reply)).0.unwrap();
        assert_eq!(client.take_warnings(), warnings);
    }
}
