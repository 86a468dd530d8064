//! `indi-drivers`: the links that `indiserver` starts, and the file that lists them in KStars.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::verbs::imaging::indi::{KINDS, device, program};

/// What is already as it should be is left alone. Anything else in the way stops all of it.
pub fn write(folder: &Path, xml_folder: &Path, console: &Console) -> Result<()> {
    // A link within the folder still works after the folder has been moved.
    let binary = match folder.join("camctl").is_file() {
        true => PathBuf::from("camctl"),
        false => std::env::current_exe().map_err(|error| Failure::cannot_write(folder, error))?,
    };
    let (links, list, xml) =
        (KINDS.map(|kind| folder.join(program(kind))), xml_folder.join("indi_camctl.xml"), xml());
    let is_missing = |path: &Path| path.symlink_metadata().is_err();
    let is_right = |path: &Path| match path == list {
        true => path.is_file() && fs::read(path).is_ok_and(|it| it == xml.as_bytes()),
        false => path
            .canonicalize()
            .is_ok_and(|it| folder.join(&binary).canonicalize().is_ok_and(|binary| binary == it)),
    };
    let paths: Vec<&PathBuf> = links.iter().chain([&list]).collect();
    if let Some(other) = paths.iter().find(|path| !is_missing(path) && !is_right(path)) {
        return Err(Failure::cannot_write(other, "something else has that name")
            .advise("remove it, or give another folder"));
    }
    let create = |path: &Path| -> io::Result<()> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        if path != list {
            return std::os::unix::fs::symlink(&binary, path);
        }
        File::create_new(path)?.write_all(xml.as_bytes()).inspect_err(|_| {
            fs::remove_file(path).ok();
        })
    };
    for path in paths.iter().filter(|path| is_missing(path)) {
        create(path).map_err(|error| Failure::cannot_write(path, error))?;
    }
    let paths: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    console.result(&paths, &json!({ "paths": paths }));
    Ok(())
}

/// The version is that of this list, so that a newer camctl finds the file as it should be.
fn xml() -> String {
    let entry = |kind| {
        let (device, program) = (device(kind), program(kind));
        format!(
            r#"    <device label="{device}" manufacturer="camctl">
      <driver name="{device}">{program}</driver>
      <version>1.0</version>
    </device>
"#
        )
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<driversList>\n  <devGroup group=\"CCDs\">\n{}  \
         </devGroup>\n</driversList>\n",
        KINDS.map(entry).concat()
    )
}
