//! Finds an item by name in as few files as can settle the question, and keeps its value current.

use super::Client;
use super::catalog::{Description, Place, Role};
use crate::names::{self, key, other_form};
use crate::xml::Kind;
use crate::{Error, Item, Result};

/// A name, with what it tells about where to look.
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

impl Client {
    /// The one item of this name.
    pub(super) async fn resolve(&mut self, name: &str) -> Result<Place> {
        let meant: &[&str] = match key(name).as_str() {
            "temperature" => &["CCD 0 CCD Temp.", "CCD Temperature", name],
            "setpoint" => &["CCD Temperature Setpoint", name],
            _ => &[name],
        };
        for name in meant {
            if let Some(place) = self.find(name, None).await? {
                return Ok(place);
            }
        }
        let items = self.catalog.descriptions.iter().flat_map(|file| &file.items);
        let known = items.flat_map(|item| [Some(item.name.as_str()), item.post_name.as_deref()]);
        Err(Error::unknown("setting or status item", name, known.flatten()))
    }

    /// The item of this name if there is one, in any file or only in those of one role.
    pub(super) async fn find(&mut self, name: &str, only: Option<Role>) -> Result<Option<Place>> {
        let wanted = Wanted::new(name);
        let mut found = self.search(&wanted, only, true).await?;
        // The quick forms have no post names.
        if found.is_empty() && wanted.home.is_none() {
            found = self.search(&wanted, only, false).await?;
        }
        let mut items = Vec::new();
        for place in found {
            items.push((place, self.catalog.item(place)?));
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
        let (count, ways) = (items.len(), ways.join(" or "));
        Err(Error::Invalid(format!("{name:?} stands {count} times: write {ways}")))
    }

    async fn search(
        &mut self,
        wanted: &Wanted,
        only: Option<Role>,
        skims: bool,
    ) -> Result<Vec<Place>> {
        let mut order = self.files_in(only).await?;
        order.sort_by_key(|&file| {
            let file = &self.catalog.descriptions[file];
            (!wanted.points_to(file), wanted.role() != Some(file.role), file.role)
        });
        let mut found: Vec<Place> = Vec::new();
        for file in order {
            let role = |file: usize| self.catalog.descriptions[file].role;
            // A reserved name has one meaning. Only a second setting could be taken for the first.
            let is_settled = found.first().is_some_and(|first| {
                wanted.home.is_some() && [role(first.file), role(file)] != [Role::Settings; 2]
            });
            if is_settled || (skims && self.lacks(file, wanted).await?) {
                continue;
            }
            self.load(file).await?;
            let description = &self.catalog.descriptions[file];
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
    async fn lacks(&mut self, file: usize, wanted: &Wanted) -> Result<bool> {
        let description = &self.catalog.descriptions[file];
        if description.kind.is_some()
            || description.role == Role::Status
            || wanted.points_to(description)
        {
            return Ok(false);
        }
        if let (Some(name), None) = (description.quick.clone(), &description.quick_names) {
            let quick = self.served(&name).await?.filter(|it| it.kind == Kind::QuickParameters);
            self.catalog.descriptions[file].quick_names =
                quick.map(|quick| quick.items.iter().map(|item| key(&item.name)).collect());
        }
        let names = self.catalog.descriptions[file].quick_names.as_ref();
        Ok(names.is_some_and(|names| !names.iter().any(|name| wanted.is_name(name))))
    }

    /// The descriptions of one role, or all.
    pub(super) async fn files_in(&mut self, only: Option<Role>) -> Result<Vec<usize>> {
        self.files().await?;
        let files = self.catalog.descriptions.iter().enumerate();
        Ok(files.filter(|(_, it)| only.is_none_or(|role| role == it.role)).map(|it| it.0).collect())
    }

    /// Fetches a description, unless it has been.
    pub(super) async fn load(&mut self, file: usize) -> Result<()> {
        if self.catalog.descriptions[file].kind.is_none() {
            let name = self.catalog.descriptions[file].entry.name.clone();
            let document = self.served_or_warn(&name).await?;
            self.catalog.descriptions[file].is_refused = document.is_none();
            self.catalog.describe(file, document.unwrap_or_default())?;
        }
        Ok(())
    }

    /// Fetches a description again.
    pub(super) async fn reload(&mut self, file: usize) -> Result<()> {
        let name = self.catalog.descriptions[file].entry.name.clone();
        let document = self.document(&name).await?;
        self.catalog.describe(file, document)
    }

    /// An item with its present value: from the quick form, if that has it.
    pub(super) async fn current(&mut self, place: Place) -> Result<Item> {
        let now = Some(self.catalog.now);
        let description = &self.catalog.descriptions[place.file];
        let quick = description.quick.clone().filter(|_| description.quick_read_at != now);
        if let Some(name) = quick.filter(|_| !self.catalog.is_current(place)) {
            match self.served(&name).await? {
                Some(quick) => self.catalog.update(place.file, quick),
                None => self.catalog.descriptions[place.file].quick = None,
            }
            self.catalog.descriptions[place.file].quick_read_at = now;
        }
        if !self.catalog.is_current(place) {
            self.reload(place.file).await?;
        }
        self.catalog.item(place)
    }

    /// [`find`](Self::find) and [`current`](Self::current) in one.
    pub(super) async fn look_up(&mut self, name: &str, only: Option<Role>) -> Result<Option<Item>> {
        match self.find(name, only).await? {
            Some(place) => self.current(place).await.map(Some),
            None => Ok(None),
        }
    }
}
