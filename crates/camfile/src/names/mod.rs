//! The names of files and folders. By default, files sort in the order taken.

mod fields;
mod folders;

use std::str::FromStr;
use std::time::SystemTime;

use camcore::imaging::Frame;
use jiff::Timestamp;

pub(crate) use self::fields::Subject;
use self::fields::{BOTH, LONGEST_FIELD, LONGEST_WORD, Part, UNKNOWN, Values};
pub(crate) use self::folders::FolderTemplate;
use crate::{Error, Result};

/// Leaves room for the fields to grow within the 255 bytes that file systems allow.
const LONGEST_NAME: usize = 200;

/// The shape of a file's name, without its extension.
///
/// It parses from text with these fields. The default is `{date}T{time}Z_{camera}_{number}`.
///
/// | Field | Stands for |
/// |---|---|
/// | `{date}`, `{time}` | the start of the exposure, in UTC |
/// | `{night}` | the date of the last noon before that, in the system's time zone |
/// | `{number}` | the number in the series. `{number:6}` has six digits |
/// | `{exposure}`, `{temperature}` | seconds, and the sensor's whole degrees Celsius |
/// | `{camera}`, `{type}` | what the [`Options`](crate::Options) say, or else the frame's kind |
/// | `{object}`, `{filter}` | the user's cards of those names |
/// | `{state}` | which of a pair of frames it is |
#[derive(Debug, Clone, PartialEq)]
pub struct Template(Vec<Part>);

impl Default for Template {
    fn default() -> Self {
        use Part::{Camera, Date, Number, Time};
        let text = |text: &str| Part::Text(text.into());
        Self(vec![Date, text("T"), Time, text("Z_"), Camera, text("_"), Number(None)])
    }
}

impl FromStr for Template {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        parse(typed).map(Self).map_err(Error::Invalid)
    }
}

fn parse(typed: &str) -> Result<Vec<Part>, String> {
    if typed.contains(['/', '\\']) || typed.starts_with('.') {
        return Err("a name stays in its folder: no slash and no leading point; use --out".into());
    }
    let is_extension =
        |text: &str| "fits fit tiff tif z3bd st".split(' ').any(|it| it.eq_ignore_ascii_case(text));
    let mut rest =
        typed.rsplit_once('.').filter(|(_, last)| is_extension(last)).map_or(typed, |it| it.0);
    let mut parts = Vec::new();
    while let Some((text, after)) = rest.split_once('{') {
        let (name, after) = after.split_once('}').ok_or("a { is not closed")?;
        let no_field = || format!("{{{name}}} is no field; there are {}", Part::list());
        parts.extend([Part::Text(text.into()), Part::field(name).ok_or_else(no_field)?]);
        rest = after;
    }
    parts.push(Part::Text(rest.into()));
    let longest = |part: &Part| match part {
        Part::Text(text) => text.len(),
        Part::Object | Part::Filter => LONGEST_WORD,
        _ => LONGEST_FIELD,
    };
    if !(1..=LONGEST_NAME).contains(&parts.iter().map(longest).sum())
        || typed.contains(char::is_control)
    {
        return Err(format!("a name has 1 to {LONGEST_NAME} bytes, and no control characters"));
    }
    Ok(parts)
}

/// The first `{number}` of a series. Parses from a number or `next`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartNumber {
    /// This one.
    At(u32),
    /// One more than the highest among the folder's files that have such a name.
    Next,
}

impl FromStr for StartNumber {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        match typed.trim().parse() {
            Ok(number) => Ok(Self::At(number)),
            Err(_) if typed.trim().eq_ignore_ascii_case("next") => Ok(Self::Next),
            Err(_) => Err(Error::Invalid("give a whole number from 0, or next".into())),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Names {
    pub subject: Subject,
    parts: Vec<Part>,
    first: u64,
    count: u32,
    latest: Timestamp,
}

impl Names {
    pub fn new(
        template: &Template,
        subject: Subject,
        count: u32,
        start: Option<StartNumber>,
    ) -> Self {
        let mut parts: Vec<Part> = template.0.clone();
        if (count > 1 || start.is_some()) && !parts.iter().any(|it| matches!(it, Part::Number(_))) {
            parts.extend([Part::Text("_".into()), Part::Number(None)]);
        }
        let first = if let Some(StartNumber::At(number)) = start { number.into() } else { 1 };
        Self { subject, parts, first, count, latest: Timestamp::MIN }
    }

    /// Goes on from the highest number among these files, whatever their time and exposure. The next
    /// frame has `index` others before it.
    pub fn continue_after(&mut self, files: Vec<String>, index: u32) {
        let parts: Vec<Part> = self.parts.iter().map(|part| self.subject.fill(part)).collect();
        let numbers = files.iter().filter_map(|name| number_in(name, &parts)?);
        let next = numbers.max().map_or(1, |highest| u64::from(highest) + 1);
        self.first = self.first.max(next.saturating_sub(index.into()));
    }

    /// The name, without its extension, of the frame that has `index` others before it.
    pub fn stem(&mut self, index: u32, frame: &Frame) -> String {
        self.latest = self.start_of(frame);
        self.values(index, frame).fill(&self.parts)
    }

    /// A clock that is set back must not reorder a series.
    fn start_of(&self, frame: &Frame) -> Timestamp {
        let started = frame.started.unwrap_or_else(SystemTime::now);
        self.latest.max(Timestamp::try_from(started).unwrap_or_default())
    }

    /// What stands for the fields of that frame.
    pub fn values<'a>(&'a self, index: u32, frame: &'a Frame) -> Values<'a> {
        let last = (self.first + u64::from(self.count)).saturating_sub(1);
        Values {
            subject: &self.subject,
            frame,
            started: self.start_of(frame),
            number: self.first + u64::from(index),
            digits: last.to_string().len().max(4),
        }
    }
}

/// If a file's name fits `parts`, its number, where they have one.
fn number_in(name: &str, parts: &[Part]) -> Option<Option<u32>> {
    let Some((part, later)) = parts.split_first() else {
        // A name that was taken got a suffix such as _2.
        let rest =
            name.strip_prefix('_').map_or(name, |it| it.trim_start_matches(char::is_numeric));
        return rest.starts_with('.').then_some(None);
    };
    let run = |set: &str| name.find(|c| !set.contains(c)).unwrap_or(name.len());
    let lengths = match part {
        Part::Text(text) => return number_in(name.strip_prefix(text.as_str())?, later),
        Part::Date | Part::Night => 8..=run("0123456789").min(8),
        Part::Time => 10..=run("0123456789.").min(10),
        Part::Number(_) => 1..=run("0123456789"),
        Part::Kind => 1..=name.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(name.len()),
        _ if name.starts_with(UNKNOWN) => UNKNOWN.len()..=UNKNOWN.len(),
        Part::State if name.starts_with(BOTH) => BOTH.len()..=BOTH.len(),
        Part::State => 1..=run("0123456789").min(1),
        Part::Temperature => 1..=run("-0123456789").min(LONGEST_FIELD),
        _ => 1..=run("0123456789.").min(LONGEST_FIELD),
    };
    lengths.rev().find_map(|length| {
        let (field, number) = (&name[..length], number_in(&name[length..], later)?);
        Some(if matches!(part, Part::Number(_)) { Some(field.parse().ok()?) } else { number })
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use camcore::imaging::{FrameKind, keywords};

    use super::*;

    fn frame(millis: u64, seconds: f64) -> Frame {
        let mut frame = Frame::new(None, None);
        frame.started = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(millis));
        frame.seconds = Some(seconds);
        frame.header.put(keywords::SEQSTATE, 1);
        frame.header.put(keywords::CCD_TEMP, -14.9);
        frame
    }

    fn names(template: &Template, count: u32, start: Option<StartNumber>) -> Names {
        let object = Some("../M 57: \"Ring\"".into());
        let subject =
            Subject { camera: "zimpol".into(), kind: Some(FrameKind::Flat), object, filter: None };
        Names::new(template, subject, count, start)
    }

    #[test]
    fn names_keep_their_order_when_the_clock_steps_back() {
        let mut names = names(&Template::default(), 20_000, None);
        assert_eq!(
            names.stem(8, &frame(1_716_906_697_250, 1.0)),
            "20240528T143137.250Z_zimpol_00009"
        );
        assert_eq!(
            names.stem(9, &frame(1_716_906_000_000, 1.0)),
            "20240528T143137.250Z_zimpol_00010"
        );
    }

    #[test]
    fn a_template_fills_its_fields_and_tells_a_series_apart() {
        let cases = [
            ("flat_{exposure}s_{N:02}.fits", 5, "flat_0.02s_03"),
            ("sun_{state}", 5, "sun_1_0003"),
            ("flat.v2", 5, "flat.v2_0003"),
            ("été {date}", 1, "été 19700101"),
            ("{object}-{filter}-{type}", 1, "M_57_Ring-unknown-flat"),
        ];
        for (template, count, stem) in cases {
            let mut names = names(&template.parse().unwrap(), count, None);
            assert_eq!(names.stem(2, &frame(0, 0.02)), stem);
        }
        for template in
            ["", "..", "../a", "/a", "a/b", ".a", "{date", "{gain}", "a\n", &"a".repeat(201)]
        {
            assert!(template.parse::<Template>().is_err(), "{template:?}");
        }
    }

    #[test]
    fn counting_goes_on_after_the_files_of_the_same_shape() {
        let cases = [
            ("m57", "m57_0002.fits m57_0007_2.fits.gz m57_0099x.fits m570_0100.fits", "m57_0008"),
            ("m57", "", "m57_0001"),
            ("{type}_{exposure}s_{n}", "flat_1.5s_0011.png dark_1s_0050.fits", "flat_2s_0012"),
            ("{date}{n:2}", "2024052841.tiff", "1970010142"),
            ("{state}{n}", "00011.fits both0012.fits", "10013"),
            ("{temperature}C_{n}", "-20C_0003.fits 5C_0004.fits unknownC_0005.fits", "-15C_0006"),
            ("{time}_{n}", "143137.250_9999.fits", "000000.000_10000"),
        ];
        for (template, files, stem) in cases {
            let mut names = names(&template.parse().unwrap(), 1, Some(StartNumber::Next));
            names.continue_after(files.split(' ').map(String::from).collect(), 0);
            assert_eq!(names.stem(0, &frame(0, 2.0)), stem);
        }
    }
}
