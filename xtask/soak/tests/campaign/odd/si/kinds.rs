//! The ways in which a healthy SI camera may be odd.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pixels {
    Noisy,
    /// Noise, with the second half of the frame saturated.
    HalfSaturated,
    /// A ramp that starts at the frame's number.
    Counting,
    /// Flat, at a level that rises with each frame.
    Brightening,
    Flat,
    Saturated,
    Black,
    /// The same gradient in each frame.
    Gradient,
    /// The same chessboard in each frame.
    Chessboard,
    /// A single pixel, whose value comes up twice in a row.
    OnePixel,
}

impl Pixels {
    pub const ALL: [Self; 10] = [
        Self::Noisy,
        Self::HalfSaturated,
        Self::Counting,
        Self::Brightening,
        Self::Flat,
        Self::Saturated,
        Self::Black,
        Self::Gradient,
        Self::Chessboard,
        Self::OnePixel,
    ];

    pub fn size(self) -> (u32, u32) {
        if self == Self::OnePixel { (1, 1) } else { (40, 20) }
    }

    /// Whether each frame differs from the one before.
    pub fn always_differ(self) -> bool {
        matches!(self, Self::Noisy | Self::HalfSaturated | Self::Counting | Self::Brightening)
    }

    pub fn of_frame(self, number: u32) -> Vec<u16> {
        let (width, height) = self.size();
        let mut noise = fastrand::Rng::with_seed(number.into());
        let pixel = |index: u32| match self {
            Self::HalfSaturated if index >= width * height / 2 => 65_535,
            Self::Noisy | Self::HalfSaturated => noise.u32(990..1010),
            Self::Counting => number + index,
            Self::Brightening => 1000 + number,
            Self::Flat => 1000,
            Self::Saturated => 65_535,
            Self::Black => 0,
            Self::Gradient => 7 * (index % width) + 13 * (index / width),
            Self::Chessboard => 900 * ((index + index / width) % 2),
            Self::OnePixel => 1000 + number / 2,
        };
        (0..width * height).map(pixel).map(|count| count as u16).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Counter {
    /// It adds one as each readout ends.
    Usual,
    /// It adds one at each `ACQUIRE`.
    Leading,
    /// It adds 17 for each frame.
    Jumping,
    /// It goes from 65535 to 0 at the third frame.
    Wrapping,
    /// It is 0 during each acquisition, and 1 after it.
    Restarting,
    Stuck(u64),
    Absent,
}

impl Counter {
    pub const ALL: [Self; 8] = [
        Self::Usual,
        Self::Leading,
        Self::Jumping,
        Self::Wrapping,
        Self::Restarting,
        Self::Stuck(0),
        Self::Stuck(1),
        Self::Absent,
    ];

    /// Whether it has another value after each frame.
    pub fn always_advances(self) -> bool {
        matches!(self, Self::Usual | Self::Leading | Self::Jumping | Self::Wrapping)
    }

    /// Its value after so many frames.
    pub fn at_rest(self, frames: u32) -> Option<u64> {
        let frames = u64::from(frames);
        match self {
            Self::Usual | Self::Leading => Some(frames),
            Self::Jumping => Some(17 * frames),
            Self::Wrapping => Some((65_533 + frames) % 65_536),
            Self::Restarting => Some(frames.min(1)),
            Self::Stuck(value) => Some(value),
            Self::Absent => None,
        }
    }

    /// Its value during the acquisition of this number.
    pub fn during(self, number: u32) -> Option<u64> {
        match self {
            Self::Leading => self.at_rest(number),
            Self::Restarting => Some(0),
            _ => self.at_rest(number - 1),
        }
    }
}

/// All times are in milliseconds.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub exposure: u64,
    /// How long each readout takes, in a cycle.
    pub readouts: &'static [u64],
    /// The read time that the camera states. 0 is none.
    pub stated_readout: u64,
    /// How long after `ACQUIRE` it still reports the frame before.
    pub stale: u64,
    pub trigger_after: Option<u64>,
    /// The speed of its clock, against the host's.
    pub clock_percent: u64,
}

impl Timing {
    pub const USUAL: Self = Self {
        exposure: 1000,
        readouts: &[60],
        stated_readout: 60,
        stale: 0,
        trigger_after: None,
        clock_percent: 100,
    };

    /// A readout long enough to be watched, whose time is not stated.
    pub const SLOW_READOUT: Self = Self { readouts: &[1500], stated_readout: 0, ..Self::USUAL };

    pub const UNTRIGGERED: [Self; 10] = [
        Self::SLOW_READOUT,
        Self { readouts: &[0], stated_readout: 0, ..Self::USUAL },
        Self { readouts: &[2000, 200, 200, 200], stated_readout: 0, ..Self::USUAL },
        Self { readouts: &[200, 3000], stated_readout: 200, ..Self::USUAL },
        Self { stated_readout: 3000, ..Self::USUAL },
        Self { stale: 300, ..Self::USUAL },
        Self { exposure: 10, ..Self::USUAL },
        Self { exposure: 0, readouts: &[0], stated_readout: 0, ..Self::USUAL },
        Self { exposure: 4000, clock_percent: 120, ..Self::USUAL },
        Self { exposure: 4000, clock_percent: 80, ..Self::USUAL },
    ];

    pub const TRIGGERED: [Self; 4] = [
        Self { trigger_after: Some(700), exposure: 50, ..Self::USUAL },
        Self {
            trigger_after: Some(700),
            exposure: 0,
            readouts: &[0],
            stated_readout: 0,
            ..Self::USUAL
        },
        Self { trigger_after: Some(9000), ..Self::USUAL },
        Self { trigger_after: Some(700), stale: 300, ..Self::SLOW_READOUT },
    ];
}
