//! Exposures, and their files.

use std::time::Duration;

use camserve::FailureClass;
use camserve::imaging::Error;
use tokio::io::AsyncWriteExt;
use tokio::time::sleep;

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
        ("Number", "CCD_EXPOSURE", "SECONDS=1", "1 [ERROR] CCD_EXPOSURE: it has no SECONDS"),
        ("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=1+500", "1 [ERROR] CCD_EXPOSURE: "),
        ("Switch", "CCD_FRAME_TYPE", "FRAME_LIGHT=Off FRAME_SKY=On", "On Off Off Off [ERROR] "),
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
    let losses = ["a new one has replaced it", "it was aborted"];
    assert_eq!(losses.map(|why| client.heard.matches(why).count()), [3, 1]);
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
async fn an_unknown_member_is_skipped_and_a_number_may_be_in_sixtieths() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    assert_eq!(client.ask("Number", "CCD_FRAME", "WIDTH=2 Z=1").await, "Ok 0 0 2 6");
    assert!(client.heard.contains("[WARNING] skipped, as the driver has none: CCD_FRAME.Z"));
    let told = client.ask("Text", "ACTIVE_DEVICES", "ACTIVE_GPS=G ACTIVE_TELESCOPE=EQ6").await;
    assert!(told.starts_with("Ok EQ6 Filter Simulator"), "{told}");
    for typed in ["12+30+00", "12++30", "12:30", "12;+30;0.0"] {
        let told = client.ask("Number", "SCOPE_INFO", &format!("APERTURE={typed}")).await;
        assert_eq!(told, "Ok 0 12.5", "{typed}");
    }
}

/// Leaves the driver in the download of a frame of 1 s.
async fn downloading(upload: &str, folder: &std::path::Path) -> (Camera, Client) {
    let camera = Camera::new(|it| it.download = Duration::from_secs(9));
    let mut client = Client::connected(&camera).await;
    client.write("Text", "UPLOAD_SETTINGS", &format!("UPLOAD_DIR={}", folder.display())).await;
    client.write("Switch", "UPLOAD_MODE", &format!("UPLOAD_{upload}=On")).await;
    client.write("Text", "FITS_HEADER", "KEYWORD_NAME=OBJECT KEYWORD_VALUE=M57").await;
    client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=1").await;
    sleep(Duration::from_secs(3)).await;
    (camera, client)
}

#[tokio::test(start_paused = true)]
async fn a_local_frame_is_downloaded_and_saved_before_a_disconnection_or_the_end() {
    for (upload, ends) in [("LOCAL", false), ("LOCAL", true), ("BOTH", false), ("BOTH", true)] {
        let folder = tempfile::tempdir().unwrap();
        let (_camera, mut client) = downloading(upload, folder.path()).await;
        if ends {
            client.input.shutdown().await.unwrap();
        } else {
            client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
        }
        let path = folder.path().join("IMAGE_001.fits");
        assert_eq!(client.next("CCD_FILE_PATH").await, format!("Ok {}", path.display()));
        let file = std::fs::read(path).unwrap();
        assert_eq!((pixels(&file).len(), card(&file, "OBJECT").unwrap()), (72, "M57".into()));
        if upload == "BOTH" {
            assert_eq!(client.file().await, file);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_a_disconnection_costs_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let (camera, mut client) = downloading("CLIENT", folder.path()).await;
    client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
    client.until("[WARNING] the frame of the last exposure was not downloaded").await;
    assert_eq!(camera.count("take_frame"), 0);

    client.connect().await;
    client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=100").await;
    client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
    client.until("[WARNING] the exposure was given up").await;
}
