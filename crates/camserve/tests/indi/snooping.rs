//! What the mount and the other devices add to a frame, and for how long.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::camera::Camera;
use crate::client::{Client, card};
use crate::header::values;

const WHEEL: &str = "Filter Simulator";

/// Passes on another device's update. `property` is its kind, its name and its state.
pub async fn tell(client: &mut Client, device: &str, property: &str, values: &str) {
    let [kind, name, state] = property.split(' ').collect::<Vec<_>>()[..] else { panic!() };
    let pairs = values.split(' ').map(|it| it.split_once('=').unwrap());
    let members: String = pairs
        .map(|(name, value)| format!("<one{kind} name='{name}'>{value}</one{kind}>"))
        .collect();
    let tag = format!("set{kind}Vector");
    client
        .send(&format!("<{tag} device='{device}' name='{name}' state='{state}'>{members}</{tag}>"))
        .await;
}

pub async fn mount(client: &mut Client, device: &str) {
    tell(client, device, "Number EQUATORIAL_EOD_COORD Ok", "RA=6 DEC=-80:30").await;
    tell(client, device, "Number GEOGRAPHIC_COORD Ok", "LAT=-30.25 LONG=289.25 ELEV=2000").await;
    tell(client, device, "Switch TELESCOPE_PIER_SIDE Ok", "PIER_WEST=On PIER_EAST=Off").await;
}

async fn wheel(client: &mut Client, slot: u8, state: &str) {
    let names = "FILTER_SLOT_NAME_1=Red FILTER_SLOT_NAME_2=Hα FILTER_SLOT_NAME_3=";
    tell(client, WHEEL, "Text FILTER_NAME Idle", names).await;
    let property = format!("Number FILTER_SLOT {state}");
    tell(client, WHEEL, &property, &format!("FILTER_SLOT_VALUE={slot}")).await;
}

#[tokio::test(start_paused = true)]
async fn only_the_chosen_mount_gives_coordinates_and_only_while_it_is_well() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    assert_eq!(card(&client.expose().await, "TELESCOP"), None);
    client.write("Text", "ACTIVE_DEVICES", "ACTIVE_TELESCOPE=EQ6").await;
    client
        .until(r#"<getProperties version="1.7" device="EQ6" name="EQUATORIAL_EOD_COORD"/>"#)
        .await;
    mount(&mut client, "Other").await;
    assert_eq!(values(&client.expose().await, "RA TELESCOP"), "- EQ6");
    for loss in [
        "<setNumberVector device='EQ6' name='EQUATORIAL_EOD_COORD' state='Alert'/>",
        "<delProperty device='EQ6'/>",
        "<setSwitchVector device='EQ6' name='CONNECTION' state='Idle'>\
         <oneSwitch name='DISCONNECT'>On</oneSwitch></setSwitchVector>",
    ] {
        mount(&mut client, "EQ6").await;
        let file = client.expose().await;
        let number = |key| card(&file, key).unwrap().parse::<f64>().unwrap();
        // At this right ascension, precession hardly changes the declination.
        assert!((90.1..94.0).contains(&number("RA")) && (number("DEC") + 80.5).abs() < 0.02);
        assert!(card(&file, "OBJCTRA").unwrap().starts_with("06 0"));
        assert!(card(&file, "OBJCTDEC").unwrap().starts_with("-80 "));
        assert_eq!(values(&file, "EQUINOX SITELAT SITELONG PIERSIDE"), "2000.0 -30.25 -70.75 WEST");
        // So near the pole, it never leaves this part of the sky.
        assert!(
            (20.7..39.8).contains(&number("OBJCTALT"))
                && (168.0..192.0).contains(&number("OBJCTAZ"))
        );
        assert!((number("AIRMASS") - 1.0 / number("OBJCTALT").to_radians().sin()).abs() < 0.02);
        client.send(loss).await;
        assert_eq!(values(&client.expose().await, "RA OBJCTRA AIRMASS"), "- - -");
    }
}

#[tokio::test(start_paused = true)]
async fn the_wheel_the_focuser_the_rotator_and_the_sky_meter_are_heard() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    for (device, property, values) in [
        ("Focuser Simulator", "Number ABS_FOCUS_POSITION Ok", "FOCUS_ABSOLUTE_POSITION=36700.0"),
        ("Focuser Simulator", "Number FOCUS_TEMPERATURE Idle", "TEMPERATURE=-2.25"),
        ("Rotator Simulator", "Number ABS_ROTATOR_ANGLE Ok", "ANGLE=91.5"),
        ("SQM", "Number SKY_QUALITY Ok", "SKY_BRIGHTNESS=21.3 SENSOR_COUNTS=7"),
    ] {
        tell(&mut client, device, property, values).await;
    }
    let file = client.expose().await;
    assert_eq!(values(&file, "FOCUSPOS FOCUSTEM ROTATANG MPSAS"), "36700 -2.25 91.5 21.3");
    for (slot, state, filter) in [
        (1, "Ok", "Red"),
        (2, "Idle", r"H\u{3b1}"),
        (1, "Busy", "-"),
        (3, "Ok", "-"),
        (0, "Ok", "-"),
        (9, "Ok", "-"),
    ] {
        wheel(&mut client, slot, state).await;
        assert_eq!(values(&client.expose().await, "FILTER"), filter, "{slot} {state}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_loses_its_values_after_two_unanswered_requests() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    wheel(&mut client, 1, "Ok").await;
    for filter in ["Red", "Red", "-", "-"] {
        let began = Instant::now();
        assert_eq!(values(&client.expose().await, "FILTER"), filter);
        assert!(began.elapsed() < Duration::from_millis(510), "the exposure was delayed");
    }

    // A long exposure has time for both requests.
    wheel(&mut client, 1, "Ok").await;
    client.heard.clear();
    client.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=60").await;
    assert_eq!(values(&client.file().await, "FILTER"), "-");
    assert_eq!(client.heard.matches(r#"name="FILTER_SLOT"/>"#).count(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_frame_gets_the_answer_to_its_request_and_no_later_change() {
    let mut client = Client::connected(&Camera::new(|_| {})).await;
    for (delay, filter) in [(1, "Red"), (20, "-")] {
        client.send(&format!("<delProperty device='{WHEEL}'/>")).await;
        client.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=30").await;
        sleep(Duration::from_secs(delay)).await;
        wheel(&mut client, 1, "Ok").await;
        wheel(&mut client, 2, "Ok").await;
        client.write("Text", "FITS_HEADER", "KEYWORD_NAME=OBJECT KEYWORD_VALUE=next").await;
        assert_eq!(values(&client.file().await, "FILTER OBJECT"), format!("{filter} -"));
        client.write("Text", "FITS_HEADER", "KEYWORD_NAME=INDI_CLEAR").await;
    }
}
