//! The cooler.

use std::time::Duration;

use sbig_st::commands::{Command, OutputTemp};
use sbig_st::settings::Assignment;
use sbig_st::{Error, Model, Version};

use crate::script::older_st6;
use crate::support::{camera, st6};

const LIMIT: Duration = Duration::from_secs(600);

#[tokio::test(start_paused = true)]
async fn cooling_sends_the_documents_gains_and_clears_a_brownout() {
    let (mut script, mut client) = older_st6().await;
    let steps =
        ["20 > 0000 0000 0000 0000 0000 0000 0100", "0E 0100 B580 0A00 E803 C800 0100 > ACK"];
    tokio::join!(client.cool(-25.0), script.play(&steps)).0.unwrap();
}

#[tokio::test(start_paused = true)]
async fn down_and_up_again() {
    for model in [Model::St5, Model::St6] {
        let (_, mut client) = camera("", |it| it.model = model).await;
        client.cool(-15.0).await.unwrap();
        assert!(matches!(
            client.wait_until_cold(Duration::ZERO, |_| {}).await,
            Err(Error::Timeout(_))
        ));
        assert!(client.wait_until_cold(LIMIT, |_| {}).await.unwrap().sensor < Some(-14.4));
        client.warm(20.0).await.unwrap();
        assert!(client.wait_until_warm(LIMIT, |_| {}).await.unwrap().sensor >= Some(18.0));
    }
}

#[tokio::test(start_paused = true)]
async fn rom_1_ramps_down_before_it_regulates_again() {
    let (simulator, mut client) = camera("", |it| it.rom = Some(Version::new(1, 0))).await;
    client.cool(-20.0).await.unwrap();
    client.drive_cooler(0).await.unwrap();
    client.drive_cooler(0).await.unwrap();
    assert!(client.thermal().await.unwrap().drive > 0);
    client.cool(-10.0).await.unwrap();
    assert!(client.wait_until_cold(LIMIT, |_| {}).await.unwrap().sensor < Some(-9.4));
    assert_eq!(simulator.count(OutputTemp::SPEC), 0);
}

#[tokio::test(start_paused = true)]
async fn rom_1_zeroes_a_drive_that_is_not_falling() {
    let (_, mut client) = camera("", |it| it.rom = Some(Version::new(1, 0))).await;
    client.drive_cooler(50).await.unwrap();
    client.drive_cooler(0).await.unwrap();
    assert_eq!(client.thermal().await.unwrap().drive, 0);
    client.drive_cooler(50).await.unwrap();
    tokio::time::timeout(Duration::from_secs(3), client.cool(-10.0)).await.unwrap().unwrap();
    assert!(client.wait_until_cold(LIMIT, |_| {}).await.unwrap().sensor < Some(-9.4));
}

#[tokio::test(start_paused = true)]
async fn an_st4x_takes_only_a_drive() {
    let (_, mut client) = camera("", |it| it.model = Model::St4x).await;
    assert!(matches!(client.cool(0.0).await, Err(Error::Invalid(_))));
    assert!(matches!(client.drive_cooler(256).await, Err(Error::Invalid(_))));
    client.drive_cooler(100).await.unwrap();
    let thermal = client.thermal().await.unwrap();
    assert_eq!((thermal.drive, thermal.sensor), (100, None));
}

#[tokio::test(start_paused = true)]
async fn a_brownout_ends_the_wait() {
    let (_, mut client) = st6("brownout@3").await;
    client.cool(-30.0).await.unwrap();
    assert_eq!(client.wait_until_cold(LIMIT, |_| {}).await, Err(Error::Brownout));
    client.cool(-30.0).await.unwrap();
    assert!(!client.wait_until_cold(LIMIT, |_| {}).await.unwrap().brownout);
}

#[tokio::test(start_paused = true)]
async fn a_set_point_reads_back_as_foretold() {
    for model in [Model::St5, Model::St6] {
        let (_, mut client) = camera("", |it| it.model = model).await;
        for step in -350..250 {
            let typed =
                [Assignment::parse("setpoint", &(f64::from(step) * 0.193).to_string()).unwrap()];
            client.set(&typed).await.unwrap();
            let read = client.get(&[typed[0].setting()]).await.unwrap().remove(0);
            let again = Assignment::parse("setpoint", &read.to_string()).unwrap();
            assert_eq!(typed[0].value_on(client.identity()).as_ref(), Ok(&read));
            assert_eq!(again.value_on(client.identity()), Ok(read));
        }
    }
}
