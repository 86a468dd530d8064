//! The header of a sum, from those of its frames.

use std::time::{Duration, SystemTime};

use camcore::deadline;
use camcore::imaging::{Comment, Frame, FrameKind, Header, Keyword, Value, keywords};

use super::Addend;
use crate::cards::{date_obs, modified_julian_date};

const NCOMBINE: Keyword = Keyword::new("NCOMBINE", "frames added up in each plane");
const DATE_END: Keyword = Keyword::new("DATE-END", "end of the last exposure, UTC");
const MJD_END: Keyword = Keyword::new("MJD-END", "[d] the same as a Modified Julian Date");
const NSATURAT: Keyword = Keyword::new("NSATURAT", "frames that had saturated pixels");
const MEAN_TEMP: Keyword = Keyword::new("CCD-TEMP", "[C] mean temperature of the sensor");
const MIN_TEMP: Keyword = Keyword::new("CCD-TMIN", "[C] lowest temperature of the sensor");
const MAX_TEMP: Keyword = Keyword::new("CCD-TMAX", "[C] highest temperature of the sensor");
const PHASES: [Keyword; 2] = [
    Keyword::new("SEQPHAS0", "modulator phase of the first plane"),
    Keyword::new("SEQPHAS1", "modulator phase of the second plane"),
];

/// What a user's cards may not replace in a sum.
pub const KEYWORDS: &[Keyword] =
    &[NCOMBINE, DATE_END, NSATURAT, MIN_TEMP, MAX_TEMP, PHASES[0], PHASES[1]];

#[derive(Debug, Clone)]
pub struct Summary {
    kind: Option<FrameKind>,
    seconds: Option<f64>,
    phases: Vec<Option<Value>>,
    /// What is the same in all frames.
    cards: Vec<(Keyword, Value)>,
    unlisted: Vec<((String, Value), Comment)>,
    /// What went wrong in any frame.
    alarms: Header,
    /// The starts of the first and of the last frame.
    starts: Option<(SystemTime, SystemTime)>,
    time_error: Option<Duration>,
    temperatures: Option<Temperatures>,
    frames: u32,
    saturated_frames: u32,
}

impl Summary {
    pub fn new(group: &[Addend]) -> Self {
        let first = &group[0].frame;
        let phase = |addend: &Addend| addend.frame.header.get(keywords::SEQPHASE.name).cloned();
        let unlisted =
            first.header.commented().map(|(entry, comment)| (entry.clone(), comment.clone()));
        Self {
            kind: first.kind,
            seconds: first.seconds,
            phases: group.iter().filter(|it| it.frame.is_paired).map(phase).collect(),
            cards: first.header.cards().into(),
            unlisted: unlisted.collect(),
            alarms: Header::default(),
            starts: None,
            time_error: None,
            temperatures: None,
            frames: 0,
            saturated_frames: 0,
        }
    }

    pub fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    pub fn frames(&self) -> u32 {
        self.frames
    }

    pub fn last_started(&self) -> Option<SystemTime> {
        self.starts.map(|(_, last)| last)
    }

    pub fn add(&mut self, frame: &Frame, is_saturated: bool) {
        let header = &frame.header;
        self.cards.retain(|card| header.cards().contains(card));
        self.unlisted.retain(|(entry, _)| header.unlisted().contains(entry));
        for (keyword, value) in header.cards() {
            if *value == Value::Flag(true) || *keyword == keywords::EXPREQ {
                self.alarms.put(*keyword, value.clone());
            }
        }
        if let Some(started) = frame.started {
            let (first, last) = self.starts.unwrap_or((started, started));
            self.starts = Some((first.min(started), last.max(started)));
        }
        self.time_error = self.time_error.max(frame.time_error);
        let celsius = header.get(keywords::CCD_TEMP.name).and_then(Value::as_number);
        if let Some(celsius) = celsius.filter(|it| it.is_finite()) {
            self.temperatures.get_or_insert_with(Temperatures::new).add(celsius);
        }
        self.frames += 1;
        self.saturated_frames += u32::from(is_saturated);
    }

    pub fn describe(&self, frames_per_plane: u32) -> Frame {
        let mut frame = Frame::new(self.kind, None);
        frame.started = self.starts.map(|(first, _)| first);
        frame.time_error = self.time_error;
        frame.seconds = self.seconds;
        frame.is_paired = !self.phases.is_empty();

        let header = &mut frame.header;
        let exposure = self.seconds.map(deadline::seconds);
        let ended = self.last_started().zip(exposure).and_then(|(last, it)| last.checked_add(it));
        header.put_known(DATE_END, ended.and_then(date_obs));
        header.put_known(MJD_END, ended.and_then(modified_julian_date));
        header.put(NCOMBINE, frames_per_plane);
        header.put(NSATURAT, self.saturated_frames);
        for (keyword, phase) in PHASES.into_iter().zip(&self.phases) {
            header.put_known(keyword, phase.clone());
        }
        for (keyword, value) in self.cards.iter().chain(self.alarms.cards()) {
            header.put(*keyword, value.clone());
        }
        for ((name, value), comment) in &self.unlisted {
            header.put_commented(name, value.clone(), comment.clone());
        }
        if let Some(temperatures) = &self.temperatures {
            temperatures.describe(header);
        }
        frame
    }
}

/// Those of the frames that state one, in °C.
#[derive(Debug, Clone)]
struct Temperatures {
    lowest: f64,
    highest: f64,
    total: f64,
    count: u32,
}

impl Temperatures {
    fn new() -> Self {
        Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, total: 0.0, count: 0 }
    }

    fn add(&mut self, celsius: f64) {
        self.lowest = self.lowest.min(celsius);
        self.highest = self.highest.max(celsius);
        self.total += celsius;
        self.count += 1;
    }

    fn describe(&self, header: &mut Header) {
        let mean = (self.total / f64::from(self.count) * 1000.0).round() / 1000.0;
        header.put(MEAN_TEMP, mean.clamp(self.lowest, self.highest));
        header.put(MIN_TEMP, self.lowest);
        header.put(MAX_TEMP, self.highest);
    }
}
