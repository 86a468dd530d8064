//! Keeping the record of this client's exposures.

use camcore::imaging::{Fate, Phase};

use super::pixels::Fingerprint;
use super::report::Report;
use super::run::Run;
use super::{Frame, Setup, geometry};
use crate::client::camera::status::{first_sensor, stale_status};
use crate::record::{ExposureDetails, Journal, RecordedExposure};

/// The entry of the exposure in progress.
#[derive(Debug, Clone, Copy)]
pub struct Entry(u64);

impl Entry {
    /// Records an exposure whose `ACQUIRE` is about to be sent, after the report `before`.
    pub fn begin(journal: &Journal, setup: &Setup, before: &Report, begins_series: bool) -> Self {
        // Later in a series, the status from its start would be out of date.
        let is_fresh = begins_series && stale_status(&setup.items).is_none();
        let details = ExposureDetails {
            entry: setup.entry.clone(),
            is_cooling: setup.is_cooling,
            temperature: first_sensor(&setup.items).filter(|_| is_fresh),
            window: geometry::window_values(&setup.items),
            count: before.count(),
            had_fault: before.fault.is_some(),
            checksum: None,
            is_unsure: false,
        };
        let mut exposure = RecordedExposure::new(setup.exposure, details);
        exposure.is_timed = setup.trigger_limit.is_none();
        exposure.kind = setup.kind;
        exposure.is_awaited = setup.kind.is_some();
        exposure.cards = setup.cards.clone();
        Self(journal.update(|record| record.note_start(exposure, begins_series)))
    }

    pub fn note_times(self, journal: &Journal, run: &Run) {
        self.change(journal, |exposure| {
            exposure.started = run.started();
            exposure.is_timed = run.phase(None) != Phase::AwaitingTrigger;
            if run.is_confirmed() {
                exposure.time_error = run.time_error();
            }
        });
    }

    /// Records that the frame is in the camera, and what is known of it if it has been fetched.
    pub fn note_frame(self, journal: &Journal, run: &Run, fetched: Option<&Frame>) {
        journal.update(|record| {
            record.note_end(self.0, Fate::ReadOut);
            let Some(RecordedExposure { details, .. }) = record.exposure_mut(self.0) else {
                return;
            };
            details.count = run.tracker().and_then(|tracker| tracker.latest().count());
            if let Some(frame) = fetched {
                details.checksum = Some(Fingerprint::of(&frame.file).checksum());
                details.is_unsure = frame.is_unsure;
                details.temperature = frame.temperature;
            }
        });
    }

    pub fn note_loss(self, journal: &Journal, fate: Fate) {
        journal.update(|record| record.note_end(self.0, fate));
    }

    fn change(self, journal: &Journal, change: impl FnOnce(&mut RecordedExposure)) {
        journal.update(|record| record.exposure_mut(self.0).map(change));
    }
}
