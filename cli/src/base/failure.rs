//! Why a run failed, and the exit code that says so.

use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use camcore::{Classified, FailureClass, imaging};
use serde::{Deserialize, Serialize};

use crate::base::record::Record;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// The exit codes. They and their JSON names are a public contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Exit {
    /// `diff` found a difference, or `wait` ran out of time.
    Unmet = 1,
    Usage = 2,
    Unreachable = 3,
    Link = 4,
    Refused = 5,
    Corrupt = 6,
    Output = 7,
    HungUp = 129,
    Interrupted = 130,
    Terminated = 143,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Every driver's error converts to this with `?`, by its class.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failure {
    pub exit: Exit,
    /// Empty if stdout has said it all.
    pub message: String,
    pub advice: Option<String>,
    /// The camera's kind and address.
    #[serde(skip)]
    pub place: Option<(&'static str, String)>,
}

impl Failure {
    pub fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), advice: None, place: None }
    }

    /// The user asked for something wrong, and the camera was not changed.
    pub fn usage(message: impl Display) -> Self {
        Self::new(Exit::Usage, message)
    }

    pub fn cannot_write(path: &Path, error: impl Display) -> Self {
        Self::new(Exit::Output, format!("cannot write to {}: {error}", path.display()))
    }

    /// `holder` names another camctl, which is using the camera.
    pub fn acquiring(holder: &str) -> Self {
        let why = format!(
            "the camera is busy, since an acquisition is running: {holder} is already taking an image"
        );
        Self::new(Exit::Refused, why).advise("wait for its end, or abort it")
    }

    /// Sets what the user should try.
    pub fn advise(self, advice: impl Display) -> Self {
        Self { advice: Some(advice.to_string()), ..self }
    }

    /// Appends a fact, such as how far the work had come.
    pub fn note(self, fact: impl Display) -> Self {
        Self { message: format!("{}; {fact}", self.message), ..self }
    }

    /// For a failure after `taken` was written. Exit 2 would claim that nothing changed.
    pub fn after_setting(self, taken: &Record) -> Self {
        let names: Vec<&str> = taken.0.iter().map(|(name, _)| name.as_str()).collect();
        let exit = if self.exit == Exit::Usage { Exit::Refused } else { self.exit };
        self.with_exit(exit).note(format!("already set: {}", names.join(", ")))
    }

    /// Whether the link has failed, so that a request may have arrived with no reply to say so.
    pub fn is_of_link(&self) -> bool {
        matches!(self.exit, Exit::Link | Exit::Corrupt)
    }

    /// For a change that was cut short: names the settings that the camera has not confirmed,
    /// and those that it never got. Only a camera's adapter knows the order of its writes.
    pub fn cut_short(mut self, uncertain: &[impl Display], not_sent: &[impl Display]) -> Self {
        if !uncertain.is_empty() {
            self = self.note(format!("uncertain, may have been set: {}", listed(uncertain)));
        }
        if !not_sent.is_empty() {
            self = self.note(format!("not sent: {}", listed(not_sent)));
        }
        self
    }

    /// For settings that are sent one by one: the first of `remaining` was on its way.
    pub fn while_setting<'a>(self, remaining: impl Iterator<Item = &'a String>) -> Self {
        let names: Vec<&String> = remaining.collect();
        match names.split_at_checked(1) {
            Some((uncertain, not_sent)) if self.is_of_link() => self.cut_short(uncertain, not_sent),
            _ => self,
        }
    }

    /// For passing it through a library's call.
    pub fn into_error(self) -> imaging::Error {
        let class = match self.exit {
            Exit::Usage => FailureClass::Invalid,
            Exit::Unreachable => FailureClass::Unreachable,
            Exit::Refused => FailureClass::Refused,
            Exit::Corrupt => FailureClass::Corrupt,
            Exit::Output => FailureClass::Output,
            _ => FailureClass::Link,
        };
        let error = imaging::Error::new(class, self.message);
        self.advice.into_iter().fold(error, imaging::Error::advise)
    }

    pub fn with_exit(self, exit: Exit) -> Self {
        Self { exit, ..self }
    }

    /// Names the camera, and fills in the advice that follows from the exit code.
    pub fn at(self, kind: &'static str, address: &str) -> Self {
        let usual_advice = match self.exit {
            Exit::Unreachable => Some(format!(
                "check that the camera is on, and its address (-d or CAMCTL_{})",
                kind.to_uppercase()
            )),
            Exit::Link => Some("check the camera and its cable, or allow more time".into()),
            Exit::Refused => Some(format!("`camctl {kind} info` shows the camera's state")),
            Exit::Corrupt => {
                Some("check the cable, and that this is the right kind of camera".into())
            }
            Exit::Output => Some("check the path, its permissions and the free space".into()),
            _ => None,
        };
        Self { advice: self.advice.or(usual_advice), place: Some((kind, address.into())), ..self }
    }
}

fn listed(names: &[impl Display]) -> String {
    names.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl<E: Classified> From<E> for Failure {
    fn from(error: E) -> Self {
        let exit = match error.class() {
            FailureClass::Invalid => Exit::Usage,
            FailureClass::Unreachable => Exit::Unreachable,
            FailureClass::Refused => Exit::Refused,
            FailureClass::Corrupt => Exit::Corrupt,
            FailureClass::Output => Exit::Output,
            _ => Exit::Link,
        };
        Self { advice: error.advice(), ..Self::new(exit, error) }
    }
}
