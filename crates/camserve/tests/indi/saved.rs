//! The panel's saved settings.

use std::path::Path;

use camserve::indi::{Choices, Config};

use crate::camera::Camera;
use crate::client::Client;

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
        (SAVED.replace("Cam", "Other"), "it is for the device"),
        (SAVED.replace("SENSOR_PIXEL_SIZE", "CCD_EXPOSURE"), "is no setting"),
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
