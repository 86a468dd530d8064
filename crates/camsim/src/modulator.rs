//! A polarimeter whose rows hold the four quarters of a modulator's cycle in turn.

/// So many of the sensor's rows belong to one row of the image.
pub const ROWS: u32 = 4;
/// For each of them, the sign with which it sees Q, and V.
const SIGNS: [(f32, f32); ROWS as usize] = [(-1.0, 1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)];
/// The rows are not equally efficient, which looks like this polarisation at every phase.
const FIXED_PATTERN: Polarisation = Polarisation { q: 0.03, v: -0.02 };

/// As shares of the intensity.
#[derive(Debug, Clone, Copy, Default)]
pub struct Polarisation {
    pub q: f32,
    pub v: f32,
}

/// The factor on the light in the sensor's `row`, where the share `modulation` of its polarisation
/// shows.
pub fn factor(row: u32, polarisation: Polarisation, modulation: f32) -> f32 {
    let (q, v) = SIGNS[(row % ROWS) as usize];
    let efficiency = 1.0 + q * FIXED_PATTERN.q + v * FIXED_PATTERN.v;
    efficiency * (1.0 + modulation * (q * polarisation.q + v * polarisation.v))
}
