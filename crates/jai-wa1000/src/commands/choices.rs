//! The values of the commands that take one of a few.

use std::str::FromStr;

use super::handles::sealed;
use super::spec::choice;
pub use crate::calibration::Verdict;
use crate::{Error, Result, Value};

macro_rules! choices {
    ($(#[doc = $doc:literal] $type:ident { $($variant:ident = $number:literal $name:literal),* })*) => {$(
        #[doc = $doc]
        ///
        /// Parses from the camera's number, or from the name given with each variant.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`")] $variant = $number),*
        }

        names!($type { $($variant $name),* });
    )*};
}

/// Converts an enum to and from the camera's numbers and its variants' names.
macro_rules! names {
    ($type:ident { $($variant:ident $name:literal),* }) => {
        impl sealed::Typed for $type {
            const CHOICES: &'static [(i32, &'static str)] = &[$((Self::$variant as i32, $name)),*];

            fn into_value(self) -> Value {
                Value::Integer(self as i32)
            }

            fn from_value(value: &Value) -> Option<Self> {
                [$(Self::$variant),*].into_iter().find(|it| it.into_value() == *value)
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                parse(text)
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),* })
            }
        }
    };
}

fn parse<T: sealed::Typed>(text: &str) -> Result<T> {
    let number = choice::<T>().choice(text).or(text.parse().ok());
    let chosen = number.and_then(|number| T::from_value(&Value::Integer(number)));
    chosen.ok_or_else(|| Error::Invalid(format!("it is one of {}", choice::<T>().values())))
}

choices! {
    /// Whether the sensors run together.
    SyncMode { Sync = 0 "sync", Async = 1 "async" }
    /// What sets the exposure.
    TriggerMode {
        NoShutter = 0 "no-shutter", ShutterSelect = 1 "shutter-select",
        PulseWidthControl = 2 "pulse-width-control"
    }
    /// What starts a line.
    TriggerOrigin { Internal = 0 "internal", External = 1 "external" }
    /// Where an external trigger comes in.
    TriggerInput { CameraLink = 0 "camera-link", Hirose12Pin = 1 "hirose-12pin" }
    /// The level at which a trigger is active.
    Polarity { ActiveLow = 0 "active-low", ActiveHigh = 1 "active-high" }
    /// The bits of a pixel.
    BitDepth { Eight = 0 "8bit", Ten = 1 "10bit", Twelve = 2 "12bit" }
    /// How the two sensors' pixels leave the camera.
    LinkType { TwoChannel = 0 "2-channel", DualBase = 1 "dual-base" }
    /// What is sent in place of the image.
    TestPattern { Off = 0 "off", Gray1 = 1 "gray-pattern-1", Gray2 = 2 "gray-pattern-2", White = 3 "white" }
    /// The length of the Camera Link cable.
    Cable { Short = 0 "short", Middle = 1 "middle", Long = 2 "long" }
    /// Whether sensor 2's gain is an offset from sensor 1's.
    GainMode { MasterTracking = 0 "master-tracking", Individual = 1 "individual" }
    /// One of the three sets of aberration data.
    Lens { User1 = 0 "user1", User2 = 1 "user2", User3 = 2 "user3" }
    /// Which data a correction uses.
    CorrectionData { Off = 0 "off", Factory = 1 "factory", User = 2 "user" }
    /// The analog gain.
    BaseGain { Minus6Db = 0 "-6dB", Minus3Db = 1 "-3dB", ZeroDb = 2 "0dB", Plus3Db = 3 "+3dB" }
    /// What maps a pixel's value to the output.
    LutMode { Off = 0 "off", Gamma = 1 "gamma", Lut = 2 "lut" }
    /// A set of settings in the EEPROM.
    Area { Factory = 0 "factory", User1 = 1 "user1", User2 = 2 "user2" }
}

names!(Verdict {
    Unfinished "unfinished", Succeeded "succeeded", TooBright "too-bright", TooDark "too-dark",
    Timeout "timeout"
});
