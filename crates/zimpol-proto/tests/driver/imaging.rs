//! The camera through the traits that all imaging drivers share.

use std::time::Duration;

use tokio::time::sleep;
use zimpol_proto::imaging::{self, Cooler, Imager, Phase, Request};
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
