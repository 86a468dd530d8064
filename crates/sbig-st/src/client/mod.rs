//! The typed API. Each file adds one subject to [`Client`].

mod accumulation;
mod auxiliary;
mod baud;
mod check;
mod cooling;
mod exposure;
mod guiding;
mod head;
mod header;
mod imager;
mod job;
mod line;
mod memory;
mod options;
mod outage;
mod plan;
mod processing;
mod reply;
mod search;
mod status;
mod transfer;
mod values;

use std::collections::HashMap;
use std::time::Duration;

use camcore::clock::Moment;
use camcore::imaging::Forecast;
use camcore::link::Link;
use tokio::time::Instant;

pub use self::auxiliary::Parity;
use self::baud::Rates;
pub use self::cooling::Thermal;
pub use self::exposure::{Exposure, Frame, Progress};
use self::exposure::{Signs, Tails};
pub use self::guiding::Guide;
use self::guiding::GuidePulses;
use self::job::SharedJob;
use self::line::{Line, Request, decode};
pub use self::options::Options;
pub use self::plan::{Antiblooming, Plan, Readout};
pub use self::processing::Focus;
use crate::commands::{
    self, Command, EndExposure, FlushCcd, GetCpuInfo, RegulateTemp, Reset, Spec, TakeImage, TxToAux,
};
use crate::{Error, Identity, POWER_UP_BAUD, Result, Version, Window};

/// A camera. Any call may be dropped; end with [`close`](Self::close) in every case.
#[derive(Debug)]
pub struct Client {
    line: Line,
    identity: Identity,
    rates: Rates,
    /// The head offset, once it has been found.
    head_offset: Option<u16>,
    /// When each command's status was last asked for.
    polled: HashMap<u8, Instant>,
    /// Whether the camera has had no `take_image` since it was last seen without an exposure.
    is_known_idle: bool,
    /// Whether a flush may be running, which makes the camera ignore `take_image`.
    may_be_flushing: bool,
    /// Whether all work on the buffers has been seen to its end.
    are_buffers_still: bool,
    /// Tells a set point that this client has changed from one that a restart has.
    regulations_sent: u32,
    unfinished: Unfinished,
    guide_pulses: GuidePulses,
    exposures_started: u64,
    /// For the dark and the light buffer, the exposure that has filled it or is going to.
    buffer_owners: [Option<u64>; 2],
    /// The last readout, and how long it was seen to take.
    known_readout: Option<(Window, Readout, Duration)>,
    /// When frames are ready, for exposures like this one.
    forecast: Option<(TakeImage, Forecast)>,
    /// What the idle camera last showed and when, unless a command may have changed it.
    last_signs: Option<(Signs, Moment)>,
    tails: Tails,
    /// In a warming, the temperature at which the sensor was last seen to rise, and when.
    last_rise: Option<(f64, Instant)>,
    job: Option<SharedJob>,
    needs_reopening: bool,
    warnings: Vec<String>,
}

/// What this client has started on the camera and not seen to its end.
#[derive(Debug, Default)]
struct Unfinished {
    /// When it will have had its time.
    exposure: Option<Instant>,
    echo: bool,
    relays: bool,
    pulses: bool,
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
        let mut line = Line::new(link, timeout);
        let rom = line.find().await?;
        let mut client = Self {
            rates: Rates::new(line.link.baud()),
            line,
            identity: Identity::older_st6(rom),
            head_offset: None,
            polled: HashMap::new(),
            is_known_idle: false,
            may_be_flushing: true,
            are_buffers_still: false,
            regulations_sent: 0,
            unfinished: Unfinished::default(),
            guide_pulses: GuidePulses::default(),
            exposures_started: 0,
            buffer_owners: [None; 2],
            known_readout: None,
            forecast: None,
            last_signs: None,
            tails: Tails::default(),
            last_rise: None,
            job: None,
            needs_reopening: false,
            warnings: Vec::new(),
        };
        let request = Request::new(&GetCpuInfo)?;
        match client.line.exchange(&request, decode::<GetCpuInfo>).await {
            Ok(info) => client.identity = Identity::from_info(&info, rom)?,
            Err(Error::Refused(_)) => {}
            // Echoed bytes can hide a CAN, which is a single byte.
            Err(Error::Corrupt(_))
                if rom < Version::new(3, 0) && client.end_stray_echo().await? =>
            {
                return Box::pin(Self::new(client.line.link, timeout)).await;
            }
            Err(error) => return Err(error),
        }
        client.end_stray_echo().await?;
        Ok(client)
    }

    /// Which camera this is.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Sends any command that the camera's ROM has, and returns its immediate reply.
    ///
    /// One that is not safe to repeat fails with [`Error::OutcomeUnknown`] if its ACK is lost. The
    /// other methods check their parameters and the camera's state, and find out where they can.
    pub async fn send<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        self.ask(command, Some).await
    }

    /// As [`send`](Self::send), but a reply that `accept` rejects counts as corrupt.
    async fn ask<C: Command, T>(
        &mut self,
        command: &C,
        accept: impl Fn(C::Reply) -> Option<T>,
    ) -> Result<T> {
        self.identity.require(C::SPEC)?;
        self.exchange(&Request::new(command)?, |data| decode::<C>(data).and_then(&accept)).await
    }

    async fn exchange<T>(
        &mut self,
        request: &Request,
        decode: impl Fn(Option<&[u8]>) -> Option<T>,
    ) -> Result<T> {
        self.resolve_rate().await?;
        if request.spec == Reset::SPEC {
            self.buffer_owners = [None; 2];
        } else if request.spec.id == EndExposure::SPEC.id && request.data() != [0, 0] {
            self.spoil_running_exposure();
        }
        self.is_known_idle &= request.spec.id != TakeImage::SPEC.id;
        self.may_be_flushing |= request.spec.id == FlushCcd::SPEC.id;
        self.last_signs.take_if(|_| !request.spec.has_reply);
        self.are_buffers_still &= status::BUFFER_WORK.iter().all(|it| it.id != request.spec.id);
        self.regulations_sent += u32::from(request.spec == RegulateTemp::SPEC);
        self.unfinished.echo |= request.spec == TxToAux::SPEC;
        self.line.exchange(request, decode).await
    }

    /// Sends one packet unchecked. Returns the reply's data, or `None` for an ACK.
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

    /// Stops what a dropped call left running (an exposure, relays, pulses, the AUX echo), and
    /// returns the camera to the rate at which it was found. It leaves the cooling alone, and also
    /// an exposure that has had its time, whose frame [`download`](Self::download) can still fetch.
    pub async fn close(mut self) -> Result<()> {
        let stopped = self.stop_unfinished().await;
        let returned = self.restore_baud().await;
        stopped.and(returned)
    }

    async fn stop_unfinished(&mut self) -> Result<()> {
        if self.unfinished.echo {
            self.end_echo().await?;
        }
        if self.has_exposure_to_abort() {
            self.abort().await?;
        }
        if self.unfinished.relays || self.is_pulsing() {
            self.stop_guiding().await?;
        }
        if self.unfinished.pulses {
            self.stop_pulses().await?;
        }
        Ok(())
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
