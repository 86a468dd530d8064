//! Links over serial devices.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod system;

use std::io;
use std::path::Path;

use tokio_serial::SerialStream;

use self::system::Control;
use super::{Link, OpenError, Stream, Transport, trace};

struct Device {
    stream: SerialStream,
    control: Control,
    baud: u32,
}

pub(super) fn open(path: &str, baud: u32) -> Result<Link, OpenError> {
    let control = Control::take(Path::new(path))?;
    let earlier_baud = control.earlier_baud();
    let stream = SerialStream::open(&tokio_serial::new(path, baud)).map_err(|error| {
        match error.kind() {
            // This is also its word for a port that someone else holds.
            tokio_serial::ErrorKind::NoDevice if exists(path) => OpenError::Busy,
            _ => OpenError::Unreachable(error.to_string()),
        }
    })?;
    let mut device = Device { stream, control, baud };
    device.set_baud(baud).map_err(|error| OpenError::Unreachable(error.to_string()))?;
    tracing::debug!(target: trace::TARGET, "opened {path} at {baud} baud");
    Ok(Link { earlier_baud, ..Link::new(device) })
}

fn exists(path: &str) -> bool {
    if cfg!(windows) {
        // A name such as COM3 is no file.
        let ports = tokio_serial::available_ports().unwrap_or_default();
        let name = path.trim_start_matches(r"\\.\");
        return ports.iter().any(|port| port.port_name.eq_ignore_ascii_case(name));
    }
    Path::new(path).exists()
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
