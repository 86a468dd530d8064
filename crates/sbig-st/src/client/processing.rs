//! The camera's own work on its buffers. A region here is in a buffer's pixels.

use super::idle::require_idle_buffers;
use super::protocol::status::{self, LONGEST_WORK};
use super::{Client, Exposure, Plan};
use crate::commands::{
    AccumImage, Buffer, CalCent, CalWidth, Centroid, ClrBuf, Command, GetMinmax, GetReadoutPeak,
    GetResultBuf, MinMax, Peak, ReduceImage, ShrinkImage, StarWidth, SubDark, SubOffset,
};
use crate::error::invalid;
use crate::wire::Field;
use crate::{Error, Region, Result};

/// The side of the box in the middle of the frame, for focusing without a region.
const FOCUS_BOX: u16 = 64;
/// How far from its peak a star is measured, at least and at first.
const LEAST_REACH: u16 = 4;
const FIRST_REACH: u16 = 32;

/// What the camera measured of a star.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Focus {
    /// The brightest pixel.
    pub peak: Peak,
    /// The centre of the light.
    pub centroid: Centroid,
    /// Its size.
    pub width: StarWidth,
    /// What was exposed, for a [download](Client::download).
    pub region: Region,
}

impl Client {
    /// Fills a buffer with zeros.
    pub async fn clear(&mut self, buf: Buffer) -> Result<()> {
        self.process(buf, &ClrBuf { buf }).await
    }

    /// Subtracts the dark buffer from the light buffer, and adds 100.
    pub async fn subtract_dark(&mut self) -> Result<()> {
        self.process(Buffer::Light, &SubDark).await
    }

    /// Subtracts a constant from a buffer.
    pub async fn subtract_offset(&mut self, buf: Buffer, count: i32) -> Result<()> {
        self.process(buf, &SubOffset { buf, count }).await
    }

    /// Adds the light buffer, shifted right and down, to the accumulation buffer.
    pub async fn accumulate(&mut self, x_offset: i16, y_offset: i16) -> Result<()> {
        let Region { width, height, .. } = self.identity().buffer;
        if x_offset.unsigned_abs() >= width || y_offset.unsigned_abs() >= height {
            return invalid(format!("that shift leaves nothing of {width} x {height} pixels"));
        }
        self.process(Buffer::Accumulation, &AccumImage { x_offset, y_offset }).await
    }

    /// Averages 4 x 4 pixels into one, in the buffer's top left corner.
    pub async fn reduce(&mut self, buf: Buffer) -> Result<()> {
        self.process(buf, &ReduceImage { buf }).await
    }

    /// Averages 2 x 2 pixels into one, in the buffer's top left corner.
    pub async fn shrink(&mut self, buf: Buffer) -> Result<()> {
        self.process(buf, &ShrinkImage { buf }).await
    }

    /// The lowest and highest pixel of a region, or with `None` of the whole buffer.
    pub async fn min_max(&mut self, buf: Buffer, region: Option<Region>) -> Result<MinMax> {
        self.measure(&GetMinmax { buf, region: self.in_buffer(region)? }).await
    }

    /// The centroid of the pixels above a region's mean.
    pub async fn centroid(&mut self, buf: Buffer, region: Option<Region>) -> Result<Centroid> {
        self.measure(&CalCent { buf, region: self.in_buffer(region)? }).await
    }

    /// The size of the star in a region.
    pub async fn star_width(&mut self, buf: Buffer, region: Option<Region>) -> Result<StarWidth> {
        self.measure(&CalWidth { buf, region: self.in_buffer(region)? }).await
    }

    /// Takes a timed exposure and has the camera measure it, without a download.
    ///
    /// Without a region, it takes 64 x 64 pixels in the middle. The star is the one at the
    /// brightest pixel, and is measured in a box of its own, above the mean of that box.
    pub async fn focus(&mut self, plan: &Plan) -> Result<Focus> {
        let exposure = self.start_focus(plan).await?;
        self.finish_focus(exposure).await
    }

    /// The first half of [`focus`](Self::focus), for a caller that has other work during the exposure.
    pub async fn start_focus(&mut self, plan: &Plan) -> Result<Exposure> {
        let window = self.identity().window(plan.mode.as_deref(), plan.region)?;
        if window.is_wide() || plan.seconds.is_none() {
            return invalid("focusing needs a timed exposure, in a mode less than 750 pixels wide");
        }
        let whole = window.region();
        let (width, height) = (whole.width.min(FOCUS_BOX), whole.height.min(FOCUS_BOX));
        let middle =
            Region::new((whole.width - width) / 2, (whole.height - height) / 2, width, height);
        let mut plan = plan.clone();
        plan.region.get_or_insert(middle);
        self.start_exposure(&plan).await
    }

    /// The second half, which waits for the end of the exposure.
    pub async fn finish_focus(&mut self, mut exposure: Exposure) -> Result<Focus> {
        if !self.follow(&mut exposure, |_| {}).await? {
            exposure = self.take_exposure(&exposure.plan, |_| {}).await?;
        }
        let (buf, region) = (exposure.plan.buffer(), exposure.window.region());
        let peak = self.protocol.send(&GetReadoutPeak).await?;
        let width: StarWidth =
            self.results_of(&CalWidth { buf, region: near(&peak, FIRST_REACH, region) }).await?;
        // In a larger box, the noise and the other stars would outweigh this one.
        let reach = width.width.max(width.height).saturating_mul(2).max(LEAST_REACH);
        let centroid =
            self.results_of(&CalCent { buf, region: near(&peak, reach, region) }).await?;
        Ok(Focus { peak, centroid, width, region })
    }

    fn in_buffer(&self, region: Option<Region>) -> Result<Region> {
        let Region { width, height, .. } = self.identity().buffer;
        match region.unwrap_or(self.identity().buffer) {
            region if region.is_within(width, height) => Ok(region),
            region => invalid(format!("{region} does not lie within {width} x {height} pixels")),
        }
    }

    async fn process<C: Command>(&mut self, changed: Buffer, command: &C) -> Result<()> {
        self.identity().require(C::SPEC)?;
        require_idle_buffers(&mut self.protocol).await?;
        self.protocol.journal().update(|record| record.note_overwritten(changed as u8));
        status::run(&mut self.protocol, command, LONGEST_WORK).await
    }

    async fn measure<C: Command, T: Field>(&mut self, command: &C) -> Result<T> {
        require_idle_buffers(&mut self.protocol).await?;
        self.results_of(command).await
    }

    /// All commands post to one result buffer, which may so hold another's.
    async fn results_of<C: Command, T: Field>(&mut self, command: &C) -> Result<T> {
        for _ in 0..3 {
            status::run(&mut self.protocol, command, LONGEST_WORK).await?;
            let posted = self.protocol.send(&GetResultBuf).await?;
            if posted.command == C::SPEC.id.into()
                && let Some(results) = T::take(&mut &posted.results[..])
            {
                return Ok(results);
            }
        }
        Err(Error::Corrupt(format!(
            "the result buffer never holds the results of {}",
            C::SPEC.name
        )))
    }
}

/// The part of `region` within `reach` of a peak, or all of it if the peak lies outside.
fn near(&Peak { peak_x, peak_y, .. }: &Peak, reach: u16, region: Region) -> Region {
    if !region.contains(peak_x, peak_y) {
        return region;
    }
    let side = |centre: u16, start: u16, length: u16| {
        let first = centre.saturating_sub(reach).max(start);
        (first, centre.saturating_add(reach).min(start + length - 1) - first + 1)
    };
    let (x, width) = side(peak_x, region.x, region.width);
    let (y, height) = side(peak_y, region.y, region.height);
    Region { x, y, width, height }
}
