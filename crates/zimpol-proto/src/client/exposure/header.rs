//! A frame's attributes under FITS keywords.

use camcore::ByteOrder;
use camcore::imaging::keywords::{self, SEQPHASE, SEQSTATE};
use camcore::imaging::{self, FrameKind, Header, Keyword, RawFile};

use super::{Frame, Setup};
use crate::wire::Value;

const SEQMODE: Keyword = Keyword::new("SEQMODE", "sequence mode; 32 alternates two phases");
const SEQLEN: Keyword = Keyword::new("SEQLEN", "number of frames asked for");
const SERIESID: Keyword = Keyword::new("SERIESID", "the same in all files of one series");
const IFN: Keyword = Keyword::new("IFN", "the camera's frame number, from 0");
const CAM_DATE: Keyword = Keyword::new("CAM-DATE", "the camera's clock, as sent");
const CAM_IT: Keyword = Keyword::new("CAM-IT", "[s] the exposure, as the camera rounded it");
const WARMTEMP: Keyword = Keyword::new("WARMTEMP", "[C] warm side of the Peltier elements");
const COOLTRIP: Keyword = Keyword::new("COOLTRIP", "the camera had stopped its cooling");
const TOOSOON: Keyword = Keyword::new("TOOSOON", "it came sooner than EXPTIME allows");
const CCDNAME: Keyword = Keyword::new("CCDNAME", "type of the sensor");
const CCDSERNO: Keyword = Keyword::new("CCDSERNO", "serial number of the sensor");

pub const KEYWORDS: &[Keyword] =
    &[SEQSTATE, SEQPHASE, SEQMODE, SEQLEN, IFN, CAM_DATE, CAM_IT, WARMTEMP, COOLTRIP, TOOSOON];

/// The attributes that are numbers with a keyword of their own.
const NUMBERS: [(&str, Keyword); 6] = [
    ("tc", keywords::CCD_TEMP),
    ("tw", WARMTEMP),
    ("seq_mode", SEQMODE),
    ("seq_state", SEQSTATE),
    ("img_l", keywords::XORGSUBF),
    ("img_t", keywords::YORGSUBF),
];

/// What is not a number becomes its text.
impl From<&Value> for imaging::Value {
    fn from(value: &Value) -> Self {
        match value {
            Value::Integer(number) => Self::Integer(*number),
            Value::Real(number) => Self::Real(*number),
            other => Self::Text(other.to_string()),
        }
    }
}

impl Setup {
    pub(super) fn instrument(&self) -> String {
        format!("ZIMPOL {}", self.name.as_deref().unwrap_or_default()).trim_end().into()
    }
}

/// As a light frame with big-endian pixels.
impl From<&Frame> for imaging::Frame {
    fn from(frame: &Frame) -> Self {
        frame.to_imaging_frame(FrameKind::Light, ByteOrder::Big)
    }
}

/// As a light frame with big-endian pixels.
impl From<Frame> for imaging::Frame {
    fn from(frame: Frame) -> Self {
        Self::from(&frame)
    }
}

impl Frame {
    /// The frame as all drivers give it, with its header. It shares the pixels.
    pub fn to_imaging_frame(&self, kind: FrameKind, order: ByteOrder) -> imaging::Frame {
        let mut frame = imaging::Frame::new(kind, self.block.image(order));
        frame.raw = Some(RawFile { extension: "z3bd", pieces: self.block.as_sent().into() });
        frame.started = Some(self.started);
        frame.time_error = self.time_error;
        frame.seconds = Some(self.exposure);
        frame.full_scale = self.setup.server.full_scale();
        frame.is_paired = self.is_paired;
        frame.header = self.header();
        frame
    }

    fn header(&self) -> Header {
        let Self { setup, settings, .. } = self;
        let mut header = Header::default();
        header.put(keywords::INSTRUME, setup.instrument());
        header.put_known(CCDNAME, setup.sensor.clone());
        header.put_known(CCDSERNO, setup.sensor_serial.clone());
        header.put_known(keywords::SET_TEMP, setup.set_point.filter(|_| !self.cooling_tripped));
        header.put_known(SEQMODE, setup.sequence_mode);
        header.put_known(
            CAM_IT,
            settings.printed_exposure.filter(|_| self.exposure == settings.exposure),
        );
        // The image's own attributes replace these.
        header.put_known(keywords::XORGSUBF, settings.known.left);
        header.put_known(keywords::YORGSUBF, settings.known.top);
        for (name, value) in self.block.attributes() {
            let lower = name.to_ascii_lowercase();
            let keyword = NUMBERS.iter().find(|(known, _)| *known == lower).map(|it| it.1);
            match (lower.as_str(), value, keyword) {
                (_, Value::Integer(_) | Value::Real(_), Some(keyword)) => {
                    header.put(keyword, value)
                }
                // It is the frame's `exposure`.
                ("it", Value::Integer(_) | Value::Real(_), _) => {}
                ("date", date, _) => header.put(CAM_DATE, date.to_string()),
                ("simulate", Value::Integer(1), _) => header.put(keywords::SIMULATE, true),
                _ => header.put_unlisted(name, value),
            }
        }
        header.put_known(SEQPHASE, self.phase);
        header.put(SEQLEN, self.length);
        header.put(SERIESID, format!("{:016x}", self.series_id));
        header.put_known(IFN, self.camera_number);
        header.put_known(COOLTRIP, self.cooling_tripped.then_some(true));
        header.put_known(keywords::INDOUBT, self.is_in_doubt.then_some(true));
        header.put_known(TOOSOON, self.arrived_too_soon.then_some(true));
        header
    }
}
