//! Opening a serial line by its address.

use std::io;
use std::time::Duration;

use super::{Link, OpenError, Stream, Transport, device};

impl Link {
    /// Opens a serial device at `baud` with 8 data bits, no parity, one stop bit and no flow
    /// control, or connects to a terminal server at `tcp://host:port`, whose rate is fixed.
    ///
    /// A device is locked before its settings are touched, and stays so until the link is dropped.
    /// Bytes may be waiting in it: see [`discard_until_quiet`](Self::discard_until_quiet).
    pub async fn serial(address: &str, baud: u32, timeout: Duration) -> Result<Self, OpenError> {
        let link = match address.split_once("://") {
            Some((scheme, server)) if scheme.eq_ignore_ascii_case("tcp") => {
                Self::tcp(server.trim_end_matches('/'), None, timeout).await
            }
            Some(_) => Err(OpenError::BadAddress(format!(
                "{address:?} is neither a serial device nor tcp://host:port"
            ))),
            None => device::open(address, baud),
        };
        Ok(Self { origin: Some((address.into(), timeout)), ..link? })
    }

    /// Whether it was opened by [`serial`](Self::serial), and so can be opened again.
    pub fn can_reopen(&self) -> bool {
        self.origin.is_some()
    }

    /// Closes the device or connection, and opens it again at the present rate, as is needed after
    /// an adapter was unplugged. If that fails, the link stays closed until a later call succeeds.
    pub async fn reopen(&mut self) -> Result<(), OpenError> {
        let Some((address, timeout)) = self.origin.clone() else {
            return Err(OpenError::Unreachable("this link cannot be opened again".into()));
        };
        // The old handles hold the locks, and a terminal server takes one connection at a time.
        let baud = self.baud();
        self.transport = Box::new(Closed { stream: tokio::io::empty(), baud });
        *self = Self::serial(&address, baud.unwrap_or_default(), timeout).await?;
        Ok(())
    }
}

/// A link that is closed, and the rate that it gets when it is opened again.
struct Closed {
    stream: tokio::io::Empty,
    baud: Option<u32>,
}

impl Transport for Closed {
    fn stream(&mut self) -> &mut dyn Stream {
        &mut self.stream
    }

    fn baud(&self) -> Option<u32> {
        self.baud
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.baud = Some(baud);
        Ok(())
    }
}
