//! Warnings for the operator. One that every frame of a loop brings is given once.

use std::time::Duration;

use tokio::time::Instant;

use super::Owner;
use crate::backend::Backend;

const KEPT_WARNINGS: usize = 8;
/// A warning that has not come up for so long is given again.
const QUIET_TIME: Duration = Duration::from_secs(60);
const MOST_REPEATS: usize = 64;

/// The warnings that keep coming up, each with the last time that it did.
#[derive(Debug, Default)]
pub(super) struct Repeats(Vec<(String, Instant)>);

impl Repeats {
    /// `since` is now, or the start of the running exposure, which may be long.
    fn is_repeat(&mut self, warning: &str, since: Instant) -> bool {
        self.0.retain(|&(_, time)| time + QUIET_TIME > since);
        let earlier = self.0.iter().position(|(text, _)| text == warning);
        if let Some(place) = earlier {
            self.0.remove(place);
        } else if self.0.len() == MOST_REPEATS {
            self.0.remove(0);
        }
        self.0.push((warning.into(), Instant::now()));
        earlier.is_some()
    }

    /// What an exposure that `began` then did not bring up has ended, and is news the next time.
    pub fn note_exposure_end(&mut self, began: Instant) {
        self.0.retain(|&(_, time)| time >= began);
        for (_, time) in &mut self.0 {
            *time = Instant::now();
        }
    }
}

impl<B: Backend> Owner<'_, B> {
    /// Reports an event, however like the last one it is.
    pub(super) fn warn(&mut self, warning: String) {
        self.backend.warn(&warning);
        self.show_warning(warning);
    }

    /// Shows a warning to the clients alone.
    pub(super) fn show_warning(&self, warning: String) {
        self.update(|state| {
            let number = state.warnings.back().map_or(1, |(number, _)| number + 1);
            state.warnings.push_back((number, warning.into()));
            state.warnings.drain(..state.warnings.len().saturating_sub(KEPT_WARNINGS));
        });
    }

    /// Reports what may come up with each frame or poll, once for as long as it does.
    pub(super) fn pass_on(&mut self, warnings: impl IntoIterator<Item = String>) {
        let since = self.job.as_ref().map_or_else(Instant::now, |job| job.began);
        for warning in warnings {
            if !self.repeats.is_repeat(&warning, since) && self.cooling.supervisor.is_news(&warning)
            {
                self.warn(warning);
            }
        }
    }
}
