//! Table passes, and the hidden index.

use std::time::Duration;

use camcore::sim::Port;
use camcore::{Classified, FailureClass};
use jai_wa1000::commands::{self, Sensor, Table};
use jai_wa1000::sim::{Dialect, Simulator};
use jai_wa1000::{Client, Error, Result};
use tokio::time::timeout;

use crate::script::{TIMEOUT, config, get, on, scripted, set, simulated};

async fn read(client: &mut Client, code: &str) -> Result<Vec<i32>> {
    client.read_table(code.parse()?, |_, _| {}).await
}

async fn write(client: &mut Client, code: &str, values: &[i32]) -> Result<()> {
    client.write_table(code.parse()?, values, |_, _| {}).await
}

/// The simulator's factory values.
fn factory_black() -> Vec<i32> {
    (0..1024).map(|pixel| -16383 + 31 * pixel).collect()
}

#[tokio::test(start_paused = true)]
async fn every_table_keeps_what_was_written_and_the_rate_is_put_back() {
    for (dialect, echo) in [(Dialect::Plain, true), (Dialect::Other, false)] {
        let mut config = config("");
        config.dialect = dialect;
        config.echo = echo;
        config.baud = 19_200;
        let mut client = simulated(config).await;
        for table in commands::all().filter_map(Table::of) {
            let (spec, length) = (table.spec(), table.indices().len());
            let values: Vec<i32> =
                (0..length as i32).map(|place| spec.max - place % 3 * 2).collect();
            let mut last = (0, 0);
            client.write_table(table, &values, |done, all| last = (done, all)).await.unwrap();
            assert_eq!(last, (2 * length, 2 * length));
            assert_eq!(read(&mut client, spec.code).await.unwrap(), values, "{table}");
            assert_eq!(get(&mut client, "CBDRT").await.unwrap(), "2");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_pass_runs_at_the_fastest_rate_and_can_be_cancelled_only_at_the_price_of_a_reset() {
    let (mut port, link) = Port::in_memory(9600);
    port.set_paced(true);
    tokio::spawn(async { Simulator::new(config("")).serve(port).await });
    let mut client = Client::new(link, TIMEOUT).await.unwrap();
    // At 9600 baud its bytes take 18 s.
    let whole = timeout(Duration::from_secs(4), read(&mut client, "PBD")).await;
    assert_eq!(whole.unwrap().unwrap(), factory_black());

    assert!(timeout(Duration::from_secs(1), read(&mut client, "PBD")).await.is_err());
    assert!(matches!(read(&mut client, "PBD").await, Err(Error::BrokenPass { .. })));
    client.reset().await.unwrap();
    assert_eq!(read(&mut client, "PBD").await.unwrap(), factory_black());
}

#[tokio::test(start_paused = true)]
async fn a_camera_that_will_not_go_faster_is_read_at_its_own_rate() {
    let mut client = simulated(config("fallback")).await;
    assert_eq!(read(&mut client, "PBD").await.unwrap(), factory_black());
}

#[tokio::test(start_paused = true)]
async fn an_element_is_never_sent_twice_and_a_broken_pass_is_never_saved() {
    let cases = [
        ("", FailureClass::Link),
        ("COMPLET#\r\n", FailureClass::Corrupt),
        ("02 Bad Parameters!!\r\n", FailureClass::Refused),
    ];
    for (reply, class) in cases {
        let (mut client, log) = scripted(on("PGD=2", reply)).await;
        let error = write(&mut client, "PGD", &(0..1024).collect::<Vec<_>>()).await.unwrap_err();
        assert!(matches!(error, Error::BrokenPass { done: 2, .. }) && error.class() == class);
        assert!(client.save_table("PGD".parse().unwrap()).await.is_err());
        assert_eq!(log.take_writes(), ["PGD=0", "PGD=1", "PGD=2"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_too_many_is_not_read_as_the_next_value() {
    for repeated in [1, 112] {
        let mut count = 0;
        let answer = move |line: &str| {
            count += i32::from(line == "CAB2?");
            (line == "CAB2?" && count == repeated).then(|| "CAB2=0\r\n".repeat(2))
        };
        let (mut client, _) = scripted(answer).await;
        assert!(matches!(read(&mut client, "CAB2").await, Err(Error::BrokenPass { .. })));
    }
}

#[tokio::test(start_paused = true)]
async fn closing_after_a_broken_pass_puts_the_rate_back() {
    let simulator = Simulator::new(config("missing@SDD:9"));
    let mut client = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
    assert!(read(&mut client, "SDD").await.unwrap_err().to_string().contains("needs a reset"));
    client.close().await.unwrap();
    assert_eq!(Client::new(simulator.connect(), TIMEOUT).await.unwrap().baud(), 9600);
}

#[tokio::test(start_paused = true)]
async fn a_garbled_number_fails_the_read_but_leaves_the_index_whole() {
    let mut client = simulated(config("garbled@PBD:500")).await;
    assert!(read(&mut client, "PBD").await.unwrap_err().to_string().contains("PBD[499]"));
    assert_eq!(read(&mut client, "PBD").await.unwrap(), factory_black());

    let (mut client, _) = scripted(on("PBD?", "PBD=16384\r\n")).await;
    assert!(matches!(read(&mut client, "PBD").await, Err(Error::Corrupt(_))));
}

#[tokio::test(start_paused = true)]
async fn only_a_table_that_read_back_and_was_saved_outlives_a_reset() {
    let table = "PBD".parse().unwrap();
    let mut client = simulated(config("forgotten@PBD:3")).await;
    let error = write(&mut client, "PBD", &[5; 1024]).await.unwrap_err();
    assert_eq!(error.to_string(), "PBD[2] reads back as -16321, not the 5 written");
    assert!(client.save_table(table).await.is_err());
    for (is_saved, after_reset) in [(false, factory_black()), (true, vec![5; 1024])] {
        write(&mut client, "PBD", &[5; 1024]).await.unwrap();
        if is_saved {
            client.save_table(table).await.unwrap();
        }
        client.reset().await.unwrap();
        assert_eq!(read(&mut client, "PBD").await.unwrap(), after_reset);
    }
}

#[tokio::test(start_paused = true)]
async fn each_table_is_saved_by_its_own_command() {
    let (mut client, log) = scripted(|_| None).await;
    for table in commands::all().filter_map(Table::of) {
        assert_eq!(client.save_table(table).await.is_ok(), table.check_savable().is_ok());
    }
    assert_eq!(log.take(), ["PBDS=0", "PBDS2=0", "PGDS=0", "PGDS2=0", "SDDS=0", "SDDS2=0"]);
}

#[tokio::test(start_paused = true)]
async fn a_look_up_table_comes_on_one_line_or_many_but_with_256_values() {
    let joined = |count: i32, by: &str| {
        let values: Vec<_> = (0..count).map(|value| value.to_string()).collect();
        format!("LUTD1={}\r\n", values.join(by))
    };
    for by in [" ", ",", "\r\n", "\r\nLUTD1="] {
        let (mut client, _) = scripted(on("LUTD1?", &joined(256, by))).await;
        assert_eq!(read(&mut client, "LUTD1").await.unwrap(), (0..256).collect::<Vec<_>>());
        for count in [255, 257] {
            let (mut client, _) = scripted(on("LUTD1?", &joined(count, by))).await;
            assert!(read(&mut client, "LUTD1").await.is_err(), "{count} {by:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_blemish_index_is_put_back() {
    let (mut client, log) = scripted(|_| None).await;
    set(&mut client, "BLMI2=5").await.unwrap();
    log.take();
    let table = Table::blemishes(Sensor::Two);
    assert_eq!(client.write_table_entry(table, 3, 517).await, Ok(517));
    assert_eq!(log.take_writes(), ["BLMI2=3", "BLMP2=517", "BLMI2=5", "BLMI2=3", "BLMI2=5"]);
    for (slot, pixel) in [(0, 1), (9, 1), (1, 1023), (1, 0)] {
        assert!(client.write_table_entry(table, slot, pixel).await.is_err());
    }
    assert!(client.write_table_entry("PBD".parse().unwrap(), 0, 0).await.is_err());
    assert_eq!(log.take(), [""; 0]);
}
