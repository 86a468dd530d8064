//! A frame's settings under FITS keywords.

use camcore::imaging::{self, Header, Keyword, RawFile, keywords};

use super::{Frame, Setup, geometry, ports};
use crate::client::camera::Camera;
use crate::client::camera::status::{cooler_state, first_sensor, stale_status};
use crate::names;
use crate::wire::ImageFile;
use crate::{Item, Layout, Scale, Value};

pub const ACQUIRE: Keyword = Keyword::new("ACQUIRE", "kind of acquisition, from the camera's menu");
pub const INTERLAC: Keyword = Keyword::new("INTERLAC", "pixels of several ports are not sorted");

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

/// What the host knows of each frame of a series before it starts. `None` without a series.
pub fn outline(setup: &Setup) -> Option<imaging::Frame> {
    let mut frame = imaging::Frame::new(setup.kind?, None);
    frame.seconds = Some(setup.exposure);
    frame.header.put_known(ACQUIRE, setup.entry.as_deref());
    if setup.is_cooling == Some(true) {
        let set_point = names::CCD_TEMPERATURE_SETPOINT.value(&setup.items);
        frame.header.put_known(keywords::SET_TEMP, set_point);
    }
    Some(frame)
}

/// A downloaded frame of a series, with its `outline` and all that the camera said about it.
pub fn describe_frame(
    camera: &mut Camera,
    fetched: Frame,
    setup: &Setup,
    outline: &imaging::Frame,
) -> imaging::Frame {
    let mut frame =
        describe_file(camera, fetched.file, &fetched.items, &setup.items, setup.is_cooling);
    frame.kind = outline.kind;
    frame.started = outline.started;
    frame.time_error = outline.time_error;
    frame.header.put_known(keywords::CCD_TEMP, fetched.temperature);
    frame.header.put_known(ACQUIRE, setup.entry.as_deref());
    frame.header.put_known(keywords::UNSURE, fetched.is_unsure.then_some(true));
    let asked = setup.exposure;
    let stated = *frame.seconds.get_or_insert(asked);
    if stated != asked {
        camera.warnings.add(format!(
            "the frame's own header has an exposure of {stated} s, not the {asked} s asked for"
        ));
        frame.header.put(keywords::EXPREQ, asked);
    }
    frame
}

pub fn instrument(items: &[Item]) -> String {
    let model = names::INSTRUMENT_MODEL.value(items).unwrap_or_default();
    format!("Spectral Instruments {model}").trim_end().into()
}

pub fn full_scale(items: &[Item]) -> Option<u16> {
    names::BITS_PER_PIXEL.value(items).filter(|bits| (8..16).contains(bits)).map(|it| (1 << it) - 1)
}

/// `items` are the file's own, and `known` all that the camera describes. `is_cooling` is the
/// cooler's state, in case the file does not have it.
pub fn describe_file(
    camera: &mut Camera,
    file: ImageFile,
    items: &[Item],
    known: &[Item],
    mut is_cooling: Option<bool>,
) -> imaging::Frame {
    let mut frame = describe(file, items, known);
    let header = &mut frame.header;
    if let Some(age) = stale_status(items) {
        camera.warnings.add(format!("{age}, so the frame has no CCD-TEMP"));
    } else {
        header.put_known(keywords::CCD_TEMP, first_sensor(items));
        is_cooling = cooler_state(items).or(is_cooling);
    }
    let set_point = names::CCD_TEMPERATURE_SETPOINT.value(items);
    header.put_known(keywords::SET_TEMP, set_point.filter(|_| is_cooling == Some(true)));
    camera.warnings.note_dead_gauges(items.iter().filter_map(Item::dead_gauge).collect());
    if ports::is_interlaced(items, known) {
        header.put(INTERLAC, true);
        camera.warnings.add("the camera did not de-interlace its ports, so the pixels are saved in the order sent (INTERLAC = T)".into());
    }
    frame
}

fn describe(file: ImageFile, items: &[Item], known: &[Item]) -> imaging::Frame {
    let mut frame = imaging::Frame::new(None, file.image);
    frame.raw = Some(RawFile { extension: "sifit", pieces: vec![file.as_sent] });
    frame.seconds = names::EXPOSURE_TIME.value(items);
    frame.full_scale = full_scale(items).unwrap_or(u16::MAX);
    let header = &mut frame.header;
    let has_model = names::INSTRUMENT_MODEL.find(items).is_some();
    header.put(keywords::INSTRUME, instrument(if has_model { items } else { known }));
    put_geometry(header, items, known);
    for item in items.iter().filter(|item| !item.is_dead_gauge) {
        match (item.name.as_str(), item.raw.as_str()) {
            ("INSTRUME", name) => header.put(keywords::INSTRUME, name),
            ("SIMULATE", "T") => header.put(keywords::SIMULATE, true),
            // The space forces `HIERARCH CAM`: a menu's number under `GAIN` would pass for e-/count.
            _ => header.put_commented(
                &format!("{} ", item.label()),
                item.value_in(Scale::Raw),
                item.comment(),
            ),
        }
    }
    frame
}

fn put_geometry(header: &mut Header, items: &[Item], known: &[Item]) {
    if let Some([x, y]) = geometry::binned_origin(items, known) {
        header.put_known(keywords::XORGSUBF, x);
        header.put_known(keywords::YORGSUBF, y);
    }
    header.put_known(keywords::XORGCCD, names::SERIAL_ORIGIN.value(items));
    header.put_known(keywords::YORGCCD, names::PARALLEL_ORIGIN.value(items));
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
