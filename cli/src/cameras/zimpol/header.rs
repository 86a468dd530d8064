//! A ZIMPOL frame's attributes as header cards.

use zimpol_proto::{Frame, Setup};

use super::settings::value;
use crate::base::record::Value;
use crate::verbs::images::{Header, Keyword, keywords};

const SEQSTATE: Keyword = Keyword::new("SEQSTATE", "index of the modulator phase used");
const SEQPHASE: Keyword = Keyword::new("SEQPHASE", "value of that modulator phase");
const SEQMODE: Keyword = Keyword::new("SEQMODE", "sequence mode; 32 alternates two phases");
const SEQLEN: Keyword = Keyword::new("SEQLEN", "number of frames asked for");
const IFN: Keyword = Keyword::new("IFN", "the camera's frame number, from 0");
const CAM_DATE: Keyword = Keyword::new("CAM-DATE", "the camera's clock, as sent");
const WARMTEMP: Keyword = Keyword::new("WARMTEMP", "[C] warm side of the Peltier elements");
const COOLTRIP: Keyword = Keyword::new("COOLTRIP", "the camera had stopped its cooling");
const CCDNAME: Keyword = Keyword::new("CCDNAME", "type of the sensor");
const CCDSERNO: Keyword = Keyword::new("CCDSERNO", "serial number of the sensor");

/// What `--header` may not replace.
pub const KEYWORDS: &[Keyword] =
    &[SEQSTATE, SEQPHASE, SEQMODE, SEQLEN, IFN, CAM_DATE, WARMTEMP, COOLTRIP];

/// The attributes that are numbers with a keyword of their own.
const NUMBERS: [(&str, Keyword); 6] = [
    ("tc", keywords::CCD_TEMP),
    ("tw", WARMTEMP),
    ("seq_mode", SEQMODE),
    ("seq_state", SEQSTATE),
    ("img_l", keywords::XORGSUBF),
    ("img_t", keywords::YORGSUBF),
];

pub fn describe(frame: &Frame, setup: &Setup, length: u32) -> Header {
    let mut header = Header::default();
    let name = setup.name.as_deref().unwrap_or_default();
    header.put(keywords::INSTRUME, format!("ZIMPOL {name}").trim_end());
    header.put(keywords::IMAGETYP, "Light Frame");
    header.put_known(CCDNAME, setup.sensor.clone());
    header.put_known(CCDSERNO, setup.sensor_serial.clone());
    header.put_known(keywords::SET_TEMP, setup.set_point);
    header.put_known(SEQMODE, setup.sequence_mode);
    for (name, attribute) in frame.block.attributes() {
        let lower = name.to_ascii_lowercase();
        let keyword =
            NUMBERS.iter().find(|(known, _)| *known == lower).map(|&(_, keyword)| keyword);
        match (lower.as_str(), value(attribute), keyword) {
            (_, number @ (Value::Integer(_) | Value::Real(_)), Some(keyword)) => {
                header.put(keyword, number);
            }
            // It is the frame's `exposure`.
            ("it", Value::Integer(_) | Value::Real(_), _) => {}
            ("date", date, _) => header.put(CAM_DATE, date.to_string()),
            ("simulate", Value::Integer(1), _) => header.put(keywords::SIMULATE, true),
            (_, other, _) => header.put_unlisted(name, other),
        }
    }
    header.put_known(SEQPHASE, frame.phase);
    header.put(SEQLEN, length);
    header.put_known(IFN, frame.camera_number);
    header.put_known(COOLTRIP, frame.cooling_tripped.then_some(true));
    header
}
