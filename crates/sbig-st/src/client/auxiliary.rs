//! The AUX port, through which the camera talks to another instrument.

use std::str::FromStr;
use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

use super::Client;
use super::line::{Request, decode};
use super::status::unknown;
use crate::commands::{
    AuxState, Command, Loopback, LoopbackAuxTest, PulseOut, SetAuxControl, TxToAux,
};
use crate::error::invalid;
use crate::wire::{ACK, CAN, NAK};
use crate::{Error, Result};

const TRIES: u32 = 4;
/// The least time that the camera gets to acknowledge, however short the listening.
const SHORTEST_LISTEN: Duration = Duration::from_millis(250);
const MOST_ECHO: usize = 16 * 1024 * 1024;
/// The unit of a pulse's width and period, in seconds.
const TICK: f64 = 0.435e-6;

/// Parses from `none`, `even` or `odd`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    /// No parity bit.
    None,
    /// An even number of ones.
    Even,
    /// An odd number of ones.
    Odd,
}

impl FromStr for Parity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "even" => Ok(Self::Even),
            "odd" => Ok(Self::Odd),
            _ => invalid(format!("{text:?} is none of none, even, odd")),
        }
    }
}

impl Client {
    /// Sends 1 to 1018 bytes out of the AUX port, and returns what comes in during `listen`.
    /// The echo is off again afterwards.
    pub async fn aux_exchange(&mut self, data: &[u8], listen: Duration) -> Result<Vec<u8>> {
        if data.is_empty() {
            return invalid(
                "there is nothing to send, and the AUX port listens only after sending",
            );
        }
        let request = Request::new(&TxToAux { data: data.into() })?;
        for _ in 0..TRIES {
            let mut heard = self.listen(&request, listen).await?;
            match heard[..] {
                [NAK] => continue,
                [CAN] => return Err(Error::Refused(request.spec.name.into())),
                [ACK, ..] => drop(heard.remove(0)),
                // No ACK: only a camera that got the bytes is echoing.
                _ => match self.status::<TxToAux>().await {
                    Ok(AuxState::Idle) if heard.is_empty() => continue,
                    Ok(AuxState::Idle) | Err(_) => return Err(unknown(request.spec)),
                    Ok(_) => {}
                },
            }
            heard.extend(self.end_echo().await?);
            return Ok(heard);
        }
        Err(Error::Timeout("the camera to take tx_to_aux".into()))
    }

    async fn listen(&mut self, request: &Request, listen: Duration) -> Result<Vec<u8>> {
        self.resolve_rate().await?;
        self.line.settle().await?;
        (self.unfinished.echo, self.line.is_unsettled) = (true, true);
        self.line.transmit(&request.packet).await?;
        let sending = self.line.wire_time(request.packet.len());
        let until = deadline::after(listen.max(SHORTEST_LISTEN)) + sending;
        let mut heard = Vec::new();
        while Instant::now() < until && self.line.read(&mut heard, until).await? {
            if heard.len() > MOST_ECHO {
                return Err(Error::Corrupt("the AUX port sent more than 16 MiB".into()));
            }
        }
        Ok(heard)
    }

    /// Switches the echo off, and returns what it still brought. Its ACK cannot be told from an
    /// echoed byte, so the status has the last word.
    pub(super) async fn end_echo(&mut self) -> Result<Vec<u8>> {
        let request = Request::new(&TxToAux { data: Vec::new() })?;
        let mut heard = Vec::new();
        for _ in 0..TRIES {
            self.line.is_unsettled = true;
            self.line.transmit(&request.packet).await?;
            self.line.read(&mut heard, deadline::after(SHORTEST_LISTEN)).await?;
            heard.extend(self.line.collect(self.line.timeout.min(Duration::from_secs(2))).await?);
            heard.pop_if(|last| [ACK, NAK].contains(last));
            if self.status::<TxToAux>().await? == AuxState::Idle {
                self.unfinished.echo = false;
                return Ok(heard);
            }
        }
        Err(Error::Fault("the camera does not switch its AUX echo off".into()))
    }

    /// Ends an echo that a program left on, since its bytes could pass for an ACK. `true` if so.
    pub(super) async fn end_stray_echo(&mut self) -> Result<bool> {
        match self.status::<TxToAux>().await {
            Ok(AuxState::Idle) | Err(Error::Refused(_)) => Ok(false),
            Ok(_) => self.end_echo().await.map(|_| true),
            Err(error) => Err(error),
        }
    }

    /// Sets up the AUX port. `mode` is that of the 80186EB's serial unit, 0 to 7: 1 is 8 data bits
    /// and one stop bit.
    pub async fn configure_aux(&mut self, baud: u32, mode: u8, parity: Parity) -> Result<()> {
        if baud == 0 || mode > 7 {
            return invalid("the AUX port needs a rate above 0, and a mode from 0 to 7");
        }
        let parity = match parity {
            Parity::None => 0,
            Parity::Odd => 0b0_1000,
            Parity::Even => 0b1_1000,
        };
        self.send(&SetAuxControl { baud, control: u16::from(mode) | parity }).await
    }

    /// Tests an AUX port whose output is wired to its input.
    pub async fn aux_loopback(&mut self, baud: u32) -> Result<Loopback> {
        if baud == 0 {
            return invalid("the AUX port needs a rate above 0");
        }
        let mut request = Request::new(&LoopbackAuxTest { baud })?;
        request.delay = self.line.timeout;
        self.exchange(&request, decode::<LoopbackAuxTest>).await
    }

    /// Sends pulses out of the AUX port, and returns when they have ended. Times are in seconds.
    ///
    /// `synchronous` ones are exact, but the camera does nothing else until their end.
    pub async fn pulse(
        &mut self,
        count: u16,
        width: f64,
        period: f64,
        synchronous: bool,
    ) -> Result<()> {
        self.identity.require(PulseOut::SPEC)?;
        let (pulse_width, pulse_period) =
            (ticks("width", width, 100)?, ticks("period", period, 250)?);
        if pulse_width >= pulse_period {
            return invalid("a pulse must be shorter than its period");
        }
        if count == 0 {
            return self.stop_pulses().await;
        }
        let command = PulseOut { synchronous, number_pulses: count, pulse_width, pulse_period };
        let length = deadline::seconds(f64::from(count) * f64::from(pulse_period) * TICK);
        let mut request = Request::new(&command)?;
        self.require_no_exposure().await?;
        if self.status_word(PulseOut::SPEC).await? != 0 {
            return Err(Error::Fault("the camera is still sending earlier pulses".into()));
        }
        if synchronous {
            // The ACK may come before the pulses or after them.
            request.delay = length;
        }
        self.unfinished.pulses = !synchronous;
        let started =
            self.apply_once(&request, if synchronous { Duration::ZERO } else { length }).await;
        self.unfinished.pulses &= started.is_ok();
        started?;
        tokio::time::sleep(length).await;
        self.wait_for_idle(PulseOut::SPEC, length).await?;
        self.unfinished.pulses = false;
        Ok(())
    }

    /// Cancels the pulses in progress.
    pub async fn stop_pulses(&mut self) -> Result<()> {
        self.identity.require(PulseOut::SPEC)?;
        let none =
            PulseOut { synchronous: false, number_pulses: 0, pulse_width: 100, pulse_period: 250 };
        let mut request = Request::new(&none)?;
        request.spec.is_repeatable = true;
        self.exchange(&request, |_| Some(())).await?;
        self.unfinished.pulses = false;
        Ok(())
    }
}

fn ticks(what: &str, seconds: f64, least: u16) -> Result<u16> {
    match (seconds / TICK).round() {
        ticks if (f64::from(least)..=65535.0).contains(&ticks) => Ok(ticks as u16),
        _ => {
            let shortest = f64::from(least) * TICK * 1e6;
            invalid(format!(
                "a pulse's {what} is from {shortest:.2} µs to 28.5 ms, not {seconds} s"
            ))
        }
    }
}
