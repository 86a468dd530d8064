//! The search for an ST-6's head offset, as the document describes it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use crate::client::protocol::Protocol;
use crate::commands::ReadBlankVideo;
use crate::{Error, Result};

const FIRST_OFFSET: u8 = 175;
const GOOD_VIDEO: RangeInclusive<u16> = 1000..=10_000;

/// It takes one reading a step, and the first is of the recorded offset. The camera must be idle.
#[derive(Debug, Default)]
pub struct OffsetSearch {
    next: Option<u16>,
    tried: HashSet<u16>,
}

impl OffsetSearch {
    /// Returns the offset, once one gives a good black level.
    pub async fn step(&mut self, protocol: &mut Protocol) -> Result<Option<u16>> {
        let first = || protocol.journal().record().own.head_offset.unwrap_or(FIRST_OFFSET).into();
        let head_offset = self.next.unwrap_or_else(first);
        let video = protocol.send(&ReadBlankVideo { enable_dcs: true, head_offset }).await?;
        if GOOD_VIDEO.contains(&video) {
            protocol
                .journal()
                .update(|record| record.own.head_offset = head_offset.try_into().ok());
            return Ok(Some(head_offset));
        }
        let is_first_try = self.tried.insert(head_offset);
        let step = if video < *GOOD_VIDEO.start() { 1 } else { -1 };
        match head_offset.checked_add_signed(step) {
            Some(next @ ..=255) if is_first_try => {
                self.next = Some(next);
                Ok(None)
            }
            _ => Err(Error::Fault(format!(
                "no head offset gives a black level from 1000 to 10000 ({head_offset} gives \
                 {video}): is bright light falling on the head, or its cable loose?"
            ))),
        }
    }
}
