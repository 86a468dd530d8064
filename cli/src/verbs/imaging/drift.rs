//! Watching the cooling while a series is taken.

use std::time::Duration;

use camcore::imaging::{
    Cooler, CoolerState, CoolingPhase, CoolingRules, Frame, Supervisor, Value, keywords,
};
use camcore::{Classified, FailureClass, deadline};
use tokio::time::Instant;

use super::ImagingCamera;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;

/// Without `--max-drift`, nothing depends on a quicker answer.
const USUAL_PAUSE: Duration = Duration::from_secs(2);
/// A poll that times out holds the series up, so the next does not follow soon.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);
/// By how many °C a frame's temperature may differ from the last reading and still be steady.
const STEADY_WITHIN: f64 = 0.1;

pub struct DriftWatch {
    pub supervisor: Supervisor,
    /// In °C.
    max_drift: Option<f64>,
    /// `None` once there are to be no more polls.
    next_poll: Option<Instant>,
    has_reading: bool,
    has_missed_reading: bool,
    /// Whether frames are streaming in that give no reason for a poll.
    is_steady_stream: bool,
}

impl DriftWatch {
    /// The first poll is due at once.
    pub fn new(max_drift: Option<f64>) -> Self {
        let mut rules = CoolingRules::default();
        rules.needs_set_point = true;
        // A readout holds the polls off, and the sensor's settling is only shown.
        rules.poll_every = Duration::MAX;
        Self {
            supervisor: Supervisor::new(rules),
            max_drift,
            next_poll: Some(Instant::now()),
            has_reading: false,
            has_missed_reading: false,
            is_steady_stream: false,
        }
    }

    pub fn next_poll(&self) -> Option<Instant> {
        self.next_poll.filter(|_| !self.is_steady_stream)
    }

    /// A camera has sent this frame unasked. A reply would queue behind the frames that follow, and
    /// those would pile up in memory meanwhile. So the next poll waits for a gap in the stream, or
    /// for the frames to show that the temperature is moving.
    pub fn note_streamed_frame(&mut self, frame: &Frame) {
        let celsius = frame.header.get(keywords::CCD_TEMP.name).and_then(Value::as_number);
        let change = celsius.zip(self.supervisor.reading().temperature).map(|(new, old)| new - old);
        let is_steady = change.is_some_and(|change| change.abs() <= STEADY_WITHIN);
        self.is_steady_stream = is_steady || self.supervisor.phase() == CoolingPhase::Off;
    }

    pub fn note_gap_in_stream(&mut self) {
        self.is_steady_stream = false;
    }

    /// Whether the cooler must be read before a frame begins, and before the series ends. A poll
    /// that has failed may have hidden a restart.
    pub fn needs_fresh_reading(&self) -> bool {
        self.next_poll.is_some() && (self.max_drift.is_some() || self.has_missed_reading)
    }

    pub fn stop(&mut self) {
        self.next_poll = None;
    }

    /// The last reading, unless a later poll has failed.
    pub fn reading(&self) -> Option<&CoolerState> {
        Some(self.supervisor.reading()).filter(|_| self.has_reading && !self.has_missed_reading)
    }

    /// For the progress line. `None` while the cooler is off.
    pub fn describe(&self) -> Option<String> {
        let phase = self.supervisor.phase();
        let celsius =
            self.supervisor.reading().temperature.filter(|_| phase != CoolingPhase::Off)?;
        Some(format!("{celsius:.1} °C, {}", phase.name()))
    }

    /// Reads the cooler, and warns. It fails only if `--max-drift` is to end the series.
    pub async fn poll<C: ImagingCamera>(
        &mut self,
        camera: &mut C,
        context: &Context,
    ) -> Result<()> {
        let asked = Instant::now();
        let read = camera.client().await?.read_cooler().await;
        let pause = match (&read, self.max_drift) {
            (Ok(_), Some(_)) => C::Client::POLL_EVERY,
            (Err(_), None) => PAUSE_AFTER_FAILURE,
            _ => USUAL_PAUSE,
        };
        self.next_poll = Some(deadline::after(pause));
        self.has_missed_reading = self.has_reading && read.is_err();
        let reading = match read {
            Ok(reading) => reading,
            // The series deals with a lost link by itself.
            Err(error) if self.has_reading || error.class() == FailureClass::Link => {
                tracing::debug!("the cooler could not be read: {error}");
                return Ok(());
            }
            Err(error) if self.max_drift.is_some() => return Err(error.into()),
            // A camera need not have a cooler to give images.
            Err(_) => {
                self.stop();
                return Ok(());
            }
        };
        self.has_reading = true;
        self.supervisor.note_recorded(camera.record().cooler_command());
        self.supervisor.note_reading(reading, asked);
        // What ends the series is given as its error, and not as a warning too.
        let warnings = self.supervisor.take_warnings();
        self.check_limit()?;
        for warning in warnings {
            context.console.warn(warning);
        }
        Ok(())
    }

    fn check_limit(&self) -> Result<()> {
        let Some(limit) = self.max_drift else { return Ok(()) };
        self.supervisor.require_thermometer()?;
        let reading = self.supervisor.reading();
        if reading.temperature.is_none() && reading.stored_set_point.is_none() {
            return Err(Failure::usage("the camera has no temperature for --max-drift to go by"));
        }
        let problem = match self.supervisor.phase() {
            CoolingPhase::Lost => self.supervisor.problem(),
            phase if !phase.is_on() => {
                let why = "the cooler is not holding a set point, so --max-drift cannot be kept";
                return Err(Failure::new(Exit::Refused, why).advise("run `cool` first"));
            }
            _ => reading.drift_beyond(limit).map(|it| it.note(format!("--max-drift is {limit}"))),
        };
        problem.map_or(Ok(()), |problem| Err(problem.into()))
    }
}
