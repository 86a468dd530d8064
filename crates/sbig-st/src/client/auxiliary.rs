//! The AUX port, through which the camera talks to another instrument.

use std::str::FromStr;
use std::time::Duration;

use camcore::deadline;
use tokio::time::sleep;

use super::Client;
use super::idle::require_no_exposure;
use super::protocol::status::{apply_once, wait_for_idle};
use super::protocol::{Protocol, Request, decode, echo};
use crate::commands::{Command, Loopback, LoopbackAuxTest, PulseOut, SetAuxControl};
use crate::error::invalid;
use crate::{Error, Result};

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

/// What this client has left running on the AUX port.
#[derive(Debug, Default)]
pub(super) struct AuxPort {
    /// Whether a call that waits for its pulses has not returned yet, or was dropped.
    has_unfinished_pulses: bool,
}

impl AuxPort {
    async fn pulse(&mut self, protocol: &mut Protocol, command: &PulseOut) -> Result<()> {
        let ticks = f64::from(command.number_pulses) * f64::from(command.pulse_period);
        let length = deadline::seconds(ticks * TICK);
        let mut request = Request::new(command)?;
        require_no_exposure(protocol).await?;
        if protocol.status_word(PulseOut::SPEC).await? != 0 {
            return Err(Error::Fault("the camera is still sending earlier pulses".into()));
        }
        if command.synchronous {
            // The ACK may come before the pulses or after them.
            request.delay = length;
            apply_once(protocol, &request, Duration::ZERO).await?;
        } else {
            self.has_unfinished_pulses = true;
            if let Err(error) = apply_once(protocol, &request, length).await {
                self.has_unfinished_pulses = false;
                return Err(error);
            }
        }
        sleep(length).await;
        wait_for_idle(protocol, PulseOut::SPEC, length).await?;
        self.has_unfinished_pulses = false;
        Ok(())
    }

    async fn stop_pulses(&mut self, protocol: &mut Protocol) -> Result<()> {
        let none =
            PulseOut { synchronous: false, number_pulses: 0, pulse_width: 100, pulse_period: 250 };
        protocol.send_stop(&none).await?;
        self.has_unfinished_pulses = false;
        Ok(())
    }

    pub async fn stop_unfinished(&mut self, protocol: &mut Protocol) -> Result<()> {
        if self.has_unfinished_pulses {
            self.stop_pulses(protocol).await?;
        }
        Ok(())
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
        echo::exchange(&mut self.protocol, data, listen).await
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
        self.protocol.send(&SetAuxControl { baud, control: u16::from(mode) | parity }).await
    }

    /// Tests an AUX port whose output is wired to its input.
    pub async fn aux_loopback(&mut self, baud: u32) -> Result<Loopback> {
        if baud == 0 {
            return invalid("the AUX port needs a rate above 0");
        }
        let mut request = Request::new(&LoopbackAuxTest { baud })?;
        request.delay = self.protocol.timeout();
        self.protocol.exchange(&request, decode::<LoopbackAuxTest>).await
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
        self.identity().require(PulseOut::SPEC)?;
        let (pulse_width, pulse_period) =
            (ticks("width", width, 100)?, ticks("period", period, 250)?);
        if pulse_width >= pulse_period {
            return invalid("a pulse must be shorter than its period");
        }
        if count == 0 {
            return self.stop_pulses().await;
        }
        let command = PulseOut { synchronous, number_pulses: count, pulse_width, pulse_period };
        self.aux.pulse(&mut self.protocol, &command).await
    }

    /// Cancels the pulses in progress.
    pub async fn stop_pulses(&mut self) -> Result<()> {
        self.aux.stop_pulses(&mut self.protocol).await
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
