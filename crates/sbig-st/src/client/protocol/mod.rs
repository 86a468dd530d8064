//! Carrying commands to the camera: requests, retries, status polls and baud rates.

mod baud;
pub mod echo;
mod line;
mod log;
mod reply;
mod search;
pub mod status;
pub mod transfer;

use std::time::Duration;

use camcore::imaging;
use camcore::link::Link;
use tokio::time::{Instant, sleep_until};

use self::baud::Rates;
use self::line::Line;
pub use self::line::{Request, decode};
use self::log::CommandLog;
use crate::commands::{self, Command, GetActivityStatus, GetCpuInfo, Reset, Spec};
use crate::record::Journal;
use crate::{Error, Identity, Result, Version};

/// The conversation with one camera.
#[derive(Debug)]
pub struct Protocol {
    line: Line,
    identity: Identity,
    rates: Rates,
    log: CommandLog,
}

impl Protocol {
    /// Finds the camera and identifies it.
    pub async fn new(link: Link, timeout: Duration) -> Result<Self> {
        let mut line = Line::new(link, timeout);
        let rom = line.find().await?;
        let mut protocol = Self {
            rates: Rates::new(line.link.baud()),
            line,
            identity: Identity::older_st6(rom),
            log: CommandLog::default(),
        };
        let request = Request::new(&GetCpuInfo)?;
        match protocol.line.exchange(&request, decode::<GetCpuInfo>).await {
            Ok(info) => protocol.identity = Identity::from_info(&info, rom)?,
            Err(Error::Refused(_)) => {}
            // Echoed bytes can hide a CAN, which is a single byte.
            Err(Error::Corrupt(_))
                if rom < Version::new(3, 0) && echo::end_stray(&mut protocol).await? =>
            {
                return Box::pin(Self::new(protocol.line.link, timeout)).await;
            }
            Err(error) => return Err(error),
        }
        echo::end_stray(&mut protocol).await?;
        protocol.identify();
        Ok(protocol)
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Each part of the client notes here what it is about to do.
    pub fn journal(&self) -> &Journal {
        &self.rates.journal
    }

    pub fn set_journal(&mut self, journal: Journal) {
        self.rates.journal = journal;
        self.identify();
    }

    /// Drops a record that was made for another camera. The protocol has no serial number, so two
    /// of one model and ROM pass for the same.
    pub fn identify(&self) {
        self.journal().identify(&format!("{} with ROM {}", self.identity.model, self.identity.rom));
    }

    pub fn timeout(&self) -> Duration {
        self.line.timeout
    }

    /// The number of attempts that have failed since connecting.
    pub fn failed_attempts(&self) -> u32 {
        self.line.failed_attempts
    }

    /// What has been sent, and what is known of each command's status.
    pub fn log(&self) -> &CommandLog {
        &self.log
    }

    /// Makes the next wait for this command poll its status again.
    pub fn forget_status(&mut self, spec: Spec) {
        self.log.set_known_idle(spec, false);
    }

    /// Notes that something other than its status shows this command's work to be done.
    pub fn assume_idle(&mut self, spec: Spec) {
        self.log.set_known_idle(spec, true);
    }

    pub async fn send<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        self.ask(command, Some).await
    }

    /// As [`send`](Self::send), but a reply that `accept` rejects counts as corrupt.
    pub async fn ask<C: Command, T>(
        &mut self,
        command: &C,
        accept: impl Fn(C::Reply) -> Option<T>,
    ) -> Result<T> {
        self.identity.require(C::SPEC)?;
        self.exchange(&Request::new(command)?, |data| decode::<C>(data).and_then(&accept)).await
    }

    /// Sends a command that stops something. Unlike its other forms, that does no harm twice.
    pub async fn send_stop<C: Command>(&mut self, command: &C) -> Result<()> {
        self.identity.require(C::SPEC)?;
        let mut request = Request::new(command)?;
        request.spec.is_repeatable = true;
        self.exchange(&request, |_| Some(())).await
    }

    pub async fn raw(&mut self, id: u8, data: &[u8]) -> Result<Option<Vec<u8>>> {
        let spec = commands::find(id).unwrap_or(Spec {
            id,
            name: "the command",
            st6_rom: self.identity.rom,
            is_repeatable: false,
            has_reply: true,
        });
        let mut request = Request::raw(spec, data)?;
        if !spec.is_repeatable {
            request.delay = self.line.timeout;
        }
        self.exchange(&request, |data| Some(data.map(Vec::from))).await
    }

    pub async fn exchange<T>(
        &mut self,
        request: &Request,
        decode: impl Fn(Option<&[u8]>) -> Option<T>,
    ) -> Result<T> {
        self.rates.resolve(&mut self.line).await?;
        self.log.note_sending(request.spec);
        let reply = self.line.exchange(request, decode).await;
        self.log.note_exchange_over(request.spec);
        reply
    }

    /// Sends a request that must not be repeated. `false` if no ACK came, not even a late one.
    pub async fn is_acknowledged(&mut self, request: &Request) -> Result<bool> {
        self.identity.require(request.spec)?;
        self.settle().await?;
        self.line.has_late_ack = false;
        match self.exchange(request, |_| Some(())).await {
            Err(Error::OutcomeUnknown(_)) => {
                self.line.settle().await.map_err(|_| status::unknown(request.spec))?;
                Ok(self.line.has_late_ack)
            }
            sent => sent.map(|()| true),
        }
    }

    /// Makes sure that both ends are at the same rate, and that no earlier reply is under way.
    async fn settle(&mut self) -> Result<()> {
        self.rates.resolve(&mut self.line).await?;
        self.line.settle().await
    }

    pub async fn status<C: Command>(&mut self) -> Result<C::Status> {
        self.status_word(C::SPEC).await.map(C::Status::from)
    }

    /// Polls a command's status, as soon as the rate limit allows.
    pub async fn status_word(&mut self, spec: Spec) -> Result<u16> {
        sleep_until(self.log.next_poll(spec)).await;
        let command = spec.id.into();
        let asked = Instant::now();
        let was_unsettled = self.line.is_unsettled;
        let failed_attempts = self.line.failed_attempts;
        self.log.note_poll(spec);
        let word = self
            .ask(&GetActivityStatus { command }, |it| (it.command == command).then_some(it.status))
            .await;
        // Either may have delayed the request, so the rate limit counts from now.
        if was_unsettled || self.line.failed_attempts > failed_attempts {
            self.log.note_poll(spec);
        }
        let word = word?;
        self.log.note_status(spec, word, asked);
        Ok(word)
    }

    pub fn baud(&self) -> Option<u32> {
        self.line.link.baud()
    }

    pub fn fix_baud(&mut self, rate: u32) -> Result<()> {
        self.rates.fix(&mut self.line, rate)
    }

    pub async fn set_baud(&mut self, rate: u32) -> Result<()> {
        self.rates.set(&mut self.line, rate).await
    }

    /// Moves to the rate for a transfer.
    pub async fn raise_baud(&mut self) -> Result<()> {
        while !self.try_raising_baud().await? {}
        Ok(())
    }

    /// Tries one faster rate. `false` if it did not hold, and the next is still to be tried.
    pub async fn try_raising_baud(&mut self) -> Result<bool> {
        self.rates.try_raising(&mut self.line).await
    }

    /// Returns to the rate at which the camera was found.
    pub async fn restore_baud(&mut self) -> Result<()> {
        self.rates.restore(&mut self.line).await
    }

    /// If an earlier client left the camera at its present rate, returns that and the rate which
    /// that client found, to which this one now returns.
    pub fn take_over_baud(&mut self) -> Option<[u32; 2]> {
        self.rates.take_over()
    }

    pub async fn reset(&mut self) -> Result<()> {
        let before = self.baud();
        let sent = self.send(&Reset).await;
        if !matches!(sent, Ok(()) | Err(Error::OutcomeUnknown(_))) {
            return sent;
        }
        self.rates.find_after_reset(&mut self.line).await?;
        // Only a restart can have changed the rate, which makes up for a lost ACK.
        if self.baud() == before { sent } else { Ok(()) }
    }

    /// Whether `error` came about because a restart has put the camera back at 9600 baud.
    pub async fn has_restarted(&mut self, error: &Error) -> bool {
        error.is_line_trouble() && self.rates.has_fallen_back(&mut self.line).await
    }

    /// Whether the camera still answers, although its replies were of no use.
    pub fn has_answered_badly(&self, error: &Error) -> bool {
        error.is_line_trouble() && !self.line.is_outage(error)
    }

    /// The error for an imaging call. It is an outage if the link is to blame and may come back.
    pub fn mark_outage(&mut self, error: Error) -> imaging::Error {
        if !self.line.is_outage(&error) {
            return error.into();
        }
        self.line.note_outage(&error);
        imaging::Error::from(error).into_outage()
    }

    /// Opens the link again, if an outage has left it broken.
    pub async fn reconnect(&mut self) -> imaging::Result<()> {
        self.line.reconnect().await.map_err(|error| imaging::Error::from(error).into_outage())
    }
}
