//! Over HTTP, XCP has no check of its own, so its results are held to account only under faults
//! that TCP can have. Its progress may still show the frame before.

use std::time::Duration;

use si_xcp::sim::{self, Config, Simulator};
use si_xcp::{Client, Error, Frame, Plan, Scale, names};

use crate::injector::{Direction, Injector};
use crate::relay::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

#[test]
fn si_http() {
    let timeout = Duration::from_secs(2);
    let http = Campaign { camera: "si_http", clock: Clock::Paused, timeout, rarest: 1024 };
    campaign(http, scenario);
}

async fn scenario(injector: &Injector, tally: &Tally) {
    let mut config = Config::default();
    config.faults.extend((injector.pick(2) == 1).then_some(sim::Fault::StaleProgress));
    let camera = Simulator::new(config);
    let mut witness = camera.http_client(injector.timeout);
    witness.set("Acquisition mode", "Counting Pattern", Scale::Physical).await.unwrap();
    witness.write(names::PARALLEL_LENGTH, 4).await.unwrap();
    let own = injector.clone();
    let mut client = camera.http_client_through(injector.timeout, move |link| faulty(&own, link));
    let is_exact = injector.fault.is_possible_over_tcp();

    // Each round has a width of its own, so that an old frame shows.
    for (round, width) in (1..).zip(40..46) {
        witness.write(names::SERIAL_LENGTH, width).await.unwrap();
        let read = tally.count(injector.call(client.read(names::SERIAL_LENGTH)).await);
        assert!(!is_exact || read.is_none_or(|it| it == Some(width)), "{read:?} for {width}");
        match tally.count(injector.call(expose(&mut client)).await) {
            Some(frame) if is_exact => {
                let image = frame.file.image.unwrap();
                assert_eq!(image.width() as i64, width, "an earlier frame");
                let first = image.pixels().next().unwrap();
                assert!(image.pixels().eq(first..first + 4 * width as u16), "wrong pixels");
            }
            Some(_) => {}
            None => drop(client.abort().await),
        }
        assert!(injector.count(Direction::ToCamera, b"ACQUIRE") <= round, "ACQUIRE was sent twice");
    }
}

async fn expose(client: &mut Client) -> Result<Frame, Error> {
    let setup = client.prepare(Plan::light(0.1)).await?;
    let mut exposure = client.start(&setup).await?;
    client.wait(&mut exposure, |_| {}).await?;
    client.frame(&setup, exposure).await
}
