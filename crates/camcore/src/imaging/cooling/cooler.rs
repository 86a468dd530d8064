//! What a camera must do to be cooled.

use std::time::Duration;

use crate::FailureClass;
use crate::imaging::{Error, Result};

/// How near its set point a sensor has to be, in °C.
pub(super) const COLD_WITHIN: f64 = 0.5;
/// How near it has to be at the end of a warming.
const WARM_WITHIN: f64 = 2.0;
/// The temperature that is assumed where none is known, in °C.
pub(super) const ROOM: f64 = 20.0;
/// A cooler at more than this share of its power is not safe to switch off.
pub(super) const IDLE_POWER: f64 = 0.1;

/// A camera that can hold its sensor at a temperature. All temperatures are in °C.
///
/// Each call is one short step. A [`Supervisor`](super::Supervisor) makes sense of the readings.
pub trait Cooler: Send {
    /// The pause between two polls, in a wait.
    const POLL_EVERY: Duration = Duration::from_millis(500);

    /// The present state. It changes nothing, and may be called during an exposure.
    fn read_cooler(&mut self) -> impl Future<Output = Result<CoolerState>> + Send;

    /// Switches the cooler on, and returns the set point that the camera took.
    fn set_cooler(&mut self, celsius: f64) -> impl Future<Output = Result<f64>> + Send;

    /// Refuses what [`set_cooler`](Self::set_cooler) would refuse, and changes nothing.
    fn check_cooler(&mut self, _celsius: f64) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Changes only the set point, for one step of a ramp, and returns what the camera took. A
    /// cooler that has just stopped should stay off.
    fn move_set_point(&mut self, celsius: f64) -> impl Future<Output = Result<f64>> + Send {
        self.set_cooler(celsius)
    }

    /// Runs the cooler at a fixed power from 0 to 1, if the camera
    /// [has such a drive](crate::imaging::Capabilities::has_cooler_drive).
    fn set_cooler_power(&mut self, _power: f64) -> impl Future<Output = Result<()>> + Send {
        async { Err(Error::invalid("this camera's cooler takes no fixed drive")) }
    }

    /// Switches the cooler off at once, and returns `true`. A camera whose sensor must be warmed
    /// under control does nothing, and returns `false`.
    fn stop_cooler(&mut self) -> impl Future<Output = Result<bool>> + Send {
        async { Ok(false) }
    }

    /// Raises the set point to `ambient` in one step, and never lowers it. A cooler that is off
    /// stays off.
    fn begin_warming(&mut self, ambient: f64) -> impl Future<Output = Result<()>> + Send;

    /// Takes the warming one step on. Returns the state, and whether the power may now be cut.
    fn poll_warming(
        &mut self,
        ambient: f64,
    ) -> impl Future<Output = Result<(CoolerState, bool)>> + Send;
}

/// One reading of the cooling. Start from `default()`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct CoolerState {
    /// The sensor's temperature, if there is a reading that can be trusted. Of several sensors,
    /// that of the one farthest from the set point.
    pub temperature: Option<f64>,
    /// The set point, unless the cooler is known not to be holding one.
    pub set_point: Option<f64>,
    /// The cooler's power from 0 to 1, if the camera reports it.
    pub power: Option<f64>,
    /// What keeps the sensor from a set point, or keeps its temperature from being known. The first
    /// kind is marked as a [loss of cooling](Error::is_cooling_loss). A driver's own warning about
    /// a fault begins with the same words.
    pub fault: Option<Error>,
    /// The set point that the camera keeps even while its cooler is off, if it has one.
    pub stored_set_point: Option<f64>,
    /// The highest set point that the camera takes, if it has a limit.
    pub warmest_set_point: Option<f64>,
    /// Whether the temperature may be an old one, because the camera is not measuring it now.
    pub may_be_stale: bool,
}

impl CoolerState {
    /// Whether the sensor is within 0.5 °C of its set point.
    pub fn is_at_set_point(&self) -> bool {
        self.is_within(COLD_WITHIN)
    }

    /// The drift as an error, if the sensor is known to be more than `limit` °C from its set point.
    pub fn drift_beyond(&self, limit: f64) -> Option<Error> {
        (self.distance().is_some() && !self.is_within(limit)).then(|| self.drift())
    }

    pub(super) fn drift(&self) -> Error {
        let message = match self.known_temperature().zip(self.set_point) {
            Some((sensor, set_point)) => format!(
                "the sensor is at {sensor} °C, {:.1} °C from its set point of {set_point} °C",
                (sensor - set_point).abs()
            ),
            None => "the sensor has drifted from its set point".into(),
        };
        Error::new(FailureClass::Refused, message)
            .advise("let the sensor settle, or choose a set point that the cooler can hold")
    }

    /// The set point nearest to this one that the camera takes.
    pub(super) fn allowed(&self, celsius: f64) -> f64 {
        self.warmest_set_point.map_or(celsius, |warmest| celsius.min(warmest))
    }

    /// Whether a warming has ended, as far as an onlooker can tell. It may also have been given up
    /// half way, so being at the set point is not enough.
    pub(super) fn looks_warm(&self) -> bool {
        let is_idle = match self.power {
            Some(power) => power <= IDLE_POWER,
            None => self.set_point >= Some(self.allowed(ROOM) - WARM_WITHIN),
        };
        is_idle && self.is_within(WARM_WITHIN)
    }

    pub(super) fn shows_loss(&self) -> bool {
        self.fault.as_ref().is_some_and(Error::is_cooling_loss)
    }

    pub(super) fn is_within(&self, degrees: f64) -> bool {
        // A rounding error must not put the sensor outside.
        self.distance().is_some_and(|distance| distance <= degrees + 1e-9)
    }

    fn distance(&self) -> Option<f64> {
        Some((self.known_temperature()? - self.set_point?).abs())
    }

    /// A camera may send `nan` for a temperature.
    pub(super) fn known_temperature(&self) -> Option<f64> {
        self.temperature.filter(|celsius| celsius.is_finite())
    }
}
