//! The fields in the name of a file or a folder, such as `{date}`.

use camcore::imaging::{Frame, FrameKind, Value, keywords};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::system;

/// The most that `{object}` or `{filter}` puts into a name.
pub const LONGEST_WORD: usize = 40;
/// The most that any other field does.
pub const LONGEST_FIELD: usize = 16;
pub const UNKNOWN: &str = "unknown";
/// The `{state}` of a sum of pairs.
pub const BOTH: &str = "both";

const FIELDS: [(&str, Part); 11] = [
    ("camera", Part::Camera),
    ("date", Part::Date),
    ("time", Part::Time),
    ("night", Part::Night),
    ("number", Part::Number(None)),
    ("exposure", Part::Exposure),
    ("temperature", Part::Temperature),
    ("type", Part::Kind),
    ("state", Part::State),
    ("object", Part::Object),
    ("filter", Part::Filter),
];

#[derive(Debug, Clone, PartialEq)]
pub enum Part {
    Text(String),
    Camera,
    Kind,
    Object,
    Filter,
    Date,
    Time,
    Night,
    /// With at least this many digits.
    Number(Option<usize>),
    Exposure,
    Temperature,
    State,
}

impl Part {
    /// The field that this stands for between braces.
    pub fn field(typed: &str) -> Option<Self> {
        let lower = typed.to_ascii_lowercase();
        match lower.split_once(':') {
            Some(("number" | "n", digits)) => {
                let digits = digits.trim_end_matches('d').parse().ok()?;
                (1..=LONGEST_FIELD).contains(&digits).then_some(Self::Number(Some(digits)))
            }
            None if lower == "n" => Some(Self::Number(None)),
            _ => FIELDS.into_iter().find(|(name, _)| *name == lower).map(|(_, part)| part),
        }
    }

    /// All fields, for a message.
    pub fn list() -> String {
        FIELDS.map(|(name, _)| format!("{{{name}}}")).join(", ")
    }
}

/// What the options say about the frames.
#[derive(Debug, Clone)]
pub struct Subject {
    pub camera: String,
    pub kind: Option<FrameKind>,
    pub object: Option<String>,
    pub filter: Option<String>,
}

impl Subject {
    /// Turns a field into its text, unless that depends on the frame.
    pub fn fill(&self, part: &Part) -> Part {
        match (part, self.kind) {
            (Part::Camera, _) => Part::Text(safe(Some(&self.camera))),
            (Part::Kind, Some(kind)) => Part::Text(kind.name().into()),
            (Part::Object, _) => Part::Text(safe(self.object.as_deref())),
            (Part::Filter, _) => Part::Text(safe(self.filter.as_deref())),
            _ => part.clone(),
        }
    }
}

/// What differs from one name of a series to the next.
pub struct Values<'a> {
    pub subject: &'a Subject,
    pub frame: &'a Frame,
    pub started: Timestamp,
    pub number: u64,
    /// The digits of a `{number}` that does not state them.
    pub digits: usize,
}

impl Values<'_> {
    pub fn fill(&self, parts: &[Part]) -> String {
        parts.iter().map(|part| self.text(part).unwrap_or_else(|| UNKNOWN.into())).collect()
    }

    fn text(&self, part: &Part) -> Option<String> {
        let Self { subject, frame, started, number, digits } = *self;
        Some(match subject.fill(part) {
            Part::Text(text) => text,
            Part::Kind => frame.kind?.name().into(),
            Part::State => state(frame)?,
            Part::Date => started.strftime("%Y%m%d").to_string(),
            Part::Time => started.strftime("%H%M%S%.3f").to_string(),
            Part::Night => night(started, &TimeZone::system())?,
            Part::Number(stated) => format!("{number:00$}", stated.unwrap_or(digits)),
            Part::Exposure => frame.seconds?.to_string().chars().take(LONGEST_FIELD).collect(),
            Part::Temperature => temperature(frame)?,
            Part::Camera | Part::Object | Part::Filter => return None,
        })
    }
}

/// The local date of the last noon.
fn night(time: Timestamp, zone: &TimeZone) -> Option<String> {
    let shifted = zone.to_datetime(time).checked_sub(SignedDuration::from_hours(12)).ok()?;
    Some(shifted.strftime("%Y%m%d").to_string())
}

/// In whole degrees, so that a regulated sensor's frames stay together.
fn temperature(frame: &Frame) -> Option<String> {
    let celsius = frame.header.get(keywords::CCD_TEMP.name)?.as_number()?;
    celsius.is_finite().then(|| (celsius.round() as i32).to_string())
}

fn state(frame: &Frame) -> Option<String> {
    match frame.header.get(keywords::SEQSTATE.name) {
        Some(Value::Integer(state @ 0..=9)) => Some(state.to_string()),
        None if frame.is_paired && frame.image.is_none() => Some(BOTH.into()),
        _ => None,
    }
}

/// Text as a word that every file system and shell takes. It has no slash and no leading point, so
/// it cannot lead out of a folder.
fn safe(text: Option<&str>) -> String {
    let is_unsafe = |c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c);
    let words: Vec<_> =
        text.unwrap_or_default().split(is_unsafe).filter(|it| !it.is_empty()).collect();
    let word: String =
        words.join("_").trim_start_matches(['.', '-', '_']).chars().take(LONGEST_WORD).collect();
    if word.is_empty() { UNKNOWN.into() } else { system::usable_word(word) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_night_lasts_from_local_noon_to_local_noon() {
        let (berlin, hawaii) = ("CET-1CEST,M3.5.0,M10.5.0/3", "HST10");
        let cases = [
            (berlin, "2026-12-31T10:59:59Z", "20261230"),
            (berlin, "2026-12-31T11:00:00Z", "20261231"),
            (berlin, "2027-01-01T04:00:00Z", "20261231"),
            // Summer time began in this night, which so had 23 hours.
            (berlin, "2026-03-29T10:00:00Z", "20260329"),
            (hawaii, "2027-01-01T06:00:00Z", "20261231"),
            (hawaii, "2027-01-01T15:00:00Z", "20261231"),
        ];
        for (zone, time, date) in cases {
            let zone = TimeZone::posix(zone).unwrap();
            assert_eq!(night(time.parse().unwrap(), &zone).unwrap(), date, "{time}");
        }
    }

    #[test]
    fn a_temperature_is_rounded_to_whole_degrees() {
        for (celsius, text) in [(-14.96, Some("-15")), (-0.2, Some("0")), (f64::NAN, None)] {
            let mut frame = Frame::new(None, None);
            frame.header.put(keywords::CCD_TEMP, celsius);
            assert_eq!(temperature(&frame).as_deref(), text);
        }
    }
}
