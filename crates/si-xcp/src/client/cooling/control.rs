//! The cooling procedures, within the limits that the camera states.

use std::time::Duration;

use camcore::deadline::after;
use camcore::imaging::CoolerState;
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep_until};

use super::{Cooling, POLL};
use crate::client::camera::status::{ABSOLUTE_ZERO, OLDEST_STATUS, readings, stale_status};
use crate::client::camera::{Camera, commands, limits, settings};
use crate::{Command, Error, Item, Result, Scale, names};

/// How far below its goal, in °C, a sensor may be when the cooler is switched off.
const WARM_WITHIN: f64 = 2.0;

/// What is known of the cooler's switch.
#[derive(Debug, Default)]
pub struct CoolerControl {
    /// Whether the camera only echoes the query, so that asking would cost a timeout each time.
    ignores_query: bool,
    /// The state that was last read or set.
    is_on: Option<bool>,
}

impl CoolerControl {
    /// Sets the set point and enables the cooler. The safety limits hold if it `is_guarded`.
    pub async fn start(
        &mut self,
        camera: &mut Camera,
        celsius: f64,
        is_guarded: bool,
    ) -> Result<Cooling> {
        let assignment =
            settings::quantity_assignment(camera, names::CCD_TEMPERATURE_SETPOINT, celsius).await?;
        commands::required(camera, Command::Cooler).await?.switch_number(true)?;
        if is_guarded {
            limits::check_set_point(camera, assignment.item()).await?;
            limits::check_vacuum(camera).await?;
        }
        let set_point = settings::assign(camera, &assignment).await?.quantity().unwrap_or(celsius);
        Ok(Cooling { set_point, is_confirmed: self.switch(camera, true).await? })
    }

    /// Returns `false` if the camera gave no state to confirm it.
    pub async fn switch(&mut self, camera: &mut Camera, is_on: bool) -> Result<bool> {
        self.is_on = None;
        let is_confirmed = commands::switch(camera, Command::Cooler, is_on).await?;
        self.is_on = is_confirmed.then_some(is_on);
        Ok(is_confirmed)
    }

    /// Whether the cooler is enabled, if the camera reports that.
    pub async fn query(&mut self, camera: &mut Camera) -> Result<Option<bool>> {
        if self.ignores_query {
            return Ok(None);
        }
        self.is_on = match commands::is_switched_on(camera, Command::Cooler).await {
            Ok(is_on) => Some(is_on),
            Err(error) if error.is_only_echoed() => {
                self.ignores_query = true;
                None
            }
            Err(error) if error.class() == FailureClass::Link => return Err(error),
            Err(_) => None,
        };
        Ok(self.is_on)
    }

    pub async fn read(&mut self, camera: &mut Camera) -> Result<CoolerState> {
        // A request would have to wait for the end of the download.
        if camera.protocol.is_downloading()
            && let Some(state) = self.remembered_state(camera)
        {
            return Ok(state);
        }
        let set_point = self.held_set_point(camera).await?;
        read_state(camera, set_point).await
    }

    /// The state by the values that were last read, if they are recent enough to trust.
    fn remembered_state(&self, camera: &Camera) -> Option<CoolerState> {
        let items = camera.catalog.remembered_items(OLDEST_STATUS);
        let mut state = CoolerState::default();
        if self.is_on != Some(false) {
            state.set_point = names::CCD_TEMPERATURE_SETPOINT.value(&items);
        }
        if stale_status(&items).is_none() {
            state.temperature = farthest_reading(&items, state.set_point).ok()?;
        }
        Some(state)
    }

    async fn held_set_point(&mut self, camera: &mut Camera) -> Result<Option<f64>> {
        let set_point = settings::read(camera, names::CCD_TEMPERATURE_SETPOINT).await?;
        let is_on = self.query(camera).await?;
        Ok(set_point.filter(|_| is_on != Some(false)))
    }

    pub async fn begin_warming(&mut self, camera: &mut Camera, ambient: f64) -> Result<()> {
        let name = names::CCD_TEMPERATURE_SETPOINT;
        let highest = settings::describe(camera, &name.to_string()).await?.range(Scale::Physical).1;
        let goal = highest.map_or(ambient, |highest| highest.min(ambient));
        if self.held_set_point(camera).await?.is_some_and(|now| now < goal) {
            let assignment = settings::quantity_assignment(camera, name, goal).await?;
            settings::assign(camera, &assignment).await?;
        }
        Ok(())
    }

    pub async fn poll_warming(
        &mut self,
        camera: &mut Camera,
        ambient: f64,
    ) -> Result<(CoolerState, bool)> {
        let mut state = CoolerState::default();
        state.set_point = self.held_set_point(camera).await?;
        let Some(status) = settings::fresh_status(camera).await? else { return Ok((state, false)) };
        let coldest = readings(&status)?.into_iter().fold(f64::INFINITY, f64::min);
        let backplate =
            names::BACKPLATE_TEMPERATURE.value(&status).filter(|&it| it > ABSOLUTE_ZERO);
        // In a cold room the sensor gets no warmer than that.
        let goal = state.set_point.into_iter().chain(backplate).fold(ambient, f64::min);
        let is_warm = coldest >= goal - WARM_WITHIN;
        if is_warm && state.set_point.take().is_some() {
            self.switch(camera, false).await?;
        }
        state.temperature = Some(coldest);
        Ok((state, is_warm))
    }
}

pub async fn wait_until_cold(
    camera: &mut Camera,
    set_point: f64,
    limit: Duration,
    mut progress: impl FnMut(f64),
) -> Result<f64> {
    let give_up = after(limit);
    loop {
        let state = read_state(camera, Some(set_point)).await?;
        let farthest = state.temperature.inspect(|&celsius| progress(celsius)).unwrap_or(f64::NAN);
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

async fn read_state(camera: &mut Camera, set_point: Option<f64>) -> Result<CoolerState> {
    let mut state = CoolerState::default();
    state.set_point = set_point;
    if let Some(status) = settings::fresh_status(camera).await? {
        state.temperature = farthest_reading(&status, set_point)?;
    }
    Ok(state)
}

/// The temperature of the sensor that is farthest from the set point, or else of the first.
fn farthest_reading(status: &[Item], set_point: Option<f64>) -> Result<Option<f64>> {
    let distance = |celsius: &f64| set_point.map_or(0.0, |goal| (celsius - goal).abs());
    let readings = readings(status)?.into_iter().rev();
    Ok(readings.max_by(|a, b| distance(a).total_cmp(&distance(b))))
}
