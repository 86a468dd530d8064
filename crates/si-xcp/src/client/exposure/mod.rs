//! From `ACQUIRE` to a frame.
//!
//! | Part | Job |
//! |---|---|
//! | [`Engine`] | owns the exposure in progress, and knows which frame the camera holds |
//! | `plan`, `geometry` | the settings for a series, and putting them back |
//! | `acquisition` | the stages of one exposure, up to an accepted frame |
//! | `run`, `trigger`, `countdown` | polling one exposure until its readout has ended |
//! | `tracker` | what the reports in `acq.xml` say about it; pure |
//! | `schedule` | when to poll, and when to give up; pure |
//! | `delivery`, `header` | the download in steps, and the frame's keywords |
//! | `pixels`, `verdict` | comparing a frame with the one before, and judging whether it is new; pure |
//! | `history` | what earlier exposures have shown about this camera |
//! | `recorded`, [`Rescue`] | an exposure in the record, and following it there for a later client |
//! | `foreign`, `watcher` | the frame and the acquisition of another program |
//! | [`Job`] | a series: it gives the engine one exposure after another |

mod acquisition;
mod countdown;
mod delivery;
mod engine;
mod foreign;
pub mod geometry;
pub mod header;
mod history;
mod job;
mod pixels;
pub mod plan;
mod ports;
mod recorded;
mod report;
mod rescue;
mod run;
mod schedule;
mod tracker;
mod trigger;
mod verdict;
mod watcher;

use std::time::SystemTime;

pub use self::engine::{Engine, require_pixels};
pub use self::job::Job;
pub use self::plan::{Options, Plan, Setup};
pub use self::rescue::Rescue;
pub use self::run::Polled;
use crate::Item;
use crate::wire::ImageFile;

/// An exposure that has been started.
#[derive(Debug)]
#[must_use = "the camera is exposing: wait for it, or abort it"]
pub struct Exposure {
    /// Distinguishes it from the others that this client has started.
    pub(super) number: u64,
    pub(super) started: SystemTime,
    /// Whether [`wait`](crate::Client::wait) has followed it to its end.
    pub(super) is_finished: bool,
}

impl Exposure {
    /// When the command that started it was sent, by the host's clock.
    pub fn started(&self) -> SystemTime {
        self.started
    }
}

/// How far an exposure has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The seconds of exposure that are left.
    pub remaining: f64,
    /// How much has been read out, where the camera reports it.
    pub readout_percent: Option<f64>,
}

/// Pixels, with what the camera says about them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// The pixels and the header, as the camera serves them.
    pub file: ImageFile,
    /// When the exposure was started, by the host's clock.
    pub started: SystemTime,
    /// The header's values with their descriptions, and then the settings that it leaves out.
    pub items: Vec<Item>,
    /// The first sensor's temperature in °C, by the header or else the status after readout.
    /// It is `None` if that status is several minutes old.
    pub temperature: Option<f64>,
    /// Whether nothing shows that this frame is a new one, as with featureless pixels and no usable
    /// frame counter. [`Client::take_warnings`](crate::Client::take_warnings) then has a warning.
    pub is_unsure: bool,
}
