//! The accumulation buffer, whose sums have 32 bits where a line carries 16.

use camcore::Image;
use camcore::imaging::Frame;

use super::exposure::header;
use super::protocol::transfer;
use super::{Client, Progress};
use crate::commands::{Buffer, MinMax};
use crate::error::invalid;
use crate::{Error, Region, Result, Window};

/// The most boxes to ask about in the search for overflows. Each takes about a third of a second.
const MOST_BOXES: u32 = 3000;
const FULL_SCALE: u32 = u16::MAX as u32;

impl Client {
    /// As [`download_frame`](Self::download_frame) for the accumulation buffer, with each sum that
    /// overflows 16 bits as 65535. Also returns their number, which the header has as `CLIPPED`.
    ///
    /// The camera is asked for the highest sum in box after box, about once for each such pixel.
    pub async fn download_clipped(
        &mut self,
        mode: Option<&str>,
        region: Option<Region>,
        mut progress: impl FnMut(Progress),
    ) -> Result<(Frame, u32)> {
        let window = self.identity().window(mode, region)?;
        let whole = box_of(&window)?;
        let mut boxes = vec![whole];
        let mut overflows = Vec::new();
        let mut highest = Vec::new();
        let mut asked = 0;
        while let Some(area) = boxes.pop() {
            if asked == MOST_BOXES {
                return Err(too_high("too many sums overflow to find them all"));
            }
            asked += 1;
            progress(Progress::Transfer(asked, asked + boxes.len() as u32));
            let MinMax { min_value, max_value, max_x: x, max_y: y, .. } =
                self.sums_in(area).await?;
            if min_value > FULL_SCALE {
                overflows.push(area);
            } else if max_value > FULL_SCALE {
                overflows.push(Region::new(x, y, 1, 1));
                boxes.extend(around(area, x, y));
            } else {
                highest.push((x, y, max_value));
            }
        }

        let image =
            transfer::download(&mut self.protocol, Buffer::Accumulation, &window, progress).await?;
        let mut pixels: Vec<u16> = image.pixels().collect();
        let at = |x, y| usize::from(y - whole.y) * image.width() + usize::from(x - whole.x);
        for (x, y, sum) in highest {
            agrees(pixels[at(x, y)], sum)?;
        }
        let mut count = 0;
        for Region { x, y, width, height } in overflows {
            for row in y..y + height {
                pixels[at(x, row)..][..width.into()].fill(u16::MAX);
            }
            count += u32::from(width) * u32::from(height);
        }
        let image = Image::from_pixels(image.width(), image.height(), &pixels);
        let mut frame = header::buffer_frame(
            self.identity(),
            image,
            Buffer::Accumulation,
            &window,
            mode.is_some(),
        );
        frame.header.put(header::CLIPPED, count);
        Ok((frame, count))
    }

    pub(super) async fn fetch_sums(
        &mut self,
        window: &Window,
        progress: impl FnMut(Progress),
    ) -> Result<Image> {
        let highest = self.highest_sum(window).await?;
        if highest > FULL_SCALE {
            return Err(too_high(&format!("its highest sum is {highest}")));
        }
        let image =
            transfer::download(&mut self.protocol, Buffer::Accumulation, window, progress).await?;
        agrees(image.pixels().max().unwrap_or_default(), highest).map(|()| image)
    }

    /// Fails unless the buffer's highest sum is the image's highest pixel.
    pub(super) async fn check_sums(&mut self, window: &Window, image: &Image) -> Result<()> {
        agrees(image.pixels().max().unwrap_or_default(), self.highest_sum(window).await?)
    }

    async fn highest_sum(&mut self, window: &Window) -> Result<u32> {
        Ok(self.min_max(Buffer::Accumulation, Some(box_of(window)?)).await?.max_value)
    }

    async fn sums_in(&mut self, area: Region) -> Result<MinMax> {
        let found = self.min_max(Buffer::Accumulation, Some(area)).await?;
        let (x, y) = (found.max_x, found.max_y);
        if !area.contains(x, y) {
            return Err(Error::Corrupt(format!(
                "the highest sum in {area} is said to be at {x},{y}"
            )));
        }
        Ok(found)
    }
}

fn box_of(window: &Window) -> Result<Region> {
    if window.is_wide() {
        return invalid("the camera cannot accumulate frames of a mode 750 pixels wide");
    }
    Ok(window.region())
}

/// The boxes that are left of `area` without one pixel.
fn around(area: Region, x: u16, y: u16) -> impl Iterator<Item = Region> {
    let parts = [
        Region { height: y - area.y, ..area },
        Region { y: y + 1, height: area.y + area.height - y - 1, ..area },
        Region::new(area.x, y, x - area.x, 1),
        Region::new(x + 1, y, area.x + area.width - x - 1, 1),
    ];
    parts.into_iter().filter(|part| part.width > 0 && part.height > 0)
}

/// The document does not say which 16 of a sum's bits a line carries.
fn agrees(pixel: u16, sum: u32) -> Result<()> {
    if u32::from(pixel) == sum {
        return Ok(());
    }
    Err(Error::Fault(format!(
        "lines do not carry the accumulation buffer whole: they reach {pixel}, and it {sum}"
    )))
}

fn too_high(detail: &str) -> Error {
    Error::Fault(format!(
        "the accumulation buffer holds more than the 16 bits that a line carries, and {detail}: \
         subtract an offset from it first, or add fewer frames"
    ))
}
