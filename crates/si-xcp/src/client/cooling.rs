//! Cooling, within the limits that the camera states.

use std::time::Duration;

use camcore::deadline::after;
use camcore::imaging::{self, Cooler, CoolerState};
use tokio::time::{Instant, sleep_until};

use super::Client;
use super::catalog::Role;
use super::status::{ABSOLUTE_ZERO, readings, stale_status};
use crate::names::{self, Name};
use crate::{Command, Error, Item, Result, Scale};

/// How far below its goal, in °C, a sensor may be when the cooler is switched off.
const WARM_WITHIN: f64 = 2.0;
const GAUGE_FLAG: &str = "Chamber Sensor Alive";
const POLL: Duration = Duration::from_secs(1);

/// What [`Client::cool`] did.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cooling {
    /// The set point that the camera took, in °C.
    pub set_point: f64,
    /// Whether the camera reported its cooler as enabled afterwards.
    pub is_confirmed: bool,
}

impl Client {
    /// Sets the set point in °C and enables the cooler.
    ///
    /// Where the camera states them, it refuses a set point below the Low Temp Limit, and a chamber
    /// above the High Pressure Limit, with [`Error::Unsafe`]. So it does if the camera does not
    /// serve its listed file of limits, or has a pressure limit and no working gauge.
    pub async fn cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.start_cooling(celsius, true).await
    }

    /// As [`cool`](Self::cool), past the safety limits. The set point's own range still holds.
    pub async fn force_cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.start_cooling(celsius, false).await
    }

    async fn start_cooling(&mut self, celsius: f64, is_guarded: bool) -> Result<Cooling> {
        let assignment = self.quantity_assignment(names::CCD_TEMPERATURE_SETPOINT, celsius).await?;
        self.required(Command::Cooler).await?.switch_number(true)?;
        if is_guarded {
            self.check_set_point(assignment.item()).await?;
            self.check_vacuum().await?;
        }
        let set_point = self.assign(&assignment).await?.quantity().unwrap_or(celsius);
        Ok(Cooling { set_point, is_confirmed: self.switch(Command::Cooler, true).await? })
    }

    /// Disables the cooler. Returns `false` if the camera gave no state to confirm it.
    pub async fn stop_cooling(&mut self) -> Result<bool> {
        self.switch(Command::Cooler, false).await
    }

    pub(super) async fn check_set_point(&mut self, set_point: &Item) -> Result<()> {
        match set_point.quantity().zip(self.safety_value(names::LOW_TEMP_LIMIT).await?) {
            Some((celsius, limit)) if celsius < limit => Err(Error::Unsafe(format!(
                "{celsius} °C is below the camera's Low Temp Limit of {limit} °C"
            ))),
            _ => Ok(()),
        }
    }

    async fn check_vacuum(&mut self) -> Result<()> {
        let Some(limit) = self.safety_value(names::HIGH_PRESSURE_LIMIT).await? else {
            return Ok(());
        };
        let pressure = self.safety_value(names::CHAMBER_PRESSURE).await?;
        // A dead gauge reads 0, as a healthy one may.
        if self.status().await?.iter().any(|item| item.flag(GAUGE_FLAG) == Some(false)) {
            return Err(Error::Unsafe(format!(
                "the vacuum gauge is dead ({GAUGE_FLAG} is off), so the chamber may be above the High Pressure Limit of {limit} Torr"
            )));
        }
        match pressure {
            Some(torr) if torr > limit => Err(Error::Unsafe(format!(
                "the chamber is at {torr} Torr, above the camera's High Pressure Limit of {limit} Torr"
            ))),
            Some(_) => Ok(()),
            None => Err(Error::Unsafe(format!(
                "the camera has a High Pressure Limit of {limit} Torr, but its Chamber Pressure cannot be read"
            ))),
        }
    }

    /// A value that is withheld or cannot be understood is no proof of safety.
    async fn safety_value(&mut self, name: Name<f64>) -> Result<Option<f64>> {
        // An earlier refusal may have been for a moment only.
        for file in &mut self.catalog.descriptions {
            if file.is_refused && (file.holds_limits() || file.role == Role::Status) {
                (file.kind, file.is_refused) = (None, false);
            }
        }
        let value = self.read(name).await.map_err(|error| match error {
            Error::Invalid(why) => Error::Unsafe(why),
            error if error.is_refusal() => Error::Unsafe(format!("{name} cannot be read: {error}")),
            other => other,
        })?;
        match self.catalog.descriptions.iter().find(|it| it.is_refused && it.holds_limits()) {
            Some(file) => Err(Error::Unsafe(format!(
                "the camera lists {} but does not serve it, so its safety limits are unknown",
                file.entry.name
            ))),
            None => Ok(value),
        }
    }

    /// The temperature of each connected sensor, in °C. Fails if the camera reports none.
    pub async fn sensor_temperatures(&mut self) -> Result<Vec<f64>> {
        readings(&self.status().await?)
    }

    /// The status, or `None` with a warning if it is too old to trust.
    pub(super) async fn fresh_status(&mut self) -> Result<Option<Vec<Item>>> {
        let status = self.status().await?;
        let Some(age) = stale_status(&status) else {
            self.has_told_of_stale_status = false;
            return Ok(Some(status));
        };
        if !std::mem::replace(&mut self.has_told_of_stale_status, true) {
            self.warn(format!("{age}, so its temperature is not trusted"));
        }
        Ok(None)
    }

    /// Waits until every sensor is within 0.5 °C of `set_point`, for at most `limit`.
    ///
    /// It returns, and gives `progress`, the temperature of the sensor that is farthest from it.
    pub async fn wait_until_cold(
        &mut self,
        set_point: f64,
        limit: Duration,
        mut progress: impl FnMut(f64),
    ) -> Result<f64> {
        let give_up = after(limit);
        loop {
            let state = self.state_towards(Some(set_point)).await?;
            let farthest =
                state.temperature.inspect(|&celsius| progress(celsius)).unwrap_or(f64::NAN);
            if state.is_at_set_point() {
                return Ok(farthest);
            } else if Instant::now() >= give_up {
                let awaited =
                    format!("{set_point} °C; the sensor is at {farthest} °C, and cooling goes on");
                return Err(Error::timeout(awaited, limit));
            }
            sleep_until(after(POLL).min(give_up)).await;
        }
    }

    async fn state_towards(&mut self, set_point: Option<f64>) -> Result<CoolerState> {
        let mut state = CoolerState::default();
        state.set_point = set_point;
        if let Some(status) = self.fresh_status().await? {
            let distance = |celsius: &f64| set_point.map_or(0.0, |goal| (celsius - goal).abs());
            let readings = readings(&status)?.into_iter().rev();
            state.temperature = readings.max_by(|a, b| distance(a).total_cmp(&distance(b)));
        }
        Ok(state)
    }

    async fn held_set_point(&mut self) -> Result<Option<f64>> {
        let set_point = self.read(names::CCD_TEMPERATURE_SETPOINT).await?;
        let is_on = self.cooler_if_told().await?;
        Ok(set_point.filter(|_| is_on != Some(false)))
    }
}

impl Cooler for Client {
    const POLL_EVERY: Duration = POLL;

    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        let set_point = self.held_set_point().await?;
        Ok(self.state_towards(set_point).await?)
    }

    /// It keeps to the camera's limits, as [`cool`](Self::cool) does.
    async fn set_cooler(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(self.cool(celsius).await?.set_point)
    }

    async fn stop_cooler(&mut self) -> imaging::Result<bool> {
        Ok(self.stop_cooling().await.map(|_| true)?)
    }

    /// Raises the set point to `ambient`, or as far as the camera allows. It never lowers it.
    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        let name = names::CCD_TEMPERATURE_SETPOINT;
        let highest = self.describe(&name.to_string()).await?.range(Scale::Physical).1;
        let goal = highest.map_or(ambient, |highest| highest.min(ambient));
        if self.held_set_point().await?.is_some_and(|now| now < goal) {
            let assignment = self.quantity_assignment(name, goal).await?;
            self.assign(&assignment).await?;
        }
        Ok(())
    }

    /// A sensor is warm within 2 °C of its set point, of `ambient` or of the backplate, whichever is
    /// coldest. The cooler is then switched off.
    async fn poll_warming(&mut self, ambient: f64) -> imaging::Result<(CoolerState, bool)> {
        let mut state = CoolerState::default();
        state.set_point = self.held_set_point().await?;
        let Some(status) = self.fresh_status().await? else { return Ok((state, false)) };
        let coldest = readings(&status)?.into_iter().fold(f64::INFINITY, f64::min);
        let backplate =
            names::BACKPLATE_TEMPERATURE.value(&status).filter(|&it| it > ABSOLUTE_ZERO);
        // In a cold room the sensor gets no warmer than that.
        let goal = state.set_point.into_iter().chain(backplate).fold(ambient, f64::min);
        let is_warm = coldest >= goal - WARM_WITHIN;
        if is_warm && state.set_point.take().is_some() {
            self.stop_cooling().await?;
        }
        state.temperature = Some(coldest);
        Ok((state, is_warm))
    }
}
