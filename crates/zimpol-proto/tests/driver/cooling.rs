//! Cooling and shutdown, against a camera whose temperatures the test dictates.

use std::collections::HashMap;
use std::time::Duration;

use zimpol_proto::imaging::{CoolingRules, Supervisor};
use zimpol_proto::params::{self, CoolingMode};
use zimpol_proto::{Client, Error};

use crate::script::connect_to_camera;

const LIMIT: Duration = Duration::from_secs(60);

/// Each `tc?` moves on to the next of `readings` (`tc`, `pp`), and the last one stays. Returns
/// what `verb` gave, and each line that was no inquiry, with the `tc` at that moment.
async fn play<T>(
    state: &[(&str, &str)],
    readings: &[(&str, &str)],
    verb: impl AsyncFnOnce(&mut Client) -> T,
) -> (T, Vec<String>) {
    let (mut client, mut camera) = connect_to_camera().await;
    let usual =
        [("it", "1.00"), ("tr", "-15.00"), ("tc", "-15.00"), ("tw", "19.00"), ("twhl", "40")];
    let mut state: HashMap<String, String> =
        usual.iter().chain(state).map(|&(name, value)| (name.into(), value.into())).collect();
    let mut readings = readings.iter();
    let mut changes = Vec::new();
    let serve = async {
        loop {
            let line = String::from_utf8(camera.line().await).unwrap().trim().to_owned();
            if line == "tc?"
                && let Some(&(tc, pp)) = readings.next()
            {
                state.extend([("tc".into(), tc.into()), ("pp".into(), pp.into())]);
            }
            if let Some(name) = line.strip_suffix('?') {
                camera.send(format!("{name}={}\r\n", state[name])).await;
                continue;
            }
            changes.push(format!("{line} at {}", state["tc"]));
            state.extend(line.split_once('=').map(|(name, value)| (name.into(), value.into())));
            camera.send(format!("{line}{}\r\n", if line.contains('=') { "" } else { ";" })).await;
        }
    };
    let result = tokio::select! {
        result = verb(&mut client) => result,
        result = serve => result,
    };
    (result, changes)
}

#[tokio::test(start_paused = true)]
async fn shutdown_halts_only_when_both_values_are_safe() {
    let readings = [("-15", "0.0"), ("10", "0.0"), ("19", "0.4"), ("19.5", "0.05")];
    let shutdown = async |client: &mut Client| client.shutdown(20.0, LIMIT, |_| {}).await;
    let (result, changes) = play(&[("tc_mode", "2")], &readings, shutdown).await;
    assert_eq!(result.unwrap().sensor, 19.5);
    assert_eq!(changes, ["tr=20.0 at -15.00", "halt at 19.5"]);
}

#[tokio::test(start_paused = true)]
async fn a_sensor_that_stays_cold_or_unknown_is_not_halted() {
    for tc in ["-15", "nan"] {
        let shutdown = async |client: &mut Client| client.shutdown(20.0, LIMIT, |_| {}).await;
        let (result, changes) = play(&[("tc_mode", "2")], &[(tc, "0.0")], shutdown).await;
        assert!(matches!(result, Err(Error::Timeout { .. })));
        assert_eq!(changes, ["tr=20.0 at -15.00"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_cold_dome_and_a_warm_room_both_end() {
    let warm = async |client: &mut Client| client.warm_until_safe(20.0, LIMIT, |_| {}).await;
    assert!(play(&[("tc_mode", "2"), ("tw", "3.0")], &[("2.5", "0.0")], warm).await.0.is_ok());
    let readings = [vec![("20", "0.15"); 25], vec![("22", "0.08")]].concat();
    let (result, changes) = play(&[("tc_mode", "2")], &readings, warm).await;
    assert!(result.is_ok());
    assert_eq!(changes, ["tr=20.0 at -15.00", "tr=22.0 at 20"]);
}

#[tokio::test(start_paused = true)]
async fn a_tripped_cooler_restarts_only_once_the_warm_side_allows() {
    let cool = async |client: &mut Client| client.cool(-20.0).await;
    let (result, changes) = play(&[("tc_mode", "4"), ("tw", "41")], &[], cool).await;
    assert_eq!((result, changes), (Err(Error::CoolingTripped), vec![]));
    let (result, changes) = play(&[("tc_mode", "4")], &[], cool).await;
    assert_eq!(result, Ok(-20.0));
    assert_eq!(changes, ["tr=-20.0 at -15.00", "tc_mode=2 at -15.00"]);
}

#[tokio::test(start_paused = true)]
async fn no_assignment_restarts_a_cooler_that_is_still_too_hot() {
    let restart =
        async |client: &mut Client| client.set(params::TC_MODE, CoolingMode::Control).await;
    let (result, changes) = play(&[("tc_mode", "4"), ("tw", "41")], &[], restart).await;
    assert_eq!((result, changes), (Err(Error::CoolingTripped), vec![]));
}

#[tokio::test(start_paused = true)]
async fn warming_keeps_a_set_point_above_ambient() {
    let warm = async |client: &mut Client| client.warm(20.0).await;
    assert_eq!(play(&[("tc_mode", "2"), ("tr", "25.00")], &[], warm).await, (Ok(25.0), vec![]));
}

#[tokio::test(start_paused = true)]
async fn a_ramp_does_not_start_from_a_temperature_that_was_not_measured() {
    let mut rules = CoolingRules::default();
    rules.rate = Some(2.0);
    let begin = async |client: &mut Client| {
        let mut supervisor = Supervisor::new(rules);
        supervisor.cool(-20.0);
        supervisor.poll(client).await
    };
    let (result, changes) = play(&[("tc_mode", "0")], &[("0", "0.0")], begin).await;
    assert_eq!((result, &changes[0][..]), (Ok(()), "tr=20.0 at 0"));
}

#[tokio::test(start_paused = true)]
async fn a_temperature_counts_only_once_it_can_have_been_measured() {
    let began = tokio::time::Instant::now();
    let cool = async |client: &mut Client| {
        client.cool(-15.0).await?;
        client.wait_until_cold(LIMIT, |_| {}).await
    };
    play(&[("tc_mode", "0")], &[("-15", "0.5")], cool).await.0.unwrap();
    assert!(began.elapsed() > Duration::from_secs(1));
}
