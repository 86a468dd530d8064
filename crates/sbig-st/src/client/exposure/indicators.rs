//! Reading what a readout or a restart would change, before an exposure and after it.

use super::verdict::{CoolerReading, ReadoutIndicators, has_noise};
use crate::Result;
use crate::client::protocol::Protocol;
use crate::client::protocol::transfer::fetch_sample;
use crate::commands::{Command, GetReadoutPeak, GetTempStatus, RegulateTemp, Span};

/// The size of a sample. It fits one short request, and noise cannot repeat in so many pixels.
const SAMPLE_PIXELS: u16 = 32;
/// Each line takes a request, so the sample of a very narrow frame has fewer pixels.
const SAMPLE_LINES: usize = 16;

pub async fn read_cooler(protocol: &mut Protocol) -> Result<CoolerReading> {
    let status = protocol.send(&GetTempStatus).await?;
    Ok(CoolerReading { status, commands_sent: protocol.log().times_sent(RegulateTemp::SPEC) })
}

/// Whether the cooler shows a restart since it was read. A camera that is silent shows none.
pub async fn has_restarted_since(protocol: &mut Protocol, earlier: &CoolerReading) -> bool {
    read_cooler(protocol).await.is_ok_and(|cooler| cooler.shows_restart_since(earlier))
}

/// Reads the indicators before an exposure that is to fill `frame`.
pub async fn read_before(protocol: &mut Protocol, frame: &[Span]) -> Result<ReadoutIndicators> {
    // The last pixels may be saturated or dead in a frame that has noise elsewhere.
    let needs_middle = |last: &[u16]| !has_noise(last) && last.len() < pixel_count(frame);
    read(protocol, frame, needs_middle).await
}

/// Reads the same indicators as were read `before`.
pub async fn read_after(
    protocol: &mut Protocol,
    frame: &[Span],
    before: &ReadoutIndicators,
) -> Result<ReadoutIndicators> {
    read(protocol, frame, |_| !before.middle_pixels.is_empty()).await
}

async fn read(
    protocol: &mut Protocol,
    frame: &[Span],
    needs_middle: impl FnOnce(&[u16]) -> bool,
) -> Result<ReadoutIndicators> {
    let last_pixels = fetch_sample(protocol, &last_spans(frame)).await?;
    let mut middle_pixels = Vec::new();
    if needs_middle(&last_pixels) {
        middle_pixels = fetch_sample(protocol, &middle_spans(frame)).await?;
    }
    // These come last, so that they also show a restart that has just blanked the pixels.
    let peak = protocol.send(&GetReadoutPeak).await?;
    let cooler = read_cooler(protocol).await?;
    Ok(ReadoutIndicators { cooler, peak, last_pixels, middle_pixels })
}

/// Whether the first or the last line of `frame` begins or ends with nothing but zeros.
pub async fn has_blank_corner(protocol: &mut Protocol, frame: &[Span]) -> Result<bool> {
    const CORNER_PIXELS: u16 = 8;
    for line in [frame.first(), frame.last()].into_iter().flatten() {
        for corner in [start_of(line, CORNER_PIXELS), end_of(line, CORNER_PIXELS)] {
            if fetch_sample(protocol, &[corner]).await?.iter().all(|&pixel| pixel == 0) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn last_spans(frame: &[Span]) -> Vec<Span> {
    let mut spans = sample(frame.iter().rev(), end_of);
    spans.reverse();
    spans
}

fn middle_spans(frame: &[Span]) -> Vec<Span> {
    sample(frame[frame.len() / 2..].iter(), start_of)
}

/// Takes `part` of each line in turn, until there are enough pixels.
fn sample<'a>(lines: impl Iterator<Item = &'a Span>, part: fn(&Span, u16) -> Span) -> Vec<Span> {
    let mut spans = Vec::new();
    let mut missing = SAMPLE_PIXELS;
    for line in lines.take(SAMPLE_LINES) {
        let span = part(line, missing);
        missing -= span.pixel_len;
        spans.push(span);
        if missing == 0 {
            break;
        }
    }
    spans
}

fn start_of(line: &Span, most: u16) -> Span {
    Span { pixel_len: line.pixel_len.min(most), ..*line }
}

fn end_of(line: &Span, most: u16) -> Span {
    let pixel_len = line.pixel_len.min(most);
    Span { pixel_start: line.pixel_start + line.pixel_len - pixel_len, pixel_len, ..*line }
}

fn pixel_count(spans: &[Span]) -> usize {
    spans.iter().map(|span| usize::from(span.pixel_len)).sum()
}
