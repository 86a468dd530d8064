//! A pseudo-terminal, seen from its master side.

use std::io;
use std::os::fd::OwnedFd;

use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

#[derive(Debug)]
pub(super) struct Pty {
    master: AsyncFd<OwnedFd>,
    /// Kept open, so that the master sees no hang-up between two hosts.
    slave: OwnedFd,
}

impl Pty {
    pub fn open(baud: u32) -> io::Result<(Self, String)> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC)?;
        rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = pty::ptsname(&master, Vec::new())?.to_string_lossy().into_owned();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&path, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        settings.set_output_speed(baud)?;
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;
        #[allow(deprecated, reason = "an OwnedFd meets what the unsafe replacement asks for")]
        let master = AsyncFd::new(master)?;
        Ok((Self { master, slave }, path))
    }

    pub fn host_baud(&self) -> io::Result<u32> {
        Ok(termios::tcgetattr(&self.slave)?.output_speed())
    }

    pub async fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = |master: &OwnedFd| Ok(rustix::io::read(master, &mut *buffer)?);
        let count = self.master.async_io(Interest::READABLE, read).await?;
        // A real port leaves exclusive mode with its last user. This one would stay in it after a
        // host was killed. Hosts are still kept apart by their `flock`.
        termios::ioctl_tiocnxcl(&self.slave)?;
        Ok(count)
    }

    pub async fn write_all(&self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let write = |master: &OwnedFd| Ok(rustix::io::write(master, bytes)?);
            bytes = &bytes[self.master.async_io(Interest::WRITABLE, write).await?..];
        }
        Ok(())
    }
}
