//! Finds an item by name in as few files as can settle the question, and keeps its value current.

use super::{Camera, files};
use crate::client::catalog::{Description, Place, Role};
use crate::names::{self, key, other_form};
use crate::xml::Kind;
use crate::{Error, Item, Result};

/// A name, with what it suggests about the file that holds it.
struct Wanted {
    key: String,
    /// The same port under its deprecated or present name.
    other_form: Option<String>,
    /// For a reserved name, how its usual file's name begins.
    home: Option<&'static str>,
}

impl Wanted {
    fn new(name: &str) -> Self {
        let key = key(name);
        Self { other_form: other_form(&key), home: names::reserved(&key).map(|it| it.home), key }
    }

    fn role(&self) -> Option<Role> {
        self.home.map(|home| match home {
            "status" => Role::Status,
            "setup" | "control" => Role::Settings,
            _ => Role::Fixed,
        })
    }

    /// `SETUP 3` and `Setup/Gain` name their file, as reserved names have a usual one.
    fn points_to(&self, file: &Description) -> bool {
        let word = self.key.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        let start = self.home.unwrap_or(word);
        start.len() >= 4 && file.stem.starts_with(start)
    }

    fn is_name(&self, key: &str) -> bool {
        self.key == key || self.other_form.as_deref() == Some(key)
    }

    fn is_address_of(&self, item: &Item) -> bool {
        let qualified = |name: &str| {
            self.key.contains('/') && key(&format!("{}/{name}", item.list)) == self.key
        };
        // `STATUS 7` finds both `STATUS 7.1` and `STATUS 7.2`, and is refused with their names.
        let shared =
            item.alias().filter(|_| item.post_name.is_none()).and_then(|it| it.rsplit_once('.'));
        let mut aliases = item.alias().into_iter().chain(shared.map(|(index, _)| index));
        qualified(&item.name) || aliases.any(|it| key(it) == self.key || qualified(it))
    }
}

/// The one item of this name.
pub async fn resolve(camera: &mut Camera, name: &str) -> Result<Place> {
    let meant: &[&str] = match key(name).as_str() {
        "temperature" => &["CCD 0 CCD Temp.", "CCD Temperature", name],
        "setpoint" => &["CCD Temperature Setpoint", name],
        _ => &[name],
    };
    for name in meant {
        if let Some(place) = find(camera, name, None).await? {
            return Ok(place);
        }
    }
    let items = camera.catalog.descriptions().iter().flat_map(|file| &file.items);
    let known = items.flat_map(|item| [Some(item.name.as_str()), item.post_name.as_deref()]);
    Err(Error::unknown("setting or status item", name, known.flatten()))
}

/// The item of this name if there is one, in any file or only in those of one role.
pub async fn find(camera: &mut Camera, name: &str, only: Option<Role>) -> Result<Option<Place>> {
    let wanted = Wanted::new(name);
    let mut found = search(camera, &wanted, only, true).await?;
    // The quick forms have no post names.
    if found.is_empty() && wanted.home.is_none() {
        found = search(camera, &wanted, only, false).await?;
    }
    let mut items = Vec::new();
    for place in found {
        items.push((place, camera.catalog.item(place)?));
    }
    if wanted.other_form.is_some() && items.iter().any(|it| key(&it.1.name) == wanted.key) {
        items.retain(|(_, item)| key(&item.name) == wanted.key);
    }
    if items.len() <= 1 {
        return Ok(items.first().map(|(place, _)| *place));
    }
    let way = |(_, item): &(Place, Item)| {
        let alias = item.alias().unwrap_or_default();
        let is_shared = items.iter().filter(|it| it.1.alias() == item.alias()).nth(1).is_some();
        match is_shared {
            true => format!("\"{}/{alias}\"", item.list),
            false => format!("{alias:?} (in {})", item.list),
        }
    };
    let ways: Vec<String> = items.iter().take(16).map(way).collect();
    Err(Error::ambiguous(name, items.len(), &ways))
}

async fn search(
    camera: &mut Camera,
    wanted: &Wanted,
    only: Option<Role>,
    uses_quick_forms: bool,
) -> Result<Vec<Place>> {
    let mut order = files_in(camera, only).await?;
    order.sort_by_key(|&file| {
        let file = camera.catalog.description(file);
        (!wanted.points_to(file), wanted.role() != Some(file.role), file.role)
    });
    let mut found: Vec<Place> = Vec::new();
    for file in order {
        let role = |file: usize| camera.catalog.description(file).role;
        // A reserved name has one meaning. Only a second setting could be taken for the first.
        let is_settled = found.first().is_some_and(|first| {
            wanted.home.is_some() && [role(first.file), role(file)] != [Role::Settings; 2]
        });
        if is_settled || (uses_quick_forms && lacks(camera, file, wanted).await?) {
            continue;
        }
        load(camera, file).await?;
        let description = camera.catalog.description(file);
        let mut is_addressed = false;
        for (position, item) in description.items.iter().enumerate() {
            let is_address = wanted.is_address_of(item);
            if is_address || wanted.is_name(&key(&item.name)) {
                is_addressed |= is_address;
                found.push(Place { file, position });
            }
        }
        if is_addressed && wanted.points_to(description) {
            break;
        }
    }
    Ok(found)
}

/// Whether the quick form shows that a file not yet fetched has no such display name.
async fn lacks(camera: &mut Camera, file: usize, wanted: &Wanted) -> Result<bool> {
    let description = camera.catalog.description(file);
    if description.kind.is_some()
        || description.role == Role::Status
        || wanted.points_to(description)
    {
        return Ok(false);
    }
    if let (Some(name), None) = (description.quick.clone(), &description.quick_names) {
        let quick =
            camera.protocol.served(&name).await?.filter(|it| it.kind == Kind::QuickParameters);
        if let Some(quick) = quick {
            camera.catalog.set_quick_names(file, &quick);
        }
    }
    let names = camera.catalog.description(file).quick_names.as_ref();
    Ok(names.is_some_and(|names| !names.iter().any(|name| wanted.is_name(name))))
}

/// The descriptions of one role, or all.
pub async fn files_in(camera: &mut Camera, only: Option<Role>) -> Result<Vec<usize>> {
    files::files(camera).await?;
    let files = camera.catalog.descriptions().iter().enumerate();
    Ok(files.filter(|(_, it)| only.is_none_or(|role| role == it.role)).map(|it| it.0).collect())
}

/// Fetches a description, unless it has been.
pub async fn load(camera: &mut Camera, file: usize) -> Result<()> {
    if camera.catalog.description(file).kind.is_none() {
        let name = camera.catalog.description(file).entry.name.clone();
        let document = files::served_or_warn(camera, &name).await?;
        match document {
            Some(document) => camera.catalog.describe(file, document)?,
            None => camera.catalog.note_refused(file)?,
        }
    }
    Ok(())
}

/// Fetches a description again.
pub async fn reload(camera: &mut Camera, file: usize) -> Result<()> {
    let name = camera.catalog.description(file).entry.name.clone();
    let document = camera.protocol.document(&name).await?;
    camera.catalog.describe(file, document)
}

/// An item with its present value. A gauge's reading is checked against its flag.
pub async fn current(camera: &mut Camera, place: Place) -> Result<Item> {
    let mut item = refreshed(camera, place).await?;
    if let Some(flag) = item.gauge_flag() {
        item.is_dead_gauge = read_flag(camera, place.file, flag).await? == Some(false);
    }
    Ok(item)
}

/// The present state of a flag, in the file `home` or in any status file.
async fn read_flag(camera: &mut Camera, home: usize, flag: &str) -> Result<Option<bool>> {
    let status_files = files_in(camera, Some(Role::Status)).await?;
    for file in std::iter::once(home).chain(status_files) {
        load(camera, file).await?;
        let items = &camera.catalog.description(file).items;
        if let Some(position) = items.iter().position(|item| item.flag(flag).is_some()) {
            return Ok(refreshed(camera, Place { file, position }).await?.flag(flag));
        }
    }
    Ok(None)
}

/// An item with its present value: from the quick form, if that has it.
async fn refreshed(camera: &mut Camera, place: Place) -> Result<Item> {
    if let Some(name) = camera.catalog.quick_form_to_read(place) {
        match camera.protocol.served(&name).await? {
            Some(quick) => camera.catalog.update(place.file, quick),
            None => camera.catalog.forget_quick_form(place.file),
        }
    }
    if !camera.catalog.is_current(place) {
        reload(camera, place.file).await?;
    }
    camera.catalog.item(place)
}

/// `find` and `current` in one.
pub async fn look_up(camera: &mut Camera, name: &str, only: Option<Role>) -> Result<Option<Item>> {
    match find(camera, name, only).await? {
        Some(place) => current(camera, place).await.map(Some),
        None => Ok(None),
    }
}
