//! DaemonCLI's command lines, with the meaning that the document gives them.

use crate::settings::{Setting, register_index};
use crate::wire::{AVAILABLE_METHODS, AVAILABLE_PARAMETERS, CONFIG_REGISTER, GENERAL, GET};
use crate::wire::{Message, SET};
use crate::{Error, Result};

/// What a line in DaemonCLI's word order asks for. A word that starts with `//` ends the line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Words {
    /// Read the setting of this name.
    Get(String),
    /// Set the setting of this name to this value. A gain is a gain, not an index.
    Set(String, String),
    /// [`Client::reset`](crate::Client::reset).
    Reset,
    /// Send this, and read JSON from the reply's `value1`.
    Inquiry(Message),
}

impl Words {
    /// Reads the words that follow `image_sensor`.
    pub fn image_sensor(words: &[String]) -> Result<Self> {
        let lower = without_comment(words);
        let register = |rest: &[&str]| {
            let index = register_index(rest.first().unwrap_or(&""))?;
            Setting::register(index).map(|register| register.name().to_owned())
        };
        match &lower.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [GET, CONFIG_REGISTER, rest @ ..] if rest.len() <= 1 => Ok(Self::Get(register(rest)?)),
            [SET, CONFIG_REGISTER, rest @ ..] if rest.len() <= 2 => {
                Ok(Self::Set(register(rest)?, rest.get(1).copied().unwrap_or_default().into()))
            }
            [_, CONFIG_REGISTER, ..] => {
                Err(usage("get config_register N, or set config_register N V"))
            }
            // DaemonCLI wants a last word also where it means nothing.
            [GET, name] | [GET, name, _] => Ok(Self::Get((*name).into())),
            // A text keeps its capitals.
            [SET, name, _] => Ok(Self::Set((*name).into(), words[2].clone())),
            _ => Err(usage("get NAME, or set NAME VALUE")),
        }
    }

    /// Reads the words that follow `general`.
    pub fn general(words: &[String]) -> Result<Self> {
        let inquiry = |parameter| Ok(Self::Inquiry(Message::request(GENERAL, GET, parameter)));
        match &without_comment(words).iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [GET, AVAILABLE_PARAMETERS, ..] | [AVAILABLE_PARAMETERS] => {
                inquiry(AVAILABLE_PARAMETERS)
            }
            [GET, AVAILABLE_METHODS | "available_methods", ..] | [AVAILABLE_METHODS, ..] => {
                inquiry(AVAILABLE_METHODS)
            }
            ["reset", ..] => Ok(Self::Reset),
            [GET, name] | [GET, name, _] => Ok(Self::Get(format!("{GENERAL}.{name}"))),
            [SET, name, _] => Ok(Self::Set(format!("{GENERAL}.{name}"), words[2].clone())),
            _ => Err(usage(
                "get available_parameters, get get_available_methods, reset, get NAME, or set NAME \
                 VALUE",
            )),
        }
    }
}

fn without_comment(words: &[String]) -> Vec<String> {
    let before_comment = words.iter().take_while(|word| !word.starts_with("//"));
    before_comment.map(|word| word.to_ascii_lowercase()).collect()
}

fn usage(forms: &str) -> Error {
    Error::Invalid(format!("after the module, write {forms}"))
}
