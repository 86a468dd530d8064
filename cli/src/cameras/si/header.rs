//! A frame's settings as header cards.

use si_xcp::{Frame, Layout, Scale, Setup, names};

use super::settings::value;
use crate::verbs::images::{Header, keywords};

pub fn instrument(model: Option<String>) -> String {
    format!("Spectral Instruments {}", model.unwrap_or_default()).trim_end().into()
}

pub fn describe(frame: &Frame, setup: &Setup) -> Header {
    let mut header = Header::default();
    let items = &frame.items;
    let model =
        names::INSTRUMENT_MODEL.value(items).or(names::INSTRUMENT_MODEL.value(&setup.items));
    header.put(keywords::INSTRUME, instrument(model));
    header.put(keywords::IMAGETYP, if setup.is_dark { "Dark Frame" } else { "Light Frame" });
    header.put_known(keywords::CCD_TEMP, frame.temperature);
    header.put_known(keywords::SET_TEMP, names::CCD_TEMPERATURE_SETPOINT.value(items));
    header.put_known(keywords::XORGSUBF, names::SERIAL_ORIGIN.value(items));
    header.put_known(keywords::YORGSUBF, names::PARALLEL_ORIGIN.value(items));

    let (width, height) = Layout::of(&setup.items).pixel_size().unzip();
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
    for item in items {
        match (item.name.as_str(), item.raw.as_str()) {
            ("INSTRUME", name) => header.put(keywords::INSTRUME, name),
            ("SIMULATE", "T") => header.put(keywords::SIMULATE, true),
            // The space forces `HIERARCH CAM`: a menu's number under `GAIN` would pass for e-/count.
            _ => header.put_unlisted(&format!("{} ", item.label()), value(item, Scale::Raw)),
        }
    }
    header
}
