//! Polling the cooler for its supervisor, and passing on what clients ask of it.

use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerCall, CoolingPhase, CoolingRules, Imager, Supervisor};
use camcore::{Classified, FailureClass};
use tokio::time::Instant;

use super::{Owner, is_link_trouble};
use crate::backend::Backend;

/// The intervals between two polls. The camera's time is scarcer during an exposure.
const IDLE_PAUSE: Duration = Duration::from_secs(1);
const BUSY_PAUSE: Duration = Duration::from_secs(2);
/// A readout holds the polls off, and must not keep the sensor from ever counting as settled.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// The temperature to which a sensor is warmed, in °C.
const AMBIENT: f64 = 20.0;

#[derive(Debug)]
pub(super) struct Cooling {
    pub supervisor: Supervisor,
    last_poll: Instant,
    /// When the phase last became `Lost`.
    pub lost_at: Option<Instant>,
}

impl Cooling {
    pub fn new() -> Self {
        let mut rules = CoolingRules::default();
        rules.poll_every = LONGEST_PAUSE;
        Self { supervisor: Supervisor::new(rules), last_poll: Instant::now(), lost_at: None }
    }

    pub fn due<C: Cooler>(&self, is_busy: bool) -> Instant {
        self.last_poll + C::POLL_EVERY.max(if is_busy { BUSY_PAUSE } else { IDLE_PAUSE })
    }
}

impl<B: Backend> Owner<'_, B> {
    /// This poll also detects the loss of an idle link.
    pub(super) async fn read_cooler(&mut self) {
        let polled = self.poll_cooler().await;
        self.cooling.last_poll = Instant::now();
        match polled {
            Ok(()) => {
                self.note_answer();
                self.show_cooling();
            }
            Err(error) => {
                let error = self.note_failure(error);
                self.update(|state| {
                    state.cooler.temperature = None;
                    state.poll_error = Some(error);
                });
            }
        }
    }

    /// It fails only for trouble with the link, after which a ramp goes on.
    async fn poll_cooler(&mut self) -> imaging::Result<()> {
        self.take_reading().await?;
        match self.send_cooler_commands().await {
            Err(error) if !is_link_trouble(&error) => {
                self.cooling.supervisor.cancel();
                self.warn(format!("{error}; the set point stays where it is"));
                Ok(())
            }
            sent => sent,
        }
    }

    async fn take_reading(&mut self) -> imaging::Result<()> {
        let asked = Instant::now();
        let read = async {
            self.follow_long_pulses().await?;
            self.backend.camera().await?.read_cooler().await
        };
        let reading = match read.await {
            Ok(reading) => reading,
            Err(error) if is_link_trouble(&error) => return Err(error),
            Err(error) => {
                let mut reading = self.cooling.supervisor.reading().clone();
                reading.temperature = None;
                reading.power = None;
                reading.fault = Some(error);
                reading
            }
        };
        let warnings = self.backend.camera().await?.take_warnings();
        self.pass_on(warnings);

        self.follow_ramp_settings();
        let supervisor = &mut self.cooling.supervisor;
        let was_lost = supervisor.phase() == CoolingPhase::Lost;
        supervisor.note_recorded(self.backend.cooler_command());
        supervisor.note_reading(reading, asked);
        if supervisor.phase() == CoolingPhase::Lost && !was_lost {
            self.cooling.lost_at = Some(Instant::now());
        }
        Ok(())
    }

    async fn send_cooler_commands(&mut self) -> imaging::Result<()> {
        while let Some(call) = self.cooling.supervisor.next_command() {
            let camera = self.backend.camera().await?;
            let reply = match (call, call.make(camera).await) {
                // Without a thermometer, nothing more can be waited for.
                (CoolerCall::PollWarming(_), Err(error))
                    if error.class() == FailureClass::Invalid =>
                {
                    CoolerCall::Stop.make(camera).await.ok().filter(|it| it.is_done).ok_or(error)?
                }
                (_, reply) => reply?,
            };
            self.cooling.supervisor.note_recorded(self.backend.cooler_command());
            self.cooling.supervisor.note_reply(call, &reply);
        }
        Ok(())
    }

    /// Clients may change them at any time.
    fn follow_ramp_settings(&mut self) {
        let state = self.handle.state.borrow();
        let rules = &mut self.cooling.supervisor.rules;
        rules.rate = state.cooling_rate;
        rules.settled_within = state.settled_within;
    }

    fn show_cooling(&mut self) {
        for warning in self.cooling.supervisor.take_warnings() {
            self.warn(warning);
        }
        let supervisor = &self.cooling.supervisor;
        self.update(|state| {
            state.poll_error = None;
            state.cooler = supervisor.reading().clone();
            state.tells_power |= state.cooler.power.is_some();
            state.cooling = supervisor.phase();
            state.cooling_goal = supervisor.goal();
            state.cooling_problem = supervisor.problem();
            state.is_warming = matches!(state.cooling, CoolingPhase::Warming | CoolingPhase::Warm);
        });
    }

    pub(super) async fn cool(&mut self, celsius: f64) -> imaging::Result<()> {
        self.ask_supervisor(|supervisor| supervisor.cool(celsius)).await
    }

    pub(super) async fn stop_cooling(&mut self) -> imaging::Result<()> {
        self.ask_supervisor(|supervisor| supervisor.stop(AMBIENT)).await
    }

    pub(super) async fn drive_cooler(&mut self, power: f64) -> imaging::Result<()> {
        self.backend.camera().await?.set_cooler_power(power).await?;
        self.take_reading().await?;
        self.show_cooling();
        Ok(())
    }

    /// A client reads back what it has written, without waiting for the next poll.
    async fn ask_supervisor(&mut self, ask: impl FnOnce(&mut Supervisor)) -> imaging::Result<()> {
        self.follow_ramp_settings();
        let before = self.cooling.supervisor.clone();
        ask(&mut self.cooling.supervisor);
        let sent = self.send_cooler_commands().await;
        match &sent {
            // A set point that is refused must not end a running ramp.
            Err(error) if error.class() == FailureClass::Invalid => {
                self.cooling.supervisor = before;
            }
            Err(_) => self.cooling.supervisor.cancel(),
            Ok(()) => {}
        }
        self.show_cooling();
        sent
    }

    /// Nobody steps a ramp once the owner has ended.
    pub(super) fn warn_of_unfinished_ramp(&mut self) {
        let supervisor = &self.cooling.supervisor;
        if let (Ok(false), Some(celsius)) =
            (supervisor.has_sent_all(), supervisor.reading().set_point)
        {
            self.warn(format!("the ramp has not ended, and the set point stays at {celsius} °C"));
        }
    }
}
