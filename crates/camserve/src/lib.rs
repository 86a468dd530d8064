//! Serves a camera to other programs: ASCOM Alpaca, INDI and a web page.
//!
//! One [`Owner`] talks to the camera, which a [`Backend`] supplies. Everyone else holds a [`Handle`],
//! sends commands through it, and reads a [`Snapshot`] that never waits for the camera. The servers
//! are written over that handle. `examples/own_camera.rs` is a whole program.
//!
//! ```
//! use camserve::{Backend, Config, Outcome, Owner, Settings};
//!
//! async fn one_frame(backend: &mut impl Backend) -> camserve::Result<()> {
//!     let owner = Owner::connect(backend, Config::default()).await?;
//!     let camera = owner.handle();
//!     let exposure = camera.expose(Settings::new(1.5))?;
//!     let until = async {
//!         if let Outcome::Taken(shot) = camera.outcome(&exposure).await {
//!             println!("{} columns", shot.image.width());
//!         }
//!     };
//!     owner.run(until).await
//! }
//! ```

mod backend;
mod error;
mod exposure;
mod handle;
#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "indi")]
pub mod indi;
mod owner;
mod pacing;
mod sensor;
mod settings;
mod shot;
mod snapshot;

pub use camcore::{Classified, FailureClass, Image, imaging};

pub use self::backend::{Backend, Effect};
pub use self::error::{Error, Result};
pub use self::exposure::{Exposure, Outcome};
pub use self::handle::Handle;
pub use self::owner::{Config, Owner};
pub use self::pacing::{Gap, Pacing};
pub use self::sensor::{Mode, Offer, Sensor};
pub use self::settings::Settings;
pub use self::shot::Shot;
pub use self::snapshot::{Running, Snapshot};
