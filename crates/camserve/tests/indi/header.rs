//! The cards that clients add to a frame, and which source wins.

use crate::camera::Camera;
use crate::client::{Client, card, cards};
use crate::snooping::{mount, tell};

async fn put(client: &mut Client, name: &str, value: &str) -> String {
    let members = format!("KEYWORD_NAME={name} KEYWORD_VALUE={value} KEYWORD_COMMENT=");
    client.ask("Text", "FITS_HEADER", &members).await
}

/// The values under these keys, with `-` for each that is absent.
pub fn values(file: &[u8], keys: &str) -> String {
    let values = keys.split(' ').map(|key| card(file, key).unwrap_or("-".into()));
    values.collect::<Vec<_>>().join(" ")
}

#[tokio::test(start_paused = true)]
async fn a_clients_cards_stay_until_they_are_replaced_or_cleared() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    assert!(
        client
            .heard
            .contains(r#"name="FITS_HEADER" label="FITS header" group="Image Info" perm="wo""#)
    );
    let members = "KEYWORD_NAME=Object KEYWORD_VALUE=M+57 KEYWORD_COMMENT=the+ring";
    assert!(client.ask("Text", "FITS_HEADER", members).await.starts_with("Ok"));
    put(&mut client, "GAINSET", "12").await;
    for _ in 0..2 {
        client.ask("Text", "FITS_HEADER", "KEYWORD_COMMENT=thin+cloud").await;
    }
    for _ in 0..2 {
        let file = client.expose().await;
        let count = |card| cards(&file).iter().filter(|&&it| it == card).count();
        assert_eq!(count("OBJECT  = 'M 57    '           / the ring"), 1);
        assert_eq!(count("GAINSET =                   12"), 1);
        assert_eq!(count("COMMENT thin cloud"), 1);
    }

    // This is how KStars 3.6.2 names them.
    client
        .ask("Text", "FITS_HEADER", "KEYWORD_NAME= FITS_OBSERVER=Night+shift FITS_OBJECT=M1")
        .await;
    put(&mut client, "GAINSET", "").await;
    assert_eq!(values(&client.expose().await, "OBJECT OBSERVER GAINSET"), "M1 Night shift -");
    put(&mut client, "INDI_CLEAR", "").await;
    assert_eq!(values(&client.expose().await, "OBJECT OBSERVER"), "- -");
}

#[tokio::test(start_paused = true)]
async fn a_card_that_would_spoil_the_file_is_refused_and_leaves_no_old_value() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    put(&mut client, "OBJECT", "M57").await;
    for (name, value, why) in [
        ("OBJECT", "α+Cyg", "printable ASCII only"),
        ("NAXIS1", "3", "NAXIS1 is reserved"),
        ("EXPTIME", "3", "EXPTIME is reserved"),
        ("TOOLONGKEY", "1", "a key is 1 to 8"),
        ("A=B", "1", "a key has no ="),
        ("EQUINOX", "J2000", "takes a number"),
        ("CDELT1", "2", "need CTYPE1 too"),
        ("", "1", "the value has no keyword"),
    ] {
        let told = put(&mut client, name, value).await;
        assert!(told.starts_with("Alert") && told.contains(why), "{name}: {told}");
    }
    assert_eq!(values(&client.expose().await, "OBJECT NAXIS1 EXPTIME A"), "- 12 0.5 -");

    let members = "KEYWORD_NAME=OBJECT KEYWORD_VALUE=M31 KEYWORD_COMMENT=ä";
    assert!(client.ask("Text", "FITS_HEADER", members).await.contains("OBJECT has no comment"));
    assert_eq!(values(&client.expose().await, "OBJECT"), "M31");

    for number in 1..200 {
        assert!(put(&mut client, &format!("K{number}"), "1").await.starts_with("Ok"));
    }
    assert!(put(&mut client, "MORE", "1").await.contains("clients may add 200 cards"));
    assert!(put(&mut client, "K7", "2").await.starts_with("Ok"));
}

#[tokio::test(start_paused = true)]
async fn the_optics_come_whole_from_the_first_source_that_has_any() {
    const OPTICS: &str = "FOCALLEN APTDIA SCALE PIXSIZE1 PIXSIZE2";
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    assert_eq!(values(&client.expose().await, OPTICS), "- - - 9.0 7.5");
    let older = "TELESCOPE_FOCAL_LENGTH=900 TELESCOPE_APERTURE=120";
    tell(&mut client, "Telescope Simulator", "Number TELESCOPE_INFO Ok", older).await;
    assert_eq!(values(&client.expose().await, OPTICS), "900.0 120.0 2.06265 9.0 7.5");
    client.write("Number", "SCOPE_INFO", "FOCAL_LENGTH=1800").await;
    client.write("Number", "CCD_BINNING", "HOR_BIN=2").await;
    assert_eq!(values(&client.expose().await, OPTICS), "1800.0 - 2.06265 9.0 7.5");
    put(&mut client, "FOCALLEN", "3600").await;
    assert_eq!(values(&client.expose().await, OPTICS), "3600 - 1.03132 9.0 7.5");
}

#[tokio::test(start_paused = true)]
async fn a_client_goes_before_the_operator_and_both_before_the_mount() {
    const POSITION: &str = "RA DEC OBJCTRA OBJCTDEC EQUINOX OBJCTALT";
    let operators = "OBJECT=config RA=10.5 DEC=41.0 TELESCOP=RC16";
    let mut client = Client::with_cards(&Camera::new(|_| {}), operators, |_| {});
    client.connect().await;
    mount(&mut client, "Telescope Simulator").await;
    let file = client.expose().await;
    assert_eq!(values(&file, POSITION), "10.5 41.0 - - - -");
    assert_eq!(values(&file, "OBJECT TELESCOP SITELAT PIERSIDE"), "config RC16 -30.25 WEST");

    put(&mut client, "OBJCTRA", "18+53+35").await;
    put(&mut client, "OBJECT", "M57").await;
    put(&mut client, "SITELAT", "46.2").await;
    mount(&mut client, "Telescope Simulator").await;
    let file = client.expose().await;
    assert_eq!(values(&file, POSITION), "- - 18 53 35 - - -");
    assert_eq!(values(&file, "OBJECT SITELAT SITELONG"), "M57 46.2 -");
}
