//! `indi-drivers`: the links that `indiserver` starts, and the file that lists them in KStars.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::base::system;
use crate::verbs::imaging::indi::{KINDS, device, program};

/// What follows a camera's name in each of its entries. Ekos tells devices apart by their entries, so
/// a second camera of one kind needs its own.
const ROLES: [&str; 2] = ["", " Guider"];
/// The list of releases up to e6fd366 had only these.
const EARLIER_ROLES: [&str; 1] = [""];

/// What is already as it should be is left alone, and an earlier release's list is replaced. Anything
/// else in the way stops all of it.
pub fn write(folder: &Path, xml_folder: &Path, console: &Console) -> Result<()> {
    system::indi::require()?;
    // A link within the folder still works after the folder has been moved.
    let binary = match folder.join("camctl").is_file() {
        true => PathBuf::from("camctl"),
        false => std::env::current_exe().map_err(|error| Failure::cannot_write(folder, error))?,
    };
    let links = KINDS.map(|kind| folder.join(program(kind)));
    let list = xml_folder.join("indi_camctl.xml");
    let holds =
        |text: String| list.is_file() && fs::read(&list).is_ok_and(|it| it == text.as_bytes());
    let is_outdated = holds(xml(&EARLIER_ROLES));
    let is_missing = |path: &Path| path.symlink_metadata().is_err();
    let is_right = |path: &Path| match path == list {
        true => is_outdated || holds(xml(&ROLES)),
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
            return system::indi::symlink(&binary, path);
        }
        create_list(path)
    };
    for path in paths.iter().filter(|path| is_missing(path)) {
        create(path).map_err(|error| Failure::cannot_write(path, error))?;
    }
    if is_outdated {
        replace_list(&list).map_err(|error| Failure::cannot_write(&list, error))?;
    }
    let paths: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    console.result(&paths, &json!({ "paths": paths }));
    Ok(())
}

fn create_list(path: &Path) -> io::Result<()> {
    File::create_new(path)?.write_all(xml(&ROLES).as_bytes()).inspect_err(|_| {
        fs::remove_file(path).ok();
    })
}

/// The old one stays until the new one is whole.
fn replace_list(path: &Path) -> io::Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    create_list(&draft)?;
    fs::rename(&draft, path).inspect_err(|_| {
        fs::remove_file(&draft).ok();
    })
}

/// The version is that of this list, so that a newer camctl finds the file as it should be.
fn xml(roles: &[&str]) -> String {
    let entry = |kind, role| {
        let (device, program) = (device(kind) + role, program(kind));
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
        KINDS
            .iter()
            .flat_map(|kind| roles.iter().map(|role| entry(kind, role)))
            .collect::<String>()
    )
}
