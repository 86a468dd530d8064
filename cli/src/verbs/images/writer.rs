//! Turns one shot into its files, and reports them.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use camcore::Image;
use jiff::Timestamp;
use jiff::tz::Offset;
use serde_json::json;

use super::args::Format;
use super::fits::FitsWriter;
use super::folder::Folder;
use super::header::Card;
use super::names::Names;
use super::{Contents, Header, Keyword, Shot, keywords, preview, tiff};
use crate::base::console::Console;

pub(super) struct Writer {
    pub folder: Folder,
    pub names: Names,
    pub format: Format,
    pub own_extension: &'static str,
    pub wants_preview: bool,
    pub is_simulated: bool,
    pub user_cards: Vec<Card>,
    pub camera_keywords: &'static [Keyword],
    pub hook: Option<crate::context::hooks::Queue>,
    pub console: Console,
    pub fits: FitsWriter,
    pub saved: u32,
}

impl Writer {
    pub fn write(&mut self, shot: Shot) -> io::Result<()> {
        let Shot { contents, started, exposure, header } = shot;
        let number = self.saved + 1;
        let stem = self.names.stem(number, started.unwrap_or_else(SystemTime::now), exposure);
        let date = started.and_then(|time| Timestamp::try_from(time).ok());
        let date = date.map(|time| format!("{:.3}", Offset::UTC.to_datetime(time)));
        let common = self.common_header(number, date.as_deref(), exposure);
        let cards = common.merge(header, &self.user_cards, self.camera_keywords);

        let (path, image) = self.write_frame(&stem, contents, &cards)?;
        self.saved = number;
        let preview =
            image.filter(|_| self.wants_preview).map(|image| self.write_preview(&path, &image));
        if self.console.is_json() {
            let preview = preview.as_ref().and_then(|saved| saved.as_deref().ok());
            let line = json!({
                "path": path.to_string_lossy(),
                "preview": preview.map(Path::to_string_lossy),
                "number": number,
                "date_obs": date,
                "exposure": exposure,
            });
            self.console.result([""], &line);
        } else {
            self.console.print(&[path.as_os_str().as_bytes(), b"\n"].concat());
        }
        if let Some(hook) = &self.hook {
            hook.push(path);
        }
        preview.transpose().map(drop)
    }

    fn common_header(&self, number: u32, date: Option<&str>, exposure: Option<f64>) -> Header {
        let mut header = Header::default();
        header.put(keywords::ROWORDER, "TOP-DOWN");
        header.put(keywords::SWCREATE, concat!("camctl ", env!("CARGO_PKG_VERSION")));
        header.put_known(keywords::SIMULATE, self.is_simulated.then_some(true));
        header.put_known(keywords::DATE_OBS, date);
        header.put_known(keywords::EXPTIME, exposure);
        header.put(keywords::FRAMENUM, number);
        header
    }

    fn write_frame(
        &mut self,
        stem: &str,
        contents: Contents,
        cards: &[Card],
    ) -> io::Result<(PathBuf, Option<Image>)> {
        let Self { folder, fits, .. } = self;
        Ok(match contents {
            Contents::OwnFormat { pieces, preview } => {
                let write =
                    |mut file: &std::fs::File| pieces.iter().try_for_each(|it| file.write_all(it));
                (folder.save(stem, self.own_extension, write)?, preview)
            }
            Contents::Image(image) if self.format == Format::Tiff => {
                (folder.save(stem, "tiff", |file| tiff::write(file, &image, cards))?, Some(image))
            }
            Contents::Image(image) => {
                (folder.save(stem, "fits", |file| fits.write(file, &image, cards))?, Some(image))
            }
        })
    }

    fn write_preview(&self, frame: &Path, image: &Image) -> io::Result<PathBuf> {
        let stem = frame.file_stem().unwrap_or_default().to_string_lossy();
        self.folder.save(&stem, "png", |file| preview::write(file, image))
    }
}
