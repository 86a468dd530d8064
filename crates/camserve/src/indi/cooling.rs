//! The temperature and the cooler, as properties.

use camcore::imaging::CoolingPhase;

use super::catalog::Id;
use super::panel::Panel;
use super::property::{Property, State};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::snapshot::Snapshot;

#[derive(Debug, Default)]
pub(super) struct Cooling {
    /// For a cooler that takes only a drive: its last power above zero, from 0 to 1.
    last_drive: Option<f64>,
    /// What clients were last sent. An alert about a refused value stays until this changes.
    shown: Option<(State, Option<f64>, Option<Error>)>,
}

impl Cooling {
    /// Does what a client has asked of the temperature, the cooler's switch or its power.
    pub async fn write(&mut self, new: Property, camera: &Handle, panel: &mut Panel) -> Result<()> {
        match new.id {
            Id::Temperature => {
                camera.cool(new.numbers::<1>()[0]).await?;
                self.shown = None;
                self.show(&camera.snapshot(), panel);
            }
            Id::CoolerPower => {
                new.check_limits()?;
                camera.drive_cooler(new.numbers::<1>()[0] / 100.0).await?;
                panel.accept(new);
            }
            _ => {
                self.switch(new.chosen() == Some(0), camera).await?;
                panel.accept(new);
            }
        }
        Ok(())
    }

    async fn switch(&self, is_on: bool, camera: &Handle) -> Result<()> {
        let now = camera.snapshot();
        match is_on {
            false => camera.stop_cooling().await,
            true if is_running(&now) && now.link_error.is_none() => Ok(()),
            true if now.sensor.takes_only_drive => {
                camera.drive_cooler(self.last_drive.unwrap_or(1.0)).await
            }
            true => camera.cool(now.set_point_to_hold()?).await,
        }
    }

    /// Sends clients what has changed.
    pub fn show(&mut self, now: &Snapshot, panel: &mut Panel) {
        self.show_temperature(now, panel);
        // Nothing is known of the cooler while the camera cannot be reached.
        let switch = usize::from(!is_running(now));
        if now.link_error.is_none() && panel[Id::Cooler].chosen() != Some(switch) {
            panel[Id::Cooler].choose(switch);
            panel.publish(Id::Cooler, State::Ok);
        }
        if let Some(power) = now.cooler.power {
            self.last_drive = Some(power).filter(|&it| it > 0.0).or(self.last_drive);
            let [old] = panel[Id::CoolerPower].numbers();
            let percent = (power * 100.0).round();
            panel[Id::CoolerPower].set_numbers([percent]);
            if old != percent {
                panel.publish(Id::CoolerPower, State::Ok);
            }
        }
        if panel[Id::CoolingState].text(0) != now.cooling.name() {
            panel[Id::CoolingState].set_texts([now.cooling.name()]);
            panel.publish(Id::CoolingState, state_of(now.cooling));
        }
    }

    fn show_temperature(&mut self, now: &Snapshot, panel: &mut Panel) {
        let problem = now.cooling_problem.clone().or(now.cooler.fault.clone());
        let problem = now.link_error.clone().or(problem.map(Error::Camera));
        let state = if problem.is_some() { State::Alert } else { state_of(now.cooling) };
        let reading = (state, now.cooler.temperature, now.link_error.clone());
        if self.shown.as_ref() == Some(&reading) {
            return;
        }
        self.shown = Some(reading);
        if let Some(celsius) = now.cooler.temperature {
            panel[Id::Temperature].set_numbers([celsius]);
        }
        if let Some(error) = &now.link_error {
            return panel.alert(Id::Temperature, error);
        }
        // Clients log each message, and have had the warning. Only a later client needs the reason.
        panel.publish(Id::Temperature, state);
        if let Some(problem) = &problem {
            panel[Id::Temperature].fail(problem);
        }
    }
}

/// Gives the owner the ramp that the panel shows.
pub(super) fn apply_ramp(panel: &Panel, camera: &Handle) {
    let [slope, threshold] = panel[Id::Ramp].numbers();
    camera.set_cooling_rate(Some(slope));
    camera.set_settled_within(threshold);
}

fn is_running(now: &Snapshot) -> bool {
    now.is_cooling() || (now.sensor.takes_only_drive && now.cooler.power > Some(0.0))
}

fn state_of(phase: CoolingPhase) -> State {
    match phase {
        CoolingPhase::Cooling | CoolingPhase::Warming => State::Busy,
        CoolingPhase::Settled => State::Ok,
        CoolingPhase::Drifted | CoolingPhase::Lost => State::Alert,
        _ => State::Idle,
    }
}
