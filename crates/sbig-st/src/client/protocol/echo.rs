//! The AUX echo, in which the camera passes on bytes that are in no packet.

use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

use super::status::unknown;
use super::{Protocol, Request};
use crate::commands::{AuxState, Command, TxToAux};
use crate::wire::{ACK, CAN, NAK};
use crate::{Error, Result};

const TRIES: u32 = 4;
/// The least time that the camera gets to acknowledge, however short the listening.
const SHORTEST_LISTEN: Duration = Duration::from_millis(250);
const LONGEST_DRAIN: Duration = Duration::from_secs(2);
const MOST_ECHO: usize = 16 * 1024 * 1024;

/// Sends `data` out of the AUX port, and returns what comes in during `time`.
pub async fn exchange(protocol: &mut Protocol, data: &[u8], time: Duration) -> Result<Vec<u8>> {
    let request = Request::new(&TxToAux { data: data.into() })?;
    for _ in 0..TRIES {
        let mut received = listen(protocol, &request, time).await?;
        match received[..] {
            [NAK] => continue,
            [CAN] => return Err(Error::Refused(request.spec.name.into())),
            [ACK, ..] => drop(received.remove(0)),
            // No ACK: only a camera that got the bytes is echoing.
            _ => match protocol.status::<TxToAux>().await {
                Ok(AuxState::Idle) if received.is_empty() => continue,
                Ok(AuxState::Idle) | Err(_) => return Err(unknown(request.spec)),
                Ok(_) => {}
            },
        }
        received.extend(end(protocol).await?);
        return Ok(received);
    }
    Err(Error::Timeout("the camera to take tx_to_aux".into()))
}

async fn listen(protocol: &mut Protocol, request: &Request, time: Duration) -> Result<Vec<u8>> {
    protocol.settle().await?;
    protocol.log.note_sending(request.spec);
    let line = &mut protocol.line;
    line.is_unsettled = true;
    line.transmit(&request.packet).await?;
    let until = deadline::after(time.max(SHORTEST_LISTEN)) + line.wire_time(request.packet.len());
    let mut received = Vec::new();
    while Instant::now() < until && line.read(&mut received, until).await? {
        if received.len() > MOST_ECHO {
            return Err(Error::Corrupt("the AUX port sent more than 16 MiB".into()));
        }
    }
    Ok(received)
}

/// Switches the echo off, and returns what it still brought. Its ACK cannot be told from an echoed
/// byte, so the status decides.
async fn end(protocol: &mut Protocol) -> Result<Vec<u8>> {
    let request = Request::new(&TxToAux { data: Vec::new() })?;
    let mut received = Vec::new();
    for _ in 0..TRIES {
        let line = &mut protocol.line;
        line.is_unsettled = true;
        line.transmit(&request.packet).await?;
        line.read(&mut received, deadline::after(SHORTEST_LISTEN)).await?;
        received.extend(line.collect(line.timeout.min(LONGEST_DRAIN)).await?);
        received.pop_if(|last| [ACK, NAK].contains(last));
        if protocol.status::<TxToAux>().await? == AuxState::Idle {
            return Ok(received);
        }
    }
    Err(Error::Fault("the camera does not switch its AUX echo off".into()))
}

/// Ends an echo that this host switched on, and has not seen switched off.
pub async fn end_own(protocol: &mut Protocol) -> Result<()> {
    let log = protocol.log();
    if log.times_sent(TxToAux::SPEC) > 0 && !log.is_known_idle(TxToAux::SPEC) {
        end(protocol).await?;
    }
    Ok(())
}

/// Ends an echo that a program left on, since its bytes could pass for an ACK. `true` if so.
pub(super) async fn end_stray(protocol: &mut Protocol) -> Result<bool> {
    match protocol.status::<TxToAux>().await {
        Ok(AuxState::Idle) | Err(Error::Refused(_)) => Ok(false),
        Ok(_) => end(protocol).await.map(|_| true),
        Err(error) => Err(error),
    }
}
