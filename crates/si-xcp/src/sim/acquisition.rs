//! The simulated camera's exposures, as they go by the clock.

use std::time::Duration;

use camcore::deadline::after;
use tokio::time::Instant;

use super::scene::Shot;
use super::store::{element, wrapped};
use crate::Item;

pub(super) const READOUT: Duration = Duration::from_millis(60);
/// How long a stale report lasts.
const LATENESS: Duration = Duration::from_millis(300);

#[derive(Debug, Default)]
pub(super) struct Acquisition {
    /// The exposure under way, and when it begins.
    running: Option<(Shot, Instant)>,
    finished: Option<Shot>,
    was_aborted: bool,
}

impl Acquisition {
    pub fn start(
        &mut self,
        exposure: Duration,
        is_dark: bool,
        items: Vec<Item>,
        is_late: bool,
    ) -> Result<(), String> {
        if self.running.is_some() {
            return Err("busy".into());
        }
        let shot = Shot { number: self.frames() + 1, exposure, is_dark, items };
        self.running = Some((shot, after(if is_late { LATENESS } else { Duration::ZERO })));
        self.was_aborted = false;
        Ok(())
    }

    pub fn abort(&mut self) {
        self.was_aborted |= self.running.take().is_some();
    }

    pub fn advance(&mut self) {
        let done =
            self.running.take_if(|(shot, begins)| begins.elapsed() >= shot.exposure + READOUT);
        if let Some((shot, _)) = done {
            self.finished = Some(shot);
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
        let (elapsed, left, percent) = match &self.running {
            Some((shot, begins)) if *begins <= Instant::now() => {
                let reading = begins.elapsed().saturating_sub(shot.exposure);
                let percent = (100 * reading.as_micros() / READOUT.as_micros()).min(99);
                (begins.elapsed().min(shot.exposure), self.left(), percent)
            }
            _ => match self.shot().filter(|_| !self.was_aborted) {
                Some(shot) => (shot.exposure, Duration::ZERO, 100),
                None => Default::default(),
            },
        };
        let values = [
            ("Integrating", (!left.is_zero()).into(), "11"),
            ("Elapsed Exposure", elapsed.as_millis(), "7"),
            ("Remaining Exposure", left.as_millis(), "7"),
            ("Readout Percent", percent, "11"),
            ("Triggered Image", 0, "11"),
            ("Trigger Detected", 0, "11"),
            ("Result", self.was_aborted.into(), "11"),
            ("Frame", self.frames().into(), "11"),
        ];
        let items = values.map(|(name, value, unit)| {
            let fields = [("display", name), ("value", &value.to_string()), ("unit_type", unit)];
            element("item", &fields.map(|(tag, text)| element(tag, text)).concat())
        });
        wrapped(&element("status", &items.concat()))
    }
}
