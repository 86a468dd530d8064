//! A series in mode 32 that is stopped, shortened or extended while it runs.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use zimpol_proto::imaging::{Frame, Imager, Request, Series, Step, Value};
use zimpol_proto::sim::{Config, Pattern, Simulator};
use zimpol_proto::{Client, Options, params};

use crate::script::TIMEOUT;

struct Run {
    simulator: Simulator,
    client: Client,
    series: Series,
    frames: Vec<Frame>,
    warnings: Vec<String>,
}

impl Run {
    async fn begin(seconds: f64, count: u32) -> Self {
        let mut config = Config::default();
        config.pattern = Pattern::Count;
        let simulator = Simulator::new(config);
        let mut client = Client::new(simulator.connect(), TIMEOUT);
        client.set(params::IMG_H, 4).await.unwrap();
        let mut request = Request::new(seconds);
        request.count = count;
        let series = Series::begin(&mut client, &request, &Options::default()).await.unwrap();
        Self { simulator, client, series, frames: Vec::new(), warnings: Vec::new() }
    }

    /// Returns whether the series goes on.
    async fn step(&mut self) -> bool {
        match self.series.step(&mut self.client).await.unwrap() {
            Step::Frame(frame) => self.frames.push(*frame),
            Step::Warning(warning) => self.warnings.push(warning),
            Step::Done => return false,
            _ => {}
        }
        true
    }

    async fn go_on_for(&mut self, seconds: f64) {
        let end = Instant::now() + Duration::from_secs_f64(seconds);
        while Instant::now() < end {
            assert!(self.step().await, "the series has ended early");
        }
    }

    async fn finish(&mut self) {
        while self.step().await {}
        self.client.end_series().await.unwrap();
        self.warnings.extend(self.client.take_warnings());
    }

    fn cards(&self, key: &str) -> Vec<f64> {
        let card = |frame: &Frame| frame.header.get(key).and_then(Value::as_number).unwrap();
        self.frames.iter().map(card).collect()
    }
}

#[tokio::test(start_paused = true)]
async fn a_stop_at_any_moment_leaves_whole_pairs() {
    for tenths in 1..50 {
        let mut run = Run::begin(1.0, 100).await;
        run.go_on_for(f64::from(tenths) / 10.0).await;
        let before = run.frames.len();
        run.series.stop_after_pair(Duration::from_secs(10));
        run.finish().await;
        let states = run.cards("SEQSTATE");
        assert!(states.chunks(2).all(|pair| pair == [0.0, 1.0]), "at {tenths}: {states:?}");
        assert!((before..=before + 3).contains(&states.len()), "at {tenths}: {states:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_stop_does_not_wait_longer_than_its_limit_for_a_partner() {
    for (stopped_at, frames) in [(35.0, 1), (55.0, 2)] {
        let mut run = Run::begin(30.0, 100).await;
        run.go_on_for(stopped_at).await;
        assert_eq!(run.series.stop_after_pair(Duration::from_secs(10)), frames == 2);
        run.finish().await;
        assert_eq!(run.frames.len(), frames);
    }
}

#[tokio::test(start_paused = true)]
async fn a_new_length_extends_or_ends_the_series_with_whole_pairs() {
    for (length, frames) in [(30, 30), (8, 8), (1, 6)] {
        let mut run = Run::begin(1.0, 14).await;
        run.go_on_for(4.5).await;
        assert!(run.client.set(params::ISL, 21).await.is_err(), "that would split a pair");
        run.client.set(params::ISL, length).await.unwrap();
        run.finish().await;
        assert_eq!((run.frames.len(), run.series.request().count), (frames, frames as u32));
        assert_eq!(run.warnings, [""; 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stop_reckons_with_a_new_exposure() {
    let mut run = Run::begin(1.0, 100).await;
    run.go_on_for(0.5).await;
    run.client.set(params::IT, 30.0).await.unwrap();
    run.go_on_for(1.0).await;
    assert!(!run.series.stop_after_pair(Duration::from_secs(10)));
    run.finish().await;
    assert_eq!(run.frames.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn another_programs_length_fails_the_series_also_after_an_own_one() {
    for (first, own, foreign) in [(20, 8, 14), (6, 20, 6)] {
        let mut run = Run::begin(1.0, first).await;
        run.go_on_for(1.5).await;
        run.client.set(params::ISL, own).await.unwrap();
        let mut other = Client::new(run.simulator.connect(), TIMEOUT);
        other.set(params::ISL, foreign).await.unwrap();
        other.set(params::SEQ_PHASE.at(0), 400).await.unwrap();
        let error = loop {
            match run.series.step(&mut run.client).await {
                Ok(step) => assert!(!matches!(step, Step::Done), "{first}, {own}, {foreign}"),
                Err(error) => break error,
            }
        };
        assert!(error.to_string().contains(&format!("{foreign} frames, not the {own}")), "{error}");
        assert!(run.client.take_warnings()[0].contains("has moved seq_phase[0]"));
    }
}

#[tokio::test(start_paused = true)]
async fn an_extension_that_comes_too_late_for_the_camera_is_taken_by_a_second_series() {
    let mut run = Run::begin(1.0, 2).await;
    run.go_on_for(0.5).await;
    sleep(Duration::from_secs(5)).await;
    run.client.set(params::ISL, 6).await.unwrap();
    run.finish().await;
    assert_eq!(run.cards("SEQSTATE"), [0.0, 1.0, 0.0, 1.0, 0.0, 1.0]);
}

#[tokio::test(start_paused = true)]
async fn a_phase_is_followed_if_this_client_moves_it_and_reported_if_another_does() {
    let mut run = Run::begin(1.0, 6).await;
    run.go_on_for(2.5).await;
    run.client.set(params::SEQ_PHASE.at(0), 400).await.unwrap();
    let mut other = Client::new(run.simulator.connect(), TIMEOUT);
    other.set(params::SEQ_PHASE.at(1), 145).await.unwrap();
    run.finish().await;
    assert_eq!(run.cards("SEQPHASE"), [37.0, 560.0, 37.0, 560.0, 400.0, 560.0]);
    assert_eq!(run.warnings.len(), 1, "{:?}", run.warnings);
    assert!(run.warnings[0].starts_with("another program has moved seq_phase[1] from 560 to 145"));
}
