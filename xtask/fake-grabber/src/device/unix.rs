//! The pseudo-terminal behind a port.

use std::ffi::{c_int, c_ulong};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// Linux's `O_NOCTTY` and `O_NONBLOCK`.
const OPEN_FLAGS: c_int = 0o400 | 0o4000;

/// More room than any `struct termios` needs.
type Termios = [c_ulong; 64];

unsafe extern "C" {
    fn tcgetattr(file: c_int, settings: &mut Termios) -> c_int;
    fn cfsetspeed(settings: &mut Termios, baud: u32) -> c_int;
    fn tcsetattr(file: c_int, when: c_int, settings: &Termios) -> c_int;
}

/// `port` is a link to the device. One that is in use gives `WouldBlock`.
pub fn open(port: &Path) -> io::Result<File> {
    let device = File::options().read(true).write(true).custom_flags(OPEN_FLAGS).open(port)?;
    device.try_lock()?;
    Ok(device)
}

/// `false` if the camera's end is gone.
pub fn read_arrived(mut device: &File, bytes: &mut Vec<u8>) -> bool {
    device.read_to_end(bytes).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

pub fn set_baud(device: &File, baud: u32) -> bool {
    let (file, mut settings) = (device.as_raw_fd(), [0; 64]);
    // SAFETY: The file is open, and the settings have room.
    let failures = unsafe {
        tcgetattr(file, &mut settings)
            | cfsetspeed(&mut settings, baud)
            | tcsetattr(file, 0, &settings)
    };
    failures == 0
}
