//! Automatic settings, the EEPROM, listings and `check`.

use jai_wa1000::commands::Area;
use jai_wa1000::commands::Sensor::{One, Two};
use jai_wa1000::sim::Dialect;
use jai_wa1000::{Auto, Error};

use crate::script::{config, get, on, scripted, set, simulated};

#[tokio::test(start_paused = true)]
async fn actions_are_sent_as_documented_and_only_when_available() {
    let (mut client, log) = scripted(|_| None).await;
    for auto in [Auto::LineRate(One), Auto::LineRate(Two), Auto::BalanceGain, Auto::BalanceShutter]
    {
        client.auto(auto).await.unwrap();
    }
    client.detect_blemishes(One).await.unwrap();
    client.detect_blemishes(Two).await.unwrap();
    client.save(Area::User2).await.unwrap();
    client.load(Area::Factory).await.unwrap();
    client.reset().await.unwrap();
    assert_eq!(
        log.take_writes().join(" "),
        "AR=0 AR2=0 CB=0 AH=0 BLMD=0 BLMD2=0 SA=2 LD=0 CRS00=1"
    );

    set(&mut client, "TG2=1").await.unwrap();
    assert!(client.auto(Auto::LineRate(Two)).await.is_err());
    assert!(client.save(Area::Factory).await.is_err());
    assert!(client.raw("TR?\r\nSA=1", |_| {}).await.is_err());
    assert_eq!(log.take_writes(), ["TG2=1"]);
}

#[tokio::test(start_paused = true)]
async fn a_reset_returns_to_the_last_area_and_9600_baud_with_or_without_a_reply() {
    for dialect in [Dialect::Plain, Dialect::Other] {
        let mut config = config("");
        config.dialect = dialect;
        config.baud = 115_200;
        config.echo = true;
        let mut client = simulated(config).await;
        set(&mut client, "LR=2000 TS=1").await.unwrap();
        client.save(Area::User2).await.unwrap();
        set(&mut client, "LR=3000").await.unwrap();
        client.reset().await.unwrap();
        for (code, value) in [("LR", "2000"), ("EA", "2"), ("TS", "0"), ("EB", "0"), ("CBDRT", "1")]
        {
            assert_eq!(get(&mut client, code).await.unwrap(), value, "{code}");
        }
        client.load(Area::Factory).await.unwrap();
        assert_eq!(get(&mut client, "LR").await.unwrap(), "1000");
    }
}

#[tokio::test(start_paused = true)]
async fn the_status_is_every_line_but_the_echo() {
    let (mut client, _) = scripted(on("ST?", "ST?\r\nStatus:\r\nTR=1\r\n\r\nLR=170")).await;
    assert_eq!(client.status().await.unwrap(), ["Status:", "TR=1", "LR=170"]);
    assert_eq!(get(&mut client, "TR").await.unwrap(), "0");
    let (mut client, _) = scripted(on("ST?", &"TR=1\r\n".repeat(12_000))).await;
    assert!(matches!(client.status().await, Err(Error::Corrupt(_))));
}

#[tokio::test(start_paused = true)]
async fn check_only_queries_and_names_what_did_not_hold() {
    let mut client = simulated(config("")).await;
    set(&mut client, "TR=1").await.unwrap();
    assert!(client.check().await.unwrap().iter().all(|finding| finding.held == Some(true)));

    let (mut client, log) = scripted(on("PBS2?", "01 Unknown Command!!\r\n")).await;
    let findings = client.check().await.unwrap();
    let misprints = findings.iter().find(|it| it.assumption.contains("PBS2?")).unwrap();
    assert_eq!((misprints.held, misprints.seen.as_str()), (Some(false), "not PBS2"));
    let is_harmless = |line: &String| {
        line.contains('?') && !["PBD", "PGD", "SDD", "CAB2"].iter().any(|it| line.starts_with(it))
    };
    assert!(log.take().iter().all(is_harmless));
}
