//! The same nights behind a server, whose client asks for one frame at a time until it has them all.
//!
//! Where the plot troubles the host or its disk, the client aborts instead, and asks again at once.

use std::panic::catch_unwind;
use std::time::Duration;

use camcore::imaging::{self, Frame};
use camserve::{Backend, Config, Handle, Outcome, Owner, Settings};
use tokio::runtime::Builder;
use tokio::time::{Instant, sleep, timeout};

use super::plot::{Mishap, Plot};
use super::rigs::{self, Rig};
use super::{FRAMES, HANG, USUAL_ERROR, intervene, seeds};

#[test]
fn zimpol_served() {
    campaign::<rigs::Zimpol>("zimpol_served", "0,0,40,8");
}

#[test]
fn sbig_served() {
    campaign::<rigs::Sbig<false>>("sbig_served", "0,0,8,150");
}

#[test]
fn si_served() {
    campaign::<rigs::Si>("si_served", "0,0,40,4");
}

fn campaign<R: Rig>(name: &str, subframe: &str) {
    let (mut nights, mut failures) = (0, 0);
    for seed in seeds() {
        failures += catch_unwind(|| {
            let runtime = Builder::new_current_thread().enable_time().start_paused(true).build();
            runtime.unwrap().block_on(async { timeout(HANG, night::<R>(seed, subframe)).await })
        })
        .ok()
        .and_then(Result::ok)
        .unwrap_or_else(|| super::fail(name, seed));
        nights += 1;
    }
    println!("{name}: {nights} nights; {} frames, and {failures} failed", nights * FRAMES);
}

struct Reconnecting<R: Rig> {
    rig: R,
    plot: Plot,
    client: Option<R::Client>,
}

impl<R: Rig> Backend for Reconnecting<R> {
    type Camera = R::Client;

    async fn camera(&mut self) -> imaging::Result<&mut R::Client> {
        let client = match self.client.take() {
            Some(client) => client,
            None => self.rig.reconnect(&self.plot).await?,
        };
        Ok(self.client.insert(client))
    }

    async fn disconnect(&mut self) -> imaging::Result<()> {
        self.client = None;
        Ok(())
    }

    async fn offer(&mut self) -> imaging::Result<camserve::Offer> {
        let mut offer = camserve::Offer::default();
        offer.base_binning = R::BINNING;
        Ok(offer)
    }
}

/// Returns the number of exposures that failed.
async fn night<R: Rig>(seed: u64, subframe: &str) -> u32 {
    let plot = Plot::new(seed);
    let rig = R::new(&plot).await;
    tokio::spawn(intervene(rig.clone(), plot.clone()));
    let client = Some(rig.client(&plot).await);
    let mut backend = Reconnecting { rig: rig.clone(), plot: plot.clone(), client };
    let owner = Owner::connect(&mut backend, Config::default()).await.unwrap();
    let (camera, mut failures) = (owner.handle(), 0);
    let observing = async { failures = observe(&camera, subframe, &rig, &plot).await };
    // The link may be down at the end, but this backend has nothing to close.
    owner.run(observing).await.unwrap();
    failures
}

async fn observe<R: Rig>(camera: &Handle, subframe: &str, rig: &R, plot: &Plot) -> u32 {
    let (mut frames, mut failures) = (Vec::<Frame>::new(), 0);
    for number in 0.. {
        if frames.len() as u32 == R::EARLIER_FRAMES + FRAMES {
            break;
        } else if number == R::EARLIER_FRAMES {
            plot.begin();
            tokio::spawn(give_up(camera.clone(), plot.clone()));
        }
        // Each has a length of its own, which a camera that dates its frames gives back.
        let mut settings =
            Settings::new((plot.exposure * 100.0 + f64::from(number)).round() / 100.0);
        settings.subframe = subframe.parse().ok();
        while camera.snapshot().link_error.is_some() {
            sleep(Duration::from_millis(100)).await;
        }
        let (starts, since) = (plot.starts().len(), Instant::now());
        match camera.outcome(&camera.expose(settings.clone()).unwrap()).await {
            Outcome::Taken(shot) => {
                assert!(since.elapsed().as_secs_f64() >= settings.seconds, "a frame came too soon");
                assert_eq!(shot.frame.seconds, Some(settings.seconds));
                if number >= R::EARLIER_FRAMES {
                    assert!(plot.starts().len() > starts, "no exposure began");
                    check(&shot.frame, &frames, rig, plot);
                }
                frames.push(shot.frame.clone());
            }
            Outcome::Failed(error) => {
                let is_due =
                    [Mishap::Outage, Mishap::Restart, Mishap::Abort].map(|it| plot.has_come(it));
                assert!(is_due.contains(&true), "{error}");
                failures += 1;
            }
            _ => {}
        }
    }
    failures
}

async fn give_up(camera: Handle, plot: Plot) {
    plot.mishap_comes().await;
    if [Mishap::HostPause, Mishap::SlowDisk, Mishap::FullDisk].contains(&plot.mishap) {
        camera.abort();
    }
}

fn check<R: Rig>(frame: &Frame, earlier: &[Frame], rig: &R, plot: &Plot) {
    // A ZIMPOL's single frames all show the same pattern.
    let is_old = earlier.iter().any(|it| it.image == frame.image);
    assert!(!is_old || !R::KEEPS_LAST_FRAME, "a frame is an old one");
    // An SI that restarts forgets its pattern, and an aborted exposure may take a number.
    let is_right = (0..2 * FRAMES).any(|index| rig.is_right(frame, index));
    assert!(is_right || plot.has_come(Mishap::Restart), "a frame has wrong pixels");
    let (truth, stated) = (plot.starts().last().unwrap().time, frame.started.unwrap());
    let off = stated.duration_since(truth).unwrap_or_else(|early| early.duration());
    assert!(off <= frame.time_error.unwrap_or(USUAL_ERROR), "a frame is dated {off:?} off");
}
