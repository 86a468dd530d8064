//! A serial device on Linux and macOS.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod control;

use std::io;
use std::path::Path;

use tokio_serial::SerialStream;

use self::control::Control;
use crate::link::{Link, OpenError, Stream, Transport};

struct Device {
    stream: SerialStream,
    control: Control,
    baud: u32,
}

pub(super) async fn open(path: &str, baud: u32) -> Result<Link, OpenError> {
    let control = Control::take(Path::new(path))?;
    let earlier_baud = control.earlier_baud();
    let stream = SerialStream::open(&tokio_serial::new(path, baud)).map_err(|error| {
        match error.kind() {
            // This is also its word for a port that someone else holds.
            tokio_serial::ErrorKind::NoDevice if Path::new(path).exists() => OpenError::Busy,
            _ => OpenError::Unreachable(error.to_string()),
        }
    })?;
    let mut device = Device { stream, control, baud };
    device.set_baud(baud).map_err(|error| OpenError::Unreachable(error.to_string()))?;
    Ok(Link { earlier_baud, ..Link::new(device) })
}

impl Transport for Device {
    fn stream(&mut self) -> &mut dyn Stream {
        &mut self.stream
    }

    fn baud(&self) -> Option<u32> {
        Some(self.baud)
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.control.set_baud(&mut self.stream, baud)?;
        self.baud = baud;
        Ok(())
    }

    fn blocks_to_drain(&self) -> bool {
        true
    }
}
