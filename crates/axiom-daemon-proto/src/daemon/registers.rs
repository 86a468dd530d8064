//! The sensor's registers, behind one small trait.

use crate::settings::{POWER_ON, REGISTER_COUNT};

/// A back end. An index past the last register reads as 0, and is not written.
pub trait Registers: Send + Sync {
    fn read(&self, index: u8) -> u16;
    fn write(&mut self, index: u8, value: u16);
}

pub struct Memory([u16; REGISTER_COUNT as usize]);

impl Default for Memory {
    fn default() -> Self {
        let mut memory = Self([0; REGISTER_COUNT as usize]);
        for &(index, value) in POWER_ON.iter() {
            memory.write(index, value);
        }
        memory
    }
}

impl Registers for Memory {
    fn read(&self, index: u8) -> u16 {
        self.0.get(usize::from(index)).copied().unwrap_or(0)
    }

    fn write(&mut self, index: u8, value: u16) {
        if let Some(register) = self.0.get_mut(usize::from(index)) {
            *register = value;
        }
    }
}
