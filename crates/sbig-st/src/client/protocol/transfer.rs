//! Moving the lines of a buffer, exactly in spite of the compression, at a rate that holds.

use std::ops::Range;
use std::time::Duration;

use camcore::Image;
use camcore::deadline::ADAPTER_GAP;

use super::Protocol;
use crate::commands::{Buffer, GetLine, GetUncompressedLine, PutLine, PutUncompressedLine, Span};
use crate::wire::{compress, decompress};
use crate::{Error, Progress, Region, Result, Window};

/// The bytes that a request for pixels and its reply take besides the pixels.
const REQUEST_COST: usize = 22;
/// Up to this many pixels between two rounded ones are cheaper to take along than to skip.
const WORTH_BRIDGING: usize = REQUEST_COST / 2 - 1;
/// About what it takes to notice that an attempt has failed.
const FAILURE_DELAY: Duration = Duration::from_millis(100);

/// A download that can be left between any two lines, and taken up again.
#[derive(Debug)]
pub struct Download {
    region: Region,
    spans: Vec<Span>,
    done: usize,
    pixels: Vec<u16>,
    rate_control: RateControl,
    /// The protocol's count of them when the download began.
    failed_attempts: u32,
}

impl Download {
    pub fn new(protocol: &Protocol, buffer: Buffer, window: &Window) -> Self {
        Self {
            region: window.region(),
            spans: window.spans(buffer),
            done: 0,
            pixels: Vec::new(),
            rate_control: RateControl::default(),
            failed_attempts: protocol.failed_attempts(),
        }
    }

    pub fn is_whole(&self) -> bool {
        self.done == self.spans.len()
    }

    /// The lines fetched, and all.
    pub fn lines(&self) -> (u32, u32) {
        (self.done as u32, self.spans.len() as u32)
    }

    pub fn pixels(&self) -> &[u16] {
        &self.pixels
    }

    /// What the next line takes if it does not compress, behind a USB adapter.
    pub fn time_for_line(&self, protocol: &Protocol) -> Duration {
        let pixels = self.spans.get(self.done).map_or(0, |span| span.pixel_len);
        protocol.line.wire_time(2 * usize::from(pixels) + REQUEST_COST) + ADAPTER_GAP
    }

    /// Fetches the next line, or else lowers the rate for another try.
    pub async fn fetch_line(&mut self, protocol: &mut Protocol) -> Result<()> {
        let Some(span) = self.spans.get(self.done) else { return Ok(()) };
        let failed_before = protocol.failed_attempts();
        let fetched = fetch_span(protocol, span).await;
        if let Some(line) = self.rate_control.adapt(protocol, fetched, span, failed_before).await? {
            self.pixels.extend(line);
            self.done += 1;
        }
        Ok(())
    }

    /// Fetches all the lines that are still missing, at the fastest rate.
    pub async fn fetch_rest(
        &mut self,
        protocol: &mut Protocol,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        protocol.raise_baud().await?;
        while !self.is_whole() {
            let before = self.done;
            self.fetch_line(protocol).await?;
            if self.done > before {
                let (done, total) = self.lines();
                progress(Progress::Transfer(done, total));
            }
        }
        Ok(())
    }

    /// The image of a whole download.
    pub async fn finish(&self, protocol: &mut Protocol) -> Result<Image> {
        // A camera that restarted in the meantime answers again, but from another buffer.
        if protocol.failed_attempts() > self.failed_attempts
            && let Some(first) = self.spans.first()
            && !self.pixels.starts_with(&fetch_span(protocol, first).await?)
        {
            return Err(buffer_changed());
        }
        Image::from_pixels(self.region.width.into(), self.region.height.into(), &self.pixels)
            .ok_or_else(|| Error::Invalid("the window belongs to another camera".into()))
    }
}

pub fn buffer_changed() -> Error {
    Error::Fault("the buffer changed during its download".into())
}

pub async fn download(
    protocol: &mut Protocol,
    buffer: Buffer,
    window: &Window,
    progress: impl FnMut(Progress),
) -> Result<Image> {
    let mut download = Download::new(protocol, buffer, window);
    download.fetch_rest(protocol, progress).await?;
    download.finish(protocol).await
}

/// Fetches a few pixels, at the present rate or a lower one. Compressing so few is not worth the
/// second request that a rounded pixel needs.
pub async fn fetch_sample(protocol: &mut Protocol, spans: &[Span]) -> Result<Vec<u16>> {
    let mut rate_control = RateControl::default();
    let mut pixels = Vec::new();
    for span in spans {
        loop {
            let failed_before = protocol.failed_attempts();
            let fetched = fetch_uncompressed(protocol, span, |_| true).await;
            if let Some(line) = rate_control.adapt(protocol, fetched, span, failed_before).await? {
                pixels.extend(line);
                break;
            }
        }
    }
    Ok(pixels)
}

/// Fetches part of a line, and then again uncompressed those pixels that the compression rounded.
async fn fetch_span(protocol: &mut Protocol, span: &Span) -> Result<Vec<u16>> {
    let mut line = protocol
        .ask(&GetLine { span: span.clone() }, |reply| {
            decompress(&reply.compressed).filter(|line| {
                reply.line_start == span.line_start && line.pixels.len() == span.pixel_len.into()
            })
        })
        .await?;
    for run in runs(&line.rounded) {
        let pixel_start = span.pixel_start + run.start as u16;
        let span = Span { pixel_start, pixel_len: run.len() as u16, ..*span };
        let rough = &mut line.pixels[run];
        let has_same_high_bits =
            |exact: &[u16]| exact.iter().zip(&*rough).all(|(exact, rough)| exact / 4 == rough / 4);
        let exact = fetch_uncompressed(protocol, &span, has_same_high_bits).await?;
        rough.copy_from_slice(&exact);
    }
    Ok(line.pixels)
}

/// A reply that is not `plausible` counts as corrupt.
async fn fetch_uncompressed(
    protocol: &mut Protocol,
    span: &Span,
    plausible: impl Fn(&[u16]) -> bool,
) -> Result<Vec<u16>> {
    protocol
        .ask(&GetUncompressedLine { span: span.clone() }, |reply| {
            let fits =
                reply.line_start == span.line_start && reply.pixels.len() == span.pixel_len.into();
            (fits && plausible(&reply.pixels)).then_some(reply.pixels)
        })
        .await
}

pub async fn upload(
    protocol: &mut Protocol,
    spans: &[Span],
    image: &Image,
    mut progress: impl FnMut(Progress),
) -> Result<()> {
    protocol.raise_baud().await?;
    let mut rate_control = RateControl::default();
    let mut pixels = image.pixels();
    for (span, done) in spans.iter().zip(1..) {
        let line: Vec<u16> = pixels.by_ref().take(span.pixel_len.into()).collect();
        loop {
            let failed_before = protocol.failed_attempts();
            let stored = store_span(protocol, span.clone(), &line).await;
            if rate_control.adapt(protocol, stored, span, failed_before).await?.is_some() {
                break;
            }
        }
        progress(Progress::Transfer(done, spans.len() as u32));
    }
    Ok(())
}

async fn store_span(protocol: &mut Protocol, span: Span, pixels: &[u16]) -> Result<()> {
    let line = compress(pixels);
    if line.is_exact {
        protocol.send(&PutLine { span, compressed: line.bytes }).await
    } else {
        protocol.send(&PutUncompressedLine { span, pixels: pixels.into() }).await
    }
}

/// Lowers the baud rate when retries cost more time than half the rate would.
#[derive(Debug, Default)]
struct RateControl {
    /// The time lost to failed attempts, less what half the rate would have cost.
    time_lost: Duration,
}

impl RateControl {
    /// Steps down if a line's `outcome` calls for it. `None` asks for that line again.
    async fn adapt<T>(
        &mut self,
        protocol: &mut Protocol,
        outcome: Result<T>,
        span: &Span,
        failed_before: u32,
    ) -> Result<Option<T>> {
        match outcome {
            Ok(line) => {
                let line_time = protocol.line.wire_time(usize::from(span.pixel_len) + REQUEST_COST);
                if self.is_too_noisy(protocol.failed_attempts() - failed_before, line_time) {
                    self.step_down(protocol).await?;
                }
                Ok(Some(line))
            }
            Err(error) if error.is_line_trouble() => {
                // If not even a short packet gets an answer, the rate is not to blame.
                let is_dead = match (&error, protocol.baud()) {
                    (Error::Timeout(_), Some(rate)) => {
                        protocol.line.probe(rate, 2).await?.is_none()
                    }
                    _ => false,
                };
                if is_dead || !self.step_down(protocol).await? {
                    self.time_lost = Duration::ZERO;
                    return Err(error);
                }
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn is_too_noisy(&mut self, failed_attempts: u32, line_time: Duration) -> bool {
        let a_failure = line_time + FAILURE_DELAY;
        self.time_lost = (self.time_lost + a_failure * failed_attempts).saturating_sub(line_time);
        self.time_lost > 6 * a_failure
    }

    async fn step_down(&mut self, protocol: &mut Protocol) -> Result<bool> {
        self.time_lost = Duration::ZERO;
        protocol.rates.step_down(&mut protocol.line).await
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
