//! Whole conversations, byte for byte.

use std::time::Duration;

use sbig_st::commands::{Buffer, ClrBuf, ReadThermistor, SubDark};
use sbig_st::{Error, Model, Parity, Region};
use tokio::join;
use tokio::time::{Instant, timeout};

use crate::script::{connect, framed, older_st6};
use crate::support::plan;

fn cpu_info(cpu: &str, size: &str) -> String {
    let name = format!("53542D35{}", "00".repeat(28));
    let flags = "0000 0000 0000 0000 0100";
    format!(
        "25 > 0100 {cpu} 0001 {name} {flags} FF00 {size} 0100 0000 4001 F000 9610 75130000 00160000"
    )
}

#[tokio::test(start_paused = true)]
async fn a_camera_describes_itself() {
    let (_, client) =
        connect(&["19 > 0001", &cpu_info("0100", "4001 F000"), "05 1100 > 1100 0000"]).await;
    let camera = client.unwrap().identity().clone();
    assert_eq!(
        (camera.model, camera.name.as_deref(), camera.max_drive),
        (Model::St5, Some("ST-5"), Some(255))
    );
    let mode = camera.mode(Some("high")).unwrap();
    assert_eq!((mode.width, mode.height), (320, 240));
    assert_eq!((mode.gain, mode.pixel_size), (Some(10.96), Some((13.75, 16.0))));

    let (_, unknown) = connect(&["19 > 0001", &cpu_info("0700", "4001 F000")]).await;
    assert!(matches!(unknown, Err(Error::Fault(_))));
    let (_, huge) = connect(&["19 > 0001", &cpu_info("0100", "FFFF FFFF")]).await;
    assert!(matches!(huge, Err(Error::Corrupt(_))));
}

#[tokio::test(start_paused = true)]
async fn an_older_rom_is_refused_what_it_lacks_before_anything_is_sent() {
    let (mut script, mut client) = older_st6().await;
    assert_eq!(client.identity().modes.len(), 9);
    assert!(matches!(client.shrink(Buffer::Light).await, Err(Error::Invalid(_))));
    assert!(matches!(client.flush(1).await, Err(Error::Invalid(_))));
    let spectrum = plan(1.0, "9", Region::new(0, 0, 1, 1));
    assert!(matches!(client.start_exposure(&spectrum).await, Err(Error::Invalid(_))));
    let (sent, ()) = join!(
        client.configure_aux(4800, 3, Parity::Even),
        script.play(&["13 C0120000 1B00 > ACK"])
    );
    sent.unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_exposure_across_the_halves_with_a_rounded_pixel() {
    let (mut script, mut client) = older_st6().await;
    let cooling = "20 > 0100 B580 0001 0A00 E803 C800 0000";
    let steps = [
        "05 0100 > 0100 0000",
        "05 0200 > 0200 0000",
        "12 0100 AF00 > F82A",
        "12 0100 AE00 > A00F",
        "0F AE00 > ACK",
        "1F 0100 0600 7501 0200 > 0600 0000 0000",
        "1F 0100 0700 0000 0200 > 0700 0000 0000",
        "03 > 0000 0000 0000",
        cooling,
        "1D > B580",
        "01 0C000000 0300 0100 7501 0400 0100 0000 0100 7017 0100 0000 0400 0100 > ACK",
        "05 0100 > 0100 0400",
        "05 0100 > 0100 0000",
        // So small a frame is its own sample.
        "1F 0100 0600 7501 0200 > 0600 E803 439C",
        "1F 0100 0700 0000 0200 > 0700 E803 E703",
        "03 > 439C 7601 0300",
        cooling,
        "07 0100 0600 7501 0200 > 0600 03E8 E710",
        "1F 0100 0600 7601 0100 > 0600 439C",
        "07 0100 0700 0000 0200 > 0700 03E8 7F",
        cooling,
    ];
    let plan = plan(0.123, "hi_hres", Region::new(373, 3, 4, 1));
    let frame = join!(client.expose(&plan, |_| {}), script.play(&steps)).0.unwrap();
    assert_eq!(frame.image.pixels().collect::<Vec<_>>(), [1000, 40003, 1000, 999]);
    assert_eq!((frame.exposure.seconds, frame.exposure.thermal.sensor), (0.12, Some(-25.0)));
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_not_taken_for_the_next() {
    let (mut script, mut client) = older_st6().await;
    let camera = async {
        script.play(&["06 0000 >", "06 0000 > ACK"]).await;
        // The second ACK is still to come, and must not pass for that of sub_dark.
        script.hear("19").await;
        script.say(&[0x06]).await;
        script.say(&framed("19 0102")).await;
        script.play(&["1C > CAN"]).await;
    };
    let host = async {
        client.send(&ClrBuf { buf: Buffer::Dark }).await.unwrap();
        client.send(&SubDark).await
    };
    assert!(matches!(join!(host, camera).0, Err(Error::Refused(_))));
}

#[tokio::test(start_paused = true)]
async fn nor_is_the_reply_to_a_dropped_call() {
    let (mut script, mut client) = older_st6().await;
    let camera = async {
        script.hear("1D").await;
        script.say_after(400, &framed("1D 0100")).await;
        script.play(&["19 > 0102", "1D > 0200"]).await;
    };
    let host = async {
        timeout(Duration::from_millis(10), client.send(&ReadThermistor)).await.unwrap_err();
        client.send(&ReadThermistor).await
    };
    assert_eq!(join!(host, camera).0, Ok(2));
}

#[tokio::test(start_paused = true)]
async fn resending_waits_a_tenth_of_a_second_and_has_a_bound() {
    let (mut script, mut client) = older_st6().await;
    let began = Instant::now();
    let camera = async {
        let mut times = Vec::new();
        for _ in 0..5 {
            script.hear("1D").await;
            times.push(began.elapsed().as_secs_f64());
        }
        times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
    };
    let (result, pauses) = join!(client.send(&ReadThermistor), camera);
    assert!(matches!(result, Err(Error::Timeout(_))) && began.elapsed().as_secs() < 6);
    assert!(pauses.iter().all(|&it| it > 0.1) && pauses.iter().any(|&it| it > 2.56), "{pauses:?}");
}

#[tokio::test(start_paused = true)]
async fn only_a_nak_repeats_what_is_unsafe_to_repeat() {
    let (mut script, mut client) = older_st6().await;
    let (sent, ()) = join!(client.send(&SubDark), script.play(&["1C > NAK", "1C >"]));
    assert_eq!(sent, Err(Error::OutcomeUnknown("sub_dark".into())));
}

#[tokio::test(start_paused = true)]
async fn another_commands_results_are_not_taken() {
    let (mut script, mut client) = older_st6().await;
    let (measure, idle) = ("1E 0100 0100 0200 0300 0400 > ACK", "05 1E00 > 1E00 0000");
    let steps = [
        "05 0100 > 0100 0000",
        "05 0200 > 0200 0000",
        "05 0600 > 0600 0000",
        "05 0900 > 0900 0000",
        "05 0A00 > 0A00 0000",
        "05 0B00 > 0B00 0000",
        "05 1C00 > 1C00 0000",
        measure,
        idle,
        "15 > 0C00 0900 0900",
        measure,
        idle,
        "15 > 1E00 0200 0300",
    ];
    let width = client.star_width(Buffer::Light, Some(Region::new(1, 2, 3, 4)));
    let star = join!(width, script.play(&steps)).0.unwrap();
    assert_eq!((star.width, star.height), (2, 3));
}

#[tokio::test(start_paused = true)]
async fn an_exposure_that_stops_early_gives_no_frame() {
    let (mut script, mut client) = older_st6().await;
    let steps = [
        "05 0100 > 0100 0000",
        "05 0200 > 0200 0000",
        "12 0100 AF00 > A00F",
        "0F AF00 > ACK",
        "1F 0100 0000 0000 0100 > 0000 E803",
        "03 > 0000 0000 0000",
        "20 > 0000 0000 0000 0000 0000 0000 0000",
        "1D > B580",
        "01 70170000 0000 0100 0000 0100 0100 0000 0100 7017 0100 0000 0100 0100 > ACK",
        "05 0100 > 0100 0400",
        "05 0100 > 0100 0000",
        // The early stop counts for more than the changed pixel.
        "1F 0100 0000 0000 0100 > 0000 D007",
        "03 > 0000 0000 0000",
        "20 > 0000 0000 0000 0000 0000 0000 0000",
    ];
    let plan = plan(60.0, "1", Region::new(0, 0, 1, 1));
    assert!(matches!(
        join!(client.expose(&plan, |_| {}), script.play(&steps)).0,
        Err(Error::Fault(_))
    ));
}

#[tokio::test(start_paused = true)]
async fn a_pulse_leaves_the_other_axis_its_time() {
    use camcore::imaging::{Direction, Imager};
    let (mut script, mut client) = older_st6().await;
    let steps = [
        "05 0D00 > 0D00 0000",
        "0D 0000 0000 6400 0000 0000 > ACK",
        "0D 0000 1400 4600 0000 0000 > ACK",
        "0D 0000 0000 0000 0100 0000 > ACK",
    ];
    let pulses = async {
        let all =
            [(Direction::North, 1000, 300), (Direction::West, 200, 900), (Direction::East, 4, 0)];
        for (direction, length, pause) in all.into_iter().chain([(Direction::South, 5, 0)]) {
            client.pulse_guide(direction, Duration::from_millis(length)).await.unwrap();
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
    };
    tokio::join!(script.play(&steps), pulses);
}
