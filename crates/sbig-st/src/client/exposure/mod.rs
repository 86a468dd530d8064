//! From `take_image` to a frame.
//!
//! | Part | Job |
//! |---|---|
//! | [`Engine`] | owns the exposure in progress, the `contents` of the buffers, and the `history` of earlier frames |
//! | `start`, `run`, `delivery` | the steps before `take_image`, until the camera is idle, and of the download |
//! | `tracker` | what the status words say about an exposure; pure |
//! | `schedule` | when to poll; pure |
//! | `indicators`, `verdict` | reading the evidence, and judging whether the frame is new; the second is pure |
//! | `recorded`, `resumed` | an exposure in the record, and judging its frame for a later client; both pure |
//! | `dark` | whether the dark buffer fits an exposure from which it is subtracted |
//! | [`Job`] | a series: it gives the engine one exposure after another, and overlaps their downloads |

mod contents;
mod dark;
mod delivery;
mod engine;
mod head_offset;
pub mod header;
mod history;
mod indicators;
mod job;
mod options;
mod order;
mod plan;
mod recorded;
mod resumed;
mod run;
mod schedule;
mod start;
mod tracker;
mod verdict;

use std::time::{Duration, SystemTime};

use camcore::Image;

pub(super) use self::engine::{Engine, Event};
pub(super) use self::head_offset::OffsetSearch;
pub(super) use self::job::Job;
pub use self::options::Options;
pub use self::plan::{Antiblooming, Plan, Readout};
use super::Thermal;
use crate::Window;

/// Why an exposure gave no frame, or may have to be taken again.
pub(super) const OLD_FRAME: &str =
    "the camera is idle, but its buffer still holds the frame before";

/// An exposure that the camera has accepted.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exposure {
    /// What was asked for.
    pub plan: Plan,
    /// Its mode and region.
    pub window: Window,
    /// When it began, by the host's clock, usually within a third of a second.
    pub started: SystemTime,
    /// How far that may be off, if it is more than half a second.
    pub time_error: Option<Duration>,
    /// The time that the camera was given. If open-ended, 0 and then the time that the host measured.
    pub seconds: f64,
    /// The cooling at its start, except that `brownout` also covers its end.
    pub thermal: Thermal,
    /// The ST-6's electrical offset.
    pub head_offset: Option<u16>,
    /// Whether nothing shows that its readout wrote the buffer, as when all pixels are saturated.
    /// It is known once the readout has ended.
    pub is_unsure: bool,
    /// Tells it from the others that this client has started.
    pub(super) number: u64,
}

/// A downloaded exposure.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// The camera's counts, exactly.
    pub image: Image,
    /// How it was taken.
    pub exposure: Exposure,
}

/// How far the work has come, as `(done, total)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// In hundredths of a second.
    Exposure(u32, u32),
    /// In rows.
    Readout(u32, u32),
    /// In lines of the buffer, for a download or an upload.
    Transfer(u32, u32),
}
