//! How others reach the camera's owner.

use std::time::Duration;

use camcore::imaging::{self, Direction, Phase};
use camcore::{FailureClass, deadline};
use tokio::sync::{mpsc, oneshot, watch};

use crate::error::{Error, Result};
use crate::exposure::{Exposure, Filing, Outcome};
use crate::settings::Settings;
use crate::snapshot::{Running, Snapshot};

/// Clients allow five seconds for a call.
const COMMAND_TIME: Duration = Duration::from_secs(4);

/// What the owner is to do between two of its steps.
#[derive(Debug)]
pub(crate) enum Message {
    /// The snapshot's running exposure has changed.
    ExposureChanged,
    Warn(String),
    Command(Command, oneshot::Sender<Result<()>>),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Command {
    Cool(f64),
    StopCooling,
    DriveCooler(f64),
    Pulse(Direction, Duration),
}

/// Commands a camera and reads its state. Any number of clones may be used at once.
#[derive(Debug, Clone)]
pub struct Handle {
    pub(crate) state: watch::Sender<Snapshot>,
    pub(crate) messages: mpsc::Sender<Message>,
}

impl Handle {
    /// The camera's state. It never waits for the camera.
    pub fn snapshot(&self) -> Snapshot {
        self.state.borrow().clone()
    }

    /// Subscribes to changes of the snapshot. The owner waits while a value is borrowed from it.
    pub fn subscribe(&self) -> watch::Receiver<Snapshot> {
        self.state.subscribe()
    }

    /// Checks the settings and has the exposure begun. It does not wait for the camera.
    pub fn expose(&self, settings: Settings) -> Result<Exposure> {
        self.expose_for_file(settings, Filing::default())
    }

    pub(crate) fn expose_for_file(&self, settings: Settings, filing: Filing) -> Result<Exposure> {
        let request = self.state.borrow().sensor.request(&settings)?;
        let exposure = Exposure::new(settings, request, filing);
        let mut begun = Ok(());
        self.change(|state| {
            // A foreign exposure may have ended since the last poll, so the owner decides on that.
            begun = self.check_link(state).and(match state.own_exposure() {
                Some(_) => Err(Error::OutOfTurn("another exposure is running".into())),
                None => Ok(()),
            });
            if begun.is_ok() {
                if let Some(foreign) = state.foreign_exposure() {
                    state.end(&foreign, Outcome::Aborted);
                }
                state.running = Some(Running::new(exposure.clone(), Phase::Idle));
                state.failure = None;
            }
        });
        begun.map(|()| exposure)
    }

    /// Waits until an exposure has ended.
    pub async fn outcome(&self, exposure: &Exposure) -> Outcome {
        // It cannot fail while `self` holds the sender.
        self.subscribe().wait_for(|_| exposure.outcome().is_some()).await.ok();
        exposure.outcome().cloned().unwrap_or(Outcome::Aborted)
    }

    /// Gives up the running exposure, whoever began it. The next can be asked for at once. While the
    /// link is lost, the abort is sent when that returns.
    pub fn abort(&self) {
        self.change(|state| {
            state.is_abort_wanted |= state.own_exposure().is_none();
            if let Some(running) = state.running.clone() {
                state.end(&running.exposure, Outcome::Aborted);
            }
            state.failure = None;
        });
    }

    /// As [`abort`](Self::abort), but spares an exposure that no client has asked for.
    #[cfg(feature = "indi")]
    pub(crate) fn abort_own(&self) {
        self.change(|state| {
            if let Some(own) = state.own_exposure().cloned() {
                state.end(&own.exposure, Outcome::Aborted);
            }
        });
    }

    /// Ends the running exposure now and keeps its frame, if there is one.
    pub fn end_early(&self) -> Result<()> {
        if !self.state.borrow().sensor.can_end_early {
            return Err(Error::Unsupported("an exposure can only be aborted, not ended".into()));
        }
        if self.state.borrow().foreign_exposure().is_some() {
            return Err(Error::foreign_exposure());
        }
        self.change(|state| {
            if let Some(running) = &mut state.running {
                running.ends_early = true;
            }
        });
        Ok(())
    }

    /// Switches the cooler on, at a set point in °C. With a [rate](Snapshot::cooling_rate), it
    /// returns once the ramp has begun.
    pub async fn cool(&self, celsius: f64) -> Result<()> {
        self.state.borrow().sensor.check_set_point(celsius)?;
        self.command(Command::Cool(celsius)).await
    }

    /// Switches the cooler off. The sensor is warmed first if there is a
    /// [rate](Snapshot::cooling_rate), or if the camera needs that.
    pub async fn stop_cooling(&self) -> Result<()> {
        let sensor = self.state.borrow().sensor.clone();
        if sensor.takes_only_drive {
            return self.drive_cooler(0.0).await;
        } else if sensor.set_points.is_none() {
            return Err(Error::lacks("temperature control"));
        }
        self.command(Command::StopCooling).await
    }

    /// Runs a cooler that [takes only a drive](crate::Sensor::takes_only_drive) at a power from 0
    /// to 1.
    pub async fn drive_cooler(&self, power: f64) -> Result<()> {
        if !self.state.borrow().sensor.takes_only_drive {
            return Err(Error::lacks("cooler that is run by its power"));
        } else if !(0.0..=1.0).contains(&power) {
            let percent = power * 100.0;
            return Err(Error::Invalid(format!("the power is from 0 to 100 %, not {percent}")));
        }
        self.command(Command::DriveCooler(power)).await
    }

    /// Sets the [`Snapshot::cooling_rate`], also for a running ramp. Zero is the same as none.
    pub fn set_cooling_rate(&self, rate: Option<f64>) {
        let rate = rate.filter(|rate| rate.is_finite() && *rate > 0.0);
        self.state.send_modify(|state| state.cooling_rate = rate);
    }

    /// Sets how near its set point the sensor has to stay in order to settle, in °C.
    #[cfg(feature = "indi")]
    pub(crate) fn set_settled_within(&self, degrees: f64) {
        self.state.send_modify(|state| state.settled_within = degrees);
    }

    /// Begins a guide pulse, also during an exposure.
    pub async fn pulse_guide(&self, direction: Direction, length: Duration) -> Result<()> {
        if !self.state.borrow().sensor.has_guide_relays {
            return Err(Error::lacks("guide relays"));
        }
        self.command(Command::Pulse(direction, length)).await
    }

    /// Adds a warning for the operator. It is dropped if it keeps coming up, or if the owner has too
    /// much to do.
    pub fn warn(&self, warning: impl Into<String>) {
        self.messages.try_send(Message::Warn(warning.into())).ok();
    }

    fn change(&self, change: impl FnOnce(&mut Snapshot)) {
        self.state.send_modify(change);
        // If the queue is full, the owner will read the snapshot anyway.
        self.messages.try_send(Message::ExposureChanged).ok();
    }

    /// The owner skips a command that nobody waits for any more, so that no pulse comes late.
    async fn command(&self, command: Command) -> Result<()> {
        self.check_link(&self.state.borrow())?;
        let (sender, reply) = oneshot::channel();
        let replied = async {
            self.messages.send(Message::Command(command, sender)).await.ok()?;
            reply.await.ok()
        };
        match deadline::within(deadline::after(COMMAND_TIME), replied).await {
            Some(reply) => reply.unwrap_or_else(|| Err(stopped())),
            None => Err(link_error("the camera is busy, and has not confirmed the command")),
        }
    }

    fn check_link(&self, state: &Snapshot) -> Result<()> {
        state.link_error.clone().or(self.messages.is_closed().then(stopped)).map_or(Ok(()), Err)
    }
}

pub(crate) fn stopped() -> Error {
    link_error("the camera is no longer being served")
}

fn link_error(message: &str) -> Error {
    Error::Camera(imaging::Error::new(FailureClass::Link, message))
}
