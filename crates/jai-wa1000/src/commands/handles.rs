//! Typed handles on the rows of the table.

use std::marker::PhantomData;
use std::str::FromStr;

use super::{Access, Lens, Spec, Table};
use crate::{Assignment, Error, Reference, Result, Value};

/// One of the camera's two sensors. Parses from `1` or `2`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sensor {
    /// Sensor 1.
    One = 1,
    /// Sensor 2.
    Two = 2,
}

impl FromStr for Sensor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "1" => Ok(Self::One),
            "2" => Ok(Self::Two),
            _ => Err(Error::Invalid("the sensors are 1 and 2".into())),
        }
    }
}

pub(super) mod sealed {
    use super::{Access, Spec, Value};

    pub trait Handle {
        const ACCESS: Access;
        fn of(spec: &'static Spec) -> Self;
    }

    pub trait Typed: Sized {
        const CHOICES: &'static [(i32, &'static str)] = &[];
        fn into_value(self) -> Value;
        fn from_value(value: &Value) -> Option<Self>;
    }
}

/// A [`Setting`], [`Reading`] or [`Table`].
pub trait Handle: sealed::Handle {}
impl<H: sealed::Handle> Handle for H {}

/// The Rust type of a command's value: `i32`, `bool`, `String`, or an enum of this module.
pub trait Typed: sealed::Typed {}
impl<T: sealed::Typed> Typed for T {}

/// A command that can be queried and set.
#[derive(Debug)]
pub struct Setting<T>(Reference, PhantomData<fn() -> T>);

/// A command that can be queried.
#[derive(Debug)]
pub struct Reading<T>(Reference, PhantomData<fn() -> T>);

/// A setting of which each of the three lenses has its own.
#[derive(Debug, Clone, Copy)]
pub struct PerLens(&'static Spec);

/// A command that makes the camera do something.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Action(&'static Spec);

/// Deriving would ask for `T: Copy`, which `String` is not.
macro_rules! copy {
    ($($type:ident),*) => {$(
        impl<T> Copy for $type<T> {}

        impl<T> Clone for $type<T> {
            fn clone(&self) -> Self {
                *self
            }
        }
    )*};
}

copy!(Setting, Reading, PerSensor);

macro_rules! handle {
    ($type:ident$(<$t:ident>)?, $access:ident, |$spec:ident| $new:expr, |$it:ident| $get:expr) => {
        impl$(<$t>)? $type$(<$t>)? {
            pub(super) const fn new($spec: &'static Spec) -> Self {
                $new
            }

            /// Its row of the table.
            pub const fn spec(&self) -> &'static Spec {
                let $it = self;
                $get
            }
        }

        impl$(<$t>)? sealed::Handle for $type$(<$t>)? {
            const ACCESS: Access = Access::$access;

            fn of(spec: &'static Spec) -> Self {
                Self::new(spec)
            }
        }
    };
}

handle!(Setting<T>, ReadWrite, |spec| Self(Reference::to(spec), PhantomData), |it| it.0.spec());
handle!(Reading<T>, ReadOnly, |spec| Self(Reference::to(spec), PhantomData), |it| it.0.spec());
handle!(PerLens, ReadWrite, |spec| Self(spec), |it| it.0);
handle!(Action, Action, |spec| Self(spec), |it| it.0);
handle!(Table, Table, |spec| Self(spec), |it| it.0);

impl<T: Typed> Setting<T> {
    /// This setting at `value`, for a [`Plan`](crate::Plan) of several.
    pub fn to(self, value: T) -> Result<Assignment> {
        Assignment::new(self.0, value.into_value())
    }

    /// As the controller of a rule, which both sensors share.
    pub(super) const fn pair(&self) -> [&'static Spec; 2] {
        [self.spec(); 2]
    }
}

impl<T> From<Setting<T>> for Reading<T> {
    fn from(setting: Setting<T>) -> Self {
        Self(setting.0, PhantomData)
    }
}

impl<T: Typed> Reading<T> {
    pub(crate) fn reference(&self) -> Reference {
        self.0
    }

    pub(crate) fn typed(&self, value: &Value) -> Result<T> {
        T::from_value(value).ok_or_else(|| Error::Corrupt(format!("{} cannot be {value}", self.0)))
    }
}

impl PerLens {
    /// The setting of one lens.
    pub fn of(self, lens: Lens) -> Setting<i32> {
        Setting(Reference::to(self.0).for_lens(lens as i32), PhantomData)
    }
}

/// A command of which each sensor has its own.
#[derive(Debug)]
pub struct PerSensor<H>([&'static Spec; 2], PhantomData<fn() -> H>);

impl<H: Handle> PerSensor<H> {
    pub(super) const fn new(pair: [&'static Spec; 2]) -> Self {
        Self(pair, PhantomData)
    }

    pub(super) const fn pair(&self) -> [&'static Spec; 2] {
        self.0
    }

    /// The command of one sensor.
    pub fn of(&self, sensor: Sensor) -> H {
        H::of(self.0[usize::from(sensor == Sensor::Two)])
    }
}

impl sealed::Typed for i32 {
    fn into_value(self) -> Value {
        Value::Integer(self)
    }

    fn from_value(value: &Value) -> Option<Self> {
        value.as_integer()
    }
}

impl sealed::Typed for bool {
    const CHOICES: &'static [(i32, &'static str)] = &[(0, "off"), (1, "on")];

    fn into_value(self) -> Value {
        Value::Integer(self.into())
    }

    fn from_value(value: &Value) -> Option<Self> {
        [false, true].into_iter().find(|flag| flag.into_value() == *value)
    }
}

impl sealed::Typed for String {
    fn into_value(self) -> Value {
        Value::Text(self)
    }

    fn from_value(value: &Value) -> Option<Self> {
        Some(value.to_string())
    }
}
