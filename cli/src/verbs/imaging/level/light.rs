//! What the frames so far say about the light: `median = bias + rate × exposure`, where the rate
//! may fade or grow.

use super::TOLERANCE;

/// A saturated frame does not show how much too long it was, so the next is this much shorter.
const SATURATED_STEP: f64 = 8.0;
/// A faint signal is uncertain, so one step lengthens the exposure by at most this factor.
const LONGEST_STEP: f64 = 20.0;
/// A median above this share of full scale no longer grows with the light.
const LINEAR_SHARE: f64 = 0.97;
/// A changing sky distorts the estimate of the bias, so that stays below this share of full scale.
const HIGHEST_BIAS: f64 = 0.125;
/// A trend is followed for at most so many times as long as it was observed.
const TREND_REACH: f64 = 3.0;

/// One frame, or the mean of a pair.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// The middle of the exposure, in seconds on any clock.
    pub at: f64,
    pub seconds: f64,
    pub median: f64,
    pub full_scale: u16,
}

#[derive(Debug, Clone, Copy)]
struct Trend {
    /// The change of the rate's logarithm in a second, between the last two samples.
    observed: f64,
    /// As much of it as the two samples before have shown too.
    confirmed: f64,
    /// The seconds between the last two samples.
    span: f64,
}

#[derive(Debug, Default)]
pub struct Light {
    /// It is taken as zero until two exposures have shown it, which only makes the steps too small.
    bias: f64,
    /// How far a change of the light would have moved that estimate, in counts for each 100 %.
    bias_sensitivity: Option<f64>,
    last: Option<Sample>,
    is_saturated: bool,
    /// Whether the next sample is of the same pixels as the last.
    is_comparable: bool,
    /// Whether a sample has had the level.
    has_found_level: bool,
    trend: Option<Trend>,
}

impl Light {
    /// `level` is the median that is wanted.
    pub fn note(&mut self, sample: Sample, level: f64) {
        let last = self.last.replace(sample).filter(|_| self.is_comparable);
        let was_saturated = self.is_saturated;
        self.is_comparable = true;
        let error = sample.median / level - 1.0;
        self.is_saturated = sample.median >= LINEAR_SHARE * f64::from(sample.full_scale)
            || (error > TOLERANCE && last.is_some_and(|last| is_plateau(last, sample)));
        if sample.median < self.bias {
            // A changing sky has misled that estimate.
            self.bias = 0.0;
            self.bias_sensitivity = None;
        }
        match last.filter(|_| !was_saturated && !self.is_saturated) {
            Some(last) => self.compare(last, sample),
            None => self.trend = None,
        }
        self.has_found_level |= error.abs() <= TOLERANCE;
    }

    /// The next sample is of another part of the sensor.
    pub fn note_new_region(&mut self) {
        self.is_comparable = false;
    }

    pub fn is_saturated(&self) -> bool {
        self.is_saturated
    }

    /// Two samples cannot show both the bias and a trend, so each pair is used for one of them.
    fn compare(&mut self, last: Sample, next: Sample) {
        // Once the level is found, a new exposure more likely means a new light.
        let factor = if self.has_found_level { 2.0 } else { 1.2 };
        let fainter = last.median.min(next.median);
        let longer = last.seconds.max(next.seconds);
        let sensitivity = fainter * longer / (next.seconds - last.seconds).abs();
        let is_better = self.bias_sensitivity.is_none_or(|best| sensitivity < best);
        if is_better && !are_alike(last.seconds, next.seconds, factor) {
            let rate = (next.median - last.median) / (next.seconds - last.seconds);
            let highest = fainter.min(HIGHEST_BIAS * f64::from(next.full_scale));
            self.bias = (next.median - rate * next.seconds).clamp(0.0, highest);
            self.bias_sensitivity = Some(sensitivity);
            self.trend = None;
        } else {
            self.note_trend(last, next);
        }
    }

    fn note_trend(&mut self, last: Sample, next: Sample) {
        let (before, after) = (self.rate(last), self.rate(next));
        let span = next.at - last.at;
        let earlier = self.trend.take();
        let is_reliable = are_alike(before, after, 2.0) && are_alike(last.median, next.median, 2.0);
        if is_reliable && span > 0.0 {
            let observed = (after / before).ln() / span;
            // A cloud or another filter changes the light once, and is no trend.
            let limit = earlier.map_or(observed, |it| it.observed);
            let confirmed = observed.clamp(limit.min(0.0), limit.max(0.0));
            self.trend = Some(Trend { observed, confirmed, span });
        }
    }

    /// In counts a second.
    fn rate(&self, sample: Sample) -> f64 {
        (sample.median - self.bias).max(1.0) / sample.seconds
    }

    /// The exposure that would have given the last sample this median.
    pub fn exposure_for(&self, level: f64) -> Option<f64> {
        let last = self.last?;
        if self.is_saturated || level <= self.bias {
            return Some(last.seconds / SATURATED_STEP);
        }
        Some(((level - self.bias) / self.rate(last)).min(last.seconds * LONGEST_STEP))
    }

    /// The same for an exposure that begins `now`.
    pub fn exposure_at(&self, now: f64, level: f64) -> Option<f64> {
        let steady = self.exposure_for(level)?;
        let Some((trend, last)) = self.trend.zip(self.last) else { return Some(steady) };
        let in_changed_light = |seconds: f64| {
            let ahead = (now + seconds / 2.0 - last.at).clamp(0.0, TREND_REACH * trend.span);
            steady / (trend.confirmed * ahead).exp().clamp(0.5, 2.0)
        };
        // The exposure's own length moves its middle.
        Some(in_changed_light(in_changed_light(steady)))
    }
}

fn are_alike(a: f64, b: f64, factor: f64) -> bool {
    a < factor * b && b < factor * a
}

/// Whether a shorter exposure has left the median where it was. A sensor's wells may be full below
/// the full scale of its converter.
fn is_plateau(last: Sample, next: Sample) -> bool {
    next.seconds < 0.9 * last.seconds && (next.median / last.median - 1.0).abs() < 0.01
}
