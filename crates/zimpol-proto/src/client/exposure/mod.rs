//! Taking images.
//!
//! A ZIMPOL is not polled. It times a `gi` or `gis` by itself and sends each image unasked, so the
//! engine has a half on each side of the connection:
//!
//! ```text
//!        the caller's task                     the connection's task
//! Job ──────┐          ── start, abort ──>
//!           ├─> Engine                     Receiver ─> Acquisition ─> verdict, schedule, settings, dating
//! Series ───┘          <───── frames ─────
//! ```

mod acquisition;
mod dating;
mod engine;
mod frame;
pub mod header;
mod job;
mod monitor;
mod plan;
mod queue;
mod receiver;
mod report;
mod run;
mod schedule;
mod settings;
mod setup;
mod verdict;
mod window;

pub use self::engine::Engine;
pub use self::frame::Frame;
pub use self::job::{Job, Options};
pub use self::plan::Plan;
pub use self::setup::Setup;
