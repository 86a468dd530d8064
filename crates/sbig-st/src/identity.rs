//! Which camera it is, and what follows from that.

use std::fmt;
use std::str::FromStr;

use crate::commands::{CpuInfo, Spec};
use crate::error::invalid;
use crate::wire::Field;
use crate::{Error, Mode, Region, Result, Window};

/// Parses from its name, in any letter case and with or without the hyphen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// 192 x 164 pixels, cooled in open loop.
    St4x,
    /// 320 x 240 pixels.
    St5,
    /// 375 x 242 pixels, with a shutter.
    St6,
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["ST-4X", "ST-5", "ST-6"][*self as usize])
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().replace('-', "").as_str() {
            "st4x" => Ok(Self::St4x),
            "st5" => Ok(Self::St5),
            "st6" => Ok(Self::St6),
            _ => invalid(format!("{text:?} is none of ST-4X, ST-5, ST-6")),
        }
    }
}

/// A firmware version, such as 2.01. On the wire it is four BCD digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(u16);

impl Version {
    /// Version 2.01 is `new(2, 1)`. Each part counts modulo 100.
    pub const fn new(major: u8, hundredths: u8) -> Self {
        const fn bcd(number: u8) -> u8 {
            number / 10 % 10 * 16 + number % 10
        }
        Self(u16::from_be_bytes([bcd(major), bcd(hundredths)]))
    }
}

impl Field for Version {
    fn put(&self, data: &mut Vec<u8>) {
        self.0.put(data);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        u16::take(data).map(Self)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}.{:02x}", self.0 >> 8, self.0 & 0xFF)
    }
}

impl FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match camcore::text::parse_real(text).map(|number| (number * 100.0).round() as i64) {
            Ok(number @ 0..=9999) => Ok(Self::new((number / 100) as u8, (number % 100) as u8)),
            _ => invalid(format!("{text:?} is not a version, such as 3.01")),
        }
    }
}

/// A camera and what it can do.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Identity {
    /// The model.
    pub model: Model,
    /// The firmware's version.
    pub rom: Version,
    /// What it calls itself. An ST-6 before ROM 3.0 does not say.
    pub name: Option<String>,
    /// Whether it can take a dark frame without being covered.
    pub has_shutter: bool,
    /// Whether its head offset must be set before an exposure.
    pub needs_offset: bool,
    /// Whether it regulates its temperature. If not, it cannot measure it either.
    pub has_regulation: bool,
    /// The cooler's highest drive, if it says.
    pub max_drive: Option<u16>,
    /// The whole of an image buffer.
    pub buffer: Region,
    /// Its readout modes; at least one.
    pub modes: Vec<Mode>,
}

/// The document's limit.
const MOST_MODES: usize = 20;
/// An uncompressed line of more pixels would not fit a packet.
const LONGEST_SIDE: u16 = 500;

impl Identity {
    /// An ST-6 that has no `get_cpu_info`.
    pub(crate) fn older_st6(rom: Version) -> Self {
        Self {
            model: Model::St6,
            rom,
            name: None,
            has_shutter: true,
            needs_offset: true,
            has_regulation: true,
            max_drive: None,
            buffer: Region::new(0, 0, 375, 242),
            modes: Mode::documented(Model::St6, rom),
        }
    }

    pub(crate) fn from_info(info: &CpuInfo, rom: Version) -> Result<Self> {
        let CpuInfo { version, cpu, image_width, image_height, readout_modes, .. } = *info;
        let model = match (version, cpu) {
            (1, 0) => Model::St4x,
            (1, 1) => Model::St5,
            (1, 2) => Model::St6,
            _ => {
                return Err(Error::Fault(format!(
                    "this is no ST-4X, ST-5 or ST-6: its CPU type is {cpu}, in format {version}"
                )));
            }
        };
        let corrupt = |what: String| Error::Corrupt(format!("get_cpu_info announces {what}"));
        if ![image_width, image_height].iter().all(|side| (1..=LONGEST_SIDE).contains(side)) {
            return Err(corrupt(format!("buffers of {image_width} x {image_height} pixels")));
        }
        let listed = info.modes.get(..readout_modes.into());
        let listed = listed.filter(|modes| (1..=MOST_MODES).contains(&modes.len()));
        let listed = listed.ok_or_else(|| corrupt(format!("{readout_modes} modes")))?;
        let buffer = Region::new(0, 0, image_width, image_height);
        let modes: Vec<_> = listed.iter().map(|mode| Mode::announced(model, mode)).collect();
        if let Some(mode) = modes.iter().find(|mode| !mode.fits(buffer)) {
            return Err(corrupt(format!("a mode of {} x {} pixels", mode.width, mode.height)));
        }
        let name = info.name.split(|&byte| byte == 0).next().unwrap_or_default();
        Ok(Self {
            model,
            rom,
            name: Some(camcore::text::decode(name).trim().into()),
            has_shutter: info.has_shutter,
            needs_offset: info.needs_offset,
            has_regulation: info.has_temp_control,
            max_drive: Some(info.max_te_drive),
            buffer,
            modes,
        })
    }

    /// Whether this is the crate's simulator, by its name.
    pub fn is_simulated(&self) -> bool {
        self.name.as_ref().is_some_and(|name| name.ends_with("(camctl simulator)"))
    }

    /// Whether its ROM has this command.
    pub fn supports(&self, command: Spec) -> bool {
        self.model != Model::St6 || self.rom >= command.st6_rom
    }

    pub(crate) fn require(&self, command: Spec) -> Result<()> {
        let Spec { name, st6_rom, .. } = command;
        if self.supports(command) {
            return Ok(());
        }
        invalid(format!("{name} needs ROM {st6_rom} or later, and this ST-6 has {}", self.rom))
    }

    /// The mode with this number or name. With `None`, the one called HIGH.
    pub fn mode(&self, choice: Option<&str>) -> Result<&Mode> {
        let wanted = choice.unwrap_or("HIGH").trim().to_ascii_uppercase().replace('-', "_");
        let matches =
            |mode: &&Mode| mode.name == Some(&wanted) || wanted.parse() == Ok(mode.number);
        let fallback = self.modes.first().filter(|_| choice.is_none());
        self.modes.iter().find(matches).or(fallback).ok_or_else(|| {
            let all: Vec<_> = self.modes.iter().map(Mode::to_string).collect();
            let near = camcore::text::closest(&wanted, self.modes.iter().filter_map(|it| it.name));
            Error::Invalid(format!(
                "an {} with ROM {} has no mode {wanted}, only {}{}",
                self.model,
                self.rom,
                all.join(", "),
                near.map(|name| format!("; did you mean {name}?")).unwrap_or_default()
            ))
        })
    }

    /// Part of a [`mode`](Self::mode)'s frame, or with `None` all of it.
    pub fn window(&self, mode: Option<&str>, region: Option<Region>) -> Result<Window> {
        Window::new(self.mode(mode)?.clone(), region, self.buffer)
    }
}
