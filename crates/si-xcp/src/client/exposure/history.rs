//! What earlier exposures have shown about this camera.

use std::time::Duration;

use camcore::imaging::Forecast;

use super::pixels::Fingerprint;
use super::schedule::Timing;
use super::tracker::CounterHabits;
use super::verdict::{Evidence, Observation, Pixels};

#[derive(Debug, Default)]
pub struct History {
    habits: CounterHabits,
    /// When frames are ready, for exposures like the last.
    forecast: Option<(Timing, Forecast)>,
    previous: Option<PreviousFrame>,
}

/// The last frame that was accepted.
#[derive(Debug)]
struct PreviousFrame {
    exposure: u64,
    /// The frame counter after it.
    counter: Option<String>,
    fingerprint: Fingerprint,
    is_of_this_series: bool,
    /// Whether it differed from the frame before it, in this series.
    has_differed: bool,
}

/// Where an exposure stands among the others.
#[derive(Debug, Clone)]
pub struct Position {
    pub number: u64,
    /// The frame counter before it.
    pub counter: Option<String>,
}

impl History {
    pub fn habits(&self) -> &CounterHabits {
        &self.habits
    }

    pub fn set_habits(&mut self, habits: CounterHabits) {
        self.habits = habits;
    }

    /// The forecast for an exposure that the camera acknowledged after `origin`.
    pub fn forecast(&self, timing: Timing, origin: Duration) -> Forecast {
        let mut forecast = match &self.forecast {
            Some((known, forecast)) if *known == timing => forecast.clone(),
            _ => Forecast::default(),
        };
        if forecast.aim().is_none() {
            forecast.note_busy(timing.earliest_end().saturating_sub(origin), None);
        }
        forecast
    }

    pub fn set_forecast(&mut self, timing: Timing, forecast: Forecast) {
        self.forecast = Some((timing, forecast));
    }

    pub fn begin_series(&mut self) {
        if let Some(previous) = &mut self.previous {
            previous.is_of_this_series = false;
            previous.has_differed = false;
        }
    }

    /// The frame that the camera held when this exposure began, if that is known.
    fn frame_before(&self, position: &Position) -> Option<&PreviousFrame> {
        let is_just_before = |frame: &&PreviousFrame| {
            frame.exposure + 1 == position.number && frame.counter == position.counter
        };
        self.previous.as_ref().filter(is_just_before)
    }

    /// Whether a new frame is likely to differ from the one that the camera held before it.
    pub fn can_recognize_new_frame(&self, position: &Position) -> bool {
        self.frame_before(position).is_some_and(|frame| !frame.fingerprint.is_flat())
    }

    /// The best evidence that a download could give. If even that fails, none is needed.
    pub fn best_evidence(&self, position: &Position, observation: Observation) -> Evidence {
        self.with_pixels(observation, self.qualified(position, Pixels::Changed))
    }

    pub fn evidence(
        &self,
        position: &Position,
        observation: Observation,
        fingerprint: &Fingerprint,
    ) -> Evidence {
        let pixels = match &self.previous {
            Some(previous) => fingerprint.compare_with(&previous.fingerprint),
            None => Pixels::Unknown,
        };
        self.with_pixels(observation, self.qualified(position, pixels))
    }

    /// A change shows nothing if another exposure may have made it.
    fn qualified(&self, position: &Position, pixels: Pixels) -> Pixels {
        let is_change = matches!(pixels, Pixels::Changed | Pixels::PartlyOld | Pixels::Blanked);
        if is_change && self.frame_before(position).is_none() { Pixels::Unknown } else { pixels }
    }

    fn with_pixels(&self, observation: Observation, pixels: Pixels) -> Evidence {
        let earlier_frames_differed = self.previous.as_ref().is_some_and(|it| it.has_differed);
        Evidence { observation, pixels, earlier_frames_differed }
    }

    /// Remembers an accepted frame, and the frame counter after it.
    pub fn note_frame(&mut self, exposure: u64, counter: Option<String>, fingerprint: Fingerprint) {
        let has_differed = self.previous.as_ref().is_some_and(|previous| {
            previous.is_of_this_series && fingerprint.differs_widely_from(&previous.fingerprint)
        });
        self.previous = Some(PreviousFrame {
            exposure,
            counter,
            fingerprint,
            is_of_this_series: true,
            has_differed,
        });
    }
}
