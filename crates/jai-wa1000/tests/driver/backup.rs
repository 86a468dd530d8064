//! What a whole copy of a camera holds, and how it reaches the EEPROM.

use jai_wa1000::Error;
use jai_wa1000::commands::{Area, LUT_DATA, Sensor, Table};

use crate::script::{config, get, on, scripted, simulated};

#[test]
fn each_table_has_its_selector_and_says_whether_it_fits_only_one_sensor() {
    let row = |table: Table| {
        let scope = if table.is_sensor_specific() { "sensor" } else { "any" };
        format!("{table} {} {scope}", table.selection().unwrap())
    };
    let expected = [
        "CAB2 MAV=1 any",
        "PBD PBC=2 sensor",
        "PBD2 PBC2=2 sensor",
        "PGD PGC=2 sensor",
        "PGD2 PGC2=2 sensor",
        "SDD SDC=2 sensor",
        "SDD2 SDC2=2 sensor",
        "BLMP BLMC=1 sensor",
        "BLMP2 BLMC2=1 sensor",
        "LUTD1 LUTC1=2 any",
        "LUTD2 LUTC2=2 any",
    ];
    assert_eq!(Vec::from_iter(Table::beyond_settings().map(row)), expected);
}

#[tokio::test(start_paused = true)]
async fn the_tables_are_saved_before_the_area() {
    let (mut client, log) = scripted(on("EA?", "EA=2\r\n")).await;
    let tables = Vec::from_iter(Table::beyond_settings());
    client.save_for_power_up(Area::User2, &tables).await.unwrap();
    let sent = ["PBDS=0", "PBDS2=0", "PGDS=0", "PGDS2=0", "SDDS=0", "SDDS2=0", "SA=2"];
    assert_eq!(log.take_writes(), sent);

    assert!(client.save_for_power_up(Area::Factory, &tables).await.is_err());
    assert_eq!(log.take(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn an_area_that_a_save_has_not_chosen_for_power_up_is_loaded() {
    let mut area = 0;
    let (mut client, log) = scripted(move |line| {
        if line == "LD=1" {
            area = 1;
        }
        (line == "EA?").then(|| format!("EA={area}\r\n"))
    })
    .await;
    client.save_for_power_up(Area::User1, &[]).await.unwrap();
    assert_eq!(log.take_writes(), ["SA=1", "LD=1"]);
    let never_chosen = client.save_for_power_up(Area::User2, &[]).await;
    assert!(matches!(never_chosen, Err(Error::NotTaken { code: "EA", .. })));
}

#[tokio::test(start_paused = true)]
async fn nothing_is_saved_after_a_table_that_did_not_read_back() {
    let mut client = simulated(config("forgotten@LUTD1")).await;
    assert!(client.write_table(LUT_DATA.of(Sensor::One), &[7; 256], |_, _| {}).await.is_err());
    let refusal = client.save_for_power_up(Area::User1, &[]).await.unwrap_err();
    assert_eq!(refusal.to_string(), "nothing is saved: the last write of LUTD1 failed");
    assert_eq!(get(&mut client, "EA").await.unwrap(), "0");
}
