//! The camera through the traits that all imaging drivers share.

use std::time::Duration;

use tokio::time::sleep;
use zimpol_proto::imaging::{self, Cooler, Imager, Phase, Request, Series, Step};
use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Options, params};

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
