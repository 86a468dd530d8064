//! The commands of the camera's command file.

use std::time::Duration;

use camcore::deadline::seconds;
use camcore::{Classified, FailureClass};

use super::{Camera, files, search};
use crate::client::catalog::{Role, is_commands};
use crate::client::protocol::Expect;
use crate::command::sentence;
use crate::item::switch_state;
use crate::names::key;
use crate::wire::{Reply, Request, WireError};
use crate::{Command, Error, Item, Result, Scale, UnitType, Value};

pub async fn commands(camera: &mut Camera) -> Result<&[Item]> {
    if camera.catalog.commands().is_none() {
        let files = files::files(camera).await?.iter().filter(|file| is_commands(file));
        let mut commands = Vec::new();
        for name in files.map(|file| file.name.clone()).collect::<Vec<_>>() {
            commands.extend(camera.protocol.document(&name).await?.items);
        }
        commands.retain(|command| command.post_name.is_some());
        camera.catalog.set_commands(commands);
    }
    Ok(camera.catalog.commands().unwrap_or_default())
}

pub async fn run(
    camera: &mut Camera,
    name: &str,
    argument: Option<&str>,
    scale: Scale,
) -> Result<Vec<String>> {
    let commands = commands(camera).await?;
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
            return Err(Error::ambiguous(name, ways.len(), &ways));
        }
    };
    camera.catalog.distrust_all();
    Ok(order(camera, &request, Expect::Anything).await?.0)
}

pub async fn clear_mode(camera: &mut Camera) -> Result<Value> {
    let command = required(camera, Command::Clear).await?;
    let raw = number(camera, &command).await?.to_string();
    Ok(Item { raw, ..command }.value())
}

pub async fn set_clear_mode(camera: &mut Camera, mode: &str) -> Result<()> {
    let request = required(camera, Command::Clear).await?.request(Some(mode), Scale::Physical)?;
    order(camera, &request, Expect::Nothing).await.map(drop)
}

pub async fn remaining_exposure(camera: &mut Camera) -> Result<Duration> {
    let command = required(camera, Command::Remaining).await?;
    Ok(seconds(number(camera, &command).await? as f64 / 1e3))
}

pub async fn read_time(camera: &mut Camera) -> Result<Option<Duration>> {
    time(camera, Command::ReadTime, "CCD Read Time").await
}

pub async fn clear_time(camera: &mut Camera) -> Result<Option<Duration>> {
    time(camera, Command::ClearTime, "Frame Clear Time").await
}

pub async fn set_quick_status(
    camera: &mut Camera,
    index: Option<u32>,
    is_included: bool,
) -> Result<()> {
    let command = if is_included { Command::EnableStatus } else { Command::DisableStatus };
    let argument = index.map_or("ALL".into(), |index| index.to_string());
    let request = required(camera, command).await?.request(Some(&argument), Scale::Raw)?;
    order(camera, &request, Expect::Nothing).await.map(drop)
}

/// Some cameras have a command for a time, and others a status item.
async fn time(
    camera: &mut Camera,
    command: Command,
    status_name: &str,
) -> Result<Option<Duration>> {
    let item = match optional(camera, command).await? {
        Some(command) => {
            let raw = number(camera, &command).await?.to_string();
            let is_time = command.unit.symbol() == Some("s");
            let unit = if is_time { command.unit } else { UnitType::Milliseconds };
            Some(Item { raw, unit, ..command })
        }
        None => {
            camera.catalog.expire_values();
            search::look_up(camera, status_name, Some(Role::Status)).await?
        }
    };
    Ok(item.and_then(|item| item.quantity()).map(seconds))
}

pub async fn optional(camera: &mut Camera, command: Command) -> Result<Option<Item>> {
    Ok(command.find(commands(camera).await?).cloned())
}

pub async fn required(camera: &mut Camera, command: Command) -> Result<Item> {
    let missing = || Error::unknown("command", command.text(), []);
    optional(camera, command).await?.ok_or_else(missing)
}

/// Sends a command that changes the camera, once.
pub async fn order(camera: &mut Camera, request: &Request, expect: Expect) -> Result<Reply> {
    camera.send(request, expect).await.map_err(|error| error.unanswered(request))
}

/// Sends a command that does no harm twice, and again if its reply is lost.
pub async fn repeatable(camera: &mut Camera, request: &Request, expect: Expect) -> Result<Reply> {
    match camera.send(request, expect).await {
        Err(Error::Timeout { .. }) => camera.send(request, expect).await,
        reply => reply,
    }
}

/// The answer to a command with no argument: a number, or a text that stands for one.
pub async fn number(camera: &mut Camera, command: &Item) -> Result<i64> {
    let request = Request::command(command.alias().unwrap_or_default())?;
    let reply = repeatable(camera, &request, Expect::Answer).await?;
    let by_word = || {
        let state = reply.words().iter().rev().find_map(|word| switch_state(word))?;
        command.switch_number(state).ok()
    };
    let by_text = command.entry_number(&reply.text());
    by_text.or(reply.number()).or_else(by_word).ok_or_else(|| {
        Error::corrupt(&request, WireError::Malformed(format!("{:?} is no number", reply.text())))
    })
}

/// Whether a flag such as the cooler's is on.
pub async fn is_switched_on(camera: &mut Camera, command: Command) -> Result<bool> {
    let command = required(camera, command).await?;
    Ok(number(camera, &command).await? != command.switch_number(false)?)
}

/// Sets a flag and reads it back. `false` if the camera gives no state to compare.
pub async fn switch(camera: &mut Camera, command: Command, is_on: bool) -> Result<bool> {
    let command = required(camera, command).await?;
    let wanted = command.switch_number(is_on)?;
    let request = Request::command(&format!("{} {wanted}", command.alias().unwrap_or_default()))?;
    let lost = match repeatable(camera, &request, Expect::Nothing).await {
        Err(error) if error.class() != FailureClass::Link => return Err(error),
        sent => sent.err(),
    };
    // Even with its reply lost, the state shows whether the request arrived.
    match (number(camera, &command).await, lost) {
        (Ok(state), _) if state == wanted => Ok(true),
        (Ok(state), _) => {
            Err(Error::refused(request, format!("it was sent, but the state is still {state}")))
        }
        (Err(_), Some(lost)) => Err(lost.unanswered(&request)),
        (Err(Error::Corrupt { .. } | Error::Refused { .. }), None) => Ok(false),
        (Err(error), None) if error.is_only_echoed() => Ok(false),
        (Err(error), None) => Err(error.unconfirmed(&request)),
    }
}

/// As [`remaining_exposure`], but `None` if the camera does not report it.
pub async fn remaining_if_reported(camera: &mut Camera) -> Result<Option<Duration>> {
    crate::error::if_reported(remaining_exposure(camera).await)
}
