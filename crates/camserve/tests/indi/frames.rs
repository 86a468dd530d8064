//! Exposures, and their files.

use camserve::FailureClass;
use camserve::imaging::Error;

use crate::camera::{Camera, pixel};
use crate::client::{Client, card, pixels};

#[tokio::test(start_paused = true)]
async fn an_exposure_counts_down_and_then_gives_its_frame() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    assert_eq!(client.ask("Number", "CCD_FRAME", "X=4 Y=2 WIDTH=5 HEIGHT=4").await, "Ok 4 2 5 4");
    assert_eq!(client.ask("Number", "CCD_BINNING", "VER_BIN=2").await, "Ok 2 2");
    client.write("Switch", "CCD_FRAME_TYPE", "FRAME_DARK=On").await;
    client.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=2.5").await;
    for rest in ["Busy 2.5", "Busy 1.5", "Busy 0.5"] {
        assert_eq!(client.next("CCD_EXPOSURE").await, rest);
    }
    let file = client.file().await;
    assert_eq!(pixels(&file), [10_201, 10_301, 20_201, 20_301]);
    assert_eq!(card(&file, "IMAGETYP").unwrap(), "Dark Frame");
    assert_eq!(client.next("CCD_EXPOSURE").await, "Ok 0");

    client.write("Switch", "CCD_FRAME_RESET", "RESET=On").await;
    assert_eq!(client.next("CCD_FRAME").await, "Ok 0 0 12 6");
    assert_eq!(pixels(&client.expose().await).len(), 72);
}

#[tokio::test(start_paused = true)]
async fn a_refused_value_changes_nothing() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    for (kind, name, values, answer) in [
        ("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=-1", "1 [ERROR] an exposure is from 0.01"),
        ("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=nan", "1 [ERROR] CCD_EXPOSURE: &quot;nan"),
        ("Number", "CCD_FRAME", "X=1", "0 0 12 6 [ERROR] the frame 1,0,12,6 does not lie within"),
        ("Number", "CCD_FRAME", "X=-1", "0 0 12 6 [ERROR] X is from 0 to 11, not -1"),
        ("Number", "CCD_FRAME", "WIDTH=2 Z=1", "0 0 12 6 [ERROR] CCD_FRAME: it has no Z"),
        ("Number", "CCD_BINNING", "HOR_BIN=0", "1 1 [ERROR] HOR_BIN is from 1 to 2, not 0"),
        ("Number", "CCD_BINNING", "HOR_BIN=2 VER_BIN=1", "1 1 [ERROR] "),
        (
            "Text",
            "CCD_BINNING",
            "HOR_BIN=2",
            "1 1 [ERROR] CCD_BINNING: it is written with newNumber",
        ),
        ("Switch", "CCD_FRAME_TYPE", "FRAME_DARK=On FRAME_FLAT=On", "On Off Off Off [ERROR] "),
        ("Switch", "CCD_TRANSFER_FORMAT", "FORMAT_NATIVE=On", "On Off [ERROR] frames are sent as"),
    ] {
        let told = client.ask(kind, name, values).await;
        assert!(told.starts_with(&format!("Alert {answer}")), "{values}: {told}");
    }
    assert_eq!(camera.count("begin"), 0);
    assert_eq!(pixels(&client.expose().await).len(), 72);
}

#[tokio::test(start_paused = true)]
async fn an_exposure_that_is_aborted_replaced_or_fails_gives_no_frame() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    for _ in 0..2 {
        assert_eq!(client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=1:00").await, "Busy 1");
        assert_eq!(client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=9").await, "Busy 9");
        assert_eq!(client.next("CCD_EXPOSURE").await, "Busy 8");
    }
    assert_eq!(client.ask("Switch", "CCD_ABORT_EXPOSURE", "ABORT=On").await, "Ok Off");
    assert_eq!(client.next("CCD_EXPOSURE").await, "Idle 0");

    client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=9").await;
    client.next("CCD_EXPOSURE").await;
    camera.state().fault = Some(Error::new(FailureClass::Refused, "<jam>\x07").advise("oil it"));
    let failure = r"Alert 0 [ERROR] &lt;jam&gt;\u{7} (try: oil it)";
    assert_eq!(client.next("CCD_EXPOSURE").await, failure);
    client.write("Switch", "CCD_ABORT_EXPOSURE", "ABORT=On").await;
    assert_eq!(client.next("CCD_EXPOSURE").await, "Idle 0");
    assert!(!client.heard.contains("<setBLOB"));
    let first = pixels(&client.expose().await)[0];
    assert_eq!(first, pixel(camera.count("begin_exposure") as u16, 0, 0));
}

#[tokio::test(start_paused = true)]
async fn local_files_are_numbered_on_and_never_lost() {
    let (camera, folder) = (Camera::new(|_| {}), tempfile::tempdir().unwrap());
    let at = |name| folder.path().join("night").join(name);
    std::fs::create_dir(at("")).unwrap();
    std::fs::write(at("m57_006.fits"), "old").unwrap();
    let mut client = Client::connected(&camera).await;
    let settings = format!("UPLOAD_DIR={} UPLOAD_PREFIX=m57_XXX", at("").display());
    client.write("Text", "UPLOAD_SETTINGS", &settings).await;
    client.write("Switch", "UPLOAD_MODE", "UPLOAD_BOTH=On").await;
    assert_eq!(client.expose().await, std::fs::read(at("m57_007.fits")).unwrap());

    client.write("Switch", "UPLOAD_MODE", "UPLOAD_LOCAL=On").await;
    client.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=0.5").await;
    assert_eq!(client.next("CCD_FILE_PATH").await, format!("Ok {}", at("m57_008.fits").display()));
    assert_eq!(client.next("CCD_EXPOSURE").await, "Ok 0");
    assert_eq!(client.heard.matches("<setBLOB").count(), 1);

    // A frame whose folder goes away is sent, and the next exposure does not begin.
    client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=0.5").await;
    std::fs::remove_dir_all(at("")).unwrap();
    std::fs::write(folder.path().join("night"), "a file").unwrap();
    assert_eq!(pixels(&client.file().await)[0], 3);
    assert!(client.next("CCD_EXPOSURE").await.starts_with("Alert 0 [ERROR] cannot write"));
    assert!(
        client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=1").await.starts_with("Alert")
    );
    assert_eq!(camera.count("begin_exposure"), 3);
    assert!(client.ask("Text", "UPLOAD_SETTINGS", "UPLOAD_PREFIX=../x").await.starts_with("Alert"));
}

#[tokio::test(start_paused = true)]
async fn only_the_chosen_mount_gives_coordinates_and_only_while_it_is_well() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    client.write("Text", "ACTIVE_DEVICES", "ACTIVE_TELESCOPE=EQ6").await;
    client
        .until(r#"<getProperties version="1.7" device="EQ6" name="EQUATORIAL_EOD_COORD"/>"#)
        .await;
    let place = |device, state| {
        format!(
            "<setNumberVector device='{device}' name='EQUATORIAL_EOD_COORD' state='{state}'>\
             <oneNumber name='RA'>6</oneNumber><oneNumber name='DEC'>-20:30</oneNumber>\
             </setNumberVector>"
        )
    };
    client.send(&place("Other", "Ok")).await;
    assert_eq!(card(&client.expose().await, "RA"), None);
    for loss in [place("EQ6", "Alert"), "<delProperty device='EQ6'/>".into()] {
        client.send(&place("EQ6", "Ok")).await;
        let file = client.expose().await;
        let number = |key| card(&file, key).unwrap().parse::<f64>().unwrap();
        // At this right ascension, precession hardly changes the declination.
        assert!((88.0..89.9).contains(&number("RA")) && (number("DEC") + 20.5).abs() < 0.02);
        assert_eq!(number("EQUINOX"), 2000.0);
        assert!(card(&file, "OBJCTRA").unwrap().starts_with("05 5"));
        assert!(card(&file, "OBJCTDEC").unwrap().starts_with("-20 "));
        client.send(&loss).await;
        assert_eq!(card(&client.expose().await, "RA"), None);
    }
}
