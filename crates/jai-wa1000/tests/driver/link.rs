//! Finding the camera, the forms of a reply, late replies, and the baud rate.

use std::time::Duration;

use jai_wa1000::sim::{Port, Simulator};
use jai_wa1000::{BAUD_RATES, Classified, Client, Error, FailureClass, Link, Refusal};
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, sleep, timeout};

use crate::script::{TIMEOUT, config, get, on, scripted, scripted_link, set, simulated};

const GREETING: [(&str, &str); 2] =
    [("SBDRT?\r\n", "SBDRT=31(0x1F)\r\n"), ("CBDRT?\r\n", "CBDRT=1(0x01)\r\n")];

async fn converse(port: &mut Port, exchanges: &[(&str, &str)]) {
    for (request, reply) in exchanges {
        assert_eq!(String::from_utf8(port.receive().await.unwrap()).unwrap(), *request);
        port.send(reply.as_bytes()).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn the_camera_is_found_at_any_rate_and_echo_and_both_stay() {
    for (place, baud) in BAUD_RATES.into_iter().enumerate() {
        for echo in [false, true] {
            let mut config = config("");
            config.baud = baud;
            config.echo = echo;
            let mut client = simulated(config).await;
            set(&mut client, "TR=1 UD=COMPLETE").await.unwrap();
            assert_eq!(get(&mut client, "UD").await.unwrap(), "COMPLETE");
            assert_eq!(get(&mut client, "CBDRT").await.unwrap(), (1 << place).to_string());
            assert_eq!(get(&mut client, "EB").await.unwrap(), u8::from(echo).to_string());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn half_a_command_in_the_cameras_input_is_spoiled_and_not_completed() {
    let simulator = Simulator::new(config(""));
    let mut link = simulator.connect();
    link.write_all(b"LR=200").await.unwrap();
    let mut client = Client::new(link, TIMEOUT).await.unwrap();
    assert_eq!(get(&mut client, "LR").await.unwrap(), "1000");
}

#[tokio::test(start_paused = true)]
async fn silence_and_noise_end_the_search() {
    let began = Instant::now();
    let (link, log) = scripted_link(|_| Some(String::new()));
    assert_eq!(Client::new(link, TIMEOUT).await.unwrap_err(), Error::Silent);
    assert_eq!(log.take(), ["SBDRT?"; 2]);
    assert!(began.elapsed() < Duration::from_secs(7));
    for noise in ["$GPGGA,1\r\n".into(), "x".repeat(20_000)] {
        let (link, _) = scripted_link(on("SBDRT?", &noise));
        assert!(matches!(Client::new(link, TIMEOUT).await, Err(Error::Corrupt(_))));
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_is_read_in_each_plausible_form() {
    let replies = [
        "LR=500\r\n",
        "LR=500(0x1F4)\r\n",
        "\r\nLR=0500 \r\n",
        "LR?\r\nLR=500\r\n",
        "LR?\rLR=500\r\n",
        "LR?LR=500\r\n",
        "COMPLETE\r\nLR2=170\r\nLR=500\r\n",
    ];
    for reply in replies {
        let (mut client, _) = scripted(on("LR?", reply)).await;
        assert_eq!(get(&mut client, "LR").await.unwrap(), "500", "{reply:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_reply_has_its_class_and_spoils_no_later_one() {
    let cases = [
        ("01 Unknown Command!!\r\n", FailureClass::Refused, Some(Refusal::UnknownCommand)),
        ("02 Bad Parameters!!\r\n", FailureClass::Refused, Some(Refusal::BadParameters)),
        ("LR=5o0\r\n", FailureClass::Corrupt, None),
        ("LR=500(0x1F5)\r\n", FailureClass::Corrupt, None),
        ("LS=500\r\n", FailureClass::Corrupt, None),
        ("L#\r\n=500\r\n", FailureClass::Corrupt, None),
        (&"5".repeat(9000), FailureClass::Corrupt, None),
        ("LR=50", FailureClass::Link, None),
        ("", FailureClass::Link, None),
    ];
    for (reply, class, expected) in cases {
        let (mut client, _) = scripted(on("LR?", reply)).await;
        let error = get(&mut client, "LR").await.unwrap_err();
        let refusal = if let Error::Refused { refusal, .. } = error { Some(refusal) } else { None };
        assert_eq!((error.class(), refusal), (class, expected), "{reply:?}");
        assert_eq!(get(&mut client, "TR").await.unwrap(), "0");
    }
}

#[tokio::test(start_paused = true)]
async fn what_an_earlier_process_left_coming_is_not_an_answer() {
    let backlogs =
        ["COMPLETE\r\n", "LR=170\r\n", "02 Bad Parameters!!\r\n", "SBDRT=31\r\nCOMPLETE\r\n"];
    for backlog in backlogs.into_iter().chain(["=1\r\nSBDRT=31\r\nCBDRT=1\r\nLR=170\r\n"]) {
        let mut backlog = Some(backlog);
        let (mut client, _) = scripted(move |line| match line {
            "SBDRT?" => Some(format!("{}SBDRT=31\r\n", backlog.take()?)),
            "NR=1" => Some("02 Bad Parameters!!\r\n".into()),
            _ => None,
        })
        .await;
        assert!(matches!(set(&mut client, "NR=1").await, Err(Error::Refused { .. })));
        assert_eq!(get(&mut client, "LR").await.unwrap(), "0");
    }
}

#[tokio::test(start_paused = true)]
async fn the_reply_to_a_timed_out_or_dropped_call_is_not_an_answer() {
    for limit in [Duration::from_millis(1500), 2 * TIMEOUT] {
        let mut client = simulated(config("late@TS:1")).await;
        assert!(!matches!(timeout(limit, set(&mut client, "TS=1")).await, Ok(Ok(()))));
        let refusal = client.raw("TS=9", |_| {}).await;
        assert!(matches!(refusal, Err(Error::Refused { .. })), "{refusal:?}");
        assert_eq!(get(&mut client, "TS").await.unwrap(), "1");
    }
}

#[tokio::test(start_paused = true)]
async fn the_rate_changes_in_three_steps_within_250_ms() {
    let (mut port, link) = Port::in_memory(9600);
    let camera = async {
        converse(&mut port, &GREETING).await;
        converse(&mut port, &[GREETING[0], ("CBDRT=16\r\n", "COMPLETE\r\n")]).await;
        let acknowledged = Instant::now();
        port.set_baud(115_200);
        converse(&mut port, &[("CBDRT=16\r\n", "COMPLETE\r\n")]).await;
        assert!(acknowledged.elapsed() < Duration::from_millis(100));
        converse(&mut port, &[("TR?\r\n", "TR=1\r\n")]).await;
        assert!(port.receive().await.is_err(), "closing sends nothing");
    };
    let host = async {
        let mut client = Client::new(link, TIMEOUT).await.unwrap();
        client.set_baud(115_200).await.unwrap();
        assert_eq!(get(&mut client, "TR").await.unwrap(), "1");
        client.close().await.unwrap();
    };
    tokio::join!(camera, host);
}

#[tokio::test(start_paused = true)]
async fn a_rate_that_is_refused_in_decimal_is_asked_for_once_as_the_document_writes_it() {
    const BAD: &str = "02 Bad Parameters!!\r\n";
    let (mut port, link) = Port::in_memory(9600);
    let camera = async {
        converse(&mut port, &GREETING).await;
        converse(&mut port, &[GREETING[0], ("CBDRT=8\r\n", BAD), ("CBDRT=8(0x08)\r\n", BAD)]).await;
        let documented = ("CBDRT=16(0x10)\r\n", "COMPLETE\r\n");
        converse(&mut port, &[GREETING[0], ("CBDRT=16\r\n", BAD), documented]).await;
        port.set_baud(115_200);
        converse(&mut port, &[documented]).await;
        assert!(port.receive().await.is_err(), "closing sends nothing");
    };
    let host = async {
        let mut client = Client::new(link, TIMEOUT).await.unwrap();
        assert!(matches!(client.set_baud(57_600).await, Err(Error::Refused { .. })));
        client.set_baud(115_200).await.unwrap();
        client.close().await.unwrap();
    };
    tokio::join!(camera, host);
}

#[tokio::test(start_paused = true)]
async fn a_change_of_rate_survives_a_lost_reply_and_reports_a_fallback() {
    // The first request with that code is the greeting's query.
    for fault in ["missing@CBDRT:2", "garbled@CBDRT:2", "missing@CBDRT:3", "garbled@CBDRT:3"] {
        let mut client = simulated(config(fault)).await;
        client.set_baud(57_600).await.unwrap();
        assert_eq!(get(&mut client, "CBDRT").await.unwrap(), "8", "{fault}");
    }
    let mut client = simulated(config("fallback")).await;
    let error = client.set_baud(57_600).await.unwrap_err();
    assert!(matches!(error, Error::FellBack { asked: 57_600, actual: 9600, .. }));
    assert_eq!(get(&mut client, "CBDRT").await.unwrap(), "1");
}

#[tokio::test(start_paused = true)]
async fn a_rate_that_camera_or_link_cannot_use_is_not_tried() {
    let (mut client, log) = scripted(|_| None).await;
    for baud in [14_400, 19_200] {
        assert!(matches!(client.set_baud(baud).await, Err(Error::Invalid(_))));
    }
    assert_eq!(log.take_writes(), [""; 0]);
    let fixed = Link::from_stream(Simulator::new(config("")).connect());
    let mut client = Client::new(fixed, TIMEOUT).await.unwrap();
    assert!(matches!(client.set_baud(19_200).await, Err(Error::Invalid(_))));
}

#[tokio::test(start_paused = true)]
async fn calls_can_move_to_another_thread() {
    let mut client = simulated(config("")).await;
    let work = tokio::spawn(async move {
        set(&mut client, "TR=1").await?;
        client.write_table("CABA2".parse()?, &[1, 2, 3], |_, _| {}).await?;
        client.check().await?;
        client.reset().await?;
        client.close().await
    });
    assert_eq!(work.await.unwrap(), Ok(()));
}

#[tokio::test(start_paused = true)]
async fn a_line_that_never_falls_quiet_is_given_up_on_long_before_its_bytes_reach_a_limit() {
    for is_found in [false, true] {
        let (mut port, link) = Port::in_memory(9600);
        tokio::spawn(async move {
            converse(&mut port, if is_found { &GREETING } else { &[] }).await;
            while port.send(b"x\r\n").await.is_ok() {
                sleep(Duration::from_millis(200)).await;
            }
        });
        let status = async {
            let mut client = Client::new(link, TIMEOUT).await?;
            client.status().await
        };
        let outcome = timeout(Duration::from_secs(40), status).await;
        assert!(matches!(outcome, Ok(Err(Error::Corrupt(_)))), "{outcome:?}");
    }
}
