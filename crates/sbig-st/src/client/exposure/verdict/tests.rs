use super::Ending::{CutShort, Early, NeverSeen, Unwatched, Watched};
use super::Verdict::{New, Old, Restarted, StoppedEarly, Unsure};
use super::*;

const NOISE: &[u16] = &[112, 109, 115, 104, 111, 111, 118, 107, 110, 102, 116, 113, 108, 120, 106];
const OTHER_NOISE: &[u16] =
    &[108, 114, 111, 117, 103, 110, 112, 119, 105, 109, 113, 101, 115, 107, 116];
const RAMP: &[u16] = &[100, 103, 106, 109, 112, 115, 118, 121, 124, 127, 130, 133, 136, 139, 142];
const WEAK_NOISE: &[u16] = &[100, 100, 101, 100, 100, 100, 100, 101, 100, 100, 100, 100, 100];
const SATURATED: &[u16] = &[65535; 15];
const BLANK: &[u16] = &[0; 15];
const COLD: u16 = 0x80B5;

pub fn seen(last_pixels: &[u16], peak_value: u16) -> ReadoutIndicators {
    let status = TempStatus {
        enabled: true,
        setpoint: COLD,
        output: 256,
        samp_rate: 10,
        p_gain: 1000,
        i_gain: 200,
        brownout_detected: false,
    };
    ReadoutIndicators {
        cooler: CoolerReading { status, commands_sent: 0 },
        peak: Peak { peak_value, peak_x: 5, peak_y: 5 },
        last_pixels: last_pixels.into(),
        middle_pixels: Vec::new(),
    }
}

fn evidence<'a>(
    before: &'a ReadoutIndicators,
    after: &'a ReadoutIndicators,
    ending: Ending,
) -> Evidence<'a> {
    Evidence { before, after, ending, earlier: EarlierFrames::None, subtracts_dark: false }
}

#[test]
fn pixels_and_peak_decide_with_the_ending() {
    const ENDINGS: [Ending; 5] = [Watched, Unwatched, CutShort, NeverSeen, Early];
    #[rustfmt::skip]
    let cases = [
        ("new noise and peak",  (NOISE, 900),   (OTHER_NOISE, 901), [New, New, New, New, New]),
        ("a clipped star",      (NOISE, 16383), (OTHER_NOISE, 16383), [New, New, New, New, StoppedEarly]),
        ("no peak is kept",     (NOISE, 0),     (OTHER_NOISE, 0),   [New, New, New, New, StoppedEarly]),
        ("a first frame",       (BLANK, 0),     (NOISE, 900),       [New, New, New, New, New]),
        ("old noise",           (NOISE, 900),   (NOISE, 900),       [Old, Old, Old, Old, StoppedEarly]),
        ("half a readout",      (NOISE, 900),   (NOISE, 800),       [Old, Old, Old, Old, Old]),
        ("saturated again",     (SATURATED, 65535), (SATURATED, 65535), [Unsure, Unsure, Unsure, Old, StoppedEarly]),
        ("only the peak is new", (BLANK, 900),  (BLANK, 901),       [New, Unsure, Old, Unsure, Unsure]),
        ("weak noise again",    (WEAK_NOISE, 101), (WEAK_NOISE, 101), [Unsure, Unsure, Unsure, Old, StoppedEarly]),
        ("blanked, with a peak", (NOISE, 900),  (BLANK, 900),       [Restarted, Restarted, Restarted, Restarted, StoppedEarly]),
        ("a test pattern",      (RAMP, 142),    (RAMP, 142),        [New, Unsure, Unsure, Old, StoppedEarly]),
        ("black again",         (BLANK, 0),     (BLANK, 0),         [Unsure, Unsure, Restarted, Old, StoppedEarly]),
        ("black or blanked",    (NOISE, 900),   (BLANK, 0),         [Unsure, Restarted, Restarted, Restarted, StoppedEarly]),
        ("a lost peak",         (NOISE, 900),   (OTHER_NOISE, 0),   [Restarted, Restarted, Restarted, Restarted, StoppedEarly]),
    ];
    for (case, before, after, verdicts) in cases {
        let (before, after) = (seen(before.0, before.1), seen(after.0, after.1));
        let found = ENDINGS.map(|ending| judge(&evidence(&before, &after, ending)));
        assert_eq!(found, verdicts, "{case}");
    }
}

#[test]
fn a_set_point_that_nobody_sent_overrides_a_new_frame() {
    type Change = fn(&mut CoolerReading);
    let cases: [(&str, Change, Verdict); 4] = [
        ("it moved", |it| it.status.setpoint -= 3, Restarted),
        ("it was switched off", |it| it.status.enabled = false, New),
        (
            "this host moved it",
            |it| {
                it.status.setpoint -= 3;
                it.commands_sent += 1;
            },
            New,
        ),
        (
            "a brownout cleared it",
            |it| {
                it.status.setpoint = 0;
                it.status.brownout_detected = true;
            },
            New,
        ),
    ];
    for (case, change, verdict) in cases {
        let (before, mut after) = (seen(NOISE, 900), seen(OTHER_NOISE, 901));
        change(&mut after.cooler);
        assert_eq!(judge(&evidence(&before, &after, Watched)), verdict, "{case}");
    }
}

#[test]
fn the_middle_row_decides_where_the_last_pixels_are_saturated() {
    let before = ReadoutIndicators { middle_pixels: NOISE.into(), ..seen(SATURATED, 65535) };
    let cases = [
        (NOISE, Watched, Old),
        (NOISE, Unwatched, Old),
        (OTHER_NOISE, Watched, New),
        (OTHER_NOISE, Unwatched, Unsure),
        (OTHER_NOISE, CutShort, Old),
    ];
    for (middle, ending, verdict) in cases {
        let after = ReadoutIndicators { middle_pixels: middle.into(), ..before.clone() };
        assert_eq!(judge(&evidence(&before, &after, ending)), verdict, "{ending:?}");
    }
}

#[test]
fn pixels_that_changed_from_frame_to_frame_count_as_noisy_unless_they_are_flat() {
    for (pixels, verdict) in [(RAMP, Old), (SATURATED, Unsure)] {
        let same = seen(pixels, 65535);
        let evidence =
            Evidence { earlier: EarlierFrames::Differed, ..evidence(&same, &same, Watched) };
        assert_eq!(judge(&evidence), verdict);
    }
}

#[test]
fn a_subtracted_dark_may_leave_a_black_frame() {
    let (before, after) = (seen(NOISE, 900), seen(BLANK, 0));
    let evidence = Evidence { subtracts_dark: true, ..evidence(&before, &after, Unwatched) };
    assert_eq!(judge(&evidence), Unsure);
}

#[test]
fn a_series_does_not_turn_black_by_itself() {
    let (before, after) = (seen(NOISE, 900), seen(BLANK, 0));
    // With overlap, the second black frame replaces what an earlier run left in the other buffer.
    for (earlier, verdict) in [(EarlierFrames::Some, Restarted), (EarlierFrames::Black, Unsure)] {
        let evidence = Evidence { earlier, ..evidence(&before, &after, Watched) };
        assert_eq!(judge(&evidence), verdict);
    }
}

#[test]
fn only_scatter_is_noise() {
    let mut with_hot_pixel = RAMP.to_vec();
    with_hot_pixel[7] += 40_000;
    let narrow_gradient: Vec<u16> = (0..32).map(|at| 1000 + 3 * (at % 2) + 7 * (at / 2)).collect();
    let stripes: Vec<u16> = (0..32).map(|at| 1000 + 500 * (at % 2)).collect();
    for smooth in [RAMP, SATURATED, &with_hot_pixel, &narrow_gradient, &stripes, &NOISE[..4], &[]] {
        assert!(!has_noise(smooth), "{smooth:?}");
    }
    let half_saturated = [SATURATED, NOISE].concat();
    assert!(has_noise(NOISE) && has_noise(OTHER_NOISE) && has_noise(&half_saturated));
    assert!(has_noise(&NOISE[..8]) && !has_noise(&with_hot_pixel[4..12]));
}

#[test]
fn no_part_of_the_simulators_test_pattern_is_noise() {
    let pixel = |x: u16, y: u16| {
        1000 + 3 * x + 7 * y + if (x + 5 * y).is_multiple_of(97) { 40001 } else { 0 }
    };
    for (left, width) in (0..97).flat_map(|left| (1..=33).map(move |width| (left, width))) {
        for height in 1..=16 {
            let rows = (0..height).flat_map(|y| (left..left + width).map(move |x| pixel(x, y)));
            let pixels: Vec<u16> = rows.collect();
            let length = pixels.len().min(32);
            for sample in [&pixels[..length], &pixels[pixels.len() - length..]] {
                assert!(!has_noise(sample), "{width} x {height} from column {left}");
            }
        }
    }
}
