//! Watches a series for what the user should be warned of. A series may span several acquisitions.

use std::time::Duration;

use super::queue::Alerts;
use super::{Frame, Setup};
use crate::Error;
use crate::params::POLARIMETRIC_MODE;

/// By how much of itself the exposure may differ from one frame to the next without a warning.
const EXPOSURE_JITTER: f64 = 0.05;
/// A caller who only assigns values may never take them.
const MOST_WARNINGS: usize = 64;

#[derive(Debug, Default)]
pub struct Monitor {
    /// The exposure that the user asked for, until it has been compared with the camera's.
    asked_exposure: Option<f64>,
    should_alternate: bool,
    grace: Duration,
    frames: u32,
    previous_exposure: Option<f64>,
    previous_state: Option<i64>,
    has_tripped: bool,
    /// A camera whose frames come too soon does that in every series, and is reported once.
    has_reported_early_frame: bool,
    warnings: Vec<String>,
}

impl Monitor {
    /// Forgets the last series, except for warnings that have not been taken.
    pub fn begin_series(&mut self, asked_exposure: Option<f64>) {
        *self = Self {
            asked_exposure,
            has_reported_early_frame: self.has_reported_early_frame,
            warnings: self.take_warnings(),
            ..Self::default()
        };
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() >= MOST_WARNINGS {
            self.warnings.remove(0);
        }
        self.warnings.push(warning);
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Whether the cooling was stopped at any time in the series.
    pub fn has_tripped(&self) -> bool {
        self.has_tripped
    }

    pub fn note_start(&mut self, setup: &Setup, grace: Duration) {
        self.should_alternate = setup.sequence_mode == Some(POLARIMETRIC_MODE);
        self.grace = grace;
        if let Some(asked) = self.asked_exposure.take() {
            let taken = setup.exposure;
            if taken != asked {
                self.warnings
                    .push(format!("the camera took an exposure of {taken} s, not {asked} s"));
            }
            self.previous_exposure = Some(taken);
        }
    }

    pub fn check_alerts(&mut self, alerts: &Alerts) {
        if alerts.has_tripped() && !self.has_tripped {
            self.has_tripped = true;
            let trip = Error::CoolingTripped;
            self.warnings
                .push(format!("{trip}; the series goes on, and later frames have COOLTRIP = T"));
        }
        if alerts.take_silence() {
            let grace = self.grace;
            self.warnings.push(format!("the link has fallen silent; waiting for up to {grace:?}"));
        }
    }

    pub fn check_frame(&mut self, frame: &Frame) {
        self.frames = self.frames.saturating_add(1);
        let number = self.frames;

        // The frame's own flag covers only its acquisition.
        let repeats_last_acquisition = self.should_alternate
            && frame.number == 1
            && frame.state.is_some()
            && frame.state == self.previous_state;
        if frame.phase_repeated || repeats_last_acquisition {
            self.warnings.push(format!(
                "the phase did not alternate: frames {} and {number} have the same seq_state",
                number - 1
            ));
        }
        self.previous_state = frame.state;

        let exposure = frame.exposure;
        if let Some(previous) = self.previous_exposure
            && (exposure - previous).abs() > EXPOSURE_JITTER * previous
        {
            self.warnings.push(format!(
                "the exposure changed from {previous} s to {exposure} s at frame {number}"
            ));
        }
        self.previous_exposure = Some(exposure);

        if frame.is_in_doubt {
            self.warnings.push(format!(
                "frame {number} came just as the settings changed, so it may have had the old or \
                 the new ones; it has INDOUBT = T"
            ));
        }
        if frame.arrived_too_soon && !self.has_reported_early_frame {
            self.has_reported_early_frame = true;
            self.warnings.push(format!(
                "frame {number} came sooner than an exposure of {exposure} s allows, so its EXPTIME \
                 may be wrong; such frames have TOOSOON = T"
            ));
        }
    }

    /// Compares the phases that the camera had reported with those that it has now.
    pub fn check_phases(&mut self, reported: [Option<i64>; 4], present: [Option<i64>; 4]) {
        for (index, phases) in reported.into_iter().zip(present).enumerate() {
            if let (Some(old), Some(new)) = phases
                && old != new
            {
                self.warnings.push(format!(
                    "another program has moved seq_phase[{index}] from {old} to {new} during the \
                     series, so the files may state a wrong phase"
                ));
            }
        }
    }
}
