//! Cooling and guiding.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::camera::{Camera, pixel};
use crate::client::{Client, pixels};

#[tokio::test(start_paused = true)]
async fn a_temperature_switches_the_cooler_on() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    assert_eq!(
        client.ask("Number", "CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE=-15").await,
        "Busy 18"
    );
    assert_eq!(client.next("CCD_COOLER").await, "Ok On Off");
    assert_eq!(client.next("CCD_TEMPERATURE").await, "Busy -15");
    let arrived = Instant::now();
    assert_eq!(client.next("CCD_TEMPERATURE").await, "Ok -15");
    assert_eq!(arrived.elapsed(), Duration::from_secs(10));
    assert_eq!(client.next("COOLING_STATE").await, "Ok settled");
    let refused = client.ask("Number", "CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE=-300").await;
    assert_eq!(refused, "Alert -15 [ERROR] a set point is from -150 to 50 °C, not -300");
    assert_eq!(client.ask("Switch", "CCD_COOLER", "COOLER_ON=Off").await, "Ok Off On");
    assert_eq!(camera.state().set_point, None);
    client.until(">18<").await;
    assert_eq!(client.ask("Switch", "CCD_COOLER", "COOLER_ON=On").await, "Ok On Off");
    assert_eq!(camera.state().set_point, Some(-15.0));
}

#[tokio::test(start_paused = true)]
async fn a_pulse_is_busy_for_its_time() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    for (axis, values, call) in [
        ("NS", "TIMED_GUIDE_N=250", "North 250ms"),
        ("NS", "TIMED_GUIDE_S=250", "South 250ms"),
        ("WE", "TIMED_GUIDE_W=250 TIMED_GUIDE_E=0", "West 250ms"),
        ("WE", "TIMED_GUIDE_W=0 TIMED_GUIDE_E=250", "East 250ms"),
    ] {
        let (name, began) = (format!("TELESCOPE_TIMED_GUIDE_{axis}"), Instant::now());
        assert_eq!(client.ask("Number", &name, values).await, "Busy 0 0");
        assert_eq!(client.next(&name).await, "Ok 0 0");
        assert_eq!(began.elapsed(), Duration::from_millis(250));
        assert_eq!(camera.count(&format!("pulse {call}")), 1);
    }
    for values in ["TIMED_GUIDE_N=-1", "TIMED_GUIDE_N=1e30", "TIMED_GUIDE_N=1 TIMED_GUIDE_S=1"] {
        assert!(
            client.ask("Number", "TELESCOPE_TIMED_GUIDE_NS", values).await.starts_with("Alert")
        );
    }
    assert_eq!(camera.count("pulse"), 4);
}

#[tokio::test(start_paused = true)]
async fn a_client_that_does_not_read_holds_up_no_pulse_and_no_exposure() {
    let camera = Camera::new(|it| it.can.size = Some((600, 200)));
    let mut client = Client::connected(&camera).await;
    for seconds in [1, 3000] {
        client.write("Number", "CCD_EXPOSURE", &format!("CCD_EXPOSURE_VALUE={seconds}")).await;
        sleep(Duration::from_secs(seconds + 1)).await;
    }
    client.write("Number", "TELESCOPE_TIMED_GUIDE_NS", "TIMED_GUIDE_N=10").await;
    sleep(Duration::from_millis(1)).await;
    assert_eq!((camera.count("take_frame"), camera.count("pulse")), (2, 1));
    for number in [1, 2] {
        let expected = (0..200).flat_map(|y| (0..600).map(move |x| pixel(number, x, y)));
        assert!(pixels(&client.file().await).into_iter().eq(expected));
    }
    assert!(client.heard.matches("CCD_EXPOSURE_VALUE").count() < 200, "old countdowns piled up");
}

#[tokio::test(start_paused = true)]
async fn the_ramp_paces_a_set_point_and_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let camera = Camera::new(|it| it.set_point = Some(0.0));
    let start = || Client::start(&camera, |it| it.file = Some(folder.path().join("saved.xml")));
    let mut client = start();
    client.connect().await;
    assert!(client.ask("Number", "CCD_TEMP_RAMP", "RAMP_SLOPE=-1").await.starts_with("Alert"));
    assert_eq!(client.ask("Number", "CCD_TEMP_RAMP", "RAMP_SLOPE=6").await, "Ok 6 0.5");
    assert!(client.ask("Switch", "CONFIG_PROCESS", "CONFIG_SAVE=On").await.starts_with("Ok"));
    drop(client);

    let mut client = start();
    client.connect().await;
    let began = Instant::now();
    client.write("Number", "CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE=-3").await;
    while client.next("CCD_TEMPERATURE").await != "Ok -3" {}
    assert!((40..44).contains(&began.elapsed().as_secs()), "{:?}", began.elapsed());
}
