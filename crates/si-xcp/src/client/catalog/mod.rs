//! What is known of a camera's files, items and commands. It sends nothing.

mod description;

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use tokio::time::Instant;

pub use self::description::{Description, Role, is_commands, is_software};
use self::description::{full_stem, is_description, is_quick, stem};
use crate::names::key;
use crate::xml::{Document, FileEntry, Kind};
use crate::{Error, Item, Result};

pub const PROGRESS_FILE: &str = "acq.xml";

#[derive(Debug, Default)]
pub struct Catalog {
    listing: Option<Vec<FileEntry>>,
    descriptions: Vec<Description>,
    commands: Option<Vec<Item>>,
    /// It rises whenever values may have changed. One that was read in an earlier epoch is old.
    epoch: u64,
    /// The epoch of the last unchecked command, which may have changed even a read-only file.
    distrusted_at: u64,
    /// How often each display name stands in the files fetched.
    name_counts: HashMap<String, usize>,
}

/// Where an item stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    pub file: usize,
    pub position: usize,
}

impl Catalog {
    /// `None` until the file list has been fetched.
    pub fn listing(&self) -> Option<&[FileEntry]> {
        self.listing.as_deref()
    }

    pub fn set_listing(&mut self, listing: Vec<FileEntry>) {
        let quick: HashMap<String, &FileEntry> = (listing.iter().filter(|file| is_quick(file)))
            .map(|file| (full_stem(&stem(file)).into(), file))
            .collect();
        let mut seen = HashSet::from(["files.xml".to_owned(), PROGRESS_FILE.to_owned()]);
        self.descriptions = (listing.iter())
            .filter(|file| is_description(file))
            .filter(|file| seen.insert(file.name.to_lowercase()))
            .map(|file| Description::new(file, quick.get(&stem(file)).map(|it| it.name.clone())))
            .collect();
        self.listing = Some(listing);
    }

    /// `None` until the command files have been fetched.
    pub fn commands(&self) -> Option<&[Item]> {
        self.commands.as_deref()
    }

    pub fn set_commands(&mut self, commands: Vec<Item>) {
        self.commands = Some(commands);
    }

    pub fn descriptions(&self) -> &[Description] {
        &self.descriptions
    }

    pub fn description(&self, file: usize) -> &Description {
        &self.descriptions[file]
    }

    /// The items as they were last read, without any status that was read over `limit` ago.
    pub fn remembered_items(&self, limit: Duration) -> Vec<Item> {
        let is_usable = |file: &&Description| {
            file.role == Role::Settings || file.refreshed.is_some_and(|at| at.elapsed() <= limit)
        };
        self.descriptions.iter().filter(is_usable).flat_map(|file| file.items.clone()).collect()
    }

    /// From now on, the values read so far are old.
    pub fn expire_values(&mut self) {
        self.epoch += 1;
    }

    /// As [`expire_values`](Self::expire_values), also for the read-only files.
    pub fn distrust_all(&mut self) {
        self.expire_values();
        self.distrusted_at = self.epoch;
    }

    /// The name of a quick form that may have a newer value for this item.
    pub fn quick_form_to_read(&self, place: Place) -> Option<String> {
        let file = &self.descriptions[place.file];
        if self.is_current(place) || file.quick_read_at == Some(self.epoch) {
            return None;
        }
        file.quick.clone()
    }

    pub fn forget_quick_form(&mut self, file: usize) {
        self.descriptions[file].quick = None;
    }

    pub fn set_quick_names(&mut self, file: usize, quick: &Document) {
        let names = quick.items.iter().map(|item| key(&item.name)).collect();
        self.descriptions[file].quick_names = Some(names);
    }

    /// Notes a file that the camera does not serve, so that it is not asked for again.
    pub fn note_refused(&mut self, file: usize) -> Result<()> {
        self.descriptions[file].is_refused = true;
        self.describe(file, Document::default())
    }

    /// Lets the refused files on which the safety limits depend be asked for again.
    pub fn forget_refused_limits(&mut self) {
        for file in &mut self.descriptions {
            if file.is_refused && (file.holds_limits() || file.role == Role::Status) {
                file.kind = None;
                file.is_refused = false;
            }
        }
    }

    pub fn is_current(&self, place: Place) -> bool {
        let file = &self.descriptions[place.file];
        let is_constant = file.role == Role::Fixed && file.entry.read_only == Some(true);
        let since = if is_constant { self.distrusted_at } else { self.epoch };
        file.read_at.get(place.position).is_some_and(|&epoch| epoch >= since)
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
        file.read_at = vec![self.epoch; items.len()];
        file.items = items;
        file.refreshed = Some(Instant::now());
        let is_first_fetch = file.kind.is_none();
        file.kind = Some(document.kind);
        if is_first_fetch || is_same { Ok(()) } else { Err(changed()) }
    }

    /// Takes the values of a quick form: by index, or by name and the order among namesakes.
    pub fn update(&mut self, file: usize, quick: Document) {
        let file = &mut self.descriptions[file];
        file.quick_read_at = Some(self.epoch);
        file.refreshed = Some(Instant::now());
        let by_index = quick.kind == Kind::QuickStatus;
        let identity = |item: &Item| match by_index {
            true => item.index.map(|index| index.to_string()),
            false => Some(key(&item.name)),
        };
        let mut pairs: HashMap<String, (Vec<usize>, Vec<String>)> = HashMap::new();
        for (position, item) in file.items.iter().enumerate() {
            if let Some(identity) = identity(item) {
                pairs.entry(identity).or_default().0.push(position);
            }
        }
        for item in quick.items {
            if let Some(pair) = identity(&item).and_then(|identity| pairs.get_mut(&identity)) {
                pair.1.push(item.raw);
            }
        }
        for (positions, values) in pairs.into_values().filter(|it| it.0.len() == it.1.len()) {
            for (position, raw) in positions.into_iter().zip(values) {
                let item = &mut file.items[position];
                item.raw = raw;
                item.selection = None;
                file.read_at[position] = self.epoch;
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
        for (item, ordinal) in items.into_iter().zip(1..) {
            let suffix = if is_shared { format!(".{ordinal}") } else { String::new() };
            item.position = Some(format!("{file} {number}{suffix}"));
        }
    }
}

fn changed() -> Error {
    Error::refused("to be read", "its list of items changed meanwhile")
}
