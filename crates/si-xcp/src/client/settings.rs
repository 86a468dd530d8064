//! Reading and writing settings and status items.

use super::catalog::{Place, Role};
use super::status::is_sensor_temperature;
use super::{Client, Expect};
use crate::names::{self, Name, Reading};
use crate::wire::Request;
use crate::xml::Kind;
use crate::{Error, Item, Result, Scale};

/// A checked change to one setting, for [`Client::assign`] on the client that made it.
#[derive(Debug, Clone)]
pub struct Assignment {
    place: Place,
    request: Request,
    item: Item,
}

impl Assignment {
    fn new(place: Place, item: Item) -> Result<Self> {
        let request = Request::assignment(writable_name(&item)?, &item.raw)?;
        Ok(Self { place, request, item })
    }

    /// The setting as it will be.
    pub fn item(&self) -> &Item {
        &self.item
    }
}

impl Client {
    /// All settings and status items, with their present values.
    pub async fn items(&mut self) -> Result<Vec<Item>> {
        self.catalog.advance();
        let files = self.files_in(None).await?;
        self.items_of(&files).await
    }

    /// As [`items`](Self::items), without the status, which is large and need not be asked for often.
    pub(super) async fn settings(&mut self) -> Result<Vec<Item>> {
        self.catalog.advance();
        let mut files = self.files_in(None).await?;
        files.retain(|&file| !self.catalog.descriptions[file].is_status);
        self.items_of(&files).await
    }

    /// All status items, with their present values.
    pub async fn status(&mut self) -> Result<Vec<Item>> {
        self.catalog.advance();
        let mut files = self.files_in(None).await?;
        let descriptions = &self.catalog.descriptions;
        let is_status = |file: &usize| descriptions[*file].is_status;
        let is_volatile = |file: &usize| descriptions[*file].entry.volatile != Some(false);
        if files.iter().any(is_status) {
            files.retain(is_status);
            return self.items_of(&files).await;
        }
        files.retain(is_volatile);
        for &file in &files {
            self.load(file).await?;
        }
        files.retain(|&file| self.catalog.descriptions[file].kind == Some(Kind::Status));
        self.items_of(&files).await
    }

    async fn items_of(&mut self, files: &[usize]) -> Result<Vec<Item>> {
        for &file in files {
            self.load(file).await?;
        }
        let mut items = Vec::new();
        for &file in files {
            for place in self.catalog.places(file) {
                items.push(self.current(place).await?);
            }
        }
        Ok(items)
    }

    /// The status items that best show how the camera fares.
    pub async fn health(&mut self) -> Result<Vec<Item>> {
        let mut status = self.status().await?;
        let vital = [names::CCD_TEMP, names::BACKPLATE_TEMPERATURE, names::CHAMBER_PRESSURE];
        let vital = vital.iter().flat_map(|name| status.iter().filter(|item| name.fits(item)));
        let vital: Vec<Item> = vital.cloned().collect();
        status.sort_by_key(|item| !item.is_cooling());
        status.truncate(4);
        Ok(if vital.is_empty() { status } else { vital })
    }

    /// These items with their present values, in the order asked.
    ///
    /// A name is a display name, an [alias](Item::alias) or `List/Name`, in any letter case.
    /// `temperature` stands for that of the first sensor, and `setpoint` for its set point.
    pub async fn get(&mut self, names: &[&str]) -> Result<Vec<Item>> {
        self.catalog.advance();
        let mut places = Vec::new();
        for name in names {
            places.push(self.resolve(name).await?);
        }
        let mut items = Vec::new();
        for place in places {
            items.push(self.current(place).await?);
        }
        if items.iter().any(is_sensor_temperature) {
            // Its age stands in the same file.
            self.catalog.stale_status().into_iter().for_each(|age| self.warn(age));
        }
        Ok(items)
    }

    /// The item of this name, with the value that it had when last read.
    pub async fn describe(&mut self, name: &str) -> Result<Item> {
        let place = self.resolve(name).await?;
        self.catalog.item(place)
    }

    /// The present value of a reserved name. `None` if the camera does not have it.
    pub async fn read<T: Reading>(&mut self, name: Name<T>) -> Result<Option<T>> {
        self.catalog.advance();
        self.look_up(&name.to_string(), None).await?.as_ref().map(typed).transpose()
    }

    /// Sets a reserved name, and returns what the camera took.
    pub async fn write<T: Reading>(&mut self, name: Name<T>, value: T) -> Result<T> {
        let item = self.describe(&name.to_string()).await?;
        typed::<T>(&item)?;
        let assignment = self.guarded(&name.to_string(), |item| value.applied_to(item)).await?;
        typed(&self.assign(&assignment).await?)
    }

    /// [`assignment`](Self::assignment) and [`assign`](Self::assign) in one.
    pub async fn set(&mut self, name: &str, value: &str, scale: Scale) -> Result<Item> {
        let assignment = self.assignment(name, value, scale).await?;
        self.assign(&assignment).await
    }

    /// Checks a change against the setting's description and the Low Temp Limit. It changes nothing.
    pub async fn assignment(
        &mut self,
        name: &str,
        value: &str,
        scale: Scale,
    ) -> Result<Assignment> {
        self.guarded(name, |item| item.with_value(value, scale)).await
    }

    /// As [`assignment`](Self::assignment), for a [saved value](Item::with_saved_value).
    pub async fn saved_assignment(&mut self, name: &str, saved: &str) -> Result<Assignment> {
        self.guarded(name, |item| item.with_saved_value(saved)).await
    }

    async fn guarded(
        &mut self,
        name: &str,
        change: impl FnOnce(&Item) -> Result<Item>,
    ) -> Result<Assignment> {
        let assignment = self.unguarded(name, change).await?;
        if names::CCD_TEMPERATURE_SETPOINT.fits(&assignment.item) {
            self.check_set_point(&assignment.item).await?;
        }
        Ok(assignment)
    }

    async fn unguarded(
        &mut self,
        name: &str,
        change: impl FnOnce(&Item) -> Result<Item>,
    ) -> Result<Assignment> {
        let place = self.resolve(name).await?;
        let item = self.catalog.item(place)?;
        writable_name(&item)?;
        Assignment::new(place, change(&item)?)
    }

    /// A change of a setting with a physical unit, which no safety limit has been held against.
    pub(super) async fn quantity_assignment(
        &mut self,
        name: Name<f64>,
        value: f64,
    ) -> Result<Assignment> {
        typed::<f64>(&self.describe(&name.to_string()).await?)?;
        self.unguarded(&name.to_string(), |item| value.applied_to(item)).await
    }

    /// A change of a setting that counts something, and the change that takes it back.
    pub(super) async fn count_assignments(
        &mut self,
        name: Name<i64>,
        count: i64,
    ) -> Result<[Assignment; 2]> {
        let place = self.resolve(&name.to_string()).await?;
        let old = self.catalog.item(place)?;
        let new = old.with_count(count)?;
        Ok([Assignment::new(place, new)?, Assignment::new(place, old)?])
    }

    /// Sends a change once, and reads it back. It fails unless the camera then holds that value.
    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Item> {
        let Assignment { place, request, item: wanted } = assignment;
        if self.catalog.item(*place).ok().is_none_or(|item| item.post_name != wanted.post_name) {
            return Err(Error::Invalid(format!("{request} was checked for another camera")));
        }
        let sent = self.exchange(request, Expect::Nothing).await;
        self.catalog.advance();
        let is_taken = |item: &Item| item.value() == wanted.value();
        // Even with its reply lost, the value shows whether the request arrived.
        let mut held = self.current(*place).await;
        let has_quick_form = self.catalog.descriptions[place.file].quick.is_some();
        if has_quick_form && held.as_ref().is_ok_and(|held| !is_taken(held)) {
            held = self.reload(place.file).await.and_then(|()| self.catalog.item(*place));
        }
        match (held, sent) {
            (Ok(held), _) if is_taken(&held) => Ok(held),
            // A request that was garbled on its way may have set another value.
            (Ok(held), Err(Error::Timeout { awaited, waited, .. })) => {
                let state = format!("{} is now {}", held.label(), held.value());
                Err(Error::timeout(format!("{awaited}; {state}"), waited))
            }
            (_, Err(error)) => Err(error.unanswered(request)),
            (Err(error), _) => Err(error.unconfirmed(request)),
            (Ok(held), Ok(reply)) => {
                let said = (!reply.0.is_empty()).then(|| format!(", and says {:?}", reply.text()));
                let words = format!("it holds {}{}", held.value(), said.unwrap_or_default());
                Err(Error::refused(format!("{}={}", wanted.label(), wanted.value()), words))
            }
        }
    }

    /// A setting's present value, without a look into status and factory files.
    pub(super) async fn setting<T: Reading>(&mut self, name: Name<T>) -> Result<Option<T>> {
        Ok(self.look_up(&name.to_string(), Some(Role::Settings)).await?.as_ref().and_then(T::of))
    }
}

fn writable_name(item: &Item) -> Result<&str> {
    let post_name = item.post_name.as_deref().filter(|_| item.is_writable);
    post_name.ok_or_else(|| Error::Invalid(format!("{} is read-only", item.label())))
}

fn typed<T: Reading>(item: &Item) -> Result<T> {
    T::of(item).ok_or_else(|| {
        let (name, raw) = (&item.name, &item.raw);
        Error::Invalid(format!("this camera gives {name} as {raw:?}, in no unit known for it"))
    })
}
