//! The recorded exchanges, and both ends of a socket without the driver's own socket code.

use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use axiom_daemon_proto::Client;
use axiom_daemon_proto::daemon::{self, Daemon, Listener};
use axiom_daemon_proto::sim::{self, Fault, Simulator};
use axiom_daemon_proto::wire::Message;
use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketAddrUnix, SocketType};
use serde_json::Value;
use tempfile::TempDir;
use tokio::sync::oneshot;

/// Long enough for a busy machine. No good run waits it out.
pub const TIMEOUT: Duration = Duration::from_secs(30);

pub struct Exchange {
    pub request: Value,
    pub request_bytes: Vec<u8>,
    pub reply: Value,
    pub reply_bytes: Vec<u8>,
}

/// Twelve exchanges in one connection to apertus's daemon.
pub fn recorded() -> Vec<Exchange> {
    let bytes = |hex: &Value| {
        let pairs = hex.as_str().unwrap().as_bytes().chunks(2);
        pairs.map(|pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap()).collect()
    };
    let exchange = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        Exchange {
            request: line["request"].clone(),
            request_bytes: bytes(&line["request_hex"]),
            reply: line["reply"].clone(),
            reply_bytes: bytes(&line["reply_hex"]),
        }
    };
    include_str!("exchanges.jsonl").lines().map(exchange).collect()
}

/// The fields that are not empty, as the recording has them.
pub fn fields(message: &Message) -> Value {
    message.fields().into_iter().filter(|(_, text)| !text.is_empty()).collect()
}

pub fn request(line: &str) -> Message {
    Message::from_words(&line.split(' ').collect::<Vec<_>>()).unwrap()
}

pub fn simulator(faults: &[Fault]) -> Simulator {
    let mut config = sim::Config::default();
    config.faults = faults.into();
    Simulator::new(config)
}

pub fn simulated(faults: &[Fault]) -> (Simulator, Client) {
    let simulator = simulator(faults);
    let client = Client::new(simulator.connect(), TIMEOUT);
    (simulator, client)
}

/// One end of a connection, which blocks.
pub struct Wire(pub OwnedFd);

impl Wire {
    fn open() -> OwnedFd {
        let socket = net::socket(AddressFamily::UNIX, SocketType::SEQPACKET, None).unwrap();
        set_socket_timeout(&socket, Timeout::Recv, Some(TIMEOUT)).unwrap();
        socket
    }

    pub fn connect(path: &Path) -> Self {
        let socket = Self::open();
        net::connect(&socket, &SocketAddrUnix::new(path).unwrap()).unwrap();
        Self(socket)
    }

    pub fn listen(path: &Path) -> Self {
        let socket = Self::open();
        net::bind(&socket, &SocketAddrUnix::new(path).unwrap()).unwrap();
        net::listen(&socket, 5).unwrap();
        Self(socket)
    }

    pub fn accept(&self) -> Self {
        Self(net::accept(&self.0).unwrap())
    }

    pub fn send(&self, packet: &[u8]) {
        net::send(&self.0, packet, SendFlags::NOSIGNAL).unwrap();
    }

    /// Takes as much of a packet as DaemonCLI and WSServer do.
    pub fn receive(&self) -> Vec<u8> {
        let mut packet = [0; 1023];
        let (length, _) = net::recv(&self.0, &mut packet, RecvFlags::empty()).unwrap();
        packet[..length].into()
    }

    pub fn exchange(&self, packet: &[u8]) -> Message {
        self.send(packet);
        Message::decode(&self.receive()).unwrap()
    }

    pub fn ask(&self, line: &str) -> Message {
        self.exchange(&request(line).encode())
    }

    #[track_caller]
    pub fn value(&self, line: &str) -> String {
        self.ask(line).into_result().unwrap().value1
    }
}

/// A server on a thread of its own, which stops when this is dropped.
pub struct Served {
    pub path: PathBuf,
    _stop: oneshot::Sender<()>,
    _folder: TempDir,
}

impl Served {
    pub fn start(serve: impl AsyncFnOnce(Listener) + Send + 'static) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("axiom.uds");
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let listener = runtime.block_on(Listener::bind(&path)).unwrap();
        let (stop, stopped) = oneshot::channel();
        std::thread::spawn(move || {
            runtime.block_on(async {
                tokio::select! { () = serve(listener) => {}, _ = stopped => {} }
            });
        });
        Self { path, _stop: stop, _folder: folder }
    }

    pub fn daemon(config: daemon::Config) -> Self {
        let daemon = Daemon::new(config).unwrap();
        Self::start(async move |listener| daemon.serve(listener).await.unwrap())
    }

    pub fn connect(&self) -> Wire {
        Wire::connect(&self.path)
    }
}
