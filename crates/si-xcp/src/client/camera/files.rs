//! The camera's list of files, and the files in it.

use bytes::Bytes;

use super::Camera;
use crate::client::catalog;
use crate::wire::{MAX_FILE, MAX_IMAGE, Request, WireError};
use crate::xml::{Document, FileEntry, Kind, Part};
use crate::{Error, Result};

pub async fn files(camera: &mut Camera) -> Result<&[FileEntry]> {
    if camera.catalog.listing().is_none() {
        let [usual, other] = camera.protocol.file_list_names();
        let document = match camera.protocol.document(usual).await {
            Err(Error::NoSuchFile { .. }) => camera.protocol.document(other).await?,
            document => document?,
        };
        if document.kind != Kind::Files {
            return Err(Error::corrupt(usual, WireError::Malformed("it lists no files".into())));
        }
        camera.catalog.set_listing(document.files);
    }
    Ok(camera.catalog.listing().unwrap_or_default())
}

pub async fn fetch(camera: &mut Camera, name: &str) -> Result<Bytes> {
    Request::get(name)?;
    let names: Vec<String> = files(camera).await?.iter().map(|it| it.name.clone()).collect();
    let listed = names.iter().find(|listed| listed.eq_ignore_ascii_case(name));
    let is_xml = name.to_ascii_lowercase().ends_with(".xml");
    let limit = if is_xml || !camera.protocol.delivers_pixels() { MAX_FILE } else { MAX_IMAGE };
    let unknown = || Error::unknown("file", name, names.iter().map(String::as_str));
    match camera.protocol.fetch_as(listed.map_or(name, String::as_str), limit, Ok).await {
        Err(Error::NoSuchFile { .. }) if listed.is_none() => Err(unknown()),
        // It echoed the request and then said nothing, which may be its way to refuse.
        Err(error) if listed.is_none() && error.is_only_echoed() => Err(unknown()),
        file => file,
    }
}

pub async fn software(camera: &mut Camera) -> Result<Vec<Part>> {
    let summary = files(camera).await?.iter().find(|file| catalog::is_software(file));
    let Some(name) = summary.map(|file| file.name.clone()) else { return Ok(Vec::new()) };
    Ok(served_or_warn(camera, &name).await?.map(|document| document.parts).unwrap_or_default())
}

/// A listed file for which no other can stand in, or `None` with a warning if it is not served.
pub async fn served_or_warn(camera: &mut Camera, name: &str) -> Result<Option<Document>> {
    let document = camera.protocol.served(name).await?;
    if document.is_none() {
        camera
            .warnings
            .add(format!("the camera lists {name} but does not serve it, so it is left out"));
    }
    Ok(document)
}
