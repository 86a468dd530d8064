//! Opening a serial line by its address.

use std::io;
use std::time::Duration;

use super::telnet::connect;
use super::{Link, OpenError, Stream, Transport, device};

impl Link {
    /// Opens a serial line at `baud` with 8 data bits, no parity, one stop bit and no flow control.
    ///
    /// | Address | Line |
    /// |---|---|
    /// | `/dev/ttyUSB0`, `COM3` | a serial device |
    /// | `tcp://host:port` | a terminal server at a fixed rate: [`from_terminal_server`](Self::from_terminal_server) |
    /// | `rfc2217://host:port` | a terminal server whose rate is set: [`from_rfc2217`](Self::from_rfc2217) |
    /// | `clser:LIBRARY[,INDEX]` | a frame grabber, with the cargo feature `clser`; **this runs the library's code** |
    ///
    /// A server or a grabber that refuses `baud` stays at its own rate, which [`baud`](Self::baud) gives.
    /// A device is locked before its settings are touched, and stays so until the link is dropped.
    /// Bytes may be waiting in it: see [`discard_until_quiet`](Self::discard_until_quiet).
    pub async fn serial(address: &str, baud: u32, timeout: Duration) -> Result<Self, OpenError> {
        let (scheme, rest) = address.split_once(':').unwrap_or_default();
        let link = match (scheme.to_ascii_lowercase().as_str(), rest.starts_with("//")) {
            ("tcp", true) => Self::from_terminal_server(connect(&rest[2..], timeout).await?).await,
            ("rfc2217", true) => {
                Self::from_rfc2217(connect(&rest[2..], timeout).await?, baud, timeout).await?
            }
            #[cfg(feature = "clser")]
            ("clser", _) => super::clser::open(rest, baud, timeout).await?,
            #[cfg(not(feature = "clser"))]
            ("clser", _) => {
                let why = "a frame grabber needs the cargo feature `clser`";
                return Err(OpenError::BadAddress(why.into()));
            }
            _ if address.contains("://") => {
                return Err(OpenError::BadAddress(format!(
                    "{address:?} is neither a serial device nor tcp://host:port, \
                     rfc2217://host:port or clser:LIBRARY"
                )));
            }
            _ => device::open(address, baud).await?,
        };
        Ok(Self { origin: Some((address.into(), baud)), timeout, ..link })
    }

    /// Whether it was opened by [`serial`](Self::serial), and so can be opened again.
    pub fn can_reopen(&self) -> bool {
        self.origin.is_some()
    }

    /// Closes the device or connection, and opens it again at the present rate, as is needed after
    /// an adapter was unplugged. If that fails, the link stays closed until a later call succeeds.
    pub async fn reopen(&mut self) -> Result<(), OpenError> {
        let Some((address, first_baud)) = self.origin.clone() else {
            return Err(OpenError::Unreachable("this link cannot be opened again".into()));
        };
        // The old handles hold the locks, and a terminal server takes one connection at a time.
        let baud = self.baud();
        self.transport = Box::new(Closed { stream: tokio::io::empty(), baud });
        *self = Self::serial(&address, baud.unwrap_or(first_baud), self.timeout).await?;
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
