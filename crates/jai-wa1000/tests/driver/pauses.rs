//! A host that is paused, as by SIGSTOP, while the camera goes on.

use std::future::poll_fn;
use std::pin::pin;
use std::task::ready;
use std::time::Duration;

use jai_wa1000::commands::{ABERRATION_DATA, LUT_DATA, Sensor};
use jai_wa1000::sim::{Config, Dialect, Port, Simulator};
use jai_wa1000::{Calibration, Client, Link, Result};
use tokio::io::{AsyncWriteExt, copy_bidirectional, duplex};
use tokio::time::sleep;

use crate::script::{TIMEOUT, config, get};

/// Longer than any of the driver's limits.
const PAUSE: Duration = Duration::from_secs(100);

/// A camera whose bytes take their time, so that no reply is there at once.
fn paced(config: Config) -> Link {
    let (mut port, link) = Port::in_memory(9600);
    port.set_paced(true);
    tokio::spawn(async { Simulator::new(config).serve(port).await });
    link
}

/// Runs `work`, but holds it up before each of these polls. Returns the number of its polls.
async fn paused_at(moments: &[usize], work: impl Future<Output = Result<()>>) -> usize {
    let (mut work, mut polls, mut pause) = (pin!(work), 0, None);
    let outcome = poll_fn(|context| {
        if moments.contains(&polls) {
            ready!(pause.get_or_insert_with(|| Box::pin(sleep(PAUSE))).as_mut().poll(context));
            pause = None;
        }
        polls += 1;
        work.as_mut().poll(context)
    });
    assert_eq!(outcome.await, Ok(()), "paused at {moments:?}");
    polls
}

/// Runs `work` with a pause at each moment near its ends, and at some in between.
async fn survives_a_pause(work: impl AsyncFn() -> Result<()>) {
    let polls = paused_at(&[], work()).await;
    for moment in (0..polls).filter(|it| *it < 50 || it + 50 > polls || it % 101 == 0) {
        paused_at(&[moment], work()).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_camera_is_found_behind_an_earlier_listing() {
    survives_a_pause(async || {
        let mut link = paced(config(""));
        link.write_all(b"ST?\r\n").await.unwrap();
        assert_eq!(get(&mut Client::new(link, TIMEOUT).await?, "LR").await?, "1000");
        Ok(())
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn the_time_for_a_reply_starts_once_its_request_has_left() {
    survives_a_pause(async || {
        // A request leaves byte by byte, so a pause can come in the middle of it.
        let (near, mut far) = duplex(1);
        let mut camera = paced(config(""));
        tokio::spawn(async move { copy_bidirectional(&mut far, &mut camera).await });
        let mut client = Client::new(Link::from_stream(near), TIMEOUT).await?;
        // After `raw`, the client has to synchronize again.
        client.raw("TR?", |_| {}).await?;
        assert_eq!(get(&mut client, "LR").await?, "1000");
        Ok(())
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_listing_comes_whole() {
    let status = async || Client::new(paced(config("")), TIMEOUT).await?.status().await;
    let whole = status().await.unwrap();
    survives_a_pause(async || status().await.map(|lines| assert_eq!(lines, whole))).await;
}

#[tokio::test(start_paused = true)]
async fn a_table_is_written_and_read_back_and_the_rate_is_put_back() {
    for table in [ABERRATION_DATA, LUT_DATA.of(Sensor::One)] {
        let values: Vec<i32> = table.indices().map(|index| 3 * index as i32).collect();
        survives_a_pause(async || {
            let mut config = config("");
            config.dialect = Dialect::Other;
            config.echo = true;
            let mut client = Client::new(paced(config), TIMEOUT).await?;
            client.write_table(table, &values, |_, _| {}).await?;
            assert_eq!(get(&mut client, "CBDRT").await?, "1");
            Ok(())
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_calibration_gets_its_verdict_and_a_reset_its_camera() {
    survives_a_pause(async || {
        let mut client = Client::new(paced(config("")), TIMEOUT).await?;
        client.calibrate(Calibration::Gain, Sensor::One, Duration::from_secs(30)).await?;
        assert_eq!(get(&mut client, "PGC").await?, "1");
        client.reset().await
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn the_rate_changes_though_the_host_misses_the_confirmation_twice() {
    let change = async || {
        let mut client = Client::new(paced(config("")), TIMEOUT).await?;
        client.set_baud(57_600).await?;
        assert_eq!(get(&mut client, "CBDRT").await?, "8");
        Ok(())
    };
    for first in 0..paused_at(&[], change()).await {
        for second in first..paused_at(&[first], change()).await {
            paused_at(&[first, second], change()).await;
        }
    }
}
