//! Odd ZIMPOLs.

mod camera;

use std::time::Duration;

use camcore::imaging::{Imager, Request};
use tokio::time::sleep;
use zimpol_proto::{Client, Options, Plan};

use self::camera::{Abort, PLAIN, Quirks, Sent};
use super::{Taken, seeds, take_series};

const TIMEOUT: Duration = Duration::from_secs(2);

const IRSOL: Quirks = Quirks {
    pixel: |image, index| ((image * 331 + index) % 4096) as u16,
    readout: |_| 0.25,
    has_telemetry: false,
    counter: |_, _| None,
    says_busy: false,
    after_image: "isn=0\n",
    line_end: "\n",
    abort: Abort::Image,
    is_irsol: true,
    ..PLAIN
};

/// Cameras that count their images in different ways. The flag says whether each series counts anew.
const COUNTERS: [(&str, Quirks, bool); 9] = [
    ("from 0", PLAIN, true),
    ("always 0", Quirks { counter: |_, _| Some(0), ..PLAIN }, true),
    ("modulo 4", Quirks { counter: |own, _| Some(own as i64 % 4), ..PLAIN }, true),
    ("from 1", Quirks { counter: |own, _| Some(own as i64 + 1), ..PLAIN }, true),
    ("continuing from 0", Quirks { counter: |_, all| Some(all as i64), ..PLAIN }, false),
    ("continuing", Quirks { counter: |_, all| Some(all as i64 + 5000), ..PLAIN }, false),
    ("absent", Quirks { counter: |_, _| None, ..PLAIN }, false),
    (
        "wrapping to 0",
        Quirks { counter: |_, all| Some((all as i64 + 65_532) % 65_536), ..PLAIN },
        false,
    ),
    (
        "wrapping to below 0",
        Quirks { counter: |_, all| Some((all as i16).wrapping_add(32_764).into()), ..PLAIN },
        false,
    ),
];

fn request(seconds: f64, count: u32, interval: f64) -> Request {
    let mut request = Request::new(seconds);
    request.count = count;
    request.interval = Duration::from_secs_f64(interval);
    request
}

fn connect(quirks: Quirks) -> (Client, Sent) {
    let (stream, sent) = camera::connect(quirks);
    (Client::new(stream, TIMEOUT), sent)
}

/// Takes a series, which must be exactly the images that the camera sent for it.
async fn take(name: &str, client: &mut Client, sent: &Sent, request: &Request, seed: u64) -> Taken {
    let taken = take_series(name, client, request, &Options::default(), seed).await;
    let images = taken.frames.iter().map(|frame| frame.image.as_ref().unwrap());
    let pixels: Vec<Vec<u16>> = images.map(|image| image.pixels().collect()).collect();
    let expected = std::mem::take(&mut *sent.lock().unwrap());
    assert!(pixels == expected, "{name}, seed {seed}: these are not the camera's images");
    taken
}

/// On one connection: a `gis`, a `gi`, several `gi` at an interval, and the driver's own series.
async fn takes_every_frame(name: &str, quirks: Quirks, seconds: f64) {
    for seed in seeds() {
        let (mut client, sent) = connect(quirks);
        let mut warnings = Vec::new();
        for request in
            [request(seconds, 10, 0.0), request(seconds, 1, 0.0), request(seconds, 2, 1.0)]
        {
            let taken = take(name, &mut client, &sent, &request, seed).await;
            assert!(!taken.unsure().contains(&true), "{name}, seed {seed}");
            warnings.extend(taken.warnings);
        }
        // A camera that does not wait for its exposures is reported, once.
        assert_eq!(warnings.len(), usize::from(quirks.second == 0.0), "{name}: {warnings:?}");
        assert!(warnings.iter().all(|it| it.contains("came sooner")), "{name}: {warnings:?}");

        let mut series = client.acquire(Plan::series(4).exposure(seconds)).await.unwrap();
        let mut pixels: Vec<Vec<u16>> = Vec::new();
        while let Some(frame) = series.next().await {
            pixels.push(frame.unwrap().image().unwrap().pixels().collect());
        }
        assert!(pixels.len() == 4 && pixels == *sent.lock().unwrap(), "{name}, seed {seed}");
    }
}

/// Pixels whose bytes spell `text`, over and over.
fn spelling(text: &[u8], index: usize) -> u16 {
    u16::from_be_bytes([text[2 * index % text.len()], text[(2 * index + 1) % text.len()]])
}

#[tokio::test(start_paused = true)]
async fn zimpol_with_odd_pixels() {
    const MESSAGES: &[u8] = b"\x03\r\ngis;\r\nabort;\r\ngis: ERROR: no\r\ntc_mode=4\r\n\x04";
    const BLOCK: &[u8] = b"\x03\r\nifn=0\r\nimg=\x01u16[9999,9999] date={\x02";
    let cameras = [
        ("black", Quirks { pixel: |_, _| 0, ..PLAIN }),
        ("flat", Quirks { pixel: |_, _| 1000, ..PLAIN }),
        ("saturated", Quirks { pixel: |_, _| u16::MAX, ..PLAIN }),
        ("identical noise", Quirks { pixel: |_, index| (index * index * 7919) as u16, ..PLAIN }),
        (
            "black and saturated in turn",
            Quirks { pixel: |image, _| [0, u16::MAX][image % 2], ..PLAIN },
        ),
        ("one pixel", Quirks { rows: 1, columns: 1, ..PLAIN }),
        ("one black pixel", Quirks { rows: 1, columns: 1, pixel: |_, _| 0, ..PLAIN }),
        ("one column", Quirks { columns: 1, ..PLAIN }),
        ("larger than a read", Quirks { rows: 9, columns: 500, ..PLAIN }),
        ("all ETX", Quirks { pixel: |_, _| 0x0303, ..PLAIN }),
        ("all EOT", Quirks { pixel: |_, _| 0x0404, ..PLAIN }),
        ("all line ends", Quirks { pixel: |_, _| 0x0d0a, ..PLAIN }),
        ("messages", Quirks { pixel: |_, index| spelling(MESSAGES, index), ..PLAIN }),
        ("another block", Quirks { pixel: |_, index| spelling(BLOCK, index), ..PLAIN }),
    ];
    for (name, quirks) in cameras {
        takes_every_frame(name, quirks, 0.3).await;
    }
}

#[tokio::test(start_paused = true)]
async fn zimpol_with_odd_timing() {
    let slow_link = Duration::from_millis(900);
    let cameras = [
        ("instant", Quirks { readout: |_| 0.0, ..PLAIN }, 0.0),
        ("no wait for the exposure", Quirks { readout: |_| 0.0, second: 0.0, ..PLAIN }, 5.0),
        ("slow readout", Quirks { readout: |_| 1.9, ..PLAIN }, 0.01),
        (
            "slow first readout",
            Quirks { readout: |image| if image == 0 { 1.9 } else { 0.01 }, ..PLAIN },
            0.5,
        ),
        (
            "uneven readout",
            Quirks { readout: |image| [0.0, 1.8, 0.2, 0.0, 1.1][image % 5], ..PLAIN },
            0.5,
        ),
        ("bursts of 4", Quirks { burst: 4, ..PLAIN }, 0.4),
        ("one burst", Quirks { burst: 10, ..PLAIN }, 0.1),
        ("slow link", Quirks { trickle: slow_link, ..PLAIN }, 0.1),
        ("no telemetry", Quirks { has_telemetry: false, ..PLAIN }, 30.0),
        ("fast timer", Quirks { second: 0.9, ..PLAIN }, 20.0),
        ("slow timer", Quirks { second: 1.05, ..PLAIN }, 20.0),
        ("slow timer in a long exposure", Quirks { second: 1.01, ..PLAIN }, 300.0),
        ("fast clock", Quirks { clock: |seconds| seconds * 3.0, ..PLAIN }, 1.0),
        ("slow clock", Quirks { clock: |seconds| seconds * 0.5, ..PLAIN }, 1.0),
        ("stopped clock", Quirks { clock: |_| 0.0, ..PLAIN }, 1.0),
        ("clock that is set back", Quirks { clock: |seconds| seconds % 4.0, ..PLAIN }, 1.0),
    ];
    for (name, quirks, seconds) in cameras {
        takes_every_frame(name, quirks, seconds).await;
    }
}

#[tokio::test(start_paused = true)]
async fn zimpol_with_odd_counters() {
    for (name, quirks, _) in COUNTERS {
        takes_every_frame(name, quirks, 0.3).await;
    }
}

#[tokio::test(start_paused = true)]
async fn zimpol_with_odd_messages() {
    let cameras = [
        ("no busy", Quirks { says_busy: false, ..PLAIN }),
        ("no line end after an image", Quirks { after_image: "", ..PLAIN }),
        ("unasked isn", Quirks { after_image: "isn=7\r\n", ..PLAIN }),
        ("unasked isl", Quirks { after_image: "\r\nisl=10\r\n", ..PLAIN }),
        ("only CR", Quirks { after_image: "\r", line_end: "\r", ..PLAIN }),
        ("only LF", Quirks { after_image: "\n", line_end: "\n", ..PLAIN }),
    ];
    for (name, quirks) in cameras {
        takes_every_frame(name, quirks, 0.3).await;
    }
    takes_every_frame("IRSOL's server", IRSOL, 2.0).await;
}

/// Abandons a series during its third exposure, and takes `count` frames.
async fn take_after_abort(name: &str, quirks: Quirks, count: u32, seed: u64) {
    let (mut client, sent) = connect(quirks);
    client.begin_series(&request(1.0, 100, 0.0), &Options::default()).await.unwrap();
    client.begin_exposure().await.unwrap();
    sleep(Duration::from_millis(2400)).await;
    client.end_series().await.unwrap();

    for count in [count, 2] {
        let taken = take(name, &mut client, &sent, &request(1.0, count, 0.0), seed).await;
        assert!(!taken.unsure().contains(&true), "{name}, seed {seed}");
    }
}

#[tokio::test(start_paused = true)]
async fn zimpol_with_odd_counters_after_an_abort() {
    for (counter, quirks, restarts) in COUNTERS {
        for abort in [Abort::End, Abort::Nothing, Abort::Image, Abort::ImageAndEnd] {
            // With neither an end nor a restart of `ifn`, nothing shows that the old series stopped.
            if !restarts && matches!(abort, Abort::Nothing | Abort::Image) {
                continue;
            }
            let name = format!("{counter}, {abort:?} after abort");
            for count in [1, 2, 6] {
                for seed in seeds() {
                    take_after_abort(&name, Quirks { abort, ..quirks }, count, seed).await;
                }
            }
        }
    }
    for seed in seeds() {
        take_after_abort("IRSOL's server", IRSOL, 2, seed).await;
    }
}
