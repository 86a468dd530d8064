//! The COM port behind a port. Under Wine, that is a pseudo-terminal too.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::windows::io::{AsRawHandle, RawHandle};
use std::path::Path;

/// A `DCB`, which starts with its size and the baud rate.
type Settings = [u32; 7];
/// The `COMMTIMEOUTS` with which a read returns at once with what has come.
const NO_WAITING: [u32; 5] = [u32::MAX, 0, 0, 0, 0];

unsafe extern "system" {
    fn GetCommState(file: RawHandle, settings: &mut Settings) -> i32;
    fn SetCommState(file: RawHandle, settings: &Settings) -> i32;
    fn SetCommTimeouts(file: RawHandle, timeouts: &[u32; 5]) -> i32;
}

/// `port` is a file with the device's name in it.
pub fn open(port: &Path) -> io::Result<File> {
    let path = format!(r"\\.\{}", fs::read_to_string(port)?);
    let device = File::options().read(true).write(true).open(path)?;
    // SAFETY: The file is open.
    match unsafe { SetCommTimeouts(device.as_raw_handle(), &NO_WAITING) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(device),
    }
}

/// `false` if the camera's end is gone.
pub fn read_arrived(mut device: &File, bytes: &mut Vec<u8>) -> bool {
    device.read_to_end(bytes).is_ok()
}

pub fn set_baud(device: &File, baud: u32) -> bool {
    let (file, mut settings) = (device.as_raw_handle(), [0; 7]);
    settings[0] = size_of::<Settings>() as u32;
    // SAFETY: The file is open, and the settings have their size.
    unsafe {
        if GetCommState(file, &mut settings) == 0 {
            return false;
        }
        settings[1] = baud;
        SetCommState(file, &settings) != 0
    }
}
