//! The values that the simulated camera holds, in its RAM or in an area of its EEPROM.

use std::collections::HashMap;

use crate::commands::{self, Access, Kind, Spec, Table};

/// By readable name, what both sensors start with, where that is not the value nearest to 0.
const FACTORY_NUMBERS: [(&str, i32); 12] = [
    ("supported_baud_rates", 31),
    ("line_rate", 1000),
    ("exposure", 136),
    ("auto_level", 512),
    ("base_gain", 2),
    ("cfa_out", 1),
    ("cfb_out", 1),
    ("shading_correction", 1),
    ("pixel_gain_correction", 1),
    ("pixel_black_correction", 1),
    ("blemish_position", Table::NO_BLEMISH),
    ("lens_left_pixel", 1),
];

const FACTORY_TEXTS: [(&str, &str); 5] =
    [("VN", "100"), ("PV", "100"), ("PVFE", "100"), ("MD", "WA-1000D-CL"), ("CABN1", "28mm")];

#[derive(Debug, Clone, Default)]
pub(super) struct Memory {
    /// A plain setting is a table of one.
    numbers: HashMap<&'static str, Vec<i32>>,
    texts: HashMap<&'static str, String>,
}

impl Memory {
    pub fn factory() -> Self {
        let numeric = commands::all().filter(|spec| spec.kind == Kind::Integer);
        let numbers = numeric.map(|spec| (spec.code, factory_numbers(spec))).collect();
        Self { numbers, texts: FACTORY_TEXTS.map(|(code, text)| (code, text.into())).into() }
    }

    pub fn numbers(&self, spec: &Spec) -> &[i32] {
        self.numbers.get(spec.code).map_or(&[], Vec::as_slice)
    }

    pub fn number(&self, spec: &Spec) -> i32 {
        self.numbers(spec).first().copied().unwrap_or_default()
    }

    pub fn set_all(&mut self, spec: &Spec, values: Vec<i32>) {
        self.numbers.insert(spec.code, values);
    }

    pub fn set(&mut self, spec: &Spec, place: usize, value: i32) {
        if let Some(held) = self.numbers.get_mut(spec.code).and_then(|all| all.get_mut(place)) {
            *held = value;
        }
    }

    pub fn text(&self, spec: &Spec) -> &str {
        self.texts.get(spec.code).map_or("", String::as_str)
    }

    pub fn set_text(&mut self, spec: &Spec, text: &str) {
        self.texts.insert(spec.code, text.into());
    }

    pub fn copy(&mut self, from: &Self, spec: &Spec) {
        self.set_all(spec, from.numbers(spec).into());
        self.set_text(spec, from.text(spec));
    }

    /// Copies what an EEPROM area holds: all but the link and the tables that are saved alone.
    pub fn copy_area(&mut self, from: &Self) {
        let is_held = |spec: &&Spec| {
            matches!(spec.access, Access::ReadWrite | Access::Table)
                && !spec.is_link_setting
                && spec.save_command().is_none()
        };
        for spec in commands::all().filter(is_held) {
            self.copy(from, spec);
        }
    }
}

fn factory_numbers(spec: &'static Spec) -> Vec<i32> {
    let length = Table::of(spec).map_or(1, |table| table.indices().len());
    if spec.access == Access::Table {
        return pattern(spec, length, 0);
    }
    let name = spec.name.trim_end_matches("_2");
    let listed = FACTORY_NUMBERS.iter().find(|(listed, _)| *listed == name);
    vec![listed.map_or(spec.min.max(0), |&(_, value)| value); length]
}

/// A ramp over a table's range, in which every place differs, so that a slipped index shows.
pub(super) fn pattern(spec: &Spec, length: usize, offset: i32) -> Vec<i32> {
    let slope = (spec.max + 1 - spec.min) / length as i32;
    let offset = offset + spec.sensor.map_or(0, |sensor| sensor as i32 - 1);
    (0..length as i32).map(|place| spec.min + slope * place + offset % slope).collect()
}
