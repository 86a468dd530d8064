//! The values that the camera has reported on this connection, asked or not.

use crate::params::{self, CoolingMode, ParamValue};
use crate::wire::Message;

#[derive(Debug, Default)]
pub struct Known {
    phases: [Option<i64>; 4],
    is_cooling_tripped: bool,
}

impl Known {
    /// The value of `seq_phase[state]`.
    pub fn phase(&self, state: i64) -> Option<i64> {
        *self.phases.get(usize::try_from(state).ok()?)?
    }

    pub fn is_cooling_tripped(&self) -> bool {
        self.is_cooling_tripped
    }

    pub(super) fn update(&mut self, message: &Message) {
        for (name, value) in message.assignments() {
            if params::TC_MODE.names(name) {
                self.is_cooling_tripped =
                    CoolingMode::from_value(value) == Some(CoolingMode::Stopped);
            } else if params::SEQ_PHASE.names(name)
                && let &[index] = name.subscripts()
                && let Some(phase) = self.phases.get_mut(index as usize)
            {
                *phase = value.as_integer();
            }
        }
    }
}
