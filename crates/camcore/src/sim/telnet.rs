//! A terminal server that speaks Telnet, in front of a serial line.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::link::Link;
use crate::link::telnet::wire::{self, BINARY, COM_PORT, DO, DONT, Decoder, Event, IAC, WILL};

/// Joins a host's connection to `line`, until either ends.
///
/// With `highest_baud` the server offers RFC 2217, and refuses faster rates by reporting the one
/// that it keeps. Without, its rate is fixed.
pub async fn serve_telnet(
    mut host: impl AsyncRead + AsyncWrite + Unpin,
    line: &mut Link,
    highest_baud: Option<u32>,
) -> io::Result<()> {
    let port_control = if highest_baud.is_some() { DO } else { DONT };
    host.write_all(&[IAC, WILL, BINARY, IAC, DO, BINARY]).await?;
    let (mut decoder, mut request, mut reply) = (Decoder::default(), [0; 256], [0; 256]);
    loop {
        let count = tokio::select! {
            biased;
            count = line.read(&mut reply) => {
                let count @ 1.. = count? else { return Ok(()) };
                host.write_all(&wire::escape(&reply[..count]).collect::<Vec<_>>()).await?;
                continue;
            }
            count = host.read(&mut request) => count?,
        };
        let (mut data, mut answers) = (Vec::new(), Vec::new());
        for event in request[..count].iter().filter_map(|&byte| decoder.push(byte)) {
            match (event, highest_baud) {
                (Event::Data(byte), _) => data.push(byte),
                (Event::Negotiation(WILL, COM_PORT), _) => {
                    answers.extend([IAC, port_control, COM_PORT])
                }
                (Event::Port(command @ ..wire::REPLY, mut value), Some(highest)) => {
                    if let (wire::SET_BAUD, Ok(baud)) = (command, value[..].try_into()) {
                        let baud = u32::from_be_bytes(baud);
                        line.write_all(&std::mem::take(&mut data)).await?;
                        if (1..=highest).contains(&baud) {
                            line.try_baud(baud).await?;
                        }
                        value = line.baud().unwrap_or_default().to_be_bytes().into();
                    }
                    answers.extend(wire::port_command(command + wire::REPLY, &value));
                }
                _ => {}
            }
        }
        line.write_all(&data).await?;
        host.write_all(&answers).await?;
        if count == 0 {
            return Ok(());
        }
    }
}

/// Serves one host after another with RFC 2217, until `line` ends.
pub(super) async fn serve_hosts(listener: TcpListener, mut line: Link) -> io::Result<()> {
    let mut discarded = [0; 256];
    loop {
        tokio::select! {
            host = listener.accept() => {
                let host = host?.0;
                // These fail only for a host that has gone.
                host.set_nodelay(true).ok();
                serve_telnet(host, &mut line, Some(u32::MAX)).await.ok();
            }
            count = line.read(&mut discarded) => if count? == 0 {
                return Ok(());
            }
        }
    }
}
