//! The simulator against the document's bytes, and the client against the simulator.

use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::time::Instant;
use zimpol_proto::sim::{Config, Dialect, Fault, Pattern, Simulator};
use zimpol_proto::{Client, Error, Event, Frame, Plan, params};

use crate::script::{Script, TIMEOUT};

fn simulator(change: impl FnOnce(&mut Config)) -> Simulator {
    let mut config = Config::default();
    change(&mut config);
    Simulator::new(config)
}

async fn take(client: &mut Client, plan: Plan) -> Vec<Frame> {
    let mut series = client.acquire(plan).await.unwrap();
    let mut frames = Vec::new();
    while let Some(frame) = series.next().await {
        frames.push(frame.unwrap());
    }
    frames
}

#[tokio::test(start_paused = true)]
async fn it_answers_as_the_document_shows() {
    let mut host = Script::new(simulator(|it| it.pattern = Pattern::Count).connect());
    let exchanges = [
        ("it=1.5001\n", "it=1.50\r\n"),
        ("it=-0.1\r", "it: ERROR: set error in \"it=-0.1\"\r\n"),
        ("it=1e-5\r\n", "it: ERROR: set error in \"it=1e-5\"\r\n"),
        ("tc=3.0\n", "tc: ERROR: set error in \"tc=3.0\"\r\n"),
        ("seq_state?\n", "seq_state: ERROR: get error in \"seq_state?\"\r\n"),
        ("Name=\"cam1\" seq_phase[1]?\n", "Name={cam1}\r\nseq_phase[1]=560\r\n"),
        ("img_h=1 img_w=2\n", "img_h=1\r\nimg_w=2\r\n"),
        ("gi\n", "gi: busy ifn=0\r\nifn=0\r\n"),
    ];
    let began = Instant::now();
    for (request, reply) in exchanges {
        host.send(request).await;
        host.expect(reply).await;
    }
    assert_eq!(began.elapsed(), Duration::from_millis(1500));
    let image = host.line().await;
    assert!(image.starts_with(b"img=\x01u16[1,2] it=1.50 date={20"));
    assert!(image.ends_with(b"seq_state=0 img_l=0 img_t=0 simulate=1\x02\0\0\0\x01\x03\r\n"));
    host.expect("gi: read image; result = 0000; ifn = 0\r\ngi;\r\n").await;
    host.send("\x04").await;
    assert_eq!(host.stream.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test(start_paused = true)]
async fn telemetry_comes_each_second_once_switched_on() {
    let mut host = Script::new(simulator(|it| it.ramp = 0.5).connect());
    host.expect_silence().await;
    host.send("tc_mode=1\n").await;
    host.expect("tc_mode=1\r\ntc=22.00\r\ntw=19.50\r\npp=0.00\r\n").await;
    let began = Instant::now();
    host.send("tr=-15\ntc_mode=2\n").await;
    host.expect("tr=-15.00\r\ntc_mode=2\r\n").await;
    host.expect("tc=21.50\r\ntw=19.55\r\npp=0.01\r\ntr_limited=21.50\r\n").await;
    assert_eq!(began.elapsed(), Duration::from_secs(1));
}

#[tokio::test(start_paused = true)]
async fn every_readable_parameter_answers_in_both_dialects() {
    for dialect in [Dialect::Current, Dialect::Future] {
        let mut client = Client::new(simulator(|it| it.dialect = dialect).connect(), TIMEOUT);
        let readable = params::ALL.iter().filter(|spec| spec.access != params::Access::SendOnly);
        let names: Vec<_> = readable.flat_map(|spec| spec.references()).collect();
        for (name, answer) in names.iter().zip(client.inquire_all(&names).await.unwrap()) {
            assert!(answer.is_ok(), "{name}: {answer:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_phase_carries_over_and_shows_in_the_sunspot() {
    let camera = simulator(|it| (it.dialect, it.faults) = (Dialect::Future, vec![Fault::Split]));
    let mut client = Client::new(camera.connect(), TIMEOUT);
    for (param, value) in
        [(params::IMG_H, 8), (params::IMG_W, 8), (params::IMG_T, 248), (params::IMG_L, 516)]
    {
        client.set(param, value).await.unwrap();
    }
    let mut frames = take(&mut client, Plan::single()).await;
    frames.extend(take(&mut client, Plan::series(2)).await);
    assert_eq!(frames.iter().map(|it| it.state.unwrap()).collect::<Vec<_>>(), [0, 1, 0]);
    // The first two of each four rows, less the other two.
    let circular = |index: usize| {
        let pixels: Vec<f64> = frames[index].image().unwrap().pixels().map(f64::from).collect();
        let signs = [1.0, -1.0].into_iter().cycle();
        let difference: f64 =
            pixels.chunks(16).zip(signs).map(|(rows, sign)| sign * rows.iter().sum::<f64>()).sum();
        difference / (pixels.iter().sum::<f64>() - 64.0 * 900.0)
    };
    for (index, expected) in [0.08, -0.12, 0.08].into_iter().enumerate() {
        assert!((circular(index) - expected).abs() < 0.01, "{index}: {}", circular(index));
    }
    assert_ne!(frames[0].image(), frames[2].image(), "each frame has its own noise");
}

#[tokio::test(start_paused = true)]
async fn cooling_arrives_or_trips_on_the_warm_side() {
    let mut client = Client::new(simulator(|_| {}).connect(), TIMEOUT);
    let limit = Duration::from_secs(60);
    client.cool(-15.0).await.unwrap();
    assert!(client.wait_until_cold(limit, |_| {}).await.unwrap().sensor <= -14.5);

    client.set(params::TWHL, 24.0).await.unwrap();
    let mut events = client.events();
    client.cool(-30.0).await.unwrap();
    assert_eq!(client.wait_until_cold(limit, |_| {}).await, Err(Error::CoolingTripped));
    while events.next().await.unwrap() != Event::CoolingTripped {}
}

#[tokio::test(start_paused = true)]
async fn a_second_connection_is_refused_a_series_but_may_abort() {
    let camera = simulator(|_| {});
    let mut first = Client::new(camera.connect(), TIMEOUT);
    let mut second = Client::new(camera.connect(), TIMEOUT);
    let mut series = first.acquire(Plan::series(2).exposure(100.0)).await.unwrap();
    let mut refused = second.acquire(Plan::single()).await.unwrap();
    assert!(matches!(refused.next().await, Some(Err(Error::Refused { .. }))));
    drop(refused);
    second.abort().await.unwrap();
    assert!(matches!(series.next().await, Some(Err(Error::WrongLength { actual: 0, .. }))));
}
