//! What each simulated model says of itself. The pixel sizes and drives are plausible, no more.

use super::Config;
use crate::commands::{CpuInfo, ModeInfo};
use crate::{Identity, Mode, Model, Region, Version};

pub(super) fn identity(config: &Config) -> Identity {
    let model = config.model;
    let (newest, (width, height), pixel, max_drive) = match model {
        Model::St4x => (Version::new(1, 0), (192, 164), (13.75, 16.0), 255),
        Model::St5 => (Version::new(1, 0), (320, 240), (10.0, 10.0), 255),
        Model::St6 => (Version::new(3, 1), (375, 242), (11.5, 27.0), 4095),
    };
    let rom = config.rom.unwrap_or(newest);
    let mut modes = Mode::documented(model, rom);
    for mode in &mut modes {
        mode.pixel_size =
            mode.binning.map(|(x, y)| (pixel.0 * f64::from(x), pixel.1 * f64::from(y)));
    }
    Identity {
        model,
        rom,
        name: Some(format!("{model} (camctl simulator)")),
        has_shutter: model == Model::St6,
        needs_offset: model == Model::St6,
        has_regulation: model != Model::St4x,
        max_drive: Some(max_drive),
        buffer: Region::new(0, 0, width, height),
        modes,
    }
}

pub(super) fn cpu_info(camera: &Identity) -> CpuInfo {
    let mut name = [0; 32];
    for (place, byte) in name.iter_mut().zip(camera.name.iter().flat_map(|it| it.bytes())) {
        *place = byte;
    }
    let mode = |mode: &Mode| {
        let (pixel_width, pixel_height) = mode.pixel_size.unwrap_or_default();
        ModeInfo {
            mode: mode.number,
            width: mode.width,
            height: mode.height,
            gain: bcd(mode.gain.unwrap_or_default()) as u16,
            pixel_width: bcd(pixel_width),
            pixel_height: bcd(pixel_height),
        }
    };
    CpuInfo {
        version: 1,
        cpu: camera.model as u16,
        firmware_version: camera.rom,
        name,
        has_shutter: camera.has_shutter,
        needs_offset: camera.needs_offset,
        variable_dcs: camera.model == Model::St6,
        variable_dcr: camera.model == Model::St6,
        has_temp_control: camera.has_regulation,
        max_te_drive: camera.max_drive.unwrap_or_default(),
        image_width: camera.buffer.width,
        image_height: camera.buffer.height,
        readout_modes: camera.modes.len() as u16,
        modes: camera.modes.iter().map(mode).collect(),
    }
}

fn bcd(number: f64) -> u32 {
    u32::from_str_radix(&format!("{:.0}", number * 100.0), 16).unwrap_or_default()
}
