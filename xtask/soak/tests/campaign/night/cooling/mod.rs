//! A served camera's cooling, through a night in which it is lost up to twice.
//!
//! A client cools the sensor, and takes frames now and then. Each loss must be reported exactly once
//! on each face, and last until the client cools again. A healthy night must bring no warning at all.

mod cameras;
mod faces;

use std::panic::catch_unwind;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::imaging;
use camserve::{Backend, Config, Offer};
use fastrand::Rng;
use tokio::runtime::Builder;
use tokio::time::{Instant, sleep};

use self::cameras::Camera;
use self::faces::{Face, Http, Indi};
use super::seeds;

const COLD: f64 = -10.0;
/// In seconds. Each loss comes in the first half of its turn, which leaves time to notice it.
const TURN: u32 = 80;
/// Time enough to cool down and settle, or to warm up.
const CHANGE: u32 = 40;
const TICK: Duration = Duration::from_millis(500);

#[test]
fn zimpol_cooling() {
    campaign::<cameras::Zimpol>("zimpol_cooling");
}

#[test]
fn sbig_cooling() {
    campaign::<cameras::Sbig>("sbig_cooling");
}

#[test]
fn si_cooling() {
    campaign::<cameras::Si>("si_cooling");
}

fn campaign<C: Camera>(name: &str) {
    let (mut nights, mut losses) = (0, 0);
    for seed in seeds() {
        let night = catch_unwind(|| {
            let runtime = Builder::new_current_thread().enable_all().start_paused(true).build();
            runtime.unwrap().block_on(async {
                if seed % 2 == 0 {
                    night::<C, Http>(seed).await
                } else {
                    night::<C, Indi>(seed).await
                }
            })
        });
        let again = format!("cargo xtask soak {name} --seed {seed} --faults 1");
        losses += night.unwrap_or_else(|_| panic!("seed {seed} failed; repeat it with `{again}`"));
        nights += 1;
    }
    println!("{name}: {nights} nights; {losses} losses, each reported once");
}

/// Connects as often as the owner asks, and keeps what the operator is told.
struct Served<C: Camera> {
    camera: C,
    client: Option<C::Client>,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl<C: Camera> Backend for Served<C> {
    type Camera = C::Client;

    async fn camera(&mut self) -> imaging::Result<&mut C::Client> {
        let client = match self.client.take() {
            Some(client) => client,
            None => self.camera.connect().await?,
        };
        Ok(self.client.insert(client))
    }

    async fn disconnect(&mut self) -> imaging::Result<()> {
        self.client = None;
        Ok(())
    }

    async fn offer(&mut self) -> imaging::Result<Offer> {
        let mut offer = Offer::default();
        offer.base_binning = C::BINNING;
        Ok(offer)
    }

    fn warn(&mut self, warning: &str) {
        self.warnings.lock().unwrap().push(warning.into());
    }
}

/// Whether a warning speaks of the cooling, and not only of the link or a frame.
fn is_about_cooling(warning: &str) -> bool {
    ["cool", "set point"].iter().any(|word| warning.contains(word))
}

/// Returns the number of losses.
async fn night<C: Camera, F: Face>(seed: u64) -> usize {
    let mut random = Rng::with_seed(seed);
    let mut losses = Vec::new();
    for turn in 0..random.u32(0..=2) {
        let second = CHANGE + turn * (TURN + CHANGE) + random.u32(1..TURN / 2);
        losses.push((second, *random.choice(C::LOSSES).unwrap()));
    }
    let camera = C::new(&losses).await;
    let warnings = Arc::<Mutex<Vec<String>>>::default();
    let backend = Served { camera: camera.clone(), client: None, warnings: warnings.clone() };
    let mut config = Config::default();
    config.cooling_rate = random.bool().then_some(120.0);
    let mut client = Client { began: Instant::now(), random, next_exposure: Instant::now() };

    let observe = async |face: &mut F| {
        for (turn, &(second, loss)) in (0..).zip(&losses) {
            face.cool(COLD).await;
            client.take_frames_until(face, second).await;
            face.assert_state("settled");
            camera.bring_about(loss).await;
            client.take_frames_until(face, (turn + 1) * (CHANGE + TURN)).await;
            face.assert_state("lost");
            face.assert_reports(turn as usize + 1);
            camera.repair().await;
        }
        let start = losses.len() as u32 * (CHANGE + TURN);
        face.cool(COLD).await;
        client.take_frames_until(face, start + CHANGE).await;
        face.assert_state("settled");
        face.switch_off().await;
        client.take_frames_until(face, start + 2 * CHANGE).await;
        face.assert_reports(losses.len());

        let warnings = warnings.lock().unwrap();
        let told = warnings.iter().filter(|it| is_about_cooling(it)).count();
        assert_eq!(told, losses.len(), "{losses:?}: {warnings:#?}");
        assert!(!losses.is_empty() || warnings.is_empty(), "a healthy night: {warnings:#?}");
    };
    F::serve(backend, config, observe).await;
    losses.len()
}

struct Client {
    began: Instant,
    random: Rng,
    next_exposure: Instant,
}

impl Client {
    /// The pauses are about as long as the frames, so that a loss may meet either.
    async fn take_frames_until(&mut self, face: &mut impl Face, second: u32) {
        while self.began.elapsed() < Duration::from_secs(second.into()) {
            if Instant::now() >= self.next_exposure {
                let seconds = self.random.u64(1..8);
                face.expose(seconds).await;
                let pause = Duration::from_millis(self.random.u64(2000..8000));
                self.next_exposure = Instant::now() + Duration::from_secs(seconds) + pause;
            }
            sleep(TICK).await;
            face.follow().await;
        }
    }
}
