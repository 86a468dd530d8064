//! The supervisor and its waits, on a cooler whose readings the tests dictate.

#![allow(clippy::unwrap_used)]

use std::time::Duration;

use camcore::imaging::CoolingPhase::{Cooling, Drifted, Lost, Off, Settled, Warm, Warming};
use camcore::imaging::{
    Cooler, CoolerState, CoolingRules, Error, Record, Result, Supervisor, wait_until_cold,
    wait_until_warm,
};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep};

/// Its sensor is at its set point, unless it is given a temperature.
#[derive(Default)]
struct Camera {
    set_point: Option<f64>,
    temperature: Option<f64>,
    fault: Option<Error>,
    sent: Vec<String>,
}

impl Camera {
    fn at(set_point: f64) -> Self {
        Self { set_point: Some(set_point), ..Self::default() }
    }

    fn take(&mut self, verb: &str, celsius: f64) -> Result<f64> {
        self.sent.push(format!("{verb} {celsius}"));
        self.set_point = Some(celsius);
        Ok(celsius)
    }
}

impl Cooler for Camera {
    async fn read_cooler(&mut self) -> Result<CoolerState> {
        let mut state = CoolerState::default();
        state.set_point = self.set_point;
        state.temperature = self.temperature.or(self.set_point).or(Some(20.0));
        state.fault = self.fault.clone();
        Ok(state)
    }

    async fn check_cooler(&mut self, celsius: f64) -> Result<()> {
        if celsius < -50.0 { Err(Error::invalid("too cold")) } else { Ok(()) }
    }

    async fn set_cooler(&mut self, celsius: f64) -> Result<f64> {
        self.fault = None;
        self.take("set", celsius)
    }

    async fn move_set_point(&mut self, celsius: f64) -> Result<f64> {
        self.take("move", celsius)
    }

    async fn begin_warming(&mut self, ambient: f64) -> Result<()> {
        self.take("warm", ambient).map(drop)
    }

    async fn poll_warming(&mut self, ambient: f64) -> Result<(CoolerState, bool)> {
        let state = self.read_cooler().await?;
        let is_warm = state.temperature >= Some(ambient - 2.0);
        Ok((state, is_warm))
    }
}

fn brownout() -> Option<Error> {
    Some(Error::new(FailureClass::Refused, "a brownout").into_cooling_loss())
}

fn with_rate(rate: f64) -> Supervisor {
    let mut rules = CoolingRules::default();
    rules.rate = Some(rate);
    Supervisor::new(rules)
}

/// Polls once a second, and returns the warnings.
async fn run(supervisor: &mut Supervisor, camera: &mut Camera, seconds: u32) -> Vec<String> {
    for _ in 0..seconds {
        supervisor.poll(camera).await.unwrap();
        sleep(Duration::from_secs(1)).await;
    }
    supervisor.take_warnings()
}

async fn settled(set_point: f64) -> (Supervisor, Camera) {
    let (mut supervisor, mut camera) = (with_rate(0.0), Camera::at(set_point));
    assert!(run(&mut supervisor, &mut camera, 10).await.is_empty());
    assert_eq!(supervisor.phase(), Cooling);
    run(&mut supervisor, &mut camera, 1).await;
    assert_eq!(supervisor.phase(), Settled);
    (supervisor, camera)
}

#[tokio::test(start_paused = true)]
async fn each_loss_is_reported_once_and_lasts_until_a_command() {
    const LOST: &str = "the cooler no longer holds its set point of -15 °C";
    let moved = format!("{LOST}: it has moved to 20 °C without a command");
    for (set_point, fault, warning) in
        [(Some(20.0), None, &*moved), (None, None, LOST), (None, brownout(), "a brownout")]
    {
        let (mut supervisor, mut camera) = settled(-15.0).await;
        for night in 0..2 {
            camera.set_point = set_point;
            camera.fault = fault.clone();
            assert_eq!(run(&mut supervisor, &mut camera, 100).await, [warning]);
            assert_eq!((supervisor.phase(), supervisor.goal()), (Lost, Some(-15.0)));
            assert_eq!(camera.sent.len(), night, "it has cooled again unasked");
            supervisor.cool(-15.0);
            assert!(run(&mut supervisor, &mut camera, 20).await.is_empty());
            assert_eq!(supervisor.phase(), Settled);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_drift_is_reported_once_and_so_is_its_end() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    let drift = "the sensor is at -12.9 °C, 2.1 °C from its set point of -15 °C";
    for (celsius, phase, warnings) in [
        (-13.0, Settled, vec![]),
        (-12.9, Drifted, vec![drift]),
        (-13.1, Drifted, vec![]),
        (-12.9, Drifted, vec![]),
        (-14.1, Cooling, vec!["the sensor is back at its set point"]),
        (-15.0, Settled, vec![]),
    ] {
        camera.temperature = Some(celsius);
        assert_eq!(run(&mut supervisor, &mut camera, 20).await, warnings);
        assert_eq!(supervisor.phase(), phase, "at {celsius}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_sensor_on_its_way_has_drifted_only_if_frames_need_it() {
    for (needs_set_point, phase) in [(false, Cooling), (true, Drifted)] {
        let mut camera = Camera { temperature: Some(10.0), ..Camera::at(-15.0) };
        let mut supervisor = with_rate(0.0);
        supervisor.rules.needs_set_point = needs_set_point;
        let warnings = run(&mut supervisor, &mut camera, 20).await;
        assert_eq!((supervisor.phase(), warnings.len()), (phase, usize::from(needs_set_point)));
    }
}

#[tokio::test(start_paused = true)]
async fn repeating_a_set_point_does_not_unsettle_the_sensor() {
    for rate in [None, Some(2.0)] {
        let (mut supervisor, mut camera) = settled(-15.0).await;
        supervisor.rules.rate = rate;
        supervisor.cool(-15.0);
        run(&mut supervisor, &mut camera, 1).await;
        assert_eq!((supervisor.phase(), &camera.sent[..]), (Settled, &["set -15".to_owned()][..]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_recorded_command_is_no_loss_but_explains_only_itself() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    let mut record = Record::<(), ()>::default();
    record.note_set_point(Some(-5.0));
    supervisor.note_recorded(record.cooler_command);
    // The record is written before the command is sent.
    for set_point in [-15.0, -10.0, -5.0] {
        camera.set_point = Some(set_point);
        assert!(run(&mut supervisor, &mut camera, 2).await.is_empty());
    }
    record.note_cooler_off();
    supervisor.note_recorded(record.cooler_command);
    camera.set_point = None;
    assert!(run(&mut supervisor, &mut camera, 2).await.is_empty());
    assert_eq!((supervisor.phase(), supervisor.goal()), (Off, Some(-5.0)));

    for (set_point, warnings) in [(Some(-20.0), 0), (None, 1)] {
        camera.set_point = set_point;
        supervisor.note_recorded(record.cooler_command);
        assert_eq!(run(&mut supervisor, &mut camera, 2).await.len(), warnings);
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_reading_is_compared_with_this_nights_record() {
    for (hours, is_on, phase) in [(15, true, Lost), (17, true, Cooling), (1, false, Cooling)] {
        let mut record = Record::<(), ()>::default();
        record.note_set_point(Some(-15.0));
        if is_on {
            record.note_cooler_on();
        }
        record.cooler_command.as_mut().unwrap().time -= Duration::from_secs(hours * 3600);
        let mut supervisor = with_rate(0.0);
        supervisor.note_recorded(record.cooler_command);
        run(&mut supervisor, &mut Camera::at(20.0), 1).await;
        assert_eq!(supervisor.phase(), phase, "after {hours} h");
    }
}

#[tokio::test(start_paused = true)]
async fn a_drivers_warning_and_the_supervisors_stand_for_each_other() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    camera.fault = brownout();
    assert!(supervisor.is_news("a brownout; frames are marked"));
    assert!(run(&mut supervisor, &mut camera, 2).await.is_empty());
    assert_eq!(supervisor.phase(), Lost);
    assert!(!supervisor.is_news("a brownout; frames are marked"));
    assert!(supervisor.is_news("cover the camera"));
}

#[tokio::test(start_paused = true)]
async fn a_ramp_starts_at_the_sensor_and_keeps_its_rate() {
    let (mut supervisor, mut camera) = (with_rate(30.0), Camera::default());
    run(&mut supervisor, &mut camera, 1).await;
    supervisor.cool(18.2);
    run(&mut supervisor, &mut camera, 4).await;
    assert_eq!((supervisor.has_sent_all(), supervisor.goal()), (Ok(false), Some(18.2)));
    run(&mut supervisor, &mut camera, 30).await;
    assert_eq!(camera.sent, ["set 20", "move 19.5", "move 19", "move 18.5", "move 18.2"]);

    camera.sent.clear();
    supervisor.stop(19.5);
    run(&mut supervisor, &mut camera, 3).await;
    assert_eq!(supervisor.phase(), Warming);
    run(&mut supervisor, &mut camera, 30).await;
    assert_eq!(camera.sent, ["warm 18.4", "warm 18.9", "warm 19.4", "warm 19.5"]);
    assert_eq!((supervisor.phase(), supervisor.goal()), (Warm, Some(18.2)));
}

#[tokio::test(start_paused = true)]
async fn a_ramp_makes_no_jump_after_a_pause_and_never_begins_towards_a_refused_goal() {
    let (mut supervisor, mut camera) = (with_rate(6.0), Camera::at(0.0));
    run(&mut supervisor, &mut camera, 1).await;
    supervisor.cool(-60.0);
    assert_eq!(supervisor.poll(&mut camera).await.unwrap_err().class(), FailureClass::Invalid);
    assert!(camera.sent.is_empty());
    supervisor.cool(-40.0);
    run(&mut supervisor, &mut camera, 1).await;
    sleep(Duration::from_secs(3600)).await;
    run(&mut supervisor, &mut camera, 1).await;
    assert_eq!(camera.sent, ["set 0", "move -0.45"]);
}

#[tokio::test(start_paused = true)]
async fn a_loss_or_another_program_ends_a_ramp() {
    for is_recorded in [false, true] {
        let (mut supervisor, mut camera) = (with_rate(60.0), Camera::at(0.0));
        run(&mut supervisor, &mut camera, 1).await;
        supervisor.cool(-40.0);
        run(&mut supervisor, &mut camera, 3).await;
        let mut record = Record::<(), ()>::default();
        record.note_set_point(Some(20.0));
        supervisor.note_recorded(record.cooler_command.filter(|_| is_recorded));
        camera.set_point = Some(20.0);
        assert_eq!(run(&mut supervisor, &mut camera, 5).await.len(), 1);
        assert_eq!(camera.sent, ["set 0", "move -1", "move -2"]);
        let why = supervisor.has_sent_all().unwrap_err().to_string();
        assert!(why.contains(if is_recorded { "another program" } else { "no longer" }), "{why}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_ramp_takes_over_before_it_has_moved_the_set_point() {
    let (mut supervisor, mut camera) = (with_rate(60.0), Camera::at(0.0));
    let mut record = Record::<(), ()>::default();
    run(&mut supervisor, &mut camera, 1).await;
    supervisor.cool(-40.0);
    for is_own in [true, true, true, false] {
        if is_own {
            run(&mut supervisor, &mut camera, 1).await;
        }
        record.note_set_point(camera.set_point);
        record.cooler_command.as_mut().unwrap().time += Duration::from_secs(is_own.into());
        supervisor.note_recorded(record.cooler_command);
        assert_eq!(supervisor.has_sent_all().is_ok(), is_own);
    }
    run(&mut supervisor, &mut camera, 5).await;
    assert_eq!(camera.sent, ["set 0", "move -1", "move -2"]);
}

#[tokio::test(start_paused = true)]
async fn another_programs_warming_is_shown_and_is_no_goal() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    supervisor.rules.needs_set_point = true;
    let mut record = Record::<(), ()>::default();
    record.note_cooler_off();
    for (set_point, sensor, phase, warnings) in [
        (-14.8, -15.0, Warming, vec!["another program has ended the cooling"]),
        (-5.0, -5.0, Warming, vec![]),
        (20.0, 10.0, Warming, vec![]),
        (20.0, 19.0, Warm, vec![]),
    ] {
        record.note_set_point(Some(set_point));
        supervisor.note_recorded(record.cooler_command);
        camera = Camera { temperature: Some(sensor), ..Camera::at(set_point) };
        assert_eq!(run(&mut supervisor, &mut camera, 20).await, warnings);
        assert_eq!((supervisor.phase(), supervisor.goal()), (phase, Some(-15.0)));
    }
    supervisor.stop(20.0);
    run(&mut supervisor, &mut camera, 2).await;
    assert_eq!(camera.sent, ["warm 20"]);
}

#[tokio::test(start_paused = true)]
async fn a_warming_that_was_given_up_ends_with_the_next_cooling() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    let mut record = Record::<(), ()>::default();
    record.note_cooler_off();
    record.note_set_point(Some(-12.0));
    camera.set_point = Some(-12.0);
    for phase in [Warming, Settled] {
        supervisor.note_recorded(record.cooler_command);
        assert!(run(&mut supervisor, &mut camera, 20).await.is_empty());
        assert_eq!(supervisor.phase(), phase);
        record.note_cooler_on();
    }
}

#[tokio::test(start_paused = true)]
async fn a_cooler_that_comes_on_by_itself_does_not_replace_the_goal() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    let mut record = Record::<(), ()>::default();
    record.note_cooler_off();
    supervisor.note_recorded(record.cooler_command);
    camera.set_point = None;
    let mut off = camera.read_cooler().await.unwrap();
    off.stored_set_point = Some(-15.0);
    supervisor.note_reading(off, Instant::now());
    camera.set_point = Some(20.0);
    let warnings = run(&mut supervisor, &mut camera, 20).await;
    assert_eq!(warnings, ["the cooler has come on at 20 °C without a command"]);
    assert_eq!((supervisor.phase(), supervisor.goal()), (Lost, Some(-15.0)));
}

#[tokio::test(start_paused = true)]
async fn a_restart_that_leaves_the_sensor_cold_is_no_end_of_a_warming() {
    let (mut supervisor, mut camera) = settled(-15.0).await;
    camera.temperature = Some(-5.0);
    supervisor.warm(20.0);
    run(&mut supervisor, &mut camera, 2).await;
    camera.set_point = Some(-5.0);
    run(&mut supervisor, &mut camera, 1).await;
    assert!(supervisor.has_warmed(Duration::MAX).is_err());
}

/// A sensor whose temperature follows from the seconds since the start, with a set point of -15.
struct Sensor<const POLL_MILLIS: u64>(Instant, fn(f64) -> f64);

impl<const POLL_MILLIS: u64> Cooler for Sensor<POLL_MILLIS> {
    const POLL_EVERY: Duration = Duration::from_millis(POLL_MILLIS);

    async fn read_cooler(&mut self) -> Result<CoolerState> {
        let temperature = Some(self.1(self.0.elapsed().as_secs_f64()));
        Camera { temperature, ..Camera::at(-15.0) }.read_cooler().await
    }

    async fn set_cooler(&mut self, celsius: f64) -> Result<f64> {
        Ok(celsius)
    }

    async fn begin_warming(&mut self, _: f64) -> Result<()> {
        Ok(())
    }

    async fn poll_warming(&mut self, _: f64) -> Result<(CoolerState, bool)> {
        Ok((self.read_cooler().await?, false))
    }
}

/// After how many seconds the wait ended, and whether well.
async fn wait<const POLL_MILLIS: u64>(limit: u64, course: fn(f64) -> f64) -> (u64, bool) {
    let mut sensor = Sensor::<POLL_MILLIS>(Instant::now(), course);
    let [limit, stable] = [limit, 10].map(Duration::from_secs);
    let is_cold = wait_until_cold(&mut sensor, limit, stable, |_| {}).await.is_ok();
    (sensor.0.elapsed().as_secs(), is_cold)
}

#[tokio::test(start_paused = true)]
async fn passing_through_the_set_point_is_not_being_cold() {
    let overshoot = |seconds: f64| (-seconds).max((seconds - 38.0).min(-15.0));
    assert_eq!(wait::<500>(60, overshoot).await, (32, true));
    assert_eq!(wait::<500>(60, |seconds| -seconds).await, (60, false));
}

#[tokio::test(start_paused = true)]
async fn the_stable_time_is_not_counted_against_the_limit() {
    assert_eq!(wait::<500>(15, |seconds| (-seconds).max(-15.0)).await, (24, true));
    assert_eq!(wait::<500>(15, |seconds| -seconds).await, (16, false));
}

#[tokio::test(start_paused = true)]
async fn a_cooler_that_is_polled_slowly_settles_too() {
    assert_eq!(wait::<3000>(60, |_| -15.0).await, (12, true));
    assert_eq!(wait::<60_000>(60, |_| -15.0).await, (60, true));
}

#[tokio::test(start_paused = true)]
async fn nothing_is_sent_for_a_wait_that_could_never_end() {
    let mut camera = Camera { fault: Some(Error::invalid("no thermometer")), ..Camera::at(-15.0) };
    let waited = wait_until_warm(&mut camera, 20.0, Duration::MAX, |_| {}).await;
    assert_eq!((waited, camera.sent), (Err(Error::invalid("no thermometer")), vec![]));
}

#[tokio::test(start_paused = true)]
async fn the_waits_can_be_spawned() {
    let night = async {
        let mut camera = Camera::at(-15.0);
        wait_until_cold(&mut camera, Duration::MAX, Duration::ZERO, |_| {}).await?;
        wait_until_warm(&mut camera, 20.0, Duration::MAX, |_| {}).await
    };
    assert_eq!(tokio::spawn(night).await.unwrap().unwrap().temperature, Some(20.0));
}
