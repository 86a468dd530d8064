//! The unit types, and the arithmetic between a camera's numbers and physical ones.

use super::decimal::Decimal;
use super::pressure;

const ZERO_CELSIUS: f64 = 273.15;

macro_rules! unit_types {
    ($($code:literal $name:ident $doc:literal,)*) => {
        /// What an item's number stands for.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum UnitType {
            $(#[doc = concat!("Type ", $code, ": ", $doc, ".")] $name,)*
            /// A type that this driver does not know. Its values stay as they are.
            Unknown(u32),
            /// The record names none, as in the quick forms.
            Unstated,
        }

        impl UnitType {
            /// The type with this number.
            pub fn from_code(code: u32) -> Self {
                match code {
                    $($code => Self::$name,)*
                    _ => Self::Unknown(code),
                }
            }

            /// Its number.
            pub fn code(self) -> Option<u32> {
                match self {
                    $(Self::$name => Some($code),)*
                    Self::Unknown(code) => Some(code),
                    Self::Unstated => None,
                }
            }
        }
    };
}

unit_types! {
    1 S800Pressure "a reading of the 800 series' gauge",
    2 Pressure "millitorr",
    3 Temperature "tenths of a kelvin",
    4 Millivolts "millivolts",
    5 Volts "volts",
    6 Current "milliamperes",
    7 Milliseconds "milliseconds",
    8 Menu "a menu numbered from zero",
    9 SparseMenu "a menu with any numbers",
    10 BitField "named bits",
    11 Number "a bare number",
    12 Custom "a number in a unit that the camera names",
    13 IpAddress "an IPv4 address",
    14 Humidity "hundredths of a per cent",
    15 Distance "nanometres",
    16 Nanoseconds "nanoseconds",
    17 Text "printable ASCII",
}

impl UnitType {
    /// For a type that `step` scales: the user's unit, and the power of ten of the camera's in it.
    fn scale(self) -> Option<(&'static str, i32)> {
        Some(match self {
            Self::Pressure => ("Torr", -3),
            Self::Temperature => ("°C", -1),
            Self::Millivolts => ("V", -3),
            Self::Volts => ("V", 0),
            Self::Current => ("A", -3),
            Self::Milliseconds => ("s", -3),
            Self::Humidity => ("%", -2),
            Self::Distance => ("m", -9),
            Self::Nanoseconds => ("s", -9),
            _ => return None,
        })
    }

    /// The unit of its physical values, if it has any.
    pub fn symbol(self) -> Option<&'static str> {
        if self == Self::S800Pressure { Some("Torr") } else { self.scale().map(|it| it.0) }
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::Millivolts | Self::Volts | Self::Distance)
    }

    fn zero(self) -> f64 {
        if self == Self::Temperature { ZERO_CELSIUS } else { 0.0 }
    }

    /// The `f64` nearest to the exact decimal result, so that 2916 is 18.45 and prints as that.
    pub(crate) fn physical(self, raw: f64, step: Option<f64>) -> Option<f64> {
        if self == Self::S800Pressure {
            return Some(pressure::torr(raw));
        }
        let power = self.scale()?.1;
        let step = step.unwrap_or(1.0);
        let exact = || {
            let scaled = Decimal::of(raw)?.times(Decimal::of(step)?.shifted(power))?;
            scaled.plus(Decimal::of(-self.zero())?)?.to_f64()
        };
        Some(exact().unwrap_or(raw * step * 10_f64.powi(power) - self.zero()))
    }

    /// The nearest raw number. Halfway between two, the higher.
    pub(crate) fn raw(self, physical: f64, step: Option<f64>) -> Option<i64> {
        if self == Self::S800Pressure {
            return Some(pressure::reading(physical));
        }
        let power = self.scale()?.1;
        let step = step.unwrap_or(1.0);
        let exact = || {
            let absolute = Decimal::of(physical)?.plus(Decimal::of(self.zero())?)?;
            absolute.rounded_ratio(Decimal::of(step)?.shifted(power))
        };
        let rough = (physical + self.zero()) / (step * 10_f64.powi(power));
        Some(exact().unwrap_or(rough.round() as i64))
    }
}
