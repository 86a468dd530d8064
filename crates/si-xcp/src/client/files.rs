//! Fetching the camera's files, and again while they are damaged.

use bytes::Bytes;
use tokio::time::sleep;

use super::catalog::{self, Catalog};
use super::{ATTEMPTS, Client, RETRY_PAUSE, Transport, serial};
use crate::wire::{MAX_FILE, MAX_IMAGE, Request, WireError};
use crate::xml::{Document, FileEntry, Kind, Part};
use crate::{Error, Result};

impl Client {
    /// The files that the camera offers.
    pub async fn files(&mut self) -> Result<&[FileEntry]> {
        if self.catalog.listing.is_none() {
            let [usual, other] = match self.serial() {
                Some(_) => [serial::FILE_LIST, "files.xml"],
                None => ["files.xml", serial::FILE_LIST],
            };
            let document = match self.document(usual).await {
                Err(Error::NoSuchFile { .. }) => self.document(other).await?,
                document => document?,
            };
            if document.kind != Kind::Files {
                return Err(Error::corrupt(
                    usual,
                    WireError::Malformed("it lists no files".into()),
                ));
            }
            self.catalog = Catalog::new(document.files);
        }
        Ok(self.catalog.listing.as_deref().unwrap_or_default())
    }

    /// Any file, as the camera sends it. A listed name matches in any letter case.
    pub async fn fetch(&mut self, name: &str) -> Result<Bytes> {
        Request::get(name)?;
        let names: Vec<String> = self.files().await?.iter().map(|it| it.name.clone()).collect();
        let listed = names.iter().find(|listed| listed.eq_ignore_ascii_case(name));
        let is_xml = name.to_ascii_lowercase().ends_with(".xml");
        let limit = if is_xml || self.serial().is_some() { MAX_FILE } else { MAX_IMAGE };
        let unknown = || Error::unknown("file", name, names.iter().map(String::as_str));
        match self.fetch_as(listed.map_or(name, String::as_str), limit, Ok).await {
            Err(Error::NoSuchFile { .. }) if listed.is_none() => Err(unknown()),
            // It echoed the request and then said nothing, which may be its way to refuse.
            Err(error) if listed.is_none() && error.is_only_echoed() => Err(unknown()),
            file => file,
        }
    }

    /// The camera's firmware, if it has a software summary.
    pub async fn software(&mut self) -> Result<Vec<Part>> {
        let summary = self.files().await?.iter().find(|file| catalog::is_software(file));
        let Some(name) = summary.map(|file| file.name.clone()) else { return Ok(Vec::new()) };
        Ok(self.served_or_warn(&name).await?.map(|document| document.parts).unwrap_or_default())
    }

    /// As [`served`](Self::served), for a file that no other can stand in for.
    pub(super) async fn served_or_warn(&mut self, name: &str) -> Result<Option<Document>> {
        let document = self.served(name).await?;
        if document.is_none() {
            self.warn(format!("the camera lists {name} but does not serve it, so it is left out"));
        }
        Ok(document)
    }

    /// A listed file, or `None` if the camera does not serve it or it is no camera's XML.
    pub(super) async fn served(&mut self, name: &str) -> Result<Option<Document>> {
        // Twice, so that one garbled request does not hide a file for the whole run.
        for _ in 0..2 {
            match self.document(name).await {
                Err(Error::NoSuchFile { .. }) => {}
                Err(Error::Corrupt { cause: WireError::Foreign(_), .. }) => break,
                document => return document.map(Some),
            }
        }
        Ok(None)
    }

    pub(super) async fn document(&mut self, name: &str) -> Result<Document> {
        self.fetch_as(name, MAX_FILE, |file| Document::parse(&file)).await
    }

    /// As [`fetch_as`](Self::fetch_as), and again after a pause while the error `is_miss`.
    pub(super) async fn fetch_patiently<T>(
        &mut self,
        name: &str,
        limit: usize,
        read: fn(Bytes) -> Result<T, WireError>,
        is_miss: fn(&Error) -> bool,
    ) -> Result<T> {
        for _ in 1..ATTEMPTS {
            match self.fetch_as(name, limit, read).await {
                Err(error) if is_miss(&error) => sleep(RETRY_PAUSE).await,
                file => return file,
            }
        }
        self.fetch_as(name, limit, read).await
    }

    /// Fetches a file again while it is damaged.
    pub(super) async fn fetch_as<T>(
        &mut self,
        name: &str,
        limit: usize,
        read: fn(Bytes) -> Result<T, WireError>,
    ) -> Result<T> {
        let mut attempt = 1;
        loop {
            tracing::debug!("fetching {name}");
            let file = match &mut self.transport {
                Transport::Serial(serial) => serial.get(name, limit).await,
                #[cfg(feature = "http")]
                Transport::Http(http) => http.get(name, limit).await,
            };
            match file.and_then(|file| read(file).map_err(|cause| Error::corrupt(name, cause))) {
                Err(Error::Corrupt { cause, .. })
                    if attempt < ATTEMPTS
                        && !matches!(cause, WireError::TooLarge(_) | WireError::Foreign(_)) =>
                {
                    tracing::debug!("{name} is damaged: {cause}");
                }
                result => return result,
            }
            attempt += 1;
        }
    }
}
