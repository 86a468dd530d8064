//! What a camera must do to give images.

use std::time::Duration;

use super::{Binning, Error, Frame, Keyword, Request, Result, Resume};

/// A camera that takes images, in short steps between which it is free for other calls.
///
/// ```text
/// begin_series ─> Idle ─begin_exposure─> Exposing ─> Reading ─> Downloading ─> Ready
///                  ^                                                             │
///                  └──────────────────────── take_frame ─────────────────────────┘
/// ```
///
/// A camera that times a series by itself goes from `take_frame` straight to the next exposure,
/// and is idle only after the last. [`Series`](super::Series) makes these calls for you.
///
/// No call waits for an exposure, a readout or a whole download. With a healthy link, each returns
/// within about half a second, and longer work is spread over several polls.
///
/// A frame is given up only on positive evidence that it is an old one, or that its exposure was cut
/// short. Where evidence is merely missing, the frame is delivered with a warning and with
/// [`UNSURE`](super::keywords::UNSURE) in its header.
///
/// Any call may be dropped. After an [outage](Error::is_outage) the exposure is still followed.
/// After any other failure of `poll_exposure` it is over, and there is no frame to take.
pub trait Imager: Send {
    /// The choices that only this kind of camera has.
    type Options: Default + Send + Sync;

    /// The keywords of its own that its frames may have.
    const KEYWORDS: &'static [Keyword] = &[];

    /// What the camera can do. It changes nothing.
    fn capabilities(&mut self) -> impl Future<Output = Result<Capabilities>> + Send;

    /// Checks a request, and sets the camera up for it. No exposure starts yet.
    fn begin_series(
        &mut self,
        request: &Request,
        options: &Self::Options,
    ) -> impl Future<Output = Result<Setup>> + Send;

    /// Starts the next exposure, or its [preparation](Phase::Preparing). If this fails or is dropped,
    /// the camera may have started all the same: call [`abort_exposure`](Self::abort_exposure) before
    /// trying again.
    fn begin_exposure(&mut self) -> impl Future<Output = Result<()>> + Send;

    /// Whether [`begin_exposure`](Self::begin_exposure) may be called already, while the last frame
    /// is still being fetched. Polls then report the new exposure's phase for as long as it runs,
    /// except that [`Phase::Ready`] is for the older frame. An abort spares that frame.
    fn can_overlap(&self) -> bool {
        false
    }

    /// Polls the exposure, or fetches a piece of its frame.
    fn poll_exposure(&mut self) -> impl Future<Output = Result<Status>> + Send;

    /// Hands over the frame. It fails unless the last poll said [`Phase::Ready`].
    fn take_frame(&mut self) -> impl Future<Output = Result<Frame>> + Send;

    /// Stops an exposure that this client began, and never another's. Poll on until the camera is
    /// idle: frames that were whole before may still arrive.
    fn abort_exposure(&mut self) -> impl Future<Output = Result<()>> + Send;

    /// Ends an exposure now and keeps its frame, if the camera can.
    fn end_exposure_early(&mut self) -> Result<()> {
        Err(Error::invalid("this camera's exposure cannot be ended early, only aborted"))
    }

    /// Aborts an exposure that is still integrating, and puts back a subframe and binning that were
    /// set for the series. Call it however the series went. Afterwards there is no series, even if it
    /// failed, but [`frames_in_camera`](Self::frames_in_camera) still answers.
    fn end_series(&mut self) -> impl Future<Output = Result<()>> + Send;

    /// What is known of the last frame in the camera's own memory, without the pixels. Only an
    /// exposure of the last series that ran to its end counts, though its readout may still be
    /// running. `None` if another program could not fetch it.
    fn frame_in_camera(&self) -> Option<Frame> {
        None
    }

    /// Closes a guide relay for so long, and returns at once. A pulse on the other axis goes on. It
    /// may be called during an exposure.
    fn pulse_guide(
        &mut self,
        _direction: Direction,
        _length: Duration,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Err(Error::invalid("this camera has no guide relays")) }
    }

    /// As [`frame_in_camera`](Self::frame_in_camera), for a camera that may hold several. The
    /// oldest is first.
    fn frames_in_camera(&self) -> Vec<Frame> {
        self.frame_in_camera().into_iter().collect()
    }

    /// Hands over what the user should know, since the last call.
    fn take_warnings(&mut self) -> Vec<String>;

    /// Puts back what the [record](super::Recorded) says an earlier client has left, where the camera
    /// still shows exactly that, and says so in a warning. What cannot be changed during an exposure
    /// is left for a later call. [`begin_series`](Self::begin_series) does this by itself.
    fn recover(&mut self) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Begins a series whose one exposure is a [recorded](super::Recorded) one, as if
    /// [`begin_exposure`](Self::begin_exposure) had started it. `None` if there is no such exposure.
    ///
    /// This call or a poll fails on evidence that its frame is gone. A frame that may be another
    /// program's is [`UNSURE`](super::keywords::UNSURE). Only
    /// [`abort_exposure`](Self::abort_exposure) stops it, and ending the series does not.
    fn resume_series(
        &mut self,
        _which: Resume,
    ) -> impl Future<Output = Result<Option<(Request, Setup)>>> + Send {
        async { Ok(None) }
    }

    /// Outside a series, the phase of an exposure that is running all the same. Its time left is
    /// zero if that is unknown. `None` if there is none, or if the camera cannot report it.
    fn poll_other_exposure(&mut self) -> impl Future<Output = Result<Option<Phase>>> + Send {
        async { Ok(None) }
    }

    /// Outside a series, stops an exposure that is running, whoever began it.
    fn abort_other_exposure(&mut self) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Whether a guide relay is closed on each [axis](Direction::axis), if the camera reports that.
    fn read_guide_relays(&mut self) -> impl Future<Output = Result<Option<[bool; 2]>>> + Send {
        async { Ok(None) }
    }
}

/// Where a guide pulse moves the telescope.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Up in declination.
    North,
    /// Down in declination.
    South,
    /// Up in right ascension.
    East,
    /// Down in right ascension.
    West,
}

impl Direction {
    /// 0 for north and south, and 1 for east and west.
    pub fn axis(self) -> usize {
        self as usize / 2
    }
}

/// What a camera can do. Start from `default()`. What it does not report is `None`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Capabilities {
    /// Its maker and model.
    pub name: String,
    /// The columns and rows of the sensor, without binning.
    pub size: Option<(u32, u32)>,
    /// The same of its frames, if it is set up so that it cannot read a subframe.
    pub fixed_size: Option<(u32, u32)>,
    /// The width and height of one of those pixels, in µm.
    pub pixel_size: Option<(f64, f64)>,
    /// The binnings that it offers, in order.
    pub binnings: Vec<Binning>,
    /// In seconds.
    pub shortest_exposure: f64,
    /// In seconds.
    pub longest_exposure: Option<f64>,
    /// The unit in which it counts an exposure, in seconds.
    pub exposure_step: Option<f64>,
    /// The highest count that a pixel can have, if that is less than 65535.
    pub full_scale: Option<u16>,
    /// Whether it can take a dark frame without being covered.
    pub has_shutter: bool,
    /// Whether it can hold a temperature.
    pub has_cooler: bool,
    /// The coldest and the warmest set point, in °C.
    pub set_points: Option<(f64, f64)>,
    /// Whether its cooler can run at a [fixed power](super::Cooler::set_cooler_power).
    pub has_cooler_drive: bool,
    /// Whether it has relays that steer a telescope.
    pub has_guide_relays: bool,
    /// Whether pixels come over this link. If not, they go to a frame grabber.
    pub delivers_pixels: bool,
}

/// What a camera made of a [`Request`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// Each exposure, as far as it is known before the first.
    pub seconds: f64,
    /// The columns and rows of each frame, if known.
    pub size: Option<(u32, u32)>,
    /// As in [`Capabilities`].
    pub has_shutter: bool,
    /// Whether the camera goes from frame to frame by itself, and sends each unasked. An abort then
    /// spares the frame that is due.
    pub is_free_running: bool,
    /// Whether its frames come in [pairs](Frame::is_paired).
    pub is_paired: bool,
    /// Whether whole pairs were asked for, so that a frame without its partner is a loss.
    pub needs_whole_pairs: bool,
}

impl Setup {
    /// The setup of a camera that is not free-running, and takes no pairs.
    pub fn new(seconds: f64, size: Option<(u32, u32)>, has_shutter: bool) -> Self {
        Self {
            seconds,
            size,
            has_shutter,
            is_free_running: false,
            is_paired: false,
            needs_whole_pairs: false,
        }
    }
}

/// How far an exposure has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// There is none.
    Idle,
    /// It begins when a trigger reaches the camera.
    AwaitingTrigger,
    /// It has this long to run.
    Exposing(Duration),
    /// Its integration has ended, and this share of the sensor has been read, if that is known.
    Reading(Option<f64>),
    /// This share of the frame has reached the host, if that is known.
    Downloading(Option<f64>),
    /// The frame can be taken.
    Ready,
    /// It has not begun yet, because the camera must first finish other work.
    Preparing,
}

/// What a poll found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// How far the exposure has come.
    pub phase: Phase,
    /// The pause before the next poll, which keeps to the camera's limits and loses no time.
    pub pause: Duration,
    /// The number of frames in the series, if the camera can be given another while it runs.
    pub count: Option<u32>,
}

impl Status {
    /// A status with these fields.
    pub fn new(phase: Phase, pause: Duration) -> Self {
        Self { phase, pause, count: None }
    }
}

/// The next call may follow at once.
impl From<Phase> for Status {
    fn from(phase: Phase) -> Self {
        Self::new(phase, Duration::ZERO)
    }
}
