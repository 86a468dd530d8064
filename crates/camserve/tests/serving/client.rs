//! A server on loopback, and a client that writes its requests by hand.

use std::net::SocketAddr;
use std::time::Duration;

use camserve::http::{Config, Server};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::camera::{Camera, Owned, State};

pub struct Served {
    pub camera: Camera,
    pub owned: Owned,
    pub address: SocketAddr,
}

pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        assert!(self.head.contains("content-type: application/json\r\n"), "{}", self.head);
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }
}

/// A server that an Alpaca client has connected to.
pub async fn connected(adjust: impl FnOnce(&mut State)) -> Served {
    let served = serve(adjust, |_| {}).await;
    served.set("connect", "").await;
    served
}

pub async fn serve(adjust: impl FnOnce(&mut State), configure: impl FnOnce(&mut Config)) -> Served {
    let (camera, mut config) = (Camera::new(adjust), Config::default());
    config.discovery_port = None;
    configure(&mut config);
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, owned) = (listener.local_addr().unwrap(), camera.own().await);
    tokio::spawn(Server::new(listener, config).unwrap().serve(owned.handle.clone()));
    Served { camera, owned, address }
}

impl Served {
    /// `start` is the method and the path. Each of the `headers` ends in CR LF. HTTP 1.0 keeps the
    /// reply in one piece.
    pub async fn send(&self, start: &str, headers: &str, body: &str) -> TcpStream {
        let host = if headers.contains("Host:") { "" } else { "Host: localhost\r\n" };
        let length = body.len();
        let request =
            format!("{start} HTTP/1.0\r\n{host}{headers}Content-Length: {length}\r\n\r\n{body}");
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    pub async fn request(&self, start: &str, headers: &str, body: &str) -> Reply {
        read_reply(self.send(start, headers, body).await).await
    }

    pub async fn get(&self, member: &str) -> Reply {
        self.request(&format!("GET /api/v1/camera/0/{member}"), "", "").await
    }

    pub async fn put(&self, member: &str, form: &str) -> Reply {
        self.request(&format!("PUT /api/v1/camera/0/{member}"), "", form).await
    }

    /// An Alpaca member that must be readable.
    pub async fn value(&self, member: &str) -> Value {
        let reply = self.get(member).await.json();
        assert_eq!(reply["ErrorNumber"], 0, "{member}: {reply}");
        reply["Value"].clone()
    }

    /// An Alpaca call that must succeed.
    pub async fn set(&self, member: &str, form: &str) {
        let reply = self.put(member, form).await.json();
        assert_eq!(reply["ErrorNumber"], 0, "{member} {form}: {reply}");
    }

    pub async fn until(&self, member: &str, wanted: impl Into<Value>) {
        let wanted = wanted.into();
        let reached = async {
            while self.value(member).await != wanted {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), reached).await.expect(member);
    }

    pub async fn take_image(&self) {
        self.set("startexposure", "Duration=0.02&Light=True").await;
        self.until("imageready", true).await;
    }
}

/// A connection that breaks off gives what had come.
pub async fn read_reply(mut stream: TcpStream) -> Reply {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).await.ok();
    let end = bytes.windows(4).position(|it| it == b"\r\n\r\n").map_or(0, |it| it + 4);
    let head = String::from_utf8_lossy(&bytes[..end]).to_lowercase();
    let status = head.split(' ').nth(1).map_or(0, |it| it.parse().unwrap());
    Reply { status, head, body: bytes.split_off(end) }
}
