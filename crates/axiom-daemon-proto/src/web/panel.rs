//! The module `camctl`, which the bridge answers itself, so that the page needs to know no
//! register and works with either daemon.
//!
//! `get state` reads the named settings, `get registers` all registers, and `set NAME` sets one
//! setting. Each reply has the state as JSON in `value2`, with every register as last read. If
//! the daemon gave none, `value1` says whether it is `silent`, and should be left alone, or `away`.

use camcore::{Classified, FailureClass};
use serde_json::{Value as Json, json};

use super::failure::failure;
use crate::settings::{REGISTER_COUNT, Setting, Snapshot, names_in};
use crate::wire::{GET, Message, SET};
use crate::{Client, Error, Result};

pub async fn answer(client: &mut Client, request: &Message) -> Message {
    answer_with_state(client, request).await.unwrap_or_else(|error| {
        let is_away = matches!(error, Error::Open(_) | Error::LinkLost(_));
        failure(request.clone(), &error).with_values(if is_away { "away" } else { "silent" }, "")
    })
}

async fn answer_with_state(client: &mut Client, request: &Message) -> Result<Message> {
    let mut reply = match handle(client, request).await {
        Ok(value1) => Message { status: "success".into(), value1, ..request.clone() },
        Err(error) if matches!(error.class(), FailureClass::Invalid | FailureClass::Refused) => {
            failure(request.clone(), &error)
        }
        Err(error) => return Err(error),
    };
    reply.value2 = match state(client).await {
        Ok(state) => state.to_string(),
        Err(error) if reply.is_success() || matches!(error, Error::Timeout { .. }) => {
            return Err(error);
        }
        Err(_) => String::new(),
    };
    Ok(reply)
}

async fn handle(client: &mut Client, request: &Message) -> Result<String> {
    let indexes = match (request.command.as_str(), request.parameter.as_str()) {
        (GET, "state") => client.settings().await?.iter().flat_map(Setting::registers).collect(),
        (GET, "registers") => (0..REGISTER_COUNT).collect(),
        (SET, name) => {
            let setting = client.find(name).await?;
            return Ok(client.set(&setting, &request.value1).await?.to_string());
        }
        _ => return Err(Error::Invalid("camctl has get state, get registers and set NAME".into())),
    };
    client.last_read = Snapshot::default();
    client.read_registers(indexes).await.map(|()| String::new())
}

async fn state(client: &mut Client) -> Result<Json> {
    let mut settings = Vec::new();
    for setting in client.settings().await? {
        let is_read =
            setting.registers().iter().all(|&index| client.last_read.get(index).is_some());
        let value = match client.value(&setting).await {
            Err(Error::Refused { .. }) => None,
            value => Some(value?.to_string()).filter(|_| is_read),
        };
        settings.push(json!({
            "name": setting.name(),
            "meaning": setting.meaning(),
            "unit": setting.unit(),
            "location": setting.location(),
            "range": setting.range(),
            "choices": setting.choices(),
            "writable": setting.is_writable(),
            "value": value,
        }));
    }
    let daemon = client.daemon_kind().await?.to_string();
    let register = |index| {
        let value = client.last_read.get(index)?;
        Some(json!({ "index": index, "value": value, "names": names_in(index) }))
    };
    let registers: Vec<Json> = (0..REGISTER_COUNT).filter_map(register).collect();
    Ok(json!({ "daemon": daemon, "settings": settings, "registers": registers }))
}
