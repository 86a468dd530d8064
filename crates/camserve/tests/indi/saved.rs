//! The panel's saved settings.

use std::path::Path;

use camserve::Mode;
use camserve::indi::{Choices, Config};

use crate::camera::Camera;
use crate::client::{Client, pixels};

const SAVED: &str = r#"<INDIDriver>
<newTextVector device="Cam" name="DEVICE_PORT">
  <oneText name="PORT">/dev/é&amp;</oneText>
</newTextVector>
<newNumberVector device="Cam" name="SENSOR_PIXEL_SIZE">
  <oneNumber name="WIDTH">22.5</oneNumber>
  <oneNumber name="HEIGHT">0</oneNumber>
</newNumberVector>
</INDIDriver>
"#;

fn start(file: &Path, adjust: impl FnOnce(&mut Config)) -> Client {
    Client::start(&Camera::new(|_| {}), |config| {
        config.file = Some(file.into());
        config.choices.address = Some("usual".into());
        config.choices.is_simulated = Some(false);
        adjust(config);
    })
}

async fn choices(mut client: Client) -> Choices {
    client.connect().await;
    client.choices.lock().unwrap()[0].clone()
}

#[tokio::test(start_paused = true)]
async fn only_changes_are_saved_and_the_command_line_goes_first() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("new/Cam_config.xml");
    let mut client = start(&file, |_| {});
    assert!(client.ask("Switch", "CONFIG_PROCESS", "CONFIG_LOAD=On").await.starts_with("Ok"));
    client.write("Text", "DEVICE_PORT", "PORT=/dev/é&amp;").await;
    client.write("Number", "SENSOR_PIXEL_SIZE", "WIDTH=22.5").await;
    assert_eq!(
        client.ask("Switch", "CONFIG_PROCESS", "CONFIG_SAVE=On").await,
        "Ok Off Off Off Off"
    );
    assert_eq!(std::fs::read_to_string(&file).unwrap(), SAVED);

    let given = choices(start(&file, |it| it.given.address = Some("typed".into()))).await;
    assert_eq!((given.address.unwrap(), given.pixel_size), ("typed".into(), Some((22.5, 22.5))));

    client.write("Switch", "CONFIG_PROCESS", "CONFIG_DEFAULT=On").await;
    assert_eq!(client.next("DEVICE_PORT").await, "Ok usual");
    client.write("Switch", "CONFIG_PROCESS", "CONFIG_LOAD=On").await;
    assert_eq!(client.next("DEVICE_PORT").await, "Ok /dev/é&amp;");
    client.next("CONFIG_PROCESS").await;
    client.ask("Switch", "CONFIG_PROCESS", "CONFIG_PURGE=On").await;
    assert_eq!(std::fs::read_dir(file.parent().unwrap()).unwrap().count(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_file_is_read_as_editors_save_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let marked = format!("\u{feff}{}", SAVED.replace('\n', "\r\n\r\n"));
    let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let typed = format!("<?xml version='1.0'?><!-- <new> -->{}", SAVED.replace("PORT", "port"));
    for bytes in [SAVED.into(), marked.into_bytes(), utf16, typed.into_bytes()] {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(choices(start(file.path(), |_| {})).await.address.unwrap(), "/dev/é&");
    }
}

#[tokio::test(start_paused = true)]
async fn a_faulty_file_is_named_and_neither_used_nor_replaced() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, why) in [
        (SAVED.replace("22.5", "22,5"), "has a comma"),
        (SAVED.replace("22.5", "-1"), "WIDTH is from 0 to 10000"),
        (SAVED[..200].into(), "it ends within an element"),
        (" ".repeat(70_000), "longer than 65536 bytes"),
    ] {
        std::fs::write(&file, &text).unwrap();
        let mut client = start(file.path(), |_| {});
        client.send("<getProperties version='1.7'/>").await;
        let told = client.until("CONFIG_PROCESS").await;
        assert!(told.contains(why) && told.contains(file.path().to_str().unwrap()), "{told}");
        assert!(
            client.ask("Switch", "CONFIG_PROCESS", "CONFIG_SAVE=On").await.starts_with("Alert")
        );
        assert_eq!(std::fs::read_to_string(&file).unwrap(), text);
        assert_eq!(choices(client).await.address.unwrap(), "usual");
    }
}

async fn press(client: &mut Client, button: &str) {
    let told = client.ask("Switch", "CONFIG_PROCESS", &format!("CONFIG_{button}=On")).await;
    assert!(told.starts_with("Ok"), "{told}");
}

/// As another driver would have saved it.
const FOREIGN: &str = r#"<INDIDriver>
<newSwitchVector device="Cam" name="CONNECTION_MODE"><oneSwitch name="CONNECTION_SERIAL">On</oneSwitch></newSwitchVector>
<newTextVector device="Cam" name="ACTIVE_DEVICES">
  <oneText name="ACTIVE_TELESCOPE">EQ6</oneText><oneText name="ACTIVE_GPS">GPS</oneText>
</newTextVector>
<newTextVector device="Other" name="DEVICE_PORT"><oneText name="PORT">theirs</oneText></newTextVector>
<newNumberVector device="Cam" name="CCD_TEMPERATURE"><oneNumber name="CCD_TEMPERATURE_VALUE">-20</oneNumber></newNumberVector>
<newSwitchVector device="Cam" name="UPLOAD_MODE"><oneSwitch name="UPLOAD_CLOUD">On</oneSwitch></newSwitchVector>
<newNumberVector device="Cam" name="CCD_BINNING"><oneNumber name="HOR_BIN">4</oneNumber></newNumberVector>
</INDIDriver>"#;

#[tokio::test(start_paused = true)]
async fn what_is_unknown_in_a_file_is_skipped_and_kept() {
    let (file, camera) = (tempfile::NamedTempFile::new().unwrap(), Camera::new(|_| {}));
    std::fs::write(&file, FOREIGN).unwrap();
    let mut client = Client::start(&camera, |it| it.file = Some(file.path().into()));
    client.connect().await;
    client.heard.clear();
    press(&mut client, "LOAD").await;
    let skipped = "CONNECTION_MODE, ACTIVE_DEVICES.ACTIVE_GPS, DEVICE_PORT of the device \
                   &quot;Other&quot;, CCD_TEMPERATURE, UPLOAD_MODE.UPLOAD_CLOUD";
    for expected in [skipped, ">EQ6<", "the saved CCD_BINNING was skipped: HOR_BIN is from 1 to 2"]
    {
        assert!(client.heard.contains(expected), "{expected}: {}", client.heard);
    }
    assert!(camera.state().warnings[0].contains("CONNECTION_MODE"));
    assert_eq!(camera.count("cooler"), 0);

    press(&mut client, "SAVE").await;
    let saved = std::fs::read_to_string(&file).unwrap();
    let has =
        ["CONNECTION_SERIAL", ">theirs<", ">EQ6<", "CCD_TEMPERATURE"].map(|it| saved.contains(it));
    assert_eq!(has, [true, true, true, false]);
}

#[tokio::test(start_paused = true)]
async fn a_corrected_address_outlasts_the_load_that_follows_a_connection() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for is_given in [false, true] {
        std::fs::write(&file, SAVED).unwrap();
        let given = is_given.then(|| "typed".into());
        let mut client = start(file.path(), |it| it.given.address = given);
        client.write("Text", "DEVICE_PORT", "PORT=right").await;
        client.write("Number", "SENSOR_PIXEL_SIZE", "WIDTH=9").await;
        client.connect().await;
        client.write("Switch", "CONFIG_PROCESS", "CONFIG_LOAD=On").await;
        assert_eq!(client.next("DEVICE_PORT").await, "Ok right");
        assert_eq!(client.next("SENSOR_PIXEL_SIZE").await, "Ok 9 0");
        // Only the address has been saved unasked.
        assert_eq!(std::fs::read_to_string(&file).unwrap(), SAVED.replace("/dev/é&amp;", "right"));
        client.write("Switch", "CONFIG_PROCESS", "CONFIG_LOAD=On").await;
        assert_eq!(client.next("SENSOR_PIXEL_SIZE").await, "Ok 22.5 0");
    }
}

#[tokio::test(start_paused = true)]
async fn the_equipment_is_saved_and_the_nights_work_is_not() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let camera = Camera::new(|it| {
        it.offer.readout_modes = vec!["slow".into(), "fast".into()];
        it.offer.modes = vec![Mode::new("HIGH", "fine"), Mode::new("LOW", "coarse")];
    });
    let start = || {
        Client::start(&camera, |config| {
            config.file = Some(file.path().into());
            config.antiblooming_levels = vec!["off".into(), "high".into()];
            config.choices.antiblooming = Some("high".into());
            config.choices.head_offset = Some(String::new());
            config.choices.mode = Some(String::new());
        })
    };
    let mut client = start();
    client.connect().await;
    assert!(client.ask("Text", "HEAD_OFFSET", "COUNTS=256").await.contains("from 0 to 255"));
    for (kind, name, values) in [
        ("Number", "CCD_BINNING", "HOR_BIN=2 VER_BIN=2"),
        ("Switch", "READOUT_MODE", "MODE_1=On"),
        ("Switch", "CCD_ANTIBLOOMING", "ABG_OFF=On"),
        ("Text", "HEAD_OFFSET", "COUNTS=170"),
        ("Switch", "SENSOR_MODES", "LOW=On"),
        ("Number", "SCOPE_INFO", "FOCAL_LENGTH=900"),
        ("Number", "CCD_FRAME", "WIDTH=4"),
        ("Switch", "CCD_FRAME_TYPE", "FRAME_DARK=On"),
        ("Text", "FITS_HEADER", "KEYWORD_NAME=OBJECT KEYWORD_VALUE=M57"),
        ("Number", "CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE=-5"),
    ] {
        assert!(!client.ask(kind, name, values).await.starts_with("Alert"), "{name}");
    }
    client.expose().await;
    press(&mut client, "SAVE").await;
    // A save without the camera keeps what only the camera could tell.
    client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
    press(&mut client, "SAVE").await;
    let saved = std::fs::read_to_string(&file).unwrap();
    let names =
        saved.lines().filter_map(|it| it.split_once("\"Cam\" name=\"")?.1.strip_suffix("\">"));
    assert_eq!(
        names.collect::<Vec<_>>().join(" "),
        "SENSOR_MODE SCOPE_INFO CCD_ANTIBLOOMING HEAD_OFFSET CCD_BINNING READOUT_MODE"
    );

    let mut client = start();
    client.connect().await;
    assert_eq!(client.choices.lock().unwrap()[0].mode.as_deref(), Some("LOW"));
    assert_eq!(pixels(&client.expose().await).len(), 6 * 3);
    let settings = camera.state().settings.take().unwrap();
    assert_eq!(settings.readout_mode, 1);
    assert_eq!((settings.antiblooming.as_deref(), settings.head_offset), (Some("off"), Some(170)));
    press(&mut client, "DEFAULT").await;
    assert_eq!(pixels(&client.expose().await).len(), 12 * 6);
    assert_eq!(camera.state().settings.take().unwrap().head_offset, None);
}

#[tokio::test(start_paused = true)]
async fn the_first_releases_file_opens_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, include_str!("panel-e6fd366.xml")).unwrap();
    let mut client = start(file.path(), |it| it.choices.mode = Some(String::new()));
    client.send("<getProperties version='1.7'/>").await;
    client.connect().await;
    for expected in [">/dev/ttyUSB3<", ">LOW<", ">22.5<", ">EQ6<", ">/data/m57<", r#""Both">On<"#] {
        assert!(client.heard.contains(expected), "{expected}");
    }
    assert!(!client.heard.contains("skipped"));
}

#[tokio::test(start_paused = true)]
async fn an_address_that_was_changed_while_connected_is_saved_once_it_works() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, SAVED).unwrap();
    let mut client = start(file.path(), |_| {});
    client.connect().await;
    client.write("Text", "DEVICE_PORT", "PORT=right").await;
    client.write("Number", "SENSOR_PIXEL_SIZE", "WIDTH=9").await;
    client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
    client.connect().await;
    client.write("Switch", "CONFIG_PROCESS", "CONFIG_LOAD=On").await;
    assert_eq!(client.next("DEVICE_PORT").await, "Ok right");
    assert_eq!(client.next("SENSOR_PIXEL_SIZE").await, "Ok 9 0");
    assert!(std::fs::read_to_string(&file).unwrap().contains(">right<"));
}

#[tokio::test(start_paused = true)]
async fn a_save_keeps_what_the_command_line_overrides_and_drops_what_was_reset() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let binning = "<newNumberVector device='Cam' name='CCD_BINNING'>\
                   <oneNumber name='HOR_BIN'>2</oneNumber></newNumberVector>";
    std::fs::write(&file, format!("{SAVED}{binning}")).unwrap();
    let mut client = start(file.path(), |it| it.given.address = Some("typed".into()));
    press(&mut client, "DEFAULT").await;
    press(&mut client, "SAVE").await;
    let saved = std::fs::read_to_string(&file).unwrap();
    let has = ["/dev/é", "typed", "SENSOR_PIXEL_SIZE", "CCD_BINNING"].map(|it| saved.contains(it));
    assert_eq!(has, [true, false, false, false]);
}
