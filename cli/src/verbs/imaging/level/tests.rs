use super::*;

/// A sensor under a sky, whose rate in counts a second depends on the time.
struct Rig {
    sky: fn(f64) -> f64,
    bias: f64,
    full_well: f64,
    /// The seconds between two whole frames.
    download: f64,
    /// How much brighter a trial's subframe is.
    middle: Option<f64>,
    step: Option<f64>,
}

const LAMP: Rig = Rig {
    sky: |_| 10_000.0,
    bias: 1000.0,
    full_well: 65535.0,
    download: 1.0,
    middle: None,
    step: None,
};

#[derive(Debug, Default)]
struct Night {
    /// The exposure and the median of each.
    kept: Vec<(f64, f64)>,
    exposures: Vec<f64>,
    whole_frames: usize,
    failure: String,
}

fn order(level: f64) -> LevelOrder {
    LevelOrder { level: Level::Counts(level), min_time: None, max_time: None }
}

impl Rig {
    fn take(&self, count: usize, first: f64, order: LevelOrder) -> Night {
        let mut camera = Capabilities::default();
        camera.exposure_step = self.step;
        camera.shortest_exposure = self.step.unwrap_or(0.0);
        let mut leveller = Leveller::new(&order, first, &camera).unwrap();
        if self.middle.is_some() {
            leveller.use_trials();
        }
        let (mut night, mut now) = (Night::default(), 0.0);
        while night.kept.len() < count {
            let (seconds, is_trial) = (leveller.next_exposure(now), leveller.is_trying());
            let at = now + seconds / 2.0;
            let signal = (self.sky)(at) * seconds * self.middle.filter(|_| is_trial).unwrap_or(1.0);
            let median = (self.bias + signal).min(self.full_well).round();
            now += seconds + if is_trial { 0.5 } else { self.download };
            night.exposures.push(seconds);
            night.whole_frames += usize::from(!is_trial);
            match leveller.judge(&[Sample { at, seconds, median, full_scale: 65535 }]) {
                Ok(true) => night.kept.push((seconds, median)),
                Ok(false) => {}
                Err(failure) => {
                    assert_eq!(failure.exit, Exit::Unmet);
                    night.failure = failure.message;
                    break;
                }
            }
        }
        night
    }
}

#[test]
fn a_steady_lamp_gives_equal_flats_from_any_start() {
    for (first, most_misses) in [(3.0, 0), (1.0, 2), (0.0001, 4), (60.0, 3)] {
        let night = LAMP.take(5, first, order(31_000.0));
        assert_eq!(night.kept[2..], [night.kept[2]; 3], "{night:?}");
        assert!((night.kept[2].0 - 3.0).abs() < 0.1, "{night:?}");
        assert!(night.exposures.len() <= 5 + most_misses, "{night:?}");
    }
}

#[test]
fn the_level_includes_the_bias() {
    let night = LAMP.take(3, 0.01, order(1500.0));
    assert!(night.kept.iter().all(|it| (1350.0..=1650.0).contains(&it.1)), "{night:?}");
    assert!(night.exposures.len() <= 7, "{night:?}");
}

#[test]
fn a_sky_that_changes_by_more_than_the_tolerance_in_each_frame_is_followed() {
    let dusk = Rig { sky: |at| 100_000.0 * (-at / 60.0).exp(), download: 9.0, ..LAMP };
    let dawn = Rig { sky: |at| 3000.0 * (at / 60.0).exp(), download: 9.0, ..LAMP };
    for (rig, right_start) in [(dusk, 0.29), (dawn, 9.0)] {
        for error in [0.01, 0.3, 0.6, 0.8, 1.0, 1.2, 1.5, 2.0, 4.0] {
            let night = rig.take(12, right_start * error, order(30_000.0));
            assert_eq!(night.kept.len(), 12, "{night:?}");
            assert!(night.exposures.len() <= 18, "{night:?}");
            assert!((night.kept[11].1 - 30_000.0).abs() < 900.0, "{night:?}");
        }
    }
}

#[test]
fn a_sudden_change_costs_one_frame() {
    let rig = Rig { sky: |at| if at < 12.0 { 10_000.0 } else { 6500.0 }, ..LAMP };
    let night = rig.take(8, 3.0, order(31_000.0));
    assert_eq!((night.kept.len(), night.exposures.len()), (8, 9), "{night:?}");
}

#[test]
fn wells_that_are_full_below_full_scale_do_not_slow_the_search() {
    let night = Rig { sky: |_| 1e6, full_well: 36_000.0, ..LAMP }.take(1, 10.0, order(30_000.0));
    assert_eq!(night.kept.len(), 1, "{night:?}");
    assert!(night.exposures.len() <= 8, "{night:?}");
}

#[test]
fn trials_spare_whole_frames_and_a_bright_middle_costs_only_one() {
    for (middle, whole_frames) in [(1.05, 3), (1.5, 4)] {
        let rig = Rig { middle: Some(middle), download: 9.0, step: Some(0.01), ..LAMP };
        let night = rig.take(3, 30.0, order(30_000.0));
        assert_eq!((night.kept.len(), night.whole_frames), (3, whole_frames), "{night:?}");
    }
}

#[test]
fn the_limits_are_kept_and_the_failure_says_which_way_it_is() {
    let bounded = |min_time, max_time| LevelOrder { min_time, max_time, ..order(31_000.0) };
    let night = LAMP.take(1, 1.0, bounded(None, Some(2.0)));
    assert_eq!(night.exposures, [1.0, 2.0]);
    assert!(
        night.failure.starts_with("it is too dark for a level of 31000: 2 s gave"),
        "{night:?}"
    );

    let night = LAMP.take(1, 1.0, bounded(Some(4.0), None));
    assert_eq!(night.exposures, [4.0]);
    assert!(night.failure.contains("too bright"), "{night:?}");

    // A limit that is within the tolerance is no failure.
    assert_eq!(LAMP.take(2, 1.0, bounded(None, Some(2.8))).kept, [(2.8, 29_000.0); 2]);
}

#[test]
fn a_covered_telescope_is_known_without_the_longest_exposure() {
    let night = Rig { sky: |_| 0.0, bias: 100.0, ..LAMP }.take(1, 1.0, order(30_000.0));
    assert_eq!(night.exposures, [1.0]);
    assert!(night.failure.contains("too dark"), "{night:?}");
}

#[test]
fn a_level_below_the_bias_or_between_two_steps_is_too_bright() {
    assert!(LAMP.take(1, 1.0, order(500.0)).failure.contains("too bright"));
    let night = Rig { sky: |_| 2.1e6, step: Some(0.01), ..LAMP }.take(1, 1.0, order(30_000.0));
    assert!(night.failure.contains("too bright") && night.failure.contains("steps"), "{night:?}");
}

#[test]
fn a_light_that_cannot_be_followed_ends_the_search() {
    let mut leveller = Leveller::new(&order(30_000.0), 1.0, &Default::default()).unwrap();
    let failure =
        [15_000.0, 60_000.0].into_iter().cycle().zip(1..20).find_map(|(median, round)| {
            let seconds = leveller.next_exposure(round.into());
            let sample = Sample { at: round.into(), seconds, median, full_scale: 65535 };
            leveller.judge(&[sample]).err()
        });
    assert!(failure.unwrap().message.ends_with("15 exposures in a row have missed the level"));
}

#[test]
fn a_saturated_frame_and_half_a_pair_are_never_kept() {
    let sample = |median| Sample { at: 0.0, seconds: 1.0, median, full_scale: 65535 };
    let judged = |level, frames: &[Sample]| {
        let leveller = Leveller::new(&order(level), 1.0, &Default::default());
        leveller.unwrap().judge(frames).unwrap()
    };
    assert!(!judged(62_000.0, &[sample(65535.0)]));
    assert!(!judged(30_000.0, &[sample(26_000.0), sample(30_000.0)]));
    assert!(judged(30_000.0, &[sample(27_000.0), sample(33_000.0)]));
}

#[test]
fn limits_are_rounded_inwards_to_the_cameras_step() {
    let mut camera = Capabilities::default();
    camera.exposure_step = Some(0.01);
    let times = |min_time, max_time| {
        let order = LevelOrder { min_time: Some(min_time), max_time: Some(max_time), ..order(1.0) };
        Times::new(&order, 1.0, &camera).map(|it| (it.shortest, it.longest)).ok()
    };
    assert_eq!(times(0.011, 0.079), Some((0.02, 0.07)));
    assert_eq!(times(0.07, 0.29), Some((0.07, 0.29)));
    assert_eq!(times(0.012, 0.018), None);
}
