//! Changing the baud rate, and the reset, which changes it too.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep};

use super::Client;
use super::search::SHORTEST_PROBE;
use crate::commands::{BAUD_RATE, RESET, SUPPORTED_BAUD_RATES};
use crate::error::lost;
use crate::wire::{self, Request};
use crate::{BAUD_RATES, DEFAULT_BAUD, Error, Result};

/// For each attempt, the time that the camera gets to change its own rate after it has acknowledged.
const TURNAROUNDS: [Duration; 2] = [Duration::from_millis(5), Duration::from_millis(60)];
/// The camera falls back 250 ms after its acknowledgement. This leaves a margin.
const FALLBACK: Duration = Duration::from_millis(400);
/// A confirmation that leaves later than this after the request may have missed those 250 ms.
const CONFIRM_WITHIN: Duration = Duration::from_millis(200);
const MAX_LATE_ATTEMPTS: usize = 5;
/// A camera that has acknowledged a reset may still answer for a moment.
const SHUTDOWN_TIME: Duration = Duration::from_millis(500);
const BOOT_TIME: Duration = Duration::from_secs(20);

/// Whether the host delayed a handshake. If so, a fallback says nothing about the camera or cable.
enum Timing {
    InTime,
    Late,
}

impl Client {
    /// The camera's baud rate, as last seen.
    pub fn baud(&self) -> u32 {
        self.baud
    }

    /// Checks that `baud` is one of [`BAUD_RATES`].
    pub fn check_baud(baud: u32) -> Result<()> {
        bit_of(baud).map(drop)
    }

    /// Changes the rate of camera and host, and leaves it there.
    ///
    /// A refused request is made once more, in the document's form `16(0x10)`. The camera falls
    /// back unless the new rate is confirmed within 250 ms. It is then found again and asked once
    /// more, or up to five times in all if the host was too late. After that this fails with
    /// [`Error::FellBack`].
    pub async fn set_baud(&mut self, baud: u32) -> Result<()> {
        let bit = bit_of(baud)?;
        self.ensure_synchronized().await?;
        if baud != self.baud {
            if self.line.link.baud().is_none() {
                let why = "this link has a fixed baud rate, so a change would lose the camera";
                return Err(Error::Invalid(why.into()));
            }
            if self.get(SUPPORTED_BAUD_RATES).await? & bit == 0 {
                return Err(Error::Invalid(format!("this camera does not offer {baud} baud")));
            }
            self.change_baud(baud).await?;
        }
        self.original_baud = None;
        Ok(())
    }

    /// Goes to the link's fastest rate until [`restore_baud`](Self::restore_baud), if the camera
    /// accepts it.
    pub(super) async fn raise_baud(&mut self) -> Result<()> {
        if self.line.link.baud().is_none() {
            return Ok(());
        }
        let offered = self.offered_rates;
        let present = self.baud;
        let is_faster =
            |&rate: &u32| rate > present && bit_of(rate).is_ok_and(|bit| offered & bit != 0);
        for rate in BAUD_RATES.into_iter().rev().filter(is_faster) {
            match self.change_baud(rate).await {
                Err(Error::UnsupportedBaud(_)) => {}
                Err(Error::FellBack { .. } | Error::Refused { .. }) => break,
                switched => return switched,
            }
        }
        self.ensure_synchronized().await
    }

    /// Returns to the rate at which the camera was found, or was asked to stay.
    pub(super) async fn restore_baud(&mut self) -> Result<()> {
        if let Some(baud) = self.original_baud {
            self.change_baud(baud).await?;
            self.original_baud = None;
        }
        Ok(())
    }

    async fn change_baud(&mut self, baud: u32) -> Result<()> {
        self.ensure_synchronized().await?;
        if baud != self.baud {
            self.require_baud(baud).await?;
        }
        let mut failed_attempts = 0;
        let mut late_attempts = 0;
        while self.baud != baud {
            if failed_attempts == TURNAROUNDS.len() || late_attempts == MAX_LATE_ATTEMPTS {
                return Err(Error::FellBack { asked: baud, actual: self.baud });
            }
            self.original_baud.get_or_insert(self.baud);
            match self.handshake(baud, TURNAROUNDS[failed_attempts]).await? {
                Timing::InTime => failed_attempts += 1,
                Timing::Late => late_attempts += 1,
            }
            self.ensure_synchronized().await?;
        }
        Ok(())
    }

    async fn require_baud(&mut self, baud: u32) -> Result<()> {
        let is_supported = self.line.link.supports_baud(baud).await.map_err(lost)?;
        if is_supported { Ok(()) } else { Err(Error::UnsupportedBaud(baud)) }
    }

    /// Asks at the old rate, and confirms at the new. If a reply fails, the rate is left unknown.
    async fn handshake(&mut self, baud: u32, turnaround: Duration) -> Result<Timing> {
        let bit = bit_of(baud)?;
        let start = Instant::now();
        // Other JAI models take plain decimal. This one's document shows only `16(0x10)`.
        let mut value = bit.to_string();
        let mut acknowledged = self.request_baud(&value).await;
        if let Err(Error::Refused { .. }) = acknowledged {
            value = wire::with_hex(bit);
            acknowledged = self.request_baud(&value).await;
        }
        match acknowledged {
            Ok(()) => sleep(turnaround).await,
            Err(Error::Timeout { .. } | Error::Corrupt(_)) => return Ok(Timing::InTime),
            Err(error) => return Err(error),
        }
        if !self.line.try_baud(baud).await? {
            return Ok(Timing::InTime);
        }
        let request = Request::Write { code: BAUD_RATE.spec().code, value: &value };
        let reply_timeout = self.reply_timeout(&request.to_string(), Duration::ZERO);
        self.line.send(&request.to_string(), reply_timeout).await?;
        let timing = if start.elapsed() > CONFIRM_WITHIN { Timing::Late } else { Timing::InTime };
        match self.answer(request, reply_timeout.min(2 * FALLBACK)).await {
            Ok(_) => {
                self.baud = baud;
                self.is_rate_known = true;
            }
            Err(lost @ Error::LinkLost(_)) => return Err(lost),
            Err(_) => {}
        }
        Ok(timing)
    }

    /// The first half of a handshake. Unless the camera refuses, its rate is unknown afterwards.
    async fn request_baud(&mut self, value: &str) -> Result<()> {
        let request = Request::Write { code: BAUD_RATE.spec().code, value };
        let reply_timeout = self.begin(&request.to_string(), Duration::ZERO).await?;
        self.expect_fallback();
        let reply = self.answer(request, reply_timeout).await;
        match reply {
            Err(Error::Refused { .. }) => {
                self.is_rate_known = true;
                self.fallback_at = None;
            }
            _ => self.expect_fallback(),
        }
        reply.map(drop)
    }

    fn expect_fallback(&mut self) {
        self.is_rate_known = false;
        self.fallback_at = Some(deadline::after(FALLBACK));
    }

    /// Restarts the camera, and waits until it answers again, at 9600 baud. What was not saved to
    /// the EEPROM is lost.
    pub async fn reset(&mut self) -> Result<()> {
        if self.line.link.baud().is_some() {
            // The camera restarts at this rate, so the host must support it.
            self.require_baud(DEFAULT_BAUD).await?;
        }
        let request = Request::Write { code: RESET.spec().code, value: "1" };
        let reply_timeout = self.begin(&request.to_string(), Duration::ZERO).await?;
        let baud_before = self.baud;
        self.is_rate_known = false;
        match self.answer(request, reply_timeout).await {
            // It may restart before its reply, or in the middle of it.
            Ok(_) | Err(Error::Timeout { .. } | Error::Corrupt(_)) => sleep(SHUTDOWN_TIME).await,
            Err(error) => return Err(error),
        }
        let end = deadline::after(BOOT_TIME);
        let mut is_over = false;
        while !is_over {
            // Checked before the probe, so that a host that was paused still probes once more.
            is_over = Instant::now() >= end;
            if self.synchronize_at(DEFAULT_BAUD, 2 * SHORTEST_PROBE).await? {
                self.original_baud = None;
                self.original_selector = None;
                self.open_pass = None;
                return Ok(());
            }
        }
        self.set_host_baud(baud_before).await?;
        Err(Error::Timeout { awaited: "the camera to restart".into(), waited: BOOT_TIME })
    }
}

fn bit_of(baud: u32) -> Result<i32> {
    wire::baud_bit(baud).ok_or_else(|| {
        let rates = BAUD_RATES.map(|rate| rate.to_string()).join(", ");
        Error::Invalid(format!("the camera's baud rates are {rates}, not {baud}"))
    })
}
