//! One property: its values, how a client changes them, and its XML.

use std::fmt::Write;
use std::ops::RangeInclusive;

use camcore::text::parse_real;

use super::catalog::{Id, Kind};
use super::parser::Message;
use crate::error::{Error, Result};

/// Its `Debug` form is its name on the wire.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum State {
    Idle,
    Ok,
    Busy,
    Alert,
}

#[derive(Debug, Clone)]
pub(super) struct Property {
    pub id: Id,
    /// Whether clients know of it.
    pub is_defined: bool,
    pub is_writable: bool,
    pub state: State,
    /// Why it is in that state. A client that comes later is sent it too.
    pub alert: Option<String>,
    pub members: Vec<Member>,
}

/// Only the value that fits its property's kind is used.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Member {
    pub name: String,
    pub label: String,
    pub number: f64,
    pub limits: (f64, f64),
    pub is_on: bool,
    pub text: String,
}

impl Property {
    /// It is writable, and a choice has its first member on.
    pub fn new(id: Id) -> Self {
        let mut property = Self {
            id,
            is_defined: false,
            is_writable: true,
            state: State::Idle,
            alert: None,
            members: Vec::new(),
        };
        property.name_members(id.spec().members.iter().copied());
        property
    }

    pub fn name_members(&mut self, all: impl Iterator<Item = (impl ToString, impl ToString)>) {
        let members = all.map(|(name, label)| Member {
            name: name.to_string(),
            label: label.to_string(),
            ..Member::default()
        });
        self.members = members.collect();
        if self.id.spec().kind == Kind::Choice {
            self.choose(0);
        }
    }

    pub fn numbers<const N: usize>(&self) -> [f64; N] {
        std::array::from_fn(|place| self.members[place].number)
    }

    pub fn set_numbers<const N: usize>(&mut self, numbers: [impl Into<f64>; N]) -> &mut Self {
        for (member, number) in self.members.iter_mut().zip(numbers) {
            member.number = number.into();
        }
        self
    }

    pub fn limit<const N: usize>(
        &mut self,
        ranges: [RangeInclusive<impl Into<f64>>; N],
    ) -> &mut Self {
        for (member, range) in self.members.iter_mut().zip(ranges) {
            let (least, most) = range.into_inner();
            member.limits = (least.into(), most.into());
        }
        self
    }

    pub fn text(&self, place: usize) -> &str {
        &self.members[place].text
    }

    pub fn set_texts<const N: usize>(&mut self, texts: [&str; N]) -> &mut Self {
        for (member, text) in self.members.iter_mut().zip(texts) {
            member.text = text.into();
        }
        self
    }

    /// The place of the switch that is on.
    pub fn chosen(&self) -> Option<usize> {
        self.members.iter().position(|it| it.is_on)
    }

    pub fn choose(&mut self, chosen: usize) -> &mut Self {
        for (place, member) in self.members.iter_mut().enumerate() {
            member.is_on = place == chosen;
        }
        self
    }

    pub fn fail(&mut self, error: &Error) {
        self.state = State::Alert;
        self.alert = Some(format!("[ERROR] {}", error.with_advice()));
    }

    /// Refuses a number outside its limits.
    pub fn check_limits(&self) -> Result<()> {
        let is_outside = |it: &&Member| !(it.limits.0..=it.limits.1).contains(&it.number);
        self.members.iter().find(is_outside).map_or(Ok(()), |it| {
            let Member { name, number, limits: (least, most), .. } = it;
            Err(Error::Invalid(format!("{name} is from {least} to {most}, not {number}")))
        })
    }

    /// Whether the two hold the same values, whatever their limits and states.
    pub fn has_values_of(&self, other: &Self) -> bool {
        let values = |it: &Member| (it.number, it.is_on, it.text.clone());
        self.members.iter().map(values).eq(other.members.iter().map(values))
    }

    /// The members of a message that it does not have, each as `PROPERTY.MEMBER`.
    pub fn unknown_members(&self, message: &Message) -> Vec<String> {
        let unknown = message.members.iter().filter(|(name, _)| self.place_of(name).is_none());
        unknown.map(|(name, _)| format!("{}.{name:.40}", self.id.spec().name)).collect()
    }

    fn place_of(&self, member: &str) -> Option<usize> {
        self.members.iter().position(|it| it.name.eq_ignore_ascii_case(member))
    }

    /// The property as a client wants it. Members that the message leaves out keep their values, and
    /// unknown ones are skipped. It is [unsupported](Error::Unsupported) if that leaves a command
    /// without its meaning.
    pub fn with(&self, message: &Message) -> Result<Self> {
        let spec = self.id.spec();
        let invalid = |why: &str| Error::Invalid(format!("{}: {why}", spec.name));
        if message.tag != format!("new{}Vector", self.word()) {
            return Err(invalid(&format!("it is written with new{}Vector", self.word())));
        } else if message.members.is_empty() {
            return Err(invalid("no value was given"));
        }
        let is_on = |text: &str| text.eq_ignore_ascii_case("On");
        let is_switch = matches!(spec.kind, Kind::Choice | Kind::Button);
        let (known, unknown): (Vec<_>, Vec<_>) =
            message.members.iter().partition(|(name, _)| self.place_of(name).is_some());
        let is_essential = |text: &str| match spec.kind {
            Kind::Text => false,
            _ => known.is_empty() || (is_switch && is_on(text)),
        };
        if let Some((name, _)) = unknown.iter().find(|(_, text)| is_essential(text)) {
            return Err(Error::Unsupported(format!("{}: it has no {name:.40}", spec.name)));
        }
        let mut new = self.clone();
        if message.members.iter().any(|(_, text)| is_on(text)) {
            for member in &mut new.members {
                member.is_on = false;
            }
        }
        for (name, text) in &message.members {
            let Some(place) = self.place_of(name) else { continue };
            let member = &mut new.members[place];
            match spec.kind {
                Kind::Number(_) => member.number = number(text).map_err(|why| invalid(&why))?,
                Kind::Text | Kind::Blob => member.text = text.clone(),
                _ if is_on(text) || text.eq_ignore_ascii_case("Off") => member.is_on = is_on(text),
                _ => return Err(invalid(&format!("a switch is On or Off, not {text:.40}"))),
            }
        }
        match (spec.kind, new.members.iter().filter(|it| it.is_on).count()) {
            // Of two, switching one off can only mean the other.
            (Kind::Choice, 0) if new.members.len() == 2 && known.len() == 1 => {
                new.choose(usize::from(self.members[0].is_on));
            }
            (Kind::Choice, 0) | (_, 2..) => return Err(invalid("one switch must be on")),
            _ => {}
        }
        if !self.is_writable && new.members != self.members {
            return Err(invalid("it cannot be changed"));
        }
        Ok(new)
    }

    /// The element that defines it (`def`), updates its values (`set`) or asks for them (`new`).
    pub fn xml(&self, verb: &str, device: &str) -> String {
        let (spec, word, is_definition) = (self.id.spec(), self.word(), verb == "def");
        let mut xml = format!("<{verb}{word}Vector");
        let mut add = |key, value: &str| write!(xml, " {key}=\"{}\"", escape(value)).unwrap_or(());
        add("device", device);
        add("name", spec.name);
        if is_definition {
            add("label", spec.label);
            add("group", spec.group);
            let access = match self.id {
                Id::Header => "wo",
                _ if self.is_writable => "rw",
                _ => "ro",
            };
            add("perm", access);
            match spec.kind {
                Kind::Choice => add("rule", "OneOfMany"),
                Kind::Button => add("rule", "AtMostOne"),
                _ => {}
            }
        }
        if verb != "new" {
            add("state", &format!("{:?}", self.state));
            add("timeout", "60");
            if let Some(message) = &self.alert {
                add("message", message);
            }
        }
        xml += ">\n";
        let tag = format!("{}{word}", if is_definition { "def" } else { "one" });
        for Member { name, label, number, limits: (least, most), is_on, text } in &self.members {
            xml += &format!("  <{tag} name=\"{}\"", escape(name));
            if is_definition {
                xml += &format!(" label=\"{}\"", escape(label));
            }
            if let (true, Kind::Number(format)) = (is_definition, spec.kind) {
                let step = u8::from(format == "%.0f");
                xml += &format!(r#" format="{format}" min="{least}" max="{most}" step="{step}""#);
            }
            let value = match spec.kind {
                Kind::Number(_) => number.to_string(),
                Kind::Choice | Kind::Button => if *is_on { "On" } else { "Off" }.into(),
                Kind::Text | Kind::Blob => escape(text),
            };
            xml += &format!(">{value}</{tag}>\n");
        }
        xml + &format!("</{verb}{word}Vector>\n")
    }

    fn word(&self) -> &'static str {
        match self.id.spec().kind {
            Kind::Number(_) => "Number",
            Kind::Choice | Kind::Button => "Switch",
            Kind::Text => "Text",
            Kind::Blob => "BLOB",
        }
    }
}

/// Text as XML can carry it. Control characters are spelled out.
pub(super) fn escape(text: &str) -> String {
    let spell = |c: char| match c {
        c if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => c.escape_default().collect(),
        c => c.to_string(),
    };
    quick_xml::escape::escape(text.chars().map(spell).collect::<String>()).into()
}

/// INDI also writes a number in sixtieths, as `-5:30:15` or `-5 30 15`.
pub(super) fn number(text: &str) -> Result<f64, String> {
    let words: Vec<&str> = text.split_whitespace().collect();
    // Three digits after a space are thousands, as in "1 500", which is refused.
    let is_sixtieths = |word: &&str| matches!(word.split('.').next().map(str::len), Some(1 | 2));
    let parts = match words.len() {
        2 | 3 if !text.contains([':', ';']) && words[1..].iter().all(is_sixtieths) => words,
        _ => text.splitn(3, [':', ';']).collect(),
    };
    let mut sum = 0.0;
    for (part, unit) in parts.into_iter().zip([1.0, 60.0, 3600.0]) {
        sum += parse_real(part).map_err(|why| format!("{:.200}", why.to_string()))?.abs() / unit;
    }
    // Adding zero keeps "-0" from being shown.
    Ok(if text.starts_with(['-', '\u{2212}']) { -sum + 0.0 } else { sum })
}
