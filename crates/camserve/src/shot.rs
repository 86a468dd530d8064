//! A finished frame, shared by all who fetch it.

use std::sync::{Arc, OnceLock};

use camcore::Image;
use camcore::imaging::Frame;
use camfile::FitsFile;

use crate::sensor::Sensor;
use crate::settings::Settings;

/// A frame that has pixels, with what was asked for.
///
/// Whoever sends it to a client holds it weakly, so that a client that stalls keeps no memory. The
/// owner keeps a replaced shot a little longer for such readers.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shot {
    /// It counts this owner's frames, from 1.
    pub number: u32,
    /// The pixels.
    pub image: Image,
    /// The same, with their metadata.
    pub frame: Frame,
    /// What the client asked for.
    pub settings: Settings,
    /// Whether a large frame before it was still being fetched when it came.
    pub(crate) follows_unread: bool,
    /// The camera that took it. Another may answer at its address after a lost link.
    pub(crate) sensor: Arc<Sensor>,
    file_options: camfile::Options,
    fits: OnceLock<Option<FitsFile>>,
}

impl Shot {
    pub(crate) fn new(
        number: u32,
        mut frame: Frame,
        settings: Settings,
        sensor: Arc<Sensor>,
        file_options: camfile::Options,
    ) -> Option<Self> {
        frame.raw = None;
        let image = frame.image.clone()?;
        let fits = OnceLock::new();
        Some(Self {
            number,
            image,
            frame,
            settings,
            follows_unread: false,
            sensor,
            file_options,
            fits,
        })
    }

    /// The user's cards that its file gets.
    #[cfg(feature = "indi")]
    pub(crate) fn cards(&self) -> &[camfile::UserCard] {
        &self.file_options.cards
    }

    /// The FITS file that `camfile` would save. The first call reads every pixel, for the checksum.
    pub fn fits(&self) -> Option<&FitsFile> {
        self.fits.get_or_init(|| self.file_options.fits_file(&self.frame, self.number)).as_ref()
    }
}
