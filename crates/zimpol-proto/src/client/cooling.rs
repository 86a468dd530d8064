//! Cooling the sensor, and warming it until the camera is safe to switch off.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Cooler, CoolerState, CoolingRules, Record, Supervisor};
use tokio::time::{Instant, sleep, sleep_until};

use super::Client;
use super::protocol::{Protocol, Server, frame_rate, typed};
use crate::params::{self, Assignment, CoolingMode, ParamValue};
use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// The camera measures each second, and perhaps not at all while its control is off.
const FIRST_READING: Duration = Duration::from_millis(1500);
/// How near the set point, in °C, counts as there.
const COLD_WITHIN: f64 = 0.5;
/// How far below its surroundings, in °C, the sensor may be when the power goes.
const WARM_WITHIN: f64 = 2.0;
/// The most Peltier power that may be cut off.
const SAFE_POWER: f64 = 0.1;
/// In a warm room, holding the ambient set point still takes power. The set point then goes up
/// by a step each time it has been held this long.
const RAISE_AFTER: Duration = Duration::from_secs(10);
const RAISE_BY: f64 = 2.0;
const RAISE_UP_TO: f64 = 30.0;

/// The state of the cooling. Temperatures are in °C.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Thermal {
    /// `tc_mode`
    pub mode: CoolingMode,
    /// `tr`
    pub set_point: f64,
    /// `tc`
    pub sensor: f64,
    /// `tw`
    pub warm_side: f64,
    /// `pp`, from 0 to 1.
    pub power: f64,
}

/// What the client remembers between two calls to the cooler.
#[derive(Debug)]
pub(super) struct Cooling {
    /// When the temperatures can be trusted, after their measurement was switched on.
    measured_from: Option<Instant>,
    /// During a warm-up, since when the sensor has been at its set point.
    held_since: Instant,
}

impl Cooling {
    pub fn new() -> Self {
        Self { measured_from: None, held_since: Instant::now() }
    }

    async fn read(&self, protocol: &mut Protocol) -> Result<Thermal> {
        protocol.require_camera("cooling").await?;
        if let Some(moment) = self.measured_from {
            sleep_until(moment).await;
        }
        let names = [
            params::TC_MODE.reference(),
            params::TR.reference(),
            params::TC.reference(),
            params::TW.reference(),
            params::PP.reference(),
        ];
        let values = protocol.inquire_all(&names).await?.into_iter().collect::<Result<Vec<_>>>()?;
        let real = |slot: usize| typed(&names[slot], &values[slot]);
        let mode = typed(&names[0], &values[0])?;
        Ok(Thermal {
            mode,
            set_point: real(1)?,
            sensor: real(2)?,
            warm_side: real(3)?,
            power: real(4)?,
        })
    }

    async fn cool(&mut self, protocol: &mut Protocol, celsius: f64) -> Result<f64> {
        if mode_unless_too_hot(protocol).await? == CoolingMode::Off {
            self.measured_from = Some(deadline::after(FIRST_READING));
        }
        let set_point = protocol.set(params::TR, celsius).await?;
        switch_control_on(protocol).await?;
        protocol.journal.update(Record::note_cooler_on);
        Ok(set_point)
    }

    async fn wait_until_cold(
        &self,
        protocol: &mut Protocol,
        limit: Duration,
        mut progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let give_up = deadline::after(limit);
        let mut rules = CoolingRules::default();
        rules.stable = Duration::ZERO;
        let mut supervisor = Supervisor::new(rules);
        loop {
            let thermal = self.read(protocol).await?;
            progress(&thermal);
            expect_control(thermal.mode)?;
            supervisor.note_reading(thermal.into(), Instant::now());
            if supervisor.has_settled(Duration::MAX).map_err(refusal_to_control)? {
                return Ok(thermal);
            }
            wait_for_next_poll(give_up, limit, "reach its set point", &thermal).await?;
        }
    }

    async fn begin_warming(&mut self, protocol: &mut Protocol, ambient: f64) -> Result<f64> {
        protocol.require_camera("cooling").await?;
        // Warming must never cool.
        let mut set_point = protocol.get(params::TR).await?;
        protocol.journal.update(Record::note_cooler_off);
        if set_point.is_nan() || set_point < ambient {
            set_point = protocol.set(params::TR, ambient).await?;
        }
        self.held_since = Instant::now();
        if protocol.get(params::TC_MODE).await? == CoolingMode::Manual {
            switch_control_on(protocol).await?;
        }
        Ok(set_point)
    }

    /// Also returns whether the power can be cut.
    async fn poll_warming(
        &mut self,
        protocol: &mut Protocol,
        ambient: f64,
    ) -> Result<(Thermal, bool)> {
        let mut thermal = self.read(protocol).await?;
        // With the control off, `tc` may not be measured at all.
        if thermal.mode == CoolingMode::Off {
            protocol.set(params::TC_MODE, CoolingMode::Read).await?;
            self.measured_from = Some(deadline::after(FIRST_READING));
            thermal = self.read(protocol).await?;
        }
        let surroundings = ambient.min(thermal.warm_side);
        if thermal.sensor >= surroundings - WARM_WITHIN && thermal.power <= SAFE_POWER {
            return Ok((thermal, true));
        }
        let is_held = thermal.sensor >= thermal.set_point - COLD_WITHIN;
        if !is_held {
            self.held_since = Instant::now();
        } else if self.held_since.elapsed() >= RAISE_AFTER && thermal.set_point < RAISE_UP_TO {
            let raised = (thermal.set_point + RAISE_BY).min(RAISE_UP_TO);
            thermal.set_point = protocol.set(params::TR, raised).await?;
            self.held_since = Instant::now();
        }
        Ok((thermal, false))
    }

    async fn warm_until_safe(
        &mut self,
        protocol: &mut Protocol,
        ambient: f64,
        limit: Duration,
        mut progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let give_up = deadline::after(limit);
        self.begin_warming(protocol, ambient).await?;
        loop {
            let (thermal, is_safe) = self.poll_warming(protocol, ambient).await?;
            progress(&thermal);
            if is_safe {
                return Ok(thermal);
            }
            wait_for_next_poll(give_up, limit, "warm up", &thermal).await?;
        }
    }
}

impl Client {
    /// Reads the state of the cooling.
    pub async fn thermal(&mut self) -> Result<Thermal> {
        self.cooling.read(&mut self.protocol).await
    }

    /// Switches the control on at `celsius`, and returns the set point that the camera took.
    ///
    /// After a trip, it refuses while the warm side is still past its limit.
    pub async fn cool(&mut self, celsius: f64) -> Result<f64> {
        self.cooling.cool(&mut self.protocol, celsius).await
    }

    /// Waits up to `limit` until the sensor is within 0.5 °C of the set point. A trip ends the wait,
    /// and so does a set point that moves.
    pub async fn wait_until_cold(
        &mut self,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        self.cooling.wait_until_cold(&mut self.protocol, limit, progress).await
    }

    /// Starts a controlled rise to `ambient`, and returns the set point that the camera took.
    ///
    /// A set point above `ambient` stays, and a cooler that is off or has tripped stays so.
    pub async fn warm(&mut self, ambient: f64) -> Result<f64> {
        self.cooling.begin_warming(&mut self.protocol, ambient).await
    }

    /// [`warm`](Self::warm)s, and waits up to `limit` until the power can be cut.
    ///
    /// That is when `pp` is at most 0.1, and `tc` at most 2 °C below `ambient` or below the warm
    /// side, whichever is colder. If holding `ambient` takes more power than that, the set point
    /// is raised by 2 °C every 10 s, up to 30 °C.
    pub async fn warm_until_safe(
        &mut self,
        ambient: f64,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        self.cooling.warm_until_safe(&mut self.protocol, ambient, limit, progress).await
    }
}

impl Cooler for Client {
    /// [IRSOL's server](Server::Irsol) has no cooler, so its state is empty.
    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        if self.protocol.server().await? == Server::Camera {
            return Ok(self.thermal().await?.into());
        }
        // Callers also learn from this poll whether the link is up. Any answer shows that.
        match self.protocol.inquire(&frame_rate()).await {
            Ok(_) | Err(Error::Refused { .. }) => Ok(CoolerState::default()),
            Err(error) => Err(error.into()),
        }
    }

    async fn set_cooler(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(self.cool(celsius).await?)
    }

    async fn check_cooler(&mut self, _: f64) -> imaging::Result<()> {
        Ok(mode_unless_too_hot(&mut self.protocol).await.map(drop)?)
    }

    async fn move_set_point(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(self.protocol.set(params::TR, celsius).await?)
    }

    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        Ok(self.warm(ambient).await.map(drop)?)
    }

    /// The power may be cut as [`warm_until_safe`](Self::warm_until_safe) says. A cooler that is
    /// off is set to measure its temperatures.
    async fn poll_warming(&mut self, ambient: f64) -> imaging::Result<(CoolerState, bool)> {
        let (thermal, is_safe) = self.cooling.poll_warming(&mut self.protocol, ambient).await?;
        Ok((thermal.into(), is_safe))
    }
}

impl From<Thermal> for CoolerState {
    fn from(thermal: Thermal) -> Self {
        let mut state = Self::default();
        state.temperature = Some(thermal.sensor);
        state.power = Some(thermal.power);
        state.set_point = (thermal.mode == CoolingMode::Control).then_some(thermal.set_point);
        state.stored_set_point = Some(thermal.set_point);
        state.may_be_stale = thermal.mode == CoolingMode::Off;
        state.fault = (thermal.mode == CoolingMode::Stopped).then(|| Error::CoolingTripped.into());
        state
    }
}

/// Refuses an assignment that would restart a tripped cooler whose warm side is still too hot.
pub(super) async fn check_assignment(
    protocol: &mut Protocol,
    assignment: &Assignment,
) -> Result<()> {
    let mode = CoolingMode::from_value(assignment.value());
    let applies_power = matches!(mode, Some(CoolingMode::Control | CoolingMode::Manual));
    if params::TC_MODE.names(assignment.reference()) && applies_power {
        mode_unless_too_hot(protocol).await?;
    }
    Ok(())
}

/// The present mode, unless the cooler has tripped and its warm side is still past the limit.
async fn mode_unless_too_hot(protocol: &mut Protocol) -> Result<CoolingMode> {
    protocol.require_camera("cooling").await?;
    let mode = protocol.get(params::TC_MODE).await?;
    if mode == CoolingMode::Stopped
        && protocol.get(params::TW).await? > protocol.get(params::TWHL).await?
    {
        return Err(Error::CoolingTripped);
    }
    Ok(mode)
}

async fn switch_control_on(protocol: &mut Protocol) -> Result<()> {
    mode_unless_too_hot(protocol).await?;
    expect_control(protocol.set(params::TC_MODE, CoolingMode::Control).await?)
}

fn expect_control(mode: CoolingMode) -> Result<()> {
    match mode {
        CoolingMode::Control => Ok(()),
        CoolingMode::Stopped => Err(Error::CoolingTripped),
        other => Err(refusal_to_control(format!("tc_mode is {other}"))),
    }
}

fn refusal_to_control(why: impl ToString) -> Error {
    Error::Refused { name: "to control the temperature".into(), words: why.to_string() }
}

async fn wait_for_next_poll(
    give_up: Instant,
    limit: Duration,
    goal: &str,
    now: &Thermal,
) -> Result<()> {
    if Instant::now() >= give_up {
        let awaited = format!("the sensor to {goal} (tc={}, pp={})", now.sensor, now.power);
        return Err(Error::Timeout { awaited, waited: limit });
    }
    sleep(POLL_INTERVAL).await;
    Ok(())
}
