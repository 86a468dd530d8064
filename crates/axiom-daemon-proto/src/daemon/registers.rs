//! The sensor's registers, and the guard that stands before them.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::settings::{POWER_ON, REGISTER_COUNT};

/// A back end. An index past the last register reads as 0, and is not written.
pub trait Registers: Send {
    fn read(&mut self, index: u8) -> u16;
    fn write(&mut self, index: u8, value: u16);
}

pub struct Memory([u16; REGISTER_COUNT as usize]);

impl Default for Memory {
    fn default() -> Self {
        let mut memory = Self([0; REGISTER_COUNT as usize]);
        POWER_ON.into_iter().for_each(|(index, value)| memory.write(index, value));
        memory
    }
}

impl Registers for Memory {
    fn read(&mut self, index: u8) -> u16 {
        self.0.get(usize::from(index)).copied().unwrap_or(0)
    }

    fn write(&mut self, index: u8, value: u16) {
        if let Some(register) = self.0.get_mut(usize::from(index)) {
            *register = value;
        }
    }
}

/// The only way to the registers. With no bitstream in the FPGA, nothing acknowledges an access
/// to their addresses, and the camera's processor waits for ever.
pub struct Guarded {
    registers: Box<dyn Registers>,
    fpga_state: Option<StateFile>,
    logged_refusal: bool,
    /// A state that flickers must not flood the log.
    quiet_until: Instant,
}

impl Guarded {
    pub fn new(registers: Box<dyn Registers>, fpga_state: Option<PathBuf>) -> Self {
        let fpga_state = fpga_state.map(|path| StateFile { path, open: None });
        Self { registers, fpga_state, logged_refusal: false, quiet_until: Instant::now() }
    }

    pub fn read(&mut self, index: u8) -> Result<u16, String> {
        self.check().map(|()| self.registers.read(index))
    }

    pub fn write(&mut self, index: u8, value: u16) -> Result<(), String> {
        self.check().map(|()| self.registers.write(index, value))
    }

    pub fn check(&mut self) -> Result<(), String> {
        let verdict = self.fpga_state.as_mut().map_or(Ok(()), StateFile::require_operating);
        if verdict.is_err() != self.logged_refusal && Instant::now() >= self.quiet_until {
            match &verdict {
                Err(why) => tracing::warn!("{why}"),
                Ok(()) => tracing::info!("the FPGA is operating"),
            }
            self.logged_refusal = verdict.is_err();
            self.quiet_until = Instant::now() + Duration::from_secs(1);
        }
        verdict
    }
}

/// The file in which the FPGA manager reports the state.
struct StateFile {
    path: PathBuf,
    /// Opening costs more than the rest of a request, so it stays open, with its device and inode.
    open: Option<(File, (u64, u64))>,
}

impl StateFile {
    fn require_operating(&mut self) -> Result<(), String> {
        let mut bytes = [0; 64];
        let state = match self.read(&mut bytes) {
            Ok(length) => match bytes[..length].trim_ascii() {
                b"operating" => return Ok(()),
                other => format!("{:?}", String::from_utf8_lossy(other)),
            },
            Err(error) => format!("unknown ({}: {error})", self.path.display()),
        };
        Err(format!(
            "the FPGA's state is {state}, not \"operating\": with no bitstream loaded, touching \
             the sensor would freeze the camera"
        ))
    }

    /// The path is looked up each time, so that a file that was replaced or removed is noticed.
    /// sysfs reports afresh on each read from the start.
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let identity = |file: &Metadata| (file.dev(), file.ino());
        let at_path = self.path.metadata()?;
        let (file, inode) = match self.open.take() {
            Some((file, inode)) if inode == identity(&at_path) => (file, inode),
            _ if !at_path.is_file() => return Err(io::Error::other("it is not an ordinary file")),
            _ => {
                let file = File::open(&self.path)?;
                let inode = identity(&file.metadata()?);
                (file, inode)
            }
        };
        let length = file.read_at(bytes, 0)?;
        self.open = Some((file, inode));
        Ok(length)
    }
}
