//! The calls into a maker's Camera Link serial library. Each of them may block.
//!
//! Most makers declare sizes, indexes, times and flags with 32 bits, and Euresys as `unsigned long`.
//! A zero-extended `usize` suits both on a little-endian host, as a value and behind a pointer.

#![allow(unsafe_code, reason = "a maker's library has only a C interface")]

use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::path::Path;

use crate::link::OpenError;

type Handle = *mut c_void;
type Transfer = unsafe extern "C" fn(Handle, *mut u8, *mut usize, usize) -> i32;

/// The library's own error code, if a call fails.
pub(super) type Outcome<T> = Result<T, i32>;

/// The four calls of version 1.0, and those of version 1.1 that the library has.
#[derive(Clone, Copy)]
pub(super) struct Library {
    init: unsafe extern "C" fn(usize, *mut Handle) -> i32,
    read: Transfer,
    write: Transfer,
    close: unsafe extern "C" fn(Handle),
    port_count: Option<unsafe extern "C" fn(*mut usize) -> i32>,
    port_name: Option<unsafe extern "C" fn(usize, *mut u8, *mut usize) -> i32>,
    available: Option<unsafe extern "C" fn(Handle, *mut usize) -> i32>,
    set_baud: Option<unsafe extern "C" fn(Handle, usize) -> i32>,
}

/// An open port. It is closed when dropped, and cannot leave the thread that opened it.
pub(super) struct Port {
    library: Library,
    handle: Handle,
}

/// Binds all of its symbols now. Otherwise a missing one would end the process at its first use.
#[cfg(unix)]
unsafe fn open(path: &Path) -> Result<libloading::Library, String> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: The caller vouches for the file.
    let loaded = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) };
    loaded.map(Into::into).map_err(|error| error.to_string())
}

/// Also looks in the library's own folder for the DLLs that it needs.
#[cfg(windows)]
unsafe fn open(path: &Path) -> Result<libloading::Library, String> {
    use std::error::Error;

    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    // SAFETY: The caller vouches for the file.
    let loaded = unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) };
    loaded.map(Into::into).map_err(|error| {
        let cause = error.source().unwrap_or(&error);
        format!("{cause}; it must be a {}-bit DLL, and have the DLLs that it needs", usize::BITS)
    })
}

impl Library {
    /// `path` must be absolute, or the system would search for a file of that name.
    pub fn load(path: &Path) -> Result<Self, OpenError> {
        let unfit = |why| OpenError::BadAddress(format!("{} {why}", path.display()));
        // SAFETY: The user vouches for the file by naming it.
        let loaded = unsafe { open(path) };
        // It is never unloaded, since it may have threads of its own.
        let file =
            ManuallyDrop::new(loaded.map_err(|it| unfit(format!("cannot be loaded: {it}")))?);
        macro_rules! find {
            (optional $name:literal) => {
                // SAFETY: The field that takes the call has its type in the Camera Link standard.
                unsafe { file.get($name.as_bytes()) }.ok().map(|call| *call)
            };
            ($name:literal) => {
                find!(optional $name).ok_or_else(|| {
                    unfit(format!("has no {}, so it is no Camera Link serial library", $name))
                })?
            };
        }
        Ok(Self {
            init: find!("clSerialInit"),
            read: find!("clSerialRead"),
            write: find!("clSerialWrite"),
            close: find!("clSerialClose"),
            port_count: find!(optional "clGetNumSerialPorts"),
            port_name: find!(optional "clGetSerialPortIdentifier"),
            available: find!(optional "clGetNumBytesAvail"),
            set_baud: find!(optional "clSetBaudRate"),
        })
    }

    pub fn port_count(&self) -> Option<Outcome<usize>> {
        // SAFETY: The cell outlives the call.
        self.port_count.map(|call| with_cell(0, |count| unsafe { call(count) }))
    }

    /// Fills `name`, and ends it with a NUL.
    pub fn port_name(&self, index: u32, name: &mut [u8]) -> Option<Outcome<usize>> {
        let (call, buffer) = (self.port_name?, name.as_mut_ptr());
        // SAFETY: The cell holds the size of the buffer.
        Some(with_cell(name.len(), |size| unsafe { call(index as usize, buffer, size) }))
    }

    pub fn open(self, index: u32) -> Outcome<Port> {
        let mut handle = std::ptr::null_mut();
        // SAFETY: The handle outlives the call.
        check(unsafe { (self.init)(index as usize, &raw mut handle) })?;
        Ok(Port { library: self, handle })
    }
}

impl Port {
    pub fn read(&self, buffer: &mut [u8], millis: u32) -> Outcome<usize> {
        self.transfer(self.library.read, buffer, millis)
    }

    /// The standard does not promise that `bytes` stay unchanged.
    pub fn write(&self, bytes: &mut [u8], millis: u32) -> Outcome<usize> {
        self.transfer(self.library.write, bytes, millis)
    }

    fn transfer(&self, call: Transfer, buffer: &mut [u8], millis: u32) -> Outcome<usize> {
        let (start, size) = (buffer.as_mut_ptr(), buffer.len());
        // SAFETY: The port is open, and the cell holds the size of the buffer.
        let count =
            with_cell(size, |count| unsafe { call(self.handle, start, count, millis as _) });
        Ok(count?.min(size))
    }

    pub fn available(&self) -> Option<Outcome<usize>> {
        // SAFETY: The port is open, and the cell outlives the call.
        self.library.available.map(|call| with_cell(0, |count| unsafe { call(self.handle, count) }))
    }

    pub fn set_baud(&self, flag: usize) -> Option<Outcome<()>> {
        // SAFETY: The port is open.
        self.library.set_baud.map(|call| check(unsafe { call(self.handle, flag) }))
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // SAFETY: The port is open, and its handle is not used again.
        unsafe { (self.library.close)(self.handle) }
    }
}

/// What a call leaves in a cell. After an error that cannot be trusted, and is not returned.
fn with_cell(mut cell: usize, call: impl FnOnce(*mut usize) -> i32) -> Outcome<usize> {
    check(call(&raw mut cell)).map(|()| cell)
}

fn check(code: i32) -> Outcome<()> {
    if code == 0 { Ok(()) } else { Err(code) }
}
