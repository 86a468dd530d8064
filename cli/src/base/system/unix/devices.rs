//! Serial devices and frame grabbers.

use std::io;
use std::path::{Path, PathBuf};

use camcore::sim::Port;

use crate::base::system::real_path;

/// Whether the user seems to have meant a device, and not a host or a camera's name.
pub fn looks_like_device(address: &str) -> bool {
    address.contains('/')
}

/// The same for all ways of writing one device.
pub fn canonical_name(address: &str) -> String {
    real_path(address)
}

pub fn serial_ports() -> serialport::Result<Vec<serialport::SerialPortInfo>> {
    // The scan panics where this is missing, as in some containers.
    let can_scan = !cfg!(target_os = "linux") || Path::new("/sys/class/tty").read_dir().is_ok();
    if can_scan { serialport::available_ports() } else { Ok(Vec::new()) }
}

/// Camera Link has no rule for finding them here.
pub fn grabber_libraries() -> Vec<PathBuf> {
    Vec::new()
}

/// A device for a simulator, with its path, if the system can make one.
pub fn pseudo_terminal(baud: u32) -> Option<io::Result<(Port, String)>> {
    Some(Port::pseudo_terminal(baud))
}
