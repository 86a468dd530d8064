//! A call's parameters, and its reply.

use std::str::FromStr;

use axum::response::Response;
use camcore::{Classified, FailureClass};
use serde_json::{Map, Value};

use crate::error::Error;
use crate::http::transfer::{Refusal, bad_request, typed};

/// Some clients fail on a type that has parameters.
pub(super) const JSON: &str = "application/json";

pub(super) struct Call {
    parameters: Vec<(String, String)>,
    /// The `ClientID`, or 0.
    pub client: u32,
    /// The `ClientTransactionID`, or 0.
    pub transaction: u32,
}

impl Call {
    /// In a query, names match in any letter case.
    pub fn of_query(query: Option<&str>) -> Result<Self, Refusal> {
        Self::new(query.unwrap_or_default().as_bytes(), str::eq_ignore_ascii_case)
    }

    /// In a form, they match exactly.
    pub fn of_form(body: &[u8]) -> Result<Self, Refusal> {
        Self::new(body, str::eq)
    }

    fn new(encoded: &[u8], is_same: fn(&str, &str) -> bool) -> Result<Self, Refusal> {
        let parameters: Vec<_> = form_urlencoded::parse(encoded).into_owned().collect();
        let id = |name| match parameters.iter().find(|(key, _)| is_same(key, name)) {
            Some((_, text)) => parse(name, text, "a whole number from 0 to 4294967295"),
            None => Ok(0),
        };
        Ok(Self { client: id("ClientID")?, transaction: id("ClientTransactionID")?, parameters })
    }

    pub fn text(&self, name: &str) -> Result<&str, Refusal> {
        let found = self.parameters.iter().find(|(key, _)| key == name);
        let missing = || bad_request(format!("{name} is missing. Its letter case counts."));
        found.map(|(_, text)| text.as_str()).ok_or_else(missing)
    }

    pub fn flag(&self, name: &str) -> Result<bool, Refusal> {
        parse(name, &self.text(name)?.to_ascii_lowercase(), "True or False")
    }

    pub fn integer(&self, name: &str) -> Result<i32, Refusal> {
        parse(name, self.text(name)?, "a whole number")
    }

    pub fn real(&self, name: &str) -> Result<f64, Refusal> {
        let number: f64 = parse(name, self.text(name)?, "a number with a decimal point")?;
        number
            .is_finite()
            .then_some(number)
            .ok_or_else(|| bad_request(format!("{name} is not finite.")))
    }
}

fn parse<T: FromStr>(name: &str, text: &str, wanted: &str) -> Result<T, Refusal> {
    text.trim().parse().map_err(|_| bad_request(format!("{name} must be {wanted}.")))
}

/// A call that was understood and refused, with its `ErrorNumber`.
#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub number: u32,
    pub message: String,
}

impl Fault {
    pub fn not_connected() -> Self {
        Self { number: 0x407, message: "the camera is not connected".into() }
    }

    pub fn unknown_action() -> Self {
        Self { number: 0x40C, message: "this camera has no actions".into() }
    }
}

/// A failure of the camera is 0x500 plus the exit code that it would give on the command line.
impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let number = match (&error, error.class()) {
            (Error::Unsupported(_), _) => 0x400,
            (Error::Invalid(_), _) => 0x401,
            (Error::OutOfTurn(_), _) => 0x40B,
            (_, FailureClass::Invalid) => 0x502,
            (_, FailureClass::Unreachable) => 0x503,
            (_, FailureClass::Refused) => 0x505,
            (_, FailureClass::Corrupt) => 0x506,
            _ => 0x504,
        };
        Self { number, message: error.with_advice() }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Transaction {
    pub client: u32,
    pub server: u32,
}

impl Transaction {
    /// The fields that every reply has.
    pub fn fields(self, fault: Option<Fault>) -> Map<String, Value> {
        let (number, message) = fault.map(|it| (it.number, it.message)).unwrap_or_default();
        let fields = [
            ("ClientTransactionID", self.client.into()),
            ("ServerTransactionID", self.server.into()),
            ("ErrorNumber", number.into()),
            ("ErrorMessage", message.into()),
        ];
        fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }

    pub fn reply(self, value: Option<Value>, fault: Option<Fault>) -> Response {
        let mut fields = self.fields(fault);
        fields.extend(value.map(|value| ("Value".into(), value)));
        typed(JSON, Value::Object(fields).to_string())
    }
}
