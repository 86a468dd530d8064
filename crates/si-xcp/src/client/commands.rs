//! The commands of the camera's command file.

use std::time::Duration;

use camcore::deadline::seconds;
use camcore::{Classified, FailureClass};
use tokio::time::sleep;

use super::catalog::{Role, is_commands};
use super::{Client, Expect, FAST_POLL};
use crate::command::sentence;
use crate::item::switch_state;
use crate::names::key;
use crate::wire::{Reply, Request, WireError};
use crate::{Command, Error, Item, Result, Scale, UnitType, Value};

impl Client {
    /// The commands that the camera describes. [`Command::find`] picks out a reserved one.
    pub async fn commands(&mut self) -> Result<&[Item]> {
        if self.catalog.commands.is_none() {
            let files = self.files().await?.iter().filter(|file| is_commands(file));
            let mut commands = Vec::new();
            for name in files.map(|file| file.name.clone()).collect::<Vec<_>>() {
                commands.extend(self.document(&name).await?.items);
            }
            commands.retain(|command| command.post_name.is_some());
            self.catalog.commands = Some(commands);
        }
        Ok(self.catalog.commands.as_deref().unwrap_or_default())
    }

    /// Runs any described command, by post name or display text, and returns its reply's lines.
    ///
    /// The argument is checked. An entry of a menu may be given by its text or its number.
    pub async fn run(
        &mut self,
        name: &str,
        argument: Option<&str>,
        scale: Scale,
    ) -> Result<Vec<String>> {
        let commands = self.commands().await?;
        let post_names = || commands.iter().filter_map(|command| command.post_name.as_deref());
        let mut named: Vec<&Item> =
            commands.iter().filter(|it| it.alias().map(key) == Some(key(name))).collect();
        if named.is_empty() {
            named.extend(commands.iter().filter(|it| sentence(&it.name) == sentence(name)));
        }
        let request = match named[..] {
            [command] => command.request(argument, scale)?,
            [] => return Err(Error::unknown("command", name, post_names())),
            _ => {
                let ways: Vec<&str> = named.iter().filter_map(|command| command.alias()).collect();
                let (count, ways) = (ways.len(), ways.join(" or "));
                return Err(Error::Invalid(format!("{name:?} stands {count} times: write {ways}")));
            }
        };
        self.catalog.distrust_all();
        Ok(self.order(&request, Expect::Anything).await?.0)
    }

    /// Ends an exposure or readout.
    pub async fn abort(&mut self) -> Result<()> {
        if self.is_acquiring {
            self.current_exposure = None;
        }
        self.send_abort().await.map(|()| self.is_acquiring = false)
    }

    async fn send_abort(&mut self) -> Result<()> {
        let request = self.required(Command::Abort).await?.request(None, Scale::Raw)?;
        let Err(error) = self.repeatable(&request, Expect::Nothing).await else { return Ok(()) };
        // Even with its reply lost, the progress shows whether the camera has stopped.
        if error.class() == FailureClass::Link && self.delivers_pixels() {
            sleep(FAST_POLL).await;
            if self.is_busy().await == Ok(false) {
                return Ok(());
            }
        }
        Err(error.unanswered(&request))
    }

    /// Whether the cooler is enabled.
    pub async fn cooler(&mut self) -> Result<bool> {
        self.switch_state(Command::Cooler).await
    }

    /// As [`cooler`](Self::cooler). A camera that stays silent is not waited for again.
    pub(super) async fn cooler_if_told(&mut self) -> Result<Option<bool>> {
        if !self.tells_cooler {
            return Ok(None);
        }
        let state = self.cooler().await;
        self.tells_cooler = !state.as_ref().is_err_and(Error::is_only_echoed);
        match state {
            Err(error) if error.class() == FailureClass::Link && self.tells_cooler => Err(error),
            state => Ok(state.ok()),
        }
    }

    /// Whether the shutter is open.
    pub async fn shutter(&mut self) -> Result<bool> {
        self.switch_state(Command::Shutter).await
    }

    /// Opens or closes the shutter. Returns `false` if the camera gave no state to confirm it.
    pub async fn set_shutter(&mut self, is_open: bool) -> Result<bool> {
        self.switch(Command::Shutter, is_open).await
    }

    /// The continuous clear mode, by its text in the command's menu or else its number.
    pub async fn clear_mode(&mut self) -> Result<Value> {
        let command = self.required(Command::Clear).await?;
        let raw = self.number(&command).await?.to_string();
        Ok(Item { raw, ..command }.value())
    }

    /// Sets the continuous clear mode, to a text or number of the command's menu.
    pub async fn set_clear_mode(&mut self, mode: &str) -> Result<()> {
        let request = self.required(Command::Clear).await?.request(Some(mode), Scale::Physical)?;
        self.order(&request, Expect::Nothing).await.map(drop)
    }

    /// What is left of the running exposure.
    pub async fn remaining_exposure(&mut self) -> Result<Duration> {
        let command = self.required(Command::Remaining).await?;
        Ok(seconds(self.number(&command).await? as f64 / 1e3))
    }

    /// How long a readout takes with the present settings, if the camera tells.
    pub async fn read_time(&mut self) -> Result<Option<Duration>> {
        self.time(Command::ReadTime, "CCD Read Time").await
    }

    /// How long it takes to clear the sensor, if the camera tells.
    pub async fn clear_time(&mut self) -> Result<Option<Duration>> {
        self.time(Command::ClearTime, "Frame Clear Time").await
    }

    /// Adds a status item to the quick form or removes it: the one with this index, or all.
    pub async fn set_quick_status(&mut self, index: Option<u32>, is_included: bool) -> Result<()> {
        let command = if is_included { Command::EnableStatus } else { Command::DisableStatus };
        let argument = index.map_or("ALL".into(), |index| index.to_string());
        let request = self.required(command).await?.request(Some(&argument), Scale::Raw)?;
        self.order(&request, Expect::Nothing).await.map(drop)
    }

    /// Some cameras have a command for a time, and others a status item.
    async fn time(&mut self, command: Command, status_name: &str) -> Result<Option<Duration>> {
        let item = match self.optional(command).await? {
            Some(command) => {
                let raw = self.number(&command).await?.to_string();
                let is_time = command.unit.symbol() == Some("s");
                let unit = if is_time { command.unit } else { UnitType::Milliseconds };
                Some(Item { raw, unit, ..command })
            }
            None => {
                self.catalog.advance();
                self.look_up(status_name, Some(Role::Status)).await?
            }
        };
        Ok(item.and_then(|item| item.quantity()).map(seconds))
    }

    pub(super) async fn optional(&mut self, command: Command) -> Result<Option<Item>> {
        Ok(command.find(self.commands().await?).cloned())
    }

    pub(super) async fn required(&mut self, command: Command) -> Result<Item> {
        let missing = || Error::unknown("command", command.text(), []);
        self.optional(command).await?.ok_or_else(missing)
    }

    /// Sends a command once. A reply that reads like an error is one.
    pub(super) async fn send(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        self.catalog.advance();
        self.report_at_rest.take_if(|_| expect != Expect::Answer);
        match self.exchange(request, expect).await? {
            reply if reply.is_refusal() => Err(Error::refused(request, reply.text())),
            reply => Ok(reply),
        }
    }

    /// As [`send`](Self::send), for a command that changes the camera.
    pub(super) async fn order(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        self.send(request, expect).await.map_err(|error| error.unanswered(request))
    }

    /// Sends a command that does no harm twice, and again if its reply is lost.
    async fn repeatable(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        match self.send(request, expect).await {
            Err(Error::Timeout { .. }) => self.send(request, expect).await,
            reply => reply,
        }
    }

    /// The answer to a command with no argument: a number, or a text that stands for one.
    pub(super) async fn number(&mut self, command: &Item) -> Result<i64> {
        let request = Request::command(command.alias().unwrap_or_default())?;
        let reply = self.repeatable(&request, Expect::Answer).await?;
        let by_word = || {
            let state = reply.words().iter().rev().find_map(|word| switch_state(word))?;
            command.switch_number(state).ok()
        };
        let by_text = command.entry_number(&reply.text());
        by_text.or(reply.number()).or_else(by_word).ok_or_else(|| {
            Error::corrupt(
                &request,
                WireError::Malformed(format!("{:?} is no number", reply.text())),
            )
        })
    }

    async fn switch_state(&mut self, command: Command) -> Result<bool> {
        let command = self.required(command).await?;
        Ok(self.number(&command).await? != command.switch_number(false)?)
    }

    /// Sets a flag and reads it back. `false` if the camera gives no state to compare.
    pub(super) async fn switch(&mut self, command: Command, is_on: bool) -> Result<bool> {
        let command = self.required(command).await?;
        let number = command.switch_number(is_on)?;
        let request =
            Request::command(&format!("{} {number}", command.alias().unwrap_or_default()))?;
        let lost = match self.repeatable(&request, Expect::Nothing).await {
            Err(error) if error.class() != FailureClass::Link => return Err(error),
            sent => sent.err(),
        };
        // Even with its reply lost, the state shows whether the request arrived.
        match (self.number(&command).await, lost) {
            (Ok(state), _) if state == number => Ok(true),
            (Ok(state), _) => {
                Err(Error::refused(request, format!("it was sent, but the state is still {state}")))
            }
            (Err(_), Some(lost)) => Err(lost.unanswered(&request)),
            (Err(Error::Corrupt { .. } | Error::Refused { .. }), None) => Ok(false),
            (Err(error), None) if error.is_only_echoed() => Ok(false),
            (Err(error), None) => Err(error.unconfirmed(&request)),
        }
    }
}
