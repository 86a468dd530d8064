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

/// `None` if nothing in the image looks like a star.
pub(super) fn brightest(image: &Image, binning: Binning) -> Option<Star> {
    let (mut best, mut least_score) = (None::<Star>, 0.0);
    for place in search::bright_places(image) {
        if place.score < least_score {
            break;
        }
        let Some(star) = aperture::measure(image, binning, place.x, place.y) else { continue };
        least_score = least_score.max(place.score / MARGIN);
        best = best.filter(|best| best.flux >= star.flux).or(Some(star));
    }
    best
}
