//! Taking images and cooling, alike on every camera that can.
//!
//! A driver's client is an [`Imager`] and a [`Cooler`]. [`expose`] takes one frame with any of
//! them, and [`Series`] takes many. A [`Supervisor`] watches over a cooler, and [`wait_until_cold`]
//! and [`wait_until_warm`] are its simplest uses. A [`Record`] carries what has been done to a
//! camera from one client to the next.
//!
//! ```
//! use camcore::imaging::{self, Cooler, Frame, FrameKind, Imager, Request};
//!
//! async fn dark(camera: &mut (impl Imager + Cooler)) -> imaging::Result<Frame> {
//!     println!("at {:?} °C", camera.read_cooler().await?.temperature);
//!     let mut request = Request::new(30.0);
//!     request.kind = FrameKind::Dark;
//!     imaging::expose(camera, &request).await
//! }
//! ```

mod cooling;
mod error;
mod forecast;
mod frame;
mod header;
mod imager;
mod journal;
pub mod keywords;
mod record;
mod request;
mod series;

pub use self::cooling::{
    Cooler, CoolerCall, CoolerCommand, CoolerReply, CoolerState, CoolingPhase, CoolingRules,
    Supervisor, wait_until_cold, wait_until_warm,
};
pub use self::error::{Error, Result};
pub use self::forecast::Forecast;
pub use self::frame::{Frame, RawFile};
pub use self::header::{Comment, Header, Keyword, Value};
pub use self::imager::{Capabilities, Direction, Imager, Phase, Setup, Status};
pub use self::journal::{Journal, Recorded};
pub use self::record::{ChangedSetting, ChangedWindow, Fate, Record, RecordedExposure, Resume};
pub use self::request::{Binning, FrameKind, GRACE, Request, Subframe};
pub use self::series::{Series, Step, expose};
