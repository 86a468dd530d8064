//! The one task that talks to the camera.

mod cooling;
mod exposing;
mod guiding;
mod recovery;
mod saving;
mod shelf;
mod warnings;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use camcore::imaging::{self, Header, Imager};
use camcore::{Classified, FailureClass, deadline};
use camfile::UserCard;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use self::cooling::Cooling;
use self::exposing::Job;
use self::recovery::Recovery;
use self::shelf::Shelf;
use self::warnings::Repeats;
use crate::backend::{Backend, Effect};
use crate::error::{Error, Result};
use crate::exposure::Outcome;
use crate::handle::{Command, Handle, Message, stopped};
use crate::pacing::{Gap, Pacing};
use crate::sensor::Sensor;
use crate::snapshot::Snapshot;

const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
const QUEUED_MESSAGES: usize = 32;

/// What the operator adds to what the camera reports. Start from `default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// The width and height in µm of a pixel without binning, in place of what the camera says.
    pub pixel_size: Option<(f64, f64)>,
    /// Added to the header of every frame.
    pub header: Header,
    /// The user's cards for the FITS files that clients fetch.
    pub cards: Vec<UserCard>,
    /// In place of [`imaging::GRACE`].
    pub grace: Option<Duration>,
    /// The first [`Snapshot::cooling_rate`].
    pub cooling_rate: Option<f64>,
}

/// Owns a camera, and serves the commands of its [`Handle`]s.
///
/// It polls the camera at the rate that the driver names, however many clients there are, and connects
/// again after a lost link. It changes the cooling only when a client says so, and a
/// [`Supervisor`](imaging::Supervisor) watches over that.
///
/// After each connection it [recovers](Imager::recover) the camera. If the backend saves frames, it
/// also [resumes](Imager::resume_series) an exposure whose frame was not saved.
#[derive(Debug)]
pub struct Owner<'a, B> {
    backend: &'a mut B,
    config: Config,
    handle: Handle,
    messages: mpsc::Receiver<Message>,
    job: Option<Job>,
    /// For the time without a job, which has its own.
    idle_pacing: Pacing,
    cooling: Cooling,
    recovery: Recovery,
    shelf: Shelf,
    repeats: Repeats,
    /// Whether the backend queues its saves, so that a successful `save` proves nothing yet.
    is_saving_queued: bool,
    /// When the next try is due, while the link is lost.
    reconnect_at: Option<Instant>,
}

enum Input {
    Message(Message),
    /// The backend has one.
    Request,
}

/// What the owner does when no input comes.
#[derive(Clone, Copy)]
enum Task {
    Reconnect,
    Step,
    ReadCooler,
    /// Polls a camera for which there is no job.
    Attend,
}

impl<'a, B: Backend> Owner<'a, B> {
    /// Connects, and learns what the camera can do.
    pub async fn connect(backend: &'a mut B, config: Config) -> Result<Self> {
        let mut file_options = camfile::Options::default();
        file_options.cards = config.cards.clone();
        file_options.reserved = B::Camera::KEYWORDS;
        file_options.check_cards().map_err(|error| Error::Invalid(error.to_string()))?;
        let sensor = describe(backend, &config).await?;
        let (sender, messages) = mpsc::channel(QUEUED_MESSAGES);
        let mut owner = Self {
            backend,
            config,
            handle: Handle { state: watch::Sender::new(Snapshot::new(sensor)), messages: sender },
            messages,
            job: None,
            idle_pacing: Pacing::default(),
            cooling: Cooling::new(),
            recovery: Recovery::new(),
            shelf: Shelf::new(file_options),
            repeats: Repeats::default(),
            is_saving_queued: false,
            reconnect_at: None,
        };
        owner.handle.set_cooling_rate(owner.config.cooling_rate);
        owner.attend().await;
        Ok(owner)
    }

    /// A handle, whose commands are served while [`run`](Self::run) is awaited.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Serves until `stop`, and disconnects.
    ///
    /// A running exposure is then aborted, unless its integration has ended. Such a frame is
    /// fetched if it is to be saved, and is otherwise left in the camera, with a warning.
    pub async fn run(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        tokio::select! {
            biased;
            () = stop => {}
            never = self.serve() => match never {},
        }
        self.messages.close();
        self.warn_of_unfinished_ramp();
        self.wind_down().await;
        self.tidy_up().await;
        self.backend.disconnect().await.map_err(Error::Camera)
    }

    async fn serve(&mut self) -> Infallible {
        loop {
            self.follow_saves();
            self.follow_clients().await;
            let (task, at) = self.next_task();
            self.idle_pacing.note_outage(self.reconnect_at.is_some());
            let pacing = self.job.as_mut().map_or(&mut self.idle_pacing, |job| &mut job.pacing);
            let request = self.backend.wait_for_request(*pacing);
            let input = async {
                tokio::select! {
                    Some(message) = self.messages.recv() => Input::Message(message),
                    () = request => Input::Request,
                }
            };
            match pacing.next_request(at, input).await {
                Some(Input::Message(message)) => self.receive(message).await,
                Some(Input::Request) => {
                    let gap = pacing.gap();
                    self.answer_request(gap).await;
                }
                None => {
                    self.perform(task).await;
                    tokio::task::yield_now().await;
                }
            }
        }
    }

    async fn answer_request(&mut self, gap: Gap) {
        match self.backend.answer_request(gap).await {
            Effect::None => {}
            Effect::Abort => self.handle.abort(),
            Effect::Pulses(lengths) => self.note_pulses(lengths),
        }
    }

    fn next_task(&self) -> (Task, Instant) {
        match (&self.job, self.reconnect_at) {
            (Some(job), _) => {
                let cooler_due = self.cooling.due::<B::Camera>(true);
                let comes_first = cooler_due < job.next_step_at().max(Instant::now());
                if comes_first && job.allows_cooler_poll(cooler_due) {
                    (Task::ReadCooler, cooler_due)
                } else {
                    (Task::Step, job.next_step_at())
                }
            }
            (None, Some(at)) => (Task::Reconnect, at),
            (None, None) if self.recovery.has_abort_pending() => (Task::Attend, Instant::now()),
            (None, None) => (Task::Attend, self.cooling.due::<B::Camera>(false)),
        }
    }

    async fn perform(&mut self, task: Task) {
        match task {
            Task::Reconnect => self.reconnect().await,
            Task::Step => self.step().await,
            Task::ReadCooler => self.read_cooler().await,
            Task::Attend => self.attend().await,
        }
    }

    async fn attend(&mut self) {
        if self.attend_to_camera().await {
            self.read_cooler().await;
        }
    }

    async fn receive(&mut self, message: Message) {
        match message {
            Message::Warn(warning) => self.pass_on([warning]),
            Message::Command(command, reply) if !reply.is_closed() => {
                let link_error = self.handle.state.borrow().link_error.clone();
                let result = match link_error {
                    Some(error) => Err(error),
                    None => self.command(command).await.map_err(|error| self.note_failure(error)),
                };
                if let Err(Err(undelivered)) = reply.send(result) {
                    self.warn(undelivered.with_advice());
                }
            }
            Message::ExposureChanged | Message::Command(..) => {}
        }
    }

    async fn command(&mut self, command: Command) -> imaging::Result<()> {
        match command {
            Command::Cool(celsius) => self.cool(celsius).await,
            Command::StopCooling => self.stop_cooling().await,
            Command::DriveCooler(power) => self.drive_cooler(power).await,
            Command::Pulse(direction, length) => self.pulse(direction, length).await,
        }
    }

    /// The error as clients get it. If the link is to blame, it is opened anew, except that an
    /// exposure retries its own link.
    fn note_failure(&mut self, error: imaging::Error) -> Error {
        let is_lost = is_link_trouble(&error) && self.job.is_none();
        let error = Error::from(self.backend.explain(error));
        if is_lost {
            let warning = format!("{}; connecting again", error.with_advice());
            // A camera that connects and then fails each time has lost its link only once.
            if self.handle.state.borrow().link_error.is_none() {
                self.warn(warning);
            } else {
                self.pass_on([warning]);
            }
            self.reconnect_at = Some(Instant::now());
            self.note_other_exposure(None);
            self.recovery.is_due = true;
            self.set_link_error(Some(error.clone()));
        }
        error
    }

    fn set_link_error(&self, error: Option<Error>) {
        self.update(|state| {
            if error.is_some() {
                state.cooler = imaging::CoolerState::default();
            }
            state.poll_error = None;
            state.link_error = error;
        });
    }

    async fn reconnect(&mut self) {
        // A link that is lost cannot be left in good order.
        self.backend.disconnect().await.ok();
        match describe(self.backend, &self.config).await {
            Ok(sensor) => {
                self.reconnect_at = None;
                self.update(|state| state.sensor = Arc::new(sensor));
                self.attend().await;
                // A camera that connects and then fails at once is also retried only after a pause.
                if self.reconnect_at.is_some() {
                    self.reconnect_at = Some(deadline::after(RECONNECT_PAUSE));
                }
            }
            Err(error) => {
                self.reconnect_at = Some(deadline::after(RECONNECT_PAUSE));
                self.set_link_error(Some(error));
            }
        }
    }

    fn note_answer(&mut self) {
        if self.handle.state.borrow().link_error.is_some() {
            self.set_link_error(None);
            self.warn("the camera answers again".into());
        }
    }

    fn update(&self, change: impl FnOnce(&mut Snapshot)) {
        self.handle.state.send_modify(change);
    }
}

/// Nobody may be left waiting for an exposure.
impl<B> Drop for Owner<'_, B> {
    fn drop(&mut self) {
        self.handle.state.send_modify(|state| {
            if let Some(running) = state.running.clone() {
                state.end(&running.exposure, Outcome::Failed(stopped()));
            }
            state.link_error = Some(stopped());
        });
    }
}

async fn describe(backend: &mut impl Backend, config: &Config) -> Result<Sensor> {
    let described = async {
        let can = backend.camera().await?.capabilities().await?;
        Ok((can, backend.offer().await?))
    };
    let (can, offer) = described.await.map_err(|error| Error::Camera(backend.explain(error)))?;
    Sensor::new(can, offer, config.pixel_size)
}

fn is_link_trouble(error: &imaging::Error) -> bool {
    matches!(error.class(), FailureClass::Link | FailureClass::Unreachable | FailureClass::Corrupt)
}
