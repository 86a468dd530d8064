//! The 800 series' pressure gauge: straight lines between the document's points, level beyond them.

/// Readings and millitorr.
#[rustfmt::skip]
const TABLE: [(u32, u32); 22] = [
    (169, 0), (180, 1), (197, 3), (223, 5), (241, 7), (266, 10), (396, 30), (481, 50), (560, 70),
    (654, 100), (1048, 300), (1281, 500), (1446, 700), (1621, 1000), (2126, 3000), (2304, 5000),
    (2395, 7000), (2457, 10_000), (2573, 30_000), (2597, 50_000), (2608, 70_000), (2615, 100_000),
];

pub(super) fn torr(reading: f64) -> f64 {
    // Microtorr still distinguish any two readings.
    (interpolate(&TABLE, reading) * 1e3).round() / 1e6
}

pub(super) fn reading(torr: f64) -> i64 {
    interpolate(&TABLE.map(|(reading, millitorr)| (millitorr, reading)), torr * 1e3).round() as i64
}

fn interpolate(points: &[(u32, u32); 22], x: f64) -> f64 {
    let above = points.partition_point(|point| f64::from(point.0) < x).clamp(1, points.len() - 1);
    let [(x0, y0), (x1, y1)] =
        [points[above - 1], points[above]].map(|(x, y)| (f64::from(x), f64::from(y)));
    y0 + (y1 - y0) * ((x - x0) / (x1 - x0)).clamp(0.0, 1.0)
}
