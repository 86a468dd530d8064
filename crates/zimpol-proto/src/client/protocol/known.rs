//! The values that the camera has reported on this connection, asked or not.

use crate::params::{self, CoolingMode, ParamValue};
use crate::wire::Message;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Known {
    pub phases: [Option<i64>; 4],
    /// `img_l`
    pub left: Option<i64>,
    /// `img_t`
    pub top: Option<i64>,
    is_cooling_tripped: bool,
}

impl Known {
    /// `seq_phase[state]`
    pub fn phase(&self, state: i64) -> Option<i64> {
        let index = usize::try_from(state).ok()?;
        self.phases.get(index).copied().flatten()
    }

    pub fn is_cooling_tripped(&self) -> bool {
        self.is_cooling_tripped
    }

    pub(super) fn update(&mut self, message: &Message) {
        for (name, value) in message.assignments() {
            if params::TC_MODE.names(name) {
                self.is_cooling_tripped =
                    CoolingMode::from_value(value) == Some(CoolingMode::Stopped);
            } else if params::IMG_L.names(name) {
                self.left = value.as_integer();
            } else if params::IMG_T.names(name) {
                self.top = value.as_integer();
            } else if params::SEQ_PHASE.names(name)
                && let &[index] = name.subscripts()
                && let Some(phase) = self.phases.get_mut(index as usize)
            {
                *phase = value.as_integer();
            }
        }
    }
}
