//! From a frame to its file.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use camcore::imaging::{Frame, FrameKind, Keyword};

use crate::cards::{self, Card};
use crate::folder::Folder;
use crate::names::{Names, StartNumber, Subject, Template};
use crate::{Error, Result, UserCard, sum, user_cards};

/// What a header and padding add to a file's pixels, at least.
const HEADER_BYTES: u64 = 2880;

/// Saves one frame as FITS in `folder`, which is created if missing, and returns its path.
pub fn save(folder: impl AsRef<Path>, frame: &Frame) -> Result<PathBuf> {
    let mut saver = Saver::open(folder, Options { kind: frame.kind, ..Options::default() })?;
    let path = saver.save(frame)?;
    saver.sync().map(|()| path)
}

/// The kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// FITS. It needs the cargo feature `fits`.
    Fits,
    /// TIFF, with the header as JSON in its description. It needs the cargo feature `tiff`.
    Tiff,
    /// The frame's [`raw`](Frame::raw) file, which takes no cards.
    Raw,
}

/// How a series is saved. Start from `default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The kind of file.
    pub format: Format,
    /// The shape of the names.
    pub names: Template,
    /// What stands for `{camera}` in a name.
    pub camera: String,
    /// What stands for `{type}`, in place of each frame's own kind.
    pub kind: Option<FrameKind>,
    /// The first `{number}`, in place of 1. With this, even a single frame is numbered.
    pub start_number: Option<StartNumber>,
    /// The number of files to come.
    pub count: u32,
    /// Cards for each header.
    pub cards: Vec<UserCard>,
    /// The camera's own keywords, which those cards may not replace.
    pub reserved: &'static [Keyword],
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: Format::Fits,
            names: Template::default(),
            camera: "camera".into(),
            kind: None,
            start_number: None,
            count: 1,
            cards: Vec::new(),
            reserved: &[],
        }
    }
}

impl Options {
    /// Refuses [`cards`](Self::cards) that contradict each other, or would replace a measurement.
    pub fn check_cards(&self) -> Result<()> {
        user_cards::check(&self.cards, self.reserved)
            .map_err(|why| Error::Invalid(format!("header: {why}")))
    }

    /// Refuses a format that cannot hold a sum, and cards that would replace those of a sum.
    pub fn check_for_sums(&self) -> Result<()> {
        if self.format != Format::Fits {
            return Err(Error::Invalid("only a FITS file can hold a sum".into()));
        }
        user_cards::check(&self.cards, sum::KEYWORDS)
            .map_err(|why| Error::Invalid(format!("header: {why}")))
    }

    /// A frame with this `number` in its series as a FITS file, or `None` if it has no image.
    #[cfg(feature = "fits")]
    pub fn fits_file(&self, frame: &Frame, number: u32) -> Option<crate::FitsFile> {
        Some(crate::FitsFile::new(frame.image.clone()?, &self.cards_of(frame, number)))
    }

    fn cards_of(&self, frame: &Frame, number: u32) -> Vec<Card> {
        cards::of(frame, number, self.cards.iter().map(|card| &card.0), self.reserved)
    }
}

/// Saves the frames of one series in one folder.
#[derive(Debug)]
pub struct Saver {
    folder: Folder,
    names: Names,
    options: Options,
    saved: u32,
}

impl Saver {
    /// Checks the options, creates the folder if it is missing, and proves that it takes a file of
    /// such a name. Call it before the camera starts.
    pub fn open(folder: impl AsRef<Path>, options: Options) -> Result<Self> {
        let Options { format, names, camera, kind, start_number, count, cards, .. } = &options;
        match format {
            Format::Fits if !cfg!(feature = "fits") => return Err(missing_feature("fits")),
            Format::Tiff if !cfg!(feature = "tiff") => return Err(missing_feature("tiff")),
            _ => {}
        }
        options.check_cards()?;
        let text = |key| cards.iter().find(|it| it.key() == key).map(|it| it.value().to_string());
        let subject =
            Subject { camera, kind: *kind, object: text("OBJECT"), filter: text("FILTER") };
        let mut names = Names::new(names, &subject, *count, *start_number);

        let path = folder.as_ref();
        let failure = |cause| Error::Write { folder: path.into(), cause };
        let folder = Folder::open(path).map_err(failure)?;
        if *start_number == Some(StartNumber::Next) {
            names.continue_after(folder.names().map_err(failure)?);
        }
        folder.try_name(&names.sample()).map_err(failure)?;
        Ok(Self { folder, names, options, saved: 0 })
    }

    /// Fails unless a frame of this size fits on the disk. Returns how many do, if that is known.
    pub fn room_for(&self, width: u32, height: u32) -> Result<Option<u64>> {
        self.room_for_pixels(width, height, 2)
    }

    /// As [`room_for`](Self::room_for), for a sum of such frames.
    pub fn room_for_sum(&self, width: u32, height: u32, is_paired: bool) -> Result<Option<u64>> {
        self.room_for_pixels(width, height, if is_paired { 8 } else { 4 })
    }

    fn room_for_pixels(&self, width: u32, height: u32, bytes_each: u64) -> Result<Option<u64>> {
        let pixels = u64::from(width) * u64::from(height);
        let bytes = pixels.saturating_mul(bytes_each).saturating_add(HEADER_BYTES);
        self.folder.room_for(bytes).map_err(|cause| self.failure(cause))
    }

    /// Saves the next frame, and returns its path. One without an image is saved as its raw file.
    pub fn save(&mut self, frame: &Frame) -> Result<PathBuf> {
        let stem = self.names.stem(self.saved, frame);
        let saved = match (self.options.format, &frame.image, &frame.raw) {
            #[cfg(feature = "fits")]
            (Format::Fits, Some(image), _) => self
                .folder
                .save(&stem, "fits", |file| crate::fits::write(file, image, &self.cards(frame))),
            #[cfg(feature = "tiff")]
            (Format::Tiff, Some(image), _) => self
                .folder
                .save(&stem, "tiff", |file| crate::tiff::write(file, image, &self.cards(frame))),
            (_, _, Some(raw)) => self.folder.save(&stem, raw.extension, |mut file: &File| {
                raw.pieces.iter().try_for_each(|piece| file.write_all(piece))
            }),
            _ => return Err(Error::Invalid("the frame has nothing to save in this format".into())),
        };
        let path = saved.map_err(|cause| self.failure(cause))?;
        self.saved += 1;
        Ok(path)
    }

    /// Saves a sum as the next file, in unsigned 32-bit FITS, and returns its path.
    #[cfg(feature = "fits")]
    pub fn save_sum(&mut self, sum: &crate::Sum) -> Result<PathBuf> {
        self.options.check_for_sums()?;
        let description = sum.description();
        let stem = self.names.stem(self.saved, &description);
        let write = |file: &File| crate::fits::write_sum(file, sum, &self.cards(&description));
        let path = self.folder.save(&stem, "fits", write).map_err(|cause| self.failure(cause))?;
        self.saved += 1;
        Ok(path)
    }

    /// Saves a stretched 8-bit PNG beside the frame that was saved at `path`.
    #[cfg(feature = "png")]
    pub fn save_preview(&self, path: &Path, image: &camcore::Image) -> Result<PathBuf> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let saved = self
            .folder
            .save(&stem, "png", |file| crate::preview::Stretch::of(image).write_png(image, file));
        saved.map_err(|cause| self.failure(cause))
    }

    /// The number of frames or sums saved so far.
    pub fn saved(&self) -> u32 {
        self.saved
    }

    /// Puts the files' names on the disk. Their contents are there already.
    pub fn sync(&self) -> Result<()> {
        self.folder.sync().map_err(|cause| self.failure(cause))
    }

    fn cards(&self, frame: &Frame) -> Vec<Card> {
        self.options.cards_of(frame, self.saved + 1)
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::Write { folder: self.folder.path().into(), cause }
    }
}

fn missing_feature(name: &str) -> Error {
    Error::Invalid(format!("this format needs the cargo feature `{name}` of camfile"))
}
