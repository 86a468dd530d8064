//! The lock-up guard. With no bitstream in the FPGA, nothing acknowledges an access to the
//! sensor's addresses, and the camera's processor waits for ever.

use std::fs::{File, Metadata};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};
use std::{fmt, io};

use super::Refusal;
use super::registers::Registers;
use crate::settings::REGISTER_COUNT;

/// The sensor's registers, as a [`Handler`](super::Handler) gets them. This is the only way to
/// them, and it refuses each access that could freeze the camera.
pub struct Sensor {
    registers: Box<dyn Registers>,
    fpga_state: Option<StateFile>,
    ready_file: Option<PathBuf>,
    log: Mutex<Log>,
}

impl fmt::Debug for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensor").finish_non_exhaustive()
    }
}

impl Sensor {
    pub(crate) fn new(
        registers: Box<dyn Registers>,
        fpga_state: Option<PathBuf>,
        ready_file: Option<PathBuf>,
    ) -> Self {
        let fpga_state = fpga_state.map(|path| StateFile { path, open: RwLock::default() });
        let log = Mutex::new(Log { shows_refusal: false, quiet_until: Instant::now() });
        Self { registers, fpga_state, ready_file, log }
    }

    /// A whole register, from 0 to 127.
    pub fn read(&self, index: u8) -> Result<u16, Refusal> {
        self.check_access(index)?;
        Ok(self.registers.read(index))
    }

    /// Writes a whole register, from 0 to 127.
    pub fn write(&mut self, index: u8, value: u16) -> Result<(), Refusal> {
        self.check_access(index)?;
        self.registers.write(index, value);
        Ok(())
    }

    fn check_access(&self, index: u8) -> Result<(), String> {
        if index >= REGISTER_COUNT {
            return Err(format!("the sensor has no register {index}"));
        }
        self.check()
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let verdict = (self.fpga_state.as_ref().map_or(Ok(()), StateFile::require_operating))
            .and_then(|()| self.ready_file.as_deref().map_or(Ok(()), require_ready))
            .map_err(|why| why + "; `sudo axiom_start.sh` starts the camera");
        // If another thread holds the lock, it logs the same state.
        if let Ok(mut log) = self.log.try_lock() {
            log.report(&verdict);
        }
        verdict
    }
}

fn require_ready(file: &Path) -> Result<(), String> {
    file.metadata().map(drop).map_err(|error| {
        format!("the FPGA and the sensor are not ready ({}: {error})", file.display())
    })
}

struct Log {
    shows_refusal: bool,
    /// The rate limit, so that a state that flickers does not flood the log.
    quiet_until: Instant,
}

impl Log {
    fn report(&mut self, verdict: &Result<(), String>) {
        if verdict.is_err() != self.shows_refusal && Instant::now() >= self.quiet_until {
            match verdict {
                Err(why) => tracing::warn!("{why}"),
                Ok(()) => tracing::info!("the FPGA is operating"),
            }
            self.shows_refusal = verdict.is_err();
            self.quiet_until = Instant::now() + Duration::from_secs(1);
        }
    }
}

/// The file in which the FPGA manager reports the state.
struct StateFile {
    path: PathBuf,
    /// Opening costs more than the rest of a request, so it stays open, with its device and inode.
    open: RwLock<Option<(File, (u64, u64))>>,
}

impl StateFile {
    fn require_operating(&self) -> Result<(), String> {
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
    fn read(&self, bytes: &mut [u8]) -> io::Result<usize> {
        let identity = |file: &Metadata| (file.dev(), file.ino());
        let at_path = self.path.metadata()?;
        if let Some((file, inode)) = &*self.open.read().unwrap_or_else(PoisonError::into_inner)
            && *inode == identity(&at_path)
        {
            return file.read_at(bytes, 0);
        }
        if !at_path.is_file() {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        let file = File::open(&self.path)?;
        let length = file.read_at(bytes, 0)?;
        let inode = identity(&file.metadata()?);
        *self.open.write().unwrap_or_else(PoisonError::into_inner) = Some((file, inode));
        Ok(length)
    }
}
