//! Downloads and uploads, exact in spite of the compression.

use std::ops::Range;
use std::time::Duration;

use camcore::Image;
use camcore::deadline::ADAPTER_GAP;
use camcore::imaging::Frame;

use super::{Client, Progress};
use crate::commands::{
    Buffer, Command, GetLine, GetUncompressedLine, PutLine, PutUncompressedLine, Span,
};
use crate::error::invalid;
use crate::wire::{compress, decompress};
use crate::{Error, Region, Result, Window};

/// The bytes that a request for pixels and its reply take besides the pixels.
const REQUEST_COST: usize = 22;
/// Up to this many pixels between two rounded ones are cheaper to take along than to skip.
const WORTH_BRIDGING: usize = REQUEST_COST / 2 - 1;
/// About what it takes to notice that an attempt has failed.
const NOTICING: Duration = Duration::from_millis(100);

/// Judges a rate: the time lost to failed attempts, less what half the rate would have cost.
#[derive(Debug, Default)]
struct Noise(Duration);

impl Noise {
    fn is_too_much_after(&mut self, failed_attempts: u32, line_time: Duration) -> bool {
        let a_failure = line_time + NOTICING;
        self.0 = (self.0 + a_failure * failed_attempts).saturating_sub(line_time);
        self.0 > 6 * a_failure
    }
}

/// A download that can be left between any two lines, and taken up again.
#[derive(Debug)]
pub(super) struct Download {
    region: Region,
    spans: Vec<Span>,
    done: usize,
    pixels: Vec<u16>,
    noise: Noise,
    /// The line's count of them when it began.
    failed_attempts: u32,
}

impl Download {
    pub fn is_whole(&self) -> bool {
        self.done == self.spans.len()
    }

    /// Those fetched, and all.
    pub fn lines(&self) -> (u32, u32) {
        (self.done as u32, self.spans.len() as u32)
    }
}

impl Span {
    /// Its first and its last few pixels, as a cheap sample of a buffer.
    pub(super) fn ends(&self) -> [Self; 2] {
        let pixel_len = self.pixel_len.min(8);
        let starts = [self.pixel_start, self.pixel_start + self.pixel_len - pixel_len];
        starts.map(|pixel_start| Self { pixel_start, pixel_len, ..*self })
    }
}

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
        let window = self.identity.window(mode, region)?;
        let image = self.download(buffer, &window, progress).await?;
        Ok(self.identity.frame(Some(image), buffer, &window, mode.is_some()))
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
        self.require_still_buffers().await?;
        match buffer {
            Buffer::Accumulation => self.fetch_sums(window, progress).await,
            _ => self.fetch(buffer, window, progress).await,
        }
    }

    pub(super) async fn fetch(
        &mut self,
        buffer: Buffer,
        window: &Window,
        mut progress: impl FnMut(Progress),
    ) -> Result<Image> {
        let mut download = self.begin_download(buffer, window);
        while !download.is_whole() {
            self.fetch_next_line(&mut download).await?;
            let (done, total) = download.lines();
            progress(Progress::Transfer(done, total));
        }
        self.finish_download(&download).await
    }

    pub(super) fn begin_download(&self, buffer: Buffer, window: &Window) -> Download {
        Download {
            region: window.region(),
            spans: window.spans(buffer),
            done: 0,
            pixels: Vec::new(),
            noise: Noise::default(),
            failed_attempts: self.line.failed_attempts,
        }
    }

    /// What the next line takes if it does not compress, behind a USB adapter.
    pub(super) fn time_for_line(&self, download: &Download) -> Duration {
        let pixels = download.spans.get(download.done).map_or(0, |span| span.pixel_len);
        self.line.wire_time(2 * usize::from(pixels) + REQUEST_COST) + ADAPTER_GAP
    }

    pub(super) async fn fetch_next_line(&mut self, download: &mut Download) -> Result<()> {
        let Some(span) = download.spans.get(download.done) else { return Ok(()) };
        if download.done == 0 {
            self.raise_baud().await?;
        }
        loop {
            let before = self.line.failed_attempts;
            let line = self.fetch_span(span).await;
            if let Some(line) = self.adapt_rate(line, span, before, &mut download.noise).await? {
                download.pixels.extend(line);
                download.done += 1;
                return Ok(());
            }
        }
    }

    pub(super) async fn finish_download(&mut self, download: &Download) -> Result<Image> {
        let Download { region, spans, pixels, failed_attempts, .. } = download;
        // A camera that restarted in the meantime answers again, but from another buffer.
        if let Some(first) = spans.first().filter(|_| self.line.failed_attempts > *failed_attempts)
            && !pixels.starts_with(&self.fetch_span(first).await?)
        {
            return Err(Error::Fault("the buffer changed during its download".into()));
        }
        Image::from_pixels(region.width.into(), region.height.into(), pixels)
            .ok_or_else(|| Error::Invalid("the window belongs to another camera".into()))
    }

    pub(super) async fn fetch_span(&mut self, span: &Span) -> Result<Vec<u16>> {
        let mut line = self
            .ask(&GetLine { span: span.clone() }, |reply| {
                decompress(&reply.compressed).filter(|line| {
                    reply.line_start == span.line_start
                        && line.pixels.len() == span.pixel_len.into()
                })
            })
            .await?;
        for run in runs(&line.rounded) {
            let pixel_start = span.pixel_start + run.start as u16;
            let span = Span { pixel_start, pixel_len: run.len() as u16, ..*span };
            let rough = &mut line.pixels[run];
            let exact = self
                .ask(&GetUncompressedLine { span: span.clone() }, |reply| {
                    let same_high_bits =
                        reply.pixels.iter().map(|it| it / 4).eq(rough.iter().map(|it| it / 4));
                    (reply.line_start == span.line_start && same_high_bits).then_some(reply.pixels)
                })
                .await?;
            rough.copy_from_slice(&exact);
        }
        Ok(line.pixels)
    }

    /// Writes an image into part of a buffer, exactly. `window` must have the image's size.
    pub async fn upload(
        &mut self,
        buffer: Buffer,
        window: &Window,
        image: &Image,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        self.identity.require(PutLine::SPEC)?;
        let region = window.region();
        if (image.width(), image.height()) != (region.width.into(), region.height.into()) {
            return invalid(format!("{image:?} does not have the size of the frame {region}"));
        }
        self.require_still_buffers().await?;
        self.raise_baud().await?;
        let spans = window.spans(buffer);
        let mut noise = Noise::default();
        let mut pixels = image.pixels();
        for (span, done) in spans.iter().zip(1..) {
            let line: Vec<u16> = pixels.by_ref().take(span.pixel_len.into()).collect();
            loop {
                let before = self.line.failed_attempts;
                let stored = self.store_span(span.clone(), &line).await;
                if self.adapt_rate(stored, span, before, &mut noise).await?.is_some() {
                    break;
                }
            }
            progress(Progress::Transfer(done, spans.len() as u32));
        }
        if buffer == Buffer::Accumulation {
            self.check_sums(window, image).await?;
        }
        Ok(())
    }

    async fn store_span(&mut self, span: Span, pixels: &[u16]) -> Result<()> {
        let line = compress(pixels);
        if line.is_exact {
            self.send(&PutLine { span, compressed: line.bytes }).await
        } else {
            self.send(&PutUncompressedLine { span, pixels: pixels.into() }).await
        }
    }

    /// Steps down if a line's `outcome` calls for it. `None` asks for that line again.
    async fn adapt_rate<T>(
        &mut self,
        outcome: Result<T>,
        span: &Span,
        failed_attempts: u32,
        noise: &mut Noise,
    ) -> Result<Option<T>> {
        match outcome {
            Ok(line) => {
                let line_time = self.line.wire_time(usize::from(span.pixel_len) + REQUEST_COST);
                if noise.is_too_much_after(self.line.failed_attempts - failed_attempts, line_time) {
                    *noise = Noise::default();
                    self.step_down().await?;
                }
                Ok(Some(line))
            }
            Err(error) if error.is_line_trouble() => {
                // If not even a short packet gets an answer, the rate is not to blame.
                let is_dead = match (&error, self.baud()) {
                    (Error::Timeout(_), Some(rate)) => self.line.probe(rate, 2).await?.is_none(),
                    _ => false,
                };
                *noise = Noise::default();
                if !is_dead && self.step_down().await? { Ok(None) } else { Err(error) }
            }
            Err(error) => Err(error),
        }
    }
}

fn runs(indices: &[usize]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for &index in indices {
        match runs.last_mut() {
            Some(run) if index - run.end <= WORTH_BRIDGING => run.end = index + 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}
