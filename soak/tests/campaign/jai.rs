//! JAI's lines have no checksum, so a flipped digit or a repeated line cannot be seen.

use std::time::Duration;

use jai_wa1000::Client;
use jai_wa1000::commands::{ABERRATION_DATA, LINE_RATE, Sensor};
use jai_wa1000::sim::{Config, Simulator};

use crate::injector::{Direction, Fault, Injector};
use crate::relay::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

#[test]
fn jai() {
    let timeout = Duration::from_secs(2);
    campaign(Campaign { camera: "jai", clock: Clock::Paused, timeout, rarest: 1024 }, scenario);
}

async fn scenario(injector: &Injector, tally: &Tally) {
    let mut config = Config::default();
    config.echo = injector.pick(2) == 1;
    let camera = Simulator::new(config);
    let connecting = Client::new(faulty(injector, camera.connect()), injector.timeout);
    let Some(mut client) = tally.count(injector.call(connecting).await) else { return };
    let is_exact = !matches!(injector.fault, Fault::Corrupt | Fault::Repeat);

    // What the camera may hold: the last value confirmed, and each one tried since.
    let rate = LINE_RATE.of(Sensor::One);
    let mut possible: Option<Vec<i32>> = None;
    for fresh in 5000..5012 {
        if injector.pick(2) == 0 {
            possible.iter_mut().for_each(|values| values.push(fresh));
            if let Some(taken) = tally.count(injector.call(client.set(rate, fresh)).await) {
                assert!(!is_exact || taken == fresh, "{taken} for {fresh}");
                possible = Some(vec![taken]);
            }
        } else if let Some(read) = tally.count(injector.call(client.get(rate)).await) {
            let is_possible = possible.as_ref().is_none_or(|values| values.contains(&read));
            assert!(!is_exact || is_possible, "{read} is none of {possible:?}");
            possible = Some(vec![read]);
        }
    }

    let values: Vec<i32> = (0..112).map(|index| 100 * index - 5000).collect();
    let written =
        tally.count(injector.call(client.write_table(ABERRATION_DATA, &values, |_, _| {})).await);
    let read = tally.count(injector.call(client.read_table(ABERRATION_DATA, |_, _| {})).await);
    if let (true, Some(()), Some(read)) = (is_exact, written, read) {
        assert_eq!(read, values);
    }
    assert!(
        injector.count(Direction::ToCamera, b"CAB2=") <= values.len(),
        "an element was sent twice"
    );
    tally.count(Some(client.close().await));

    // The simulator has one port, and the relay holds it until its delayed pieces are through.
    tokio::time::sleep(Duration::from_secs(3600)).await;
    let next_run = Client::new(camera.connect(), injector.timeout).await;
    let read = next_run.expect("the next run does not find the camera").get(rate).await.unwrap();
    assert!(!is_exact || possible.is_none_or(|values| values.contains(&read)), "then {read}");
}
