//! The camera through the traits that all imaging drivers share.

use std::time::Duration;

use tokio::join;
use tokio::time::{Instant, sleep, timeout};
use zimpol_proto::imaging::{self, Cooler, Imager, Phase, Request, Series, Step};
use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Options, params};

use crate::script::{Script, connect};

fn client() -> Client {
    Client::new(Simulator::new(Config::default()).connect(), Duration::from_secs(2))
}

#[tokio::test(start_paused = true)]
async fn a_frame_can_be_taken_only_once_it_is_ready() {
    let task = tokio::spawn(async {
        let mut client = client();
        client.set_cooler(-10.0).await.unwrap();
        imaging::expose(&mut client, &Request::new(10.0)).await.unwrap();
        client.begin_series(&Request::new(600.0), &Options::default()).await.unwrap();
        client.begin_exposure().await.unwrap();
        assert!(client.take_frame().await.is_err());
        assert!(client.read_cooler().await.unwrap().is_at_set_point());
        assert!(matches!(client.poll_exposure().await.unwrap().phase, Phase::Exposing(_)));
        client.abort_exposure().await.unwrap();
        sleep(Duration::from_secs(700)).await;
        assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Idle);
        assert!(client.take_frame().await.is_err());
    });
    task.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_subframe_lasts_only_for_its_series() {
    let (mut client, mut request) = (client(), Request::new(0.1));
    let width = client.get(params::IMG_W).await.unwrap();
    request.subframe = Some("4,6,10,3".parse().unwrap());
    let image = imaging::expose(&mut client, &request).await.unwrap().image.unwrap();
    assert_eq!((image.width(), image.height()), (10, 3));
    assert_eq!(client.get(params::IMG_W).await.unwrap(), width);
    assert!(!client.capabilities().await.unwrap().has_shutter);
}

/// As a server takes them: one series for each frame, with the cooler read between the steps.
#[tokio::test(start_paused = true)]
async fn after_an_abort_at_any_step_the_next_series_gets_its_own_frame() {
    let mut client = client();
    for abort_at in 0..12 {
        for (subframe, seconds, is_aborted) in [("0,0,8,2", 0.9, true), ("4,6,10,3", 0.5, false)] {
            let mut request = Request::new(seconds);
            request.subframe = Some(subframe.parse().unwrap());
            let mut series =
                Series::begin(&mut client, &request, &Options::default()).await.unwrap();
            let mut frames = Vec::new();
            for step in 0.. {
                if is_aborted && step == abort_at {
                    series.abort();
                }
                match series.step(&mut client).await.unwrap() {
                    Step::Frame(frame) => {
                        frames.push((frame.image.unwrap().width(), frame.seconds))
                    }
                    Step::Done => break,
                    _ => drop(client.read_cooler().await.unwrap()),
                }
            }
            client.end_series().await.unwrap();
            if !is_aborted {
                assert_eq!(frames, [(10, Some(0.5))], "after an abort at step {abort_at}");
            }
            assert_eq!(client.get(params::IMG_L).await, Ok(0));
            assert_eq!(client.capabilities().await.unwrap().size, Some((1280, 560)));
        }
    }
}

/// The longest that one call may take.
const SHORT: Duration = Duration::from_millis(500);

async fn short<T>(call: impl Future<Output = imaging::Result<T>>) -> T {
    timeout(SHORT, call).await.expect("the call took too long").unwrap()
}

/// Begins a series with the camera's own exposure of 1.5 s.
async fn begin_series(client: &mut Client, camera: &mut Script, request: &Request) {
    let options = Options::default();
    join!(short(client.begin_series(request, &options)), camera.describe(0));
}

#[tokio::test(start_paused = true)]
async fn an_abort_returns_at_once_and_spares_the_frame_that_is_being_read_out() {
    for does_frame_come in [true, false] {
        let (mut client, mut camera) = connect();
        let mut request = Request::default();
        request.count = 4;
        begin_series(&mut client, &mut camera, &request).await;
        join!(short(client.begin_exposure()), camera.answer("isl=4\n", "isl=4\n"));
        camera.expect("gis\n").await;
        sleep(Duration::from_millis(1600)).await;

        short(client.abort_exposure()).await;
        camera.expect_silence().await;
        if does_frame_come {
            camera.frame(0, 0).await;
        }
        timeout(SHORT, camera.answer("abort\n", "abort;\ngis;\n")).await.unwrap();
        if does_frame_come {
            assert_eq!(short(client.poll_exposure()).await.phase, Phase::Ready);
            short(client.take_frame()).await;
        }
        sleep(SHORT).await;
        let script = async {
            if does_frame_come {
                let phases = "seq_phase[0]=37\nseq_phase[1]=560\n";
                camera.answer("seq_phase[0]?\nseq_phase[1]?\n", phases).await;
            }
        };
        assert_eq!(join!(short(client.poll_exposure()), script).0.phase, Phase::Idle);
    }
}

#[tokio::test(start_paused = true)]
async fn the_wait_for_an_aborted_exposure_is_spread_over_polls() {
    let (mut client, mut camera) = connect();
    begin_series(&mut client, &mut camera, &Request::default()).await;
    short(client.begin_exposure()).await;
    camera.answer("gi\n", "gi: busy ifn=0\n").await;
    short(client.end_series()).await;
    camera.answer("abort\n", "abort;\n").await;

    begin_series(&mut client, &mut camera, &Request::default()).await;
    short(client.begin_exposure()).await;
    assert!(client.begin_exposure().await.is_err());
    camera.send("img=\x01u16[1]\x02ol\x03").await;
    camera.expect_silence().await;
    let mut phase = short(client.poll_exposure()).await.phase;
    assert_eq!(phase, Phase::Preparing);
    while phase == Phase::Preparing {
        phase = short(client.poll_exposure()).await.phase;
    }
    camera.answer("gi\n", "gi: busy ifn=0\nimg=\x01u16[1]\x02\x00\x07\x03gi;\n").await;
    assert_eq!(short(client.poll_exposure()).await.phase, Phase::Ready);
    let image = short(client.take_frame()).await.image.unwrap();
    assert_eq!(image.pixels().collect::<Vec<_>>(), [7]);
}

/// Plays a change of the window's width. A window shrinks before it grows.
async fn change_width(camera: &mut Script, from: u32, to: u32) {
    for (name, value) in [("img_l", 0), ("img_t", 0), ("img_w", from), ("img_h", 2)] {
        camera.answer(&format!("{name}?\n"), &format!("{name}={value}\n")).await;
    }
    let (width, height) = (format!("img_w={to}\n"), "img_h=2\n");
    let last = if to < from { [width.as_str(), height] } else { [height, width.as_str()] };
    for line in ["img_l=0\n", "img_t=0\n"].into_iter().chain(last) {
        camera.answer(line, line).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_window_is_put_back_without_waiting_for_a_late_image_unless_it_is_refused() {
    for is_refused in [false, true] {
        let (mut client, mut camera) = connect();
        let mut request = Request::default();
        request.subframe = Some("0,0,4,2".parse().unwrap());
        let options = Options::default();
        join!(short(client.begin_series(&request, &options)), async {
            camera.describe(0).await;
            change_width(&mut camera, 8, 4).await;
        });
        short(client.begin_exposure()).await;
        camera.answer("gi\n", "gi: busy ifn=0\n").await;

        let began = Instant::now();
        let script = async {
            camera.answer("abort\n", "abort;\n").await;
            if is_refused {
                camera.answer("img_l?\n", "img_l: ERROR: busy\n").await;
            }
            change_width(&mut camera, 4, 8).await;
        };
        assert_eq!(join!(client.end_series(), script).0, Ok(()));
        assert_eq!(began.elapsed() > SHORT, is_refused);
        assert_eq!(client.window_to_restore(), None);
    }
}
