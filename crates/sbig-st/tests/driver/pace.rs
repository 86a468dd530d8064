//! What a frame costs beyond its bytes, in virtual time.

use std::time::Duration;

use camcore::deadline::wire_time;
use sbig_st::commands::{Command, GetActivityStatus, GetLine, GetUncompressedLine};
use sbig_st::imaging::{self, Request};
use sbig_st::sim::Pattern;
use sbig_st::{Plan, wire};
use tokio::time::Instant;

use crate::support::{cycles, paced};

/// The simulator's time for a whole frame.
const READOUT: Duration = Duration::from_millis(4 * 242);
/// A `get_line` request, and its reply without the pixels.
const AROUND_A_LINE: usize = 14 + 8;

#[tokio::test(start_paused = true)]
async fn a_full_frame_takes_at_most_a_tenth_more_than_its_compressed_bytes() {
    for seconds in [0.01, 1.0, 1.2, 10.0] {
        let (_, mut client) = paced("", |it| it.pattern = Pattern::Stars).await;

        let mut exposure = client.start_exposure(&Plan::timed(seconds)).await.unwrap();
        // The simulator's flush lasts about as long as the poll that has just ended.
        let read_out = Instant::now() + Duration::from_secs_f64(seconds) + READOUT;
        client.wait_for_readout(&mut exposure, |_| {}).await.unwrap();
        let frame = client.collect(exposure, |_| {}).await.unwrap();
        client.close().await.unwrap();

        let pixels: Vec<u16> = frame.image.pixels().collect();
        let lines = pixels.chunks(375).map(|line| wire::compress(line).bytes.len() + AROUND_A_LINE);
        let ratio = read_out.elapsed().div_duration_f64(wire_time(lines.sum(), 115_200));
        println!("{seconds} s: {ratio:.3}");
        assert!((1.0..=1.10).contains(&ratio), "{seconds} s: {ratio}");
    }
}

#[tokio::test(start_paused = true)]
async fn guide_frames_that_are_each_a_series_follow_each_other_closely() {
    let (simulator, mut client) = paced("", |it| it.pattern = Pattern::Stars).await;
    let mut frames = Vec::new();
    for step in 0..12 {
        let mut request = Request::new(1.0);
        request.subframe = Some(format!("{},100,32,32", 100 + step).parse().unwrap());
        frames.push(imaging::expose(&mut client, &request).await.unwrap());
    }
    assert_eq!(simulator.count(GetLine::SPEC), 12 * 32);
    // Each frame has two samples. The first buffer is blank, and gets two more.
    assert_eq!(simulator.count(GetUncompressedLine::SPEC), 12 * 2 + 2);
    // The flush, the exposure, the rows, and lines of about a byte a pixel.
    let least = 0.02 + 1.0 + 0.128 + wire_time(32 * (33 + AROUND_A_LINE), 115_200).as_secs_f64();
    let lost: Vec<f64> = cycles(&frames).iter().map(|cycle| cycle - least).collect();
    assert!(lost[3..].iter().all(|it| (0.0..0.15).contains(it)), "{lost:.3?}");
    assert!(simulator.count(GetActivityStatus::SPEC) <= 12 * 3 + 8);
}
