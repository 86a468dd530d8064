//! Puts the injector between a client and its camera.

use std::io;

use camcore::link::Link;
use camcore::sim::Port;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::injector::{Direction, Injector, Step};

/// One side of a relay. `receive` must be cancel-safe.
pub trait End: Send + 'static {
    fn receive(&mut self) -> impl Future<Output = io::Result<Vec<u8>>> + Send;
    fn send(&mut self, bytes: &[u8]) -> impl Future<Output = io::Result<()>> + Send;

    fn baud(&self) -> Option<u32> {
        None
    }

    fn set_baud(&mut self, _: u32) {}
}

/// Passes pieces both ways, in order, until one side or the injector hangs up.
pub async fn relay(injector: Injector, mut host: impl End, mut camera: impl End) -> io::Result<()> {
    loop {
        let (direction, piece) = tokio::select! {
            biased;
            piece = camera.receive() => (Direction::ToHost, piece?),
            piece = host.receive() => (Direction::ToCamera, piece?),
        };
        if let Some(baud) = host.baud() {
            camera.set_baud(baud);
        }
        for step in injector.disturb(direction, piece) {
            match (step, direction) {
                (Step::Send(bytes), _) if bytes.is_empty() => {}
                (Step::Send(bytes), Direction::ToHost) => host.send(&bytes).await?,
                (Step::Send(bytes), Direction::ToCamera) => camera.send(&bytes).await?,
                (Step::Pause(time), _) => tokio::time::sleep(time).await,
                (Step::Disconnect, _) => return Ok(()),
            }
        }
    }
}

/// The link for a client, in place of `camera`. Changes of its baud rate pass through.
pub fn faulty(injector: &Injector, camera: Link) -> Link {
    let (mut host, link) = Port::in_memory(camera.baud().unwrap_or(9600));
    host.follow_host();
    tokio::spawn(relay(injector.clone(), host, camera));
    link
}

impl End for Port {
    async fn receive(&mut self) -> io::Result<Vec<u8>> {
        Port::receive(self).await
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        Port::send(self, bytes).await
    }

    fn baud(&self) -> Option<u32> {
        Some(Port::baud(self))
    }
}

impl End for Link {
    async fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut piece = Vec::with_capacity(256);
        match self.read_buf(&mut piece).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(piece),
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).await
    }

    fn set_baud(&mut self, baud: u32) {
        if Link::baud(self).is_some() {
            Link::set_baud(self, baud).unwrap();
        }
    }
}
