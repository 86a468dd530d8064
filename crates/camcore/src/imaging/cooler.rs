//! Cooling a sensor, and warming it again.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::{Error, Result};
use crate::{FailureClass, deadline};

/// A longer gap between two polls shows that the host was paused.
const LONGEST_GAP: Duration = Duration::from_secs(3);
/// How near its set point a sensor has to be, in °C. A rounding error must not put it outside.
const COLD_WITHIN: f64 = 0.5 + 1e-9;

/// A camera that can hold its sensor at a temperature. All temperatures are in °C.
pub trait Cooler: Send {
    /// The pause between two polls, in a wait.
    const POLL_EVERY: Duration = Duration::from_millis(500);

    /// The present state. It changes nothing, and may be called during an exposure.
    fn read_cooler(&mut self) -> impl Future<Output = Result<CoolerState>> + Send;

    /// Switches the cooler on, and returns the set point that the camera took.
    fn set_cooler(&mut self, celsius: f64) -> impl Future<Output = Result<f64>> + Send;

    /// Switches the cooler off at once, and returns `true`. A camera whose sensor must be warmed
    /// under control does nothing, and returns `false`.
    fn stop_cooler(&mut self) -> impl Future<Output = Result<bool>> + Send {
        async { Ok(false) }
    }

    /// Lets the sensor rise to `ambient` under control. A cooler that is off stays off.
    fn begin_warming(&mut self, ambient: f64) -> impl Future<Output = Result<()>> + Send;

    /// Takes the warming one step on. Returns the state, and whether the power may now be cut.
    fn poll_warming(
        &mut self,
        ambient: f64,
    ) -> impl Future<Output = Result<(CoolerState, bool)>> + Send;
}

/// The state of the cooling. Start from `default()`.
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
    /// What keeps the sensor from a set point, or keeps its temperature from being known.
    pub fault: Option<Error>,
}

impl CoolerState {
    /// Whether the sensor is within 0.5 °C of its set point.
    pub fn is_at_set_point(&self) -> bool {
        let both = self.temperature.zip(self.set_point);
        both.is_some_and(|(temperature, set_point)| (temperature - set_point).abs() <= COLD_WITHIN)
    }
}

/// Waits until the sensor has stayed [at its set point](CoolerState::is_at_set_point) for `stable`,
/// so that one which only passes through does not count. That time is not taken from `limit`.
pub async fn wait_until_cold<C: Cooler>(
    cooler: &mut C,
    limit: Duration,
    stable: Duration,
    mut progress: impl FnMut(&CoolerState),
) -> Result<CoolerState> {
    let give_up = deadline::after(limit);
    let mut arrived: Option<Instant> = None;
    let mut last_poll = Instant::now();
    loop {
        let asked = Instant::now();
        let state = cooler.read_cooler().await?;
        progress(&state);
        match &state {
            CoolerState { fault: Some(fault), .. } => return Err(fault.clone()),
            CoolerState { set_point: None, .. } => {
                return Err(Error::new(FailureClass::Refused, "the temperature regulation is off"));
            }
            _ => {}
        }
        // The sensor may have drifted while the host was paused, so the stable time starts again.
        if asked - last_poll >= LONGEST_GAP || !state.is_at_set_point() {
            arrived = None;
        }
        last_poll = Instant::now();
        if state.is_at_set_point() {
            arrived.get_or_insert(last_poll);
        }
        match arrived {
            Some(moment) if last_poll - moment >= stable => return Ok(state),
            None if asked >= give_up => return Err(too_slow("reach its set point", &state, limit)),
            _ => sleep_until(deadline::after(C::POLL_EVERY)).await,
        }
    }
}

/// Warms the sensor to `ambient`, and waits up to `limit` until the power may be cut.
pub async fn wait_until_warm<C: Cooler>(
    cooler: &mut C,
    ambient: f64,
    limit: Duration,
    mut progress: impl FnMut(&CoolerState),
) -> Result<CoolerState> {
    let give_up = deadline::after(limit);
    cooler.begin_warming(ambient).await?;
    loop {
        let asked = Instant::now();
        let (state, is_warm) = cooler.poll_warming(ambient).await?;
        progress(&state);
        if is_warm {
            return Ok(state);
        } else if asked >= give_up {
            return Err(too_slow("warm up", &state, limit));
        }
        sleep_until(deadline::after(C::POLL_EVERY)).await;
    }
}

fn too_slow(goal: &str, state: &CoolerState, limit: Duration) -> Error {
    let now = state.temperature.map(|it| format!(" (it is at {it} °C)")).unwrap_or_default();
    let message = format!("timed out after {limit:?} waiting for the sensor to {goal}{now}");
    Error::new(FailureClass::Link, message)
        .advise("allow more time, or ask for a temperature that the cooler can reach")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A sensor whose temperature follows from the seconds since the start, with a set point of -15.
    struct Sensor(Instant, fn(f64) -> f64);

    impl Cooler for Sensor {
        async fn read_cooler(&mut self) -> Result<CoolerState> {
            let temperature = Some(self.1(self.0.elapsed().as_secs_f64()));
            Ok(CoolerState { temperature, set_point: Some(-15.0), ..CoolerState::default() })
        }

        async fn set_cooler(&mut self, celsius: f64) -> Result<f64> {
            Ok(celsius)
        }

        async fn begin_warming(&mut self, _: f64) -> Result<()> {
            Ok(())
        }

        async fn poll_warming(&mut self, _: f64) -> Result<(CoolerState, bool)> {
            Ok((self.read_cooler().await?, false))
        }
    }

    /// After how many seconds the wait ended, and whether well.
    async fn wait(limit: u64, course: fn(f64) -> f64) -> (u64, bool) {
        let mut sensor = Sensor(Instant::now(), course);
        let [limit, stable] = [limit, 10].map(Duration::from_secs);
        let is_cold = wait_until_cold(&mut sensor, limit, stable, |_| {}).await.is_ok();
        (sensor.0.elapsed().as_secs(), is_cold)
    }

    #[tokio::test(start_paused = true)]
    async fn passing_through_the_set_point_is_not_being_cold() {
        let overshoot = |seconds: f64| (-seconds).max((seconds - 38.0).min(-15.0));
        assert_eq!(wait(60, overshoot).await, (32, true));
        assert_eq!(wait(60, |seconds| -seconds).await, (60, false));
    }

    #[tokio::test(start_paused = true)]
    async fn the_stable_time_is_not_counted_against_the_limit() {
        assert_eq!(wait(15, |seconds| (-seconds).max(-15.0)).await, (24, true));
        assert_eq!(wait(15, |seconds| -seconds).await, (16, false));
    }
}
