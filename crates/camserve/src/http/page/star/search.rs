//! Finding the places that may hold a star, on a small map of the frame.

use std::ops::Range;

use camcore::Image;

use crate::http::page::pixels;

/// The pixels along the side of one cell of the map. A small frame gets smaller cells.
const LARGEST_CELL: usize = 8;
/// A cell's sky is taken from so many cells away.
const SKY_DISTANCE: usize = 6;
const MOST_PLACES: usize = 16;
/// A place stands out by this many times the lower quartile of the scores' sizes, which is about
/// four times their noise.
const LEAST_CONTRAST: f32 = 12.0;

pub(super) struct Place {
    pub x: usize,
    pub y: usize,
    /// How far its cell is above the sky, in counts.
    pub score: f32,
}

struct Map {
    width: usize,
    cells: Vec<f32>,
}

/// The most promising come first.
pub(super) fn bright_places(image: &Image) -> Vec<Place> {
    let side = 2 * (image.width().min(image.height()) / 32).clamp(1, LARGEST_CELL / 2);
    let scores = Map::of(image, side).above_sky();
    let mut sizes: Vec<f32> = scores.cells.iter().map(|it| it.abs()).collect();
    if sizes.is_empty() {
        return Vec::new();
    }
    let quartile = *sizes.select_nth_unstable_by(scores.cells.len() / 4, f32::total_cmp).1;
    let mut peaks: Vec<(usize, f32)> = (scores.cells.iter().copied().enumerate())
        .filter(|&(_, score)| score > LEAST_CONTRAST * quartile)
        .filter(|&(index, score)| scores.around(index, 1).iter().all(|&other| other <= score))
        .collect();
    peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
    let place = |(index, score): (usize, f32)| {
        let (left, top) = (index % scores.width * side, index / scores.width * side);
        let (x, y) = brightest_square(image, left..left + side, top..top + side);
        Place { x, y, score }
    };
    peaks.into_iter().take(MOST_PLACES).map(place).collect()
}

impl Map {
    /// A cell is the mean of its squares' darkest pixels.
    fn of(image: &Image, side: usize) -> Self {
        let (width, height) = (image.width() / side, image.height() / side);
        let mut cells = vec![0.0; width * height];
        for y in (0..height * side).step_by(2) {
            let darkest = darkest_of_squares(image, y, 0..width * side);
            for (cell, squares) in
                cells[y / side * width..].iter_mut().zip(darkest.chunks(side / 2))
            {
                let sum: u32 = squares.iter().copied().map(u32::from).sum();
                *cell += sum as f32 / (side * side / 4) as f32;
            }
        }
        Self { width, cells }
    }

    /// The sky is the median of cells that lie opposite each other, which no gradient moves.
    fn above_sky(self) -> Self {
        let excess = |index: usize| {
            let mut sky = self.around(index, SKY_DISTANCE);
            sky.sort_unstable_by(f32::total_cmp);
            self.cells[index] - sky[3].midpoint(sky[4])
        };
        Self { width: self.width, cells: (0..self.cells.len()).map(excess).collect() }
    }

    /// Eight cells at this distance. Near an edge, those on both sides come closer.
    fn around(&self, index: usize, distance: usize) -> [f32; 8] {
        let reach = |at: usize, all: usize| distance.min(at).min(all - 1 - at);
        let across = reach(index % self.width, self.width);
        let down = reach(index / self.width, self.cells.len() / self.width) * self.width;
        let (above, below) = (index - down, index + down);
        let [[a, b], [c, d], [e, f]] = [above, index, below].map(|it| [it - across, it + across]);
        [a, above, b, c, d, e, below, f].map(|it| self.cells[it])
    }
}

/// The darkest pixel of each square of four in rows `y` and `y + 1`, which is never a hot one.
fn darkest_of_squares(image: &Image, y: usize, columns: Range<usize>) -> Vec<u16> {
    let [upper, lower] = [y, y + 1].map(|y| pixels::row(image, y, columns.clone()));
    let squares = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
    squares.map(|(&[a, b], &[c, d])| a.min(b).min(c).min(d)).collect()
}

/// The middle of a cell's brightest square.
fn brightest_square(image: &Image, columns: Range<usize>, rows: Range<usize>) -> (usize, usize) {
    let squares = rows.step_by(2).flat_map(|y| {
        let darkest = darkest_of_squares(image, y, columns.clone());
        darkest.into_iter().zip(columns.clone().step_by(2)).map(move |(count, x)| (count, x, y))
    });
    let (_, x, y) = squares.max().unwrap_or_default();
    (x + 1, y + 1)
}
