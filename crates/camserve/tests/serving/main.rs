//! The owner and its servers, over a camera that the tests steer.

#![allow(clippy::unwrap_used, clippy::panic)]

mod alpaca;
mod camera;
mod client;
mod limits;
mod owner;
mod page;
