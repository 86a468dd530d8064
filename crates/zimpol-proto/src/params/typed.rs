//! Handles that tie a parameter to its Rust type and its access.

use std::marker::PhantomData;

use super::{Kind, Spec};
use crate::wire::{Block, Reference, Value};

/// A parameter whose values are `T`. `A` is [`ReadWrite`], [`ReadOnly`] or [`SendOnly`].
#[derive(Debug)]
pub struct Param<T, A> {
    spec: &'static Spec,
    index: Option<u32>,
    types: PhantomData<fn() -> (T, A)>,
}

impl<T, A> Param<T, A> {
    pub(super) const fn new(spec: &'static Spec) -> Self {
        Self { spec, index: None, types: PhantomData }
    }

    /// One element of an array: `SEQ_PHASE.at(1)`.
    pub const fn at(self, index: u32) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Its row in the table.
    pub const fn spec(&self) -> &'static Spec {
        self.spec
    }

    /// Its name on the wire.
    pub fn reference(&self) -> Reference {
        Reference::new(self.spec.name, self.index.as_slice())
    }

    /// Whether `reference` is this parameter, or an element of it.
    pub(crate) fn names(&self, reference: &Reference) -> bool {
        reference.is(self.spec.name)
    }
}

impl<T, A> Clone for Param<T, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, A> Copy for Param<T, A> {}

/// Marks a parameter that can be inquired and assigned.
#[derive(Debug)]
pub enum ReadWrite {}
/// Marks a parameter that can only be inquired.
#[derive(Debug)]
pub enum ReadOnly {}
/// Marks a parameter that comes only with an image.
#[derive(Debug)]
pub enum SendOnly {}

/// The kinds of access that allow an inquiry.
pub trait Readable: sealed::Sealed {}
impl Readable for ReadWrite {}
impl Readable for ReadOnly {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::ReadWrite {}
    impl Sealed for super::ReadOnly {}
    impl Sealed for super::CoolingMode {}
    impl Sealed for super::Block {}
    impl Sealed for String {}
    impl Sealed for f64 {}
    impl Sealed for i64 {}
}

/// A Rust type that parameters have.
pub trait ParamValue: Sized + sealed::Sealed {
    /// Its type on the wire.
    const KIND: Kind;
    /// Reads it from a value, if that has the right type.
    fn from_value(value: &Value) -> Option<Self>;
    /// Makes the value to send.
    fn into_value(self) -> Value;
}

macro_rules! param_value {
    ($type:ty, $kind:ident, |$value:ident| $read:expr, $write:expr) => {
        impl ParamValue for $type {
            const KIND: Kind = Kind::$kind;

            fn from_value($value: &Value) -> Option<Self> {
                $read
            }

            fn into_value(self) -> Value {
                $write(self)
            }
        }
    };
}

param_value!(i64, Integer, |value| value.as_integer(), Value::Integer);
param_value!(f64, Real, |value| value.as_real(), Value::Real);
param_value!(
    String,
    Text,
    |value| (!matches!(value, Value::Block(_))).then(|| value.to_string()),
    Value::Text
);
param_value!(
    Block,
    Binary,
    |value| if let Value::Block(block) = value { Some(Block::clone(block)) } else { None },
    |block| Value::Block(Box::new(block))
);
param_value!(
    CoolingMode,
    Integer,
    |value| CoolingMode::ALL.get(usize::try_from(value.as_integer()?).ok()?).copied(),
    |mode| Value::Integer(mode as i64)
);

/// The values of `tc_mode`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoolingMode {
    /// No cooling and no telemetry.
    Off,
    /// Telemetry only.
    Read,
    /// The sensor is held at `tr`.
    Control,
    /// The Peltier power is set by hand.
    Manual,
    /// The camera stopped the control, because the warm side passed `twhl`.
    Stopped,
}

impl CoolingMode {
    const ALL: [Self; 5] = [Self::Off, Self::Read, Self::Control, Self::Manual, Self::Stopped];
    pub(super) const NAMES: [&str; 5] = ["off", "read", "control", "manual", "stopped"];
}

impl std::fmt::Display for CoolingMode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Self::NAMES[*self as usize])
    }
}
