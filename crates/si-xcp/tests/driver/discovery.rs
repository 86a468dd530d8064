//! The search for camera servers, against literal bytes. Every datagram stays on loopback.

use std::time::Duration;

use si_xcp::sim::{Config, Simulator};
use si_xcp::wire::Announcement;
use si_xcp::{Classified, FailureClass, discover_at};
use tokio::net::UdpSocket;

const GREETING: &str = "Spectral Instruments, Inc.\r\n";

async fn socket() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}

async fn receive(socket: &UdpSocket) -> String {
    let mut buffer = [0; 99];
    let length = socket.recv(&mut buffer).await.unwrap();
    String::from_utf8(buffer[..length].into()).unwrap()
}

#[test]
fn an_answer_is_the_greeting_an_address_and_a_name() {
    let parse = |rest| Announcement::parse(format!("{GREETING}{rest}").as_bytes());
    for rest in ["192.0.2.7\tSIController-406", "192.000.002.007\tSIController-406\r\n\0"] {
        let server = parse(rest).unwrap();
        assert_eq!([server.address(), server.name], ["http://192.0.2.7", "SIController-406"]);
    }
    for rest in ["49344", "192.0.2\tA", "192.0.2.256\tA", "host/x\tA", "192.0.2.7\t\x1b[2J"] {
        assert_eq!(parse(rest), None, "{rest:?}");
    }
    assert_eq!(Announcement::parse(b"192.0.2.7\tSIController-406"), None);
}

#[tokio::test]
async fn a_search_names_its_port_and_passes_over_what_is_no_answer() {
    let (server, address) = socket().await;
    tokio::spawn(async move {
        let port: u16 = receive(&server).await.strip_prefix(GREETING).unwrap().parse().unwrap();
        for datagram in ["noise".into(), format!("{GREETING}192.0.2.7\tSIController-406")] {
            server.send_to(datagram.as_bytes(), ("127.0.0.1", port)).await.unwrap();
        }
    });
    let found = discover_at(&address, Duration::from_secs(60)).await.unwrap();
    assert_eq!(found.iter().map(Announcement::address).collect::<Vec<_>>(), ["http://192.0.2.7"]);
}

#[tokio::test]
async fn a_bad_address_is_refused() {
    for address in ["", ":1", "127.0.0.1:x", "127.0.0.1:0", "http://127.0.0.1", "127.0.0.0/8"] {
        let error = discover_at(address, Duration::ZERO).await.unwrap_err();
        assert_eq!(error.class(), FailureClass::Invalid, "{address}");
    }
}

#[tokio::test]
async fn the_simulator_answers_at_the_port_that_the_search_names() {
    let ((server, address), (host, _), (listener, _)) =
        (socket().await, socket().await, socket().await);
    tokio::spawn(async { Simulator::new(Config::default()).serve_discovery(server).await });
    let search = format!("{GREETING}{}", listener.local_addr().unwrap().port());
    for datagram in ["noise", &search] {
        host.send_to(datagram.as_bytes(), &address).await.unwrap();
    }
    assert_eq!(receive(&listener).await, format!("{GREETING}127.0.0.1\tSIController-1"));
}
