//! Which frames go into which sum.

use camcore::imaging::{Frame, Value, keywords};

use super::{Addend, Sum};
use crate::{Error, Result};

/// The most frames whose sum fits 32 bits even if a pixel is 65535 in each.
const MOST_PER_PLANE: u32 = u32::MAX / u16::MAX as u32;

/// Adds the frames of a series up, so many at a time.
///
/// [Paired](Frame::is_paired) frames go in only as whole pairs. A sum is closed early if the
/// exposure, a phase, the subframe, the binning or the gain changes, and before it could overflow.
///
/// ```
/// use camfile::{Frame, FrameKind, Image, Options, Saver, Summer};
///
/// # let folder = tempfile::tempdir()?;
/// let mut saver = Saver::open(&folder, Options::default())?;
/// let mut summer = Summer::new(100);
/// for _ in 0..250 {
///     let frame = Frame::new(FrameKind::Light, Image::from_pixels(2, 1, &[1, 65535]));
///     if let Some(sum) = summer.add(&frame)? {
///         saver.save_sum(&sum)?;
///     }
/// }
/// let rest = summer.finish().expect("50 frames are left");
/// assert_eq!(rest.planes().next(), Some(&[50, 3_276_750][..]));
/// saver.save_sum(&rest)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Summer {
    /// The frames in one sum, over all of its planes.
    length: Option<u32>,
    sum: Option<Sum>,
    /// The first frame of a pair, with its state.
    waiting: Option<(Addend, usize)>,
    left_out: u32,
}

impl Summer {
    /// For sums of this many frames each, in all planes together.
    pub fn new(frames: u32) -> Self {
        Self { length: Some(frames), ..Self::all() }
    }

    /// For one sum of the whole series.
    pub fn all() -> Self {
        Self { length: None, sum: None, waiting: None, left_out: 0 }
    }

    /// Refuses a series of `count` frames whose sums could overflow, or would split its pairs. Call
    /// it before the camera starts.
    pub fn check(&self, count: u32, is_paired: bool) -> Result<()> {
        let longest = self.length.unwrap_or(count).min(count);
        let most = if is_paired { 2 * MOST_PER_PLANE } else { MOST_PER_PLANE };
        let why = match self.length {
            Some(0) => "a sum needs at least one frame".into(),
            Some(length) if is_paired && length % 2 == 1 => {
                format!("a sum of {length} would split a pair of frames: give an even number")
            }
            _ if is_paired && count < 2 => {
                "a sum takes only whole pairs, and one frame is none".into()
            }
            _ if longest > most => {
                format!("a sum of {longest} frames could overflow 32 bits: the most is {most}")
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(why))
    }

    /// The number of sums that a series of `count` frames gives, if nothing changes in it.
    pub fn sums_in(&self, count: u32) -> u32 {
        self.length.map_or(1, |length| count.div_ceil(length.max(1)))
    }

    /// Adds the next frame, and returns a sum if that has been closed.
    ///
    /// It fails, and changes nothing, for a frame that has no image, is [in doubt](keywords::INDOUBT),
    /// or is paired and has no state.
    pub fn add(&mut self, frame: &Frame) -> Result<Option<Sum>> {
        let Some(image) = frame.image.clone() else {
            return Err(Error::Invalid("it is not a 16-bit image".into()));
        };
        if frame.header.get(keywords::INDOUBT.name).is_some() {
            return Err(Error::Invalid("its settings are in doubt".into()));
        }
        let addend = Addend { image, frame: frame.clone() };
        if !frame.is_paired {
            self.leave_out_waiting();
            return Ok(self.add_group(&[addend]));
        }
        let state = match frame.header.get(keywords::SEQSTATE.name).and_then(Value::as_number) {
            Some(0.0) => 0,
            Some(1.0) => 1,
            _ => return Err(Error::Invalid("it does not say which of a pair it is".into())),
        };
        let is_partner = |(first, first_state): &mut (Addend, usize)| {
            *first_state != state
                && first.size() == addend.size()
                && first.frame.seconds == frame.seconds
        };
        let Some((first, _)) = self.waiting.take_if(is_partner) else {
            self.leave_out_waiting();
            self.waiting = Some((addend, state));
            return Ok(None);
        };
        let by_state = if state == 1 { [first, addend] } else { [addend, first] };
        Ok(self.add_group(&by_state))
    }

    fn leave_out_waiting(&mut self) {
        if self.waiting.take().is_some() {
            self.left_out += 1;
        }
    }

    fn add_group(&mut self, group: &[Addend]) -> Option<Sum> {
        let closed = self.sum.take_if(|sum| !sum.matches(group) || is_full(sum, self.length));
        self.sum.get_or_insert_with(|| Sum::new(group)).add(group);
        closed.or_else(|| self.sum.take_if(|sum| is_full(sum, self.length)))
    }

    /// Closes the sum that has been begun, if there is one.
    pub fn finish(&mut self) -> Option<Sum> {
        self.leave_out_waiting();
        self.sum.take()
    }

    /// The number of frames so far that are in no sum, because they had no partner.
    pub fn left_out(&self) -> u32 {
        self.left_out
    }
}

fn is_full(sum: &Sum, length: Option<u32>) -> bool {
    sum.frames_per_plane() == MOST_PER_PLANE || length.is_some_and(|it| sum.frames() >= it)
}
