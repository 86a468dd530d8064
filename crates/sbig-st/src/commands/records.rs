//! Parameters that several commands share, and the replies.

use std::fmt;
use std::str::FromStr;

use super::declare::record;
use crate::error::invalid;
use crate::wire::Field;
use crate::{Error, Version};

/// One of the camera's three image buffers. Parses from its name in any letter case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Buffer {
    /// For dark frames; 16 bits.
    Dark = 0,
    /// For all other frames; 16 bits.
    Light = 1,
    /// For sums; 32 bits.
    Accumulation = 2,
}

impl Field for Buffer {
    fn put(&self, data: &mut Vec<u8>) {
        (*self as u16).put(data);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        [Self::Dark, Self::Light, Self::Accumulation].get(usize::from(u16::take(data)?)).copied()
    }
}

impl FromStr for Buffer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "dark" | "0" => Ok(Self::Dark),
            "light" | "1" => Ok(Self::Light),
            "accumulation" | "accum" | "2" => Ok(Self::Accumulation),
            _ => invalid(format!("{text:?} is none of light, dark, accumulation")),
        }
    }
}

impl fmt::Display for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["dark", "light", "accumulation"][*self as usize])
    }
}

record! {
    /// Part of one line of a buffer.
    Span { buf: Buffer, line_start: u16, pixel_start: u16, pixel_len: u16 }
}

record! {
    /// A place in the camera's memory. Parses from `SEGMENT:OFFSET`, in hexadecimal.
    Address { offset: u16, segment: u16 }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let word = |word: &str| {
            u16::from_str_radix(word.trim_start_matches("0x").trim_end_matches('h'), 16).ok()
        };
        match text.to_ascii_lowercase().split_once(':').map(|(a, b)| (word(a), word(b))) {
            Some((Some(segment), Some(offset))) => Ok(Self { offset, segment }),
            _ => invalid(format!("{text:?} is not SEGMENT:OFFSET in hexadecimal, like F000:0100")),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

record! {
    /// The brightest pixel of a readout.
    Peak { peak_value: u16, peak_x: u16, peak_y: u16 }
}

record! {
    /// A command's status word. [`Client::status`](crate::Client::status) gives it its type.
    ActivityStatus { command: u16, status: u16 }
}

record! {
    /// A line to [`decompress`](crate::wire::decompress).
    CompressedLine { line_start: u16, compressed: Vec<u8> }
}

record! {
    /// A line that is not compressed.
    PlainLine { line_start: u16, pixels: Vec<u16> }
}

record! {
    /// The result buffer, with the command that filled it.
    Results { command: u16, results: Vec<u8> }
}

record! {
    /// The results of `cal_cent`. The coordinates are multiplied by 65536.
    Centroid { cent_x: u32, cent_y: u32, sum: u32 }
}

impl Centroid {
    /// The column and the row, in pixels.
    pub fn position(&self) -> (f64, f64) {
        (f64::from(self.cent_x) / 65536.0, f64::from(self.cent_y) / 65536.0)
    }
}

record! {
    /// The results of `cal_width`: a star's full size at half its amplitude, in pixels.
    StarWidth { width: u16, height: u16 }
}

record! {
    /// The results of `get_minmax`.
    MinMax { min_x: u16, min_y: u16, min_value: u32, max_x: u16, max_y: u16, max_value: u32 }
}

record! {
    /// The state of the cooling, in the camera's units.
    TempStatus {
        enabled: bool,
        setpoint: u16,
        output: u16,
        samp_rate: u16,
        p_gain: u16,
        i_gain: u16,
        brownout_detected: bool,
    }
}

record! {
    /// The outcome of a loopback test, in characters.
    Loopback { sent: u16, errors: u16 }
}

record! {
    /// The AUX port's error bits.
    AuxErrors { errs: u16 }
}

impl AuxErrors {
    /// Those of `overrun`, `framing` and `parity` that are set.
    pub fn names(&self) -> Vec<&'static str> {
        let bits = [(2, "overrun"), (4, "framing"), (7, "parity")];
        bits.into_iter().filter(|(bit, _)| self.errs >> bit & 1 == 1).map(|it| it.1).collect()
    }
}

record! {
    /// What the camera says of itself. [`Identity`](crate::Identity) is the same, interpreted.
    CpuInfo {
        version: u16,
        /// 0 is the ST-4X, 1 the ST-5, 2 the ST-6.
        cpu: u16,
        firmware_version: Version,
        name: [u8; 32],
        has_shutter: bool,
        needs_offset: bool,
        variable_dcs: bool,
        variable_dcr: bool,
        has_temp_control: bool,
        max_te_drive: u16,
        image_width: u16,
        image_height: u16,
        /// How many of `modes` count.
        readout_modes: u16,
        modes: Vec<ModeInfo>,
    }
}

record! {
    /// A readout mode. Its gain and pixel size are BCD, in hundredths of an electron and a micron.
    ModeInfo { mode: u16, width: u16, height: u16, gain: u16, pixel_width: u32, pixel_height: u32 }
}
