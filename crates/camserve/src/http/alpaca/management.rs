//! What the server says of itself, to programs and to people.

use axum::http::header::CONTENT_SECURITY_POLICY;
use axum::response::Response;
use camcore::imaging::Binning;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::http::transfer::typed;
use crate::sensor::Sensor;

/// Clients remember a camera by its `UniqueID`, so this and the way it is made must never change.
const NAMESPACE: Uuid = Uuid::from_u128(0x6c0b_8f52_9d3e_4a71_b1c4_52e7_0a9f_d368);
const POLICY: &str =
    "default-src 'none'; script-src 'self'; style-src 'self'; frame-ancestors 'none'";

/// `question` is the path after `/management/`.
pub(super) fn answer(question: &str, sensor: &Sensor, unique_id: &str) -> Option<Value> {
    Some(match question {
        "apiversions" => json!([1]),
        "v1/description" => json!({
            "ServerName": "camctl",
            "Manufacturer": "The camctl project",
            "ManufacturerVersion": env!("CARGO_PKG_VERSION"),
            "Location": host_name().unwrap_or_default(),
        }),
        "v1/configureddevices" => json!([{
            "DeviceName": sensor.name,
            "DeviceType": "Camera",
            "DeviceNumber": 0,
            "UniqueID": unique_id,
        }]),
        _ => return None,
    })
}

pub(super) fn unique_id(identity: &str) -> String {
    let machine = read_line("/etc/machine-id").or_else(host_name);
    hashed(&machine.unwrap_or_default(), identity)
}

/// Linux has it in a file, and Windows in the environment.
fn host_name() -> Option<String> {
    read_line("/proc/sys/kernel/hostname").or_else(|| std::env::var("COMPUTERNAME").ok())
}

fn hashed(machine: &str, identity: &str) -> String {
    Uuid::new_v5(&NAMESPACE, format!("{machine}\n{identity}").as_bytes()).to_string()
}

fn read_line(path: &str) -> Option<String> {
    Some(std::fs::read_to_string(path).ok()?.trim().to_owned()).filter(|it| !it.is_empty())
}

pub(super) fn setup_page(sensor: &Sensor, unique_id: &str) -> Response {
    let pixel_size = match sensor.pixel_size {
        Some((width, height)) => format!("{width} x {height} µm"),
        None => "unknown: start the server with --pixel-size".into(),
    };
    let binnings: Vec<_> = sensor.binnings.iter().map(Binning::to_string).collect();
    let rows = [
        ("Sensor", format!("{} x {} pixels", sensor.size.0, sensor.size.1)),
        ("Pixel size", pixel_size),
        ("Binnings", binnings.join(", ")),
        ("Readout modes", sensor.readout_modes.join(", ")),
        ("Alpaca device", format!("Camera 0, {unique_id}")),
    ];
    let rows = rows.map(|(name, value)| format!("<div><dt>{name}<dd>{}</div>", escape(&value)));
    let page =
        format!(include_str!("setup.html"), name = escape(&sensor.name), rows = rows.concat());
    typed("text/html; charset=utf-8", ([(CONTENT_SECURITY_POLICY, POLICY)], page))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_camera_keeps_its_id_in_every_release() {
        assert_eq!(hashed("dome", "sbig /dev/ttyUSB0"), "8b42823e-69c0-545c-bb57-215da6a66874");
    }
}
