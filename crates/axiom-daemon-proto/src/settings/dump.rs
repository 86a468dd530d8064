//! What a dump holds: every bit that is a setting, once.

use super::table::TEMPERATURE_REGISTER;
use super::{ALL, Assignment, Bits, Kind, REGISTER_COUNT, Setting, Snapshot};

impl Setting {
    /// The bits of a register that no named setting has, as `reg89_rest`. It is `reg5` where that
    /// is the whole register, and `None` where no bit is left.
    pub(super) fn rest_of(register: u8) -> Option<Self> {
        // The exposure only reads the timing's registers, which a dump must hold too.
        let named = ALL.iter().filter(|it| it.kind != Kind::Exposure);
        let parts = named.flat_map(Self::bits).filter(|bits| bits.register == register);
        match parts.fold(u16::MAX, |mask, named| mask & !named.mask) {
            0 => None,
            u16::MAX => Self::register(register).ok(),
            mask => Some(Self {
                name: format!("reg{register}_rest").into(),
                meaning: "the bits of this register that have no name",
                kind: Kind::Register(Bits { register, mask }),
                offer: None,
            }),
        }
    }

    pub(super) fn is_temperature(&self) -> bool {
        self.bits().iter().any(|bits| bits.register == TEMPERATURE_REGISTER)
    }
}

/// The restorable ones of `named`, followed by all other bits. A register whose named setting
/// could not be set to what it holds is saved whole, so that nothing is lost.
pub fn for_dump(mut named: Vec<Setting>, registers: &Snapshot) -> Vec<Setting> {
    let is_invalid =
        |it: &&Setting| it.is_restorable() && Assignment::new(it, it.read(registers)).is_err();
    let whole: Vec<u8> = ALL.iter().filter(is_invalid).flat_map(Setting::registers).collect();
    named.retain(|it| it.is_restorable() && !it.registers().iter().any(|it| whole.contains(it)));
    named.extend((0..REGISTER_COUNT).filter_map(|index| {
        if whole.contains(&index) { Setting::register(index).ok() } else { Setting::rest_of(index) }
    }));
    named
}
