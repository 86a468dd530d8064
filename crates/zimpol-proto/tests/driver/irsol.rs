//! IRSOL's server, in the bytes that the real one was seen to send.

use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::join;
use tokio::time::sleep;
use zimpol_proto::imaging::{self, Cooler, Imager, Value};
use zimpol_proto::sim::{Config, Dialect, Pattern, Simulator};
use zimpol_proto::{Client, Error, Plan, Series, Server, params};

use crate::script::{Script, connect, drain};

const NO_HANDLER: &str = ": Error: No handler registered for this message.\n";

async fn connect_to_server() -> (Client, Script) {
    let (mut client, mut server) = connect();
    let script = async {
        server.answer("Name?\nisl?\n", &format!("Name{NO_HANDLER}isl=16\n")).await;
        server.answer("fr?\n", "fr=4.000000\n").await;
    };
    assert_eq!(join!(client.server(), script).0, Ok(Server::Irsol));
    (client, server)
}

/// Answers the inquiries that come before an acquisition.
async fn describe(server: &mut Script) {
    let known = ["it=100", "isl=16", "img_l=32", "img_t=8", "img_w=2", "img_h=1"];
    loop {
        let line = String::from_utf8(server.line().await).unwrap();
        let name = line.split(['?', '[']).next().unwrap();
        match known.iter().find(|it| it.starts_with(&format!("{name}="))) {
            Some(reply) => server.send(format!("{reply}\n")).await,
            None => server.send(format!("{name}{NO_HANDLER}")).await,
        }
        if name == "img_h" {
            return;
        }
    }
}

/// Starts a series of 50 ms frames.
async fn start<'a>(client: &'a mut Client, server: &mut Script, frames: u32) -> Series<'a> {
    let script = async {
        describe(server).await;
        server.answer("it=50\n", "it=50\n").await;
        server.answer(&format!("isl={frames}\n"), &format!("isl={frames}\n")).await;
        server.answer("fr=20.0\n", "fr=20.000000\n").await;
        server.expect("gis\n").await;
    };
    join!(client.acquire(Plan::series(frames).exposure(0.05)), script).0.unwrap()
}

async fn frame(server: &mut Script, number: u8, millis: u64) {
    sleep(Duration::from_millis(millis)).await;
    let id = number + 1;
    let time = "2026-01-01 12:00:00.000000";
    server.send(format!("img=\x01u16[1,2] imageId={id} timestamp={{{time}}}\x02")).await;
    server.send([0x0f, 0xff, 0, number, 3]).await;
    server.send(format!("isn={number}\n")).await;
}

#[tokio::test(start_paused = true)]
async fn a_camera_that_has_only_one_of_the_two_signs_is_a_camera() {
    let (mut client, mut camera) = connect();
    let script = async {
        camera.answer("Name?\nisl?\n", "Name: ERROR: unknown\r\nisl=10\r\n").await;
        camera.answer("fr?\n", "fr: ERROR: unknown\r\n").await;
        camera.answer("it?\n", "it=100\r\n").await;
    };
    assert_eq!(join!(client.get(params::IT), script).0, Ok(100.0));
}

#[tokio::test(start_paused = true)]
async fn its_milliseconds_are_seconds_to_the_caller() {
    let (mut client, mut server) = connect_to_server().await;
    assert_eq!(join!(client.get(params::IT), server.answer("it?\n", "it=100\n")).0, Ok(0.1));
    let cases = [
        (1.5, "it=1500\n", "it=1500\n", 1.5),
        (0.0016, "it=2\n", "it=2\n", 0.002),
        (0.0, "it=1\n", "it=1\n", 0.001),
        // It answers a value that its camera rejects with the old one.
        (900.0, "it=900000\n", "it=1\n", 0.001),
    ];
    for (seconds, request, reply, taken) in cases {
        let set = join!(client.set(params::IT, seconds), server.answer(request, reply)).0;
        assert_eq!(set, Ok(taken));
        assert_eq!(client.take_warnings().len(), usize::from(taken != seconds), "{seconds}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_inquiry_may_wait_for_another_clients_exposure() {
    let (mut client, mut server) = connect_to_server().await;
    let script = async {
        sleep(Duration::from_secs(30)).await;
        server.answer("it?\n", "it=30000\n").await;
    };
    assert_eq!(join!(client.get(params::IT), script).0, Ok(30.0));
}

#[tokio::test(start_paused = true)]
async fn its_frames_get_their_exposure_and_origin_from_the_settings() {
    let (mut client, mut server) = connect_to_server().await;
    let mut series = start(&mut client, &mut server, 3).await;
    let script = async {
        frame(&mut server, 0, 50).await;
        frame(&mut server, 1, 50).await;
        // Another client's change is sent to all.
        server.send("it=400\n").await;
        frame(&mut server, 2, 400).await;
        server.send("gis;\n").await;
    };
    let ((frames, error), ()) = join!(drain(&mut series), script);
    assert_eq!(error, None);
    assert_eq!(frames.iter().map(|it| it.exposure).collect::<Vec<_>>(), [0.05, 0.05, 0.4]);

    let frame = imaging::Frame::from(&frames[1]);
    assert_eq!(frame.image.as_ref().unwrap().pixels().collect::<Vec<_>>(), [4095, 1]);
    assert_eq!((frame.full_scale, frame.is_paired), (4095, false));
    let cards = ["XORGSUBF", "YORGSUBF", "TOOSOON"].map(|key| frame.header.get(key).cloned());
    assert_eq!(cards, [Some(Value::Integer(32)), Some(Value::Integer(8)), None]);
}

#[tokio::test(start_paused = true)]
async fn the_frame_just_after_a_change_is_in_doubt() {
    // The new exposure, how soon after its report the next image comes, and what that is taken for.
    let cases = [(400, 2, 0.05, true), (5, 18, 0.005, true), (5, 200, 0.005, false)];
    for (millis, delay, exposure, is_in_doubt) in cases {
        let (mut client, mut server) = connect_to_server().await;
        let mut series = start(&mut client, &mut server, 3).await;
        let script = async {
            frame(&mut server, 0, 50).await;
            server.send(format!("it={millis}\n")).await;
            frame(&mut server, 1, delay).await;
            frame(&mut server, 2, millis).await;
            server.send("gis;\n").await;
        };
        let frames = join!(drain(&mut series), script).0.0;
        let doubts: Vec<_> = frames.iter().map(|it| it.is_in_doubt).collect();
        assert_eq!((frames[1].exposure, doubts), (exposure, vec![false, is_in_doubt, false]));
        assert_eq!(imaging::Frame::from(&frames[1]).header.get("INDOUBT").is_some(), is_in_doubt);
    }
}

#[tokio::test(start_paused = true)]
async fn an_abort_ends_with_one_more_image_and_no_report() {
    let (mut client, mut server) = connect_to_server().await;
    let mut series = start(&mut client, &mut server, 100).await;
    series.abort();
    let script = async {
        server.answer("abort\n", "abort;\n").await;
        frame(&mut server, 0, 50).await;
    };
    let ((frames, error), ()) = join!(drain(&mut series), script);
    assert_eq!((frames.len(), error), (1, None));
    drop(series);
    server.expect_silence().await;
}

#[tokio::test(start_paused = true)]
async fn what_it_lacks_is_not_offered() {
    let (mut client, mut server) = connect_to_server().await;
    let can = join!(client.capabilities(), describe(&mut server)).0.unwrap();
    assert_eq!((can.has_cooler, can.shortest_exposure), (false, 0.001));
    assert!(client.set_cooler(-15.0).await.unwrap_err().to_string().contains("has no cooling"));
    assert!(matches!(client.reboot().await, Err(Error::Invalid(_))));
    server.expect_silence().await;
    assert_eq!(join!(client.abort(), server.expect("abort\n")).0, Ok(()));
}

#[tokio::test(start_paused = true)]
async fn the_simulator_answers_as_the_real_one_does() {
    let mut config = Config::default();
    config.dialect = Dialect::Irsol;
    config.pattern = Pattern::Count;
    let mut host = Script::new(Simulator::new(config).connect());
    let exchanges = [
        ("it=1.5\n", "it=1\n"),
        ("it=-5\n", "it=1\n"),
        ("fr?\n", "fr=4.000000\n"),
        ("Name?\n", &format!("Name{NO_HANDLER}")),
        ("img_h=1\n", "img_h=1\n"),
        ("img_w=2\n", "img_w=2\n"),
    ];
    for (request, reply) in exchanges {
        host.send(request).await;
        host.expect(reply).await;
    }
    host.send("fr=10\nisl=2.0\nit = 5\nit? isl?\nabort\n").await;
    host.expect_silence().await;

    host.send("gi\n").await;
    let mut head = [0; 35];
    host.stream.read_exact(&mut head).await.unwrap();
    assert_eq!(&head, b"img=\x01u16[1,2] imageId=1 timestamp={");
    assert!(host.line().await.ends_with(b"\x02\x00\x00\x00\x01\x03isn=0\n"));
    host.expect("gi;\n").await;

    host.send("gis\nabort\n").await;
    host.expect("abort;\n").await;
    assert!(host.line().await.starts_with(b"img="));
    host.expect_silence().await;
    host.send("gi\n").await;
    assert!(host.line().await.starts_with(b"gi: Error: "));
}
