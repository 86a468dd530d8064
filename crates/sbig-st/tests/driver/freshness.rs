//! Telling a new frame from the old buffer, on cameras that show more or less of their work.

use std::sync::{Arc, Mutex};

use sbig_st::commands::Buffer;
use sbig_st::imaging::Request;
use sbig_st::{Client, Error, Options, Plan, Region};
use tokio::time::Instant;

use crate::script::older_st6;
use crate::support::{plan, series};

const PIXEL: Region = Region::new(0, 0, 1, 1);
const TAKE_IMAGE: u8 = 0x01;
const END_EXPOSURE: u8 = 0x02;

/// Each request, with the seconds since the last `take_image`, or else since connecting.
type Log = Arc<Mutex<Vec<(String, f64)>>>;

/// A camera whose status words follow from those seconds. Its peak is 7 until `take_image`, and its
/// pixel is always 1000.
async fn camera(status: impl Fn(u8, f64) -> u16 + Send + 'static, peak: u16) -> (Log, Client) {
    camera_that_ignores(0, status, peak).await
}

/// The same, and it acknowledges and ignores its `take_image` of that number, from 1.
async fn camera_that_ignores(
    ignored: usize,
    status: impl Fn(u8, f64) -> u16 + Send + 'static,
    peak: u16,
) -> (Log, Client) {
    let (script, client) = older_st6().await;
    let log = Log::default();
    let (shared, mut since, mut has_exposed) = (log.clone(), Instant::now(), false);
    tokio::spawn(script.serve(move |request| {
        let seconds = since.elapsed().as_secs_f64();
        shared.lock().unwrap().push((request.into(), seconds));
        match &request[..2] {
            "01" if times(&shared, "01").len() == ignored => "ACK".into(),
            "01" => {
                since = Instant::now();
                has_exposed = true;
                "ACK".into()
            }
            "03" => {
                let peak = if has_exposed { peak } else { 7 };
                format!("{:04X} 0000 0000", peak.swap_bytes())
            }
            "05" => {
                let id = u8::from_str_radix(&request[3..5], 16).unwrap();
                let word = if has_exposed || id != TAKE_IMAGE { status(id, seconds) } else { 0 };
                format!("{id:02X}00 {:04X}", word.swap_bytes())
            }
            "07" => "0000 03E8".into(),
            "1F" => "0000 E803".into(),
            "12" | "1D" => "A00F".into(),
            "20" => "0000".repeat(7),
            _ => "ACK".into(),
        }
    }));
    (log, client)
}

fn times(log: &Log, request: &str) -> Vec<f64> {
    log.lock().unwrap().iter().filter(|it| it.0.starts_with(request)).map(|it| it.1).collect()
}

fn shows(busy: u8, word: u16, until: f64) -> impl Fn(u8, f64) -> u16 {
    move |id, seconds| if id == busy && seconds < until { word } else { 0 }
}

#[tokio::test(start_paused = true)]
async fn a_readout_that_shows_only_under_end_exposure_is_awaited() {
    let status = |id, seconds| match (id, seconds) {
        (TAKE_IMAGE, ..0.2) => 5,
        (END_EXPOSURE, 0.2..5.0) => 100,
        _ => 0,
    };
    let (log, mut client) = camera(status, 7).await;
    let mut plan = Plan::open_ended();
    plan.region = Some(PIXEL);
    let mut exposure = client.start_exposure(&plan).await.unwrap();
    client.end_exposure(&mut exposure).await.unwrap();
    client.wait_for_readout(&mut exposure, |_| {}).await.unwrap();
    client.collect(exposure, |_| {}).await.unwrap();
    assert!(times(&log, "02")[0] < 0.1, "the end waits for no poll");
    assert!((5.0..5.5).contains(&times(&log, "07")[0]));
    let polls: Vec<_> = times(&log, "05").into_iter().filter(|&it| it > 0.7).collect();
    assert!(polls.len() > 9 && polls.windows(2).all(|it| it[1] - it[0] > 0.33), "{polls:.2?}");
}

#[tokio::test(start_paused = true)]
async fn a_download_waits_for_what_an_earlier_run_left_and_asks_once() {
    let cases = [(END_EXPOSURE, 100), (0x06, 2), (0x09, 2), (0x0A, 1), (0x0B, 2), (0x1C, 2)];
    for (busy, word) in cases {
        let (log, mut client) = camera(shows(busy, word, 5.0), 7).await;
        let window = client.identity().window(None, Some(PIXEL)).unwrap();
        client.download(Buffer::Light, &window, |_| {}).await.unwrap();
        assert!(times(&log, "07")[0] >= 5.0, "{busy}");
        let polls = times(&log, "05");
        client.download(Buffer::Light, &window, |_| {}).await.unwrap();
        assert_eq!(times(&log, "05"), polls);
    }
}

#[tokio::test(start_paused = true)]
async fn a_dropped_exposure_gives_no_frame() {
    for (seconds, dropped) in [(0.5, 0.2), (1.0, 0.5), (25.0, 24.1), (600.0, 598.0)] {
        for peak in [7, 0] {
            let (_, mut client) = camera(shows(TAKE_IMAGE, 4, dropped), peak).await;
            let frame = client.expose(&plan(seconds, "1", PIXEL), |_| {}).await;
            assert!(matches!(frame, Err(Error::Fault(_))), "{seconds}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_instant_readout_with_the_same_peak_is_delivered() {
    for seconds in [0.01, 0.3, 0.7, 1.0, 2.5, 60.0] {
        let (log, mut client) = camera(shows(TAKE_IMAGE, 4, seconds), 7).await;
        client.expose(&plan(seconds, "1", PIXEL), |_| {}).await.unwrap();
        // Only what is over before the first poll is taken again.
        assert_eq!(times(&log, "01").len(), if seconds < 0.02 { 2 } else { 1 });
        let download = times(&log, "07")[0];
        assert!(download < seconds.max(0.35) + 0.15, "{seconds}: {download}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_sign_of_a_readout_excuses_an_early_end() {
    let (_, mut client) = camera(shows(TAKE_IMAGE, 100, 0.1), 7).await;
    client.expose(&plan(60.0, "1", PIXEL), |_| {}).await.unwrap();
    for until in [0.0, 2.0] {
        let (log, mut client) = camera(shows(TAKE_IMAGE, 4, until), 8).await;
        client.expose(&plan(60.0, "1", PIXEL), |_| {}).await.unwrap();
        assert_eq!(times(&log, "01").len(), 1);
    }
}

/// The status of a camera that prepares for 0.2 s, exposes for 1 s, and goes through every word of
/// a readout that takes `readout` seconds.
fn every_word(readout: f64) -> impl Fn(u8, f64) -> u16 {
    move |id, seconds| match (seconds, (seconds - 1.2) / readout) {
        _ if id != TAKE_IMAGE => 0,
        (..0.2, _) => 3,
        (_, ..0.0) => 4,
        (_, share @ ..1.0) => [6, 7, 8, 100, 9][(5.0 * share) as usize],
        _ => 0,
    }
}

fn pixels(count: u32, overlaps: bool) -> (Request, Options) {
    let mut request = Request::new(1.0);
    request.subframe = Some(PIXEL.to_string().parse().unwrap());
    request.count = count;
    let mut options = Options::default();
    options.overlaps = overlaps;
    (request, options)
}

#[tokio::test(start_paused = true)]
async fn an_exposure_that_is_ignored_within_a_series_is_begun_again() {
    for overlaps in [false, true] {
        let (log, mut client) = camera_that_ignores(2, every_word(0.1), 7).await;
        let (request, options) = pixels(3, overlaps);
        let (frames, warnings, end) = series(&mut client, &request, &options).await;
        assert_eq!((frames.len(), times(&log, "01").len(), end), (3, 4, Ok(())));
        assert_eq!(times(&log, "07").len(), 3);
        assert!(!warnings.contains("again"), "{warnings}");
    }
}

#[tokio::test(start_paused = true)]
async fn polls_find_a_frame_promptly_where_no_row_tells_the_pace() {
    for readout in [0.01, 0.1, 0.25, 0.4, 0.7, 2.0] {
        let (log, mut client) = camera(every_word(readout), 7).await;
        let (request, options) = pixels(8, false);
        series(&mut client, &request, &options).await.2.unwrap();
        // A frame's second sample is asked for once the 20 ms of the last poll have passed.
        let after_poll = times(&log, "1F").into_iter().skip(1).step_by(2);
        let late: Vec<_> = after_poll.map(|it| it - 1.22 - readout).collect();
        assert!(late[4..].iter().all(|it| (0.0..0.06).contains(it)), "{readout}: {late:.3?}");
    }
}

#[tokio::test(start_paused = true)]
async fn overlap_fills_the_buffers_in_turn_and_sends_only_this() {
    let (log, mut client) = camera(every_word(0.1), 7).await;
    let (request, options) = pixels(3, true);
    series(&mut client, &request, &options).await.2.unwrap();
    let log = log.lock().unwrap();
    let sent = log.iter().map(|it| it.0.as_str()).filter(|&it| it != "05 0100");
    let sent: Vec<_> = sent.skip_while(|it| !it.starts_with("01")).collect();
    let take = |buffer| format!("01 6400000000000100000001000100000001007017{buffer}000001000100");
    let [light, dark] = ["0100", "0000"].map(take);
    let [from_light, from_dark] = ["07 0100000000000100", "07 0000000000000100"];
    let [check_light, check_dark] =
        ["1F 0100000000000100", "1F 0000000000000100"].map(|sample| [sample, "03", "20"]);
    let expected = [
        &[light.as_str()][..],
        &check_light,
        &["0F AF00"],
        &check_dark,
        &["1D", &dark],
        &[from_light, "20"],
        &check_dark,
        &["0F AF00"],
        &check_light,
        &["1D", &light],
        &[from_dark, "20"],
        &check_light,
        &[from_light, "20"],
    ];
    assert_eq!(sent, expected.concat());
}
