//! A COM port. Windows lets only one program open it, which is the lock.
//!
//! A thread polls it. tokio-serial's reads on Windows end only at a pause between two bytes, so a
//! line that is busy with a long reply would look quiet. Its port also stays open for a while after
//! it was dropped.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use serialport::{COMPort, SerialPort};
use tokio::sync::oneshot;

use crate::link::blocking::{BlockingPort, PolledPort};
use crate::link::{Link, OpenError};

const DEVICES: &str = r"\\.\";
/// The timeout of a write. A read never blocks, since it asks only for bytes that have arrived.
const CALL_TIME: Duration = Duration::from_secs(1);
const ERROR_SHARING_VIOLATION: i32 = 32;

struct Device {
    port: COMPort,
    baud: u32,
}

pub(super) async fn open(address: &str, baud: u32) -> Result<Link, OpenError> {
    let name = address.trim_start_matches(DEVICES).trim_end_matches(':');
    // Anything else would name a file or a whole drive.
    if name.contains(['/', '\\']) || name.len() < 2 {
        return Err(OpenError::Unreachable("it is not a COM port, such as COM3".into()));
    }
    let path = format!("{DEVICES}{name}");
    let opened = serialport::new(&path, baud).timeout(CALL_TIME).open_native();
    let mut port = opened.map_err(|error| refusal(&path, &error))?;
    raise_handshake_lines(&mut port);
    let (sender, polled) = oneshot::channel();
    let serve = move || PolledPort::serve(Device { port, baud }, |it| drop(sender.send(it)));
    let thread = std::thread::Builder::new().name("com".into()).spawn(serve);
    thread.map_err(|error| OpenError::Unreachable(error.to_string()))?;
    let polled = polled.await.map_err(|error| OpenError::Unreachable(error.to_string()))?;
    Ok(Link::new(polled))
}

/// serialport has one error for a port that is missing and for one in use, so this asks again.
fn refusal(path: &str, error: &serialport::Error) -> OpenError {
    let is_absent_or_held = error.kind() == serialport::ErrorKind::NoDevice;
    match File::open(path) {
        Err(why) if why.kind() == ErrorKind::NotFound => {
            OpenError::Unreachable("there is no such port".into())
        }
        Err(why) if why.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => OpenError::Busy,
        _ if is_absent_or_held => OpenError::Busy,
        _ => OpenError::Unreachable(error.to_string()),
    }
}

/// Raises DTR and RTS as other systems do, since some converters draw their power from them. A
/// change of the port's settings may lower them. A virtual port may have neither.
fn raise_handshake_lines(port: &mut COMPort) {
    port.write_data_terminal_ready(true).ok();
    port.write_request_to_send(true).ok();
}

impl BlockingPort for Device {
    fn baud(&self) -> u32 {
        self.baud
    }

    fn set_baud(&mut self, baud: u32) {
        if self.port.set_baud_rate(baud).is_ok() {
            self.baud = baud;
        }
        raise_handshake_lines(&mut self.port);
    }

    fn write(&mut self, bytes: &mut [u8], _: Duration) -> io::Result<usize> {
        self.port.write(bytes)
    }

    fn read(&mut self, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; most.min(self.port.bytes_to_read()? as usize)];
        if !bytes.is_empty() {
            let count = self.port.read(&mut bytes)?;
            bytes.truncate(count);
        }
        Ok(bytes)
    }
}
