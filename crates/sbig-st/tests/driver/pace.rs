//! What a download costs beyond its bytes, in virtual time.

use std::time::Duration;

use camcore::deadline::wire_time;
use camcore::sim::Port;
use sbig_st::sim::Pattern;
use sbig_st::{Client, Plan, wire};
use tokio::time::Instant;

use crate::support::{TIMEOUT, simulator};

/// The simulator's time for a whole frame.
const READOUT: Duration = Duration::from_millis(4 * 242);
/// A `get_line` request, and its reply without the pixels.
const AROUND_A_LINE: usize = 14 + 8;

#[tokio::test(start_paused = true)]
async fn a_full_frame_takes_at_most_a_tenth_more_than_its_compressed_bytes() {
    for seconds in [0.01, 1.0, 1.2, 10.0] {
        let simulator = simulator("", |it| it.pattern = Pattern::Stars);
        let (mut port, link) = Port::in_memory(9600);
        port.set_paced(true);
        tokio::spawn(async move { simulator.serve(port).await });
        let mut client = Client::new(link, TIMEOUT).await.unwrap();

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
