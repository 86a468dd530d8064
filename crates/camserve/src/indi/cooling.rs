//! The temperature and the cooler, as properties.

use super::catalog::Id;
use super::panel::Panel;
use super::property::State;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::snapshot::Snapshot;

#[derive(Debug, Default)]
pub(super) struct Cooling {
    /// The last one that was written or held, for when the cooler is switched on.
    set_point: Option<f64>,
    /// What clients were last sent. An alert about a refused value stays until this changes.
    shown: Option<(State, Option<f64>, Option<Error>)>,
}

impl Cooling {
    pub async fn cool(&mut self, celsius: f64, camera: &Handle) -> Result<()> {
        camera.cool(celsius).await?;
        *self = Self { set_point: Some(celsius), shown: None };
        Ok(())
    }

    /// With no set point so far, switching on holds the sensor where it is.
    pub async fn switch(&mut self, is_on: bool, camera: &Handle) -> Result<()> {
        let now = camera.snapshot();
        match is_on {
            true if now.is_cooling() => Ok(()),
            true => self.cool(self.set_point.unwrap_or(now.resting_set_point()?), camera).await,
            false => camera.stop_cooling().await,
        }
    }

    /// Sends clients what has changed.
    pub fn show(&mut self, now: &Snapshot, panel: &mut Panel) {
        if now.is_cooling() {
            self.set_point = now.cooler.set_point;
        }
        let fault = now.link_error.clone().or(now.cooler.fault.clone().map(Error::Camera));
        let state = match now.cooler.set_point {
            _ if fault.is_some() => State::Alert,
            None => State::Idle,
            Some(_) if now.cooler.is_at_set_point() => State::Ok,
            Some(_) => State::Busy,
        };
        let reading = (state, now.cooler.temperature, fault);
        if self.shown.as_ref() != Some(&reading) {
            if let Some(celsius) = now.cooler.temperature {
                panel[Id::Temperature].set_numbers([celsius]);
            }
            match &reading.2 {
                Some(fault) => panel.alert(Id::Temperature, fault),
                None => panel.publish(Id::Temperature, state),
            }
            self.shown = Some(reading);
        }
        // Nothing is known of the cooler while the camera cannot be reached.
        let switch = usize::from(!now.is_cooling());
        if now.link_error.is_none() && panel[Id::Cooler].chosen() != Some(switch) {
            panel[Id::Cooler].choose(switch);
            panel.publish(Id::Cooler, State::Ok);
        }
        if let Some(percent) = now.cooler.power.map(|it| (it * 100.0).round()) {
            let [old] = panel[Id::CoolerPower].numbers();
            panel[Id::CoolerPower].set_numbers([percent]);
            if old != percent {
                panel.publish(Id::CoolerPower, State::Ok);
            }
        }
    }
}
