//! The simulator against the document, in literal bytes.

use std::time::Duration;

use camcore::link::Link;
use jai_wa1000::sim::Simulator;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{sleep, timeout};

use crate::script::config;

const BAD: &str = "02 Bad Parameters!!\r\n";
const COMPLETE: &str = "COMPLETE\r\n";

async fn converse(link: &mut Link, exchanges: &[(&str, &str)]) {
    for (request, expected) in exchanges {
        link.write_all(format!("{request}\r\n").as_bytes()).await.unwrap();
        let mut reply = Vec::new();
        while timeout(Duration::from_millis(20), link.read_buf(&mut reply)).await.is_ok() {}
        assert_eq!(String::from_utf8(reply).unwrap(), *expected, "{request}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_answers_the_documents_examples_and_keeps_its_rules() {
    let exchanges = [
        ("TR=0", COMPLETE),
        ("TRX=0", "01 Unknown Command!!\r\n"),
        ("TR=99", BAD),
        ("TR?", "TR=0\r\n"),
        ("SBDRT?", "SBDRT=31(0x1F)\r\n"),
        ("PE=500", BAD),
        ("TR=2", BAD),
        ("TGSM=1", BAD),
        ("MAVCG=1", BAD),
        ("SA=0", BAD),
        ("TG=1", COMPLETE),
        ("AR=0", BAD),
        ("PBD?", "PBD=-16383\r\n"),
        ("PBD=7", COMPLETE),
        ("PBD?", "PBD=-16321\r\n"),
        ("EB=1", COMPLETE),
        ("CABL2?2", "CABL2?2\r\nCABL2=2,1\r\n"),
    ];
    converse(&mut Simulator::new(config("")).connect(), &exchanges).await;
}

#[tokio::test(start_paused = true)]
async fn it_falls_back_unless_the_rate_is_confirmed_within_250_ms() {
    for (delay, confirmation, baud) in [(200, COMPLETE, 115_200), (260, "", 9600)] {
        let mut link = Simulator::new(config("")).connect();
        converse(&mut link, &[("CBDRT=16(0x10)", COMPLETE)]).await;
        sleep(Duration::from_millis(delay)).await;
        link.set_baud(115_200).unwrap();
        converse(&mut link, &[("CBDRT=16(0x10)", confirmation)]).await;
        sleep(Duration::from_secs(1)).await;
        link.set_baud(baud).unwrap();
        converse(&mut link, &[("TR?", "TR=0\r\n")]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_calibration_takes_its_time() {
    for (fault, verdict) in [("", "SDS2=1\r\n"), ("too-dark", "SDS2=3\r\n")] {
        let mut link = Simulator::new(config(fault)).connect();
        converse(&mut link, &[("SDC2=2", COMPLETE), ("SDR2=0", COMPLETE), ("SDS2?", "SDS2=0\r\n")])
            .await;
        sleep(Duration::from_secs(1)).await;
        converse(&mut link, &[("SDS2?", verdict), ("SDS?", "SDS=0\r\n")]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_calibration_is_ignored_and_the_old_verdict_stays_unless_its_selector_is_at_user() {
    let mut link = Simulator::new(config("")).connect();
    converse(&mut link, &[("PGR=0", COMPLETE)]).await;
    sleep(Duration::from_secs(2)).await;
    converse(&mut link, &[("PGS?", "PGS=0\r\n"), ("PGC=2", COMPLETE), ("PGR=0", COMPLETE)]).await;
    sleep(Duration::from_secs(2)).await;
    converse(&mut link, &[("PGC=1", COMPLETE), ("PGR=0", COMPLETE), ("PGS?", "PGS=1\r\n")]).await;
}
