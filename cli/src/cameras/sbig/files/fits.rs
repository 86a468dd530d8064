//! A FITS image of any pixel type, as long as its values are counts.

use std::io::Cursor;
use std::panic;

use camcore::Image;
use fitsrs::card::Value;
use fitsrs::hdu::header::Bitpix;
use fitsrs::{Fits, HDU};

use super::{CUT_SHORT, Loaded, checked_size};

/// fitsrs panics on some damaged cards, such as a quote that is never closed.
pub fn read(bytes: &[u8]) -> Result<Loaded, String> {
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let loaded = panic::catch_unwind(|| first_image(bytes));
    panic::set_hook(usual_hook);
    loaded.unwrap_or_else(|_| Err("it is no valid FITS: a header card is damaged".into()))
}

fn first_image(bytes: &[u8]) -> Result<Loaded, String> {
    let mut units = Fits::from_reader(Cursor::new(bytes));
    let unit = loop {
        match units.next().transpose().map_err(|error| format!("it is no valid FITS: {error}"))? {
            Some(HDU::Primary(unit) | HDU::XImage(unit))
                if !unit.get_header().get_xtension().get_naxis().is_empty() =>
            {
                break unit;
            }
            Some(_) => {}
            None => return Err("it holds no plain image; unpack it if it was compressed".into()),
        }
    };
    let header = unit.get_header();
    let (width, height) = match header.get_xtension().get_naxis() {
        [width] => checked_size(*width, 1)?,
        [width, height, more @ ..] if more.iter().all(|&it| it == 1) => {
            checked_size(*width, *height)?
        }
        axes => return Err(format!("it is a cube of {axes:?} pixels, not one image")),
    };
    let number = |key: &str| match header.get(key) {
        Some(&Value::Integer { value, .. }) => Ok(Some(value as f64)),
        Some(&Value::Float { value, .. }) => Ok(Some(value)),
        None => Ok(None),
        Some(_) => Err(format!("its {key} is not a number")),
    };
    let (zero, scale, blank) = (number("BZERO")?, number("BSCALE")?, number("BLANK")?);
    let bitpix = header.get_xtension().get_bitpix();
    let data = bytes.get(unit.get_data_unit_byte_offset() as usize..);
    let data =
        data.and_then(|it| it.get(..width * height * bitpix.byte_size())).ok_or(CUT_SHORT)?;
    let count = |(index, stored): (usize, f64)| {
        let value = zero.unwrap_or(0.0) + scale.unwrap_or(1.0) * stored;
        let value = if Some(stored) == blank { f64::NAN } else { value };
        Some(value as u16).filter(|&count| f64::from(count) == value).ok_or_else(|| {
            let (x, y) = (index % width, index / width);
            format!("pixel {x},{y} is {value}, and a buffer takes whole numbers from 0 to 65535")
        })
    };
    let pixels = stored(bitpix, data).into_iter().enumerate().map(count);
    let mut pixels = pixels.collect::<Result<Vec<_>, _>>()?;
    if let Some(Value::String { value, .. }) = header.get("ROWORDER")
        && value.trim().eq_ignore_ascii_case("BOTTOM-UP")
    {
        pixels = pixels.rchunks(width).flatten().copied().collect();
    }
    let start = |key| match number(key)?.unwrap_or(0.0) {
        start if f64::from(start as u16) == start => Ok(start as u16),
        start => Err(format!("its {key} of {start} is no place on the sensor")),
    };
    Ok(Loaded {
        image: Image::from_pixels(width, height, &pixels).ok_or(CUT_SHORT)?,
        origin: (start("XORGSUBF")?, start("YORGSUBF")?),
        mode: number("READMODE").ok().flatten().map(|mode| mode as u16),
    })
}

fn stored(bitpix: Bitpix, data: &[u8]) -> Vec<f64> {
    fn each<const N: usize>(data: &[u8], read: fn([u8; N]) -> f64) -> Vec<f64> {
        data.as_chunks().0.iter().copied().map(read).collect()
    }
    match bitpix {
        Bitpix::U8 => each(data, |[byte]| byte.into()),
        Bitpix::I16 => each(data, |bytes| i16::from_be_bytes(bytes).into()),
        Bitpix::I32 => each(data, |bytes| i32::from_be_bytes(bytes).into()),
        Bitpix::I64 => each(data, |bytes| i64::from_be_bytes(bytes) as f64),
        Bitpix::F32 => each(data, |bytes| f32::from_be_bytes(bytes).into()),
        Bitpix::F64 => each(data, f64::from_be_bytes),
    }
}
