//! Files on macOS and the BSDs, which lack what Linux adds.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

/// These systems have no file that is deleted on closing and can still be given a name.
pub enum Transient {}

impl Transient {
    pub fn create(_: &Path) -> io::Result<(File, Self)> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn link(&self, _: &Path) -> io::Result<()> {
        match *self {}
    }
}

pub fn reserve(_: &File, _: u64) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
