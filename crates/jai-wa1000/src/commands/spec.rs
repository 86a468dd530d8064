//! One row of the table of commands.

use super::{Sensor, Typed};

/// What may be done with a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// It can only be queried.
    ReadOnly,
    /// It can be queried and set.
    ReadWrite,
    /// Writing it makes the camera do something.
    Action,
    /// It is read and written as a whole [`Table`](super::Table).
    Table,
}

/// What a command carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Whole numbers.
    Integer,
    /// Printable ASCII.
    Text,
    /// Many lines of text.
    Listing,
    /// One of the names in [`Spec::choices`]. The numbers there only count them.
    Name,
}

/// How the values of a table are reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    /// This many, one a request. Each request steps an index that cannot be read or set.
    Stepped(usize),
    /// This many, in one request.
    Line(usize),
    /// One for each value of another setting, which chooses it.
    Slots,
    /// One for each lens, which the request names.
    Lenses,
}

/// How a command depends on the setting [`Spec::controller`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rule {
    /// It can be written only while that is this.
    WrittenWhen(i32),
    /// It can be zero only while that is one of these.
    ZeroWhen(&'static [i32]),
    /// That chooses one of these ranges.
    RangeBy(&'static [(i32, i32)]),
    /// That chooses which slot is written.
    ChosenBy,
}

/// One command of the protocol document, or a [`derived`](super::derived) setting.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Spec {
    /// Its letters on the wire. A derived setting has none, and repeats its name here.
    pub code: &'static str,
    /// Its readable name.
    pub name: &'static str,
    /// What it is for.
    pub meaning: &'static str,
    /// Whose it is, if each sensor has its own.
    pub sensor: Option<Sensor>,
    /// What may be done with it.
    pub access: Access,
    /// What it carries.
    pub kind: Kind,
    /// The smallest number, or length of text.
    pub min: i32,
    /// The largest number, or length of text.
    pub max: i32,
    /// If there are any, the only numbers that it takes, each with its name.
    pub choices: &'static [(i32, &'static str)],
    /// The unit of its numbers.
    pub unit: Option<&'static str>,
    pub(crate) gap: Option<i32>,
    pub(crate) layout: Option<Layout>,
    pub(crate) is_link_setting: bool,
    /// Whether it is a period, and so may also be given as a frequency.
    pub(super) is_period: bool,
    /// Whether its values describe the pixels of one particular sensor.
    pub(super) is_sensor_specific: bool,
    /// The call that serves it, if plain reading or writing does not.
    pub(crate) procedure: Option<&'static str>,
    rule: Option<(Rule, SensorPair)>,
    save_command: Option<SensorPair>,
    selector: Option<(SensorPair, i32)>,
    switches: Option<[SensorPair; 3]>,
}

/// A command for each sensor. They are the same if the sensors share it.
type SensorPair = [&'static Spec; 2];

pub(super) const CLOCKS: &str = "clocks";

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

pub(super) const fn range(min: i32, max: i32) -> Spec {
    Spec {
        code: "",
        name: "",
        meaning: "",
        sensor: None,
        access: Access::ReadOnly,
        kind: Kind::Integer,
        min,
        max,
        choices: &[],
        unit: None,
        gap: None,
        layout: None,
        is_link_setting: false,
        is_period: false,
        is_sensor_specific: false,
        procedure: None,
        rule: None,
        save_command: None,
        selector: None,
        switches: None,
    }
}

pub(super) const fn one_of(choices: &'static [(i32, &'static str)]) -> Spec {
    Spec { choices, ..range(choices[0].0, choices[choices.len() - 1].0) }
}

pub(super) const fn choice<T: Typed>() -> Spec {
    one_of(T::CHOICES)
}

pub(super) const fn names<T: Typed>() -> Spec {
    Spec { kind: Kind::Name, ..choice::<T>() }
}

pub(super) const fn text(longest: i32) -> Spec {
    Spec { kind: Kind::Text, ..range(0, longest) }
}

pub(super) const fn listing() -> Spec {
    Spec { kind: Kind::Listing, ..range(0, 0) }
}

/// An action that takes only 0, and the call that sends it.
pub(super) const fn action(procedure: &'static str) -> Spec {
    range(0, 0).by(procedure)
}

impl Spec {
    pub(super) const fn row(self, access: Access, meaning: &'static str) -> Self {
        Self { access, meaning, ..self }
    }

    pub(super) const fn named(
        self,
        code: &'static str,
        name: &'static str,
        sensor: Option<Sensor>,
    ) -> Self {
        Self { code, name, sensor, ..self }
    }

    pub(super) const fn between(self, min: i32, max: i32) -> Self {
        Self { min, max, ..self }
    }

    pub(super) const fn except(self, gap: i32) -> Self {
        Self { gap: Some(gap), ..self }
    }

    pub(super) const fn clocks(self) -> Self {
        Self { unit: Some(CLOCKS), ..self }
    }

    pub(super) const fn period(self) -> Self {
        Self { is_period: true, ..self.clocks() }
    }

    pub(super) const fn sensor_specific(self) -> Self {
        Self { is_sensor_specific: true, ..self }
    }

    pub(super) const fn link_setting(self) -> Self {
        Self { is_link_setting: true, ..self }
    }

    pub(super) const fn by(self, procedure: &'static str) -> Self {
        Self { procedure: Some(procedure), ..self }
    }

    pub(super) const fn table(self, layout: Layout) -> Self {
        Self { layout: Some(layout), ..self }
    }

    pub(super) const fn rule(self, rule: Rule, controller: SensorPair) -> Self {
        Self { rule: Some((rule, controller)), ..self }
    }

    pub(super) const fn saved_by(self, save_command: SensorPair) -> Self {
        Self { save_command: Some(save_command), ..self }
    }

    pub(super) const fn used_when(self, selector: SensorPair, value: i32) -> Self {
        Self { selector: Some((selector, value)), ..self }
    }

    pub(super) const fn chosen_by(self, switches: [SensorPair; 3]) -> Self {
        Self { switches: Some(switches), ..self }
    }

    fn own(&self, pair: SensorPair) -> &'static Self {
        pair[usize::from(self.sensor == Some(Sensor::Two))]
    }

    /// The setting that this depends on, and how.
    pub(crate) fn controller(&self) -> Option<(&'static Self, Rule)> {
        self.rule.map(|(rule, pair)| (self.own(pair), rule))
    }

    pub(crate) fn save_command(&self) -> Option<&'static Self> {
        self.save_command.map(|pair| self.own(pair))
    }

    /// For a table, the setting that puts it to use, and at which value.
    pub(super) fn selector(&self) -> Option<(&'static Self, i32)> {
        self.selector.map(|(pair, value)| (self.own(pair), value))
    }

    /// For a conversion gain, the settings that choose it.
    pub(crate) fn switches(&self) -> Option<[&'static Self; 3]> {
        self.switches.map(|switches| switches.map(|pair| self.own(pair)))
    }

    /// Whether the command takes `number` in any state of the camera.
    pub fn allows(&self, number: i32) -> bool {
        (self.min..=self.max).contains(&number)
            && self.gap != Some(number)
            && (self.choices.is_empty() || self.choices.iter().any(|&(it, _)| it == number))
    }

    /// The number of the choice with this name. Case and separators do not count, a sign does.
    pub fn choice(&self, name: &str) -> Option<i32> {
        let letters = |text: &str| -> String {
            let (signs, words) = text.split_at(text.find(char::is_alphanumeric).unwrap_or(0));
            let words = words.chars().filter(|&c| !"-_ ".contains(c));
            signs.trim().chars().chain(words).map(|c| c.to_ascii_lowercase()).collect()
        };
        let is_meant = |choice: &str| letters(choice) == letters(name.trim());
        let mut choices = self.choices.iter();
        choices.find(|it| is_meant(it.1) || is_meant(it.1.trim_start_matches('+'))).map(|it| it.0)
    }

    /// Whether it is a setting that a saved state should hold. The link's settings are not, nor is
    /// a blemish position, of which a query shows only one.
    pub fn is_restorable(&self) -> bool {
        self.access == Access::ReadWrite
            && !self.is_link_setting
            && self.layout != Some(Layout::Slots)
    }

    /// What it takes, in words: `1 to 1022, 1024` or `0 off, 1 on`.
    pub fn values(&self) -> String {
        let span = |min: i32, max: i32| {
            if min == max { min.to_string() } else { format!("{min} to {max}") }
        };
        match (self.kind, self.gap) {
            (Kind::Listing, _) => "lines of text".into(),
            (Kind::Text, _) => format!("up to {} characters", self.max),
            (Kind::Name, _) => self.choices.iter().map(|it| it.1).collect::<Vec<_>>().join(", "),
            _ if !self.choices.is_empty() => {
                let choices = self.choices.iter().map(|(number, name)| format!("{number} {name}"));
                choices.collect::<Vec<_>>().join(", ")
            }
            (_, Some(gap)) => format!("{}, {}", span(self.min, gap - 1), span(gap + 1, self.max)),
            (_, None) => {
                let unit = self.unit.map(|unit| format!(" {unit}")).unwrap_or_default();
                span(self.min, self.max) + &unit
            }
        }
    }

    /// When it is available, in words, if that depends on another setting.
    pub fn availability(&self) -> Option<String> {
        let (&Self { code, .. }, rule) = self.controller()?;
        Some(match rule {
            Rule::WrittenWhen(needed) => format!("needs {code}={needed}"),
            Rule::ZeroWhen(allowed) => {
                let allowed: Vec<_> = allowed.iter().map(|it| format!("{code}={it}")).collect();
                format!("0 needs {}", allowed.join(" or "))
            }
            Rule::RangeBy(ranges) => {
                let each = ranges.iter().enumerate();
                let each =
                    each.map(|(mode, (min, max))| format!("{min} to {max} if {code}={mode}"));
                each.collect::<Vec<_>>().join(", ")
            }
            Rule::ChosenBy => format!("of the slot that {code} chooses"),
        })
    }
}

impl Rule {
    /// Whether the two settings can stand like this.
    pub fn holds(self, value: i32, controller: i32) -> bool {
        match self {
            Self::WrittenWhen(_) | Self::ChosenBy => true,
            Self::ZeroWhen(allowed) => value != 0 || allowed.contains(&controller),
            Self::RangeBy(ranges) => usize::try_from(controller)
                .ok()
                .and_then(|mode| ranges.get(mode))
                .is_none_or(|&(min, max)| (min..=max).contains(&value)),
        }
    }
}
