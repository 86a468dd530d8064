//! Reads the clients' messages, and passes each to the part that it concerns.

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::time::{Instant, sleep_until};

use super::camera::Camera;
use super::catalog::Id;
use super::config::{Choices, Config};
use super::output::Outbox;
use super::panel::Panel;
use super::parser::{Message, Parser};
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
    saved: Option<Saved>,
    /// The settings that a client has changed while disconnected, since the last use of the file.
    unsaved: Vec<Id>,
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
        let saved = Saved::new(config, &panel);
        Self {
            input,
            parser: Parser::default(),
            panel,
            saved,
            unsaved: Vec::new(),
            snooper: Snooper::new(),
            camera: None,
            usual_rate,
            is_rate_given,
        }
    }

    /// Returns a warning for the operator, if there is one. No client listens yet, so a failure also
    /// waits in the property's definition.
    pub fn load_at_start(&mut self) -> Option<String> {
        let saved = self.saved.as_ref()?;
        match saved.load(&mut self.panel) {
            Ok(contents) => saved.skipped(&contents),
            Err(error) => {
                self.panel[Id::Config].fail(&error);
                Some(error.with_advice())
            }
        }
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
        // A file that cannot be read has been reported.
        let contents = self.saved.as_ref().and_then(|it| it.read(&self.panel).ok());
        let contents = contents.unwrap_or_default();
        log_skipped(self.saved.as_ref().and_then(|it| it.skipped(&contents)), &self.panel);
        self.save_address();
        self.snooper.renew(&self.panel.outbox);
        self.camera = Some(Camera::attach(handle, files, &contents.for_camera, &mut self.panel));
    }

    /// As in INDI's own drivers, a new address is saved once it has led to a camera.
    fn save_address(&self) {
        let has_worked =
            self.unsaved.contains(&Id::Port) && self.choices().is_simulated != Some(true);
        if let Some(saved) = self.saved.as_ref().filter(|_| has_worked)
            && let Err(error) = saved.save(&[Id::Port], &self.panel)
        {
            self.panel.log(&format!("[WARNING] the address is not saved: {}", error.with_advice()));
        }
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
                    self.snooper.chase(outbox);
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
            (Id::Config, _) => {
                self.press(new.chosen())?;
                self.panel.publish(id, State::Ok);
            }
            _ if Id::SAVED.contains(&id) => {
                saved::check(&new)?;
                panel.accept(new);
                if !is_connected && !self.unsaved.contains(&id) {
                    self.unsaved.push(id);
                }
            }
            (_, Some(camera)) => camera.write(new, message, &mut self.snooper, panel).await?,
            (_, None) => panel.accept(new),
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

    /// Does what the button at this place of `CONFIG_PROCESS` says.
    fn press(&mut self, button: Option<usize>) -> Result<()> {
        let (Some(saved), Some(button)) = (&self.saved, button) else { return Ok(()) };
        let (unsaved, panel) = (std::mem::take(&mut self.unsaved), &mut self.panel);
        let is_offered = |id: &Id| panel[*id].is_defined && panel[*id].is_writable;
        let for_camera = Id::SAVED_FOR_CAMERA.into_iter().filter(is_offered);
        let all: Vec<Id> = Id::SAVED.into_iter().chain(for_camera).collect();
        match (button, &self.camera) {
            (0, None) => log_skipped(saved.skipped(&saved.load(panel)?), panel),
            (0, Some(camera)) => {
                // Ekos loads unasked after connecting. What led to that connection must stay.
                let kept: Vec<_> = unsaved.iter().map(|&id| panel[id].clone()).collect();
                let contents = saved.load(panel)?;
                for setting in kept {
                    panel[setting.id].members = setting.members;
                }
                camera.load(&contents.for_camera, panel);
                log_skipped(saved.skipped(&contents), panel);
            }
            (1, _) => return saved.save(&all, panel),
            (2, _) => saved.restore_defaults(panel),
            _ => return saved.purge(),
        }
        for id in all {
            panel.publish(id, State::Ok);
        }
        Ok(())
    }
}

fn log_skipped(line: Option<String>, panel: &Panel) {
    if let Some(line) = line {
        panel.log(&format!("[WARNING] {line}"));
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
