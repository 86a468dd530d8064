//! The last hour of the sensor's temperature.

use std::collections::VecDeque;
use std::time::Duration;

use camcore::imaging::CoolerState;
use serde::Serialize;
use tokio::time::Instant;

pub(super) const INTERVAL: Duration = Duration::from_secs(5);
const KEPT: usize = 720;

/// Its age in milliseconds, the temperature and the set point. A browser's clock may differ from
/// this one, so it has no time.
#[derive(Debug, PartialEq, Serialize)]
pub(super) struct Sample(u64, Option<f64>, Option<f64>);

#[derive(Default)]
pub(super) struct Temperatures {
    /// Each has its time, the temperature and the set point.
    samples: VecDeque<(Instant, Option<f64>, Option<f64>)>,
    count: u64,
}

impl Temperatures {
    pub fn add(&mut self, cooler: &CoolerState) {
        if self.samples.len() == KEPT {
            self.samples.pop_front();
        }
        self.samples.push_back((Instant::now(), cooler.temperature, cooler.set_point));
        self.count += 1;
    }

    /// How many samples there have ever been.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn describe(&self) -> Vec<Sample> {
        let rounded = |celsius: Option<f64>| celsius.map(|it| (it * 100.0).round() / 100.0);
        let rows = self.samples.iter().map(|&(time, temperature, set_point)| {
            Sample(time.elapsed().as_millis() as u64, rounded(temperature), rounded(set_point))
        });
        rows.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn only_the_last_hour_is_kept() {
        let (mut temperatures, mut cooler) = (Temperatures::default(), CoolerState::default());
        for number in 0..1000 {
            cooler.temperature = Some(number.into());
            temperatures.add(&cooler);
            tokio::time::advance(INTERVAL).await;
        }
        let rows = temperatures.describe();
        assert_eq!(rows[0], Sample(3_600_000, Some(280.0), None));
        assert_eq!(rows[KEPT - 1], Sample(5000, Some(999.0), None));
    }
}
