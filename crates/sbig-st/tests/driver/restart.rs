//! A camera that restarts is as idle as one that has finished, and has its old buffer or none.

use std::time::Duration;

use sbig_st::commands::Reset;
use sbig_st::{Client, Error, Frame, Region};
use tokio::time::{Instant, sleep};

use crate::script::older_st6;
use crate::support::{TIMEOUT, pattern, plan, st6};

const COLD: &str = "0100 B580 0001 0A00 E803 C800 0000";
const A_LITTLE_WARMER: &str = "0100 B280 0000 0A00 E803 C800 0000";
const OFF: &str = "0000 B580 0000 0A00 E803 C800 0000";
const BROWNOUT: &str = "0000 0000 0000 0A00 E803 C800 0100";

/// Exposes one column, whose pixels read 1000. The camera reads a row a second, and is idle after
/// `idle_after` seconds. `peak` and `cooling` are what it answers before `take_image`, and after.
async fn expose_rows(
    rows: u16,
    idle_after: f64,
    peak: [u16; 2],
    cooling: [&'static str; 2],
) -> Result<Frame, Error> {
    let (script, mut client) = older_st6().await;
    let mut began: Option<Instant> = None;
    tokio::spawn(script.serve(move |request| {
        let phase = usize::from(began.is_some());
        let seconds = began.map(|it| it.elapsed().as_secs_f64()).filter(|&it| it < idle_after);
        let status = seconds.map_or(0, |seconds| 100 + seconds as u8);
        match &request[..2] {
            "01" => {
                began = Some(Instant::now());
                "ACK".into()
            }
            "03" => format!("{:04X} 0000 0000", peak[phase].swap_bytes()),
            "05" => format!("{}00 {status:02X}00", &request[3..5]),
            "07" => format!("{} 03E8", &request.replace(' ', "")[6..10]),
            "1F" => format!("{} E803", &request.replace(' ', "")[6..10]),
            "12" | "1D" => "A00F".into(),
            "20" => cooling[phase].into(),
            _ => "ACK".into(),
        }
    }));
    client.expose(&plan(0.01, "1", Region::new(0, 0, 1, rows)), |_| {}).await
}

/// One pixel, read to its end.
async fn expose(peak: [u16; 2], cooling: [&'static str; 2]) -> Result<Frame, Error> {
    expose_rows(1, 1.0, peak, cooling).await
}

#[tokio::test(start_paused = true)]
async fn a_new_set_point_or_a_lost_peak_gives_no_frame() {
    let cases = [
        ([1000, 1000], [COLD, A_LITTLE_WARMER]),
        ([0, 0], [COLD, A_LITTLE_WARMER]),
        ([1000, 1000], [OFF, COLD]),
        // The peak of the rows that were read before the restart.
        ([1000, 900], [COLD, A_LITTLE_WARMER]),
        ([7, 1000], [COLD, A_LITTLE_WARMER]),
        ([1000, 0], [COLD, COLD]),
    ];
    for (peak, cooling) in cases {
        assert_eq!(expose(peak, cooling).await.err(), Some(Error::Restarted), "{peak:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_is_kept_without_such_a_sign() {
    let cases =
        [([1000, 1000], [COLD, COLD]), ([0, 0], [OFF, OFF]), ([1000, 1000], [COLD, BROWNOUT])];
    for (peak, cooling) in cases {
        assert!(expose(peak, cooling).await.unwrap().image.pixels().eq([1000]), "{peak:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_clients_own_change_of_the_set_point_is_no_restart() {
    let (_, mut client) = st6("").await;
    let plan = plan(1.0, "1", Region::new(1, 1, 4, 2));
    client.expose(&plan, |_| {}).await.unwrap();
    let mut exposure = client.start_exposure(&plan).await.unwrap();
    client.cool(-10.0).await.unwrap();
    client.wait_for_readout(&mut exposure, |_| {}).await.unwrap();
    client.collect(exposure, |_| {}).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_restart_at_any_moment_gives_the_right_frame_or_none() {
    let region = Region::new(1, 0, 2, 200);
    let mut restarts_seen = 0;
    for moment in (0..3000).step_by(40) {
        let (simulator, mut client) = st6("").await;
        let mut power = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
        client.cool(-10.0).await.unwrap();
        let mut exposure = client.start_exposure(&plan(1.5, "1", region)).await.unwrap();
        tokio::spawn(async move {
            sleep(Duration::from_millis(moment)).await;
            power.send(&Reset).await
        });
        let taken = async {
            client.wait_for_readout(&mut exposure, |_| {}).await?;
            client.collect(exposure, |_| {}).await
        };
        match taken.await {
            Ok(frame) => assert!(frame.image.pixels().eq(pattern(region)), "at {moment} ms"),
            Err(error) => restarts_seen += u32::from(error == Error::Restarted),
        }
    }
    assert!(restarts_seen > 10, "{restarts_seen}");
}

#[tokio::test(start_paused = true)]
async fn a_reset_holds_the_temperature_that_it_finds() {
    let (_, mut client) = st6("").await;
    client.cool(-30.0).await.unwrap();
    sleep(Duration::from_secs(5)).await;
    client.reset().await.unwrap();
    sleep(Duration::from_secs(60)).await;
    let thermal = client.thermal().await.unwrap();
    assert_eq!(thermal.sensor, thermal.set_point);
    assert!(thermal.sensor.is_some_and(|it| it.abs() < 0.1), "{thermal:?}");
}

#[tokio::test(start_paused = true)]
async fn a_first_readout_that_stops_short_with_no_peak_gives_no_frame() {
    for (idle_after, outcome) in [(3.0, Some(Error::Restarted)), (8.0, None)] {
        assert_eq!(expose_rows(8, idle_after, [0, 0], [COLD, COLD]).await.err(), outcome);
    }
}
