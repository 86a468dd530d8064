//! The library itself. It shares no code with camctl, and needs only `std`, so that `rustc` alone
//! builds it. A call that must never be made aborts the process.

#![allow(unsafe_code, non_snake_case, unexpected_cfgs, reason = "it is a C library")]

#[cfg_attr(unix, path = "device/unix.rs")]
#[cfg_attr(windows, path = "device/windows.rs")]
mod device;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Without any quirk, it is of version 1.1 and its reads are all or nothing.
pub const QUIRKS: [&str; 13] = [
    // It has only the four calls of version 1.0, or lacks even one of those.
    "version_1_0",
    "no_write",
    // A read succeeds at once with fewer bytes or none, as EDT's older one.
    "short_reads",
    // A read leaves the count untouched on a timeout, as EDT's newer one.
    "stale_count",
    "short_writes",
    // It claims every rate, and refuses those above 115200, as EDT's, or above 38400.
    "claims_every_rate",
    "slow_port",
    // Its integers are `unsigned long`, as Euresys's.
    "wide",
    "long_names",
    // A call never returns.
    "hangs_in_init",
    "hangs_in_read",
    "hangs_in_write",
    "hangs_in_close",
];

#[cfg(wide)]
type Number = std::ffi::c_ulong;
#[cfg(not(wide))]
type Number = u32;

const PORTS: Number = 2;
const OTHER_ERROR: i32 = -10099;

struct Port {
    device: File,
    arrived: VecDeque<u8>,
}

impl Port {
    /// Takes in what has come. `false` if the camera's end is gone.
    fn fill(&mut self) -> bool {
        let mut bytes = Vec::new();
        let is_alive = device::read_arrived(&self.device, &mut bytes);
        self.arrived.extend(bytes);
        is_alive
    }

    fn set_baud(&self, baud: u32) -> i32 {
        if device::set_baud(&self.device, baud) { 0 } else { OTHER_ERROR }
    }
}

fn has(quirk: &str) -> bool {
    option_env!("GRABBER_QUIRKS").unwrap_or_default().split(' ').any(|it| it == quirk)
}

fn hang_if(quirk: &str) {
    while has(quirk) {
        std::thread::park();
    }
}

fn in_folder(name: &str) -> PathBuf {
    Path::new(option_env!("GRABBER_FOLDER").unwrap_or_default()).join(name)
}

fn log(line: &str) {
    let file = File::options().append(true).create(true).open(in_folder("log"));
    file.and_then(|mut file| writeln!(file, "{line}")).ok();
}

#[unsafe(no_mangle)]
extern "C" fn clSerialInit(index: Number, handle: &mut *mut Port) -> i32 {
    hang_if("hangs_in_init");
    if index >= PORTS {
        return -10005;
    }
    let device = match device::open(&in_folder(&format!("port{index}"))) {
        Ok(device) => device,
        Err(error) if error.kind() == ErrorKind::WouldBlock => return -10003,
        Err(_) => return OTHER_ERROR,
    };
    log(&format!("open {index}"));
    let port = Port { device, arrived: VecDeque::new() };
    let result = port.set_baud(9600);
    *handle = Box::into_raw(Box::new(port));
    result
}

#[unsafe(no_mangle)]
extern "C" fn clSerialRead(port: &mut Port, to: *mut u8, count: &mut Number, ms: Number) -> i32 {
    hang_if("hangs_in_read");
    let (mut wanted, start) = (*count as usize, Instant::now());
    while port.arrived.len() < wanted {
        if !port.fill() {
            return OTHER_ERROR;
        } else if has("short_reads") || port.arrived.len() >= wanted {
            break;
        } else if start.elapsed() >= Duration::from_millis(ms as _) {
            *count = if has("stale_count") { *count } else { 0 };
            return -10004;
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    if has("short_reads") {
        wanted = wanted.min(port.arrived.len()).min(7);
    }
    for (at, byte) in port.arrived.drain(..wanted).enumerate() {
        // SAFETY: The caller has room for `count` bytes.
        unsafe { to.add(at).write(byte) };
    }
    *count = wanted as _;
    0
}

#[cfg(not(no_write))]
#[unsafe(no_mangle)]
extern "C" fn clSerialWrite(port: &mut Port, from: *mut u8, count: &mut Number, _: Number) -> i32 {
    hang_if("hangs_in_write");
    let most = if has("short_writes") { 3 } else { usize::MAX };
    // SAFETY: The caller has `count` bytes there.
    let bytes = unsafe { std::slice::from_raw_parts(from, most.min(*count as usize)) };
    *count = match port.device.write(bytes) {
        Ok(written) => written as _,
        Err(error) if error.kind() == ErrorKind::WouldBlock => 0,
        Err(_) => return OTHER_ERROR,
    };
    0
}

#[unsafe(no_mangle)]
extern "C" fn clSerialClose(port: Box<Port>) -> i32 {
    hang_if("hangs_in_close");
    // A child process that is just starting may share the file for a moment.
    port.device.unlock().ok();
    log("close");
    OTHER_ERROR
}

#[cfg(not(version_1_0))]
mod version_1_1 {
    use std::process::abort;

    use super::{Number, PORTS, Port, has, log};

    #[unsafe(no_mangle)]
    extern "C" fn clGetNumSerialPorts(count: &mut Number) -> i32 {
        *count = PORTS;
        0
    }

    #[unsafe(no_mangle)]
    extern "C" fn clGetSerialPortIdentifier(index: Number, to: *mut u8, size: &mut Number) -> i32 {
        let padding = if has("long_names") { " of many".repeat(50) } else { String::new() };
        let name = format!("Fake#{index}{padding}\0");
        if (std::mem::replace(size, name.len() as _) as usize) < name.len() {
            return -10001;
        }
        // SAFETY: The caller has that much room.
        unsafe { to.copy_from(name.as_ptr(), name.len()) };
        0
    }

    #[unsafe(no_mangle)]
    extern "C" fn clGetNumBytesAvail(port: &mut Port, count: &mut Number) -> i32 {
        let is_alive = port.fill();
        *count = port.arrived.len() as _;
        if is_alive { 0 } else { super::OTHER_ERROR }
    }

    #[unsafe(no_mangle)]
    extern "C" fn clGetSupportedBaudRates(_: &mut Port, flags: &mut Number) -> i32 {
        *flags = 0xFF;
        0
    }

    #[unsafe(no_mangle)]
    extern "C" fn clSetBaudRate(port: &mut Port, flag: Number) -> i32 {
        let baud = match flag {
            1 => 9600,
            2 => 19_200,
            4 => 38_400,
            8 => 57_600,
            16 => 115_200,
            32 => 230_400,
            64 => 460_800,
            128 => 921_600,
            _ => abort(),
        };
        if (has("claims_every_rate") && baud > 115_200) || (has("slow_port") && baud > 38_400) {
            return -10008;
        }
        log(&format!("baud {baud}"));
        port.set_baud(baud)
    }

    #[unsafe(no_mangle)]
    extern "C" fn clGetErrorText() {
        abort()
    }

    #[unsafe(no_mangle)]
    extern "C" fn clFlushPort() {
        abort()
    }

    #[unsafe(no_mangle)]
    extern "C" fn clFlushInputBuffer() {
        abort()
    }
}
