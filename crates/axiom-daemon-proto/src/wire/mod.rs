//! Messages to and from packets. No socket, no clock.
//!
//! A packet is one FlatBuffer with no size prefix. A reply is its request, filled in.

#[rustfmt::skip]
#[allow(unsafe_code, unsafe_op_in_unsafe_fn, unused, missing_docs, missing_debug_implementations)]
#[allow(clippy::all, clippy::pedantic, clippy::restriction)]
mod axiom_daemon_generated;
mod handshake;
mod screen;

use flatbuffers::FlatBufferBuilder;
use serde::Serialize;

use self::axiom_daemon_generated::{DaemonRequest, root_as_daemon_request};
pub use self::handshake::Parameter;
use crate::{Error, Result};

/// The most bytes that a daemon takes in a request.
pub const MAX_REQUEST: usize = 1024;
/// The most bytes that the client takes in a reply.
pub const MAX_REPLY: usize = 256 * 1024;
/// The most bytes in the value of a registered parameter, so that a request can carry it.
pub(crate) const MAX_VALUE: usize = 512;

/// The module that the WebSocket bridge answers itself.
#[cfg(any(feature = "daemon", feature = "web"))]
pub(crate) const BRIDGE: &str = "camctl";
pub(crate) const GENERAL: &str = "general";
pub(crate) const IMAGE_SENSOR: &str = "image_sensor";
pub(crate) const GET: &str = "get";
pub(crate) const SET: &str = "set";
pub(crate) const AVAILABLE_PARAMETERS: &str = "available_parameters";
pub(crate) const AVAILABLE_METHODS: &str = "get_available_methods";
/// `general` lists this parameter on a daemon whose gains travel as values.
pub(crate) const GAINS_BY_VALUE: &str = "gains_by_value";
pub(crate) const CONFIG_REGISTER: &str = "config_register";

/// A request or a reply. An empty field is left out of the packet.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// The program that asks.
    pub sender: String,
    /// `general`, `image_sensor`, or one that a program has added to the daemon.
    pub module: String,
    /// `get` or `set`.
    pub command: String,
    /// Such as `analog_gain`.
    pub parameter: String,
    /// The new value, or a register's index. In the reply to `get`, the value.
    pub value1: String,
    /// A register's new value.
    pub value2: String,
    /// See [`is_success`](Self::is_success).
    pub status: String,
    /// Why a request failed, or which gain this crate's daemon has set.
    pub message: String,
    /// The camera's date and time.
    pub timestamp: String,
}

impl Message {
    /// A request from `camctl`, with no values.
    pub fn request(module: &str, command: &str, parameter: &str) -> Self {
        Self {
            sender: "camctl".into(),
            module: module.into(),
            command: command.into(),
            parameter: parameter.into(),
            ..Self::default()
        }
    }

    /// A request from words in DaemonCLI's order: module, command, parameter and up to two values.
    pub fn from_words(words: &[impl AsRef<str>]) -> Result<Self> {
        if !(2..=5).contains(&words.len()) {
            let form = "a request is MODULE COMMAND [PARAMETER [VALUE1 [VALUE2]]]";
            return Err(Error::Invalid(form.into()));
        }
        let word = |index: usize| words.get(index).map_or("", AsRef::as_ref);
        Ok(Self::request(word(0), word(1), word(2)).with_values(word(3), word(4)))
    }

    /// Sets `value1` and `value2`.
    #[must_use]
    pub fn with_values(self, value1: impl ToString, value2: impl ToString) -> Self {
        Self { value1: value1.to_string(), value2: value2.to_string(), ..self }
    }

    /// Whether this reply reports success, in either module's spelling. No status is a failure.
    pub fn is_success(&self) -> bool {
        ["success", "STATUS_SUCCESS"].iter().any(|word| self.status.eq_ignore_ascii_case(word))
    }

    /// This reply if it reports success, else the daemon's refusal.
    pub fn into_result(self) -> Result<Self> {
        if self.is_success() {
            return Ok(self);
        }
        let words = [self.module, self.command, self.parameter, self.value1, self.value2];
        Err(Error::Refused {
            request: words.join(" ").trim().into(),
            words: if self.message.is_empty() { "no reason given".into() } else { self.message },
        })
    }

    /// The nine fields with their names, in the order of the schema.
    pub fn fields(&self) -> [(&'static str, &str); 9] {
        [
            ("sender", &self.sender),
            ("module", &self.module),
            ("command", &self.command),
            ("parameter", &self.parameter),
            ("value1", &self.value1),
            ("value2", &self.value2),
            ("status", &self.status),
            ("message", &self.message),
            ("timestamp", &self.timestamp),
        ]
    }

    /// The packet.
    pub fn encode(&self) -> Vec<u8> {
        const SLOTS: [flatbuffers::VOffsetT; 9] = [
            DaemonRequest::VT_SENDER,
            DaemonRequest::VT_MODULE,
            DaemonRequest::VT_COMMAND,
            DaemonRequest::VT_PARAMETER,
            DaemonRequest::VT_VALUE1,
            DaemonRequest::VT_VALUE2,
            DaemonRequest::VT_STATUS,
            DaemonRequest::VT_MESSAGE,
            DaemonRequest::VT_TIMESTAMP,
        ];
        let mut builder = FlatBufferBuilder::with_capacity(256);
        let strings =
            self.fields().map(|(_, text)| (!text.is_empty()).then(|| builder.create_string(text)));
        let table = builder.start_table();
        for (slot, string) in SLOTS.into_iter().zip(strings) {
            if let Some(string) = string {
                builder.push_slot_always(slot, string);
            }
        }
        let root = builder.end_table(table);
        builder.finish_minimal(root);
        builder.finished_data().to_vec()
    }

    /// Verifies a packet and reads it. Bytes after the message are ignored: apertus's daemon sends
    /// all its earlier replies there.
    pub fn decode(packet: &[u8]) -> Result<Self> {
        let table = root_as_daemon_request(packet).map_err(|error| {
            let error = error.to_string();
            let cause = error.lines().next().unwrap_or_default().trim_end_matches('.');
            Error::Corrupt(match packet.len() {
                1 => format!("1 byte that is no DaemonRequest ({cause})"),
                size => format!("{size} bytes that are no DaemonRequest ({cause})"),
            })
        })?;
        let text = |field: Option<&str>| field.unwrap_or_default().to_owned();
        Ok(Self {
            sender: text(table.sender()),
            module: text(table.module()),
            command: text(table.command()),
            parameter: text(table.parameter()),
            value1: text(table.value1()),
            value2: text(table.value2()),
            status: text(table.status()),
            message: text(table.message()),
            timestamp: text(table.timestamp()),
        })
    }
}

/// A JSON string, number or flag as the text that a field would hold.
pub(crate) fn json_text(value: &serde_json::Value) -> Option<String> {
    use serde_json::Value;
    match value {
        Value::Null => Some(String::new()),
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Array(_) | Value::Object(_) => None,
    }
}
