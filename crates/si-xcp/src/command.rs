//! The reserved commands, and the checks on any command's argument.

use camcore::text::parse_integer;

use crate::item::switch_state;
use crate::names::key;
use crate::wire::Request;
use crate::{Error, Item, Result, Scale, UnitType};

macro_rules! commands {
    ($($name:ident $usual:literal $text:literal $(| $other:literal)?,)*) => {
        /// The commands that mean the same on every camera that has them.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Command {
            $(#[doc = concat!("The one displayed as `", $text, "`")] $name,)*
        }

        impl Command {
            /// Each of them.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// Its display texts, and its usual post name if one is known.
            fn names(self) -> (&'static [&'static str], &'static str) {
                match self {
                    $(Self::$name => (&[$text $(, $other)?], $usual),)*
                }
            }
        }
    };
}

commands! {
    Abort "ABORT" "Abort an exposure or readout.",
    Acquire "ACQUIRE" "Acquire an image.",
    Clear "CLEAR" "Get/set the continuous clear mode.",
    Cooler "COOLER" "Get/set the cooler enable flag.",
    DeleteMode "MODEDEL" "Delete the mode at [INDEX].",
    LoadMode "MODEGET" "Read the mode from [INDEX]." | "Read the control table from [INDEX].",
    SaveMode "MODESET" "Save the mode to [INDEX]." | "Save the control table to [INDEX].",
    ModeMask "MODEMASK" "Display the Mode Mask.",
    ClearTime "" "Display the Frame Clear Time.",
    ReadTime "" "Display the CCD Read Time.",
    Remaining "MS_LEFT" "Display the remaining exposure milliseconds.",
    Shutter "SHUTTER" "Get/set the shutter open flag.",
    DisableStatus "S_I_DIS" "Clear a status index enable bit ['ALL',INDEX].",
    EnableStatus "S_I_EN" "Set a status index enable bit ['ALL',INDEX].",
}

impl Command {
    /// Finds it among a camera's commands: by its display text, and else by its usual post name.
    pub fn find(self, commands: &[Item]) -> Option<&Item> {
        // A usual name that this camera displays as another reserved command is that other one.
        let by_name = |command: &&Item| {
            command.post_name.as_deref().is_some_and(|name| key(name) == key(self.names().1))
                && !Self::ALL.iter().any(|other| other.is_displayed_by(command))
        };
        let by_text = commands.iter().find(|command| self.is_displayed_by(command));
        by_text.or_else(|| commands.iter().find(by_name))
    }

    pub(crate) fn text(self) -> &'static str {
        self.names().0[0]
    }

    fn is_displayed_by(self, command: &Item) -> bool {
        self.names().0.iter().any(|text| sentence(text) == sentence(&command.name))
    }
}

/// A display text in the form in which commands are compared.
pub(crate) fn sentence(text: &str) -> String {
    key(text.trim_end_matches(['.', ' ']))
}

impl Item {
    /// For a command, the arguments that it takes, in words. `None` if it takes none.
    pub fn arguments(&self, scale: Scale) -> Option<String> {
        match self.range(scale) {
            _ if !self.menu.is_empty() => Some(self.choices(scale).join("|")),
            _ if self.unit == UnitType::Text => Some("text".into()),
            _ if self.takes_all() => Some("ALL or an index".into()),
            (Some(min), Some(max)) if min != max || self.max != Some(0) => {
                Some(format!("{min} to {max} {}", self.symbol().unwrap_or_default()).trim().into())
            }
            _ => (self.is_bracketed() || self.max > self.min).then(|| "a number".into()),
        }
    }

    /// The display text names an argument that the limits leave out, as in `['ALL',INDEX]`.
    fn is_bracketed(&self) -> bool {
        self.name.contains('[')
    }

    fn takes_all(&self) -> bool {
        let is_one = |command: Command| command.find(std::slice::from_ref(self)).is_some();
        key(&self.name).contains("'all'")
            || is_one(Command::EnableStatus)
            || is_one(Command::DisableStatus)
    }

    /// The request that runs this command, once its argument is checked.
    pub(crate) fn request(&self, argument: Option<&str>, scale: Scale) -> Result<Request> {
        let name = self.post_name.as_deref().unwrap_or_default();
        let needs_one = self.is_bracketed()
            || [Command::Acquire, Command::DeleteMode, Command::LoadMode, Command::SaveMode]
                .iter()
                .any(|command| command.find(std::slice::from_ref(self)).is_some());
        match (argument, self.arguments(scale)) {
            (None, Some(wanted)) if needs_one => {
                Err(Error::Invalid(format!("{name} needs an argument: {wanted}")))
            }
            (None, _) => Request::command(name),
            (Some(_), None) => Err(Error::Invalid(format!("{name} takes no argument"))),
            (Some(typed), Some(_)) => {
                Request::command(&format!("{name} {}", self.argument(name, typed, scale)?))
            }
        }
    }

    fn argument(&self, name: &str, typed: &str, scale: Scale) -> Result<String> {
        if self.takes_all() && key(typed) == "all" {
            return Ok("ALL".into());
        }
        let max = self.max.filter(|&max| max != 0 || self.min != Some(0));
        let checked = Self { name: name.into(), max, ..self.clone() };
        let is_entry = parse_integer(typed).is_ok_and(|number| self.has_entry(number));
        let scale = if is_entry && self.entry_number(typed).is_none() { Scale::Raw } else { scale };
        Ok(checked.with_value(typed, scale)?.raw)
    }

    /// The number that switches this command on or off: by the menu's text, if it has any.
    pub(crate) fn switch_number(&self, is_on: bool) -> Result<i64> {
        let named = self.menu.iter().find(|choice| switch_state(&choice.text) == Some(is_on));
        let has_texts =
            self.menu.iter().any(|it| !it.text.is_empty() && it.text != it.number.to_string());
        named.map(|choice| choice.number).or((!has_texts).then_some(is_on.into())).ok_or_else(
            || {
                let entries = self.choices(Scale::Physical).join(" | ");
                Error::Invalid(format!("cannot tell on from off in {:?}: {entries}", self.name))
            },
        )
    }
}
