//! The commands that hold many values.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::{BLEMISH_INDEX, BLEMISH_POSITION, LENS, Layout, PerLens, Sensor, Spec, all, find};
use crate::{Assignment, Error, Reference, Result};

/// Values that are read and written together. Parses from a code or a readable name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Table(pub(super) &'static Spec);

impl Table {
    /// The position in a slot of [`blemishes`](Self::blemishes) that holds none.
    pub const NO_BLEMISH: i32 = 1024;

    /// The eight blemish positions of a sensor.
    pub fn blemishes(sensor: Sensor) -> Self {
        Self(BLEMISH_POSITION.of(sensor).spec())
    }

    /// The table that `spec` holds, if it holds one.
    pub fn of(spec: &'static Spec) -> Option<Self> {
        spec.layout.map(|_| Self(spec))
    }

    /// The tables that a whole copy of a camera needs, beside the
    /// [restorable](Spec::is_restorable) settings. The lenses' short tables are among those.
    pub fn beyond_settings() -> impl Iterator<Item = Self> {
        all().filter(|spec| !spec.is_restorable()).filter_map(Self::of)
    }

    /// Whether it corrects the pixels of one particular sensor, and so is wrong in another camera.
    /// [`CAMERA_ID`](super::CAMERA_ID) tells cameras apart.
    pub fn is_sensor_specific(self) -> bool {
        self.0.is_sensor_specific
    }

    /// The assignment that puts it to use, such as `PGC=2` for `PGD`. Write the table first.
    pub fn selection(self) -> Option<Assignment> {
        let (selector, value) = self.0.selector()?;
        Some(Assignment::unchecked(Reference::to(selector), value))
    }

    /// The numbers of its places: from 1 for the blemishes, else from 0.
    pub fn indices(self) -> Range<usize> {
        let values_of = |spec: &Spec| spec.min as usize..spec.max as usize + 1;
        match self.0.layout {
            Some(Layout::Stepped(length) | Layout::Line(length)) => 0..length,
            Some(Layout::Slots) => values_of(BLEMISH_INDEX.of(Sensor::One).spec()),
            Some(Layout::Lenses) | None => values_of(LENS.spec()),
        }
    }

    /// Checks that the table has a command of its own that stores it in the EEPROM.
    pub fn check_savable(self) -> Result<()> {
        self.save_command().map(drop)
    }

    pub(crate) fn save_command(self) -> Result<&'static Spec> {
        self.0.save_command().ok_or_else(|| {
            Error::Invalid(format!(
                "the camera has no command that saves {self} alone: write it, then `save` an area"
            ))
        })
    }

    /// Checks the number of values, and each against the table's range.
    pub fn check(self, values: &[i32]) -> Result<()> {
        let length = self.indices().len();
        if values.len() != length {
            return Err(Error::Invalid(format!(
                "{self} has {length} values, not {}",
                values.len()
            )));
        }
        for (index, &value) in self.indices().zip(values) {
            self.check_value(index, value)?;
        }
        Ok(())
    }

    /// Checks that one place can be written by itself, and can hold `value`.
    pub fn check_entry(self, index: usize, value: i32) -> Result<()> {
        let Range { start, end } = self.indices();
        if !self.is_addressed() {
            return Err(Error::Invalid(format!("{self} can only be written whole")));
        }
        if !self.indices().contains(&index) {
            let last = end - 1;
            return Err(Error::Invalid(format!(
                "{self} has places {start} to {last}, not {index}"
            )));
        }
        self.check_value(index, value)
    }

    fn check_value(self, index: usize, value: i32) -> Result<()> {
        if self.0.allows(value) {
            return Ok(());
        }
        Err(Error::Invalid(format!("{self}[{index}] takes {}, not {value}", self.0.values())))
    }

    /// Whether each place can be reached by itself.
    pub(crate) fn is_addressed(self) -> bool {
        matches!(self.0.layout, Some(Layout::Slots | Layout::Lenses))
    }
}

impl From<PerLens> for Table {
    fn from(setting: PerLens) -> Self {
        Self(setting.spec())
    }
}

impl FromStr for Table {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let spec = find(name)?;
        Self::of(spec).ok_or_else(|| {
            let tables: Vec<_> = all().filter_map(Self::of).map(|table| table.0.code).collect();
            Error::Invalid(format!("{} is none of the tables: {}", spec.code, tables.join(", ")))
        })
    }
}

/// Its code.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.code)
    }
}
