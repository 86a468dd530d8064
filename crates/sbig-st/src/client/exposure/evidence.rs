//! Telling a new frame from the old buffer. The protocol does not number its frames, and a camera
//! that has restarted is as idle as one that has finished.

use super::Frame;
use crate::commands::{GetReadoutPeak, Peak, TempStatus};
use crate::{Client, Result};

/// What a readout or a restart would change, as it was before an exposure.
#[derive(Debug, Clone)]
pub(super) struct Before {
    peak: Peak,
    cooling: TempStatus,
    regulations_sent: u32,
}

impl Before {
    /// Only a readout changes the peak, except that a restart may clear it.
    fn is_new(&self, peak: &Peak) -> bool {
        *peak != self.peak && peak.peak_value > 0
    }
}

impl Client {
    pub(super) async fn note_before(&mut self, cooling: TempStatus) -> Result<Before> {
        let peak = self.send(&GetReadoutPeak).await?;
        Ok(Before { peak, cooling, regulations_sent: self.regulations_sent })
    }

    pub(super) async fn has_new_peak(&mut self, before: &Before) -> Result<bool> {
        Ok(before.is_new(&self.send(&GetReadoutPeak).await?))
    }

    /// Whether the peak and the cooling after a download show a restart since the exposure began.
    pub(super) fn has_restarted(&self, frame: &Frame, peak: &Peak, cooling: &TempStatus) -> bool {
        let Frame { image, exposure } = frame;
        let before = &exposure.before;
        let highest = image.pixels().max().unwrap_or_default();
        if before.is_new(peak) && peak.peak_value == highest {
            return false;
        }
        // On power-up the camera starts to regulate at the temperature that it finds.
        let regulates_anew = cooling.enabled
            && !cooling.brownout_detected
            && (!before.cooling.enabled || cooling.setpoint != before.cooling.setpoint)
            && self.regulations_sent == before.regulations_sent;
        // Counts have a bias, so only a subtraction or a dead pixel leaves a frame without any.
        let may_be_black = exposure.plan.subtracts_dark || image.width() * image.height() == 1;
        let lacks_peak = peak.peak_value == 0 && !(may_be_black && highest == 0);
        // A camera that has never told a peak may not keep one, so that alone proves nothing.
        regulates_anew || (lacks_peak && (before.peak.peak_value > 0 || exposure.has_stopped_short))
    }
}
