//! A run that is killed at any of its waits, and the program that comes after it with its record.
//!
//! The only pass is a camera as it was found, no wrong frame, and each frame that the camera kept.

use std::future::poll_fn;
use std::panic::catch_unwind;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use camcore::imaging::{
    self, Direction, Frame, Imager, Record, Recorded, Request, Resume, Series, Step, Value,
};
use camcore::{Classified, FailureClass};
use camserve::{Backend, Config, Owner};
use tokio::runtime::Builder;
use tokio::time::{sleep, timeout};

use super::plot::Plot;
use super::recording::{JournalOf, Recording};
use super::rigs::{self, Rig};
use super::{HANG, USUAL_ERROR, seeds};

const FRAMES: u32 = 2;
/// The seconds until the next program starts.
const GAPS: [f64; 5] = [0.0, 0.3, 1.0, 10.0, 100.0];

#[test]
fn zimpol_killed() {
    campaign::<rigs::Zimpol>("zimpol_killed");
}

#[test]
fn sbig_killed() {
    campaign::<rigs::Sbig<false>>("sbig_killed");
}

#[test]
fn sbig_overlap_killed() {
    campaign::<rigs::Sbig<true>>("sbig_overlap_killed");
}

#[test]
fn si_killed() {
    campaign::<rigs::Si>("si_killed");
}

fn campaign<R: Rig>(name: &str) {
    let (mut nights, mut rescued, mut unsure) = (0, 0, 0);
    for seed in seeds() {
        let frames = catch_unwind(|| {
            // A run that is left alone shows how many waits there are to choose from.
            let waits = paused(night::<R>(seed, usize::MAX)).0;
            paused(night::<R>(seed, fastrand::Rng::with_seed(seed).usize(..waits))).1
        });
        let frames = frames.unwrap_or_else(|_| {
            panic!("repeat it with `cargo xtask soak {name} --seed {seed} --faults 1`")
        });
        nights += 1;
        rescued += frames.len();
        unsure += frames.iter().filter(|it| it.header.get("UNSURE").is_some()).count();
    }
    println!("{name}: {nights} nights; {rescued} frames rescued, {unsure} of them unsure");
    assert!(nights == 1 || rescued > 0 || !R::KEEPS_LAST_FRAME, "no kill left a frame");
}

fn paused<T>(night: impl Future<Output = T>) -> T {
    let runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    runtime.block_on(async { timeout(HANG, night).await.expect("the night hung") })
}

/// Returns the number of waits before the kill, and the frames that were rescued after it.
async fn night<R: Rig>(seed: u64, kill_at: usize) -> (usize, Vec<Frame>) {
    // Its own mishap never comes, since it is not begun.
    let plot = Plot::new(seed);
    let rig = R::new(&plot).await;
    let found = rig.lasting_state().await;
    let mut client = rig.client(&plot).await;
    let mut frames = Vec::new();
    for _ in 0..R::EARLIER_FRAMES {
        frames.push(imaging::expose(&mut client, &request(&plot)).await.unwrap());
    }
    R::close(client).await.unwrap();
    let (earlier_frames, earlier_starts) = (frames.len(), plot.starts().len());

    // The next program gets only what was stored before the kill.
    let (journal, stored) = (JournalOf::<R>::default(), Arc::new(Mutex::new(Record::default())));
    let disk = stored.clone();
    journal.on_change(move |record| *disk.lock().unwrap() = record.clone());
    let waits = until_wait(kill_at, observe(&rig, &plot, journal, &mut frames)).await;
    sleep(Duration::from_secs_f64(GAPS[seed as usize % GAPS.len()])).await;
    let journal = JournalOf::<R>::default();
    journal.inherit(stored.lock().unwrap().clone());

    let mut successor = Recording::new(rig.clone(), plot.clone(), Some(journal));
    if seed.is_multiple_of(2) {
        serve(&mut successor).await;
    } else {
        download_and_recover(&mut successor).await;
    }
    let (rescued, recorded_cards): (Vec<_>, Vec<_>) = successor.rescued.into_iter().unzip();
    assert!(recorded_cards.iter().all(|it| *it == cards()));
    assert_eq!(rig.lasting_state().await, found, "the camera is not as it was found");
    let starts = &plot.starts()[earlier_starts..];
    if R::KEEPS_LAST_FRAME {
        let saved = frames.len() - earlier_frames + rescued.len();
        assert_eq!(saved, starts.len(), "each exposure that began must give one frame");
    }
    for frame in &rescued {
        assert!(frames.iter().all(|it| it.image != frame.image), "an old frame was rescued");
        assert_eq!(frame.image, rig.rescue(frame).await.unwrap().image, "it has wrong pixels");
        assert_eq!(frame.seconds, Some(plot.exposure));
        let (truth, stated) = (R::start(starts, frame, 0), frame.started.unwrap());
        let off = stated.duration_since(truth).unwrap_or_else(|early| early.duration());
        assert!(off <= frame.time_error.unwrap_or(USUAL_ERROR), "it is dated {off:?} off");
        frames.push(frame.clone());
    }
    (waits, rescued)
}

fn cards() -> Vec<(String, Value)> {
    vec![("OBJECT".into(), "M57".into())]
}

fn request(plot: &Plot) -> Request {
    let mut request = Request::new(plot.exposure);
    request.subframe = "0,0,20,2".parse().ok();
    request.count = FRAMES;
    request.cards = cards();
    request
}

/// Drops `run` when it waits for that time, and returns how often it has waited.
async fn until_wait(last: usize, run: impl Future<Output = ()>) -> usize {
    let (mut run, mut waits) = (pin!(run), 0);
    poll_fn(|context| match run.as_mut().poll(context) {
        Poll::Pending if waits < last => {
            waits += 1;
            Poll::Pending
        }
        _ => Poll::Ready(waits),
    })
    .await
}

async fn observe<R: Rig>(rig: &R, plot: &Plot, journal: JournalOf<R>, frames: &mut Vec<Frame>) {
    let mut client = rig.reconnect(plot).await.unwrap();
    client.set_journal(journal.clone());
    if client.capabilities().await.unwrap().has_guide_relays {
        client.pulse_guide(Direction::North, Duration::from_secs(500)).await.unwrap();
    }
    let mut series = Series::begin(&mut client, &request(plot), &R::options()).await.unwrap();
    loop {
        match series.step(&mut client).await.unwrap() {
            Step::Frame(frame) => {
                journal.update(|record| record.note_saved(frame.started.unwrap()));
                frames.push(*frame);
            }
            Step::Done => break,
            _ => {}
        }
    }
    client.end_series().await.unwrap();
    R::close(client).await.unwrap();
}

/// As a restarted server that saves its frames.
async fn serve<R: Rig>(successor: &mut Recording<R>) {
    successor.saves_frames = true;
    let owner = Owner::connect(successor, Config::default()).await.unwrap();
    owner.run(sleep(Duration::from_secs(30))).await.unwrap();
}

/// As `download --last`, and then the start of any verb that takes images.
async fn download_and_recover<R: Rig>(successor: &mut Recording<R>) {
    for _ in 0..=FRAMES {
        // The kill may have come between the record and the command.
        if let Err(error) = download(successor).await {
            assert_eq!(error.class(), FailureClass::Refused, "{error}");
        }
    }
    successor.disconnect().await.unwrap();
    successor.camera().await.unwrap().recover().await.unwrap();
    successor.disconnect().await.unwrap();
}

async fn download<R: Rig>(successor: &mut Recording<R>) -> imaging::Result<()> {
    let client = successor.camera().await?;
    let Some(mut series) = Series::resume(client, Resume::Unsaved).await? else { return Ok(()) };
    loop {
        if let Step::Frame(frame) = series.step(client).await? {
            return successor.save_resumed(&frame, &series.request().cards).await;
        }
    }
}
