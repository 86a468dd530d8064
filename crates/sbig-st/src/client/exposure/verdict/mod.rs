//! Is this frame new?
//!
//! The protocol does not number its frames, and a camera that was aborted or has restarted is as
//! idle as one that has finished. So a few pixels of the buffer are read before the exposure and
//! again after it. Noise changes them in every readout, and a readout that is cut short never
//! reaches the last ones. [`judge`] lists the cases in their order.
//!
//! A restart shows in the baud rate, in the set point, or in a peak or pixels that have gone to
//! zero. Without noise, the evidence has these gaps:
//!
//! - If neither the last pixels nor the middle row have noise, or the frame is tiny, the verdict is
//!   usually unsure. A gradient whose exposure was watched to its end counts as a test pattern.
//! - An exposure and readout that are over before the first poll look like an ignored command, so
//!   the frame may be taken twice.
//! - A readout that stops halfway shows only in its timing: the rest was over in less than half the
//!   time that its first rows promised. A very quick readout gives no such sign.
//! - On the first frame of a run, zeros may be a restart or a black frame, which is unsure.

use std::collections::HashMap;

use super::tracker::Ending;
use crate::commands::{Peak, TempStatus};

/// So many noisy pixels do not all repeat by chance.
const LEAST_NOISY_PIXELS: usize = 8;
/// In a tiny frame, half of the pixels will do, down to this many.
const LEAST_IN_TINY_FRAME: usize = 3;

/// What a readout or a restart would change.
#[derive(Debug, Clone)]
pub struct ReadoutIndicators {
    pub cooler: CoolerReading,
    pub peak: Peak,
    /// The last few pixels of the frame's place in the buffer.
    pub last_pixels: Vec<u16>,
    /// A few from its middle row. It is empty if the last ones were enough.
    pub middle_pixels: Vec<u16>,
}

#[derive(Debug, Clone)]
pub struct CoolerReading {
    pub status: TempStatus,
    /// How often this host had sent `regulate_temp` by then.
    pub commands_sent: u32,
}

impl CoolerReading {
    /// On power-up the camera starts to regulate at the temperature that it finds, so a set point
    /// that nobody sent shows a restart.
    pub fn shows_restart_since(&self, earlier: &Self) -> bool {
        let (now, then) = (&self.status, &earlier.status);
        let has_new_set_point = now.enabled && (!then.enabled || now.setpoint != then.setpoint);
        has_new_set_point && !now.brownout_detected && self.commands_sent == earlier.commands_sent
    }
}

/// All that is known when the camera has fallen idle.
#[derive(Debug, Clone)]
pub struct Evidence<'a> {
    pub before: &'a ReadoutIndicators,
    pub after: &'a ReadoutIndicators,
    pub ending: Ending,
    pub earlier: EarlierFrames,
    /// Whether the camera subtracts a dark, which can leave nothing but zeros.
    pub subtracts_dark: bool,
}

/// The frames just before this one, if they had the same plan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EarlierFrames {
    None,
    /// The last one ended in zeros.
    Black,
    /// There was only one, or the last two were alike.
    Some,
    /// The last two [differed](differ_like_noise) in their last pixels.
    Differed,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    New,
    /// There is no evidence either way. The frame is kept, and marked.
    Unsure,
    /// The buffer was not written, or not to its end.
    Old,
    StoppedEarly,
    Restarted,
    /// The buffer has had another frame since. Only a resumed exposure can find that.
    Overwritten,
}

pub fn judge(evidence: &Evidence<'_>) -> Verdict {
    let Evidence { before, after, ending, .. } = *evidence;
    let has_new_peak = is_new_peak(&before.peak, &after.peak);

    // A restart or an abort may blank the buffer, so these count for more than changed pixels.
    if after.cooler.shows_restart_since(&before.cooler) {
        return Verdict::Restarted;
    }
    if ending == Ending::Early && !has_new_peak {
        return Verdict::StoppedEarly;
    }
    if !has_new_peak && evidence.is_wiped() {
        return Verdict::Restarted;
    }

    if evidence.has_unchanged_noise() {
        return Verdict::Old;
    }
    if after.last_pixels != before.last_pixels && !is_blank(&after.last_pixels) {
        return Verdict::New;
    }

    // The last pixels show nothing either way, so only the status words can say whether the readout
    // reached them.
    let has_readout_begun = has_new_peak || evidence.has_new_middle();
    match ending {
        Ending::NeverSeen if !has_readout_begun => Verdict::Old,
        Ending::CutShort if has_readout_begun => Verdict::Old,
        Ending::CutShort if after.peak.peak_value == 0 => Verdict::Restarted,
        Ending::Watched if has_readout_begun || is_test_pattern(&after.last_pixels) => Verdict::New,
        _ => Verdict::Unsure,
    }
}

impl ReadoutIndicators {
    pub fn are_pixels_blank(&self) -> bool {
        is_blank(&self.last_pixels) && is_blank(&self.middle_pixels)
    }
}

impl Evidence<'_> {
    /// Whether the peak or the pixels have gone to zero, and a black frame does not explain that.
    fn is_wiped(&self) -> bool {
        let Self { before, after, .. } = self;
        let has_lost_peak = before.peak.peak_value > 0 && after.peak.peak_value == 0;
        let has_lost_pixels = !before.are_pixels_blank() && after.are_pixels_blank();
        (has_lost_peak || has_lost_pixels) && !self.may_be_black()
    }

    /// A subtracted dark can leave only zeros, and so can too low a head offset. But a series does
    /// not turn black by itself.
    fn may_be_black(&self) -> bool {
        let is_plausible = match self.earlier {
            EarlierFrames::None => self.ending == Ending::Watched,
            EarlierFrames::Black => true,
            EarlierFrames::Some | EarlierFrames::Differed => false,
        };
        let has_no_peak = self.after.peak.peak_value == 0;
        self.after.are_pixels_blank() && (self.subtracts_dark || (is_plausible && has_no_peak))
    }

    fn has_unchanged_noise(&self) -> bool {
        let Self { before, after, .. } = self;
        let (last, middle) = (&before.last_pixels, &before.middle_pixels);
        let has_weak_noise = self.earlier == EarlierFrames::Differed && !is_flat(last);
        ((has_noise(last) || has_weak_noise) && *last == after.last_pixels)
            || (has_noise(middle) && *middle == after.middle_pixels)
    }

    fn has_new_middle(&self) -> bool {
        let middle = &self.after.middle_pixels;
        *middle != self.before.middle_pixels && !is_blank(middle)
    }
}

/// Only a readout changes the peak, except that a restart may clear it.
pub fn is_new_peak(before: &Peak, after: &Peak) -> bool {
    after != before && after.peak_value > 0
}

/// Whether neighbouring pixels scatter. A flat or saturated area has one step from pixel to pixel,
/// and a gradient over several rows has two. Noise has many.
pub fn has_noise(pixels: &[u16]) -> bool {
    let mut steps = HashMap::<i32, usize>::new();
    for pair in pixels.windows(2) {
        *steps.entry(i32::from(pair[1]) - i32::from(pair[0])).or_default() += 1;
    }
    let mut counts: Vec<usize> = steps.into_values().collect();
    counts.sort_unstable();
    let beyond_the_two_commonest: usize = counts.iter().rev().skip(2).sum();
    let half_of_the_steps = pixels.len().saturating_sub(1) / 2;
    beyond_the_two_commonest >= half_of_the_steps.clamp(LEAST_IN_TINY_FRAME, LEAST_NOISY_PIXELS)
}

/// Whether the same pixels of two frames show noise, which may be too weak for [`has_noise`].
pub fn differ_like_noise(earlier: &[u16], later: &[u16]) -> bool {
    earlier.iter().zip(later).filter(|(one, other)| one != other).count() >= LEAST_NOISY_PIXELS
}

/// A simulator's gradient has no noise, and is rightly the same in every frame.
fn is_test_pattern(pixels: &[u16]) -> bool {
    pixels.len() > 1 && pixels.windows(2).all(|pair| pair[0] != pair[1])
}

pub fn is_blank(pixels: &[u16]) -> bool {
    pixels.iter().all(|&pixel| pixel == 0)
}

pub fn is_flat(pixels: &[u16]) -> bool {
    pixels.windows(2).all(|pair| pair[0] == pair[1])
}

#[cfg(test)]
pub(super) mod tests;
