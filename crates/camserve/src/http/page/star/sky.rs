//! The sky behind a star, from a ring of pixels around it.

/// A pixel that is further than this many times the noise from the sky is no part of the sky.
pub(super) const OUTLIER: f64 = 4.0;

/// A pixel, placed relative to the centre of the circle.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub dx: f64,
    pub dy: f64,
    pub value: f64,
}

/// The background as a sloping plane, which takes out a gradient.
#[derive(Clone, Copy)]
pub(super) struct Sky {
    /// A point of the plane.
    middle: Sample,
    slopes: [f64; 2],
    /// Of one pixel.
    pub noise: f64,
}

impl Sky {
    /// Each round leaves out what is far from the last, such as hot pixels and other stars.
    pub fn fit(ring: Vec<Sample>) -> Option<Self> {
        const FEWEST_PIXELS: usize = 16;
        if ring.len() < FEWEST_PIXELS {
            return None;
        }
        let value = median(ring.iter().map(|it| it.value));
        let mut sky =
            Self { middle: Sample { dx: 0.0, dy: 0.0, value }, slopes: [0.0; 2], noise: 0.0 };
        sky.noise = sky.scatter(&ring);
        for _ in 0..3 {
            let is_sky = |it: &&Sample| sky.excess(**it).abs() <= OUTLIER * sky.noise;
            let kept: Vec<_> = ring.iter().filter(is_sky).collect();
            let mean = |of: &dyn Fn(&Sample) -> f64| {
                kept.iter().map(|it| of(it)).sum::<f64>() / kept.len() as f64
            };
            let (dx, dy, value) = (mean(&|it| it.dx), mean(&|it| it.dy), mean(&|it| it.value));
            let (xx, yy) = (mean(&|it| (it.dx - dx).powi(2)), mean(&|it| (it.dy - dy).powi(2)));
            let xy = mean(&|it| (it.dx - dx) * (it.dy - dy));
            let (xv, yv) =
                (mean(&|it| (it.dx - dx) * it.value), mean(&|it| (it.dy - dy) * it.value));
            let determinant = Some(xx * yy - xy * xy).filter(|&it| it > 1e-6)?;
            sky.middle = Sample { dx, dy, value };
            sky.slopes = [xv * yy - yv * xy, yv * xx - xv * xy].map(|it| it / determinant);
            sky.noise = sky.scatter(&ring);
        }
        Some(sky)
    }

    /// The sky's count where this pixel lies.
    pub fn level(&self, Sample { dx, dy, .. }: Sample) -> f64 {
        let Self { middle, slopes: [across, down], .. } = *self;
        middle.value + across * (dx - middle.dx) + down * (dy - middle.dy)
    }

    fn excess(&self, sample: Sample) -> f64 {
        sample.value - self.level(sample)
    }

    /// A standard deviation that outliers do not move. Counts are whole, so it is never below a half.
    fn scatter(&self, ring: &[Sample]) -> f64 {
        (1.4826 * median(ring.iter().map(|&it| self.excess(it).abs()))).max(0.5)
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
