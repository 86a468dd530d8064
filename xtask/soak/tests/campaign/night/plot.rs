//! Decides, from a seed, what goes wrong in a night and when, and notes what really happened.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use tokio::time::{Instant, sleep, sleep_until};

use super::{FRAMES, TICK};

const FIRST_POLL: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mishap {
    HostPause,
    SlowDisk,
    FullDisk,
    Outage,
    Restart,
    /// By another host.
    Abort,
}

impl Mishap {
    pub const ALL: [Self; 6] =
        [Self::HostPause, Self::SlowDisk, Self::FullDisk, Self::Outage, Self::Restart, Self::Abort];
}

#[derive(Clone)]
pub struct Plot {
    pub mishap: Mishap,
    /// In seconds.
    pub exposure: f64,
    /// From the start of the series.
    delay: Duration,
    length: Duration,
    created: Instant,
    comes: Arc<OnceLock<Instant>>,
    starts: Arc<Mutex<Vec<Start>>>,
}

/// The start of an exposure.
#[derive(Clone)]
pub struct Start {
    pub time: SystemTime,
    /// What passed the cable then.
    pub bytes: Vec<u8>,
}

impl Plot {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let exposure = random.choice([0.1, 0.5, 1.0, 4.0]).unwrap();
        // A frame takes up to a second more than its exposure, so this reaches every phase.
        let delay = random.f64() * (exposure + 1.0) * f64::from(FRAMES - 1);
        Self {
            mishap: Mishap::ALL[seed as usize % Mishap::ALL.len()],
            exposure,
            delay: Duration::from_secs_f64(delay),
            length: Duration::from_secs_f64(60f64.powf(random.f64())),
            created: Instant::now(),
            comes: Arc::default(),
            starts: Arc::default(),
        }
    }

    /// An outage that comes as soon as the series [begins](Self::begin).
    pub fn outage(length: Duration) -> Self {
        Self { mishap: Mishap::Outage, delay: Duration::ZERO, length, ..Self::new(0) }
    }

    pub fn age(&self) -> Duration {
        self.created.elapsed()
    }

    /// The series begins.
    pub fn begin(&self) {
        self.comes.set(Instant::now() + self.delay).unwrap();
        self.starts.lock().unwrap().clear();
    }

    pub fn has_come(&self, mishap: Mishap) -> bool {
        self.mishap == mishap && self.comes.get().is_some_and(|&comes| comes <= Instant::now())
    }

    pub fn is_in(&self, mishap: Mishap) -> bool {
        self.has_come(mishap) && Instant::now() < self.end()
    }

    pub fn end(&self) -> Instant {
        self.comes.get().map_or(self.created, |&comes| comes + self.length)
    }

    pub async fn mishap_comes(&self) {
        while !self.has_come(self.mishap) {
            sleep(TICK).await;
        }
    }

    pub async fn wait_for_disk(&self) {
        if self.is_in(Mishap::SlowDisk) {
            sleep_until(self.end()).await;
        }
    }

    pub fn note_start(&self, bytes: &[u8]) {
        self.starts.lock().unwrap().push(Start { time: Moment::now().time(), bytes: bytes.into() });
    }

    /// Whether the mishap came so soon after a start that no poll can have seen the exposure.
    pub fn came_at_once(&self) -> bool {
        let came = Moment::now().time() - self.comes.get().unwrap().elapsed();
        let is_just_before =
            |start: &Start| came.duration_since(start.time).is_ok_and(|it| it < FIRST_POLL);
        self.starts().iter().any(is_just_before)
    }

    /// When each exposure of the series began, as seen at the camera's end of the cable.
    pub fn starts(&self) -> Vec<Start> {
        self.starts.lock().unwrap().clone()
    }
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mishap, exposure, delay, length, .. } = self;
        write!(f, "{mishap:?} of {length:.1?}, {delay:.3?} into exposures of {exposure} s,")
    }
}
