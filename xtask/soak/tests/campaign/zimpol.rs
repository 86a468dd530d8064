//! ZIMPOL has no checksum, so its results are held to account only under faults that TCP can have.

use std::time::Duration;

use camcore::link::Link;
use zimpol_proto::sim::{Config, Pattern, Simulator};
use zimpol_proto::{Client, Error, Plan, params};

use crate::injector::{Direction, Fault, Injector};
use crate::relay::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

const FRAMES: u32 = 4;
const PIXELS: u16 = 8 * 40;

#[test]
fn zimpol() {
    let timeout = Duration::from_secs(2);
    campaign(Campaign { camera: "zimpol", clock: Clock::Paused, timeout, rarest: 32 }, scenario);
}

async fn scenario(injector: &Injector, tally: &Tally) {
    let mut config = Config::default();
    config.pattern = Pattern::Count;
    let camera = Simulator::new(config);
    let mut witness = Client::new(camera.connect(), injector.timeout);
    witness.set(params::IMG_H, 8).await.unwrap();
    witness.set(params::IMG_W, 40).await.unwrap();
    let mut client =
        Client::new(faulty(injector, Link::from_stream(camera.connect())), injector.timeout);
    let is_exact = injector.fault.is_possible_over_tcp();

    let (mut started, mut frames) = (0, 0);
    for fresh in 1000..1016 {
        match injector.pick(3) {
            0 => {
                let taken =
                    tally.count(injector.call(client.set(params::SEQ_PHASE.at(0), fresh)).await);
                assert!(!is_exact || taken.is_none_or(|it| it == fresh), "{taken:?} for {fresh}");
            }
            1 => {
                witness.set(params::SEQ_PHASE.at(2), fresh).await.unwrap();
                let read = tally.count(injector.call(client.get(params::SEQ_PHASE.at(2))).await);
                assert!(!is_exact || read.is_none_or(|it| it == fresh), "{read:?} for {fresh}");
            }
            _ => {
                started += 1;
                tally.count(injector.call(series(&mut client, is_exact, &mut frames)).await);
            }
        }
    }
    assert!(injector.count(Direction::ToCamera, b"gis\n") <= started, "gis was sent twice");
    if matches!(injector.fault, Fault::Split | Fault::Disconnect) {
        // A frame's last pixel is 0x013f plus its number, and then comes <ETX>.
        let whole =
            (0..FRAMES as u8).map(|ifn| injector.count(Direction::ToHost, &[1, 0x3f + ifn, 3]));
        assert_eq!(frames, whole.sum::<usize>(), "a finished frame was lost");
    }
}

async fn series(client: &mut Client, is_exact: bool, frames: &mut usize) -> Result<(), Error> {
    let mut series = client.acquire(Plan::series(FRAMES)).await?;
    let mut number = 0;
    while let Some(frame) = series.next().await {
        let image = frame?.image();
        assert!(!is_exact || image.unwrap().pixels().eq(number..number + PIXELS), "wrong pixels");
        number += 1;
        *frames += 1;
    }
    assert_eq!(u32::from(number), FRAMES);
    Ok(())
}
