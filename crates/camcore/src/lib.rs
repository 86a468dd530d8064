//! What the camctl camera drivers share.
//!
//! ```
//! use camcore::{Image, text};
//!
//! let image = Image::from_pixels(2, 1, &[0, 65535]).expect("two pixels fill 2 x 1");
//! assert_eq!(image.pixels().max(), Some(65535));
//! assert_eq!(text::parse_seconds("20ms"), Ok(0.02));
//! ```

pub mod clock;
pub mod deadline;
mod failure;
mod finding;
mod image;
pub mod imaging;
pub mod link;
#[cfg(feature = "sim")]
pub mod sim;
pub mod site;
pub mod text;

pub use failure::{Classified, FailureClass};
pub use finding::Finding;
pub use image::{ByteOrder, Image};
