//! A file's settings beside the camera's.

use super::file::{self, Dump};
use crate::base::failure::{Exit, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::context::document::Entry;
use crate::verbs::camera::{Camera, Change, Restorable};

/// One setting of a file, beside the camera's.
pub struct Pair {
    pub setting: Restorable,
    /// The value as the file spells it.
    pub typed: String,
    pub wanted: Value,
    /// `None` if the camera will not tell in its present state.
    pub actual: Option<Value>,
}

impl Pair {
    pub fn differs(&self) -> bool {
        // Values are the same if the same text would set them, as it does 2 and 2.0.
        let is_same = |it: &Value| *it == self.wanted || it.to_string() == self.wanted.to_string();
        !self.actual.as_ref().is_some_and(is_same)
    }

    pub fn change(&self) -> Change {
        Change { name: self.setting.name.clone(), value: self.typed.clone() }
    }

    pub fn difference(&self) -> String {
        let actual = self.actual.as_ref().map_or("nothing".into(), file::literal);
        format!(
            "{}: the camera has {actual}, the file {}",
            self.setting.name,
            file::literal(&self.wanted)
        )
    }
}

/// Checks all settings of the file, and reads the camera's side of each.
pub async fn compare(
    camera: &mut impl Camera,
    dump: &Dump<'_>,
    context: &Context,
) -> Result<Vec<Pair>> {
    let mut file_model = dump.model.clone();
    let change = |entry: &Entry| Ok(Change { name: entry.key.trim().into(), value: entry.text()? });
    let mut changes = dump.settings.iter().map(change).collect::<Result<Vec<_>>>()?;
    context.console.warn_once(camera.migrate_dump(&mut file_model, &mut changes).await?);
    let mut pairs: Vec<Pair> = Vec::new();
    for (entry, change) in dump.settings.iter().zip(changes) {
        let (setting, wanted) = camera.interpret(&change).await.map_err(|it| entry.blame(it))?;
        if pairs.iter().any(|pair| pair.setting.name == setting.name) {
            return Err(entry.error(format!("{} stands twice", setting.name)));
        }
        pairs.push(Pair { setting, typed: change.value, wanted, actual: None });
    }
    let model = camera.model().await?;
    if let Some(other) = file_model.filter(|other| !other.trim().eq_ignore_ascii_case(model.trim()))
    {
        context.console.warn(format!("the file is for model {other}, and this is {model}"));
    }
    let values = read(camera, pairs.iter().map(|pair| &pair.setting)).await?;
    for (pair, actual) in pairs.iter_mut().zip(values) {
        pair.actual = actual;
    }
    Ok(pairs)
}

/// Each setting's value, or `None` where the camera refuses to tell.
pub async fn read(
    camera: &mut impl Camera,
    settings: impl Iterator<Item = &Restorable>,
) -> Result<Vec<Option<Value>>> {
    let names: Vec<String> = settings.map(|setting| setting.name.clone()).collect();
    let unless_refused = |read: Result<Record>| match read {
        Err(failure) if matches!(failure.exit, Exit::Refused | Exit::Usage) => Ok(None),
        read => read.map(|record| Some(record.0.into_iter().map(|(_, value)| value))),
    };
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let together = camera.get(&names).await;
    let refusal = together.as_ref().err().cloned();
    if let Some(values) = unless_refused(together)? {
        return Ok(values.map(Some).collect());
    }
    let mut values = Vec::new();
    for name in names {
        values.push(unless_refused(camera.get(&[name]).await)?.and_then(|mut value| value.next()));
    }
    match refusal.filter(|_| values.iter().all(Option::is_none)) {
        // A camera that will not even tell its health refuses everything, not these settings.
        Some(refusal) => match camera.health().await {
            Ok(health) if camera.get(&health).await.is_ok() => Ok(values),
            _ => Err(refusal),
        },
        None => Ok(values),
    }
}
