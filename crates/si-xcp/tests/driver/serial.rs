//! The serial line: damage, silence, late replies and baud rates.

use std::time::Duration;

use camcore::deadline::wire_time;
use camcore::sim::Port;
use camcore::{Classified, FailureClass};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{BAUD_RATES, Client, names};
use tokio::time::{Instant, timeout};

use crate::script::{TIMEOUT, listing, scripted, status, transfer};

const NOW: Duration = Duration::ZERO;

#[tokio::test(start_paused = true)]
async fn a_damaged_file_is_fetched_three_times_at_most() {
    let damages: [fn(String) -> String; 3] = [
        |reply| reply.replace("a.xml", "b.xml"),
        |reply| reply.replace("</si_data>", ""),
        |reply| reply[..50].into(),
    ];
    for damage in damages {
        for (bad_ones, is_healed) in [(2, true), (3, false)] {
            let mut sent = 0;
            let (mut camera, log) = scripted(move |line| {
                sent += 1;
                let reply = transfer(line, &listing(&["a.xml"]));
                (NOW, if sent <= bad_ones { damage(reply) } else { reply })
            });
            let name = camera.files().await.map(|it| it[0].name.clone()).map_err(|it| it.class());
            assert_eq!(
                name,
                if is_healed { Ok("a.xml".into()) } else { Err(FailureClass::Corrupt) }
            );
            assert_eq!(log.take(), ["GET FILES.XML"; 3]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn silence_is_a_timeout_and_an_endless_file_is_too_large() {
    let (mut camera, _) = scripted(|_| (NOW, String::new()));
    let start = Instant::now();
    assert_eq!(camera.files().await.unwrap_err().class(), FailureClass::Link);
    assert!(start.elapsed() < 2 * TIMEOUT);

    let (mut camera, log) =
        scripted(|line| (NOW, format!("{line}\r<si_data>{}", "x".repeat(17 << 20))));
    assert!(camera.files().await.unwrap_err().to_string().contains("16 MiB"));
    assert_eq!(log.take().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn the_reply_to_a_dropped_call_is_not_taken_for_the_next() {
    let mut count = 0;
    let (mut camera, _) = scripted(move |line| match line {
        "GET FILES.XML" => (NOW, transfer(line, &listing(&["status.xml"]))),
        _ => {
            count += 1;
            (Duration::from_secs(1), transfer(line, &status(&[("Count", count, 11)])))
        }
    });
    assert_eq!(camera.get(&["Count"]).await.unwrap()[0].raw, "1");
    assert!(timeout(Duration::from_millis(10), camera.get(&["Count"])).await.is_err());
    assert_eq!(camera.get(&["Count"]).await.unwrap()[0].raw, "3");
}

#[tokio::test(start_paused = true)]
async fn the_rest_of_an_earlier_programs_file_is_passed_over() {
    let (mut camera, _) = scripted(|line| {
        (
            NOW,
            format!(
                "</item></status></si_data>\r\n99\r\n1\r\n>{}",
                transfer(line, &listing(&["a.xml"]))
            ),
        )
    });
    assert_eq!(camera.files().await.unwrap()[0].name, "a.xml");
}

fn on_a_paced_line(baud: u32) -> Client {
    let (mut port, link) = Port::in_memory(si_xcp::DEFAULT_BAUD);
    port.set_baud(baud);
    port.set_paced(true);
    tokio::spawn(async move { Simulator::new(Config::default()).serve(port).await });
    Client::new(link, TIMEOUT)
}

#[tokio::test(start_paused = true)]
async fn the_baud_rate_is_found() {
    for &baud in BAUD_RATES {
        let mut camera = on_a_paced_line(baud);
        assert_eq!(camera.read(names::EXPOSURE_TIME).await, Ok(Some(0.1)));
        assert_eq!(camera.baud(), Some(baud));
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_waits_for_nothing_but_its_bytes() {
    let mut camera = on_a_paced_line(460_800);
    let start = Instant::now();
    assert_eq!(camera.read(names::CCD_TEMP).await, Ok(Some(20.05)));
    let virtual_time = start.elapsed();
    let bytes = camera.fetch("files.xml").await.unwrap().len()
        + camera.fetch("status.xml").await.unwrap().len();
    assert!(virtual_time < wire_time(bytes, 460_800).mul_f64(1.15), "{virtual_time:?}");
}

#[tokio::test(start_paused = true)]
async fn stray_bytes_in_the_cameras_line_buffer_cost_one_request() {
    for complaint in ["", "Unknown command\r\n"] {
        for is_raw in [false, true] {
            let mut is_spoilt = true;
            let (mut camera, log) = scripted(move |line| match line {
                _ if std::mem::take(&mut is_spoilt) => (NOW, format!("{line}\r{complaint}")),
                "GET FILES.XML" => (NOW, transfer(line, &listing(&["a.xml"]))),
                _ => (NOW, format!("{line}\r1\r\n")),
            });
            match is_raw {
                true => assert_eq!(camera.raw("COOLER").await.unwrap(), ["1"]),
                false => assert_eq!(camera.files().await.unwrap()[0].name, "a.xml"),
            }
            assert_eq!(log.take()[..2], ["GET FILES.XML"; 2]);
        }
    }
}
