//! `--level`: which exposure to take next, and which frames to keep. It knows no camera and no clock.

mod args;
mod light;
#[cfg(test)]
mod tests;
mod times;

use camcore::imaging::Capabilities;

pub use self::args::{Level, LevelArgs, LevelOrder};
use self::light::Light;
pub use self::light::Sample;
use self::times::Times;
use crate::base::failure::{Exit, Failure, Result};

/// By this share of the level, the median of a frame that is kept may differ from it.
const TOLERANCE: f64 = 0.1;
/// A trial this near the level predicts a whole frame well enough.
const TRIAL_TOLERANCE: f64 = 0.3;
/// The exposure is not changed by less than this share, so that a steady lamp gives equal flats.
const LEAST_CHANGE: f64 = 0.03;
const MOST_MISSES: u32 = 15;

pub struct Leveller {
    level: Level,
    /// As the last frame stated it.
    full_scale: u16,
    times: Times,
    light: Light,
    /// The exposure that was asked for last, or is to be first.
    seconds: f64,
    /// Whether the camera's whole frames are slow enough to make trials on a subframe worthwhile.
    uses_trials: bool,
    is_trying: bool,
    /// The exposures since the last frame that was kept.
    misses: u32,
}

impl Leveller {
    /// `first` is `-t`.
    pub fn new(order: &LevelOrder, first: f64, camera: &Capabilities) -> Result<Self> {
        let level = order.level;
        let full_scale = camera.full_scale.unwrap_or(u16::MAX);
        if level.counts(full_scale) >= f64::from(full_scale) {
            let why = format!("--level {level} is not below the camera's full scale, {full_scale}");
            return Err(Failure::usage(why));
        }
        let times = Times::new(order, first, camera)?;
        Ok(Self {
            level,
            full_scale,
            times,
            light: Light::default(),
            seconds: times.nearest(first),
            uses_trials: false,
            is_trying: false,
            misses: 0,
        })
    }

    /// Has it search with trials, which are never kept.
    pub fn use_trials(&mut self) {
        self.uses_trials = true;
        self.is_trying = true;
    }

    /// Whether the next exposure is a trial.
    pub fn is_trying(&self) -> bool {
        self.is_trying
    }

    fn counts(&self) -> f64 {
        self.level.counts(self.full_scale)
    }

    /// The exposure to begin `now`, on the clock of the samples.
    pub fn next_exposure(&mut self, now: f64) -> f64 {
        if let Some(wanted) = self.light.exposure_at(now, self.counts()) {
            let is_near_enough = (wanted / self.seconds - 1.0).abs() < LEAST_CHANGE;
            if self.misses > 0 || !is_near_enough {
                self.seconds = self.times.nearest(wanted);
            }
        }
        self.seconds
    }

    /// Whether to keep the frames of that exposure: one, or a pair. It fails if the level is out of
    /// reach.
    pub fn judge(&mut self, frames: &[Sample]) -> Result<bool> {
        let Some(sample) = mean(frames) else { return Ok(false) };
        self.full_scale = sample.full_scale;
        self.light.note(sample, self.counts());
        if !self.is_trying && frames.iter().all(|it| self.is_within(it, TOLERANCE)) {
            self.misses = 0;
            return Ok(true);
        }
        self.misses += 1;
        let tolerance = if self.is_trying { TRIAL_TOLERANCE } else { TOLERANCE };
        let is_near = self.is_within(&sample, tolerance);
        if !is_near {
            self.require_reach(sample)?;
        }
        if self.misses >= MOST_MISSES {
            let why = format!("{MOST_MISSES} exposures in a row have missed the level");
            let failure = self.out_of_reach(sample, sample.median > self.counts());
            return Err(failure.note(why).advise("wait for a steadier light"));
        }
        let needs_trial = if self.is_trying { !is_near } else { self.light.is_saturated() };
        if self.uses_trials && needs_trial != self.is_trying {
            self.is_trying = needs_trial;
            self.light.note_new_region();
        }
        Ok(false)
    }

    fn is_within(&self, sample: &Sample, tolerance: f64) -> bool {
        let is_clipped = sample.median >= f64::from(sample.full_scale);
        !is_clipped && (sample.median - self.counts()).abs() <= tolerance * self.counts()
    }

    /// Fails if no allowed exposure would do better than this one, which has missed.
    fn require_reach(&self, sample: Sample) -> Result<()> {
        let Times { shortest, longest, .. } = self.times;
        let level = self.counts();
        // This counts the bias as light, so the longest exposure need not be waited for.
        let highest = (sample.median + 1.0) * longest / sample.seconds;
        if sample.median < level && (self.seconds >= longest || highest < level / 2.0) {
            let failure = self.out_of_reach(sample, false);
            return Err(failure
                .note(format!("the longest exposure allowed, {longest} s, is too short"))
                .advise("give it more light, a longer --max-time or a lower --level"));
        }
        let better = self.light.exposure_for(level).map(|it| self.times.nearest(it));
        if better != Some(self.seconds) {
            return Ok(());
        }
        let why = if sample.median > level && self.seconds <= shortest {
            "no shorter exposure is allowed"
        } else {
            "the camera's steps of exposure are too coarse for so short a one"
        };
        let advice = "give it less light, a shorter --min-time or a higher --level";
        Err(self.out_of_reach(sample, true).note(why).advise(advice))
    }

    fn out_of_reach(&self, sample: Sample, is_too_bright: bool) -> Failure {
        let how = if is_too_bright { "too bright" } else { "too dark" };
        let Sample { seconds, median, .. } = sample;
        let level = self.counts();
        let why =
            format!("it is {how} for a level of {level}: {seconds} s gave a median of {median}");
        Failure::new(Exit::Unmet, why)
    }
}

fn mean(frames: &[Sample]) -> Option<Sample> {
    let (first, last) = (frames.first()?, frames.last()?);
    Some(Sample {
        at: first.at.midpoint(last.at),
        median: first.median.midpoint(last.median),
        ..*last
    })
}
