//! The clauses of `Cooler`.

use std::time::Duration;

use camcore::imaging::{self, Cooler, Imager};
use tokio::time::sleep;

use crate::cameras::Camera;
use crate::imager::{begin, is_ready, poll_until, small};

const COLD: f64 = -10.0;
const AMBIENT: f64 = 20.0;
const LIMIT: Duration = Duration::from_secs(600);

async fn cool(client: &mut impl Cooler) {
    let taken = client.set_cooler(COLD).await.unwrap();
    assert!((taken - COLD).abs() < 0.1, "the set point is {taken}");
    let stable = Duration::from_secs(5);
    let state = imaging::wait_until_cold(client, LIMIT, stable, |_| {}).await.unwrap();
    assert_eq!((state.set_point, state.fault), (Some(taken), None));
}

pub async fn the_sensor_reaches_its_set_point_and_warms_again<C: Camera>() {
    let mut client = C::connect().await;
    assert!(client.capabilities().await.unwrap().has_cooler);
    cool(&mut client).await;
    let state = imaging::wait_until_warm(&mut client, AMBIENT, LIMIT, |_| {}).await.unwrap();
    assert!(state.temperature.is_none_or(|it| it > AMBIENT - 5.0), "{state:?}");
}

pub async fn reading_changes_nothing_and_costs_no_frame<C: Camera>() {
    let mut client = C::connect().await;
    cool(&mut client).await;
    begin(&mut client, &small(3.0)).await;
    for _ in 0..4 {
        assert!(client.read_cooler().await.unwrap().is_at_set_point());
        sleep(Duration::from_millis(500)).await;
    }
    poll_until(&mut client, is_ready).await;
    let frame = client.take_frame().await.unwrap();
    let celsius = frame.header.get("CCD-TEMP").and_then(|it| it.as_number()).unwrap();
    assert!((celsius - COLD).abs() <= 0.5, "{celsius}");
    client.end_series().await.unwrap();
    assert!(client.read_cooler().await.unwrap().is_at_set_point());
}

pub async fn a_stopped_cooler_has_no_set_point<C: Camera>() {
    let mut client = C::connect().await;
    cool(&mut client).await;
    let has_stopped = client.stop_cooler().await.unwrap();
    assert_eq!(client.read_cooler().await.unwrap().set_point.is_none(), has_stopped);
}

pub async fn warming_leaves_a_cooler_off<C: Camera>() {
    let mut client = C::connect().await;
    cool(&mut client).await;
    imaging::wait_until_warm(&mut client, AMBIENT, LIMIT, |_| {}).await.unwrap();
    client.stop_cooler().await.unwrap();
    let before = client.read_cooler().await.unwrap().set_point;
    client.begin_warming(AMBIENT).await.unwrap();
    assert_eq!(client.read_cooler().await.unwrap().set_point, before);
}
