//! What a host has done to a camera, as a plain value that outlasts a link and a process.
//!
//! With the cargo feature `serde`, the fields' names are a stored format. A field that is added
//! needs a default.

use std::time::{Duration, SystemTime};

use super::{CoolerCommand, Error, FrameKind, Request, Result, Value};
use crate::clock::Moment;
use crate::{FailureClass, deadline};

/// What this host has done to one camera. Start from `default()`.
///
/// It is a hint, and the camera has the last word. `D` is what the driver notes of each exposure,
/// and `S` what else only this kind of camera has.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Record<D = (), S = ()> {
    /// The camera that it was made for, once a driver has identified that.
    pub camera: Option<String>,
    /// The set point that was last asked for, in °C.
    pub set_point: Option<f64>,
    /// The last command to the cooler.
    pub cooler_command: Option<CoolerCommand>,
    /// The subframe and binning of a series, until they are put back.
    pub window: Option<ChangedWindow>,
    /// The exposures whose frames the camera may hold, and the last one. The oldest is first.
    pub exposures: Vec<RecordedExposure<D>>,
    /// The driver's own part.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub own: S,
}

impl<D, S: Default> Default for Record<D, S> {
    fn default() -> Self {
        Self {
            camera: None,
            set_point: None,
            cooler_command: None,
            window: None,
            exposures: Vec::new(),
            own: S::default(),
        }
    }
}

/// The settings of a subframe and binning. They only make sense together, so all are put back, or
/// none.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ChangedWindow {
    /// In the order in which they are set.
    pub settings: Vec<ChangedSetting>,
    /// Whether they are being set or put back just now, so that each may have either value.
    pub is_changing: bool,
}

/// One setting of a [`ChangedWindow`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ChangedSetting {
    /// The camera's name for it.
    pub name: String,
    /// Its value before the series.
    pub found: i64,
    /// Its value during the series, which may be the same.
    pub set: i64,
}

impl ChangedWindow {
    /// Settings that are about to be sent.
    pub fn new(settings: Vec<ChangedSetting>) -> Self {
        Self { settings, is_changing: true }
    }

    /// Whether the camera still shows what was set, and nobody has changed or restored it since.
    pub fn is_still_set(&self, present: impl Fn(&str) -> Option<i64>) -> bool {
        let is_as_found = |it: &ChangedSetting| present(&it.name) == Some(it.found);
        let is_as_set = |it: &ChangedSetting| present(&it.name) == Some(it.set);
        let is_as_left = |it| is_as_set(it) || (self.is_changing && is_as_found(it));
        self.settings.iter().all(is_as_left) && !self.settings.iter().all(is_as_found)
    }
}

/// An exposure in a [`Record`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct RecordedExposure<D> {
    /// Tells it from the others in the record.
    pub number: u64,
    /// The camera's buffer that it fills.
    pub buffer: u8,
    /// What has become of it.
    pub fate: Fate,
    /// Whether it belongs to the last series, and its frame has not been saved.
    pub is_awaited: bool,
    /// As in its [`Frame`](super::Frame).
    pub started: SystemTime,
    /// How far that may be off, if it is more than usual.
    pub time_error: Option<Duration>,
    /// Its length.
    pub seconds: f64,
    /// Whether it ends by itself that long after its start. It may instead wait for the host, or
    /// for a trigger.
    pub is_timed: bool,
    /// What it is for.
    pub kind: Option<FrameKind>,
    /// The [cards](Request::cards) of its request.
    pub cards: Vec<(String, Value)>,
    /// The rest of its header, and the evidence by which the driver knows its frame.
    pub details: D,
}

/// What is known to have become of an exposure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Fate {
    /// Its command may have been sent, and nobody has seen its end.
    Begun,
    /// Its frame has reached the buffer.
    ReadOut,
    /// It was aborted, or never began.
    Aborted,
    /// The camera has restarted since.
    Restarted,
    /// Its buffer has been filled or changed since.
    Overwritten,
}

impl Fate {
    /// Fails, with the reason, if the frame is gone.
    pub fn require_frame(self) -> Result<()> {
        let why = match self {
            Self::Begun | Self::ReadOut => return Ok(()),
            Self::Aborted => "the recorded exposure was aborted, so it left no frame",
            Self::Restarted => "the camera has restarted since the recorded exposure",
            Self::Overwritten => "the camera's buffer has been filled since the recorded exposure",
        };
        let advice = "take the frame again; a plain download saves whatever the camera holds";
        Err(Error::new(FailureClass::Refused, why).advise(advice))
    }

    fn may_have_frame(self) -> bool {
        matches!(self, Self::Begun | Self::ReadOut)
    }
}

/// Which recorded exposure to [resume](super::Series::resume).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    /// The newest of the last series whose frame was neither saved nor is known to be gone.
    Unsaved,
    /// That one, or else the very last.
    Last,
}

impl<D> RecordedExposure<D> {
    /// A timed exposure into buffer 0 that starts now.
    pub fn new(seconds: f64, details: D) -> Self {
        Self {
            number: 0,
            buffer: 0,
            fate: Fate::Begun,
            is_awaited: true,
            started: Moment::now().time(),
            time_error: None,
            seconds,
            is_timed: true,
            kind: None,
            cards: Vec::new(),
            details,
        }
    }

    /// The request for this one frame, as far as it is recorded.
    pub fn request(&self) -> Request {
        let mut request = Request::new(self.seconds);
        request.kind = self.kind.unwrap_or(request.kind);
        request.cards = self.cards.clone();
        request
    }

    /// The integration time that is still to come, by the host's calendar clock.
    pub fn remaining(&self) -> Duration {
        deadline::seconds(self.seconds).saturating_sub(Moment::at(self.started).elapsed())
    }
}

impl<D, S> Record<D, S> {
    /// Notes that all settings of the window have been sent.
    pub fn note_window_set(&mut self) {
        if let Some(window) = &mut self.window {
            window.is_changing = false;
        }
    }

    /// Notes that the window is about to be put back.
    pub fn note_window_changing(&mut self) {
        if let Some(window) = &mut self.window {
            window.is_changing = true;
        }
    }

    /// The exposure to resume, if there is one.
    pub fn exposure_to_resume(&self, which: Resume) -> Option<&RecordedExposure<D>> {
        let unsaved = self.exposures.iter().rfind(|it| it.is_awaited && it.fate.may_have_frame());
        match which {
            Resume::Unsaved => unsaved,
            Resume::Last => unsaved.or(self.exposures.last()),
        }
    }

    /// The exposure of this number.
    pub fn exposure_mut(&mut self, number: u64) -> Option<&mut RecordedExposure<D>> {
        self.exposures.iter_mut().find(|it| it.number == number)
    }

    /// Adds an exposure before its command is sent, and returns its number. The frame before it
    /// stays, since only a readout replaces that.
    pub fn note_start(&mut self, mut exposure: RecordedExposure<D>, begins_series: bool) -> u64 {
        exposure.number = self.exposures.last().map_or(1, |last| last.number.wrapping_add(1));
        let is_unfinished = |it: &RecordedExposure<D>| it.fate == Fate::Begun;
        if let Some(unfinished) = self.exposures.iter().rfind(|it| is_unfinished(it)) {
            // Nobody saw its end, so it may have overwritten the frame before it.
            self.forget_older(unfinished.number);
        }
        self.exposures.retain(|it| it.fate == Fate::ReadOut);
        if begins_series {
            for earlier in &mut self.exposures {
                earlier.is_awaited = false;
            }
        }
        let number = exposure.number;
        self.exposures.push(exposure);
        number
    }

    /// Notes how an exposure has ended, where its readout may have reached the buffer.
    pub fn note_end(&mut self, number: u64, fate: Fate) {
        self.forget_older(number);
        for exposure in &mut self.exposures {
            if exposure.number == number || fate == Fate::Restarted {
                exposure.fate = fate;
            }
        }
    }

    /// Notes an abort that the camera has just confirmed. What became of an exposure whose
    /// integration had ended stays unknown.
    pub fn note_abort(&mut self) {
        for exposure in &mut self.exposures {
            let was_integrating = !exposure.is_timed || !exposure.remaining().is_zero();
            if exposure.fate == Fate::Begun && was_integrating {
                exposure.fate = Fate::Aborted;
            }
        }
    }

    /// Notes that the camera has restarted.
    pub fn note_restart(&mut self) {
        for exposure in &mut self.exposures {
            exposure.fate = Fate::Restarted;
        }
    }

    /// Notes a change of a buffer that is not an exposure.
    pub fn note_overwritten(&mut self, buffer: u8) {
        for exposure in &mut self.exposures {
            if exposure.buffer == buffer && exposure.fate.may_have_frame() {
                exposure.fate = Fate::Overwritten;
            }
        }
    }

    /// Notes that the frame which [started](super::Frame::started) then is safe, and needs no rescue.
    pub fn note_saved(&mut self, started: SystemTime) {
        for exposure in &mut self.exposures {
            if exposure.started == started {
                exposure.is_awaited = false;
            }
        }
    }

    /// Forgets what was in the buffer before the exposure of this number.
    fn forget_older(&mut self, number: u64) {
        if let Some(buffer) = self.exposure_mut(number).map(|it| it.buffer) {
            self.exposures.retain(|it| it.buffer != buffer || it.number >= number);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(record: &mut Record, seconds: f64, buffer: u8, begins_series: bool) -> u64 {
        let exposure = RecordedExposure { buffer, ..RecordedExposure::new(seconds, ()) };
        record.note_start(exposure, begins_series)
    }

    fn resumed(record: &Record, which: Resume) -> Option<(u64, Fate)> {
        record.exposure_to_resume(which).map(|it| (it.number, it.fate))
    }

    #[test]
    fn an_abort_spares_the_unsaved_frame_before_it() {
        let mut record = Record::default();
        let first = start(&mut record, 60.0, 0, true);
        record.note_end(first, Fate::ReadOut);
        let second = start(&mut record, 60.0, 0, false);
        assert_eq!(resumed(&record, Resume::Unsaved), Some((second, Fate::Begun)));
        record.note_abort();
        assert_eq!(resumed(&record, Resume::Last), Some((first, Fate::ReadOut)));
        record.exposures[0].is_awaited = false;
        assert_eq!(resumed(&record, Resume::Unsaved), None);
        assert_eq!(resumed(&record, Resume::Last), Some((second, Fate::Aborted)));
    }

    #[test]
    fn a_readout_that_may_have_begun_spoils_the_frame_before_it() {
        let mut record = Record::default();
        let first = start(&mut record, 0.0, 0, true);
        record.note_end(first, Fate::ReadOut);
        let second = start(&mut record, 0.0, 0, false);
        record.note_abort();
        assert_eq!(resumed(&record, Resume::Last), Some((second, Fate::Begun)));
        record.note_end(second, Fate::Aborted);
        assert_eq!(resumed(&record, Resume::Last), Some((second, Fate::Aborted)));
    }

    #[test]
    fn a_new_series_no_longer_awaits_the_frame_in_the_other_buffer() {
        for (begins_series, awaited) in [(false, Some((1, Fate::ReadOut))), (true, None)] {
            let mut record = Record::default();
            let dark = start(&mut record, 1.0, 0, true);
            record.note_end(dark, Fate::ReadOut);
            let light = start(&mut record, 1.0, 1, begins_series);
            record.note_end(light, Fate::ReadOut);
            record.exposures[1].is_awaited = false;
            assert_eq!(resumed(&record, Resume::Unsaved), awaited);
        }
    }

    #[test]
    fn a_record_does_not_grow() {
        let mut record = Record::default();
        for round in 0..100_u8 {
            let number = start(&mut record, 60.0, round % 2, false);
            match round % 5 {
                0 => record.note_abort(),
                1 => {}
                _ => record.note_end(number, Fate::ReadOut),
            }
            assert!(record.exposures.len() <= 3, "{record:?}");
        }
    }

    #[test]
    fn a_window_is_put_back_only_if_the_camera_shows_what_was_set() {
        let setting = |name: &str, found, set| ChangedSetting { name: name.into(), found, set };
        let cases = [
            (false, [64, 32], true),
            (false, [1024, 32], false),
            (true, [1024, 32], true),
            (true, [100, 32], false),
            (true, [1024, 512], false),
        ];
        for (is_changing, [width, height], expected) in cases {
            let settings = vec![setting("width", 1024, 64), setting("height", 512, 32)];
            let window = ChangedWindow { settings, is_changing };
            let present = |name: &str| Some(if name == "width" { width } else { height });
            assert_eq!(window.is_still_set(present), expected, "{is_changing} {width} {height}");
        }
    }
}
