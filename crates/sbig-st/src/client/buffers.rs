//! Downloading and uploading a buffer, whatever filled it.

use camcore::Image;
use camcore::imaging::Frame;

use super::exposure::header;
use super::idle::require_idle_buffers;
use super::protocol::transfer;
use super::{Client, Progress};
use crate::commands::{Buffer, Command, PutLine};
use crate::error::invalid;
use crate::{Region, Result, Window};

impl Client {
    /// As [`download`](Self::download), with all that is known of the frame. Without a `mode`, the
    /// buffer is taken to be laid out as for HIGH, and the header says nothing about the mode.
    pub async fn download_frame(
        &mut self,
        buffer: Buffer,
        mode: Option<&str>,
        region: Option<Region>,
        progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        let window = self.identity().window(mode, region)?;
        let image = self.download(buffer, &window, progress).await?;
        Ok(header::buffer_frame(self.identity(), Some(image), buffer, &window, mode.is_some()))
    }

    /// Reads part of a buffer, exactly, at the fastest rate that holds.
    ///
    /// The camera does not remember the mode in which a buffer was filled: `window` must have it.
    /// A line has 16 bits a pixel, so an accumulation buffer that holds more is refused: see
    /// [`download_clipped`](Self::download_clipped).
    pub async fn download(
        &mut self,
        buffer: Buffer,
        window: &Window,
        progress: impl FnMut(Progress),
    ) -> Result<Image> {
        require_idle_buffers(&mut self.protocol).await?;
        match buffer {
            Buffer::Accumulation => self.fetch_sums(window, progress).await,
            _ => transfer::download(&mut self.protocol, buffer, window, progress).await,
        }
    }

    /// Writes an image into part of a buffer, exactly. `window` must have the image's size.
    pub async fn upload(
        &mut self,
        buffer: Buffer,
        window: &Window,
        image: &Image,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        self.identity().require(PutLine::SPEC)?;
        let region = window.region();
        if (image.width(), image.height()) != (region.width.into(), region.height.into()) {
            return invalid(format!("{image:?} does not have the size of the frame {region}"));
        }
        require_idle_buffers(&mut self.protocol).await?;
        self.protocol.journal().update(|record| record.note_overwritten(buffer as u8));
        transfer::upload(&mut self.protocol, &window.spans(buffer), image, progress).await?;
        if buffer == Buffer::Accumulation {
            self.check_sums(window, image).await?;
        }
        Ok(())
    }
}
