//! One image of an acquisition, and how it is made from a block.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::{ByteOrder, Image};

use super::Setup;
use super::dating::FrameClock;
use super::settings::Settings;
use crate::params::{self, POLARIMETRIC_MODE};
use crate::wire::{Block, Value};

/// A frame may arrive after this share of its exposure, since a camera's timer may run fast.
const LEAST_SHARE: f64 = 0.8;
/// In seconds, by how much an exposure that is printed with two decimals may be shorter.
const PRINTING_ERROR: f64 = 0.005;
/// In seconds, by how much a frame must be early for that to be clear.
const CLEARLY_EARLY: f64 = 0.05;

/// An image with all that is known about it.
///
/// It converts into an [`imaging::Frame`](camcore::imaging::Frame), which `camfile` saves and sums.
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
    /// It came clearly sooner after the command than the exposures allow, so
    /// [`exposure`](Self::exposure) is probably wrong.
    pub arrived_too_soon: bool,
    /// Its exposure or its origin changed so shortly before it came that it may have had the other
    /// one. Only [IRSOL's server](crate::Server::Irsol) leaves that open.
    pub is_in_doubt: bool,
    /// The pixels and attributes, as sent.
    pub block: Block,
    pub(super) is_paired: bool,
    pub(super) settings: Settings,
    pub(super) setup: Arc<Setup>,
    pub(super) series_id: u64,
    /// The number of frames asked for.
    pub(super) length: u32,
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
    setup: Arc<Setup>,
    series_id: u64,
    /// When the command was sent.
    began: Moment,
    /// The least time, in seconds, that the exposures so far can have taken.
    least_time: f64,
    clock: FrameClock,
    count: u32,
    previous_state: Option<i64>,
    /// The camera's number for the coming image.
    camera_number: Option<i64>,
}

impl FrameBuilder {
    pub fn new(setup: Setup, series_id: u64) -> Self {
        let began = Moment::now();
        Self {
            clock: FrameClock::new(began, setup.frame_period),
            setup: Arc::new(setup),
            series_id,
            began,
            least_time: 0.0,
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
    pub fn build(&mut self, block: &Block, settings: Settings, cooling_tripped: bool) -> Frame {
        let attribute = |spec: &params::Spec| block.attribute(spec.name);
        let exposure =
            exposure_given(settings, attribute(params::IT.spec()).and_then(Value::as_real));
        // IRSOL's server has its own name for the time.
        let date = attribute(params::DATE.spec()).or(block.attribute("timestamp"));
        let (started, time_error) =
            self.clock.date(exposure, date.map(Value::to_string).as_deref());

        let state = attribute(params::SEQ_STATE.spec()).and_then(Value::as_integer);
        let mode = attribute(params::SEQ_MODE.spec()).and_then(Value::as_integer);
        let is_paired = mode.or(self.setup.sequence_mode) == Some(POLARIMETRIC_MODE);
        let phase_repeated = is_paired && state.is_some() && state == self.previous_state;
        self.previous_state = state;

        self.count = self.count.saturating_add(1);
        Frame {
            number: self.count,
            camera_number: self.camera_number.take(),
            started,
            time_error,
            exposure,
            state,
            phase: state.and_then(|state| settings.known.phase(state)),
            phase_repeated,
            cooling_tripped,
            // A simulator may be told not to wait, and its pixels still fit the exposure.
            arrived_too_soon: self.is_too_soon(exposure) && block.attribute("simulate").is_none(),
            is_in_doubt: settings.is_in_doubt,
            block: block.clone(),
            is_paired,
            settings,
            setup: self.setup.clone(),
            series_id: self.series_id,
            length: 0,
        }
    }

    /// The time counts from the command, so a stalled host can only make a frame seem later.
    fn is_too_soon(&mut self, exposure: f64) -> bool {
        self.least_time += LEAST_SHARE * (exposure - PRINTING_ERROR).max(0.0);
        self.began.elapsed().as_secs_f64() + CLEARLY_EARLY < self.least_time
    }
}

/// A frame's attribute counts unless it is only the confirmed exposure with fewer digits.
fn exposure_given(settings: Settings, attribute: Option<f64>) -> f64 {
    let Some(seconds) = attribute.filter(|seconds| seconds.is_finite()) else {
        return settings.exposure;
    };
    let has_two_decimals = (seconds * 100.0).round() / 100.0 == seconds;
    let is_rounded = has_two_decimals && (seconds - settings.exposure).abs() < 0.005_001;
    if is_rounded || Some(seconds) == settings.printed_exposure {
        settings.exposure
    } else {
        seconds
    }
}
