//! On a serial line, XCP's files have a CRC and its writes are read back. Only a link that repeats
//! a whole request can make an old file pass for a new one.

use std::time::Duration;

use si_xcp::sim::{Config, Simulator};
use si_xcp::{Client, Error, Plan, names};

use crate::injector::{Direction, Fault, Injector};
use crate::links::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

#[test]
fn si() {
    let timeout = Duration::from_secs(2);
    campaign(Campaign { camera: "si", clock: Clock::Paused, timeout, rarest: 512 }, scenario);
}

pub async fn scenario(injector: &Injector, tally: &Tally) {
    let camera = Simulator::new(Config::default());
    let mut witness = camera.http_client(injector.timeout);
    let mut client = Client::new(faulty(injector, camera.connect()).await, injector.timeout);
    let is_exact = injector.fault != Fault::Repeat;

    let mut started = 0;
    for fresh in 100..110 {
        match injector.pick(5) {
            0 | 1 => {
                if tally
                    .count(injector.call(client.write(names::SERIAL_ORIGIN, fresh)).await)
                    .is_some()
                {
                    assert_eq!(witness.read(names::SERIAL_ORIGIN).await.unwrap(), Some(fresh));
                }
            }
            2 | 3 => {
                witness.write(names::PARALLEL_ORIGIN, fresh).await.unwrap();
                let read = tally.count(injector.call(client.read(names::PARALLEL_ORIGIN)).await);
                assert!(
                    !is_exact || read.is_none_or(|it| it == Some(fresh)),
                    "{read:?} for {fresh}"
                );
            }
            _ => {
                started += 1;
                tally.count(injector.call(expose(&mut client)).await);
            }
        }
    }
    assert!(injector.count(Direction::ToCamera, b"ACQUIRE") <= started, "ACQUIRE was sent twice");
}

async fn expose(client: &mut Client) -> Result<(), Error> {
    let setup = client.prepare(Plan::light(0.1)).await?;
    let mut exposure = client.start(&setup).await?;
    client.wait(&mut exposure, |_| {}).await
}
