//! The brightest star of a frame, and its half-flux diameter.
//!
//! That is the diameter of the circle that holds half of the star's light. It equals the FWHM of a
//! Gaussian star, and still makes sense for the ring of a star that is far out of focus.

mod aperture;
mod search;
mod sky;
#[cfg(test)]
mod tests;

use camcore::Image;
use camcore::imaging::Binning;

pub(super) use self::aperture::Star;

/// The search ranks places only roughly, so one that is this many times fainter is still measured.
const MARGIN: f32 = 8.0;
/// The radius up to which a place is measured. Large circles are costly, so after a few places have
/// held no star, as on the Moon, the others get small ones.
const LARGE_RADIUS: f64 = 150.0;
const SMALL_RADIUS: f64 = 25.0;
const LARGE_FAILURES: usize = 3;
/// Stars with this share of the most light show how wide a single star is.
const PEER_SHARE: f64 = 0.25;
/// What is so much wider than they are is a close pair, a galaxy or badly saturated.
const TOO_WIDE: f64 = 1.1;

/// `None` if nothing in the image looks like a star.
pub(super) fn brightest(image: &Image, binning: Binning) -> Option<Star> {
    let mut stars = measure_places(image, binning);
    let most = stars.iter().map(|it| it.flux).reduce(f64::max)?;
    stars.retain(|it| it.flux >= PEER_SHARE * most);
    stars.sort_by(|a, b| a.width.total_cmp(&b.width));
    let usual = stars[stars.len() / 2].width;
    stars.retain(|it| it.width <= TOO_WIDE * usual);
    stars.into_iter().max_by(|a, b| a.flux.total_cmp(&b.flux))
}

fn measure_places(image: &Image, binning: Binning) -> Vec<Star> {
    let (mut stars, mut least_score, mut failures) = (Vec::new(), 0.0, 0);
    for place in search::bright_places(image) {
        if place.score < least_score {
            break;
        }
        let radius = if failures < LARGE_FAILURES { LARGE_RADIUS } else { SMALL_RADIUS };
        match aperture::measure(image, binning, (place.x, place.y), radius) {
            Some(star) => {
                least_score = least_score.max(place.score / MARGIN);
                stars.push(star);
            }
            None => failures += 1,
        }
    }
    stars
}
