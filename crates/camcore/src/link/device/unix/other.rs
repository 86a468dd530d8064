//! The settings of a serial device on macOS, where tokio-serial's exclusive open is the lock.
//! Linux's second lock would collide with that one.

use std::io;
use std::path::Path;

use tokio_serial::{SerialPort, SerialStream};

use crate::link::OpenError;

pub(super) struct Control;

impl Control {
    pub fn take(_: &Path) -> Result<Self, OpenError> {
        Ok(Self)
    }

    pub fn earlier_baud(&self) -> Option<u32> {
        None
    }

    pub fn set_baud(&self, stream: &mut SerialStream, baud: u32) -> io::Result<()> {
        Ok(stream.set_baud_rate(baud)?)
    }
}
