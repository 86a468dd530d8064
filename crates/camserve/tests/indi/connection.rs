//! Defining properties, connecting and ending.

use tokio::io::AsyncWriteExt;

use crate::camera::Camera;
use crate::client::Client;

#[tokio::test(start_paused = true)]
async fn the_camera_is_opened_only_on_connect() {
    let camera = Camera::new(|_| {});
    let mut client = Client::start(&camera, |config| config.has_guide_relays = true);
    client
        .send("<getProperties version='1.7' device='Other'/><getProperties version='1.7'/>")
        .await;
    let connection = r#"<defSwitchVector device="Cam" name="CONNECTION" label="Connection" group="Main Control" perm="rw" rule="OneOfMany" state="Idle" timeout="60">
  <defSwitch name="CONNECT" label="Connect">Off</defSwitch>
  <defSwitch name="DISCONNECT" label="Disconnect">On</defSwitch>
</defSwitchVector>
"#;
    assert_eq!(client.until("<defSwitchVector").await, connection);
    assert!(client.until("DRIVER_INFO").await.contains(r#"label="Interface">6<"#));
    client.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=1").await;
    client.until("there is no CCD_EXPOSURE while disconnected").await;
    assert_eq!(client.heard.matches("<defSwitchVector").count(), 1);
    assert!(camera.state().calls.is_empty());

    client.connect().await;
    for expected in [
        r#"name="CCD_EXPOSURE_VALUE" label="Duration (s)" format="%.3f" min="0.01" max="3600" step="0">1<"#,
        r#"name="WIDTH" label="Width" format="%.0f" min="1" max="12" step="1">12<"#,
        r#"name="VER_BIN" label="Y" format="%.0f" min="1" max="2" step="1">1<"#,
        r#"name="CCD_PIXEL_SIZE_Y" label="Pixel height (um)" format="%.2f" min="0" max="0" step="0">7.5<"#,
        "connected to Test &lt;b&gt;",
    ] {
        assert!(client.heard.contains(expected), "{expected}");
    }
    assert_eq!(client.ask("Switch", "CONNECTION", "CONNECT=On").await, "Ok On Off");
    client.write("Switch", "CONNECTION", "DISCONNECT=On").await;
    client.until(r#"<delProperty device="Cam" name="CCD1"/>"#).await;
    assert_eq!(client.next("CONNECTION").await, "Idle Off On");
    assert_eq!(camera.count("disconnect"), 1);
}

#[tokio::test(start_paused = true)]
async fn what_a_camera_lacks_is_absent_or_read_only() {
    let camera = Camera::new(|it| {
        it.can.has_cooler = false;
        it.can.has_guide_relays = false;
        it.can.pixel_size = None;
        it.can.binnings.truncate(1);
    });
    let mut client = Client::connected(&camera).await;
    client.until("tells no pixel size").await;
    assert!(!client.heard.contains("TIMED_GUIDE") && !client.heard.contains("COOLER_ON"));
    assert!(client.heard.contains(r#"label="Binning" group="Image Settings" perm="ro""#));
    assert_eq!(client.ask("Number", "CCD_BINNING", "HOR_BIN=1 VER_BIN=1").await, "Ok 1 1");
    let refused = client.ask("Number", "CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE=0").await;
    assert_eq!(refused, "Alert 18 [ERROR] CCD_TEMPERATURE: it cannot be changed");
}

#[tokio::test(start_paused = true)]
async fn the_driver_outlives_a_failed_connection_and_broken_xml() {
    let camera = Camera::new(|it| it.is_cut = true);
    let mut client = Client::start(&camera, |it| it.choices.address = Some("/dev/cam".into()));
    assert_eq!(client.ask("Switch", "CONNECTION", "CONNECT=On").await, "Busy Off On");
    let failure = "Alert Off On [ERROR] cannot connect at /dev/cam: the cable is out";
    assert_eq!(client.next("CONNECTION").await, failure);
    client.send(&format!("<newTextVector name='{}", "x".repeat(100_000))).await;
    client.until("XML was refused: an element is longer than 65536 bytes").await;
    camera.state().is_cut = false;
    client.connect().await;
    client.expose().await;
}

#[tokio::test(start_paused = true)]
async fn the_end_of_either_stream_stops_the_exposure_and_leaves_the_cooling() {
    for closes_input in [true, false] {
        let camera = Camera::new(|it| it.set_point = Some(-10.0));
        let mut client = Client::connected(&camera).await;
        client.ask("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=100").await;
        client.next("CCD_EXPOSURE").await;
        // In the first case, nobody reads the last messages.
        if closes_input {
            client.input.shutdown().await.unwrap();
        } else {
            drop(client.output);
        }
        assert_eq!(client.driver.await.unwrap(), Ok(()));
        let counts = ["abort", "end_series", "disconnect", "cooler"].map(|it| camera.count(it));
        assert_eq!(counts, [1, 1, 1, 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn another_sensor_after_a_lost_link_is_defined_anew() {
    let camera = Camera::new(|_| {});
    let mut client = Client::connected(&camera).await;
    camera.state().is_cut = true;
    assert_eq!(client.next("CCD_TEMPERATURE").await, "Alert 18 [ERROR] the cable is out");
    camera.state().can.size = Some((4, 2));
    camera.state().is_cut = false;
    client.until(r#"label="Width" format="%.0f" min="1" max="4" step="1">4<"#).await;
    assert_eq!(crate::client::pixels(&client.expose().await).len(), 8);
}
