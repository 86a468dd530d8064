//! Reading and writing settings and status items.

use camcore::{Classified, FailureClass};

use super::status::{self, is_sensor_temperature};
use super::{Camera, search};
use crate::client::catalog::{Place, Role};
use crate::client::protocol::Expect;
use crate::names::{self, Name, Reading};
use crate::wire::Request;
use crate::xml::Kind;
use crate::{Error, Item, Result};

/// A checked change to one setting, for [`Client::assign`](crate::Client::assign) on the client that made it.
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

pub async fn items(camera: &mut Camera) -> Result<Vec<Item>> {
    camera.catalog.expire_values();
    let files = search::files_in(camera, None).await?;
    items_of(camera, &files).await
}

/// As `items`, without the status, which is large and need not be asked for often.
pub async fn settings(camera: &mut Camera) -> Result<Vec<Item>> {
    camera.catalog.expire_values();
    let mut files = search::files_in(camera, None).await?;
    files.retain(|&file| !camera.catalog.description(file).is_status);
    items_of(camera, &files).await
}

/// Reads the status. `None`, with a warning, if it is too old to trust.
pub async fn fresh_status(camera: &mut Camera) -> Result<Option<Vec<Item>>> {
    let items = status(camera).await?;
    let age = status::stale_status(&items);
    camera.warnings.note_status_age(age.as_deref());
    Ok(age.is_none().then_some(items))
}

pub async fn status(camera: &mut Camera) -> Result<Vec<Item>> {
    camera.catalog.expire_values();
    let mut files = search::files_in(camera, None).await?;
    let descriptions = camera.catalog.descriptions();
    let is_status = |file: &usize| descriptions[*file].is_status;
    let is_volatile = |file: &usize| descriptions[*file].entry.volatile != Some(false);
    if files.iter().any(is_status) {
        files.retain(is_status);
        return items_of(camera, &files).await;
    }
    files.retain(is_volatile);
    for &file in &files {
        search::load(camera, file).await?;
    }
    files.retain(|&file| camera.catalog.description(file).kind == Some(Kind::Status));
    items_of(camera, &files).await
}

async fn items_of(camera: &mut Camera, files: &[usize]) -> Result<Vec<Item>> {
    for &file in files {
        search::load(camera, file).await?;
    }
    let mut items = Vec::new();
    for &file in files {
        for place in camera.catalog.places(file) {
            items.push(search::current(camera, place).await?);
        }
    }
    Ok(items)
}

pub async fn health(camera: &mut Camera) -> Result<Vec<Item>> {
    let mut status = status(camera).await?;
    let vital = [names::CCD_TEMP, names::BACKPLATE_TEMPERATURE, names::CHAMBER_PRESSURE];
    let vital = vital.iter().flat_map(|name| status.iter().filter(|item| name.fits(item)));
    let vital: Vec<Item> = vital.cloned().collect();
    status.sort_by_key(|item| !item.is_cooling());
    status.truncate(4);
    Ok(if vital.is_empty() { status } else { vital })
}

pub async fn get(camera: &mut Camera, names: &[&str]) -> Result<Vec<Item>> {
    camera.catalog.expire_values();
    let mut places = Vec::new();
    for name in names {
        places.push(search::resolve(camera, name).await?);
    }
    let mut items = Vec::new();
    for place in places {
        items.push(search::current(camera, place).await?);
    }
    if items.iter().any(is_sensor_temperature) {
        // Its age stands in the same file.
        let mut files = camera.catalog.descriptions().iter();
        if let Some(age) = files.find_map(|file| status::stale_status(&file.items)) {
            camera.warnings.add(age);
        }
    }
    Ok(items)
}

pub async fn describe(camera: &mut Camera, name: &str) -> Result<Item> {
    let place = search::resolve(camera, name).await?;
    camera.catalog.item(place)
}

/// Drops a record that was made for another camera.
pub async fn identify(camera: &mut Camera) -> Result<()> {
    let mut name = String::from("Spectral Instruments");
    for part in [names::INSTRUMENT_MODEL, names::INSTRUMENT_SN] {
        match describe(camera, &part.to_string()).await {
            Ok(item) => name += &format!(", {}", item.raw),
            Err(error) if error.class() == FailureClass::Invalid => {}
            Err(error) => return Err(error),
        }
    }
    camera.journal.identify(&name);
    Ok(())
}

pub async fn read<T: Reading>(camera: &mut Camera, name: Name<T>) -> Result<Option<T>> {
    camera.catalog.expire_values();
    search::look_up(camera, &name.to_string(), None).await?.as_ref().map(typed).transpose()
}

/// A change that has not been checked against the safety limits.
pub(super) async fn unguarded(
    camera: &mut Camera,
    name: &str,
    change: impl FnOnce(&Item) -> Result<Item>,
) -> Result<Assignment> {
    let place = search::resolve(camera, name).await?;
    let item = camera.catalog.item(place)?;
    writable_name(&item)?;
    Assignment::new(place, change(&item)?)
}

/// A change of a setting with a physical unit, not checked against the safety limits.
pub async fn quantity_assignment(
    camera: &mut Camera,
    name: Name<f64>,
    value: f64,
) -> Result<Assignment> {
    typed::<f64>(&describe(camera, &name.to_string()).await?)?;
    unguarded(camera, &name.to_string(), |item| value.applied_to(item)).await
}

/// A change of a setting that counts something, and the change that undoes it.
pub async fn count_assignments(
    camera: &mut Camera,
    name: Name<i64>,
    count: i64,
) -> Result<[Assignment; 2]> {
    let place = search::resolve(camera, &name.to_string()).await?;
    let old = camera.catalog.item(place)?;
    let new = old.with_count(count)?;
    Ok([Assignment::new(place, new)?, Assignment::new(place, old)?])
}

pub async fn assign(camera: &mut Camera, assignment: &Assignment) -> Result<Item> {
    let Assignment { place, request, item: wanted } = assignment;
    if camera.catalog.item(*place).ok().is_none_or(|item| item.post_name != wanted.post_name) {
        return Err(Error::Invalid(format!("{request} was checked for another camera")));
    }
    if names::CCD_TEMPERATURE_SETPOINT.fits(wanted) {
        camera.journal.update(|record| record.note_set_point(wanted.quantity()));
    }
    let sent = camera.protocol.exchange(request, Expect::Nothing).await;
    camera.catalog.expire_values();
    let is_taken = |item: &Item| item.value() == wanted.value();
    // Even with its reply lost, the value shows whether the request arrived.
    let mut held = search::current(camera, *place).await;
    let has_quick_form = camera.catalog.description(place.file).quick.is_some();
    if has_quick_form && held.as_ref().is_ok_and(|held| !is_taken(held)) {
        held = search::reload(camera, place.file).await.and_then(|()| camera.catalog.item(*place));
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

/// A setting's present value, without searching the status and factory files.
pub async fn setting<T: Reading>(camera: &mut Camera, name: Name<T>) -> Result<Option<T>> {
    Ok(search::look_up(camera, &name.to_string(), Some(Role::Settings))
        .await?
        .as_ref()
        .and_then(T::of))
}

fn writable_name(item: &Item) -> Result<&str> {
    let post_name = item.post_name.as_deref().filter(|_| item.is_writable);
    post_name.ok_or_else(|| Error::Invalid(format!("{} is read-only", item.label())))
}

pub fn typed<T: Reading>(item: &Item) -> Result<T> {
    T::of(item).ok_or_else(|| {
        let (name, raw) = (&item.name, &item.raw);
        Error::Invalid(format!("this camera gives {name} as {raw:?}, in no unit known for it"))
    })
}
