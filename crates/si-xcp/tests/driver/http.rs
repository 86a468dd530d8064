//! A scripted HTTP/1.0 camera on loopback, in real time.

use std::time::Duration;

use camcore::{Classified, FailureClass};
use si_xcp::Scale::Physical;
use si_xcp::{Client, Error, Plan, Result};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::script::{Log, list, listing, menu, parameter, status};
use crate::wire::image_file;

/// `answer` gets the whole request, and gives the whole response.
async fn serve(
    timeout: Duration,
    mut answer: impl FnMut(&str) -> Vec<u8> + Send + 'static,
) -> Client {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("HTTP://{}/", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let mut request = Vec::with_capacity(4096);
            stream.read_buf(&mut request).await.unwrap();
            stream.write_all(&answer(str::from_utf8(&request).unwrap())).await.ok();
        }
    });
    Client::connect(&address, timeout).await.unwrap()
}

/// Integrating, Readout Percent, Frame and Result.
type Report = [i64; 4];

/// Exposes on a camera that gives `reports` in turn after `ACQUIRE`, and then the last one for
/// good. Only with that one is its image the new one. Returns the first pixel.
async fn expose(before: Report, reports: &'static [Report], log: Log) -> Result<u16> {
    expose_despite(|_| None, before, reports, log).await
}

/// As [`expose`], but `upset` may answer a request first, with an HTTP status.
async fn expose_despite(
    mut upset: impl FnMut(&str) -> Option<u16> + Send + 'static,
    before: Report,
    reports: &'static [Report],
    log: Log,
) -> Result<u16> {
    let mut polls: Option<usize> = None;
    let mut camera = serve(Duration::from_secs(3), move |request| {
        let (head, body) = request.split_once("\r\n\r\n").unwrap();
        if let Some(status) = upset(head) {
            return format!("HTTP/1.0 {status} No\r\n\r\n").into();
        }
        let page: Vec<u8> = match head.lines().next().unwrap() {
            "GET /files.xml HTTP/1.0" => listing(&["command.xml", "setup.xml"]).into(),
            "GET /setup.xml HTTP/1.0" => {
                list("S", &[parameter("SETUP_0", "Exposure Time", [0, 0, 9, 7], "")]).into()
            }
            "GET /command.xml HTTP/1.0" => list(
                "C",
                &[parameter("ACQUIRE", "Acquire an image.", [0, 0, 1, 8], &menu(&[(0, "Light")]))],
            )
            .into(),
            "GET /acq.xml HTTP/1.0" => {
                polls = polls.map(|polls| (polls + 1).min(reports.len()));
                let [integrating, percent, frame, result] =
                    polls.map_or(before, |it| reports[it - 1]);
                let names = [
                    ("Integrating", integrating),
                    ("Readout Percent", percent),
                    ("Frame", frame),
                    ("Result", result),
                ];
                status(&names.map(|(name, value)| (name, value, 11))).into()
            }
            "GET /image.fit HTTP/1.0" => {
                image_file("BITPIX  = -16", &[u8::from(polls == Some(reports.len())); 8])
            }
            line => {
                assert_eq!(line, "POST /command.txt HTTP/1.0");
                assert!(head.contains(&format!("\r\nContent-Length: {}", body.len())));
                log.push(body);
                polls = polls.or((body == "ACQUIRE 0").then_some(0));
                Vec::new()
            }
        };
        [b"HTTP/1.0 200 OK\r\n\r\n", &page[..]].concat()
    })
    .await;
    let setup = camera.prepare(Plan::light(0.0)).await?;
    let mut exposure = camera.start(&setup).await?;
    camera.wait(&mut exposure, |_| {}).await?;
    let frame = camera.frame(&setup, exposure).await?;
    assert_eq!(frame.temperature, Some(-80.35));
    Ok(frame.file.image.unwrap().pixels().next().unwrap())
}

const OLD: Report = [0, 100, 7, 0];

#[tokio::test]
async fn the_frame_is_the_new_one_however_progress_lags() {
    let cameras: [(Report, &[Report]); 6] = [
        (OLD, &[OLD, OLD, [1, 0, 7, 0], [0, 50, 7, 0], [0, 100, 8, 0]]),
        (OLD, &[OLD, [1, 100, 7, 0], OLD, [0, 10, 7, 0], OLD]),
        (OLD, &[[0, 100, 8, 0], [0, 100, 8, 0], [0, 10, 8, 0], [0, 100, 8, 0]]),
        (OLD, &[OLD, OLD, [0, 100, 8, 0]]),
        (OLD, &[[0, 100, 8, 0]]),
        ([0, 0, 7, 3], &[[0, 100, 7, 3], [1, 0, 7, 0], [0, 100, 8, 0]]),
    ];
    for (before, reports) in cameras {
        let log = Log::default();
        assert_eq!(expose(before, reports, log.clone()).await, Ok(257), "{reports:?}");
        assert_eq!(log.take(), ["SETUP_0=0", "ACQUIRE 0"]);
    }
}

#[tokio::test]
async fn no_new_frame_is_an_error_and_never_the_old_one() {
    let log = Log::default();
    let (ignored, failed, busy) = tokio::join!(
        expose(OLD, &[OLD], Log::default()),
        expose(OLD, &[[1, 0, 7, 0], [0, 40, 7, 5]], Log::default()),
        expose([1, 0, 7, 0], &[OLD], log.clone()),
    );
    assert_eq!(ignored.unwrap_err().class(), FailureClass::Link);
    assert_eq!((failed, busy), (Err(Error::Failed("5".into())), Err(Error::Busy)));
    assert_eq!(log.take(), [""; 0]);
}

#[tokio::test]
async fn each_bad_response_has_its_class() {
    let cases = [
        ("HTTP/1.0 500 Oops\r\n\r\n", FailureClass::Refused),
        ("HTTP/1.0 500 Oops\r\nContent-Length: 99\r\n\r\nshort", FailureClass::Refused),
        ("HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n<si_data>", FailureClass::Corrupt),
        ("HTTP/1.0 200 OK\r\nContent-Length: 99999999999\r\n\r\n", FailureClass::Corrupt),
        ("HTTP/1.0 200 OK\r\n\r\n<html/>", FailureClass::Corrupt),
        ("SSH-2.0\r\n\r\n", FailureClass::Corrupt),
        ("", FailureClass::Link),
    ];
    for (response, class) in cases {
        let mut camera = serve(Duration::from_secs(20), move |_| response.into()).await;
        assert_eq!(camera.files().await.unwrap_err().class(), class, "{response:?}");
    }
}

#[tokio::test]
async fn a_server_that_is_busy_for_a_moment_loses_no_frame() {
    let run = |file: &'static str, status, bad: &'static [u32]| {
        let mut count = 0;
        let upset = move |head: &str| {
            count += u32::from(head.contains(file));
            (head.contains(file) && bad.contains(&count)).then_some(status)
        };
        expose_despite(upset, OLD, &[[1, 0, 7, 0], [0, 100, 8, 0]], Log::default())
    };
    let (a, b, c, d, never) = tokio::join!(
        run("acq.xml", 404, &[1, 3, 5, 6]),
        run("acq.xml", 503, &[1, 3, 5, 6]),
        run("image.fit", 404, &[1, 2]),
        run("image.fit", 503, &[1, 2]),
        run("image.fit", 503, &[1, 2, 3]),
    );
    assert_eq!([a, b, c, d].map(Result::unwrap), [257; 4]);
    assert_eq!(never.unwrap_err().class(), FailureClass::Refused);
}

/// A camera that closes with no reply to any command, and to a query if it has no `state`.
async fn curt(state: &'static str, integrating: i64) -> Client {
    let commands = ["SHUTTER", "ABORT"].map(|name| parameter(name, name, [0, 0, 1, 11], ""));
    serve(Duration::from_secs(20), move |request| {
        let page = match request.split(' ').nth(1).unwrap() {
            "/files.xml" => listing(&["command.xml"]),
            "/command.xml" => list("C", &commands),
            "/acq.xml" => status(&[("Integrating", integrating, 11), ("Readout Percent", 0, 11)]),
            _ if request.ends_with("SHUTTER") && !state.is_empty() => state.into(),
            _ => return Vec::new(),
        };
        format!("HTTP/1.0 200 OK\r\n\r\n{page}").into()
    })
    .await
}

#[tokio::test]
async fn a_command_with_no_reply_is_judged_by_the_state() {
    let mut obedient = curt("1", 0).await;
    assert_eq!((obedient.set_shutter(true).await, obedient.abort().await), (Ok(true), Ok(())));
    assert_eq!(obedient.set_shutter(false).await.unwrap_err().class(), FailureClass::Refused);
    let mut mute = curt("", 1).await;
    for error in [mute.set_shutter(true).await.unwrap_err(), mute.abort().await.unwrap_err()] {
        assert_eq!(error.class(), FailureClass::Link);
        assert!(error.to_string().contains("was sent"), "{error}");
    }
}

#[tokio::test]
async fn a_file_with_no_length_is_fetched_only_if_it_is_whole() {
    let image = image_file("BITPIX  = -16", &[1; 8]);
    let xml = status(&[("A", 1, 11)]).into_bytes();
    let cases = [
        ("image.fit", &image[..], true),
        ("image.fit", &image[..image.len() - 1], false),
        ("image.fit", &image[..200], false),
        ("a.xml", &xml[..], true),
        ("a.xml", &xml[..xml.len() - 1], false),
        ("a.xml", b"<SI_DATA></SI_DATA\r\n>\r\n", true),
        ("a.xml", b"<!DOCTYPE si_data [<!ELEM", false),
        ("a.xml", b"<schema of='si_data'/>", true),
        ("a.dtd", b"<!ELEMENT si_data ANY>", true),
    ];
    for (name, file, is_whole) in cases {
        let page = file.to_vec();
        let mut camera = serve(Duration::from_secs(20), move |request| {
            let is_list = request.starts_with("GET /files.xml");
            let page = if is_list { listing(&[name]).into() } else { page.clone() };
            [b"HTTP/1.0 200 OK\r\n\r\n", &page[..]].concat()
        })
        .await;
        match camera.fetch(name).await {
            Ok(fetched) => assert!(is_whole && fetched == file, "{name} {}", file.len()),
            Err(error) => assert!(!is_whole && error.to_string().contains("breaks off"), "{error}"),
        }
    }
}

#[tokio::test]
#[cfg_attr(windows, ignore = "a reset discards what has not been read")]
async fn a_reset_may_end_a_whole_file_and_leaves_a_command_in_doubt() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            stream.read_exact(&mut [0; 3]).await.unwrap();
            let response = format!("HTTP/1.0 200 OK\r\n\r\n{}", listing(&["a.xml"]));
            stream.write_all(response.as_bytes()).await.unwrap();
        }
    });
    let mut camera = Client::connect(&address, Duration::from_secs(20)).await.unwrap();
    assert_eq!(camera.files().await.unwrap()[0].name, "a.xml");
    assert_eq!(camera.raw("ABORT").await.unwrap_err().class(), FailureClass::Link);
}

#[tokio::test]
async fn a_servers_echo_is_neither_an_answer_nor_a_refusal() {
    let commands = [parameter("SAY", "", [0, 0, 0, 17], ""), parameter("LAMP 2", "", [0; 4], "")];
    let mut camera = serve(Duration::from_secs(20), move |request| {
        let page = match (request.split(' ').nth(1).unwrap(), request.rsplit('\n').next().unwrap())
        {
            ("/files.xml", _) => listing(&["command.xml"]),
            ("/command.xml", _) => list("C", &commands),
            (_, "LAMP 2") => "LAMP_2\r\n40\r\n".into(),
            (_, body) => body.into(),
        };
        format!("HTTP/1.0 200 OK\r\n\r\n{page}").into()
    })
    .await;
    assert_eq!(camera.run("SAY", Some("bad"), Physical).await, Ok(Vec::new()));
    assert_eq!(camera.run("LAMP 2", None, Physical).await.unwrap(), ["40"]);
    assert_eq!(camera.raw("SAY a").await.unwrap(), ["SAY a"]);
}
