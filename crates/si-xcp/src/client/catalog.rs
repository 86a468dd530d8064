//! What is known of a camera's files: which are descriptions, and the items of those fetched.

use std::collections::{HashMap, HashSet};

use crate::names::key;
use crate::xml::{Document, FileEntry, Kind};
use crate::{Error, Item, Result};

pub(super) const PROGRESS_FILE: &str = "acq.xml";

#[derive(Debug, Default)]
pub(super) struct Catalog {
    pub listing: Option<Vec<FileEntry>>,
    pub descriptions: Vec<Description>,
    pub commands: Option<Vec<Item>>,
    /// Counts the moments after which values have to be read again.
    pub now: u64,
    /// The moment of the last unchecked command, which may have changed even a read-only file.
    distrusted_at: u64,
    /// How often each display name stands in the files fetched.
    name_counts: HashMap<String, usize>,
}

/// What a file is for, as far as the file list tells.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Settings,
    Status,
    Fixed,
}

/// A file of settings or status items.
#[derive(Debug)]
pub(super) struct Description {
    pub entry: FileEntry,
    /// The name in lower case, without its extension.
    pub stem: String,
    pub role: Role,
    /// Whether its flag, or else its name, says that it is the status.
    pub is_status: bool,
    /// The name of its quick form.
    pub quick: Option<String>,
    /// The keys in its quick form, once that has been fetched.
    pub quick_names: Option<HashSet<String>>,
    pub quick_read_at: Option<u64>,
    /// `None` until fetched.
    pub kind: Option<Kind>,
    /// It has no items because the camera did not serve it.
    pub is_refused: bool,
    pub items: Vec<Item>,
    /// For each item, the moment of its value.
    read_at: Vec<u64>,
}

/// Where an item stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Place {
    pub file: usize,
    pub position: usize,
}

fn stem(file: &FileEntry) -> String {
    file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem).to_lowercase()
}

fn is_xml(file: &FileEntry) -> bool {
    match &file.content_type {
        Some(kind) if !kind.is_empty() => kind.to_lowercase().contains("xml"),
        _ => file.name.to_lowercase().ends_with(".xml"),
    }
}

// The older list has no flags, so there the names decide.

pub(super) fn is_commands(file: &FileEntry) -> bool {
    file.command_file.unwrap_or_else(|| is_xml(file) && stem(file).starts_with("command"))
}

pub(super) fn is_software(file: &FileEntry) -> bool {
    file.software_summary.unwrap_or_else(|| stem(file).starts_with("software"))
}

/// A camera server flags the files of settings and of status, and lists others beside them.
fn is_description(file: &FileEntry) -> bool {
    let has_items = match (file.parameter, file.status) {
        (Some(true), _) | (_, Some(true)) => true,
        (Some(false), Some(false)) => false,
        _ => is_xml(file),
    };
    has_items && !is_quick(file) && !is_commands(file) && !is_software(file)
}

fn is_quick(file: &FileEntry) -> bool {
    file.brief.unwrap_or_else(|| stem(file).ends_with("_q"))
}

/// The stem of the file that a quick one abbreviates.
fn full_stem(quick: &str) -> &str {
    let ends = ["quick", "brief", "q"].into_iter().find_map(|mark| quick.strip_suffix(mark));
    let starts = || ["quick", "brief", "q"].into_iter().find_map(|mark| quick.strip_prefix(mark));
    ends.or_else(starts).unwrap_or(quick).trim_matches(['_', '-'])
}

impl Description {
    fn new(entry: &FileEntry, quick: Option<String>) -> Self {
        let stem = stem(entry);
        let is_factory = stem.starts_with("factory") || stem.starts_with("misc");
        let is_status =
            entry.status.unwrap_or(entry.parameter != Some(true) && stem.contains("status"));
        let role = match (entry.read_only.unwrap_or(is_factory), entry.volatile == Some(true)) {
            _ if is_status => Role::Status,
            (true, true) => Role::Status,
            (true, false) => Role::Fixed,
            (false, _) => Role::Settings,
        };
        let (quick_names, quick_read_at, kind, is_refused, items, read_at) = Default::default();
        let entry = entry.clone();
        Self {
            entry,
            stem,
            role,
            is_status,
            quick,
            quick_names,
            quick_read_at,
            kind,
            is_refused,
            items,
            read_at,
        }
    }

    /// Whether this is the usual file of the safety limits.
    pub fn holds_limits(&self) -> bool {
        self.stem.starts_with("misc")
    }
}

impl Catalog {
    pub fn new(listing: Vec<FileEntry>) -> Self {
        let quick: HashMap<String, &FileEntry> = (listing.iter().filter(|file| is_quick(file)))
            .map(|file| (full_stem(&stem(file)).into(), file))
            .collect();
        let mut seen = HashSet::from(["files.xml".to_owned(), PROGRESS_FILE.to_owned()]);
        let descriptions = (listing.iter())
            .filter(|file| is_description(file))
            .filter(|file| seen.insert(file.name.to_lowercase()))
            .map(|file| Description::new(file, quick.get(&stem(file)).map(|it| it.name.clone())))
            .collect();
        Self { listing: Some(listing), descriptions, ..Self::default() }
    }

    /// From now on, the values read so far are old.
    pub fn advance(&mut self) {
        self.now += 1;
    }

    pub fn distrust_all(&mut self) {
        self.advance();
        self.distrusted_at = self.now;
    }

    pub fn is_current(&self, place: Place) -> bool {
        let file = &self.descriptions[place.file];
        let is_constant = file.role == Role::Fixed && file.entry.read_only == Some(true);
        let since = if is_constant { self.distrusted_at } else { self.now };
        file.read_at.get(place.position).is_some_and(|&moment| moment >= since)
    }

    pub fn places(&self, file: usize) -> impl Iterator<Item = Place> + use<> {
        (0..self.descriptions[file].items.len()).map(move |position| Place { file, position })
    }

    pub fn item(&self, place: Place) -> Result<Item> {
        let file = self.descriptions.get(place.file);
        let item = file.and_then(|file| file.items.get(place.position)).ok_or_else(changed)?;
        let is_namesake = self.name_counts.get(&key(&item.name)).is_some_and(|&count| count > 1);
        Ok(Item { is_namesake, ..item.clone() })
    }

    /// In words, how old the status was when last read, if it is too old to trust.
    pub fn stale_status(&self) -> Option<String> {
        self.descriptions.iter().find_map(|file| super::status::stale_status(&file.items))
    }

    /// Takes a file's full form. Fails if its items are no longer those of the last time.
    pub fn describe(&mut self, file: usize, document: Document) -> Result<()> {
        let file = &mut self.descriptions[file];
        let mut items = document.items;
        // An image header repeats the settings as they once were.
        if document.kind == Kind::ImageHeader && !file.is_status {
            items.clear();
        }
        name_positions(&mut items, &file.stem.to_uppercase());
        for item in &mut items {
            item.is_writable &= file.entry.read_only != Some(true);
            item.is_volatile = file.entry.volatile == Some(true);
            *self.name_counts.entry(key(&item.name)).or_default() += 1;
        }
        for item in &file.items {
            self.name_counts.entry(key(&item.name)).and_modify(|count| *count -= 1);
        }
        let is_same = file.items.iter().map(|it| &it.name).eq(items.iter().map(|it| &it.name));
        file.read_at = vec![self.now; items.len()];
        file.items = items;
        if file.kind.replace(document.kind).is_none() || is_same { Ok(()) } else { Err(changed()) }
    }

    /// Takes the values of a quick form: by index, or by name and the order among namesakes.
    pub fn update(&mut self, file: usize, quick: Document) {
        let file = &mut self.descriptions[file];
        let by_index = quick.kind == Kind::QuickStatus;
        let identity = |item: &Item| match by_index {
            true => item.index.map(|index| index.to_string()),
            false => Some(key(&item.name)),
        };
        let mut pairs: HashMap<String, (Vec<usize>, Vec<String>)> = HashMap::new();
        for (position, item) in file.items.iter().enumerate() {
            identity(item).into_iter().for_each(|it| pairs.entry(it).or_default().0.push(position));
        }
        for item in quick.items {
            if let Some(pair) = identity(&item).and_then(|identity| pairs.get_mut(&identity)) {
                pair.1.push(item.raw);
            }
        }
        for (positions, values) in pairs.into_values().filter(|it| it.0.len() == it.1.len()) {
            for (position, raw) in positions.into_iter().zip(values) {
                let item = &mut file.items[position];
                (item.raw, item.selection, file.read_at[position]) = (raw, None, self.now);
            }
        }
    }
}

/// Names each item by its index, or else its position, and counts those that would share a name.
fn name_positions(items: &mut [Item], file: &str) {
    let mut sharers: HashMap<usize, Vec<&mut Item>> = HashMap::new();
    for (position, item) in items.iter_mut().enumerate() {
        sharers.entry(item.index.map_or(position, |index| index as usize)).or_default().push(item);
    }
    for (number, items) in sharers {
        let is_shared = items.len() > 1;
        for (item, turn) in items.into_iter().zip(1..) {
            let suffix = if is_shared { format!(".{turn}") } else { String::new() };
            item.position = Some(format!("{file} {number}{suffix}"));
        }
    }
}

fn changed() -> Error {
    Error::refused("to be read", "its list of items changed meanwhile")
}
