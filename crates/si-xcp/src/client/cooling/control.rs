//! The cooling procedures, within the limits that the camera states.

use std::time::Duration;

use camcore::deadline::after;
use camcore::imaging::{CoolerState, CoolingRules, Record, Supervisor};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep_until};

use super::{Cooling, POLL};
use crate::client::Assignment;
use crate::client::camera::status::{
    ABSOLUTE_ZERO, OLDEST_STATUS, cooler_state, readings, stale_status,
};
use crate::client::camera::{Camera, commands, guarded, limits, settings};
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
        let assignment = checked_start(camera, celsius, is_guarded).await?;
        let set_point = settings::assign(camera, &assignment).await?.quantity().unwrap_or(celsius);
        Ok(Cooling { set_point, is_confirmed: self.switch(camera, true).await? })
    }

    /// Returns `false` if the camera gave no state to confirm it.
    pub async fn switch(&mut self, camera: &mut Camera, is_on: bool) -> Result<bool> {
        self.is_on = None;
        if !is_on {
            camera.journal.update(Record::note_cooler_off);
        }
        let is_confirmed = commands::switch(camera, Command::Cooler, is_on).await?;
        if is_on {
            camera.journal.update(Record::note_cooler_on);
        }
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
        let stored = settings::read(camera, names::CCD_TEMPERATURE_SETPOINT).await?;
        // One garbled answer must not make a cooler that is off look as if it were on.
        let known = self.is_on;
        self.is_on = self.query(camera).await?.or(known);
        let status = settings::fresh_status(camera).await?;
        let mut state = state_of(stored, self.is_on, status.as_deref());
        if stored.is_some() {
            state.warmest_set_point = warmest_set_point(camera).await?;
        }
        Ok(state)
    }

    /// The state by the values that were last read, if they are recent enough to trust.
    fn remembered_state(&self, camera: &Camera) -> Option<CoolerState> {
        let items = camera.catalog.remembered_items(OLDEST_STATUS);
        let set_point = names::CCD_TEMPERATURE_SETPOINT.find(&items);
        let status = Some(&items[..]).filter(|items| stale_status(items).is_none());
        let mut state = state_of(set_point.and_then(Item::quantity), self.is_on, status);
        state.warmest_set_point = set_point.and_then(|item| item.range(Scale::Physical).1);
        Some(state).filter(|state| state.fault.is_none())
    }

    async fn held_set_point(&mut self, camera: &mut Camera) -> Result<Option<f64>> {
        let set_point = settings::read(camera, names::CCD_TEMPERATURE_SETPOINT).await?;
        let is_on = self.query(camera).await?;
        Ok(set_point.filter(|_| is_on != Some(false)))
    }

    pub async fn begin_warming(&mut self, camera: &mut Camera, ambient: f64) -> Result<()> {
        let name = names::CCD_TEMPERATURE_SETPOINT;
        let goal = warmest_set_point(camera).await?.map_or(ambient, |it| it.min(ambient));
        camera.journal.update(Record::note_cooler_off);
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

/// The change of the set point, after all checks that come before the cooler is switched on.
pub async fn checked_start(
    camera: &mut Camera,
    celsius: f64,
    is_guarded: bool,
) -> Result<Assignment> {
    let assignment =
        settings::quantity_assignment(camera, names::CCD_TEMPERATURE_SETPOINT, celsius).await?;
    commands::required(camera, Command::Cooler).await?.switch_number(true)?;
    if is_guarded {
        limits::check_set_point(camera, assignment.item()).await?;
        limits::check_vacuum(camera).await?;
    }
    Ok(assignment)
}

/// The Low Temp Limit does not stand in the way of a step up.
pub async fn move_set_point(camera: &mut Camera, celsius: f64) -> Result<f64> {
    let name = names::CCD_TEMPERATURE_SETPOINT;
    let assignment = if settings::read(camera, name).await?.is_some_and(|now| celsius >= now) {
        settings::quantity_assignment(camera, name, celsius).await?
    } else {
        guarded::typed_assignment(camera, name, celsius).await?
    };
    Ok(settings::assign(camera, &assignment).await?.quantity().unwrap_or(celsius))
}

async fn warmest_set_point(camera: &mut Camera) -> Result<Option<f64>> {
    let item = settings::describe(camera, &names::CCD_TEMPERATURE_SETPOINT.to_string()).await?;
    Ok(item.range(Scale::Physical).1)
}

pub async fn wait_until_cold(
    camera: &mut Camera,
    set_point: f64,
    limit: Duration,
    mut progress: impl FnMut(f64),
) -> Result<f64> {
    let give_up = after(limit);
    let mut rules = CoolingRules::default();
    rules.stable = Duration::ZERO;
    let mut supervisor = Supervisor::new(rules);
    loop {
        let status = settings::fresh_status(camera).await?;
        let state = state_of(Some(set_point), Some(true), status.as_deref());
        let farthest = state.temperature.inspect(|&celsius| progress(celsius)).unwrap_or(f64::NAN);
        supervisor.note_reading(state, Instant::now());
        // The set point is the caller's, so only a camera without a temperature can fail here.
        if supervisor.has_settled(Duration::MAX).map_err(|it| Error::Invalid(it.to_string()))? {
            return Ok(farthest);
        } else if Instant::now() >= give_up {
            let awaited =
                format!("{set_point} °C; the sensor is at {farthest} °C, and cooling goes on");
            return Err(Error::timeout(awaited, limit));
        }
        sleep_until(after(POLL).min(give_up)).await;
    }
}

/// `is_on` is the answer to the cooler's query, and `status` is `None` if it is too old to trust.
fn state_of(stored: Option<f64>, is_on: Option<bool>, status: Option<&[Item]>) -> CoolerState {
    let mut state = CoolerState::default();
    state.stored_set_point = stored;
    state.set_point = stored.filter(|_| is_on.or(status.and_then(cooler_state)) != Some(false));
    match status.map(|status| farthest_reading(status, state.set_point)) {
        Some(Ok(temperature)) => state.temperature = temperature,
        Some(Err(error)) => state.fault = Some(error.into()),
        None => {}
    }
    state
}

/// The temperature of the sensor that is farthest from the set point, or else of the first.
fn farthest_reading(status: &[Item], set_point: Option<f64>) -> Result<Option<f64>> {
    let distance = |celsius: &f64| set_point.map_or(0.0, |goal| (celsius - goal).abs());
    let readings = readings(status)?.into_iter().rev();
    Ok(readings.max_by(|a, b| distance(a).total_cmp(&distance(b))))
}
