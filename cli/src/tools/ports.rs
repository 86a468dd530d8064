//! `camctl ports`. Opening a port can reset what hangs on it, so this opens none.

use std::path::{Path, PathBuf};
use std::time::Duration;

use camcore::link::clser;
use serde::Serialize;
use serialport::{SerialPortInfo, SerialPortType};

use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::system::devices;

/// Links whose names stay the same when adapters are plugged in another order.
const STABLE_NAMES: &str = "/dev/serial/by-id";

#[derive(Debug, PartialEq, Serialize)]
struct Port {
    path: String,
    description: String,
    stable_path: Option<String>,
}

pub fn list(console: &Console) -> Result<()> {
    let found = devices::serial_ports()
        .map_err(|error| Failure::new(Exit::Unreachable, format!("cannot list ports: {error}")))?;
    let mut ports = describe(found, Path::new(STABLE_NAMES));
    ports.extend(devices::grabber_libraries().iter().map(|library| Port {
        path: format!("clser:{}", library.display()),
        description: "frame grabber library".into(),
        stable_path: None,
    }));
    let row = |port: &Port| {
        vec![
            port.path.clone(),
            port.description.clone(),
            port.stable_path.clone().unwrap_or_default(),
        ]
    };
    console.table(&["port", "description", "stable path"], ports.iter().map(row).collect(), &ports);
    Ok(())
}

/// Lists a frame grabber's ports, each with the address to give to `-d`.
pub fn list_grabber(library: &Path, timeout: Duration, console: &Console) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
    let runtime =
        runtime.map_err(|error| Failure::new(Exit::Output, format!("cannot start: {error}")))?;
    let names = runtime.block_on(clser::ports(library, timeout))?;
    let port = |(index, description)| Port {
        path: format!("clser:{},{index}", library.display()),
        description,
        stable_path: None,
    };
    let ports: Vec<Port> = names.into_iter().enumerate().map(port).collect();
    let rows = ports.iter().map(|port| vec![port.path.clone(), port.description.clone()]);
    console.table(&["port", "description"], rows.collect(), &ports);
    Ok(())
}

fn describe(mut found: Vec<SerialPortInfo>, stable_names: &Path) -> Vec<Port> {
    found.sort_by_key(|port| {
        (
            port.port_name.trim_end_matches(char::is_numeric).to_owned(),
            port.port_name.len(),
            port.port_name.clone(),
        )
    });
    let links: Vec<PathBuf> =
        stable_names.read_dir().into_iter().flatten().flatten().map(|link| link.path()).collect();
    let port = |SerialPortInfo { port_name: path, port_type }| {
        let link = links
            .iter()
            .find(|link| link.canonicalize().is_ok_and(|target| target == Path::new(&path)));
        let description = match port_type {
            SerialPortType::UsbPort(usb) => {
                let words = [
                    Some(format!("USB {:04x}:{:04x}", usb.vid, usb.pid)),
                    usb.manufacturer,
                    usb.product,
                    usb.serial_number,
                ];
                words.into_iter().flatten().collect::<Vec<_>>().join(" ")
            }
            SerialPortType::PciPort => "PCI".into(),
            SerialPortType::BluetoothPort => "Bluetooth".into(),
            SerialPortType::Unknown => "built in".into(),
        };
        Port { stable_path: link.map(|link| link.display().to_string()), path, description }
    };
    found.into_iter().map(port).collect()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn ports_are_in_order_with_their_stable_names() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().canonicalize().unwrap().join(name).display().to_string();
        std::fs::write(at("tty2"), "").unwrap();
        std::fs::create_dir(at("by-id")).unwrap();
        std::os::unix::fs::symlink("../tty2", at("by-id/card")).unwrap();
        let found = ["tty10", "tty2"]
            .map(|name| SerialPortInfo { port_name: at(name), port_type: SerialPortType::PciPort });
        let port =
            |name, stable_path| Port { path: at(name), description: "PCI".into(), stable_path };
        let expected = [port("tty2", Some(at("by-id/card"))), port("tty10", None)];
        assert_eq!(describe(found.into(), Path::new(&at("by-id"))), expected);
    }
}
