//! Another host's late abort, which leaves the camera as idle as a finished readout does.

use std::time::Duration;

use sbig_st::commands::{Buffer, Command, TakeImage};
use sbig_st::imaging::{self, Imager, Request};
use sbig_st::sim::{Pattern, Simulator};
use sbig_st::{Client, Error, Plan, Region};
use tokio::time::{Instant, sleep};

use crate::script::framed;
use crate::support::{TIMEOUT, plan, simulator};

/// It is read out from 1.02 s to 1.42 s after `take_image`.
const STRIP: Region = Region::new(0, 0, 40, 100);
/// In the last moment of the integration, and early and late in the readout.
const LATE_MOMENTS: [u64; 3] = [1000, 1100, 1400];

fn strip() -> Plan {
    plan(1.0, "1", STRIP)
}

fn request() -> Request {
    let mut request = Request::new(1.0);
    request.subframe = Some(STRIP.to_string().parse().unwrap());
    request
}

/// A camera whose buffer an earlier program has filled, a new client, and that old frame.
async fn used_camera() -> (Simulator, Client, Vec<u16>) {
    let simulator = simulator("", |it| it.pattern = Pattern::Stars);
    let mut earlier = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
    let old = earlier.expose(&strip(), |_| {}).await.unwrap().image.pixels().collect();
    earlier.close().await.unwrap();
    let client = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
    (simulator, client, old)
}

/// Aborts each of the next `count` exposures, so many milliseconds after its start.
fn abort_next(simulator: &Simulator, count: u32, moment: u64) {
    let simulator = simulator.clone();
    let before = simulator.count(TakeImage::SPEC);
    tokio::spawn(async move {
        for number in before + 1..=before + count {
            while simulator.count(TakeImage::SPEC) < number {
                sleep(Duration::from_millis(1)).await;
            }
            sleep(Duration::from_millis(moment)).await;
            let mut other = simulator.connect();
            other.set_baud(simulator.baud()).unwrap();
            other.send(&framed("02 0100"), Instant::now() + TIMEOUT).await.unwrap();
            other.receive(&mut Vec::new(), Instant::now() + TIMEOUT).await.unwrap();
        }
    });
}

#[tokio::test(start_paused = true)]
async fn both_kinds_of_expose_take_even_a_first_frame_again() {
    for moment in LATE_MOMENTS {
        for is_native in [true, false] {
            let (simulator, mut client, old) = used_camera().await;
            abort_next(&simulator, 1, moment);
            let image = if is_native {
                client.expose(&strip(), |_| {}).await.unwrap().image
            } else {
                imaging::expose(&mut client, &request()).await.unwrap().image.unwrap()
            };
            assert!(image.pixels().ne(old), "at {moment} ms");
            assert_eq!(simulator.count(TakeImage::SPEC), 3, "at {moment} ms");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_separate_calls_refuse_the_old_frame() {
    for moment in LATE_MOMENTS {
        let (simulator, mut client, _) = used_camera().await;
        abort_next(&simulator, 1, moment);
        let mut exposure = client.start_exposure(&strip()).await.unwrap();
        let error = client.wait_for_readout(&mut exposure, |_| {}).await.unwrap_err();
        assert!(error.to_string().contains("still holds the frame before"), "{error}");
        assert!(matches!(client.collect(exposure, |_| {}).await, Err(Error::Fault(_))));

        abort_next(&simulator, 1, moment);
        let exposure = client.start_exposure(&strip()).await.unwrap();
        sleep(Duration::from_secs(5)).await;
        assert_eq!(client.collect(exposure, |_| {}).await.unwrap_err(), error);
    }
}

#[tokio::test(start_paused = true)]
async fn a_camera_that_never_reads_out_gives_an_error_and_no_rescue() {
    let (simulator, mut client, _) = used_camera().await;
    abort_next(&simulator, 6, 1100);
    assert!(matches!(client.expose(&strip(), |_| {}).await, Err(Error::Fault(_))));
    let error = imaging::expose(&mut client, &request()).await.unwrap_err();
    assert!(error.to_string().contains("without a frame"), "{error}");
    assert_eq!(simulator.count(TakeImage::SPEC), 7);
    assert!(client.frames_in_camera().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_frame_can_be_collected_until_its_buffer_is_exposed_into_again() {
    let (simulator, mut client, _) = used_camera().await;
    let mut dark = strip();
    dark.is_dark = true;
    let dark = client.start_exposure(&dark).await.unwrap();
    sleep(Duration::from_secs(5)).await;
    let light = client.expose(&strip(), |_| {}).await.unwrap().exposure;
    let first = client.collect(dark, |_| {}).await.unwrap().image.pixels().next();
    assert_eq!(first.map(u32::from), Some(simulator.buffer(Buffer::Dark)[0]));

    // The caller's own work on the buffer is no sign of a restart.
    client.subtract_dark().await.unwrap();
    client.collect(light.clone(), |_| {}).await.unwrap();
    client.start_exposure(&strip()).await.unwrap();
    assert!(matches!(client.collect(light, |_| {}).await, Err(Error::Fault(_))));
}
