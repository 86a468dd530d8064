//! One image of an acquisition, and how it is made from a block.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::{ByteOrder, Image};

use super::Setup;
use super::dating::FrameClock;
use crate::client::protocol::Known;
use crate::params::{self, POLARIMETRIC_MODE};
use crate::wire::{Block, Value};

/// An image with all that is known about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// Its place in the series, from 1.
    pub number: u32,
    /// The camera's own count, `ifn`, if it sent one.
    pub camera_number: Option<i64>,
    /// When the exposure began, estimated on the host's clock.
    pub started: SystemTime,
    /// How far that may be off, if the frame arrived too late to date it to a quarter of a second.
    pub time_error: Option<Duration>,
    /// The exposure in seconds: the frame's own attribute, unless that is missing or is only the
    /// camera's setting rounded to two decimals.
    pub exposure: f64,
    /// `seq_state`: which element of `seq_phase` was in force.
    pub state: Option<i64>,
    /// The value of that element.
    pub phase: Option<i64>,
    /// In sequence mode 32, the frame before had the same state, though it should alternate.
    pub phase_repeated: bool,
    /// The camera had stopped its cooling (`tc_mode=4`) before this frame arrived.
    pub cooling_tripped: bool,
    /// The pixels and attributes, as sent.
    pub block: Block,
}

impl Frame {
    /// The pixels, read as big-endian. `None` if the camera sent other than one plane of `u16`.
    ///
    /// The document does not state the byte order. [`Block::image`] takes either.
    pub fn image(&self) -> Option<Image> {
        self.block.image(ByteOrder::Big)
    }
}

/// Numbers and dates the images of one acquisition.
#[derive(Debug)]
pub struct FrameBuilder {
    /// The exposure that the camera confirmed.
    exposure: f64,
    /// How it printed that, if with fewer digits.
    printed_exposure: Option<f64>,
    sequence_mode: Option<i64>,
    clock: FrameClock,
    count: u32,
    previous_state: Option<i64>,
    /// The camera's number for the coming image.
    camera_number: Option<i64>,
}

impl FrameBuilder {
    pub fn new(setup: &Setup) -> Self {
        Self {
            exposure: setup.exposure,
            printed_exposure: setup.printed_exposure,
            sequence_mode: setup.sequence_mode,
            clock: FrameClock::new(Moment::now()),
            count: 0,
            previous_state: None,
            camera_number: None,
        }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    pub fn clock(&mut self) -> &mut FrameClock {
        &mut self.clock
    }

    pub fn note_number(&mut self, number: i64) {
        self.camera_number = Some(number);
    }

    /// The frame shares the block's pixels.
    pub fn build(&mut self, block: &Block, known: &Known, cooling_tripped: bool) -> Frame {
        let attribute = |spec: &params::Spec| block.attribute(spec.name);
        let exposure = self.exposure_given(attribute(params::IT.spec()).and_then(Value::as_real));
        let date = attribute(params::DATE.spec()).map(Value::to_string);
        let (started, time_error) = self.clock.date(exposure, date.as_deref());

        let state = attribute(params::SEQ_STATE.spec()).and_then(Value::as_integer);
        let mode = attribute(params::SEQ_MODE.spec()).and_then(Value::as_integer);
        let should_alternate = mode.or(self.sequence_mode) == Some(POLARIMETRIC_MODE);
        let phase_repeated = should_alternate && state.is_some() && state == self.previous_state;
        self.previous_state = state;

        self.count = self.count.saturating_add(1);
        Frame {
            number: self.count,
            camera_number: self.camera_number.take(),
            started,
            time_error,
            exposure,
            state,
            phase: state.and_then(|state| known.phase(state)),
            phase_repeated,
            cooling_tripped,
            block: block.clone(),
        }
    }

    /// A frame's attribute counts unless it is only the confirmed exposure with fewer digits.
    fn exposure_given(&self, attribute: Option<f64>) -> f64 {
        let Some(seconds) = attribute.filter(|seconds| seconds.is_finite()) else {
            return self.exposure;
        };
        let has_two_decimals = (seconds * 100.0).round() / 100.0 == seconds;
        let is_rounded = has_two_decimals && (seconds - self.exposure).abs() < 0.005_001;
        if is_rounded || Some(seconds) == self.printed_exposure { self.exposure } else { seconds }
    }
}
