//! Vignetting and dust, which lie on every scene alike.

/// The share of the light that the corners lose.
const VIGNETTING: f32 = 0.2;
/// The shadow of each grain of dust: its place as shares of the field, and its radius as a share of
/// the field's height.
const DUST: [([f32; 2], f32); 3] = [([0.25, 0.3], 0.09), ([0.72, 0.68], 0.12), ([0.6, 0.2], 0.05)];
/// The share of the light that is lost in the darkest part of a shadow.
const DUST_DEPTH: f32 = 0.08;

/// Dims the `light` of the row at `y`, whose pixels are at `columns`.
pub fn dim(light: &mut [f32], columns: &[f32], y: f32, [width, height]: [f32; 2]) {
    let corner = (width * width + height * height) / 4.0;
    let dy = y - height / 2.0;
    for (light, x) in light.iter_mut().zip(columns) {
        let dx = x - width / 2.0;
        // A camera's own files may ask for pixels far beyond the field.
        *light *= 1.0 - VIGNETTING * ((dx * dx + dy * dy) / corner).min(1.0);
    }
    for ([across, down], radius) in DUST {
        let radius = radius * height;
        let dy = y - down * height;
        if dy.abs() >= radius {
            continue;
        }
        for (light, x) in light.iter_mut().zip(columns) {
            let dx = x - across * width;
            // A mirror's secondary makes the shadow a ring.
            let from_middle = ((dx * dx + dy * dy) / (radius * radius)).min(1.0);
            *light *= 1.0 - DUST_DEPTH * 4.0 * from_middle * (1.0 - from_middle);
        }
    }
}
