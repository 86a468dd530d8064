//! A frame's metadata as the cards of a header, which both FITS and TIFF take.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use camcore::imaging::{Comment, Frame, FrameKind, Keyword, Value, keywords};
use jiff::Timestamp;
use jiff::tz::Offset;

use crate::rules::{Rule, rule};

const ROWORDER: Keyword = Keyword::new("ROWORDER", "the first row is the camera's first");
const SWCREATE: Keyword = Keyword::new("SWCREATE", "program that wrote this file");
const BUNIT: Keyword = Keyword::new("BUNIT", "pixels are the camera's counts");
const DATE_OBS: Keyword = Keyword::new("DATE-OBS", "start of exposure, UTC, host's clock");
const MJD_OBS: Keyword = Keyword::new("MJD-OBS", "[d] the same as a Modified Julian Date");
const TIMSYER: Keyword = Keyword::new("TIMSYER", "[s] how far DATE-OBS may be off");
const EXPTIME: Keyword = Keyword::new("EXPTIME", "[s] exposure");
const FRAMENUM: Keyword = Keyword::new("FRAMENUM", "number in the series, from 1");
const IMAGETYP: Keyword = Keyword::new("IMAGETYP", "kind of frame");

/// These appear only where something went wrong, which no card of the user's may hide.
const ALARMS: [Keyword; 4] = [TIMSYER, keywords::EXPREQ, keywords::UNSURE, keywords::INDOUBT];

/// Leaves a `HIERARCH` card room for any number.
const LONGEST_NAME: usize = 36;

/// A key longer than eight characters, or with a space, becomes a `HIERARCH` card.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Card {
    pub key: String,
    /// Finite, or printable ASCII.
    pub value: Value,
    /// Printable ASCII.
    pub comment: Comment,
}

impl Card {
    pub fn is_commentary(&self) -> bool {
        matches!(self.key.as_str(), "COMMENT" | "HISTORY")
    }
}

/// A moment as `DATE-OBS` has it: UTC, to the millisecond.
pub fn date_obs(time: SystemTime) -> Option<String> {
    Timestamp::try_from(time).ok().map(|time| format!("{:.3}", Offset::UTC.to_datetime(time)))
}

/// The moment that [`date_obs`] states, in days since 17 November 1858.
pub(crate) fn modified_julian_date(time: SystemTime) -> Option<f64> {
    const UNIX_EPOCH: f64 = 40_587.0;
    const MILLISECONDS_A_DAY: f64 = 86_400_000.0;
    let milliseconds = Timestamp::try_from(time).ok()?.as_millisecond();
    Some(UNIX_EPOCH + milliseconds as f64 / MILLISECONDS_A_DAY)
}

/// The header of frame `number`, with each key once.
///
/// A value that the camera sent under a name of its own gets that as its keyword if it is legal and
/// free, and else `HIERARCH CAM <name>`. `reserved` keywords are not free, even where they are absent.
pub(crate) fn of<'a>(
    frame: &Frame,
    number: u32,
    users: impl Iterator<Item = &'a Card>,
    reserved: &[Keyword],
) -> Vec<Card> {
    let kind = |kind| match kind {
        FrameKind::Dark => "Dark Frame",
        FrameKind::Bias => "Bias Frame",
        FrameKind::Flat => "Flat Field",
        _ => "Light Frame",
    };
    let common = [
        (ROWORDER, Some("TOP-DOWN".into())),
        (SWCREATE, Some(concat!("camctl ", env!("CARGO_PKG_VERSION")).into())),
        (BUNIT, Some("adu".into())),
        (DATE_OBS, frame.started.and_then(date_obs).map(Value::Text)),
        (MJD_OBS, frame.started.and_then(modified_julian_date).map(Value::Real)),
        (TIMSYER, time_error(frame)),
        (EXPTIME, frame.seconds.map(Value::Real)),
        (FRAMENUM, Some(number.into())),
        (IMAGETYP, frame.kind.map(kind).map(Value::from)),
    ];
    let cameras =
        frame.header.cards().iter().map(|(keyword, value)| (*keyword, Some(value.clone())));
    let mut cards = Vec::new();
    for (Keyword { name, comment }, value) in common.into_iter().chain(cameras) {
        if let Some(value) = value.and_then(storable) {
            put(&mut cards, Card { key: name.into(), value, comment: Comment::new("", comment) });
        }
    }
    for card in users {
        let is_alarm = ALARMS.iter().any(|alarm| alarm.name == card.key);
        if !is_alarm || cards.iter().all(|old| old.key != card.key) {
            put(&mut cards, card.clone());
        }
    }

    let mut taken: HashSet<String> = cards.iter().map(|card| card.key.clone()).collect();
    taken.extend(reserved.iter().chain(&ALARMS).map(|it| it.name.into()));
    // Each name has its own count, so that its numbers do not depend on the other cards.
    let mut counts: HashMap<String, u32> = HashMap::new();
    for ((name, value), comment) in frame.header.commented() {
        let name = name.to_ascii_uppercase();
        let value = storable(value.clone()).unwrap_or_else(|| value.to_string().into());
        let short = (rule(&name) == Rule::Free).then(|| name.clone());
        let long = long_key(&name);
        let count = counts.entry(long.clone()).or_insert(1);
        let numbered = std::iter::repeat_with(|| {
            *count += 1;
            format!("{long} {count}")
        });
        let mut candidates = short.into_iter().chain([long.clone()]).chain(numbered);
        if let Some(key) = candidates.find(|key| taken.insert(key.clone())) {
            let comment = Comment::new(printable(&comment.brief), printable(&comment.full));
            cards.push(Card { key, value, comment });
        }
    }
    cards
}

/// In seconds, rounded up to hundredths.
pub(crate) fn time_error(frame: &Frame) -> Option<Value> {
    frame.time_error.map(|error| Value::Real(error.as_millis().div_ceil(10) as f64 / 100.0))
}

fn put(cards: &mut Vec<Card>, card: Card) {
    match cards.iter_mut().find(|old| old.key == card.key && !card.is_commentary()) {
        Some(old) => *old = card,
        None => cards.push(card),
    }
}

fn long_key(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
    let mut name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    name.truncate(LONGEST_NAME);
    format!("CAM {}", if name.is_empty() { "UNNAMED" } else { name.trim_end() })
}

/// A real that is not finite counts as unknown.
fn storable(value: Value) -> Option<Value> {
    match value {
        Value::Real(number) if !number.is_finite() => None,
        Value::Text(text) => Some(Value::Text(printable(&text))),
        value => Some(value),
    }
}

/// Text as a FITS header can hold it: all but printable ASCII is escaped, as in `H\u{3b1}`.
pub fn printable(text: &str) -> String {
    let mut spelled = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            ' '..='~' => spelled.push(character),
            _ => spelled.extend(character.escape_default()),
        }
    }
    spelled
}
