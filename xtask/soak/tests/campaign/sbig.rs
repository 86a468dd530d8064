//! SBIG's packets have a checksum, so a result must be right under every fault.

use std::time::Duration;

use sbig_st::commands::{Buffer, Command, SubOffset};
use sbig_st::sim::{Config, Pattern, Simulator};
use sbig_st::{Client, Plan, Region};

use crate::injector::{Fault, Injector};
use crate::links::faulty;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

#[test]
fn sbig() {
    let timeout = Duration::from_secs(2);
    campaign(Campaign { camera: "sbig", clock: Clock::Paused, timeout, rarest: 32 }, scenario);
}

pub async fn scenario(injector: &Injector, tally: &Tally) {
    let mut config = Config::default();
    config.pattern = Pattern::Test;
    let camera = Simulator::new(config);
    let connecting = Client::new(faulty(injector, camera.connect()).await, injector.timeout);
    let Some(mut client) = tally.count(injector.call(connecting).await) else { return };

    // Each round has rows of its own, so that an old buffer shows.
    for y in (0..16).step_by(2) {
        let mut plan = Plan::timed(if y % 4 == 0 { 0.01 } else { 2.0 });
        plan.region = Some(Region::new(0, y, 200, 2));
        match tally.count(injector.call(client.expose(&plan, |_| {})).await) {
            Some(frame) => assert!(frame.image.pixels().eq(pattern(y)), "wrong pixels"),
            None => drop(client.abort().await),
        }
        let before = camera.count(SubOffset::SPEC);
        let done = tally.count(injector.call(client.subtract_offset(Buffer::Dark, 1)).await);
        let applied = camera.count(SubOffset::SPEC) - before;
        // A request that the line itself repeats is beyond any host.
        if injector.fault != Fault::Repeat {
            assert!(applied == 1 || (applied == 0 && done.is_none()), "applied {applied} times");
        }
    }
    if tally.count(Some(client.close().await)).is_some() {
        assert_eq!(camera.baud(), 9600, "left at another rate");
    }
    let next_run = Client::new(camera.connect(), injector.timeout).await;
    next_run.expect("the next run does not find the camera");
}

fn pattern(top: u16) -> impl Iterator<Item = u16> {
    let pixel = |x, y| 1000 + 3 * x + 7 * y + if (x + 5 * y) % 97 == 0 { 40001 } else { 0 };
    (top..top + 2).flat_map(move |y| (0..200).map(move |x| pixel(x, y)))
}
