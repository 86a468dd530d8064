//! The registers as the FPGA shows them: one 32-bit word each, in mapped memory.

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use memmap2::{MmapOptions, MmapRaw};

use super::registers::Registers;
use crate::settings::REGISTER_COUNT;
use crate::{Error, Result};

const DEVICE: &str = "/dev/mem";
const SENSOR_ADDRESS: u64 = 0x6000_0000;
const LENGTH: usize = REGISTER_COUNT as usize * size_of::<u32>();

pub struct Mapping {
    memory: MmapRaw,
    /// Holds the lock that keeps a second daemon out.
    _file: File,
}

impl Mapping {
    pub fn device() -> Result<Self> {
        Self::open(Path::new(DEVICE), SENSOR_ADDRESS)
    }

    pub fn file(path: &Path) -> Result<Self> {
        let why = match path.metadata() {
            Err(error) => error.to_string(),
            Ok(file) if !file.is_file() => "it is not an ordinary file".into(),
            Ok(file) if file.len() < LENGTH as u64 => format!("it has fewer than {LENGTH} bytes"),
            Ok(_) => return Self::open(path, 0),
        };
        Err(Error::Invalid(format!("cannot map {}: {why}", path.display())))
    }

    /// Mapping touches nothing, so it is safe with no bitstream.
    fn open(path: &Path, offset: u64) -> Result<Self> {
        let cannot = |error| Error::CannotServe(format!("cannot map {}: {error}", path.display()));
        // O_SYNC asks for device memory that is not cached.
        let sync = rustix::fs::OFlags::SYNC.bits().cast_signed();
        let file = OpenOptions::new().read(true).write(true).custom_flags(sync).open(path);
        let file = file.map_err(cannot)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::CannotServe(format!(
                "another daemon is already using the registers in {}",
                path.display()
            )),
            TryLockError::Error(error) => cannot(error),
        })?;
        let memory = MmapOptions::new().offset(offset).len(LENGTH).map_raw(&file);
        Ok(Self { memory: memory.map_err(cannot)?, _file: file })
    }

    /// Within the mapping, and aligned because that starts on a page.
    fn word(&self, index: u8) -> Option<*mut u32> {
        let first = self.memory.as_mut_ptr().cast::<u32>();
        (index < REGISTER_COUNT).then(|| first.wrapping_add(index.into()))
    }
}

#[allow(unsafe_code)]
impl Registers for Mapping {
    fn read(&self, index: u8) -> u16 {
        // SAFETY: `word` is valid and aligned while `self` lives, and no reference to it exists.
        self.word(index).map_or(0, |word| unsafe { word.read_volatile() } as u16)
    }

    fn write(&mut self, index: u8, value: u16) {
        if let Some(word) = self.word(index) {
            // SAFETY: as for `read`, and the mapping is writable.
            unsafe { word.write_volatile(value.into()) }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn the_sensor_s_address_is_reached_in_a_sparse_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(0x6000_1000).unwrap();
        let mut mapping = Mapping::open(file.path(), SENSOR_ADDRESS).unwrap();
        mapping.write(127, 0x3d5);
        mapping.write(128, 1);
        let mut words = [0; 8];
        file.as_file().read_exact_at(&mut words, 0x6000_01fc).unwrap();
        assert_eq!(words[..], [0x3d5_u32.to_ne_bytes(), [0; 4]].concat());
    }
}
