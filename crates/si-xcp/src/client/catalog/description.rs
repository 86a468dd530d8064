//! What the file list says about each file, and the items of one that has been fetched.

use std::collections::HashSet;

use tokio::time::Instant;

use crate::Item;
use crate::xml::{FileEntry, Kind};

/// What a file is for, as far as the file list shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Settings,
    Status,
    Fixed,
}

/// A file of settings or status items.
#[derive(Debug)]
pub struct Description {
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
    /// For each item, the catalog's epoch in which its value was read.
    pub read_at: Vec<u64>,
    /// When this file or its quick form was last read.
    pub refreshed: Option<Instant>,
}

pub fn stem(file: &FileEntry) -> String {
    file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem).to_lowercase()
}

fn is_xml(file: &FileEntry) -> bool {
    match &file.content_type {
        Some(kind) if !kind.is_empty() => kind.to_lowercase().contains("xml"),
        _ => file.name.to_lowercase().ends_with(".xml"),
    }
}

// The older list has no flags, so there the names decide.

pub fn is_commands(file: &FileEntry) -> bool {
    file.command_file.unwrap_or_else(|| is_xml(file) && stem(file).starts_with("command"))
}

pub fn is_software(file: &FileEntry) -> bool {
    file.software_summary.unwrap_or_else(|| stem(file).starts_with("software"))
}

/// A camera server flags the files of settings and of status, and lists others beside them.
pub fn is_description(file: &FileEntry) -> bool {
    let has_items = match (file.parameter, file.status) {
        (Some(true), _) | (_, Some(true)) => true,
        (Some(false), Some(false)) => false,
        _ => is_xml(file),
    };
    has_items && !is_quick(file) && !is_commands(file) && !is_software(file)
}

pub fn is_quick(file: &FileEntry) -> bool {
    file.brief.unwrap_or_else(|| stem(file).ends_with("_q"))
}

/// The stem of the file that a quick one abbreviates.
pub fn full_stem(quick: &str) -> &str {
    let ends = ["quick", "brief", "q"].into_iter().find_map(|mark| quick.strip_suffix(mark));
    let starts = || ["quick", "brief", "q"].into_iter().find_map(|mark| quick.strip_prefix(mark));
    ends.or_else(starts).unwrap_or(quick).trim_matches(['_', '-'])
}

impl Description {
    pub fn new(entry: &FileEntry, quick: Option<String>) -> Self {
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
        Self {
            entry: entry.clone(),
            stem,
            role,
            is_status,
            quick,
            quick_names: None,
            quick_read_at: None,
            kind: None,
            is_refused: false,
            items: Vec::new(),
            read_at: Vec::new(),
            refreshed: None,
        }
    }

    /// Whether this is the usual file of the safety limits.
    pub fn holds_limits(&self) -> bool {
        self.stem.starts_with("misc")
    }
}
