//! Watching the cooler, and passing on what clients ask of it.

use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerState, Imager};
use tokio::time::Instant;

use super::{Owner, is_link_trouble};
use crate::backend::Backend;

/// The intervals between two polls. The camera's time is scarcer during an exposure.
const IDLE_PAUSE: Duration = Duration::from_secs(1);
const BUSY_PAUSE: Duration = Duration::from_secs(2);
/// The temperature to which a sensor is warmed, in °C.
const AMBIENT: f64 = 20.0;

#[derive(Debug)]
pub(super) struct Cooling {
    last_poll: Instant,
    /// The set point at the last poll that succeeded.
    set_point: Option<f64>,
    warming: Warming,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Warming {
    None,
    Running,
    /// The camera may go on holding its warm set point.
    Done,
}

impl Cooling {
    pub fn new() -> Self {
        Self { last_poll: Instant::now(), set_point: None, warming: Warming::None }
    }

    pub fn due<C: Cooler>(&self, is_busy: bool) -> Instant {
        self.last_poll + C::POLL_EVERY.max(if is_busy { BUSY_PAUSE } else { IDLE_PAUSE })
    }
}

impl<B: Backend> Owner<'_, B> {
    /// This poll also detects the loss of an idle link.
    pub(super) async fn read_cooler(&mut self) {
        let state = match self.poll_cooler().await {
            Ok(state) => state,
            Err(error) if is_link_trouble(&error) => {
                self.update(|state| state.cooler.temperature = None);
                self.note_failure(error);
                self.cooling.last_poll = Instant::now();
                return;
            }
            Err(error) => {
                let mut state = CoolerState::default();
                state.set_point = self.cooling.set_point;
                state.fault = Some(error);
                state
            }
        };
        self.cooling.last_poll = Instant::now();
        self.note_answer();
        self.note_cooler(state);
    }

    async fn poll_cooler(&mut self) -> imaging::Result<CoolerState> {
        self.follow_long_pulses().await?;
        let camera = self.backend.camera().await?;
        let state = camera.read_cooler().await?;
        let warnings = camera.take_warnings();
        for warning in warnings {
            self.warn(warning);
        }
        if state.set_point < self.cooling.set_point {
            // Another program has taken over, or the camera has restarted.
            self.cooling.warming = Warming::None;
        }
        if self.cooling.warming != Warming::Running {
            return Ok(state);
        }
        let (state, is_warm) = self.backend.camera().await?.poll_warming(AMBIENT).await?;
        if is_warm {
            self.cooling.warming = Warming::Done;
            self.cooling.set_point = state.set_point;
        }
        Ok(state)
    }

    fn note_cooler(&mut self, state: CoolerState) {
        let old_fault = self.handle.state.borrow().cooler.fault.clone();
        match (&state.fault, self.cooling.set_point, state.set_point) {
            (Some(fault), ..) if old_fault.as_ref() != Some(fault) => self.warn(fault.to_string()),
            (None, Some(lost), None) => {
                self.warn(format!("the cooler no longer holds its set point of {lost} °C"));
            }
            _ => {}
        }
        self.cooling.set_point = state.set_point;
        let is_warming = self.cooling.warming != Warming::None;
        self.update(|snapshot| {
            snapshot.tells_power |= state.power.is_some();
            snapshot.cooler = state;
            snapshot.is_warming = is_warming;
        });
    }

    pub(super) async fn cool(&mut self, celsius: f64) -> imaging::Result<()> {
        let taken = self.backend.camera().await?.set_cooler(celsius).await?;
        self.note_command(Some(taken), Warming::None);
        Ok(())
    }

    pub(super) async fn stop_cooling(&mut self) -> imaging::Result<()> {
        let camera = self.backend.camera().await?;
        if camera.stop_cooler().await? {
            self.note_command(None, Warming::None);
        } else if self.cooling.warming == Warming::None {
            camera.begin_warming(AMBIENT).await?;
            let set_point = camera.read_cooler().await?.set_point;
            self.note_command(set_point, set_point.map_or(Warming::None, |_| Warming::Running));
        }
        Ok(())
    }

    /// A client reads back what it has written, without waiting for the next poll.
    fn note_command(&mut self, set_point: Option<f64>, warming: Warming) {
        self.cooling.set_point = set_point;
        self.cooling.warming = warming;
        self.update(|state| {
            state.cooler.set_point = set_point;
            state.is_warming = warming != Warming::None;
        });
    }
}
