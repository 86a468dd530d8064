//! The locks and the settings of a serial device on Linux.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::fs::{FlockOperation, Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use rustix::termios::{self, OptionalActions};
use tokio_serial::SerialStream;

use crate::link::OpenError;

/// Where programs such as minicom announce that they hold a port.
const LOCK_FILES: &str = "/var/lock";

/// The rate of a pseudo-terminal that nobody has set, which says nothing about the camera.
const UNSET_BAUD: u32 = 38_400;

/// The devices that this process holds, by file system and inode.
static HELD: Mutex<Vec<(u64, u64)>> = Mutex::new(Vec::new());

/// This process's hold on a device. Closing any handle on a file drops the process's `lockf` lock
/// on it, so a second link must be refused before it opens one.
struct Claim((u64, u64));

impl Claim {
    fn take(path: &Path) -> Result<Self, OpenError> {
        let file = rustix::fs::stat(path).map_err(failure)?;
        let (key, mut held) = ((file.st_dev as _, file.st_ino as _), held());
        if held.contains(&key) {
            return Err(OpenError::Busy);
        }
        held.push(key);
        Ok(Self(key))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        held().retain(|key| *key != self.0);
    }
}

fn held() -> MutexGuard<'static, Vec<(u64, u64)>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A second handle on a serial device, for its settings and its `lockf` lock.
pub(super) struct Control {
    file: File,
    _claim: Claim,
}

impl Control {
    /// Looks for another user of the port. This comes first because a failed open by tokio-serial
    /// would clear the other user's exclusive mode.
    pub fn take(path: &Path) -> Result<Self, OpenError> {
        if has_live_lock_file(path, Path::new(LOCK_FILES)) {
            return Err(OpenError::Busy);
        }
        let claim = Claim::take(path)?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let device = File::from(rustix::fs::open(path, flags, Mode::empty()).map_err(failure)?);
        if !device.is_terminal() {
            return Err(OpenError::Unreachable("it is not a serial device".into()));
        }
        rustix::fs::flock(&device, FlockOperation::NonBlockingLockExclusive).map_err(failure)?;
        // A child process that another thread is starting may share this descriptor for a moment.
        rustix::fs::flock(&device, FlockOperation::Unlock).map_err(failure)?;
        let record_lock = rustix::fs::fcntl_lock(&device, FlockOperation::NonBlockingLockExclusive);
        if matches!(record_lock, Err(Errno::WOULDBLOCK | Errno::ACCESS)) {
            return Err(OpenError::Busy);
        }
        Ok(Self { file: device, _claim: claim })
    }

    /// The rate at which the port's last user left it.
    pub fn earlier_baud(&self) -> Option<u32> {
        Some(termios::tcgetattr(&self.file).ok()?.output_speed()).filter(|&baud| baud != UNSET_BAUD)
    }

    /// tokio-serial sets every rate as a custom one, which `stty` and plain `tcgetattr` cannot
    /// read. This uses the standard code for a rate that has one.
    pub fn set_baud(&self, _: &mut SerialStream, baud: u32) -> io::Result<()> {
        let mut settings = termios::tcgetattr(&self.file)?;
        settings.set_output_speed(baud)?;
        // 0 follows the output. A rate of its own would outlast the next program's change.
        settings.set_input_speed(0)?;
        Ok(termios::tcsetattr(&self.file, OptionalActions::Now, &settings)?)
    }
}

fn failure(errno: Errno) -> OpenError {
    match errno {
        Errno::BUSY | Errno::WOULDBLOCK => OpenError::Busy,
        Errno::ACCESS => OpenError::Unreachable(
            "permission denied; serial ports usually belong to the group dialout".into(),
        ),
        other => OpenError::Unreachable(io::Error::from(other).to_string()),
    }
}

fn has_live_lock_file(device: &Path, folder: &Path) -> bool {
    let holder = || {
        let name = format!("LCK..{}", device.canonicalize().ok()?.file_name()?.to_str()?);
        let text = std::fs::read_to_string(folder.join(name)).ok()?;
        Pid::from_raw(text.split_whitespace().next()?.parse().ok().filter(|&pid| pid > 0)?)
    };
    holder().is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_file_counts_while_its_process_lives() {
        let folder = tempfile::tempdir().unwrap();
        let device = folder.path().join("ttyX");
        std::fs::write(&device, "").unwrap();
        assert!(!has_live_lock_file(&device, folder.path()));
        for (pid, is_live) in [(std::process::id(), true), (i32::MAX as u32, false)] {
            std::fs::write(folder.path().join("LCK..ttyX"), format!("{pid:10}\n")).unwrap();
            assert_eq!(has_live_lock_file(&device, folder.path()), is_live);
        }
    }
}
