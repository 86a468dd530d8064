//! Cooling the sensor, and warming it until the camera is safe to switch off.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Cooler, CoolerState};
use tokio::time::{Instant, sleep, sleep_until};

use super::{Client, typed};
use crate::params::{self, CoolingMode};
use crate::{Error, Result};

const POLL_EVERY: Duration = Duration::from_millis(500);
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

impl Client {
    /// Reads the state of the cooling.
    pub async fn thermal(&mut self) -> Result<Thermal> {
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
        let values = self.inquire_all(&names).await?.into_iter().collect::<Result<Vec<_>>>()?;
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

    /// Switches the control on at `celsius`, and returns the set point that the camera took.
    ///
    /// After a trip, it refuses while the warm side is still past its limit.
    pub async fn cool(&mut self, celsius: f64) -> Result<f64> {
        if self.mode_unless_too_hot().await? == CoolingMode::Off {
            self.measured_from = Some(deadline::after(FIRST_READING));
        }
        let set_point = self.set(params::TR, celsius).await?;
        expect_control(self.set(params::TC_MODE, CoolingMode::Control).await?)?;
        Ok(set_point)
    }

    /// The present mode, unless the cooler has tripped and its warm side is still past the limit.
    pub(super) async fn mode_unless_too_hot(&mut self) -> Result<CoolingMode> {
        let mode = self.get(params::TC_MODE).await?;
        if mode == CoolingMode::Stopped
            && self.get(params::TW).await? > self.get(params::TWHL).await?
        {
            return Err(Error::CoolingTripped);
        }
        Ok(mode)
    }

    /// Waits up to `limit` until the sensor is within 0.5 °C of the set point.
    pub async fn wait_until_cold(
        &mut self,
        limit: Duration,
        mut progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let give_up = deadline::after(limit);
        loop {
            let thermal = self.thermal().await?;
            progress(&thermal);
            expect_control(thermal.mode)?;
            if CoolerState::from(thermal).is_at_set_point() {
                return Ok(thermal);
            }
            pause(give_up, limit, "reach its set point", &thermal).await?;
        }
    }

    /// Starts a controlled rise to `ambient`, and returns the set point that the camera took.
    ///
    /// A cooler that is off or has tripped stays so.
    pub async fn warm(&mut self, ambient: f64) -> Result<f64> {
        let set_point = self.set(params::TR, ambient).await?;
        self.held_since = Instant::now();
        if self.get(params::TC_MODE).await? == CoolingMode::Manual {
            expect_control(self.set(params::TC_MODE, CoolingMode::Control).await?)?;
        }
        Ok(set_point)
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
        mut progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let give_up = deadline::after(limit);
        self.warm(ambient).await?;
        loop {
            let (thermal, is_safe) = self.warming_step(ambient).await?;
            progress(&thermal);
            if is_safe {
                return Ok(thermal);
            }
            pause(give_up, limit, "warm up", &thermal).await?;
        }
    }

    /// Also returns whether the power can be cut.
    async fn warming_step(&mut self, ambient: f64) -> Result<(Thermal, bool)> {
        let mut thermal = self.thermal().await?;
        // With the control off, `tc` may not be measured at all.
        if thermal.mode == CoolingMode::Off {
            self.set(params::TC_MODE, CoolingMode::Read).await?;
            self.measured_from = Some(deadline::after(FIRST_READING));
            thermal = self.thermal().await?;
        }
        let surroundings = ambient.min(thermal.warm_side);
        if thermal.sensor >= surroundings - WARM_WITHIN && thermal.power <= SAFE_POWER {
            return Ok((thermal, true));
        }
        let is_held = thermal.sensor >= thermal.set_point - COLD_WITHIN;
        if !is_held {
            self.held_since = Instant::now();
        } else if self.held_since.elapsed() >= RAISE_AFTER && thermal.set_point < RAISE_UP_TO {
            self.set(params::TR, (thermal.set_point + RAISE_BY).min(RAISE_UP_TO)).await?;
            self.held_since = Instant::now();
        }
        Ok((thermal, false))
    }
}

impl Cooler for Client {
    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        Ok(self.thermal().await?.into())
    }

    async fn set_cooler(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(self.cool(celsius).await?)
    }

    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        Ok(self.warm(ambient).await.map(drop)?)
    }

    /// The power may be cut as [`warm_until_safe`](Self::warm_until_safe) says. A cooler that is
    /// off is set to measure its temperatures.
    async fn poll_warming(&mut self, ambient: f64) -> imaging::Result<(CoolerState, bool)> {
        let (thermal, is_safe) = self.warming_step(ambient).await?;
        Ok((thermal.into(), is_safe))
    }
}

impl From<Thermal> for CoolerState {
    fn from(thermal: Thermal) -> Self {
        let mut state = Self::default();
        (state.temperature, state.power) = (Some(thermal.sensor), Some(thermal.power));
        state.set_point = (thermal.mode == CoolingMode::Control).then_some(thermal.set_point);
        state.fault = (thermal.mode == CoolingMode::Stopped).then(|| Error::CoolingTripped.into());
        state
    }
}

fn expect_control(mode: CoolingMode) -> Result<()> {
    match mode {
        CoolingMode::Control => Ok(()),
        CoolingMode::Stopped => Err(Error::CoolingTripped),
        other => Err(Error::Refused {
            name: "to control the temperature".into(),
            words: format!("tc_mode is {other}"),
        }),
    }
}

async fn pause(give_up: Instant, limit: Duration, goal: &str, now: &Thermal) -> Result<()> {
    if Instant::now() >= give_up {
        let awaited = format!("the sensor to {goal} (tc={}, pp={})", now.sensor, now.power);
        return Err(Error::Timeout { awaited, waited: limit });
    }
    sleep(POLL_EVERY).await;
    Ok(())
}
