//! JSON from any number of WebSockets, through one connection to the daemon.

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::{Mutex, Notify};
use tokio::time::timeout;

use super::clock::Clock;
use super::failure::failure;
use super::panel;
use crate::wire::{BRIDGE, GET, Message, json_text};
use crate::{Client, Error, Result};

/// apertus's daemon serves nobody else while the bridge is connected, and loses a file descriptor
/// with each connection. So the bridge stays for a burst of requests, and no longer.
const RELEASE_AFTER: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub struct Relay {
    client: Mutex<Client>,
    used: Notify,
    clock: Clock,
}

impl Relay {
    pub fn new(client: Client) -> Self {
        Self { client: Mutex::new(client), used: Notify::new(), clock: Clock::start() }
    }

    /// The reply if this is `get clock`, which needs no daemon and so waits for no other request.
    pub fn answer_at_once(&self, json: &[u8]) -> Option<String> {
        let request = parse(json).ok()?;
        if [&request.module, &request.command, &request.parameter] != [BRIDGE, GET, "clock"] {
            return None;
        }
        let value1 = self.clock.now().to_string();
        serde_json::to_string(&Message { status: "success".into(), value1, ..request }).ok()
    }

    /// Every request gets one reply with all nine fields, whatever goes wrong.
    pub async fn answer(&self, json: &[u8]) -> String {
        let reply = match parse(json) {
            Ok(request) => self.forward(&request).await.unwrap_or_else(|it| failure(request, &it)),
            Err(error) => failure(Message::default(), &error),
        };
        serde_json::to_string(&reply).unwrap_or_default()
    }

    async fn forward(&self, request: &Message) -> Result<Message> {
        let mut client = self.client.lock().await;
        let reply = match request.module.as_str() {
            BRIDGE => Ok(panel::answer(&mut client, request, self.clock).await),
            _ => client.raw(request).await,
        };
        self.used.notify_one();
        reply
    }

    pub async fn release_when_idle(&self) -> Infallible {
        loop {
            self.used.notified().await;
            while timeout(RELEASE_AFTER, self.used.notified()).await.is_ok() {}
            // A client that is in use will be reported again.
            if let Ok(mut client) = self.client.try_lock() {
                client.release();
            }
        }
    }
}

fn parse(json: &[u8]) -> Result<Message> {
    let invalid = |why: String| Error::Invalid(format!("Invalid format: {why}"));
    let object: serde_json::Map<_, _> =
        serde_json::from_slice(json).map_err(|error| invalid(error.to_string()))?;
    let field = |name: &str| match object.get(name) {
        Some(value) => json_text(value).ok_or_else(|| invalid(format!("{name} must be a string"))),
        None => Ok(String::new()),
    };
    Ok(Message {
        sender: field("sender")?,
        module: field("module")?,
        command: field("command")?,
        parameter: field("parameter")?,
        value1: field("value1")?,
        value2: field("value2")?,
        ..Message::default()
    })
}
