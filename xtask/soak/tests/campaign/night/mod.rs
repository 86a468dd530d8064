//! A series on each imaging camera, through one mishap at a random moment.
//!
//! Where the camera survives it, the only pass is every frame, with the right pixels and the right
//! time. Where it does not, the series may end early, but each frame must still be right.

mod cable;
mod cooling;
mod killed;
mod outages;
mod plot;
mod recording;
mod rigs;
mod served;

use std::ops::Range;
use std::panic::{catch_unwind, resume_unwind};
use std::time::Duration;

use camcore::imaging::{self, Frame, Imager, Request, Series, Step};
use camcore::{Classified, FailureClass};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{advance, sleep};

use self::plot::{Mishap, Plot};
use self::rigs::Rig;
use crate::runner::setting;

const FRAMES: u32 = 4;
/// The nights for each camera in `cargo test`.
const QUICK_SLICE: u64 = 24;
/// How far a frame's time may be off without saying so.
const USUAL_ERROR: Duration = Duration::from_millis(500);
/// The host and the camera take turns of this length.
const TICK: Duration = Duration::from_millis(4);
const HANG: Duration = Duration::from_secs(600);

#[test]
fn zimpol_night() {
    campaign::<rigs::Zimpol>("zimpol_night");
}

#[test]
fn sbig_night() {
    campaign::<rigs::Sbig<false>>("sbig_night");
}

#[test]
fn sbig_overlap_night() {
    campaign::<rigs::Sbig<true>>("sbig_overlap_night");
}

#[test]
fn si_night() {
    campaign::<rigs::Si>("si_night");
}

fn seeds() -> Range<u64> {
    let first = setting("SOAK_SEED").unwrap_or(0);
    first..first + setting("SOAK_FAULTS").map_or(QUICK_SLICE, |faults| faults.div_ceil(4))
}

fn fail(name: &str, seed: u64) -> ! {
    let again = format!("cargo xtask soak {name} --seed {seed} --faults 1");
    panic!("{} failed; repeat it with `{again}`", Plot::new(seed))
}

fn campaign<R: Rig>(name: &str) {
    let (nights, mut shares) = (seeds().count(), Mishap::ALL.map(|_| (0, 0)));
    for seed in seeds() {
        let saved = catch_unwind(|| night::<R>(seed)).unwrap_or_else(|_| fail(name, seed));
        let share = &mut shares[Plot::new(seed).mishap as usize];
        *share = (share.0 + saved, share.1 + FRAMES);
    }
    let shares = Mishap::ALL.iter().zip(shares).filter(|(_, (_, asked))| *asked > 0);
    let shares: Vec<_> = shares
        .map(|(mishap, (saved, asked))| format!("{mishap:?} {} %", 100 * saved / asked))
        .collect();
    println!("{name}: {nights} nights; frames saved: {}", shares.join(", "));
}

/// Returns the number of frames saved. The host has a runtime of its own, so that all of it can be
/// stopped while the camera goes on.
fn night<R: Rig>(seed: u64) -> u32 {
    let paused = || Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    let [host, camera]: [Runtime; 2] = [paused(), paused()];
    let plot = Plot::new(seed);
    let rig = camera.block_on(R::new(&plot));
    camera.spawn(intervene(rig.clone(), plot.clone()));
    let observer = host.spawn(observe(rig, plot.clone()));
    while !observer.is_finished() {
        let (age, is_paused) = camera.block_on(async {
            sleep(TICK).await;
            (plot.age(), plot.is_in(Mishap::HostPause))
        });
        assert!(age < HANG, "the series hung");
        if !is_paused {
            host.block_on(async {
                let behind = age.saturating_sub(plot.age());
                advance(behind.saturating_sub(TICK)).await;
                sleep(behind.min(TICK)).await;
            });
        }
    }
    host.block_on(observer).unwrap_or_else(|error| resume_unwind(error.into_panic()))
}

async fn intervene(rig: impl Rig, plot: Plot) {
    plot.mishap_comes().await;
    match plot.mishap {
        Mishap::Restart => rig.restart().await,
        Mishap::Abort => rig.abort().await,
        _ => {}
    }
}

async fn observe<R: Rig>(rig: R, plot: Plot) -> u32 {
    let mut client = rig.client(&plot).await;
    let mut request = Request::new(plot.exposure);
    request.subframe = R::SUBFRAME.map(|it| it.parse().unwrap());
    // Earlier frames are in the camera, ready to pass for new ones.
    let mut frames = Vec::new();
    for _ in 0..R::EARLIER_FRAMES {
        frames.push(imaging::expose(&mut client, &request).await.unwrap());
    }
    request.count = FRAMES;
    let mut series = Series::begin(&mut client, &request, &R::options()).await.unwrap();
    plot.begin();
    let (mut saved, mut unsaved) = (0, None);
    let outcome = loop {
        match series.step(&mut client).await {
            Ok(Step::Frame(frame)) => {
                check(&frame, saved, &frames, &rig, &plot);
                frames.push(*frame.clone());
                if plot.has_come(Mishap::FullDisk) {
                    unsaved = Some(frame);
                    break Ok(());
                }
                saved += 1;
                plot.wait_for_disk().await;
            }
            Ok(Step::Done) => break Ok(()),
            Ok(_) => {}
            Err(error) => break Err(error),
        }
    };
    let ended = client.end_series().await;
    match (plot.mishap, outcome, unsaved) {
        (Mishap::Restart | Mishap::Abort, Err(error), _) => {
            let may_time_out =
                (plot.mishap == Mishap::Restart && R::RESTART_CUTS_LINK) || plot.came_at_once();
            let class = error.class();
            assert!(
                class == FailureClass::Refused || (may_time_out && class == FailureClass::Link),
                "{error}"
            );
        }
        (_, Ok(()), Some(frame)) if R::KEEPS_LAST_FRAME => {
            let mut offered = client.frames_in_camera().into_iter();
            let known =
                offered.find(|it| it.started == frame.started).expect("no rescue is offered");
            assert_eq!(known.seconds, frame.seconds);
            let rescued = rig.rescue(&known).await.unwrap();
            assert_eq!(rescued.image, frame.image, "another frame was rescued");
            saved += 1;
            // With overlap, the next frame may have reached the other buffer.
            for known in offered {
                let image = rig.rescue(&known).await.unwrap().image;
                assert!(frames.iter().all(|it| it.image != image), "an old frame was rescued");
                saved += 1;
            }
        }
        (_, Ok(()), Some(_)) => ended.unwrap(),
        (_, outcome, _) => {
            outcome.unwrap();
            assert_eq!(saved, FRAMES);
        }
    }
    saved
}

fn check<R: Rig>(frame: &Frame, index: u32, earlier: &[Frame], rig: &R, plot: &Plot) {
    assert!(earlier.iter().all(|it| it.image != frame.image), "frame {index} is an old one");
    assert!(rig.is_right(frame, index), "frame {index} has wrong pixels");
    assert_eq!(frame.seconds, Some(plot.exposure));
    let (truth, stated) = (R::start(&plot.starts(), frame, index), frame.started.unwrap());
    let off = stated.duration_since(truth).unwrap_or_else(|early| early.duration());
    let allowed = frame.time_error.unwrap_or(USUAL_ERROR);
    assert!(off <= allowed, "frame {index} is dated {off:?} off, and allows for {allowed:?}");
}
