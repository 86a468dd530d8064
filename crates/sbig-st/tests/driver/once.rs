//! Commands that must not be applied twice.

use std::time::Duration;

use sbig_st::commands::{
    ActivateRelay, Address, AuxState, Buffer, Command, PulseOut, ShrinkImage, TxToAux, WriteBlock,
};
use sbig_st::{Error, Guide, Plan, Region};

use crate::support::{camera, st6};

#[tokio::test(start_paused = true)]
async fn work_on_a_buffer_is_seen_running() {
    let lost = ["sub_offset", "sub_dark", "accum_image", "shrink_image", "reduce_image"];
    let (simulator, mut client) = st6(&lost.map(|it| format!("lost-ack@{it} ")).concat()).await;
    client.expose(&Plan::timed(1.0), |_| {}).await.unwrap();
    client.subtract_offset(Buffer::Light, 10).await.unwrap();
    client.subtract_dark().await.unwrap();
    client.accumulate(1, 0).await.unwrap();
    assert_eq!(simulator.buffer(Buffer::Accumulation)[..3], [0, 41_091, 1093]);
    client.shrink(Buffer::Light).await.unwrap();
    // The mean of 1096, 1099, 1103 and 1106.
    assert_eq!(simulator.buffer(Buffer::Light)[1], 1101);
    client.reduce(Buffer::Light).await.unwrap();
    assert_eq!(simulator.count(sbig_st::commands::ReduceImage::SPEC), 1);
}

#[tokio::test(start_paused = true)]
async fn work_that_was_left_running_is_waited_for() {
    let (_, mut client) = st6("").await;
    client.clear(Buffer::Dark).await.unwrap();
    let began = tokio::time::Instant::now();
    client.send(&ShrinkImage { buf: Buffer::Light }).await.unwrap();
    let window = client.identity().window(None, Some(Region::new(0, 0, 1, 1))).unwrap();
    let image = camcore::Image::from_pixels(1, 1, &[5u16]).unwrap();
    client.upload(Buffer::Light, &window, &image, |_| {}).await.unwrap();
    // The simulator's time for work on a buffer.
    assert!(began.elapsed() >= Duration::from_millis(600));
}

#[tokio::test(start_paused = true)]
async fn work_that_is_over_too_soon_is_unknown() {
    let (simulator, mut client) = camera("lost-ack@sub_offset", |it| it.no_delay = true).await;
    let outcome = client.subtract_offset(Buffer::Dark, -7).await;
    assert_eq!(outcome, Err(Error::OutcomeUnknown("sub_offset".into())));
    assert_eq!(simulator.buffer(Buffer::Dark)[0], 7);
}

#[tokio::test(start_paused = true)]
async fn a_relay_closes_once() {
    let cases = [("lost-ack", 5.0, true), ("lost-request", 5.0, true), ("lost-ack", 0.1, false)];
    for (fault, seconds, is_known) in cases {
        let (simulator, mut client) = st6(&format!("{fault}@activate_relay")).await;
        let mut pulses = Guide::default();
        pulses.y_minus = seconds;
        assert_eq!(client.guide(pulses).await.is_ok(), is_known);
        client.close().await.unwrap();
        assert_eq!(simulator.count(ActivateRelay::SPEC), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn the_aux_port_echoes_any_byte_and_is_left_off() {
    for faults in ["", "lost-request@tx_to_aux", "nak@4"] {
        let (simulator, mut client) = st6(faults).await;
        let heard = client.aux_exchange(b"\x15\xA5\x18\x06", Duration::from_secs(1)).await;
        assert_eq!(heard.unwrap(), b"\x15\xA5\x18\x06");
        assert_eq!(client.status::<TxToAux>().await, Ok(AuxState::Idle));
        assert_eq!(simulator.count(TxToAux::SPEC), 2);
    }
}

#[tokio::test(start_paused = true)]
async fn pulses_are_sent_once_and_waited_for() {
    for (faults, synchronous) in [("lost-ack@pulse_out", false), ("", true)] {
        let (simulator, mut client) = st6(faults).await;
        assert!(matches!(client.pulse(1, 40e-6, 0.02, false).await, Err(Error::Invalid(_))));
        client.pulse(1000, 0.001, 0.02, synchronous).await.unwrap();
        assert_eq!(simulator.count(PulseOut::SPEC), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn memory_goes_in_blocks_of_1000() {
    let (simulator, mut client) = st6("lost-ack@write_block").await;
    let address: Address = "1000:F000".parse().unwrap();
    let bytes: Vec<u8> = (0..2500).map(|index| index as u8).collect();
    client.write_memory(&address, &bytes).await.unwrap();
    assert_eq!(simulator.count(WriteBlock::SPEC), 3);
    assert_eq!(client.read_memory(&address, 2500).await, Ok(bytes));
    assert!(matches!(client.read_memory(&address, 4097).await, Err(Error::Invalid(_))));
}
