//! A JAI behind a frame grabber's library. The library's thread needs the real clock, so this is a
//! short scenario with a short timeout.

use std::sync::Mutex;
use std::time::Duration;

use camcore::sim::Port;
use fake_grabber::Grabber;
use jai_wa1000::commands::{LINE_RATE, Sensor};
use jai_wa1000::sim::{Config, Simulator};
use jai_wa1000::{Client, Link};

use crate::injector::{Fault, Injector};
use crate::relay::relay;
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

const QUIRKS: [&str; 3] = ["wide", "short_reads short_writes", "version_1_0 stale_count"];
static GRABBERS: Mutex<Vec<Grabber>> = Mutex::new(Vec::new());

#[test]
fn clser_jai() {
    GRABBERS.lock().unwrap().extend(QUIRKS.map(Grabber::build));
    let timeout = Duration::from_millis(100);
    campaign(Campaign { camera: "clser_jai", clock: Clock::Real, timeout, rarest: 32 }, scenario);
    GRABBERS.lock().unwrap().clear();
}

async fn scenario(injector: &Injector, tally: &Tally) {
    let camera = Simulator::new(Config::default());
    let (mut port, device) = Port::pseudo_terminal(9600).unwrap();
    port.follow_host();
    tokio::spawn(relay(injector.clone(), port, camera.connect()));
    let address = GRABBERS.lock().unwrap()[injector.pick(3) as usize].plug_in(0, &device);
    let link = Link::serial(&address, 9600, Duration::from_secs(60)).await.unwrap();
    let Some(mut client) = tally.count(injector.call(Client::new(link, injector.timeout)).await)
    else {
        return;
    };
    let is_exact = !matches!(injector.fault, Fault::Corrupt | Fault::Repeat);
    let rate = LINE_RATE.of(Sensor::One);
    for fresh in 5000..5008 {
        if fresh == 5004 {
            tally.count(injector.call(client.set_baud(115_200)).await);
        }
        if let Some(taken) = tally.count(injector.call(client.set(rate, fresh)).await) {
            let read = tally.count(injector.call(client.get(rate)).await).unwrap_or(fresh);
            assert!(!is_exact || (taken, read) == (fresh, fresh), "{taken} and {read} for {fresh}");
        }
    }
}
