//! The simulated camera's exposures, as they go by the clock.

use std::sync::OnceLock;
use std::time::Duration;

use camcore::deadline::after;
use camsim::{Scene, World};
use tokio::time::Instant;

use super::shot::Shot;
use super::store::{element, wrapped};
use super::{Config, Fault};
use crate::Item;

/// How long a stale report lasts.
const STALE_TIME: Duration = Duration::from_millis(300);

#[derive(Debug)]
pub(super) struct Acquisition {
    pub readout: Duration,
    trigger_delay: Duration,
    faults: Vec<Fault>,
    world: World,
    /// Until when the report is still that of the frame before.
    stale_until: Instant,
    /// The exposure under way, and when it begins.
    running: Option<(Shot, Instant)>,
    finished: Option<Shot>,
    /// Whether the report shows an abort.
    was_aborted: bool,
}

impl Acquisition {
    pub fn new(config: &Config) -> Self {
        Self {
            readout: config.readout,
            trigger_delay: config.trigger_delay,
            faults: config.faults.clone(),
            world: config.world.clone(),
            stale_until: Instant::now(),
            running: None,
            finished: None,
            was_aborted: false,
        }
    }

    pub fn start(
        &mut self,
        exposure: Duration,
        kind: String,
        items: Vec<Item>,
        celsius: f64,
    ) -> Result<(), String> {
        if self.running.is_some() {
            return Err("busy".into());
        }
        let shot = Shot {
            number: self.frames() + 1,
            exposure,
            kind,
            items,
            celsius,
            integration: self.world.begin_exposure(Scene::Stars),
            pixels: OnceLock::new(),
        };
        let is_stale = self.faults.contains(&Fault::StaleProgress);
        self.stale_until = after(if is_stale { STALE_TIME } else { Duration::ZERO });
        let triggered =
            after(if shot.is_triggered() { self.trigger_delay } else { Duration::ZERO });
        self.running = Some((shot, triggered.max(self.stale_until)));
        self.was_aborted = false;
        Ok(())
    }

    pub fn abort(&mut self) {
        self.was_aborted |=
            self.running.take().is_some() && self.faults.contains(&Fault::AbortResult);
    }

    pub fn advance(&mut self) {
        let done = self.running.take_if(|(shot, begins)| {
            *begins <= Instant::now()
                && begins.elapsed() >= shot.exposure.saturating_add(self.readout)
        });
        if let Some((shot, _)) = done {
            self.finished = Some(shot);
        }
    }

    /// Makes the pixels of the running exposure, so that the time for that is not added to its own.
    pub fn prepare_pixels(&self) {
        if let Some((shot, _)) = &self.running {
            shot.pixels();
        }
    }

    /// The last frame that was read out.
    pub fn shot(&self) -> Option<&Shot> {
        self.finished.as_ref()
    }

    fn frames(&self) -> u32 {
        self.shot().map_or(0, |shot| shot.number)
    }

    pub fn left(&self) -> Duration {
        let left =
            |(shot, begins): &(Shot, Instant)| shot.exposure.saturating_sub(begins.elapsed());
        self.running.as_ref().map(left).unwrap_or_default()
    }

    /// `acq.xml`.
    pub fn report(&self) -> Vec<u8> {
        let running = self.running.as_ref().filter(|_| self.stale_until <= Instant::now());
        let is_waiting = running.is_some_and(|(_, begins)| *begins > Instant::now());
        let shown = running.map(|(shot, _)| shot).or(self.shot().filter(|_| !self.was_aborted));
        let is_triggered = shown.is_some_and(Shot::is_triggered);
        let (elapsed, left, percent) = match running {
            Some((shot, begins)) => {
                let reading = begins.elapsed().saturating_sub(shot.exposure);
                let percent = (100 * reading.as_micros() / self.readout.as_micros().max(1)).min(99);
                (begins.elapsed().min(shot.exposure), self.left(), percent)
            }
            None => match shown {
                Some(shot) => (shot.exposure, Duration::ZERO, 100),
                None => Default::default(),
            },
        };
        let count = match self.faults.contains(&Fault::RestartingCounter) {
            true => (running.is_none() && percent == 100).into(),
            false => self.frames(),
        };
        let values = [
            ("Integrating", (!left.is_zero() && !is_waiting).into(), "11"),
            ("Elapsed Exposure", elapsed.as_millis(), "7"),
            ("Remaining Exposure", left.as_millis(), "7"),
            ("Readout Percent", percent, "11"),
            ("Triggered Image", is_triggered.into(), "11"),
            ("Trigger Detected", (is_triggered && !is_waiting).into(), "11"),
            ("Result", self.was_aborted.into(), "11"),
            ("Frame", count.into(), "11"),
        ];
        let items = values.map(|(name, value, unit)| {
            let fields = [("display", name), ("value", &value.to_string()), ("unit_type", unit)];
            element("item", &fields.map(|(tag, text)| element(tag, text)).concat())
        });
        wrapped(&element("status", &items.concat()))
    }
}
