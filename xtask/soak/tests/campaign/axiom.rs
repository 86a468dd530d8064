//! AXIOM's daemon has threads and real sockets, so this runs on the real clock. Its packets have
//! no checksum and no number.

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use axiom_daemon_proto::daemon::Listener;
use axiom_daemon_proto::settings::Setting;
use axiom_daemon_proto::sim::{Config, Simulator};
use axiom_daemon_proto::{Client, Endpoint};
use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use tokio::net::{UnixListener, UnixStream};

use crate::injector::{Direction, Fault, Injector};
use crate::relay::{End, relay};
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;

#[test]
fn axiom() {
    let timeout = Duration::from_millis(40);
    campaign(Campaign { camera: "axiom", clock: Clock::Real, timeout, rarest: 16 }, scenario);
}

async fn scenario(injector: &Injector, tally: &Tally) {
    let folder = tempfile::tempdir().unwrap();
    let (near, far) = (folder.path().join("near"), folder.path().join("far"));
    let camera = Simulator::new(Config::default());
    let mut witness = Client::new(camera.connect(), Duration::from_secs(60));
    let listener = Listener::bind(&far).await.unwrap();
    tokio::spawn(async move { camera.serve(listener).await });
    tokio::spawn(relay_all(injector.clone(), listen(&near), far));
    let mut client = Client::new(Endpoint::socket(near), injector.timeout);
    // Split, a packet is two, and so one too many, as if it were repeated. No such socket does that.
    let is_exact = !matches!(injector.fault, Fault::Corrupt | Fault::Repeat | Fault::Split);

    for fresh in 31_000..31_016 {
        // A write that is held up may land after a later one, so each has a register of its own.
        let own = (fresh % 100 + 10) as u8;
        if injector.pick(2) == 0 {
            let register = Setting::register(own).unwrap();
            if tally.count(injector.call(client.set(&register, fresh)).await).is_some() && is_exact
            {
                assert_eq!(witness.register(own).await.unwrap(), fresh);
            }
            let sent = injector.count(Direction::ToCamera, format!("{fresh}\0").as_bytes());
            assert!(sent <= 1, "{fresh} was sent {sent} times");
        } else {
            witness.set(&Setting::register(60).unwrap(), fresh).await.unwrap();
            let read = tally.count(injector.call(client.register(60)).await);
            assert!(!is_exact || read.is_none_or(|it| it == fresh), "{read:?} for {fresh}");
        }
    }
}

fn socket() -> OwnedFd {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    net::socket_with(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None).unwrap()
}

fn listen(path: &Path) -> UnixListener {
    let socket = socket();
    net::bind(&socket, &SocketAddrUnix::new(path).unwrap()).unwrap();
    net::listen(&socket, 64).unwrap();
    UnixListener::from_std(socket.into()).unwrap()
}

async fn relay_all(injector: Injector, listener: UnixListener, daemon: PathBuf) -> io::Result<()> {
    loop {
        let (host, camera) = (listener.accept().await?.0, socket());
        net::connect(&camera, &SocketAddrUnix::new(&daemon)?)?;
        let camera = UnixStream::from_std(camera.into())?;
        tokio::spawn(relay(injector.clone(), Packets(host), Packets(camera)));
    }
}

/// A `SOCK_SEQPACKET` socket, on which each read and write is one packet.
struct Packets(UnixStream);

impl End for Packets {
    async fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut packet = Vec::with_capacity(4096);
        loop {
            self.0.readable().await?;
            match self.0.try_read_buf(&mut packet) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                read => return read.map(|_| packet),
            }
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        tokio::io::AsyncWriteExt::write_all(&mut self.0, bytes).await
    }
}
