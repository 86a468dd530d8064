//! A frame's settings under FITS keywords.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Header, RawFile, keywords};

use crate::names::{self, key};
use crate::wire::ImageFile;
use crate::{Item, Layout, Scale, Value};

/// A camera server keeps the status that it last got, and a real one was seen to be hours old.
const OLDEST_STATUS: Duration = Duration::from_secs(180);

/// What is not a number becomes its text.
impl From<Value> for imaging::Value {
    fn from(value: Value) -> Self {
        match value {
            Value::Integer(number) => Self::Integer(number),
            Value::Real(number) => Self::Real(number),
            other => Self::Text(other.to_string()),
        }
    }
}

pub(super) fn instrument(items: &[Item]) -> String {
    let model = names::INSTRUMENT_MODEL.value(items).unwrap_or_default();
    format!("Spectral Instruments {model}").trim_end().into()
}

/// In words, how old the status among `items` is, if it is too old to trust.
pub(super) fn stale_status(items: &[Item]) -> Option<String> {
    let item = items.iter().find(|item| key(&item.name) == "camera status age")?;
    let age = deadline::seconds(item.quantity().or(item.number().map(|ms| ms as f64 / 1e3))?);
    (age > OLDEST_STATUS)
        .then(|| format!("the camera's status is {} minutes old", age.as_secs() / 60))
}

/// `items` are the file's own, and `known` all that the camera describes.
pub(super) fn describe(file: ImageFile, items: &[Item], known: &[Item]) -> imaging::Frame {
    let mut frame = imaging::Frame::new(None, file.image);
    frame.raw = Some(RawFile { extension: "sifit", pieces: vec![file.as_sent] });
    frame.seconds = names::EXPOSURE_TIME.value(items);
    if let Some(bits @ 8..16) = names::BITS_PER_PIXEL.value(items) {
        frame.full_scale = (1 << bits) - 1;
    }
    let header = &mut frame.header;
    let has_model = names::INSTRUMENT_MODEL.find(items).is_some();
    header.put(keywords::INSTRUME, instrument(if has_model { items } else { known }));
    put_geometry(header, items, known);
    for item in items {
        match (item.name.as_str(), item.raw.as_str()) {
            ("INSTRUME", name) => header.put(keywords::INSTRUME, name),
            ("SIMULATE", "T") => header.put(keywords::SIMULATE, true),
            // The space forces `HIERARCH CAM`: a menu's number under `GAIN` would pass for e-/count.
            _ => header.put_unlisted(&format!("{} ", item.label()), item.value_in(Scale::Raw)),
        }
    }
    frame
}

fn put_geometry(header: &mut Header, items: &[Item], known: &[Item]) {
    header.put_known(keywords::XORGSUBF, names::SERIAL_ORIGIN.value(items));
    header.put_known(keywords::YORGSUBF, names::PARALLEL_ORIGIN.value(items));
    let (width, height) = Layout::of(known).pixel_size().unzip();
    let axes = [
        (keywords::XBINNING, names::SERIAL_BINNING, keywords::XPIXSZ, width),
        (keywords::YBINNING, names::PARALLEL_BINNING, keywords::YPIXSZ, height),
    ];
    for (binning_keyword, binning, size_keyword, metres) in axes {
        let binning = binning.value(items);
        header.put_known(binning_keyword, binning);
        let nanometres = metres.zip(binning).map(|(metres, binning)| metres * 1e9 * binning as f64);
        header.put_known(size_keyword, nanometres.map(|size| size.round() / 1e3));
    }
}
