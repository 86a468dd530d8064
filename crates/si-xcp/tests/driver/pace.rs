//! What a frame costs beyond its exposure and readout, in virtual time.

use std::fs;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use si_xcp::imaging::{self, Request};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{Client, Link};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::Instant;

use crate::script::TIMEOUT;

/// A client, and when it sent a request that began so. A camera may keep its read time to itself.
async fn camera(
    counted: &'static [u8],
    fault: &str,
    readout: f64,
    tells: bool,
) -> (Client, Arc<Mutex<Vec<Instant>>>) {
    let mut config = Config::default();
    config.faults = fault.parse().into_iter().collect();
    config.readout = Duration::from_secs_f64(readout);
    if !tells {
        for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/sim/files")).unwrap() {
            let file = file.unwrap();
            let text = fs::read_to_string(file.path()).unwrap().replace("Read Time", "Hour");
            config.files.push((file.file_name().into_string().unwrap(), text.into()));
        }
    }
    let polls = Arc::<Mutex<Vec<_>>>::default();
    let shared = polls.clone();
    let mut client = Simulator::new(config).http_client_through(TIMEOUT, move |mut camera| {
        let ((near, mut host), polls) = (tokio::io::duplex(4096), shared.clone());
        tokio::spawn(async move {
            let mut start = [0; 12];
            host.read_exact(&mut start).await?;
            polls.lock().unwrap().extend(start.starts_with(counted).then(Instant::now));
            camera.write_all(&start).await?;
            tokio::io::copy_bidirectional(&mut host, &mut camera).await
        });
        Link::from_stream(near)
    });
    client.raw("SETUP_1=1&CONTROL_4=16&CONTROL_7=12").await.unwrap();
    assert_eq!(client.read_time().await.unwrap().is_some(), tells);
    (client, polls)
}

#[tokio::test(start_paused = true)]
async fn frames_that_are_each_a_series_follow_each_other_closely_at_five_polls_a_second() {
    let cases = [
        ("", 0.0, 0.06, true),
        ("", 0.1, 0.06, true),
        ("", 0.25, 0.06, true),
        ("", 1.0, 0.06, true),
        ("", 1.0, 1.3, true),
        ("", 1.0, 0.23, false),
        ("", 0.5, 0.83, false),
        ("restarting-counter", 1.0, 0.23, true),
    ];
    for (fault, seconds, readout, tells) in cases {
        let (mut client, polls) = camera(b"GET /acq.xml", fault, readout, tells).await;
        let mut lost = Vec::new();
        for number in 1..=7 {
            let began = Instant::now();
            let frame = imaging::expose(&mut client, &Request::new(seconds)).await.unwrap();
            assert_eq!(frame.image.unwrap().pixels().next(), Some(number));
            lost.push(began.elapsed().as_secs_f64() - seconds - readout);
        }
        let case = format!("{fault} {seconds} {readout} {tells}: {lost:.3?}");
        println!("{case}");
        assert!(lost[4..].iter().all(|&it| it < 0.15), "{case}");
        let polls = polls.lock().unwrap();
        assert!(polls.windows(2).all(|it| (it[1] - it[0]).as_millis() >= 200), "{case}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_subframe_costs_no_further_look_at_the_status() {
    let (mut client, looks) = camera(b"GET /status", "", 0.06, true).await;
    let mut counts = Vec::new();
    for subframe in [None, None, "0,0,4,4".parse().ok()] {
        let mut request = Request::new(0.1);
        request.subframe = subframe;
        imaging::expose(&mut client, &request).await.unwrap();
        counts.push(looks.lock().unwrap().drain(..).count());
    }
    assert!(counts[1] > 0 && counts[2] == counts[1], "{counts:?}");
}
