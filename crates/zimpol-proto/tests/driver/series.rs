//! Acquisitions.

use std::time::Duration;

use camcore::clock::Moment;
use tokio::join;
use tokio::time::{Instant, sleep, timeout};
use zimpol_proto::{Error, Frame, Plan};

use crate::script::{TIMEOUT, connect, drain, start};

#[tokio::test(start_paused = true)]
async fn frames_carry_their_pixels_and_their_phase() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 4).await;
    assert_eq!(
        (series.setup().name.as_deref(), &series.setup().sensor_serial),
        (Some("cam1"), &None)
    );
    for (ifn, state) in [(0, 1), (1, 0), (2, 0), (3, 1)] {
        camera.send(if ifn == 3 { "tc_mode=4\r\nseq_phase[1]=145\r\n" } else { "" }).await;
        camera.frame(ifn, state).await;
    }
    camera.send("gis;\r\n").await;
    let (frames, error) = drain(&mut series).await;
    assert_eq!(error, None);
    let facts = |it: &Frame| (it.number, it.phase.unwrap(), it.phase_repeated, it.cooling_tripped);
    let expected = [
        (1, 560, false, false),
        (2, 37, false, false),
        (3, 37, true, false),
        (4, 145, false, true),
    ];
    assert_eq!(frames.iter().map(facts).collect::<Vec<_>>(), expected);
    assert_eq!(frames[3].image().unwrap().pixels().collect::<Vec<_>>(), [0x0d0a, 3]);
    assert!(series.cooling_tripped());
    drop(series);
    camera.expect_silence().await;
}

#[tokio::test(start_paused = true)]
async fn a_bad_count_is_refused_before_anything_is_set() {
    let (mut client, mut camera) = connect();
    assert!(matches!(client.acquire(Plan::series(0)).await, Err(Error::Invalid(_))));
    let odd = join!(client.acquire(Plan::series(3).exposure(2.0)), camera.describe(32)).0;
    assert_eq!(odd.unwrap_err(), Error::OddCount(3));
    camera.expect_silence().await;

    let script = async {
        camera.describe(0).await;
        camera.answer("isl=3\n", "isl=0\r\n").await;
    };
    let changed = join!(client.acquire(Plan::series(3)), script).0;
    assert!(matches!(changed, Err(Error::WrongLength { asked: 3, actual: 0, .. })));
    camera.expect_silence().await;
}

#[tokio::test(start_paused = true)]
async fn whole_frames_come_before_the_error() {
    let cases = [
        ("gis;\r\n", "the series has 1 frame, not the 2 asked for"),
        ("gis: ERROR: fifo overrun\r\n", "the camera refused gis: fifo overrun"),
        ("img=\x01u16[1,2]\x02ab", "link lost: the camera closed the connection"),
        (
            "img=\x01u16[1,1]\x02abcd\x03",
            "corrupt reply: a binary block does not end where its size says",
        ),
    ];
    for (ending, message) in cases {
        let (mut client, mut camera) = connect();
        let mut series = start(&mut client, &mut camera, 2).await;
        camera.frame(0, 0).await;
        camera.send(ending).await;
        drop(camera);
        let (frames, error) = drain(&mut series).await;
        assert_eq!((frames.len(), error.unwrap().to_string().as_str()), (1, message));
        assert!(series.next().await.is_none());
    }
}

#[tokio::test(start_paused = true)]
async fn chatter_does_not_keep_a_stalled_series_alive() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 2).await;
    let began = Instant::now();
    let chatter = async {
        for _ in 0..30 {
            camera.send("tc=-15.00\r\ngis: busy ifn=0\r\n").await;
            sleep(Duration::from_secs(1)).await;
        }
    };
    let ((error, waited), ()) =
        join!(async { (drain(&mut series).await.1, began.elapsed()) }, chatter);
    assert!(matches!(error, Some(Error::Timeout { .. })));
    assert_eq!(waited, Duration::from_millis(1500) + TIMEOUT);
    camera.expect("abort\n").await;
}

#[tokio::test(start_paused = true)]
async fn neither_a_slow_link_nor_a_slow_consumer_times_out() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 6).await;
    camera.send("img=\x01u16[1,4]\x02").await;
    for byte in b"12345678\x03" {
        sleep(TIMEOUT).await;
        camera.send([*byte]).await;
    }
    for ifn in 1..6 {
        camera.frame(ifn, ifn % 2).await;
    }
    camera.send("gis;\r\n").await;
    sleep(100 * TIMEOUT).await;
    let (frames, error) = drain(&mut series).await;
    assert_eq!((frames.len(), error), (6, None));
}

#[tokio::test(start_paused = true)]
async fn an_abort_keeps_the_last_image_whatever_the_order() {
    let orders = [
        "abort; | image | gis;",
        "gis; | abort;",
        "image | gis: ERROR: aborted | abort;",
        "abort; | gis; | image",
        "abort; | image",
        "gis: ERROR",
    ];
    for order in orders {
        let (mut client, mut camera) = connect();
        let mut series = start(&mut client, &mut camera, 100).await;
        series.abort();
        camera.expect("abort\n").await;
        for step in order.split(" | ") {
            sleep(Duration::from_millis(100)).await;
            match step {
                "image" => camera.frame(0, 0).await,
                line => camera.send(format!("{line}\r\n")).await,
            }
        }
        let (frames, error) = drain(&mut series).await;
        assert_eq!((frames.len(), error), (order.matches("image").count(), None), "{order}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_camera_that_ignores_abort_is_reported() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 100).await;
    series.abort();
    let stream = async {
        for ifn in 0..100 {
            sleep(Duration::from_millis(300)).await;
            camera.frame(ifn, ifn % 2).await;
        }
    };
    let ((frames, error), ()) = join!(drain(&mut series), stream);
    assert_eq!(frames.len(), 6);
    assert!(error.unwrap().to_string().contains("the answer to abort"));
}

#[tokio::test(start_paused = true)]
async fn the_tail_of_a_dropped_series_is_not_taken_for_the_next() {
    let (mut client, mut camera) = connect();
    let series = start(&mut client, &mut camera, 100).await;
    camera.send("gis: busy ifn=41\r\n").await;
    drop(series);
    camera.answer("abort\n", "abort;\r\n").await;
    let mut series = start(&mut client, &mut camera, 2).await;
    camera.frame(41, 1).await;
    camera.send("gis;\r\n").await;
    camera.frame(0, 0).await;
    camera.frame(1, 1).await;
    camera.send("gis;\r\n").await;
    let (frames, error) = drain(&mut series).await;
    assert_eq!(frames.iter().map(|it| it.camera_number).collect::<Vec<_>>(), [Some(0), Some(1)]);
    assert_eq!(error, None);
}

#[tokio::test(start_paused = true)]
async fn the_late_image_of_an_aborted_exposure_is_not_taken_for_the_next() {
    let orders = [
        "abort; / ifn=0 | image | gi;",
        "abort; / ifn=0 | image",
        "abort; / gi; | image",
        "abort; | gi; / ifn=0 | image",
        "gi: ERROR / image",
    ];
    for order in orders {
        let (mut client, mut camera) = connect();
        let (prompt, late) = order.split_once(" / ").unwrap();
        let lines = |steps: &str| steps.replace(" | ", "\r\n") + "\r\n";
        let series = join!(client.acquire(Plan::single()), camera.describe(0)).0.unwrap();
        camera.answer("gi\n", "gi: busy ifn=0\r\n").await;
        drop(series);
        camera.answer("abort\n", &lines(prompt)).await;

        let mut series = join!(client.acquire(Plan::single()), camera.describe(0)).0.unwrap();
        camera.expect("gi\n").await;
        sleep(Duration::from_millis(1600)).await;
        // The image comes in two pieces, as a real one would.
        for piece in lines(late).replace("image", "img=\x01u16[1]\x02o|l\x03").split('|') {
            camera.send(piece).await;
            sleep(Duration::from_millis(10)).await;
        }
        camera.send("gi: busy ifn=0\r\nifn=0\r\n").await;
        sleep(Duration::from_millis(1500)).await;
        let sent = Moment::now().time();
        camera.send("img=\x01u16[1]\x02ne\x03gi;\r\n").await;
        let (frames, error) = drain(&mut series).await;
        let pixels: Vec<_> = frames.iter().map(|it| it.block.data()).collect();
        assert_eq!((pixels, error), (vec![&b"ne"[..]], None), "{order}");
        assert!(frames[0].started > sent - Duration::from_secs(2), "dated by the late image");
    }
}

#[tokio::test(start_paused = true)]
async fn a_series_can_be_shortened_and_extended() {
    for (from, to, sent) in [(100, 2, 5), (2, 6, 6)] {
        let (mut client, mut camera) = connect();
        let mut series = start(&mut client, &mut camera, from).await;
        assert_eq!(series.set_length(3).await, Err(Error::OddCount(3)));
        assert!(matches!(series.set_length(0).await, Err(Error::Invalid(_))));
        let script = async {
            camera.expect(&format!("isl={to}\n")).await;
            for ifn in 0..sent {
                camera.frame(ifn, ifn % 2).await;
            }
            camera.send(format!("isl={to}\r\ngis;\r\n")).await;
        };
        assert_eq!(join!(series.set_length(to), script).0, Ok(()));
        let (frames, error) = drain(&mut series).await;
        assert_eq!((frames.len(), error), (usize::from(sent), None));
    }
}

#[tokio::test(start_paused = true)]
async fn a_series_that_runs_over_is_stopped() {
    let (mut client, mut camera) = connect();
    let mut series = start(&mut client, &mut camera, 2).await;
    let script = async {
        for ifn in 0..3 {
            camera.frame(ifn, ifn % 2).await;
        }
        camera.answer("abort\n", "abort;\r\ngis;\r\n").await;
    };
    let ((frames, error), ()) = join!(drain(&mut series), script);
    assert_eq!(frames.len(), 3);
    assert!(matches!(error, Some(Error::WrongLength { asked: 2, actual: 3, .. })));
}

#[tokio::test(start_paused = true)]
async fn a_rounded_attribute_does_not_replace_the_exposure() {
    for (attribute, exposure) in
        [("0.00", 0.004), ("0.0041", 0.0041), ("0.02", 0.02), ("nan", 0.004)]
    {
        let (mut client, mut camera) = connect();
        let script = async {
            camera.describe(0).await;
            camera.answer("it=0.004\n", "it=0.004\r\n").await;
            camera.answer("gi\n", &format!("img=\x01u16[1] it={attribute}\x02ab\x03gi;\r\n")).await;
        };
        let mut series = join!(client.acquire(Plan::single().exposure(0.004)), script).0.unwrap();
        assert_eq!(drain(&mut series).await.0[0].exposure, exposure);
    }
}

#[tokio::test(start_paused = true)]
async fn an_error_in_another_form_explains_the_silence_after_it() {
    for line in ["gis:img:ERROR: dma", "gis: read image: Error: dma", "ERROR: dma"] {
        let (mut client, mut camera) = connect();
        let mut series = start(&mut client, &mut camera, 2).await;
        camera.send(format!("{line}\r\n")).await;
        let error = drain(&mut series).await.1.unwrap();
        assert_eq!(error.to_string(), format!("the camera refused gis: {line}"));
    }
}

#[tokio::test(start_paused = true)]
async fn the_link_is_read_only_as_fast_as_frames_are_taken() {
    let (mut client, mut camera) = connect();
    let mut events = client.events();
    let mut series = start(&mut client, &mut camera, 4).await;
    for ifn in 0..2 {
        camera.frame(ifn, ifn % 2).await;
    }
    camera.send("tc=-15.00\r\n").await;
    assert!(timeout(TIMEOUT, events.next()).await.is_err(), "it read past two waiting frames");
    series.next().await.unwrap().unwrap();
    assert!(timeout(TIMEOUT, events.next()).await.is_ok());
}
