//! Who is answered, and what a client that misbehaves can cost the others.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::time::timeout;

use crate::client::{connected, read_reply, serve};

const NAME: &str = "GET /api/v1/camera/0/name";

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused() {
    let served = serve(|_| {}, |it| it.hosts = vec!["dome".into()]).await;
    for (headers, status) in [
        ("Host: dome:11111\r\n", 200),
        ("Host: dome:11111\r\nOrigin: http://dome:11111\r\n", 200),
        ("Host: other.example\r\n", 403),
        ("Origin: http://other.example\r\n", 403),
        ("Origin: null\r\n", 403),
    ] {
        for start in [NAME, "PUT /api/v1/camera/0/connect", "GET /setup"] {
            assert_eq!(
                served.request(start, headers, "").await.status,
                status,
                "{start} {headers}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn only_an_allowed_network_is_answered_and_told_the_port() {
    let free = tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    let allowed = vec!["127.0.0.2/31".parse().unwrap()];
    let served =
        serve(|_| {}, |it| (it.networks, it.discovery_port) = (allowed, Some(free.port()))).await;
    assert_eq!(served.request(NAME, "", "").await.status, 0);
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.3:0".parse().unwrap()).unwrap();
    let mut stream = socket.connect(served.address).await.unwrap();
    stream
        .write_all(format!("{NAME} HTTP/1.0\r\nHost: localhost\r\n\r\n").as_bytes())
        .await
        .unwrap();
    assert_eq!(read_reply(stream).await.status, 200);

    let [stranger, friend] = ["127.0.0.1:0", "127.0.0.2:0"].map(tokio::net::UdpSocket::bind);
    let (stranger, friend) = (stranger.await.unwrap(), friend.await.unwrap());
    stranger.send_to(b"alpacadiscovery1", free).await.unwrap();
    friend.send_to(b"something else", free).await.unwrap();
    friend.send_to(b"alpacadiscovery1", free).await.unwrap();
    let mut reply = [0; 64];
    let length = friend.recv(&mut reply).await.unwrap();
    assert_eq!(
        &reply[..length],
        format!("{{\"AlpacaPort\":{}}}", served.address.port()).as_bytes()
    );
    // The packets were taken in order, so any other answer would be here by now.
    for socket in [stranger, friend] {
        assert!(socket.into_std().unwrap().recv(&mut reply).is_err());
    }
}

#[tokio::test]
async fn a_body_is_limited_and_may_wait_for_leave_to_continue() {
    let served = connected(|_| {}).await;
    let long = format!("BinX=1&x={}", "a".repeat(17_000));
    assert_eq!(served.put("binx", &long).await.status, 413);

    let mut stream = TcpStream::connect(served.address).await.unwrap();
    let head = "PUT /api/v1/camera/0/binx HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n\
                Connection: close\r\nContent-Length: 6\r\n\r\n";
    stream.write_all(head.as_bytes()).await.unwrap();
    let mut leave = [0; 25];
    stream.read_exact(&mut leave).await.unwrap();
    assert_eq!(&leave, b"HTTP/1.1 100 Continue\r\n\r\n");
    stream.write_all(b"BinX=2").await.unwrap();
    assert_eq!(read_reply(stream).await.json()["ErrorNumber"], 0);
}

#[tokio::test]
async fn idle_connections_lock_nobody_out_and_end_in_time() {
    let served = connected(|_| {}).await;
    let mut idle = Vec::new();
    for _ in 0..129 {
        idle.push(TcpStream::connect(served.address).await.unwrap());
        tokio::task::yield_now().await;
    }
    assert_eq!(served.value("cameraxsize").await, 12);
    assert_eq!(idle[0].read(&mut [0]).await.unwrap(), 0);

    tokio::time::pause();
    assert!(timeout(Duration::from_secs(45), idle[128].read(&mut [0])).await.is_err());
    tokio::time::sleep(Duration::from_secs(31)).await;
    tokio::time::resume();
    timeout(Duration::from_secs(30), idle[128].read(&mut [0])).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_client_that_stalls_in_an_image_holds_up_nobody_and_keeps_no_old_frames() {
    // That is more than the sockets hold.
    const BYTES: usize = 2 * 2100 * 2100;
    let served = connected(|it| it.can.size = Some((2100, 2100))).await;
    let mut stalled = Vec::new();
    for _ in 0..3 {
        served.take_image().await;
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_recv_buffer_size(4096).unwrap();
        let mut stream = socket.connect(served.address).await.unwrap();
        let request = "GET /api/v1/camera/0/imagearray HTTP/1.0\r\nHost: localhost\r\n\
                       Accept: application/imagebytes\r\n\r\n";
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.peek(&mut [0]).await.unwrap();
        stalled.push(stream);
    }
    let oldest = read_reply(stalled.remove(0)).await;
    assert!(oldest.head.contains(&format!("content-length: {}\r\n", 44 + BYTES)));
    assert!(oldest.body.len() < BYTES);
    let slow = read_reply(stalled.remove(0)).await.body;
    assert_eq!((slow.len(), slow[44]), (44 + BYTES, 2));
}
