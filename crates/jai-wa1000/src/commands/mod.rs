//! The camera's commands, each declared once.
//!
//! The constants are typed handles for [`Client`](crate::Client). Where each sensor has its own
//! command, [`PerSensor::of`] chooses. [`all`] gives the same rows as data.

pub(crate) mod assignment;
mod choices;
mod conversion_gain;
mod handles;
mod rows;
mod spec;
mod table;

pub use self::choices::*;
pub use self::conversion_gain::ConversionGain;
pub(crate) use self::handles::Action;
pub use self::handles::{Handle, PerLens, PerSensor, Reading, Sensor, Setting, Typed};
pub use self::rows::*;
pub use self::spec::{Access, Kind, Spec};
pub(crate) use self::spec::{Layout, Rule};
pub use self::table::Table;
use crate::error::excerpt;
use crate::{Error, Result};

/// Every command of the protocol document.
pub fn all() -> impl Iterator<Item = &'static Spec> {
    ROWS.iter().flat_map(|row| row.iter().copied())
}

/// The settings that stand for several commands together. They are read and set like any other.
pub fn derived() -> impl Iterator<Item = &'static Spec> {
    DERIVED.iter().flat_map(|row| row.iter().copied())
}

/// The command or derived setting with this code or readable name, in any letter case. The error
/// suggests a near miss.
pub fn find(name: &str) -> Result<&'static Spec> {
    let wanted = name.trim().replace(['-', ' '], "_");
    let is_named = |spec: &&Spec| {
        let of_first = wanted.strip_suffix("_1").filter(|_| spec.sensor == Some(Sensor::One));
        spec.code.eq_ignore_ascii_case(&wanted)
            || spec.name.eq_ignore_ascii_case(of_first.unwrap_or(&wanted))
    };
    let specs = || all().chain(derived());
    specs().find(is_named).ok_or_else(|| {
        let near = camcore::text::closest(&wanted, specs().flat_map(|spec| [spec.code, spec.name]));
        let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
        Error::Invalid(format!("the camera has nothing named {:?}{hint}", excerpt(name)))
    })
}
