//! A frame on its way from its buffer to the host.

use super::verdict::CoolerReading;
use super::{Exposure, Frame, indicators};
use crate::client::idle::BUFFER_WORK;
use crate::client::protocol::Protocol;
use crate::client::protocol::transfer::{Download, buffer_changed};
use crate::commands::{Command, PutLine, PutUncompressedLine};
use crate::{Error, Result};

/// A frame in a buffer, which the verdict has accepted.
#[derive(Debug, Clone)]
pub struct AcceptedFrame {
    pub exposure: Exposure,
    /// The cooler and the last pixels right after the readout, which a restart would change.
    pub cooler: CoolerReading,
    pub last_pixels: Vec<u16>,
    /// [`buffer_writes`] at that time.
    pub buffer_writes: u32,
}

/// How often this host has sent a command that changes a buffer without an exposure.
pub fn buffer_writes(protocol: &Protocol) -> u32 {
    let specs = BUFFER_WORK.into_iter().chain([PutLine::SPEC, PutUncompressedLine::SPEC]);
    specs.map(|spec| protocol.log().times_sent(spec)).fold(0, u32::wrapping_add)
}

#[derive(Debug)]
pub struct Delivery {
    frame: AcceptedFrame,
    pub download: Download,
}

impl Delivery {
    pub fn new(protocol: &Protocol, frame: AcceptedFrame) -> Self {
        let Exposure { plan, window, .. } = &frame.exposure;
        Self { download: Download::new(protocol, plan.buffer(), window), frame }
    }

    pub fn exposure(&self) -> &Exposure {
        &self.frame.exposure
    }

    /// Makes sure that the camera did not restart during a download that is now whole.
    pub async fn finish(&self, protocol: &mut Protocol) -> Result<Frame> {
        let image = self.download.finish(protocol).await?;
        let is_untouched = buffer_writes(protocol) == self.frame.buffer_writes;
        if is_untouched && !self.download.pixels().ends_with(&self.frame.last_pixels) {
            return Err(buffer_changed());
        }
        let mut exposure = self.frame.exposure.clone();
        // A whole frame is not given up for a link that fails now.
        if let Ok(cooler) = indicators::read_cooler(protocol).await {
            if cooler.shows_restart_since(&self.frame.cooler) {
                return Err(Error::Restarted);
            }
            exposure.thermal.brownout |= cooler.status.brownout_detected;
        }
        Ok(Frame { image, exposure })
    }

    pub async fn has_camera_restarted(&self, protocol: &mut Protocol) -> bool {
        indicators::has_restarted_since(protocol, &self.frame.cooler).await
    }
}
