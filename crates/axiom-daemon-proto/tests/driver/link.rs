//! Silence, lost links and bad replies.

use std::time::Duration;

use axiom_daemon_proto::settings::{self, Value};
use axiom_daemon_proto::sim::Fault;
use axiom_daemon_proto::wire::Message;
use axiom_daemon_proto::{Client, Endpoint, Error};

use crate::support::{TIMEOUT, Wire, recorded, request, simulated};

const SHORT_TIMEOUT: Duration = Duration::from_millis(100);

/// A client of `script`, which gets the listening socket.
fn scripted(script: impl FnOnce(Wire) + Send + 'static) -> (Client, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let listener = Wire::listen(&folder.path().join("uds"));
    std::thread::spawn(move || script(listener));
    (Client::new(Endpoint::socket(folder.path().join("uds")), TIMEOUT), folder)
}

#[tokio::test]
async fn the_recorded_replies_are_read_as_gains() {
    let (mut client, _folder) = scripted(|listener| {
        let (wire, recorded) = (listener.accept(), recorded());
        for exchange in [&recorded[3], &recorded[6], &recorded[0]] {
            assert_eq!(wire.receive(), exchange.request_bytes);
            wire.send(&exchange.reply_bytes);
        }
    });
    assert_eq!(client.get(&settings::ANALOG_GAIN).await, Ok(Value::Integer(2)));
    assert_eq!(client.get(&settings::DIGITAL_GAIN).await, Ok(Value::Integer(6)));
    assert_eq!(client.handshake().await.unwrap()[0].possible_values[5], "2");
}

#[tokio::test]
async fn the_late_reply_to_a_dropped_call_answers_nothing() {
    let (asked, was_asked) = tokio::sync::oneshot::channel();
    let (mut client, _folder) = scripted(|listener| {
        let (first, recorded) = (listener.accept(), recorded());
        first.receive();
        asked.send(()).unwrap();
        if first.receive().is_empty() {
            let second = listener.accept();
            second.receive();
            second.send(&recorded[6].reply_bytes);
        } else {
            // The client has stayed, and gets the reply to its first request.
            first.send(&recorded[3].reply_bytes);
        }
    });
    tokio::select! {
        _ = was_asked => {}
        reply = client.register(115) => panic!("{reply:?}"),
    }
    assert_eq!(client.register(117).await, Ok(6));
}

#[tokio::test]
async fn a_stalled_request_does_not_block_the_next() {
    let (simulator, mut client) = simulated(&[Fault::Stall(1)]);
    while simulator.requests() == 0 {
        tokio::time::timeout(SHORT_TIMEOUT, client.register(1)).await.ok();
    }
    assert_eq!(client.register(87).await, Ok(780));
}

#[tokio::test]
async fn a_busy_daemon_times_out_and_gets_no_write_to_carry_out_later() {
    let (simulator, mut first) = simulated(&[Fault::Deployed]);
    first.register(1).await.unwrap();
    let mut second = Client::new(simulator.connect(), SHORT_TIMEOUT);
    let error = second.set(&settings::NUMBER_LINES_TOT, 5).await.unwrap_err();
    assert!(error.to_string().contains("another client"), "{error}");
    first.release();
    while simulator.requests() < 2 {
        tokio::time::sleep(SHORT_TIMEOUT).await;
    }
    assert_eq!(first.register(1).await, Ok(3072));
}

#[tokio::test]
async fn the_deployed_daemon_s_replies_are_taken_until_it_falls_silent() {
    let (simulator, mut client) = simulated(&[Fault::Deployed]);
    for _ in 0..1200 {
        assert_eq!(client.register(1).await, Ok(3072));
    }
    client.release();
    let mut second = Client::new(simulator.connect(), SHORT_TIMEOUT);
    while second.register(1).await.is_ok() || simulator.requests() < 1220 {
        assert!(simulator.requests() < 1300);
    }
    assert!(matches!(second.register(1).await, Err(Error::Timeout { .. })));
}

#[tokio::test]
async fn the_deployed_daemon_runs_out_of_file_descriptors() {
    let (simulator, mut client) = simulated(&[Fault::Deployed]);
    for _ in 0..1020 {
        assert_eq!(client.register(1).await, Ok(3072));
        client.release();
    }
    let mut last = Client::new(simulator.connect(), SHORT_TIMEOUT);
    assert!(matches!(last.register(1).await, Err(Error::Timeout { .. })));
}

#[tokio::test]
async fn a_lost_link_and_a_cut_reply_are_told_apart_and_survived() {
    let (simulator, mut client) = simulated(&[Fault::Disconnect(1), Fault::Corrupt(2)]);
    assert!(matches!(client.register(1).await, Err(Error::LinkLost(_))));
    assert!(matches!(client.register(1).await, Err(Error::Corrupt(_))));
    assert_eq!((client.register(1).await, simulator.requests()), (Ok(3072), 3));
}

#[tokio::test]
async fn a_reply_to_something_else_or_with_no_number_is_corrupt() {
    let mut wordy = Message::decode(&recorded()[3].reply_bytes).unwrap();
    wordy.value1 = "many".into();
    for packet in [recorded()[2].reply_bytes.clone(), wordy.encode(), vec![0; 64]] {
        let (mut client, _folder) = scripted(move |listener| {
            let wire = listener.accept();
            wire.receive();
            wire.send(&packet);
        });
        assert!(matches!(client.register(115).await, Err(Error::Corrupt(_))));
    }
}

#[tokio::test]
async fn the_limit_for_a_reply_is_256_kib() {
    let (mut client, _folder) = scripted(|listener| {
        let (wire, mut packet) = (listener.accept(), recorded().remove(3).reply_bytes);
        rustix::net::sockopt::set_socket_send_buffer_size(&wire.0, 1 << 20).unwrap();
        for size in [256 * 1024, 256 * 1024 + 1] {
            packet.resize(size, 0);
            wire.receive();
            wire.send(&packet);
        }
    });
    assert_eq!(client.register(115).await, Ok(1));
    assert!(matches!(client.register(115).await, Err(Error::Corrupt(_))));
}

#[test]
fn futures_are_send() {
    fn is_send(_: impl Future + Send) {}
    let (_, mut client) = simulated(&[]);
    is_send(client.set(&settings::EXPOSURE, 1));
    is_send(client.reset(|_, _| {}));
    is_send(client.check());
}

#[tokio::test]
async fn a_parameter_that_only_the_handshake_knows_travels_as_an_index() {
    let (mut client, _folder) = scripted(|listener| {
        let wire = listener.accept();
        let handshake = r#"[{"module":"fan","parameter":"mode","possibleValues":["off","auto"]}]"#;
        for (line, value1) in [
            ("general get available_parameters", handshake),
            ("general get get_available_methods", ""),
            ("fan set mode 1", "1"),
            ("fan get mode", "1"),
            ("fan set mode 0", "0"),
            ("fan get mode", "1"),
        ] {
            assert_eq!(wire.receive(), request(line).encode());
            let mut reply = Message::default().with_values(value1, "");
            reply.status = "success".into();
            wire.send(&reply.encode());
        }
    });
    let mode = client.find("Fan.Mode").await.unwrap();
    assert_eq!(client.set(&mode, "AUTO").await, Ok(Value::Text("auto".into())));
    assert!(matches!(client.set(&mode, "fast").await, Err(Error::Invalid(_))));
    assert!(matches!(client.set(&mode, "off").await, Err(Error::NotTaken { .. })));
}
