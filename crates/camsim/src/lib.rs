//! What a simulated camera looks at, and the sensor with which it does.
//!
//! ```text
//! Scene ─> mount ─> optics ─> (modulator) ─> each pixel's charge ─> binning ─> noise ─> counts
//! ```
//!
//! ```
//! use camsim::{Readout, Scene, Sensor, World};
//!
//! let sensor = Sensor::new((64, 48), 2.0);
//! let mut readout = Readout::whole(&sensor);
//! readout.seconds = 2.0;
//! let flat = World::default().begin_exposure(Scene::Flat).read_out(&sensor, &readout);
//! assert!(flat.iter().all(|count| (20_000..40_000).contains(count)));
//! ```

mod exposure;
mod light;
mod modulator;
mod mount;
mod optics;
mod patterns;
mod scene;
mod scene_file;
mod sensor;
mod stars;
mod sun;
mod world;

pub use self::exposure::Exposure;
pub use self::mount::Relays;
pub use self::scene::{Scene, UnknownScene};
pub use self::sensor::{Readout, Sensor};
pub use self::world::World;
