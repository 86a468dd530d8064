//! The simulated camera's files. They are its state: a value lives in the item that describes it.

use std::collections::HashSet;

use crate::Item;
use crate::names::key;
use crate::xml::{Document, Kind, text_of};

macro_rules! built_in {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("files/", $name)))),*] };
}

const BUILT_IN: &[(&str, &str)] = built_in![
    "command.xml",
    "control.xml",
    "factory.xml",
    "files.xml",
    "miscellaneous.xml",
    "setup.xml",
    "software_summary.xml",
    "status.xml"
];

#[derive(Debug)]
struct File {
    /// In lower case.
    name: String,
    bytes: Vec<u8>,
    /// Empty if it is no camera's XML.
    document: Document,
    is_changed: bool,
}

#[derive(Debug)]
pub(super) struct Store {
    files: Vec<File>,
    pub commands: Vec<Item>,
    /// The indices that the quick status leaves out.
    pub disabled: HashSet<u32>,
}

impl Store {
    pub fn new(mut files: Vec<(String, Vec<u8>)>) -> Self {
        if files.is_empty() {
            files.extend(BUILT_IN.iter().map(|&(name, text)| (name.into(), text.into())));
        }
        if !files.iter().any(|(name, _)| name.eq_ignore_ascii_case("files.xml")) {
            let names = files.iter().map(|(name, _)| element("filename", &escaped(name)));
            files.push((
                "files.xml".into(),
                wrapped(&element("filelist", &names.collect::<String>())),
            ));
        }
        let file = |(name, bytes): (String, Vec<u8>)| {
            let document = Document::parse(&bytes).unwrap_or_default();
            File { name: name.to_lowercase(), bytes, document, is_changed: false }
        };
        let mut files: Vec<File> = files.into_iter().map(file).collect();
        let listing: Vec<_> = files.iter().flat_map(|file| file.document.files.clone()).collect();
        let mut commands = Vec::new();
        for file in &mut files {
            let entry = listing.iter().find(|entry| entry.name.to_lowercase() == file.name);
            if entry.and_then(|it| it.command_file).unwrap_or(file.name.starts_with("command")) {
                commands.append(&mut file.document.items);
            } else if entry.is_some_and(|entry| entry.read_only == Some(true)) {
                for item in &mut file.document.items {
                    item.is_writable = false;
                }
            }
        }
        Self { files, commands, disabled: HashSet::new() }
    }

    /// Settings and status items.
    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.files.iter().filter(|file| file.is_description()).flat_map(|it| &it.document.items)
    }

    pub fn item(&self, name: impl ToString) -> Option<&Item> {
        let name = key(&name.to_string());
        self.items().find(|item| key(&item.name) == name)
    }

    /// Gives each item the raw value, if any, that `change` returns for it.
    pub fn update(&mut self, mut change: impl FnMut(&Item) -> Option<String>) {
        for file in self.files.iter_mut().filter(|file| file.is_description()) {
            for item in &mut file.document.items {
                if let Some(raw) = change(item).filter(|raw| *raw != item.raw) {
                    item.raw = raw;
                    file.is_changed = true;
                }
            }
        }
    }

    /// `name` is in lower case.
    pub fn has(&self, name: &str) -> bool {
        self.files.iter().any(|file| file.name == name)
    }

    /// A file as it was given, until a value in it changes.
    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let name = name.to_lowercase();
        let named = |name: &str| self.files.iter().find(|file| file.name == name);
        let full = name.strip_suffix("_q.xml").and_then(|stem| named(&format!("{stem}.xml")));
        match (named(&name), full) {
            (Some(file), None) => Some(file.rendered()),
            (Some(quick), Some(full)) if !full.is_changed && self.disabled.is_empty() => {
                Some(quick.bytes.clone())
            }
            (_, full) => full.map(|full| self.quick_form(&full.document)),
        }
    }

    fn quick_form(&self, full: &Document) -> Vec<u8> {
        if full.kind == Kind::Status {
            let pairs = full.items.iter().filter_map(|item| {
                let index = item.index.filter(|index| !self.disabled.contains(index))?;
                Some(format!("{index},{}\n", escaped(&item.raw)))
            });
            return wrapped(&element("quick_status", &pairs.collect::<String>()));
        }
        let display = |text: &str| element("display", &escaped(text));
        let parameter = |item: &Item| {
            element("parameter", &(display(&item.name) + &element("value", &escaped(&item.raw))))
        };
        let lists = full.items.chunk_by(|a, b| a.list == b.list).map(|list| {
            element(
                "list",
                &(display(&list[0].list) + &list.iter().map(parameter).collect::<String>()),
            )
        });
        wrapped(&lists.collect::<String>())
    }
}

impl File {
    fn is_description(&self) -> bool {
        matches!(self.document.kind, Kind::Parameters | Kind::Status)
    }

    fn rendered(&self) -> Vec<u8> {
        if !self.is_changed {
            return self.bytes.clone();
        }
        let text = text_of(&self.bytes).unwrap_or_default();
        let (mut rendered, mut done) = (String::new(), 0);
        for item in self.document.items.iter().filter(|item| !item.span.is_empty()) {
            rendered += text.get(done..item.span.start).unwrap_or_default();
            rendered += &element("value", &escaped(&item.raw));
            done = item.span.end;
        }
        (rendered + text.get(done..).unwrap_or_default()).into()
    }
}

pub(super) fn element(tag: &str, inside: &str) -> String {
    format!("<{tag}>{inside}</{tag}>")
}

pub(super) fn wrapped(inside: &str) -> Vec<u8> {
    let prolog = "<?xml version=\"1.0\" standalone=\"yes\"?>\n<!DOCTYPE si_data>\n";
    format!("{prolog}{}", element("si_data", inside)).into()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
