//! The module `camctl`, which the bridge answers itself, so that the page needs to know no
//! register and works with either daemon.
//!
//! `get state` reads the named settings, `get registers` all registers, `set NAME` sets one setting,
//! and `step exposure` changes that by thirds of a stop. Each reply has the state as JSON in `value2`.
//! If the daemon gave none, `value1` says why.

use camcore::text::parse_integer;
use camcore::{Classified, FailureClass};
use serde::Deserialize;

use super::clock::Clock;
use super::failure::failure;
use super::state::State;
use crate::settings::{self, Assignment, REGISTER_COUNT, Setting, Snapshot, Value};
use crate::wire::{GET, Message, SET};
use crate::{Client, DaemonKind, Error, Result};

const STEP: &str = "step";
/// How the message begins for a change that was sent, and could not be read back.
const UNCERTAIN: &str = "uncertain: ";

/// What a change may have in `value2`, as JSON.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Conditions {
    /// It is dropped unless it can begin by this time on the bridge's clock.
    before: Option<f64>,
    /// It is refused if it could never be undone.
    only_reversible: bool,
}

/// What became of a request that the daemon has answered.
enum Outcome {
    Done(String),
    Irreversible,
}

pub async fn answer(client: &mut Client, request: &Message, clock: Clock) -> Message {
    let mut reply = match handle(client, request, clock).await {
        Ok(Outcome::Done(value1)) => {
            Message { status: "success".into(), value1, ..request.clone() }
        }
        Ok(Outcome::Irreversible) => {
            let why = Error::Invalid("this daemon could never undo the change".into());
            failure(request.clone(), &why).with_values("irreversible", "")
        }
        Err(Failure { error, is_uncertain }) => {
            let mut reply = failure(request.clone(), &error);
            if is_uncertain {
                reply.message.insert_str(0, UNCERTAIN);
            }
            if !matches!(error.class(), FailureClass::Invalid | FailureClass::Refused) {
                return reply.with_values(absence(&error), "");
            }
            reply
        }
    };
    match state_after(client, request).await {
        Ok(state) => reply.value2 = serde_json::to_string(&state).unwrap_or_default(),
        Err(error) => {
            // A change stays made or refused, whatever becomes of the daemon afterwards.
            if request.command == GET && reply.is_success() {
                reply = failure(reply, &error);
            }
            reply = reply.with_values(absence(&error), "");
        }
    }
    reply
}

/// Only a `silent` daemon should be left alone, because each connection harms apertus's.
fn absence(error: &Error) -> &'static str {
    match error {
        Error::Open(_) | Error::LinkLost(_) => "away",
        Error::Timeout { daemon: Some(DaemonKind::Camctl), .. } => "paused",
        _ => "silent",
    }
}

struct Failure {
    error: Error,
    is_uncertain: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, is_uncertain: false }
    }
}

async fn handle(client: &mut Client, request: &Message, clock: Clock) -> Result<Outcome, Failure> {
    let change = match (request.command.as_str(), request.parameter.as_str()) {
        (GET, "state") => return Ok(read_settings(client).await.map(done)?),
        (GET, "registers") => {
            return Ok(read(client, (0..REGISTER_COUNT).collect()).await.map(done)?);
        }
        (SET, name) => Assignment::new(&client.find(name).await?, &request.value1)?,
        (STEP, "exposure") => stepped_exposure(client, &request.value1).await?,
        _ => {
            let all = "get state, get registers, get clock, set NAME and step exposure";
            return Err(Error::Invalid(format!("camctl has {all}")).into());
        }
    };
    let conditions: Conditions = match request.value2.trim_start().starts_with('{') {
        true => serde_json::from_str(&request.value2)
            .map_err(|error| Error::Invalid(format!("value2: {error}")))?,
        false => Conditions::default(),
    };
    if conditions.only_reversible && client.is_irreversible(&change).await? {
        return Ok(Outcome::Irreversible);
    }
    if let Some(before) = conditions.before {
        // The daemon may be what holds the change up, so the time counts once that has answered.
        client.daemon_kind().await?;
        if clock.now() as f64 > before {
            return Err(
                Error::Invalid("it was held up on its way, and so was dropped".into()).into()
            );
        }
    }
    let mut taken = String::new();
    match client.set_all(&[change], |_, value| taken = value.to_string()).await {
        Ok(()) => Ok(Outcome::Done(taken)),
        // The test for clearing may have made the whole change.
        Err(_) if !taken.is_empty() => Ok(Outcome::Done(taken)),
        Err(error) => {
            Err(Failure { error, is_uncertain: !client.unfinished().uncertain.is_empty() })
        }
    }
}

fn done((): ()) -> Outcome {
    Outcome::Done(String::new())
}

/// It starts from the camera's value, which another client may have changed.
async fn stepped_exposure(client: &mut Client, thirds: &str) -> Result<Assignment> {
    let thirds = parse_integer(thirds)?;
    let Value::Real(seconds) = client.get(&settings::EXPOSURE).await? else {
        return Err(Error::Invalid("the exposure is not known in seconds".into()));
    };
    Assignment::new(&settings::EXPOSURE, seconds * (thirds as f64 / 3.0).exp2())
}

/// apertus's daemon has too few requests to give, so after a change its other values stay as they
/// were last read.
async fn state_after(client: &mut Client, request: &Message) -> Result<State> {
    if request.command != GET && client.daemon_kind().await? == DaemonKind::Camctl {
        let known = (0..REGISTER_COUNT).filter(|&index| client.last_read.get(index).is_some());
        let mut indexes: Vec<u8> = known.collect();
        indexes.extend(client.settings().await?.iter().flat_map(Setting::registers));
        match read(client, indexes).await {
            // The state then shows the values as unknown.
            Ok(()) | Err(Error::Refused { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    State::of(client).await
}

async fn read_settings(client: &mut Client) -> Result<()> {
    let indexes = client.settings().await?.iter().flat_map(Setting::registers).collect();
    read(client, indexes).await
}

async fn read(client: &mut Client, indexes: Vec<u8>) -> Result<()> {
    client.last_read = Snapshot::default();
    client.read_registers(indexes).await
}
