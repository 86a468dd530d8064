//! The typed API.
//!
//! A [`Client`] is a few parts, each of which owns its state. The [`Protocol`] carries commands and
//! knows no exposure. The other parts borrow it for one step at a time. The files beside this one
//! hold the public calls, by subject.

mod accumulation;
mod auxiliary;
mod buffers;
mod check;
mod cooling;
mod exposure;
mod guiding;
mod head;
mod idle;
mod imager;
mod memory;
mod native;
mod processing;
mod protocol;
mod recovery;
mod values;

use std::time::Duration;

use camcore::link::Link;

use self::auxiliary::AuxPort;
pub use self::auxiliary::Parity;
use self::cooling::Cooling;
pub use self::cooling::Thermal;
pub use self::exposure::{Antiblooming, Exposure, Frame, Options, Plan, Progress, Readout};
use self::exposure::{Engine, Job};
pub use self::guiding::Guide;
use self::guiding::GuideRelays;
pub use self::processing::Focus;
use self::protocol::Protocol;
use crate::commands::{Command, Reset};
use crate::{Error, Identity, POWER_UP_BAUD, Result};

/// A camera. Any call may be dropped; end with [`close`](Self::close) in every case.
#[derive(Debug)]
pub struct Client {
    protocol: Protocol,
    exposures: Engine,
    /// The series that was begun through [`Imager`](camcore::imaging::Imager).
    job: Option<Job>,
    cooling: Cooling,
    relays: GuideRelays,
    aux: AuxPort,
}

impl Client {
    /// Opens any address that [`Link::serial`] takes, and goes on as [`new`](Self::new).
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        Self::new(Link::serial(address, POWER_UP_BAUD, timeout).await?, timeout).await
    }

    /// Finds the camera at whatever rate it was left, and identifies it.
    ///
    /// That changes nothing, except that an AUX echo which another program left on is switched
    /// off. A request is given up once it has met silence for `timeout`, or 2.7 s if that is more.
    pub async fn new(link: Link, timeout: Duration) -> Result<Self> {
        Ok(Self {
            protocol: Protocol::new(link, timeout).await?,
            exposures: Engine::default(),
            job: None,
            cooling: Cooling::default(),
            relays: GuideRelays::default(),
            aux: AuxPort::default(),
        })
    }

    /// Which camera this is.
    pub fn identity(&self) -> &Identity {
        self.protocol.identity()
    }

    /// Sends any command that the camera's ROM has, and returns its immediate reply.
    ///
    /// One that is not safe to repeat fails with [`Error::OutcomeUnknown`] if its ACK is lost. The
    /// other methods check their parameters and the camera's state, and find out where they can.
    pub async fn send<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        self.exposures.note_command(&self.protocol, C::SPEC.id, &command.encode());
        self.protocol.send(command).await
    }

    /// Sends one packet unchecked. Returns the reply's data, or `None` for an ACK.
    pub async fn raw(&mut self, id: u8, data: &[u8]) -> Result<Option<Vec<u8>>> {
        self.exposures.note_command(&self.protocol, id, data);
        self.protocol.raw(id, data).await
    }

    /// The status of command `C`. It waits, if need be, so as to ask at most three times a second.
    pub async fn status<C: Command>(&mut self) -> Result<C::Status> {
        self.protocol.status::<C>().await
    }

    /// The line's present rate. `None` if it is fixed, as behind `tcp://`.
    pub fn baud(&self) -> Option<u32> {
        self.protocol.baud()
    }

    /// Makes transfers run at `rate` and no other. On a link with a fixed rate, this says what
    /// that is, for the deadlines.
    pub fn fix_baud(&mut self, rate: u32) -> Result<()> {
        self.protocol.fix_baud(rate)
    }

    /// Moves the camera to `rate`, where [`close`](Self::close) also leaves it.
    pub async fn set_baud(&mut self, rate: u32) -> Result<()> {
        self.protocol.set_baud(rate).await
    }

    /// Restarts the camera as if it had been switched on, and waits until it answers at 9600 baud.
    pub async fn reset(&mut self) -> Result<()> {
        self.exposures.note_command(&self.protocol, Reset::SPEC.id, &[]);
        self.protocol.reset().await
    }

    /// Stops what a dropped call left running (an exposure, relays, pulses, the AUX echo), and
    /// returns the camera to the rate at which it was found. It leaves the cooling alone, and also
    /// an exposure whose integration has ended, whose frame [`download`](Self::download) can still
    /// fetch.
    pub async fn close(mut self) -> Result<()> {
        let stopped = self.stop_unfinished().await;
        let returned = self.protocol.restore_baud().await;
        stopped.and(returned)
    }

    async fn stop_unfinished(&mut self) -> Result<()> {
        // The echo goes first, since its bytes could pass for the ACKs of the rest.
        protocol::echo::end_own(&mut self.protocol).await?;
        if self.exposures.is_own_integrating() {
            self.exposures.abort(&mut self.protocol).await?;
        }
        self.relays.stop_unfinished(&mut self.protocol).await?;
        self.aux.stop_unfinished(&mut self.protocol).await
    }
}

/// A time in the camera's hundredths of a second, from 1 to `most`.
fn hundredths(what: &str, seconds: f64, most: u32) -> Result<u32> {
    let count = (seconds * 100.0).round();
    if (1.0..=f64::from(most)).contains(&count) {
        return Ok(count as u32);
    }
    let (longest, why) = (f64::from(most) / 100.0, "the camera counts hundredths of a second");
    Err(Error::Invalid(if count == 0.0 {
        format!("{what} of {seconds} s would round to 0: {why}, so the shortest is 0.01 s")
    } else {
        format!("{what} must be from 0.01 to {longest} s, not {seconds} s")
    }))
}
