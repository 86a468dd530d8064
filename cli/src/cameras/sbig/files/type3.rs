//! SBIG's Type 3 file: 2048 bytes of `Key = value` lines, then little-endian pixels.

use std::f64::consts::FRAC_PI_4;

use camcore::Image;
use camcore::imaging::{Frame, Value};
use camfile::UserCard;
use jiff::Timestamp;

use super::{CUT_SHORT, Loaded, checked_size};

const HEADER: usize = 2048;
/// In a compressed row, a whole pixel follows this byte.
const ESCAPE: u8 = 0x80;
/// The format has no key for a subframe, so its origin follows this in `User_2`.
const ORIGIN: &str = "Origin ";

/// The `--header` keys for which the format has room. Lengths are in mm, as in a FITS file.
pub const KEYS: &[&str] = &["OBSERVER", "FOCALLEN", "APTDIA", "APTAREA", "FILTER", "NOTE"];
/// So much of each text fits the header, beside all else.
const LONGEST_TEXT: usize = 400;
const INCH: f64 = 25.4;

/// Uncompressed, which every reader gets right. SBIG's own wants every key, in this order, so
/// what is unknown is 0 or `-`.
pub fn write(image: &Image, frame: &Frame, cards: &[UserCard]) -> Vec<u8> {
    let value = |key: &str| {
        cards.iter().find(|it| it.key() == key).map(UserCard::value).or(frame.header.get(key))
    };
    let number = |key| value(key).and_then(Value::as_number).unwrap_or(0.0);
    let text = |key| {
        value(key)
            .map_or("-".into(), |it| it.to_string().chars().take(LONGEST_TEXT).collect::<String>())
    };
    let started = frame.started.and_then(|it| Timestamp::try_from(it).ok());
    let moment = |format: &str| started.map(|it| it.strftime(format).to_string());
    let hundredths = format!("{:.0}", frame.seconds.unwrap_or(0.0) * 100.0);
    let lowest = image.pixels().min().unwrap_or_default();
    let range = (image.pixels().max().unwrap_or_default() - lowest).max(1);
    let area = value("APTAREA").map_or(FRAC_PI_4 * number("APTDIA").powi(2), |_| number("APTAREA"));
    let note = match (value("SIMULATE"), value("NOTE")) {
        (Some(_), Some(_)) => format!("Simulated, not observed. {}", text("NOTE")),
        (Some(_), None) => "Simulated, not observed".into(),
        (None, _) => text("NOTE"),
    };
    let entries = [
        ("File_version", "3".into()),
        ("Data_version", "1".into()),
        ("Exposure", hundredths.clone()),
        ("Focal_length", format!("{:.3}", number("FOCALLEN") / INCH)),
        ("Aperture", format!("{:.4}", area / INCH.powi(2))),
        ("Response_factor", "0.000".into()),
        ("Note", note),
        ("Background", lowest.to_string()),
        ("Range", range.to_string()),
        ("Height", image.height().to_string()),
        ("Width", image.width().to_string()),
        ("Date", moment("%m/%d/%y").unwrap_or("00/00/00".into())),
        ("Time", moment("%H:%M:%S").unwrap_or("00:00:00".into())),
        ("Exposure_state", "0".into()),
        ("Temperature", format!("{:.2}", number("CCD-TEMP"))),
        ("Number_exposures", "1".into()),
        ("Each_exposure", hundredths),
        ("History", "0".into()),
        ("Observer", text("OBSERVER")),
        ("X_pixel_size", format!("{:.5}", number("XPIXSZ") / 1000.0)),
        ("Y_pixel_size", format!("{:.5}", number("YPIXSZ") / 1000.0)),
        ("Pedestal", "0".into()),
        ("E_gain", format!("{:.2}", number("EGAIN"))),
        ("User_1", concat!("camctl ", env!("CARGO_PKG_VERSION")).into()),
        ("User_2", format!("{ORIGIN}{},{}", number("XORGSUBF"), number("YORGSUBF"))),
        ("User_3", "-".into()),
        ("User_4", "-".into()),
        ("Filter", text("FILTER")),
        // 0 would name a mode.
        ("Readout_mode", text("READMODE")),
        ("Track_time", "0".into()),
        ("Sat_level", "65535".into()),
    ];
    let lines = entries.map(|(key, value): (&str, String)| format!("{key} = {value}\n\r")).concat();
    let model = text("INSTRUME").replace("SBIG ", "");
    let mut file = format!("{model} Image\n\r{lines}End\n\r\x1a").into_bytes();
    file.resize(HEADER, 0);
    file.extend(image.pixels().flat_map(u16::to_le_bytes));
    file
}

pub fn read(bytes: &[u8]) -> Result<Loaded, String> {
    let (header, data) = bytes.split_at(HEADER.min(bytes.len()));
    let header = String::from_utf8_lossy(header).to_ascii_lowercase();
    let header = header.split(['\x1a', '\0']).next().unwrap_or_default();
    let lines = header.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<&str> = lines.take_while(|&line| line != "end").collect();
    let title = lines.first().filter(|title| title.ends_with(" image"));
    let title = title.ok_or("it is neither a FITS nor an SBIG Type 3 file")?;
    let entry = |key: &str| {
        let mut entries = lines.iter().filter_map(|line| line.split_once('='));
        entries.find(|(name, _)| name.trim().eq_ignore_ascii_case(key)).map(|it| it.1.trim())
    };
    let side = |key| entry(key).and_then(|it| it.parse().ok()).ok_or(format!("it states no {key}"));
    let (width, height) = checked_size(side("Width")?, side("Height")?)?;

    let mut rest = data;
    let mut pixels = Vec::new();
    for _ in 0..height {
        let length = if title.contains("compressed") {
            words(rest.split_off(..2).ok_or(CUT_SHORT)?).map(usize::from).sum()
        } else {
            2 * width
        };
        let row = rest.split_off(..length).ok_or(CUT_SHORT)?;
        // A row that would not shrink is stored as it is.
        let row = if length == 2 * width { Some(words(row).collect()) } else { expand(row) };
        pixels.extend(row.filter(|it| it.len() == width).ok_or("a compressed row is damaged")?);
    }
    // An editor that changes the header's length would shift every pixel.
    if rest.iter().any(|byte| ![0, 0x1a].contains(byte)) || (1..4).contains(&rest.len()) {
        return Err(format!("it is {} bytes longer than its header says", rest.len()));
    }
    let origin = || {
        let (x, y) =
            entry("User_2")?.strip_prefix(&ORIGIN.to_ascii_lowercase())?.split_once(',')?;
        x.parse().ok().zip(y.parse().ok())
    };
    Ok(Loaded {
        image: Image::from_pixels(width, height, &pixels).ok_or(CUT_SHORT)?,
        origin: origin().unwrap_or_default(),
        mode: entry("Readout_mode").and_then(|mode| mode.parse().ok()),
    })
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u16> {
    bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes)
}

/// The first pixel is whole, and each later one a signed byte to add. Nothing is rounded.
fn expand(mut row: &[u8]) -> Option<Vec<u16>> {
    let mut pixel = words(row.split_off(..2)?).next()?;
    let mut pixels = vec![pixel];
    while let Some(&code) = row.split_off_first() {
        pixel = match code {
            ESCAPE => words(row.split_off(..2)?).next()?,
            delta => pixel.wrapping_add_signed((delta as i8).into()),
        };
        pixels.push(pixel);
    }
    Some(pixels)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(header: &str, data: &[u8]) -> Vec<u8> {
        let mut bytes = header.as_bytes().to_vec();
        bytes.resize(HEADER, 0);
        [&bytes, data].concat()
    }

    #[test]
    fn compressed_rows_hold_steps_escapes_or_plain_pixels() {
        let data = [7, 0, 0xE8, 3, 0xFF, 0x80, 0x34, 0x12, 0x7F, 8, 0, 1, 0, 2, 0, 3, 0, 0, 0x80];
        let header = "ST-6 Compressed Image\r\nHEIGHT=2\r\nwidth = 4\r\nEnd\r\n\x1a";
        let pixels: Vec<_> = read(&file(header, &data)).unwrap().image.pixels().collect();
        assert_eq!(pixels, [1000, 999, 0x1234, 0x12B3, 1, 2, 3, 0x8000]);
        assert_eq!(read(&file(header, &data[..18])).unwrap_err(), CUT_SHORT);
    }

    #[test]
    fn a_header_of_another_length_is_not_taken_for_pixels() {
        let good = file("ST-5 Image\n\rHeight = 1\n\rWidth = 2\n\rEnd\n\r", &[1, 0, 0, 0]);
        assert_eq!(read(&good).unwrap().image.pixels().collect::<Vec<_>>(), [1, 0]);
        assert!(
            read(&[b"\xef\xbb\xbf", &good[..]].concat()).unwrap_err().contains("3 bytes longer")
        );
    }
}
