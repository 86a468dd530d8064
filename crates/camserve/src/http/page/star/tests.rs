//! Stars of known width, on skies that could mislead.

use super::*;

const NOISE: f64 = 10.0;

/// Counts, before noise.
struct Scene {
    width: usize,
    counts: Vec<f64>,
}

impl Scene {
    fn new(width: usize, height: usize) -> Self {
        Self { width, counts: vec![1000.0; width * height] }
    }

    /// Each pixel gathers the light that falls anywhere on it.
    fn with(mut self, light: impl Fn(f64, f64) -> f64) -> Self {
        const WITHIN: [f64; 4] = [0.125, 0.375, 0.625, 0.875];
        for (index, count) in self.counts.iter_mut().enumerate() {
            let (x, y) = ((index % self.width) as f64, (index / self.width) as f64);
            for part in 0..16 {
                *count += light(x + WITHIN[part % 4], y + WITHIN[part / 4]) / 16.0;
            }
        }
        self
    }

    fn star(self, at: (f64, f64), fwhm: f64, peak: f64) -> Self {
        self.with(|x, y| gaussian(x - at.0, y - at.1, fwhm) * peak)
    }

    fn hot(mut self, places: impl IntoIterator<Item = (usize, usize)>, count: f64) -> Self {
        for (x, y) in places {
            self.counts[y * self.width + x] = count;
        }
        self
    }

    fn image(&self, seed: u64) -> Image {
        let mut random = fastrand::Rng::with_seed(seed);
        // Three uniform numbers add up to nearly a normal one.
        let mut noise = || 2.0 * NOISE * (random.f64() + random.f64() + random.f64() - 1.5);
        let pixels: Vec<u16> = self.counts.iter().map(|it| (it + noise()).round() as u16).collect();
        Image::from_pixels(self.width, pixels.len() / self.width, &pixels).unwrap()
    }

    /// With several draws of the noise, the star is found at this place and has this width.
    #[track_caller]
    fn has(&self, at: (f64, f64), width: f64, tolerance: f64) {
        for seed in 0..4 {
            let star = brightest(&self.image(seed), Binning::NONE).unwrap();
            assert!((star.x - at.0).hypot(star.y - at.1) < 0.5, "{star:?} is not at {at:?}");
            assert!((star.width / width - 1.0).abs() < tolerance, "{star:?} is not {width} wide");
        }
    }

    #[track_caller]
    fn has_none(&self) {
        for seed in 0..4 {
            let star = brightest(&self.image(seed), Binning::NONE);
            assert!(star.is_none(), "{star:?}");
        }
    }
}

fn gaussian(dx: f64, dy: f64, fwhm: f64) -> f64 {
    0.5f64.powf(4.0 * (dx * dx + dy * dy) / (fwhm * fwhm))
}

#[test]
fn a_gaussian_star_has_its_fwhm_wherever_it_falls_on_the_pixels() {
    for at in [(64.0, 56.0), (61.5, 50.5), (70.3, 59.8), (63.0, 52.5)] {
        Scene::new(128, 112).star(at, 1.5, 20_000.0).has(at, 1.5, 0.12);
        for fwhm in [2.0, 2.5, 3.0] {
            Scene::new(128, 112).star(at, fwhm, 20_000.0).has(at, fwhm, 0.06);
        }
        for fwhm in [4.0, 7.0, 12.0, 25.0] {
            Scene::new(128, 112).star(at, fwhm, 20_000.0).has(at, fwhm, 0.02);
        }
    }
}

#[test]
fn a_faint_star_is_measured_through_the_noise() {
    Scene::new(200, 150).star((80.2, 40.7), 4.0, 25.0 * NOISE).has((80.2, 40.7), 4.0, 0.1);
}

#[test]
fn the_ring_of_a_star_out_of_focus_is_one_star() {
    for (inner, outer) in [(3.0, 8.0), (8.0, 20.0), (16.0, 40.0)] {
        let is_lit = |x: f64, y: f64| (inner..outer).contains(&(x - 150.0).hypot(y - 140.0));
        let scene = Scene::new(300, 280).with(|x, y| if is_lit(x, y) { 800.0 } else { 0.0 });
        scene.has((150.0, 140.0), 2.0 * f64::midpoint(inner * inner, outer * outer).sqrt(), 0.02);
    }
}

#[test]
fn hot_and_dead_pixels_change_nothing() {
    let star = || Scene::new(160, 120).star((50.4, 60.1), 4.0, 3000.0);
    let far = [(120, 30), (121, 30), (10, 100)];
    let near = [(53, 60), (50, 66), (42, 61), (49, 59)];
    star().hot(far, 65_535.0).hot(near, 65_535.0).has((50.4, 60.1), 4.0, 0.04);
    star().hot((0..120).map(|y| (55, y)), 30_000.0).has((50.4, 60.1), 4.0, 0.04);
    star().hot((0..120).map(|y| (55, y)), 0.0).has((50.4, 60.1), 4.0, 0.04);
}

#[test]
fn a_gradient_changes_nothing_even_if_it_outshines_the_star() {
    let scene = Scene::new(200, 150).with(|x, y| 100.0 * x + 60.0 * y);
    scene.star((40.6, 50.2), 5.0, 1500.0).has((40.6, 50.2), 5.0, 0.03);
}

#[test]
fn the_star_with_the_most_light_is_taken() {
    let scene = Scene::new(200, 150).star((30.0, 30.0), 2.0, 30_000.0);
    let scene = scene.star((150.5, 100.5), 6.0, 9000.0).star((165.0, 108.0), 6.0, 500.0);
    scene.has((150.5, 100.5), 6.0, 0.03);
}

#[test]
fn a_close_pair_is_not_taken_for_one_wide_star() {
    let scene =
        Scene::new(160, 100).star((30.0, 30.0), 4.0, 9000.0).star((34.0, 31.0), 4.0, 8000.0);
    let scene = scene.star((120.3, 70.6), 4.0, 10_000.0).star((70.0, 60.0), 4.0, 6000.0);
    scene.has((120.3, 70.6), 4.0, 0.02);
}

#[test]
fn wild_counts_in_any_shape_give_a_star_inside_the_frame_or_none() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..150 {
        let (width, height, block) = (random.usize(1..40), random.usize(1..40), random.usize(1..6));
        let mut level = || if random.u8(..8) == 0 { random.u16(..) } else { 0 };
        let levels: Vec<u16> = (0..40 * 40).map(|_| level()).collect();
        let count = |index: usize| levels[index / width / block * 40 + index % width / block];
        let pixels: Vec<u16> = (0..width * height).map(count).collect();
        let binning = Binning { x: random.u32(1..=8), y: random.u32(1..=8) };
        let star = brightest(&Image::from_pixels(width, height, &pixels).unwrap(), binning);
        let is_sane = |it: Star| {
            let is_inside =
                (0.0..width as f64).contains(&it.x) && (0.0..height as f64).contains(&it.y);
            is_inside && it.width.is_finite()
        };
        assert!(star.is_none_or(is_sane), "{star:?} in {width} x {height}");
    }
}

#[test]
fn a_small_subframe_will_do_but_a_star_cut_by_the_edge_will_not() {
    Scene::new(20, 20).star((10.2, 9.6), 3.5, 9000.0).has((10.2, 9.6), 3.5, 0.04);
    let cut = || Scene::new(100, 80).star((1.0, 40.0), 5.0, 30_000.0);
    cut().has_none();
    cut().star((60.0, 30.0), 3.0, 2000.0).has((60.0, 30.0), 3.0, 0.05);
}

#[test]
fn the_width_is_in_unbinned_pixels() {
    for (x, y) in [(2, 2), (1, 2), (3, 1)] {
        let (across, down) = (f64::from(x), f64::from(y));
        let light = |x: f64, y: f64| 9000.0 * gaussian((x - 50.3) * across, (y - 40.6) * down, 9.0);
        let star = brightest(&Scene::new(100, 80).with(light).image(1), Binning { x, y }).unwrap();
        assert!((star.width - 9.0).abs() < 0.3, "{star:?} at {x}x{y}");
    }
}

#[test]
fn a_frame_without_a_star_has_none() {
    let sky = || Scene::new(160, 120);
    sky().has_none();
    sky().hot([(20, 20), (90, 70), (91, 70)], 60_000.0).has_none();
    sky().hot((0..120).map(|y| (77, y)), 60_000.0).has_none();
    sky().with(|x, y| 200.0 * x + 50.0 * y).has_none();
    // A flat with dark corners, the limb of the Moon, and a frame that is white all over.
    sky().with(|x, y| 30_000.0 - (x - 80.0).powi(2) - (y - 60.0).powi(2)).has_none();
    sky().with(|x, y| if x.hypot(y) < 100.0 { 20_000.0 } else { 0.0 }).has_none();
    sky().with(|_, _| 70_000.0).has_none();
    for (width, height) in [(1, 1), (300, 1), (1, 300), (8, 8), (9, 200)] {
        Scene::new(width, height).has_none();
    }
}
