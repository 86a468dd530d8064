//! Procedures on the camera's files, settings and commands.
//!
//! They are plain functions with no state of their own. Nearly all need both the [`Protocol`] and
//! the [`Catalog`], so they borrow the two together, as a [`Camera`].

pub mod check;
pub mod commands;
pub mod files;
pub mod guarded;
pub mod limits;
pub mod modes;
mod search;
pub mod settings;
pub mod status;

use super::catalog::Catalog;
use super::protocol::{Expect, Protocol};
use super::warnings::Warnings;
use crate::Result;
use crate::record::Journal;
use crate::wire::{Reply, Request};

/// The parts of a client that the others borrow for a step. Each keeps its state to itself.
#[derive(Debug)]
pub struct Camera {
    pub protocol: Protocol,
    pub catalog: Catalog,
    pub warnings: Warnings,
    /// Each part of the client notes here what it is about to do.
    pub journal: Journal,
}

impl Camera {
    pub fn new(protocol: Protocol) -> Self {
        let (catalog, warnings, journal) = Default::default();
        Self { protocol, catalog, warnings, journal }
    }

    /// Sends a command once. It may change any value, so all have to be read again.
    pub async fn send(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        self.catalog.expire_values();
        self.protocol.send(request, expect).await
    }
}
