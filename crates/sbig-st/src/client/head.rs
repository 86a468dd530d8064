//! The optical head between exposures: its offset, its shutter, and flushing.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::Client;
use super::status::LONGEST_WORK;
use crate::commands::{Activity, Command, FlushCcd, ReadBlankVideo, SetHeadOffset, ShutterControl};
use crate::error::invalid;
use crate::{Error, Result};

const FIRST_OFFSET: u16 = 175;
const GOOD_VIDEO: RangeInclusive<u16> = 1000..=10_000;
/// The document gives no time for one flush.
const LONGEST_CYCLE: Duration = Duration::from_millis(500);

impl Client {
    /// Sets the head offset, if the camera has one. The camera must be idle.
    ///
    /// It is searched for only once: a search cycles the shutter, and could give a dark and its
    /// light different offsets.
    pub(super) async fn prepare_head(&mut self, given: Option<u8>) -> Result<Option<u16>> {
        if !self.identity.needs_offset {
            return Ok(None);
        }
        if given.is_none() && self.head_offset.is_none() {
            self.head_offset = Some(self.search_head_offset().await?);
        }
        let offset = given.map(u16::from).or(self.head_offset).unwrap_or(FIRST_OFFSET);
        self.send(&SetHeadOffset { offset }).await?;
        Ok(Some(offset))
    }

    async fn search_head_offset(&mut self) -> Result<u16> {
        let mut head_offset = FIRST_OFFSET;
        let mut tried = HashSet::new();
        loop {
            let video = self.send(&ReadBlankVideo { enable_dcs: true, head_offset }).await?;
            if GOOD_VIDEO.contains(&video) {
                return Ok(head_offset);
            }
            let step = if video < *GOOD_VIDEO.start() { 1 } else { -1 };
            match head_offset.checked_add_signed(step) {
                Some(next @ ..=255) if tried.insert(head_offset) => head_offset = next,
                _ => {
                    return Err(Error::Fault(format!(
                        "no head offset gives a black level from 1000 to 10000 ({head_offset} gives \
                         {video}): is bright light falling on the head, or its cable loose?"
                    )));
                }
            }
        }
    }

    /// Opens or closes the ST-6's shutter.
    pub async fn set_shutter(&mut self, is_open: bool) -> Result<()> {
        if !self.identity.has_shutter {
            return invalid(format!("an {} has no shutter", self.identity.model));
        }
        self.require_no_exposure().await?;
        self.send(&ShutterControl { close: !is_open }).await
    }

    /// Clears the CCD so many times, and waits for that. An exposure needs none: it flushes itself.
    pub async fn flush(&mut self, times: u16) -> Result<()> {
        self.identity.require(FlushCcd::SPEC)?;
        self.require_no_exposure().await?;
        self.run(&FlushCcd { times }, LONGEST_WORK + LONGEST_CYCLE * times.into()).await
    }

    pub(super) async fn is_flushing(&mut self) -> Result<bool> {
        Ok(self.identity.supports(FlushCcd::SPEC)
            && self.status::<FlushCcd>().await? != Activity::Idle)
    }
}
