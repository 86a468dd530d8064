//! The last command to a cooler, as the camera's record keeps it.

use std::time::{Duration, SystemTime};

use crate::clock::Moment;
use crate::imaging::Record;

/// An older command belongs to another night, and the camera may well have been switched off since.
const ONE_NIGHT: Duration = Duration::from_secs(16 * 3600);

/// What this host last told a cooler. By it, a [`Supervisor`](super::Supervisor) knows another
/// program's command from a loss of cooling.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CoolerCommand {
    /// When that was.
    pub time: SystemTime,
    /// The set point that was last asked for, in °C.
    pub set_point: Option<f64>,
    /// Whether the cooler was switched on, or else told to stop or to warm the sensor. `None` if
    /// only its set point was changed.
    pub is_on: Option<bool>,
}

impl CoolerCommand {
    /// The set point that the camera should still be holding, if it was switched on this night.
    pub(super) fn standing_set_point(&self) -> Option<f64> {
        let is_recent = Moment::at(self.time).elapsed() < ONE_NIGHT;
        self.set_point.filter(|_| self.is_on == Some(true) && is_recent)
    }
}

impl<D, S> Record<D, S> {
    /// Notes a set point in °C, before it is sent. One that is no colder goes on with a warming.
    pub fn note_set_point(&mut self, celsius: Option<f64>) {
        let is_on = self.cooler_command.and_then(|last| match last.is_on {
            Some(false) => (celsius >= last.set_point).then_some(false),
            _ => last.standing_set_point().map(|_| true),
        });
        self.set_point = celsius;
        self.note_cooler_command(is_on);
    }

    /// Notes that the camera has switched its cooler on, as it was asked to.
    pub fn note_cooler_on(&mut self) {
        self.note_cooler_command(Some(true));
    }

    /// Notes that the cooler is about to be switched off, or to warm the sensor.
    pub fn note_cooler_off(&mut self) {
        self.note_cooler_command(Some(false));
    }

    fn note_cooler_command(&mut self, is_on: Option<bool>) {
        let time = Moment::now().time();
        self.cooler_command = Some(CoolerCommand { time, set_point: self.set_point, is_on });
    }
}
