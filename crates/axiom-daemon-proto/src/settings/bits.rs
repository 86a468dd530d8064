//! Registers, and runs of bits in them.

use std::fmt;

use super::REGISTER_COUNT;

/// A run of bits in one register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Bits {
    pub register: u8,
    pub mask: u16,
}

impl Bits {
    /// `register[high:low]`, as the document writes it.
    pub const fn new(register: u8, high: u32, low: u32) -> Self {
        Self { register, mask: (u16::MAX >> (15 - high)) & (u16::MAX << low) }
    }

    pub const fn whole(register: u8) -> Self {
        Self::new(register, 15, 0)
    }

    pub fn read(self, registers: &Snapshot) -> u16 {
        (registers.get(self.register).unwrap_or(0) & self.mask) >> self.mask.trailing_zeros()
    }

    /// The write that puts the low bits of `value` here.
    pub fn write(self, value: u16) -> Write {
        Write { bits: self, value: (value << self.mask.trailing_zeros()) & self.mask }
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.mask.ilog2(), self.mask.trailing_zeros()) {
            (15, 0) => write!(f, "{}", self.register),
            (high, low) if high == low => write!(f, "{}[{low}]", self.register),
            (high, low) => write!(f, "{}[{high}:{low}]", self.register),
        }
    }
}

/// New contents for some bits of a register.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Write {
    pub bits: Bits,
    /// Already in its place in the register.
    pub value: u16,
}

impl Write {
    /// What a register that holds `old` becomes.
    pub fn onto(self, old: u16) -> u16 {
        (old & !self.bits.mask) | self.value
    }
}

/// The registers whose values are known.
#[derive(Debug, Clone)]
pub(crate) struct Snapshot([Option<u16>; REGISTER_COUNT as usize]);

impl Default for Snapshot {
    fn default() -> Self {
        Self([None; REGISTER_COUNT as usize])
    }
}

impl Snapshot {
    pub fn get(&self, register: u8) -> Option<u16> {
        self.0.get(usize::from(register)).copied().flatten()
    }

    pub fn put(&mut self, register: u8, value: u16) {
        if let Some(slot) = self.0.get_mut(usize::from(register)) {
            *slot = Some(value);
        }
    }
}

/// A number that is spread over one or more registers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Field {
    /// The least significant first.
    pub parts: &'static [Bits],
    pub min: u32,
    pub max: u32,
    /// If there are any, the only values that it takes, each with its meaning.
    pub choices: &'static [(u32, &'static str)],
}

impl Field {
    pub const fn new(parts: &'static [Bits]) -> Self {
        let mut width = 0;
        let mut index = 0;
        while index < parts.len() {
            width += parts[index].mask.count_ones();
            index += 1;
        }
        Self { parts, min: 0, max: (1 << width) - 1, choices: &[] }
    }

    pub const fn range(self, min: u32, max: u32) -> Self {
        Self { min, max, ..self }
    }

    pub const fn choices(self, choices: &'static [(u32, &'static str)]) -> Self {
        Self { choices, ..self }
    }

    pub fn read(&self, registers: &Snapshot) -> u32 {
        let append = |high: u32, part: &Bits| {
            (high << part.mask.count_ones()) | u32::from(part.read(registers))
        };
        self.parts.iter().rev().fold(0, append)
    }

    pub fn writes(&self, mut value: u32) -> Vec<Write> {
        let next = |part: &Bits| {
            let write = part.write(value as u16);
            value >>= part.mask.count_ones();
            write
        };
        self.parts.iter().map(next).collect()
    }
}
