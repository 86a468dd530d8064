//! The routes behind the live page.

use std::time::Duration;

use camserve::imaging::Error;
use camserve::{FailureClass, Settings};
use serde_json::{Value, json};

use crate::camera::pixel;
use crate::client::{Reply, Served, connected, read_reply};

async fn get(served: &Served, path: &str) -> Reply {
    served.request(&format!("GET {path}"), "", "").await
}

async fn post(served: &Served, name: &str, form: &str) -> Reply {
    served.request(&format!("POST /page/{name}"), "", form).await
}

async fn status_when(served: &Served, is_reached: impl Fn(&Value) -> bool) -> Value {
    let reached = async {
        let mut status = get(served, "/page/status").await.json();
        while !is_reached(&status) {
            let path = format!("/page/status?mark={}", status["mark"].as_str().unwrap());
            status = get(served, &path).await.json();
        }
        status
    };
    tokio::time::timeout(Duration::from_secs(60), reached).await.unwrap()
}

/// The status once the exposure has ended.
async fn expose(served: &Served, form: &str) -> Value {
    let ticket = post(served, "expose", form).await.json()["ticket"].clone();
    status_when(served, |it| it["own"]["ticket"] == ticket && it["own"]["isRunning"] == false).await
}

/// Its width, its height and its greys.
async fn tile(served: &Served, query: &str) -> (u32, u32, Vec<u8>) {
    let reply = get(served, &format!("/page/tile?{query}")).await;
    let mut reader = png::Decoder::new(std::io::Cursor::new(reply.body)).read_info().unwrap();
    let mut greys = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut greys).unwrap();
    (info.width, info.height, greys)
}

#[tokio::test]
async fn the_page_and_all_its_files_come_from_the_server() {
    let served = connected(|_| {}).await;
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/page")).unwrap();
    for file in files.map(Result::unwrap) {
        let path = format!("/page/{}", file.file_name().display()).replace("page/index.html", "");
        let reply = get(&served, &path).await;
        assert_eq!(reply.body, std::fs::read(file.path()).unwrap(), "{path}");
        assert!(reply.head.contains("content-security-policy: default-src 'none';"), "{path}");
    }
    for path in ["/page/none.js", "/page/frame", "/frame.fits"] {
        assert_eq!(get(&served, path).await.status, 404, "{path}");
    }
}

#[tokio::test]
async fn a_command_is_a_short_post_from_the_page_itself() {
    let served = connected(|_| {}).await;
    let form = "seconds=1&on=true&celsius=0";
    for name in ["expose", "abort", "cooler"] {
        assert_eq!(get(&served, &format!("/page/{name}?{form}")).await.status, 405);
        let start = format!("POST /page/{name}");
        assert_eq!(served.request(&start, "Origin: http://a.example\r\n", form).await.status, 403);
    }
    assert_eq!(served.request("GET /frame.fits", "Host: a.example\r\n", "").await.status, 403);
    let long = format!("{form}&more={}", "0".repeat(17_000));
    assert_eq!(post(&served, "expose", &long).await.status, 413);
    for (name, form, why) in [
        ("expose", "", "seconds is missing"),
        ("expose", "seconds=NaN", "an exposure is from 0.01 to 3600 s"),
        ("expose", "seconds=1&kind=sky", "none of light"),
        ("expose", "seconds=1&binning=3", "cannot bin 3x3"),
        ("expose", "seconds=1&mode=1", "no readout mode 1"),
        ("expose", "seconds=1&subframe=8,0,5,1", "does not lie within"),
        ("cooler", "", "on is missing"),
        ("cooler", "on=true", "celsius is missing"),
        ("cooler", "on=true&celsius=-300", "a set point is from"),
    ] {
        let reply = post(&served, name, form).await;
        assert!(reply.status == 400 && reply.text().contains(why), "{form}: {}", reply.text());
    }
    assert_eq!(served.camera.count("begin") + served.camera.count("cooler"), 0);
}

#[tokio::test]
async fn a_frame_of_the_page_leaves_alpaca_as_it_was() {
    let served = connected(|_| {}).await;
    served.set("numx", "NumX=5").await;
    let status = expose(&served, "seconds=0.02&kind=flat&binning=2&subframe=1,1,3,2").await;
    assert_eq!(status["own"]["frame"], 1);
    assert_eq!((served.value("numx").await, served.value("binx").await), (json!(5), json!(1)));
    assert_eq!(served.value("imageready").await, false);

    let frame = get(&served, "/page/frame").await.json();
    let place = json!([frame["origin"], frame["size"], frame["binning"], frame["kind"]]);
    assert_eq!(place, json!([[1, 1], [3, 2], [2, 2], "flat"]));
    let counts = &frame["statistics"];
    let figures = json!([counts["min"], counts["max"], counts["mean"], counts["binWidth"]]);
    assert_eq!(figures, json!([10_101, 20_301, 15_201.0, 128]));
    let bins = counts["bins"].as_array().unwrap().iter().map(|it| it.as_u64().unwrap());
    let filled: Vec<_> = bins.enumerate().filter(|it| it.1 > 0).collect();
    assert_eq!(filled, [(0, 2), (1, 1), (78, 2), (79, 1)]);
    let greys = vec![0, 25, 36, 252, 254, 255];
    assert_eq!(tile(&served, "frame=1&step=1&column=0&row=0").await, (3, 2, greys));
}

#[tokio::test]
async fn only_the_frames_that_a_browser_asks_for_are_measured_and_only_once() {
    let served = connected(|_| {}).await;
    for asks in [2, 0, 3] {
        served.take_image().await;
        for _ in 0..asks {
            get(&served, "/page/frame").await.json();
        }
    }
    assert_eq!(get(&served, "/page/frame").await.json()["widths"], json!([[1, null], [3, null]]));
    assert_eq!(tile(&served, "frame=1&step=1&column=0&row=0").await.0, 12);
    assert_eq!(get(&served, "/page/tile?frame=2&step=1&column=0&row=0").await.status, 410);
}

#[tokio::test]
async fn a_large_frame_is_reduced_and_has_its_real_pixels_in_tiles() {
    let served = connected(|it| it.can.size = Some((2100, 30))).await;
    served.take_image().await;
    assert_eq!(get(&served, "/page/frame").await.json()["step"], 3);
    let (width, height, _) = tile(&served, "frame=1&step=3&column=0&row=0").await;
    assert_eq!((width, height), (700, 10));
    let (width, height, _) = tile(&served, "frame=1&step=1&column=2&row=0").await;
    assert_eq!((width, height), (52, 30));
    assert_eq!(get(&served, "/page/tile?frame=1&step=1&column=3&row=0").await.status, 400);
}

#[tokio::test]
async fn a_loop_gives_way_to_another_client() {
    let served = connected(|_| {}).await;
    expose(&served, "seconds=0.02").await;
    assert_eq!(expose(&served, "seconds=0.02&after=1").await["own"]["frame"], 2);
    served.take_image().await;
    assert_eq!(post(&served, "expose", "seconds=0.02&after=2").await.status, 409);

    served.set("startexposure", "Duration=600&Light=True").await;
    assert_eq!(post(&served, "expose", "seconds=0.02&after=3").await.status, 409);
    let status = status_when(&served, |it| it["running"]["phase"] == "Exposing").await;
    assert_eq!(
        status["own"],
        json!({ "ticket": 2, "isRunning": false, "isLooping": false, "isAborted": false, "frame": 2 })
    );
    post(&served, "abort", "ticket=2").await;
    assert_eq!(served.value("camerastate").await, 2);
    assert_eq!(post(&served, "abort", "").await.status, 200);
    status_when(&served, |it| it["running"].is_null()).await;
}

#[tokio::test]
async fn an_abort_between_two_frames_ends_a_loop() {
    let served = connected(|_| {}).await;
    assert_eq!(expose(&served, "seconds=0.02&loop=true").await["own"]["isLooping"], true);
    post(&served, "abort", "").await;
    assert_eq!(get(&served, "/page/status").await.json()["own"]["isLooping"], false);
    let next = post(&served, "expose", "seconds=0.02&loop=true&after=1").await;
    assert_eq!((next.status, next.text()), (409, "it was aborted from another page".into()));

    expose(&served, "seconds=0.02&loop=true").await;
    post(&served, "loop", "ticket=2&on=false").await;
    assert_eq!(get(&served, "/page/status").await.json()["own"]["isLooping"], false);
}

#[tokio::test]
async fn a_command_that_is_old_or_for_an_earlier_server_is_refused() {
    let served = connected(|_| {}).await;
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(5)).await;
    tokio::time::resume();
    for stamp in ["sent=0", "started=yesterday"] {
        for name in ["expose", "abort", "cooler"] {
            let form = format!("seconds=1&on=true&celsius=0&{stamp}");
            assert_eq!(post(&served, name, &form).await.status, 409, "{name} {stamp}");
        }
    }
    assert_eq!(served.camera.count("begin") + served.camera.count("cooler"), 0);
    let now = get(&served, "/page/status").await.json()["clock"].as_u64().unwrap() + 60_000;
    assert_eq!(post(&served, "expose", &format!("seconds=1&sent={now}")).await.status, 200);
}

#[tokio::test]
async fn a_frame_that_a_page_shows_can_be_fetched_after_the_next_has_come() {
    let served = connected(|_| {}).await;
    served.take_image().await;
    get(&served, "/page/frame").await.json();
    let first = get(&served, "/frame.fits").await.body;
    served.take_image().await;
    served.take_image().await;
    assert_eq!(get(&served, "/frame.fits?frame=1").await.body, first);
    assert_eq!(get(&served, "/frame.fits?frame=2").await.status, 410);
}

#[tokio::test]
async fn a_failed_exposure_has_no_frame_and_says_why() {
    let served = connected(|_| {}).await;
    let fault = Error::new(FailureClass::Refused, "the shutter sticks").advise("warm it");
    served.camera.state().fault = Some(fault);
    let status = expose(&served, "seconds=0.02").await;
    assert_eq!((&status["own"]["frame"], &status["frame"]), (&Value::Null, &Value::Null));
    assert_eq!(status["failure"], "the shutter sticks (try: warm it)");

    served.camera.state().is_cut = true;
    status_when(&served, |it| it["linkError"] == "the cable is out").await;
    assert_eq!(post(&served, "expose", "seconds=1").await.status, 502);
}

#[tokio::test]
async fn a_failed_save_is_shown_until_one_succeeds() {
    let served = connected(|it| it.saved = Some(Vec::new())).await;
    served.camera.state().disk_fault = Some(Error::new(FailureClass::Output, "the disk is full"));
    expose(&served, "seconds=0.02").await;
    status_when(&served, |it| it["saveFailure"] == "the disk is full").await;
    served.camera.state().disk_fault = None;
    expose(&served, "seconds=0.02").await;
    status_when(&served, |it| it["saveFailure"].is_null()).await;
}

#[tokio::test]
async fn the_temperature_is_noted_from_the_start_and_the_cooler_obeys() {
    let served = connected(|it| it.set_point = Some(-5.0)).await;
    let first = &get(&served, "/page/temperatures").await.json()[0];
    assert_eq!((&first[1], &first[2]), (&json!(-5.0), &json!(-5.0)));
    assert_eq!(post(&served, "cooler", "on=true&celsius=-12.5").await.status, 200);
    assert_eq!(served.camera.state().set_point, Some(-12.5));
    assert_eq!(post(&served, "cooler", "on=false").await.status, 200);
    assert_eq!(served.camera.state().set_point, None);
}

#[tokio::test]
async fn the_fits_file_is_the_latest_frame() {
    let served = connected(|it| it.can.size = Some((600, 500))).await;
    served.take_image().await;
    served.take_image().await;
    let reply = get(&served, "/frame.fits").await;
    assert!(reply.head.contains("filename=\"19700101t000002.000z_0002.fits\""), "{}", reply.head);
    assert!(reply.head.contains(&format!("content-length: {}\r\n", reply.body.len())));
    let pixels = (0..500).flat_map(|y| (0..600).map(move |x| pixel(2, x, y)));
    let mut data: Vec<u8> = pixels.flat_map(|it| (it ^ 0x8000).to_be_bytes()).collect();
    data.resize(data.len().next_multiple_of(2880), 0);
    assert!(reply.body.starts_with(b"SIMPLE  =") && reply.body.ends_with(&data));
}

#[tokio::test]
async fn a_stalled_download_keeps_no_frame_alive() {
    let served = connected(|it| it.can.size = Some((4000, 2500))).await;
    let camera = &served.owned.handle;
    let take = async || drop(camera.outcome(&camera.expose(Settings::new(0.01)).unwrap()).await);
    take().await;
    let first = std::sync::Arc::downgrade(&camera.snapshot().latest.unwrap());
    let stalled = served.send("GET /frame.fits", "", "").await;
    stalled.readable().await.unwrap();
    take().await;
    let _reader = std::sync::Arc::downgrade(&camera.snapshot().latest.unwrap());
    take().await;
    assert_eq!(first.strong_count(), 0);
    assert!(read_reply(stalled).await.body.len() < 20_000_000);
}

#[tokio::test]
async fn a_large_frame_can_be_fetched_until_the_second_after_it_is_read_out() {
    let served = connected(|it| it.can.size = Some((4000, 2500))).await;
    let camera = &served.owned.handle;
    let take = async || drop(camera.outcome(&camera.expose(Settings::new(0.01)).unwrap()).await);
    take().await;
    let slow = served.send("GET /frame.fits", "", "").await;
    slow.readable().await.unwrap();
    take().await;
    while served.camera.count("end_series") < 2 {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    assert!(read_reply(slow).await.body.len() > 20_000_000);
}
