//! JAI's lines have no checksum, so a flipped digit or a repeated line cannot be seen.
//!
//! A table takes hundreds of requests and would get nearly all the faults, so it has its own runs.

use std::time::Duration;

use jai_wa1000::Client;
use jai_wa1000::commands::{ABERRATION_DATA, LINE_RATE, Sensor};
use jai_wa1000::sim::{Config, Simulator};

use crate::injector::{Direction, Fault, Injector};
use crate::links::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

const TIMEOUT: Duration = Duration::from_secs(2);

#[test]
fn jai_settings() {
    let camera = "jai_settings";
    campaign(Campaign { camera, clock: Clock::Paused, timeout: TIMEOUT, rarest: 64 }, settings);
}

#[test]
fn jai_tables() {
    let camera = "jai_tables";
    campaign(Campaign { camera, clock: Clock::Paused, timeout: TIMEOUT, rarest: 1024 }, table);
}

pub async fn settings(injector: &Injector, tally: &Tally) {
    let Some((camera, mut client)) = connect(injector, tally).await else { return };
    let is_exact = is_exact(injector);

    // What the camera may hold: the last value confirmed, and each one tried since.
    let rate = LINE_RATE.of(Sensor::One);
    let mut possible: Option<Vec<i32>> = None;
    for fresh in 5000..5024 {
        let choice = injector.pick(3);
        if choice == 0 {
            // `get` skips a reply with another code. `raw` has only the order to go by.
            let mut lines = Vec::new();
            tally.count(injector.call(client.raw("MD?", |line| lines.push(line.to_owned()))).await);
            let is_earlier = |line: &String| line == "COMPLETE" || line.starts_with("LR=");
            assert!(!is_exact || !lines.iter().any(is_earlier), "MD? was answered by {lines:?}");
        } else if choice == 1 {
            for values in possible.iter_mut() {
                values.push(fresh);
            }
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
    tally.count(Some(client.close().await));

    let read = next_run(&camera).await.get(rate).await.unwrap();
    assert!(!is_exact || possible.is_none_or(|values| values.contains(&read)), "then {read}");
}

pub async fn table(injector: &Injector, tally: &Tally) {
    let Some((camera, mut client)) = connect(injector, tally).await else { return };
    let values: Vec<i32> = (0..112).map(|index| 100 * index - 5000).collect();
    let written =
        tally.count(injector.call(client.write_table(ABERRATION_DATA, &values, |_, _| {})).await);
    let read = tally.count(injector.call(client.read_table(ABERRATION_DATA, |_, _| {})).await);
    let sent = injector.count(Direction::ToCamera, b"CAB2=");
    assert!(sent <= values.len(), "an element was sent twice");
    let closed = tally.count(Some(client.close().await));

    let mut next = next_run(&camera).await;
    if let (true, Some(()), Some(read)) = (is_exact(injector), written, read) {
        assert_eq!(read, values);
        assert_eq!(next.read_table(ABERRATION_DATA, |_, _| {}).await.unwrap(), values);
    }
    assert!(!is_exact(injector) || closed.is_none() || next.baud() == 9600, "left at another rate");
}

fn is_exact(injector: &Injector) -> bool {
    !matches!(injector.fault, Fault::Corrupt | Fault::Repeat)
}

async fn connect(injector: &Injector, tally: &Tally) -> Option<(Simulator, Client)> {
    let mut config = Config::default();
    config.echo = injector.pick(2) == 1;
    let camera = Simulator::new(config);
    let connecting = Client::new(faulty(injector, camera.connect()).await, injector.timeout);
    Some((camera, tally.count(injector.call(connecting).await)?))
}

async fn next_run(camera: &Simulator) -> Client {
    // The simulator has one port, and the relay holds it until its delayed pieces are through.
    tokio::time::sleep(Duration::from_secs(3600)).await;
    Client::new(camera.connect(), TIMEOUT).await.expect("the next run does not find the camera")
}
