//! A server through an outage that outlasts its client, and so its knowledge of the camera.

use std::time::Duration;

use camcore::imaging::{Direction, Imager};
use camserve::{Config, Handle, Outcome, Owner, Settings};
use tokio::time::{Instant, sleep, sleep_until};

use super::plot::Plot;
use super::recording::Recording;
use super::rigs::{self, Rig};

type Sbig = rigs::Sbig<false>;

/// Ample for noticing that the link is back, and finding the camera's baud rate.
const RECONNECT: Duration = Duration::from_secs(40);

async fn backend<R: Rig>(outage_seconds: u64, has_record: bool) -> Recording<R> {
    let plot = Plot::outage(Duration::from_secs(outage_seconds));
    Recording::new(R::new(&plot).await, plot, has_record.then(Default::default))
}

/// Serves while `clients` run, and asserts that the camera is then as it was found.
async fn serve<R: Rig>(backend: &mut Recording<R>, clients: impl AsyncFnOnce(Handle, Plot)) {
    let (rig, plot) = (backend.rig.clone(), backend.plot.clone());
    let found = rig.lasting_state().await;
    let owner = Owner::connect(backend, Config::default()).await.unwrap();
    let camera = owner.handle();
    owner.run(clients(camera, plot)).await.unwrap();
    assert_eq!(rig.lasting_state().await, found);
}

fn settings(seconds: f64) -> Settings {
    let mut settings = Settings::new(seconds);
    settings.subframe = "0,0,20,2".parse().ok();
    settings
}

async fn take_frame(camera: &Handle) {
    let outcome = camera.outcome(&camera.expose(settings(0.1)).unwrap()).await;
    assert!(matches!(outcome, Outcome::Taken(_)), "{outcome:?}");
}

#[tokio::test(start_paused = true)]
async fn a_stop_opens_the_relay_and_puts_the_baud_rate_back() {
    for time_to_reconnect in [Duration::ZERO, RECONNECT] {
        serve(&mut backend::<Sbig>(22, true).await, async |camera, plot| {
            take_frame(&camera).await;
            camera.pulse_guide(Direction::East, Duration::from_secs(120)).await.unwrap();
            plot.begin();
            sleep_until(plot.end() + time_to_reconnect).await;
            assert!(camera.snapshot().is_guiding());
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_pulse_that_a_restart_has_ended_is_no_longer_shown() {
    let mut backend = backend::<Sbig>(0, true).await;
    let rig = backend.rig.clone();
    serve(&mut backend, async |camera, _| {
        camera.pulse_guide(Direction::East, Duration::from_secs(120)).await.unwrap();
        sleep(Duration::from_millis(2500)).await;
        assert!(camera.snapshot().is_guiding());
        rig.restart().await;
        sleep(Duration::from_secs(3)).await;
        assert!(!camera.snapshot().is_guiding());
    })
    .await;
}

async fn abort_as_the_link_drops<R: Rig>(has_record: bool, saves_frames: bool) {
    let mut backend = backend::<R>(100, has_record).await;
    backend.saves_frames = saves_frames;
    let (rig, plot) = (backend.rig.clone(), backend.plot.clone());
    let owner = Owner::connect(&mut backend, Config::default()).await.unwrap();
    let camera = owner.handle();
    let clients = async {
        camera.expose(settings(600.0)).unwrap();
        sleep(Duration::from_millis(5100)).await;
        plot.begin();
        camera.abort();
        sleep_until(plot.end() + RECONNECT).await;
        assert!(camera.snapshot().running.is_none());
        let mut witness = rig.reconnect(&plot).await.unwrap();
        assert_eq!(witness.poll_other_exposure().await, Ok(None));
        take_frame(&camera).await;
    };
    owner.run(clients).await.unwrap();
    assert!(backend.rescued.is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_abort_that_could_not_be_sent_is_sent_when_the_link_returns() {
    for (has_record, saves_frames) in [(false, false), (true, false), (true, true)] {
        abort_as_the_link_drops::<Sbig>(has_record, saves_frames).await;
        abort_as_the_link_drops::<rigs::Si>(has_record, saves_frames).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_open_ended_exposure_is_ended_after_the_outage_and_saved_if_frames_are() {
    for saves_frames in [false, true] {
        let mut backend = backend::<Sbig>(200, true).await;
        backend.saves_frames = saves_frames;
        backend.can_end_early = true;
        backend.options = || {
            let mut options = sbig_st::Options::default();
            options.is_open_ended = true;
            options
        };
        serve(&mut backend, async |camera, plot| {
            let exposure = camera.expose(settings(10.0)).unwrap();
            sleep(Duration::from_secs(2)).await;
            plot.begin();
            assert!(matches!(camera.outcome(&exposure).await, Outcome::Failed(_)));
            sleep_until(plot.end() + RECONNECT).await;
            assert!(camera.snapshot().running.is_none());
            take_frame(&camera).await;
        })
        .await;
        let lengths: Vec<_> = backend.rescued.iter().map(|(it, _)| it.seconds.unwrap()).collect();
        assert_eq!(lengths.len(), usize::from(saves_frames));
        assert!(lengths.iter().all(|seconds| (202.0..242.0).contains(seconds)), "{lengths:?}");
    }
}

async fn outlast_the_grace<R: Rig>() {
    let mut backend = backend::<R>(200, true).await;
    backend.saves_frames = true;
    serve(&mut backend, async |camera, plot| {
        let (exposure, since) = (camera.expose(settings(10.0)).unwrap(), Instant::now());
        sleep(Duration::from_secs(2)).await;
        plot.begin();
        assert!(matches!(camera.outcome(&exposure).await, Outcome::Failed(_)));
        assert!(since.elapsed() < Duration::from_secs(200));
        sleep_until(plot.end() + RECONNECT).await;
    })
    .await;
    let [(frame, _)] = &backend.rescued[..] else { panic!("{:?}", backend.rescued) };
    assert_eq!(frame.image, backend.rig.rescue(frame).await.unwrap().image);
}

#[tokio::test(start_paused = true)]
async fn after_an_outage_past_the_grace_the_frame_is_saved_and_the_window_put_back() {
    outlast_the_grace::<Sbig>().await;
    outlast_the_grace::<rigs::Si>().await;
}
