//! Each call of `Imager` is short, and the camera is free between two of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

use si_xcp::imaging::{self, Cooler, Imager, Phase, Request, Series, Step};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{Classified, Client, FailureClass, Link, Options, Plan, names};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout};

use crate::script::TIMEOUT;

const SHORT: Duration = Duration::from_millis(500);

/// A server that takes one connection at a time, and sends 40 kB a second.
#[derive(Default)]
struct SlowServer {
    connection: Mutex<()>,
    downloads: AtomicU32,
    is_silent: AtomicBool,
}

impl SlowServer {
    async fn serve(
        self: Arc<Self>,
        mut host: tokio::io::DuplexStream,
        mut camera: Link,
    ) -> std::io::Result<()> {
        let _only_one = self.connection.lock().await;
        let mut piece = [0; 4096];
        let length = host.read(&mut piece).await?;
        let is_download = piece.starts_with(b"GET /image.fit");
        self.downloads.fetch_add(is_download.into(), Ordering::SeqCst);
        camera.write_all(&piece[..length]).await?;
        while let length @ 1.. = camera.read(&mut piece).await? {
            if is_download {
                sleep(Duration::from_millis(100)).await;
            }
            if self.is_silent.load(Ordering::SeqCst) {
                return host.read(&mut piece).await.map(drop);
            }
            host.write_all(&piece[..length]).await?;
        }
        Ok(())
    }
}

/// A cold camera whose frames take 10 s to download, and count up from their number.
async fn slow_camera() -> (Client, Arc<SlowServer>) {
    let server = Arc::new(SlowServer::default());
    let shared = server.clone();
    let mut client =
        Simulator::new(Config::default()).http_client_through(TIMEOUT, move |camera| {
            let (near, far) = tokio::io::duplex(4096);
            tokio::spawn(shared.clone().serve(far, camera));
            Link::from_stream(near)
        });
    client.raw("SETUP_1=1").await.unwrap();
    client.set_cooler(-10.0).await.unwrap();
    sleep(Duration::from_secs(5)).await;
    (client, server)
}

/// Returns the phases up to the first that `is_awaited` accepts. Each poll must be short.
async fn poll_until(client: &mut Client, is_awaited: fn(Phase) -> bool) -> Vec<Phase> {
    let mut phases = Vec::new();
    while !phases.last().is_some_and(|&phase| is_awaited(phase)) {
        let status = timeout(SHORT, client.poll_exposure()).await.unwrap().unwrap();
        phases.push(status.phase);
        assert!(phases.len() < 1000, "it stays at {:?}", status.phase);
        sleep(status.pause).await;
    }
    phases
}

async fn begin_download(client: &mut Client, seconds: f64) {
    client.begin_series(&Request::new(seconds), &Options::default()).await.unwrap();
    client.begin_exposure().await.unwrap();
    poll_until(client, |phase| matches!(phase, Phase::Downloading(Some(_)))).await;
}

async fn assert_first_frame(client: &mut Client) {
    let image = client.take_frame().await.unwrap().image.unwrap();
    assert!(image.pixels().eq((1..=512 * 384).map(|count: u32| count as u16)));
}

#[tokio::test(start_paused = true)]
async fn a_download_reports_its_share_and_survives_dropped_polls_and_cooler_readings() {
    let (mut client, server) = slow_camera().await;
    begin_download(&mut client, 1.0).await;
    let mut shares = Vec::new();
    while let Phase::Downloading(share) = client.poll_exposure().await.unwrap().phase {
        shares.push(share.unwrap());
        let state = timeout(SHORT, client.read_cooler()).await.unwrap().unwrap();
        assert!(state.is_at_set_point(), "{state:?}");
        timeout(Duration::from_millis(120), client.poll_exposure()).await.ok();
    }
    assert!(shares.len() > 20 && shares.is_sorted() && shares.last() > Some(&0.9), "{shares:?}");
    assert_first_frame(&mut client).await;
    assert_eq!(server.downloads.load(Ordering::SeqCst), 1);
}

#[tokio::test(start_paused = true)]
async fn a_request_during_a_download_waits_for_it_and_costs_no_frame() {
    let (mut client, server) = slow_camera().await;
    // After so long an exposure, the last reading is too old to be given again.
    begin_download(&mut client, 600.0).await;
    assert!(client.read_cooler().await.unwrap().is_at_set_point());
    assert_eq!(client.poll_exposure().await.unwrap().phase, Phase::Ready);
    assert_first_frame(&mut client).await;
    assert_eq!(server.downloads.load(Ordering::SeqCst), 1);
}

#[tokio::test(start_paused = true)]
async fn a_download_that_is_given_up_holds_up_no_request() {
    let (mut client, _server) = slow_camera().await;
    begin_download(&mut client, 1.0).await;
    timeout(SHORT, client.end_series()).await.unwrap().unwrap();
    assert!(client.frame_in_camera().is_some());
    timeout(SHORT, client.status()).await.unwrap().unwrap();

    let setup = client.prepare(Plan::light(1.0)).await.unwrap();
    let mut exposure = client.start(&setup).await.unwrap();
    client.wait(&mut exposure, |_| {}).await.unwrap();
    timeout(SHORT, client.frame(&setup, exposure)).await.unwrap_err();
    timeout(SHORT, client.status()).await.unwrap().unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_link_that_is_lost_in_a_download_is_retried_for_the_grace_and_no_longer() {
    for (outage, is_survived) in [(30, true), (3000, false)] {
        let (mut client, server) = slow_camera().await;
        tokio::spawn(async move {
            sleep(Duration::from_secs(4)).await;
            server.is_silent.store(true, Ordering::SeqCst);
            sleep(Duration::from_secs(outage)).await;
            server.is_silent.store(false, Ordering::SeqCst);
        });
        let began = Instant::now();
        let taken = imaging::expose(&mut client, &Request::new(1.0)).await;
        let expected = if is_survived { Ok(()) } else { Err(FailureClass::Link) };
        assert_eq!(taken.map(drop).map_err(|error| error.class()), expected);
        assert!(began.elapsed() < Duration::from_secs(120) && client.frame_in_camera().is_some());
    }
}

#[tokio::test(start_paused = true)]
async fn no_call_waits_for_a_serial_readout_of_unknown_length() {
    for subframe in [None, "0,0,512,8".parse().ok()] {
        let mut config = Config::default();
        config.readout = Duration::ZERO;
        let mut client = Client::new(Simulator::new(config).connect(), TIMEOUT);
        let mut request = Request::new(1.0);
        request.count = 2;
        request.subframe = subframe;
        let mut series = Series::begin(&mut client, &request, &Options::default()).await.unwrap();
        let mut starts = Vec::new();
        loop {
            tokio::time::sleep_until(series.next_step_at()).await;
            match timeout(SHORT, series.step(&mut client)).await.unwrap().unwrap() {
                Step::Frame(frame) => starts.push(frame.started.unwrap()),
                Step::Done => break,
                _ => {}
            }
        }
        assert!(starts[1].duration_since(starts[0]).unwrap() > TIMEOUT);
        timeout(SHORT, client.end_series()).await.unwrap().unwrap();
        assert_eq!(client.read(names::PARALLEL_LENGTH).await, Ok(Some(384)));
    }
}
