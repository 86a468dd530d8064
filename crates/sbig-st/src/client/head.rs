//! The optical head between exposures: its shutter, its offset, and flushing.

use std::time::Duration;

use super::Client;
use super::exposure::OffsetSearch;
use super::idle::require_no_exposure;
use super::protocol::status::{self, LONGEST_WORK};
use crate::commands::{Command, FlushCcd, ShutterControl};
use crate::error::invalid;
use crate::settings::HEAD_OFFSET;
use crate::{Error, Result};

/// The document gives no time for one flush.
const LONGEST_CYCLE: Duration = Duration::from_millis(500);

impl Client {
    /// Opens or closes the ST-6's shutter.
    pub async fn set_shutter(&mut self, is_open: bool) -> Result<()> {
        if !self.identity().has_shutter {
            return invalid(format!("an {} has no shutter", self.identity().model));
        }
        require_no_exposure(&mut self.protocol).await?;
        self.protocol.send(&ShutterControl { close: !is_open }).await
    }

    /// The ST-6's head offset, from the [record](crate::Record) if that has it. Otherwise it is
    /// searched for, which moves the shutter and fails during an exposure.
    pub async fn head_offset(&mut self) -> Result<u16> {
        HEAD_OFFSET.require(self.identity())?;
        if let Some(offset) = self.protocol.journal().record().own.head_offset {
            return Ok(offset.into());
        }
        // The camera is idle during a download, but the series needs its shutter.
        if self.job.is_some() {
            return Err(Error::Exposing);
        }
        require_no_exposure(&mut self.protocol).await?;
        let mut search = OffsetSearch::default();
        loop {
            if let Some(offset) = search.step(&mut self.protocol).await? {
                return Ok(offset);
            }
        }
    }

    /// Clears the CCD so many times, and waits for that. An exposure needs none: it flushes itself.
    pub async fn flush(&mut self, times: u16) -> Result<()> {
        self.identity().require(FlushCcd::SPEC)?;
        require_no_exposure(&mut self.protocol).await?;
        let limit = LONGEST_WORK + LONGEST_CYCLE * times.into();
        status::run(&mut self.protocol, &FlushCcd { times }, limit).await
    }
}
