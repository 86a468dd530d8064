//! Requests and replies.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use tokio::join;
use tokio::time::{sleep, timeout};
use zimpol_proto::wire::{Command, Message, Reference, Value};
use zimpol_proto::{Client, Error, Event, Plan, Series, params};

use crate::script::connect_to_camera;

#[tokio::test(start_paused = true)]
async fn a_reply_is_found_amid_telemetry_which_becomes_events() {
    let (mut client, mut camera) = connect_to_camera().await;
    let mut events = client.events();
    let script = camera.answer("it=1.5001\n", "isn=7\r\nit_x=9\r\n?!\r\nit=1.5\r\n");
    assert_eq!(join!(client.set(params::IT, 1.5001), script).0, Ok(1.5));
    let unasked = Command::Assign("isn".parse().unwrap(), Value::Integer(7));
    assert_eq!(events.next().await, Some(Event::Message(unasked.into())));
    events.next().await;
    assert_eq!(events.next().await, Some(Event::Message(Message::Text("?!".into()))));
}

#[tokio::test(start_paused = true)]
async fn inquiries_are_pipelined_and_may_be_answered_in_any_order() {
    let (mut client, mut camera) = connect_to_camera().await;
    let names =
        ["NAME", "seq_phase[1]", "seq_phase[2]", "fan"].map(|it| it.parse::<Reference>().unwrap());
    let script = camera.answer(
        "Name?\nseq_phase[1]?\nseq_phase[2]?\nfan?\n",
        "fan=0x10\nseq_phase[2]=5\nseq_phase: Error: busy\nName=\"cam1\"\n",
    );
    let answers = join!(client.inquire_all(&names), script).0.unwrap();
    assert_eq!(answers[0], Ok(Value::Text("cam1".into())));
    assert_eq!(answers[1].clone().unwrap_err().to_string(), "the camera refused seq_phase: busy");
    assert_eq!(answers[2..], [Ok(Value::Integer(5)), Ok(Value::Integer(16))]);
}

#[tokio::test(start_paused = true)]
async fn idle_telemetry_neither_piles_up_nor_answers_a_later_inquiry() {
    let (mut client, mut camera) = connect_to_camera().await;
    let mut events = client.events();
    camera.send("tc=25.13\r\n".repeat(20_000)).await;
    sleep(Duration::from_secs(1)).await;
    assert_eq!(join!(client.get(params::TC), camera.answer("tc?\n", "tc=-15.00\r\n")).0, Ok(-15.0));
    assert_eq!(events.next().await, Some(Event::Missed(20_000 - 64)));
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_answers_no_later_request() {
    for patience in [Duration::from_millis(1), Duration::from_secs(60)] {
        let (mut client, mut camera) = connect_to_camera().await;
        let first = timeout(patience, client.set(params::IT, 1.0)).await;
        assert!(matches!(first, Err(_) | Ok(Err(Error::Timeout { .. }))));
        let script = async {
            camera.expect("it=1.0\n").await;
            camera.expect_silence().await;
            camera.send("it=1.00\r\n").await;
            camera.answer("it=2.0\n", "it=2.00\r\n").await;
        };
        assert_eq!(join!(client.set(params::IT, 2.0), script).0, Ok(2.0));
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_timed_out_unsent_is_never_sent() {
    let (mut client, mut camera) = connect_to_camera().await;
    client.get(params::IT).await.unwrap_err();
    client.set(params::IT, 9.0).await.unwrap_err();
    camera.answer("it?\n", "it=1.00\r\n").await;
    camera.expect_silence().await;
}

#[tokio::test(start_paused = true)]
async fn each_failure_has_its_class() {
    let cases = [
        ("it: ERROR: no\r\n", FailureClass::Refused),
        ("ERROR: what?\r\n", FailureClass::Refused),
        ("it={soon}\r\n", FailureClass::Corrupt),
        ("x=\x01u16[99999,99999]", FailureClass::Corrupt),
        ("tc=1.00\r\n", FailureClass::Link),
        ("it=1.\x04", FailureClass::Link),
    ];
    for (reply, class) in cases {
        let (mut client, mut camera) = connect_to_camera().await;
        let error = join!(client.get(params::IT), camera.answer("it?\n", reply)).0.unwrap_err();
        assert_eq!(error.class(), class, "{reply:?}: {error}");
    }
    let (mut client, mut camera) = connect_to_camera().await;
    assert_eq!(client.set(params::IT, -0.1).await.unwrap_err().class(), FailureClass::Invalid);
    camera.expect_silence().await;
}

#[tokio::test(start_paused = true)]
async fn a_bare_done_is_followed_by_an_inquiry() {
    let (mut client, mut camera) = connect_to_camera().await;
    let script = async {
        camera.answer("isl=4\n", "isl:Done\n").await;
        camera.answer("isl?\n", "isl=4\n").await;
    };
    assert_eq!(join!(client.set(params::ISL, 4), script).0, Ok(4));
}

#[tokio::test(start_paused = true)]
async fn raw_passes_the_reply_on_as_sent() {
    let (mut client, mut camera) = connect_to_camera().await;
    let mut lines = Vec::new();
    let raw = client.raw("it=1e-5 zap", |line| lines.push(line.to_owned()));
    let script = camera.answer("it=1e-5 zap\n", "tc=1.00\r\nit=0.00\r\nzap: busy\r\nzap;\r\n");
    assert_eq!(join!(raw, script).0, Ok(()));
    assert_eq!(lines, ["it=0.00", "zap: busy", "zap;"]);
    assert!(matches!(client.raw("it?\nhalt", |_| {}).await, Err(Error::Invalid(_))));
}

#[tokio::test(start_paused = true)]
async fn halt_falls_back_to_shutdown_which_may_just_hang_up() {
    let (mut client, mut camera) = connect_to_camera().await;
    let script = async move {
        camera.answer("it?\n", "it=1.00\r\n").await;
        camera.answer("halt\n", "halt: ERROR: unknown\r\n").await;
        camera.answer("it?\n", "it=1.00\r\n").await;
        camera.expect("shutdown\n").await;
    };
    assert_eq!(join!(client.halt(), script).0, Ok(()));
    assert!(matches!(client.reboot().await, Err(Error::LinkLost(_))));
}

#[tokio::test(start_paused = true)]
async fn abort_takes_any_of_its_three_answers() {
    let (mut client, mut camera) = connect_to_camera().await;
    for reply in ["abort;\r\n", "gis;\r\n", "gis: ERROR: aborted\r\n"] {
        assert_eq!(join!(client.abort(), camera.answer("abort\n", reply)).0, Ok(()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_client_and_its_series_can_move_between_threads() {
    fn assert_movable<T: Send + Sync + Unpin>() {}
    assert_movable::<Client>();
    assert_movable::<Series<'_>>();

    let (mut client, mut camera) = connect_to_camera().await;
    let task = tokio::spawn(async move {
        let mut series = client.acquire(Plan::series(2)).await?;
        series.set_length(4).await?;
        series.next().await.transpose()
    });
    camera.start(2).await;
    camera.answer("isl=4\n", "isl=4\r\n").await;
    camera.frame(0, 0).await;
    assert_eq!(task.await.unwrap().unwrap().unwrap().number, 1);
}
