//! Is the camera's frame that of the recorded exposure?
//!
//! Nobody has watched the camera in between. The frame counter says how many frames it has taken
//! since, and the file's own header and pixels have to agree with the record.
//!
//! If another program aborts the exposure and takes a single frame with the same exposure time,
//! subframe and binning, that frame passes for the recorded one.

use camcore::imaging::Fate;

use super::super::report::{Report, has_fallen, has_wrapped};
use super::super::verdict::Pixels;
use crate::record::RecordedExposure;

/// How far the time left may differ from the record's, in seconds, before the drift of the clocks.
/// A camera clears its sensor and opens its shutter before it starts to count.
const TIME_TOLERANCE: f64 = 5.0;

/// How sure it is that the frame is the recorded one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Finding {
    Sure,
    Unsure,
}

/// What the downloaded file shows.
#[derive(Debug, Clone)]
pub struct Sample {
    pub checksum: u32,
    /// What it would mean to see these pixels twice.
    pub pixels: Pixels,
    /// That of the frame before the recorded one, if it is known.
    pub checksum_before: Option<u32>,
    /// The exposure and the settings of the window, as far as its header has them.
    pub seconds: Option<f64>,
    pub window: Vec<(String, i64)>,
}

/// Whether `report` shows an integration that cannot be the recorded one.
pub fn is_another(entry: &RecordedExposure, report: &Report) -> bool {
    if !report.is_integrating {
        return false;
    }
    let late_by = entry.time_error.unwrap_or_default().as_secs_f64();
    let tolerance = TIME_TOLERANCE + late_by + entry.seconds / 500.0;
    let is_as_expected = if entry.is_timed {
        (report.remaining - entry.remaining().as_secs_f64()).abs() <= tolerance
    } else {
        report.remaining <= entry.seconds + tolerance
    };
    // A camera need not report the time left.
    entry.fate != Fate::Begun || (report.remaining > 0.0 && !is_as_expected)
}

/// Judges by the `report` of a camera at rest. `is_last` unless a later exposure was aborted.
pub fn judge_count(
    entry: &RecordedExposure,
    report: &Report,
    was_watched: bool,
    is_last: bool,
) -> Result<Finding, Fate> {
    let (then, now) = (entry.details.count, report.count());
    // A counter that restarts with each `ACQUIRE` is at 0 or 1 after any number of frames.
    let counts_up = then >= Some(2);
    let is_wrap = has_wrapped(then, now) && report.looks_finished();
    if has_fallen(then, now) && !is_wrap && (counts_up || is_last) {
        return Err(Fate::Restarted);
    }
    let frames_since = match then.zip(now) {
        _ if is_wrap => 1,
        Some((then, now)) => now.saturating_sub(then),
        None => 0,
    };
    if entry.fate == Fate::ReadOut {
        return match frames_since {
            0 if counts_up => Ok(Finding::Sure),
            0 => Ok(Finding::Unsure),
            _ => Err(Fate::Overwritten),
        };
    }
    if !report.looks_finished() || (report.fault.is_some() && !entry.details.had_fault) {
        return Err(Fate::Aborted);
    }
    match frames_since {
        0 if counts_up && now.is_some() => Err(Fate::Aborted),
        _ if was_watched => Ok(Finding::Sure),
        0 => Ok(Finding::Unsure),
        1 => Ok(Finding::Sure),
        _ => Err(Fate::Overwritten),
    }
}

/// Judges by the file, after the counter has given this `finding`.
pub fn judge_file(
    entry: &RecordedExposure,
    finding: Finding,
    sample: &Sample,
) -> Result<Finding, Fate> {
    if let Some(checksum) = entry.details.checksum {
        return match sample.pixels {
            _ if checksum != sample.checksum => Err(Fate::Overwritten),
            _ if entry.details.is_unsure => Ok(Finding::Unsure),
            Pixels::SameFlat => Ok(finding),
            _ => Ok(Finding::Sure),
        };
    }
    if sample.checksum_before == Some(sample.checksum) && sample.pixels == Pixels::SameNoise {
        return Err(Fate::Aborted);
    }
    if has_other_settings(entry, sample) {
        return Err(Fate::Overwritten);
    }
    Ok(finding)
}

fn has_other_settings(entry: &RecordedExposure, sample: &Sample) -> bool {
    let is_other_time =
        |stated: f64| (stated - entry.seconds).abs() > 0.001 + entry.seconds / 1000.0;
    let is_other_value = |(name, stated): &(String, i64)| {
        entry.details.window.iter().any(|(recorded, value)| recorded == name && value != stated)
    };
    sample.seconds.is_some_and(is_other_time) || sample.window.iter().any(is_other_value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ExposureDetails;

    fn entry(fate: Fate, count: Option<u64>, checksum: Option<u32>) -> RecordedExposure {
        let window = vec![("Serial Length".into(), 64)];
        let details = ExposureDetails { count, checksum, window, ..Default::default() };
        let mut entry = RecordedExposure::new(60.0, details);
        entry.fate = fate;
        entry
    }

    #[test]
    fn the_counter_says_how_many_frames_came_since() {
        use Fate::{Aborted, Begun, Overwritten, ReadOut, Restarted};
        let cases = [
            ("the next frame", Begun, Some(7), Some(8), 100.0, Ok(Finding::Sure)),
            ("the first of all", Begun, Some(0), Some(1), 100.0, Ok(Finding::Sure)),
            ("a wrap", Begun, Some(0xFFFF), Some(0), 100.0, Ok(Finding::Sure)),
            ("no frame", Begun, Some(7), Some(7), 100.0, Err(Aborted)),
            ("half a readout", Begun, None, None, 40.0, Err(Aborted)),
            ("two frames", Begun, Some(7), Some(9), 100.0, Err(Overwritten)),
            ("a restart", Begun, Some(7), Some(0), 0.0, Err(Restarted)),
            ("a counter that may restart", Begun, Some(1), Some(1), 100.0, Ok(Finding::Unsure)),
            ("no counter", Begun, None, None, 100.0, Ok(Finding::Unsure)),
            ("kept", ReadOut, Some(8), Some(8), 100.0, Ok(Finding::Sure)),
            ("kept through a later abort", ReadOut, Some(8), Some(8), 0.0, Ok(Finding::Sure)),
            ("followed by another", ReadOut, Some(1), Some(2), 100.0, Err(Overwritten)),
            ("lost in a restart", ReadOut, Some(1), Some(0), 0.0, Err(Restarted)),
        ];
        for (case, fate, then, now, percent, expected) in cases {
            let frame = now.map(|count: u64| count.to_string());
            let report = Report { frame, percent, ..Report::default() };
            assert_eq!(
                judge_count(&entry(fate, then, None), &report, false, true),
                expected,
                "{case}"
            );
        }
    }

    #[test]
    fn the_file_has_to_agree_with_the_record() {
        let window = vec![("Serial Length".into(), 64)];
        let (pixels, seconds) = (Pixels::SameNoise, Some(60.0));
        let same = Sample { checksum: 5, pixels, checksum_before: Some(4), seconds, window };
        let wider = vec![("Serial Length".into(), 1024)];
        let cases = [
            ("as expected", None, same.clone(), Ok(Finding::Unsure)),
            ("the frame before", None, Sample { checksum: 4, ..same.clone() }, Err(Fate::Aborted)),
            (
                "shorter",
                None,
                Sample { seconds: Some(1.0), ..same.clone() },
                Err(Fate::Overwritten),
            ),
            ("wider", None, Sample { window: wider, ..same.clone() }, Err(Fate::Overwritten)),
            ("its own pixels", Some(5), same.clone(), Ok(Finding::Sure)),
            ("other pixels", Some(6), same.clone(), Err(Fate::Overwritten)),
            ("flat", Some(5), Sample { pixels: Pixels::SameFlat, ..same }, Ok(Finding::Unsure)),
        ];
        for (case, checksum, sample, expected) in cases {
            let entry = entry(Fate::Begun, None, checksum);
            assert_eq!(judge_file(&entry, Finding::Unsure, &sample), expected, "{case}");
        }
    }
}
