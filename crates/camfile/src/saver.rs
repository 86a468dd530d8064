//! From a frame to its file.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use camcore::imaging::{Frame, FrameKind, Keyword};

use crate::cards::{self, Card};
use crate::folder::Folder;
use crate::names::{FolderTemplate, Names, StartNumber, Subject, Template};
use crate::{Error, Result, UserCard, sum, system, user_cards};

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

    fn check(&self) -> Result<()> {
        match self.format {
            Format::Fits if !cfg!(feature = "fits") => Err(missing_feature("fits")),
            Format::Tiff if !cfg!(feature = "tiff") => Err(missing_feature("tiff")),
            _ => self.check_cards(),
        }
    }

    fn subject(&self) -> Subject {
        let text = |key| Some(self.cards.iter().find(|it| it.key() == key)?.value().to_string());
        Subject {
            camera: self.camera.clone(),
            kind: self.kind,
            object: text("OBJECT"),
            filter: text("FILTER"),
        }
    }

    fn series_names(&self) -> Names {
        Names::new(&self.names, self.subject(), self.count, self.start_number)
    }

    fn cards_of(&self, frame: &Frame, number: u32) -> Vec<Card> {
        cards::of(frame, number, self.cards.iter().map(|card| &card.0), self.reserved)
    }
}

/// Saves the frames of one series.
#[derive(Debug)]
pub struct Saver {
    folder: Folder,
    /// If the folder depends on the frame.
    folders: Option<FolderTemplate>,
    names: Names,
    options: Options,
    saved: u32,
}

impl Saver {
    /// Checks the options, creates the folder if it is missing, and proves that it takes a file of
    /// such a name. Call it before the camera starts.
    pub fn open(folder: impl AsRef<Path>, options: Options) -> Result<Self> {
        options.check()?;
        let mut saver = Self::new(folder.as_ref(), options)?;
        saver.continue_numbers()?;
        Ok(saver)
    }

    /// As [`open`](Self::open), for a path that may have the fields of a [`Template`], such as
    /// `frames/{night}`. Braces that are no field stay as they are.
    ///
    /// Each frame goes to the folder that its own fields name, which is created only then.
    pub fn open_with_fields(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let folders = FolderTemplate::new(path.as_ref(), &options.subject());
        if folders.is_fixed() {
            return Self::open(folders.root(), options);
        }
        options.check()?;
        // The first frame's folder is not known yet, so the nearest to a likely one is checked.
        let likely = folders.path(&options.series_names().values(0, &sample_frame()));
        check_path(&likely)?;
        let root = folders.root();
        let is_at_hand = |path: &&Path| *path == root || path.symlink_metadata().is_ok();
        let nearest = likely.ancestors().find(is_at_hand).unwrap_or(&root);
        let here = if nearest.as_os_str().is_empty() { Path::new(".") } else { nearest };
        let saver = Self::new(here, options)?;
        for name in likely.iter().skip(nearest.iter().count()) {
            saver.try_name(&name.to_string_lossy())?;
        }
        Ok(Self { folders: Some(folders), ..saver })
    }

    fn new(path: &Path, options: Options) -> Result<Self> {
        let names = options.series_names();
        let sample = names.clone().stem(0, &sample_frame());
        system::check_name(&format!("{sample}.fits")).map_err(Error::Invalid)?;
        let saver = Self { folder: open_folder(path)?, folders: None, names, options, saved: 0 };
        saver.try_name(&sample)?;
        Ok(saver)
    }

    fn try_name(&self, name: &str) -> Result<()> {
        self.folder.try_name(name).map_err(|cause| self.failure(cause))
    }

    fn continue_numbers(&mut self) -> Result<()> {
        if self.options.start_number == Some(StartNumber::Next) {
            let files = self.folder.names().map_err(|cause| self.failure(cause))?;
            self.names.continue_after(files, self.saved);
        }
        Ok(())
    }

    /// Moves to the folder of the next file, and returns its name without the extension.
    fn next_stem(&mut self, frame: &Frame) -> Result<String> {
        if let Some(folders) = &self.folders {
            let path = folders.path(&self.names.values(self.saved, frame));
            let is_new = path != self.folder.path();
            if is_new {
                self.sync()?;
                self.folder = open_folder(&path)?;
            }
            if is_new || self.saved == 0 {
                self.continue_numbers()?;
            }
        }
        Ok(self.names.stem(self.saved, frame))
    }

    /// Gives the files to come these cards, in place of those of the options. `{object}` and
    /// `{filter}` follow them. After a failure, the old cards stay.
    pub fn set_cards(&mut self, cards: Vec<UserCard>) -> Result<()> {
        let options = Options { cards, ..self.options.clone() };
        options.check_cards()?;
        self.names.subject = options.subject();
        self.options = options;
        Ok(())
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
        let stem = self.next_stem(frame)?;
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
        let stem = self.next_stem(&description)?;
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

/// Refuses a path with a name in it that this system would not take as it is, such as `CON`, `a:b`
/// or `a.` on Windows. It touches no file. A [`Saver`] checks its own paths.
pub fn check_path(path: &Path) -> Result<()> {
    for component in path.components() {
        if let Component::Normal(name) = component {
            system::check_name(&name.to_string_lossy()).map_err(Error::Invalid)?;
        }
    }
    Ok(())
}

fn open_folder(path: &Path) -> Result<Folder> {
    check_path(path)?;
    Folder::open(path).map_err(|cause| Error::Write { folder: path.into(), cause })
}

/// A frame whose name is like those to come.
fn sample_frame() -> Frame {
    let mut frame = Frame::new(None, None);
    frame.seconds = Some(0.25);
    frame
}

fn missing_feature(name: &str) -> Error {
    Error::Invalid(format!("this format needs the cargo feature `{name}` of camfile"))
}
