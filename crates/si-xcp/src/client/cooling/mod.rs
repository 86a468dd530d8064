//! The public calls for cooling, and the camera as a [`Cooler`].

mod control;

use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerState};

pub(super) use self::control::CoolerControl;
use super::Client;
use super::camera::status::{cooler_state, readings};
use crate::Result;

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
    /// above the High Pressure Limit, with [`Error::Unsafe`](crate::Error::Unsafe). So it does if
    /// the camera does not serve its listed file of limits, or has a pressure limit and no working
    /// gauge.
    pub async fn cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.cooling.start(&mut self.camera, celsius, true).await
    }

    /// As [`cool`](Self::cool), past the safety limits. The set point's own range still holds.
    pub async fn force_cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.cooling.start(&mut self.camera, celsius, false).await
    }

    /// Refuses what [`force_cool`](Self::force_cool) would refuse, and changes nothing.
    pub async fn check_forced_cooling(&mut self, celsius: f64) -> Result<()> {
        control::checked_start(&mut self.camera, celsius, false).await.map(drop)
    }

    /// Disables the cooler. Returns `false` if the camera gave no state to confirm it.
    pub async fn stop_cooling(&mut self) -> Result<bool> {
        self.cooling.switch(&mut self.camera, false).await
    }

    /// Whether the cooler is enabled, by its command or else by the status. `None` if the camera
    /// does not report that.
    pub async fn cooler_if_reported(&mut self) -> Result<Option<bool>> {
        match self.cooling.query(&mut self.camera).await? {
            Some(is_on) => Ok(Some(is_on)),
            None => Ok(cooler_state(&self.status().await?)),
        }
    }

    /// The temperature of each connected sensor, in °C. Fails if the camera reports none.
    pub async fn sensor_temperatures(&mut self) -> Result<Vec<f64>> {
        readings(&self.status().await?)
    }

    /// Waits until every sensor is within 0.5 °C of `set_point`, for at most `limit`.
    ///
    /// It returns, and gives `progress`, the temperature of the sensor that is farthest from it.
    pub async fn wait_until_cold(
        &mut self,
        set_point: f64,
        limit: Duration,
        progress: impl FnMut(f64),
    ) -> Result<f64> {
        control::wait_until_cold(&mut self.camera, set_point, limit, progress).await
    }
}

impl Cooler for Client {
    const POLL_EVERY: Duration = POLL;

    /// During a download it returns the last reading, if that is under three minutes old. Otherwise
    /// it first receives the rest of the frame, since the server may take only one connection.
    ///
    /// If the camera's files list no temperature of a sensor, the state has a fault that says so.
    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        Ok(self.cooling.read(&mut self.camera).await?)
    }

    /// It keeps to the camera's limits, as [`cool`](Self::cool) does.
    async fn set_cooler(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(self.cool(celsius).await?.set_point)
    }

    async fn check_cooler(&mut self, celsius: f64) -> imaging::Result<()> {
        Ok(control::checked_start(&mut self.camera, celsius, true).await.map(drop)?)
    }

    /// A step down keeps to the Low Temp Limit.
    async fn move_set_point(&mut self, celsius: f64) -> imaging::Result<f64> {
        Ok(control::move_set_point(&mut self.camera, celsius).await?)
    }

    async fn stop_cooler(&mut self) -> imaging::Result<bool> {
        Ok(self.stop_cooling().await.map(|_| true)?)
    }

    /// Raises the set point to `ambient`, or as far as the camera allows. It never lowers it.
    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        Ok(self.cooling.begin_warming(&mut self.camera, ambient).await?)
    }

    /// A sensor is warm within 2 °C of its set point, of `ambient` or of the backplate, whichever is
    /// coldest. The cooler is then switched off.
    async fn poll_warming(&mut self, ambient: f64) -> imaging::Result<(CoolerState, bool)> {
        Ok(self.cooling.poll_warming(&mut self.camera, ambient).await?)
    }
}
