//! Reads the clients' messages, and passes each to the part that it concerns.

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::time::{Instant, sleep_until};

use super::camera::Camera;
use super::catalog::Id;
use super::config::{Choices, Config};
use super::output::Outbox;
use super::panel::Panel;
use super::parser::{Message, Parser};
use super::persistence::Persistence;
use super::property::State;
use super::saved::{self, Saved};
use super::snoop::Snooper;
use crate::error::{Error, Result};
use crate::handle::Handle;

/// Why [`Session::run`] has returned.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Interrupt {
    /// A client wants the camera connected if it is not, and else disconnected.
    ToggleConnection,
    End,
}

pub(super) struct Session<R> {
    input: R,
    parser: Parser,
    panel: Panel,
    /// Without a file, there is none.
    persistence: Option<Persistence>,
    snooper: Snooper,
    camera: Option<Camera>,
    /// The rate that the panel shows until somebody chooses one.
    usual_rate: Option<f64>,
    is_rate_given: bool,
}

impl<R: AsyncRead + Unpin> Session<R> {
    pub fn new(config: Config, input: R, outbox: Outbox) -> Self {
        let panel = Panel::new(&config, outbox);
        let usual_rate = panel.choices().cooling_rate;
        let is_rate_given = config.given.cooling_rate.is_some();
        let persistence = Saved::new(config, &panel).map(Persistence::new);
        Self {
            input,
            parser: Parser::default(),
            panel,
            persistence,
            snooper: Snooper::new(),
            camera: None,
            usual_rate,
            is_rate_given,
        }
    }

    /// Returns a warning for the operator, if there is one.
    pub fn load_at_start(&mut self) -> Option<String> {
        self.persistence.as_ref()?.load_at_start(&mut self.panel)
    }

    pub fn choices(&self) -> Choices {
        self.panel.choices()
    }

    pub fn attach(&mut self, handle: Handle, files: camfile::Options) {
        // Clients take this as the sign to expect the camera's properties.
        self.panel[Id::Connection].choose(0);
        self.panel.publish(Id::Connection, State::Ok);
        let place = place(&self.choices());
        self.panel.log(&format!("[INFO] connected to {}{place}", handle.snapshot().sensor.name));
        // This camera may have a rate of its own.
        if !self.is_rate_given && self.choices().cooling_rate == self.usual_rate {
            let cooling_rate = handle.snapshot().cooling_rate;
            self.panel.show_choices(&Choices { cooling_rate, ..Choices::default() });
        }
        let saved = self.persistence.as_mut().map(|it| it.note_connection(&self.panel));
        self.snooper.renew(&self.panel.outbox);
        self.camera =
            Some(Camera::attach(handle, files, &saved.unwrap_or_default(), &mut self.panel));
    }

    /// Reports it to the clients, and returns the same words for the operator.
    pub fn refuse_connection(&mut self, error: &Error) -> String {
        let why = format!("cannot connect{}: {}", place(&self.choices()), error.with_advice());
        self.panel.alert(Id::Connection, &Error::Invalid(why.clone()));
        why
    }

    /// `left` says how the owner has left the camera.
    pub async fn detach(&mut self, left: &Result<()>) {
        if let Some(camera) = self.camera.take() {
            camera.detach(&mut self.panel).await;
        }
        self.panel[Id::Connection].choose(1);
        match left {
            Ok(()) => self.panel.publish(Id::Connection, State::Idle),
            Err(error) => self.panel.alert(Id::Connection, error),
        }
    }

    /// Serves the clients until the connection is to change, or the driver is to end.
    pub async fn run(&mut self, stop: impl Future<Output = ()>) -> Interrupt {
        let outbox = self.panel.outbox.clone();
        tokio::select! {
            biased;
            () = stop => Interrupt::End,
            () = outbox.closed() => Interrupt::End,
            interrupt = self.serve(&outbox) => interrupt,
        }
    }

    async fn serve(&mut self, outbox: &Outbox) -> Interrupt {
        loop {
            let deadline = self.snooper.deadline();
            let followed = async {
                self.camera.as_mut()?.follow(&mut self.panel).await;
                Some(())
            };
            let read = async {
                outbox.room().await;
                read(&mut self.input, &mut self.parser).await
            };
            let message = tokio::select! {
                biased;
                Some(()) = followed => continue,
                message = read => message,
                () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {
                    self.snooper.retry(outbox);
                    self.describe_exposure();
                    continue;
                }
            };
            match message {
                None => return Interrupt::End,
                Some(Err(why)) => self.panel.log(&format!("[ERROR] XML was refused: {why}")),
                Some(Ok(message)) if self.receive(&message).await => {
                    return Interrupt::ToggleConnection;
                }
                Some(Ok(_)) => {}
            }
        }
    }

    /// Returns whether the connection is to change.
    async fn receive(&mut self, message: &Message) -> bool {
        let is_ours = message.device == self.panel.device;
        let mut changes_connection = false;
        if message.tag == "getProperties" && (is_ours || message.device.is_empty()) {
            self.panel.list(&message.name);
        } else if message.tag.starts_with("new") && is_ours {
            match Id::named(&message.name).filter(|&id| self.panel[id].is_defined) {
                Some(id) => match self.write(id, message).await {
                    Ok(changes) => changes_connection = changes,
                    Err(error) => self.panel.alert(id, &error),
                },
                None => {
                    let when = if self.camera.is_some() { "" } else { " while disconnected" };
                    self.panel.log(&format!("[ERROR] there is no {:.40}{when}", message.name));
                }
            }
        } else {
            self.snooper.note(message);
            self.describe_exposure();
        }
        self.snooper.follow(&self.panel[Id::ActiveDevices], &self.panel.outbox);
        changes_connection
    }

    fn describe_exposure(&self) {
        if let Some(camera) = &self.camera {
            camera.describe_exposure(&self.snooper);
        }
    }

    async fn write(&mut self, id: Id, message: &Message) -> Result<bool> {
        let (new, before) = (self.panel[id].with(message)?, self.choices());
        let unknown = self.panel[id].unknown_members(message).join(", ");
        if !unknown.is_empty() {
            self.panel.log(&format!("[WARNING] skipped, as the driver has none: {unknown:.400}"));
        }
        let (is_connected, panel) = (self.camera.is_some(), &mut self.panel);
        match (id, &mut self.camera) {
            (Id::Connection, _) if (new.chosen() == Some(0)) != is_connected => {
                panel.publish(id, State::Busy);
                return Ok(true);
            }
            (Id::Connection, None) => panel.publish(id, State::Idle),
            (Id::Config, camera) => {
                if let Some((persistence, button)) = self.persistence.as_mut().zip(new.chosen()) {
                    persistence.press(button, camera.as_ref(), panel)?;
                }
                panel.publish(id, State::Ok);
            }
            _ if Id::SAVED.contains(&id) => saved::check(&new).map(|()| panel.accept(new))?,
            (_, Some(camera)) => camera.write(new, message, &mut self.snooper, panel).await?,
            (_, None) => panel.accept(new),
        }
        let changed = if id == Id::Modes { Id::Mode } else { id };
        if let Some(persistence) =
            self.persistence.as_mut().filter(|_| Id::SAVED.contains(&changed))
        {
            persistence.note_change(changed);
        }
        let Some(camera) = &self.camera else { return Ok(false) };
        if matches!(id, Id::Config | Id::Ramp | Id::Mode) {
            camera.apply_settings(&mut self.panel);
        }
        if for_connecting(self.choices()) != for_connecting(before) {
            self.panel.log("[INFO] the change takes effect when the camera is next connected");
        }
        Ok(false)
    }
}

/// Without the choices that take effect at once.
fn for_connecting(choices: Choices) -> Choices {
    Choices { cooling_rate: None, antiblooming: None, head_offset: None, ..choices }
}

/// The next message, or `None` at the end. It may be dropped.
async fn read(
    input: &mut (impl AsyncRead + Unpin),
    parser: &mut Parser,
) -> Option<Result<Message, String>> {
    let mut bytes = [0; 4096];
    loop {
        if let Some(message) = parser.next() {
            return Some(message);
        }
        // A stream that fails has ended too.
        let length = input.read(&mut bytes).await.ok().filter(|&length| length > 0)?;
        parser.feed(&bytes[..length]);
    }
}

fn place(choices: &Choices) -> String {
    match &choices.address {
        _ if choices.is_simulated == Some(true) => " (simulated)".into(),
        Some(address) if !address.is_empty() => format!(" at {address}"),
        _ => String::new(),
    }
}
