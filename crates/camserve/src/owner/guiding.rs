//! Guide pulses, and what the relays are really doing.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Direction, Imager};
use tokio::time::Instant;

use super::Owner;
use crate::backend::Backend;

/// A pulse with less time left is over before a poll could correct the snapshot.
const WORTH_A_POLL: Duration = Duration::from_secs(1);
/// A relay that is closed for an unknown time counts as closed for so long after each poll.
const UNTIL_NEXT_POLL: Duration = Duration::from_secs(5);

impl<B: Backend> Owner<'_, B> {
    pub(super) async fn pulse(
        &mut self,
        direction: Direction,
        length: Duration,
    ) -> imaging::Result<()> {
        self.recovery.was_used = true;
        self.backend.camera().await?.pulse_guide(direction, length).await?;
        let end = deadline::after(length);
        self.update(|state| {
            state.pulse_ends[direction.axis()] = Some(end);
            state.untimed_pulses[direction.axis()] = false;
        });
        Ok(())
    }

    pub(super) fn note_pulses(&mut self, lengths: [Duration; 2]) {
        self.update(|state| {
            state.pulse_ends = lengths.map(|length| Some(deadline::after(length)));
            state.untimed_pulses = [false; 2];
        });
    }

    /// A restart of the camera ends a long pulse early, and nobody has timed another program's.
    pub(super) async fn follow_long_pulses(&mut self) -> imaging::Result<()> {
        let ends = self.handle.state.borrow().pulse_ends;
        if ends.into_iter().flatten().any(|end| end > deadline::after(WORTH_A_POLL)) {
            self.read_relays().await?;
        }
        Ok(())
    }

    pub(super) async fn read_relays(&mut self) -> imaging::Result<()> {
        let Some(axes) = self.backend.camera().await?.read_guide_relays().await? else {
            return Ok(());
        };
        self.update(|state| {
            for (axis, is_closed) in axes.into_iter().enumerate() {
                let end = &mut state.pulse_ends[axis];
                let is_timed =
                    end.is_some_and(|end| end > Instant::now()) && !state.untimed_pulses[axis];
                state.untimed_pulses[axis] = is_closed && !is_timed;
                if !is_closed {
                    *end = None;
                } else if !is_timed {
                    *end = Some(deadline::after(UNTIL_NEXT_POLL));
                }
            }
        });
        Ok(())
    }
}
