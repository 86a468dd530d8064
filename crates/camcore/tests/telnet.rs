//! Terminal servers that are played byte by byte, from RFC 854, RFC 856 and RFC 2217.

#![allow(clippy::unwrap_used)]

use std::io::ErrorKind;
use std::time::Duration;

use camcore::link::{Link, OpenError};
use camcore::sim::Port;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::time::{sleep, timeout};

const SECOND: Duration = Duration::from_secs(1);
/// As ser2net 4.3 greets: go-aheads off, an offer to echo, and binary both ways.
const GREETING: &[u8] = b"\xff\xfb\x03\xff\xfd\x03\xff\xfb\x01\xff\xfe\x01\xff\xfd\x00\xff\xfb\x00";
const ANSWERS: &[u8] = b"\xff\xfd\x03\xff\xfb\x03\xff\xfe\x01\xff\xfb\x00\xff\xfd\x00";
const ASK_9600: &[u8] = b"\xff\xfa\x2c\x01\x00\x00\x25\x80\xff\xf0";
const AT_9600: &[u8] = b"\xff\xfa\x2c\x65\x00\x00\x25\x80\xff\xf0";
const ASK_115200: &[u8] = b"\xff\xfa\x2c\x01\x00\x01\xc2\x00\xff\xf0";
const AT_115200: &[u8] = b"\xff\xfa\x2c\x65\x00\x01\xc2\x00\xff\xf0";

/// All that comes until a second of silence.
async fn heard(stream: &mut (impl AsyncReadExt + Unpin)) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Ok(Ok(1..)) = timeout(SECOND, stream.read_buf(&mut bytes)).await {}
    bytes
}

async fn exchange(server: &mut DuplexStream, request: &[u8], reply: &[u8]) {
    let mut bytes = vec![0; request.len()];
    server.read_exact(&mut bytes).await.unwrap();
    assert_eq!(bytes, request);
    server.write_all(reply).await.unwrap();
}

async fn greeted_by(greeting: &[u8]) -> (Link, DuplexStream) {
    let (near, mut server) = duplex(4096);
    server.write_all(greeting).await.unwrap();
    (Link::from_terminal_server(near).await, server)
}

async fn rfc2217(rate_reply: &[u8]) -> (Link, DuplexStream) {
    let (near, mut server) = duplex(4096);
    let play = async {
        let offers = b"\xff\xfb\x00\xff\xfd\x00\xff\xfb\x2c";
        exchange(&mut server, offers, b"\xff\xfd\x00\xff\xfb\x00\xff\xfd\x2c").await;
        // 8 data bits, no parity, one stop bit, no flow control.
        for setting in [b"\x02\x08", b"\x03\x01", b"\x04\x01", b"\x05\x01"] {
            let command = [&b"\xff\xfa\x2c"[..], setting, b"\xff\xf0"].concat();
            exchange(&mut server, &command, b"").await;
        }
        exchange(&mut server, ASK_9600, rate_reply).await;
    };
    let (link, ()) = tokio::join!(Link::from_rfc2217(near, 9600, SECOND), play);
    (link.unwrap(), server)
}

#[tokio::test(start_paused = true)]
async fn a_greeting_is_answered_and_0xff_is_doubled() {
    let (mut link, mut server) = greeted_by(GREETING).await;
    link.write_all(b"a\xff\r\0").await.unwrap();
    assert_eq!(heard(&mut server).await, [ANSWERS, b"a\xff\xff\r\0"].concat());
    // A NOP, a notice of the modem's state, options that stand, and port control.
    let commands = b"\xff\xf1\xff\xfa\x2c\x6b\xff\xff\xff\xf0\xff\xfd\x00\xff\xfc\x01\xff\xfd\x2c";
    server.write_all(&[b"\xff\xff\r", &commands[..], b"\0b"].concat()).await.unwrap();
    assert_eq!(heard(&mut link).await, b"\xff\r\0b");
    assert_eq!((heard(&mut server).await, link.baud()), (b"\xff\xfc\x2c".into(), None));
}

#[tokio::test(start_paused = true)]
async fn a_greeting_may_come_late_and_byte_by_byte() {
    for (request, sent) in [(&b"MD?"[..], &b"MD?"[..]), (b"\xff", b"\xff\xff")] {
        let (mut link, mut server) = greeted_by(b"").await;
        let play = async {
            sleep(SECOND / 5).await;
            for &byte in GREETING.iter().chain(b"\xff\xffa") {
                server.write_u8(byte).await.unwrap();
                sleep(SECOND / 50).await;
            }
        };
        let ask = async {
            link.write_all(request).await.unwrap();
            heard(&mut link).await
        };
        assert_eq!(tokio::join!(ask, play).0, b"\xffa");
        assert!(heard(&mut server).await.windows(sent.len()).any(|it| it == sent));
    }
}

#[tokio::test(start_paused = true)]
async fn a_raw_link_is_exact_whatever_the_camera_starts_with() {
    let starts: [&[u8]; 6] =
        [b"\xff", b"\xff\xff", b"\xff\xfb", b"\xff\xfb\x80", b"\xff\xfa\x2c", b"\r\n\xff\xfb\x03"];
    let as_replies = starts.into_iter().chain([&b"\xff\xfd\x03"[..], b"\xff\xfb\x01\x07"]);
    for (start, is_reply) in
        starts.map(|it| (it, false)).into_iter().chain(as_replies.map(|it| (it, true)))
    {
        let (mut link, mut server) = greeted_by(if is_reply { b"" } else { start }).await;
        link.write_all(b"?").await.unwrap();
        exchange(&mut server, b"?", if is_reply { start } else { b"" }).await;
        assert_eq!(heard(&mut link).await, start);
        link.write_all(GREETING).await.unwrap();
        exchange(&mut server, GREETING, GREETING).await;
        assert_eq!((heard(&mut link).await, heard(&mut server).await), (GREETING.into(), vec![]));
    }
}

#[tokio::test(start_paused = true)]
async fn without_binary_mode_a_return_is_padded() {
    let (mut link, mut server) = greeted_by(b"\xff\xfc\x00\xff\xfe\x00a\r\0\0\r\n").await;
    link.write_all(b"b\r\nc\r").await.unwrap();
    assert_eq!(heard(&mut server).await, b"b\r\nc\r\0");
    assert_eq!(heard(&mut link).await, b"a\r\0\r\n");
}

#[tokio::test(start_paused = true)]
async fn a_rate_counts_once_the_server_has_confirmed_it() {
    let (mut link, mut server) = rfc2217(AT_9600).await;
    let reply = [b"x", AT_115200].concat();
    let (is_set, ()) =
        tokio::join!(link.try_baud(115_200), exchange(&mut server, ASK_115200, &reply));
    assert_eq!((is_set.unwrap(), link.baud()), (true, Some(115_200)));
    assert_eq!(heard(&mut link).await, b"x");
    // 0xFF is doubled in a value too, and the server's clock makes 65536 of it.
    let play = exchange(
        &mut server,
        b"\xff\xfa\x2c\x01\x00\x00\xff\xff\xff\xff\xff\xf0",
        b"\xff\xfa\x2c\x65\x00\x01\x00\x00\xff\xf0",
    );
    assert!(tokio::join!(link.try_baud(65_535), play).0.unwrap());
}

#[tokio::test(start_paused = true)]
async fn each_way_of_refusing_a_rate_leaves_the_old_one() {
    let at_57600 = b"\xff\xfa\x2c\x65\x00\x00\xe1\x00\xff\xf0";
    let at_0 = b"\xff\xfa\x2c\x65\0\0\0\0\xff\xf0";
    for (refusal, asks_again) in [(AT_9600, false), (at_0, false), (at_57600, true), (b"", true)] {
        let (mut link, mut server) = rfc2217(AT_9600).await;
        let play = async {
            exchange(&mut server, ASK_115200, refusal).await;
            if asks_again {
                exchange(&mut server, ASK_9600, AT_9600).await;
            }
        };
        assert!(!tokio::join!(link.try_baud(115_200), play).0.unwrap());
        assert_eq!(link.baud(), Some(9600));
    }
}

#[tokio::test(start_paused = true)]
async fn a_server_that_has_gone_has_not_refused() {
    let (mut link, server) = rfc2217(AT_9600).await;
    assert_eq!(link.try_baud(115_200).await.unwrap_err().kind(), ErrorKind::TimedOut);
    drop(server);
    assert_eq!(link.try_baud(57_600).await.unwrap_err().kind(), ErrorKind::UnexpectedEof);
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_trial_puts_the_rate_back() {
    let (mut link, mut server) = rfc2217(AT_9600).await;
    assert!(timeout(SECOND / 2, link.supports_baud(115_200)).await.is_err());
    link.write_all(b"?").await.unwrap();
    assert_eq!(heard(&mut server).await, [ASK_115200, ASK_9600, b"?"].concat());
}

#[tokio::test(start_paused = true)]
async fn a_server_may_keep_its_own_rate_or_tell_none() {
    assert_eq!(rfc2217(AT_115200).await.0.baud(), Some(115_200));
    assert_eq!(rfc2217(b"").await.0.baud(), None);
    let (near, mut server) = duplex(4096);
    server.write_all(b"\xff\xfe\x2c").await.unwrap();
    assert_eq!(Link::from_rfc2217(near, 9600, SECOND).await.unwrap().baud(), None);
}

#[tokio::test(start_paused = true)]
async fn a_server_that_will_not_serve_is_told_apart() {
    let open = async |said: &[u8], hangs_up| {
        let (near, mut server) = duplex(4 << 20);
        server.write_all(said).await.unwrap();
        if hangs_up {
            server.shutdown().await.unwrap();
        }
        Link::from_rfc2217(near, 9600, SECOND).await.unwrap_err()
    };
    assert_eq!(open(b"\xff\xfd\x2cPort already in use\r\n", true).await, OpenError::Busy);
    assert!(open(b"No such device\r\n", true).await.to_string().contains("\"No such device\""));
    assert!(open(b"a banner", false).await.to_string().contains("a raw port is tcp://"));
    assert!(open(&vec![0; 2 << 20], false).await.to_string().contains("floods"));
}

#[tokio::test]
async fn a_connection_is_opened_again_at_its_rate() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("RFC2217://{}/", listener.local_addr().unwrap());
    let mut port = Port::rfc2217_server(listener, 57_600);
    let mut link = Link::serial(&address, 9600, 60 * SECOND).await.unwrap();
    assert!(link.try_baud(57_600).await.unwrap());
    link.reopen().await.unwrap();
    link.write_all(b"\xff").await.unwrap();
    assert_eq!((port.receive().await.unwrap(), link.baud()), (vec![0xff], Some(57_600)));
}
