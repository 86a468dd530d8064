//! What became of each assignment of a change that failed midway.

use crate::settings::{Assignment, Snapshot};

/// The assignments that a failed [`set_all`](super::Client::set_all) did not report as taken. One
/// that the daemon refused, or that did not take, is in neither list: the error names it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Unfinished {
    /// Sent but not read back. The camera may have the old value, the new one, or a part of it.
    pub uncertain: Vec<Assignment>,
    /// Never sent.
    pub not_sent: Vec<Assignment>,
}

/// The bits that the test for clearing has changed, or may have, ahead of their assignment's turn.
#[derive(Clone, Copy)]
pub(super) struct TestWrite {
    pub register: u8,
    pub changed_bits: u16,
    /// Whether the register was read back with its final value.
    pub is_confirmed: bool,
}

impl TestWrite {
    pub fn touches(self, assignment: &Assignment, registers: &Snapshot) -> bool {
        writes_to(assignment, self.register, self.changed_bits, registers)
    }

    pub fn completes(self, assignment: &Assignment) -> bool {
        self.is_confirmed && assignment.outputs().iter().all(|&index| index == self.register)
    }
}

/// Whether both write the same bit, as an analog gain and an offset do.
pub(super) fn overlap(first: &Assignment, second: &Assignment, registers: &Snapshot) -> bool {
    let writes = first.writes(registers).unwrap_or_default();
    writes.iter().any(|it| writes_to(second, it.bits.register, it.bits.mask, registers))
}

fn writes_to(assignment: &Assignment, register: u8, mask: u16, registers: &Snapshot) -> bool {
    let writes = assignment.writes(registers).unwrap_or_default();
    writes.iter().any(|it| it.bits.register == register && it.bits.mask & mask != 0)
}
