//! The camera's end of a serial line, for simulators.

mod memory;
#[cfg(unix)]
mod pty;
mod telnet;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep_until};

#[cfg(unix)]
use self::pty::Pty;
pub use self::telnet::serve_telnet;
use crate::deadline::wire_time;
use crate::link::Link;

/// A paced port sends about this much of the line's time in one piece.
const PIECE: Duration = Duration::from_millis(4);
/// How late tokio's timer may fire.
const TIMER_SLACK: Duration = Duration::from_millis(2);
/// How late a sleeping thread may wake. A whole request at 115200 baud takes only 500 µs.
const SLEEP_SLACK: Duration = Duration::from_micros(300);

/// A simulated camera's serial port. Bytes are lost, both ways, while the host's rate differs.
#[derive(Debug)]
pub struct Port {
    line: Line,
    baud: u32,
    is_paced: bool,
    follows_host: bool,
    /// Bytes that were read, and when the line would have delivered the last of them.
    arriving: Option<(Vec<u8>, Instant)>,
}

#[derive(Debug)]
enum Line {
    Memory {
        stream: DuplexStream,
        host_baud: Arc<AtomicU32>,
    },
    #[cfg(unix)]
    Pty(Pty),
    Server {
        listener: TcpListener,
        host: Option<TcpStream>,
        baud: u32,
    },
}

impl Port {
    fn new(line: Line, baud: u32) -> Self {
        Self { line, baud, is_paced: false, follows_host: false, arriving: None }
    }

    /// A line in memory, which also works under a paused clock. Both ends start at `baud`.
    pub fn in_memory(baud: u32) -> (Self, Link) {
        let (stream, host_baud, link) = memory::pair(baud);
        (Self::new(Line::Memory { stream, host_baud }, baud), link)
    }

    /// A new pseudo-terminal at `baud`, and the path at which hosts open it, one after another.
    #[cfg(unix)]
    pub fn pseudo_terminal(baud: u32) -> io::Result<(Self, String)> {
        let (pty, path) = Pty::open(baud)?;
        Ok((Self::new(Line::Pty(pty), baud), path))
    }

    /// A terminal server whose line is fixed at `baud`. It serves one host after another.
    pub fn terminal_server(listener: TcpListener, baud: u32) -> Self {
        Self::new(Line::Server { listener, host: None, baud }, baud)
    }

    /// A terminal server whose rate the host sets through RFC 2217. It serves one host after
    /// another, in a task on the current tokio runtime.
    pub fn rfc2217_server(listener: TcpListener, baud: u32) -> Self {
        let (port, line) = Self::in_memory(baud);
        tokio::spawn(telnet::serve_hosts(listener, line));
        port
    }

    /// The camera's rate.
    pub fn baud(&self) -> u32 {
        self.baud
    }

    /// Changes the camera's rate.
    pub fn set_baud(&mut self, baud: u32) {
        self.baud = baud;
    }

    /// From now on, takes on whatever rate the host uses, as a relay between two lines has to.
    pub fn follow_host(&mut self) {
        self.follows_host = true;
    }

    /// Whether bytes take the time that they would on a real line. At first they do not.
    ///
    /// To be exact, a paced port that is not in memory blocks its thread for up to 2 ms at a time.
    pub fn set_paced(&mut self, is_paced: bool) {
        self.is_paced = is_paced;
    }

    /// Waits for at least one byte. Cancel-safe. Fails once a line in memory has lost its host.
    pub async fn receive(&mut self) -> io::Result<Vec<u8>> {
        loop {
            if let Some((_, due)) = self.arriving {
                self.reach(due).await;
                return Ok(self.arriving.take().map(|(bytes, _)| bytes).unwrap_or_default());
            }
            let mut buffer = [0; 256];
            let count = self.line.read(&mut buffer).await?;
            if self.rates_agree()? {
                let due = Instant::now() + wire_time(count, self.baud);
                self.arriving = Some((buffer[..count].to_vec(), due));
            }
        }
    }

    /// Sends bytes, whether or not a host listens.
    pub async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let start = Instant::now();
        let piece = (PIECE.as_secs_f64() * f64::from(self.baud) / 10.0) as usize + 1;
        let mut sent = 0;
        for piece in bytes.chunks(if self.is_paced { piece } else { usize::MAX }) {
            sent += piece.len();
            self.reach(start + wire_time(sent, self.baud)).await;
            if self.rates_agree()? {
                self.line.write(piece).await?;
            }
        }
        Ok(())
    }

    fn rates_agree(&mut self) -> io::Result<bool> {
        let host_baud = self.line.host_baud()?;
        if self.follows_host {
            self.baud = host_baud;
        }
        Ok(host_baud == self.baud)
    }

    async fn reach(&mut self, moment: Instant) {
        match self.line {
            _ if !self.is_paced => {}
            Line::Memory { .. } => sleep_until(moment).await,
            _ => {
                if moment > Instant::now() + TIMER_SLACK {
                    sleep_until(moment - TIMER_SLACK).await;
                }
                std::thread::sleep(moment.saturating_duration_since(Instant::now() + SLEEP_SLACK));
                // On the real clock, since tokio's may be paused.
                let end =
                    std::time::Instant::now() + moment.saturating_duration_since(Instant::now());
                while std::time::Instant::now() < end {
                    std::hint::spin_loop();
                }
            }
        }
    }
}

impl Line {
    fn host_baud(&self) -> io::Result<u32> {
        match self {
            Self::Memory { host_baud, .. } => Ok(host_baud.load(Ordering::Relaxed)),
            #[cfg(unix)]
            Self::Pty(pty) => pty.host_baud(),
            Self::Server { baud, .. } => Ok(*baud),
        }
    }

    async fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Memory { stream, .. } => match stream.read(buffer).await? {
                0 => Err(io::ErrorKind::UnexpectedEof.into()),
                count => Ok(count),
            },
            #[cfg(unix)]
            Self::Pty(pty) => pty.read(buffer).await,
            Self::Server { listener, host, .. } => loop {
                if let Some(stream) = host
                    && let Ok(count @ 1..) = stream.read(buffer).await
                {
                    return Ok(count);
                }
                *host = None;
                // It fails only for a host that has already gone.
                host.insert(listener.accept().await?.0).set_nodelay(true).ok();
            },
        }
    }

    async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Memory { stream, .. } => stream.write_all(bytes).await,
            #[cfg(unix)]
            Self::Pty(pty) => pty.write_all(bytes).await,
            Self::Server { host, .. } => {
                if let Some(stream) = host
                    && stream.write_all(bytes).await.is_err()
                {
                    *host = None;
                }
                Ok(())
            }
        }
    }
}
