//! Finding the camera, changing its rate, and what an earlier program left behind.

use std::time::Duration;

use camcore::sim::Port;
use sbig_st::commands::{AuxState, Buffer, Command, Reset, SetComBaud, TxToAux};
use sbig_st::{BAUD_RATES, Client, Error, Plan};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, sleep, timeout};

use crate::script::framed;
use crate::support::{TIMEOUT, camera, simulator, st6};

#[tokio::test(start_paused = true)]
async fn it_is_found_at_any_rate_and_left_there() {
    for &rate in BAUD_RATES.iter().chain(&[14_400, 28_800]) {
        let (simulator, mut client) = camera("", |it| it.baud = rate).await;
        assert_eq!((client.baud(), simulator.count(SetComBaud::SPEC)), (Some(rate), 0));
        client.expose(&Plan::timed(0.1), |_| {}).await.unwrap();
        assert_eq!(simulator.baud(), 115_200);
        client.close().await.unwrap();
        assert_eq!(simulator.baud(), rate);
    }
}

#[tokio::test(start_paused = true)]
async fn one_lost_probe_hides_no_rate() {
    for rate in [1200, 2400, 4800, 14_400, 19_200, 28_800] {
        let (_, client) = camera("lost-ack@get_rom_version", |it| it.baud = rate).await;
        assert_eq!(client.baud(), Some(rate));
    }
}

#[tokio::test(start_paused = true)]
async fn no_camera_is_given_up_on() {
    let (_port, link) = Port::in_memory(9600);
    let began = Instant::now();
    let tried = "at any of 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200 baud";
    assert_eq!(Client::new(link, TIMEOUT).await.unwrap_err(), Error::NotFound(tried.into()));
    assert!(began.elapsed().as_secs() < 14, "{:?}", began.elapsed());
}

#[tokio::test(start_paused = true)]
async fn a_program_that_died_within_a_packet_is_outwaited() {
    let mut link = simulator("", |_| {}).connect();
    link.write_all(&[0xA5, 0x23, 0xF0, 0x02, 1, 0]).await.unwrap();
    assert_eq!(Client::new(link, TIMEOUT).await.unwrap().baud(), Some(9600));
}

#[tokio::test(start_paused = true)]
async fn an_echo_that_was_left_on_is_switched_off() {
    let mut link = simulator("", |_| {}).connect();
    link.write_all(&framed("11 06 15 18 A5")).await.unwrap();
    let mut client = Client::new(link, TIMEOUT).await.unwrap();
    assert_eq!(client.status::<TxToAux>().await, Ok(AuxState::Idle));
}

#[tokio::test(start_paused = true)]
async fn an_unconfirmed_rate_lasts_a_second() {
    let simulator = simulator("", |_| {});
    let mut link = simulator.connect();
    link.write_all(&framed("1A 00E10000")).await.unwrap();
    assert_eq!(link.read_u8().await.unwrap(), 0x06);
    sleep(Duration::from_millis(990)).await;
    assert_eq!(simulator.baud(), 57_600);
    sleep(Duration::from_millis(20)).await;
    assert_eq!(simulator.baud(), 9600);
}

#[tokio::test(start_paused = true)]
async fn a_download_dropped_at_any_moment_leaves_the_rate_as_found() {
    for millis in (0..60).chain([200, 3000]) {
        let simulator = simulator("", |it| it.baud = 19_200);
        let (mut port, link) = Port::in_memory(19_200);
        port.set_paced(true);
        let served = simulator.clone();
        tokio::spawn(async move { served.serve(port).await });
        let mut client = Client::new(link, TIMEOUT).await.unwrap();
        let window = client.identity().window(None, None).unwrap();
        // Gets the questions about running work out of the way.
        client.min_max(Buffer::Light, None).await.unwrap();
        let download = client.download(Buffer::Light, &window, |_| {});
        timeout(Duration::from_millis(millis), download).await.unwrap_err();
        client.close().await.unwrap();
        sleep(TIMEOUT).await;
        assert_eq!(simulator.baud(), 19_200, "after {millis} ms");
    }
}

#[tokio::test(start_paused = true)]
async fn a_chosen_rate_stays_until_a_reset() {
    for faults in ["", "lost-ack@set_com_baud lost-ack@reset", "lost-request@set_com_baud"] {
        let (simulator, mut client) = st6(faults).await;
        client.set_baud(57_600).await.unwrap();
        sleep(TIMEOUT).await;
        assert_eq!(simulator.baud(), 57_600);
        client.reset().await.unwrap();
        client.close().await.unwrap();
        assert_eq!((simulator.baud(), simulator.count(Reset::SPEC)), (9600, 1));
    }
}
