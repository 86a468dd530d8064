//! Telling a new frame from the old buffer. The protocol does not number its frames, and a camera
//! that has restarted or was aborted is as idle as one that has finished. A restart also shows in
//! the baud rate, which falls back to 9600.
//!
//! ```text
//! the peak is new and the frame's own, and its last pixels are new ───> New
//! else: a set point that nobody sent, or a peak that was lost ────────> Restarted
//! else: the last pixels of an earlier frame, from a noisy sensor ─────> Doubtful
//! else: no change at all, after an end that was short or unseen ──────> Doubtful
//! else ───────────────────────────────────────────────────────────────> New
//! ```

use std::time::Duration;

use camcore::Image;
use camcore::clock::Moment;

use super::Exposure;
use super::tracker::{Ending, Stage};
use crate::commands::{GetReadoutPeak, GetTempStatus, Peak, Span, TempStatus};
use crate::{Client, Plan, Result, Thermal};

/// What was read after one frame also serves for a next that begins within this time.
const STILL_TRUE: Duration = Duration::from_millis(500);
/// Noise makes so many pixels differ from one readout to the next.
const TAIL_PIXELS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::client) enum Freshness {
    New,
    /// With the noise of a real sensor, this is the old buffer.
    Doubtful,
    Restarted,
}

/// What a readout or a restart would change.
#[derive(Debug, Clone)]
pub(in crate::client) struct Signs {
    cooling: TempStatus,
    peak: Peak,
}

/// The signs as they were before an exposure.
#[derive(Debug, Clone)]
pub(super) struct Before {
    peak: Peak,
    /// The frame's last pixels, if the peak is saturated and so may well be the same again.
    last_pixels: Vec<u16>,
    cooling: TempStatus,
    regulations_sent: u32,
}

impl Before {
    /// Only a readout changes the peak, except that a restart may clear it.
    fn is_new(&self, peak: &Peak) -> bool {
        *peak != self.peak && peak.peak_value > 0
    }
}

/// The last pixels of the last two frames of one plan, which is one for each buffer. A readout that
/// is cut short never reaches them.
#[derive(Debug, Default)]
pub(in crate::client) struct Tails {
    plan: Option<Plan>,
    last_two: [Vec<u16>; 2],
}

impl Tails {
    /// Notes a frame, and tells whether it ends as one of those did, though they show noise.
    fn is_repeated_by(&mut self, plan: &Plan, image: &Image) -> bool {
        let plan = Some(Plan { swaps_buffer: false, ..plan.clone() });
        if self.plan != plan {
            *self = Self { plan, ..Self::default() };
        }
        let skipped = (image.width() * image.height()).saturating_sub(TAIL_PIXELS);
        let tail: Vec<u16> = image.pixels().skip(skipped).collect();
        let [older, newer] = &self.last_two;
        // Saturated pixels have no noise, and a few may be equal by chance.
        let changed = older.iter().zip(newer).filter(|(old, new)| old != new).count();
        let is_flat = tail.windows(2).all(|pair| pair[0] == pair[1]);
        let is_repeated = changed > TAIL_PIXELS / 2 && !is_flat && self.last_two.contains(&tail);
        self.last_two = [newer.clone(), tail];
        is_repeated
    }
}

impl Exposure {
    /// Whether its end was such that the frame must not be taken without a check.
    pub(in crate::client) fn needs_check(&self) -> bool {
        self.tracker.stage != Stage::Finished(Ending::Usual)
    }
}

impl Client {
    async fn read_signs(&mut self) -> Result<Signs> {
        let asked = Moment::now();
        let cooling = self.send(&GetTempStatus).await?;
        let signs = Signs { cooling, peak: self.send(&GetReadoutPeak).await? };
        self.last_signs = self.is_known_idle.then(|| (signs.clone(), asked));
        Ok(signs)
    }

    /// The signs that the last frame left, if they need not be read again.
    pub(super) fn take_signs(&mut self) -> Option<Signs> {
        self.last_signs.take().filter(|(_, read)| read.elapsed() < STILL_TRUE).map(|it| it.0)
    }

    pub(super) async fn note_before(
        &mut self,
        known: Option<Signs>,
        spans: &[Span],
    ) -> Result<(Before, Thermal)> {
        let (cooling, peak) = match known {
            Some(Signs { cooling, peak }) => (cooling, Some(peak)),
            None => (self.send(&GetTempStatus).await?, None),
        };
        let thermal = self.thermal_from(&cooling).await?;
        let peak = match peak {
            Some(peak) => peak,
            None => self.send(&GetReadoutPeak).await?,
        };
        let last_pixels = match spans.last().filter(|_| peak.peak_value == u16::MAX) {
            Some(span) => self.fetch_span(&span.ends()[1]).await?,
            None => Vec::new(),
        };
        Ok((
            Before { peak, last_pixels, cooling, regulations_sent: self.regulations_sent },
            thermal,
        ))
    }

    pub(super) async fn has_new_peak(&mut self, before: &Before) -> Result<bool> {
        Ok(before.is_new(&self.send(&GetReadoutPeak).await?))
    }

    /// On power-up the camera starts to regulate at the temperature that it finds.
    fn regulates_anew(&self, before: &Before, cooling: &TempStatus) -> bool {
        cooling.enabled
            && !cooling.brownout_detected
            && (!before.cooling.enabled || cooling.setpoint != before.cooling.setpoint)
            && self.regulations_sent == before.regulations_sent
    }

    /// Whether the cooling shows a restart since the exposure began. A camera that does not answer
    /// shows none.
    pub(in crate::client) async fn has_restarted_since(&mut self, exposure: &Exposure) -> bool {
        self.send(&GetTempStatus).await.is_ok_and(|it| self.regulates_anew(&exposure.before, &it))
    }

    /// Whether nothing casts doubt on a frame that has just been read out. Only then may the next
    /// readout replace the peak by which a doubt is settled.
    pub(in crate::client) async fn looks_new(&mut self, exposure: &Exposure) -> Result<bool> {
        let (Signs { cooling, peak }, before) = (self.read_signs().await?, &exposure.before);
        let has_lost_peak = peak.peak_value == 0 && before.peak.peak_value > 0;
        Ok(!(exposure.needs_check() || has_lost_peak || self.regulates_anew(before, &cooling)))
    }

    /// Checks a frame after its download, and notes a brownout since its start.
    pub(in crate::client) async fn check_frame(
        &mut self,
        exposure: &mut Exposure,
        image: &Image,
    ) -> Result<Freshness> {
        let Signs { cooling, peak } = self.read_signs().await?;
        exposure.thermal.brownout |= cooling.brownout_detected;
        let before = &exposure.before;
        let highest = image.pixels().max().unwrap_or_default();

        let is_short = exposure.tracker.stage == Stage::Finished(Ending::Short);
        // A wrong head offset or a subtraction can leave nothing but zeros, and so no peak.
        let is_rightly_black =
            highest == 0 && (!exposure.needs_check() || exposure.plan.subtracts_dark);
        // A camera that has never told a peak may not keep one, so that alone proves nothing.
        let has_lost_peak =
            peak.peak_value == 0 && !is_rightly_black && (before.peak.peak_value > 0 || is_short);
        let has_old_tail = self.tails.is_repeated_by(&exposure.plan, image);
        Ok(if before.is_new(&peak) && peak.peak_value == highest && !has_old_tail {
            Freshness::New
        } else if self.regulates_anew(before, &cooling) || has_lost_peak {
            Freshness::Restarted
        } else if has_old_tail
            || (exposure.needs_check()
                && peak == before.peak
                && image.pixels().collect::<Vec<_>>().ends_with(&before.last_pixels)
                && (peak.peak_value > 0 || highest == 0))
        {
            Freshness::Doubtful
        } else {
            Freshness::New
        })
    }
}
