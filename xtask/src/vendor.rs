//! Copies a library, and those of ours that it needs, out of the workspace, to be built on their own.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value, value};

use crate::markdown;

/// It ends each page that is copied.
const PAGE_NOTE: &str = "\n---\n\nThis is one page of camctl's manual. \
    The other pages that it mentions are in camctl's repository.\n";

/// The libraries that are no drivers.
pub const SHARED: [&str; 4] = ["camcore", "camfile", "camserve", "camsim"];

/// The names of the library crates.
pub fn libraries() -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir("crates")? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| !name.starts_with('.'));
    names.sort();
    Ok(names)
}

/// Writes `folder/<library>`, and beside it the shared libraries that it or its example uses. It
/// replaces no file that differs.
pub fn run(library: &str, folder: &Path) -> Result<()> {
    let known = libraries()?;
    ensure!(known.iter().any(|it| it == library), "{library} is none of {}", known.join(", "));
    let root: DocumentMut = fs::read_to_string("Cargo.toml")?.parse()?;
    let mut manifest = fs::read_to_string(format!("crates/{library}/Cargo.toml"))?.parse()?;
    let is_used = |name: &&str| sections(&mut manifest).iter().any(|it| it.contains_key(name));
    let mut files = BTreeMap::new();
    for name in SHARED.into_iter().filter(is_used).chain([library]) {
        let (source, copy) = (Path::new("crates").join(name), folder.join(name));
        collect(&source, &copy, &mut files)?;
        // They need the workspace's test data.
        files.retain(|path, _| !path.starts_with(copy.join("tests")));
        let manifest = fs::read_to_string(source.join("Cargo.toml"))?.parse()?;
        files.insert(
            copy.join("Cargo.toml"),
            standalone(manifest, &root["workspace"])?.into_bytes(),
        );
        files.insert(copy.join("LICENSE"), fs::read("LICENSE")?);
        // rustfmt takes the nearest such file, so the user's own style does not apply to the copy.
        files.insert(copy.join("rustfmt.toml"), fs::read("rustfmt.toml")?);
        for (path, contents) in manual_pages(&source)? {
            files.insert(copy.join(path), contents);
        }
    }
    if let Some((path, _)) =
        files.iter().find(|(path, new)| fs::read(path).is_ok_and(|old| old != **new))
    {
        bail!("{} exists and differs; remove the old copy first", path.display());
    }
    for (path, contents) in files {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))?;
    }
    println!("{library} = {{ path = {:?} }}", folder.join(library));
    Ok(())
}

/// Reads the files below `source`, under the paths that they would have below `copy`.
pub fn collect(source: &Path, copy: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) -> Result<()> {
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        let (source, copy) = (entry.path(), copy.join(entry.file_name()));
        if !source.is_dir() {
            files.insert(copy, fs::read(source)?);
        } else if entry.file_name() != "target" && entry.file_name() != "node_modules" {
            collect(&source, &copy, files)?;
        }
    }
    Ok(())
}

/// The pages of the manual that the README of the library in `source` names, with their images.
fn manual_pages(source: &Path) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let readme = fs::read_to_string(source.join("README.md"))?;
    let mut files = Vec::new();
    for path in markdown::named_sources(&readme).into_iter().filter(|it| it.starts_with("docs")) {
        let mut page =
            fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        // From the end, so that the spans of the others stay right.
        for link in markdown::local_links(&page).into_iter().rev() {
            if link.is_image {
                let image = path.with_file_name(&link.file);
                files.push((image.clone(), fs::read(image)?));
                continue;
            }
            let label = &page[link.label];
            let replacement = match link.file.strip_prefix(Path::new("..").join(source)) {
                Ok(own) => format!("[{label}](../{})", own.display()),
                Err(_) => label.into(),
            };
            page.replace_range(link.span, &replacement);
        }
        files.push((path, (page + PAGE_NOTE).into_bytes()));
    }
    Ok(files)
}

/// The manifest with all that it inherits written out.
fn standalone(mut manifest: DocumentMut, workspace: &Item) -> Result<String> {
    manifest.remove("lints");
    manifest.remove("test");
    let package = manifest["package"].as_table_like_mut().context("no [package]")?;
    for key in inherited(package) {
        package.insert(&key, workspace["package"][&key].clone());
    }
    for table in sections(&mut manifest) {
        for key in inherited(table) {
            let own = table.get(&key).and_then(Item::as_table_like).context("not a table")?;
            let whole = dependency(&key, own, &workspace["dependencies"][&key]);
            table.insert(&key, value(whole));
        }
    }
    Ok(manifest.to_string())
}

/// Each table of dependencies, also those for one platform.
fn sections(manifest: &mut DocumentMut) -> Vec<&mut dyn TableLike> {
    fn within(table: &mut dyn TableLike) -> Vec<&mut dyn TableLike> {
        let tables =
            table.iter_mut().filter_map(|(key, item)| Some((key, item.as_table_like_mut()?)));
        let found = tables.flat_map(|(key, table)| {
            if key.ends_with("dependencies") { vec![table] } else { within(table) }
        });
        found.collect()
    }
    within(manifest.as_table_mut())
}

fn inherited(table: &dyn TableLike) -> Vec<String> {
    let entries = table.iter().filter(|(_, item)| item.get("workspace").is_some());
    entries.map(|(key, _)| key.to_owned()).collect()
}

fn dependency(name: &str, own: &dyn TableLike, shared: &Item) -> InlineTable {
    let version_only = || InlineTable::from_iter([("version", shared.as_str().unwrap_or("*"))]);
    let mut whole = shared.as_inline_table().cloned().unwrap_or_else(version_only);
    if whole.contains_key("path") {
        whole.insert("path", format!("../{name}").into());
    }
    for (key, addition) in own.iter().filter_map(|(key, item)| Some((key, item.as_value()?))) {
        match (whole.get_mut(key), addition) {
            _ if key == "workspace" => {}
            (Some(Value::Array(features)), Value::Array(more)) => {
                features.extend(more.iter().cloned())
            }
            _ => drop(whole.insert(key, addition.clone())),
        }
    }
    whole.fmt();
    whole
}
