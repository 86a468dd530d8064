//! `dump`, `diff` and `restore`.

mod file;

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use self::file::Dump;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::context::document::Entry;
use crate::verbs::camera::{Camera, Change, Restorable};

/// Writing one setting can move another, which the next pass puts right.
const MOST_PASSES: usize = 3;

#[derive(Args)]
pub struct RestoreArgs {
    /// A file from `dump`, or - for stdin
    file: PathBuf,
    /// Check the file and print what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Also restore the cooling
    #[arg(long)]
    cooling: bool,
}

/// One setting of a file, beside the camera's.
struct Pair {
    setting: Restorable,
    /// The value as the file spells it.
    typed: String,
    wanted: Value,
    /// `None` if the camera will not tell in its present state.
    actual: Option<Value>,
}

impl Pair {
    fn differs(&self) -> bool {
        // Values are the same if the same text would set them, as it does 2 and 2.0.
        let is_same = |it: &Value| *it == self.wanted || it.to_string() == self.wanted.to_string();
        !self.actual.as_ref().is_some_and(is_same)
    }

    fn change(&self) -> Change {
        Change { name: self.setting.name.clone(), value: self.typed.clone() }
    }

    fn difference(&self) -> String {
        let actual = self.actual.as_ref().map_or("nothing".into(), file::literal);
        format!(
            "{}: the camera has {actual}, the file {}",
            self.setting.name,
            file::literal(&self.wanted)
        )
    }
}

pub async fn dump<C: Camera>(camera: &mut C, context: &Context) -> Result<()> {
    let model = camera.model().await?;
    let settings = camera.restorable().await?;
    let values = read(camera, settings.iter()).await?;
    let mut rows = Vec::new();
    for (setting, value) in settings.into_iter().zip(values) {
        // Only what `restore` would take goes in, so that every dump can be restored.
        let value = match value {
            None => Err("the camera did not tell its value".into()),
            Some(value) => {
                let entry = Change { name: setting.name.clone(), value: value.to_string() };
                match camera.interpret(&entry).await {
                    Ok(_) => Ok(camera.spell_in_dump(&setting, value).await?),
                    Err(failure) if failure.exit == Exit::Usage => Err(failure.message),
                    Err(failure) => return Err(failure),
                }
            }
        };
        rows.push((setting, value));
    }
    file::print(C::KIND, &model, &rows, &context.console);
    Ok(())
}

pub async fn diff(camera: &mut impl Camera, path: &Path, context: &Context) -> Result<()> {
    let pairs = compare(camera, path, context).await?;
    let differing: Vec<&Pair> = pairs.iter().filter(|pair| pair.differs()).collect();
    let object = |Pair { setting, wanted, actual, .. }: &Pair| json!({ "name": setting.name, "camera": actual, "file": wanted, "cooling": setting.is_cooling });
    let objects: Vec<_> = differing.iter().map(|pair| object(pair)).collect();
    context
        .console
        .result(differing.iter().map(|pair| pair.difference()), &json!({ "differences": objects }));
    if differing.is_empty() { Ok(()) } else { Err(Failure::new(Exit::Unmet, "")) }
}

pub async fn restore(camera: &mut impl Camera, args: RestoreArgs, context: &Context) -> Result<()> {
    let pairs = compare(camera, &args.file, context).await?;
    let (mut pairs, cooling): (Vec<_>, Vec<_>) =
        pairs.into_iter().partition(|pair| args.cooling || !pair.setting.is_cooling);
    let skipped: Vec<&str> = cooling
        .iter()
        .filter(|pair| pair.differs())
        .map(|pair| pair.setting.name.as_str())
        .collect();

    let mut applied = Record::default();
    let result = if args.dry_run {
        camera.verify(&changes(&pairs)).await?;
        let differing = pairs.iter().filter(|pair| pair.differs());
        for pair in differing {
            applied.push(&pair.setting.name, pair.wanted.clone());
        }
        Ok(())
    } else {
        let _whole = context.stop.defer("some of the settings may have been restored");
        let names: Vec<&str> = pairs.iter().map(|pair| pair.setting.name.as_str()).collect();
        camera.note_restored(&names);
        write(camera, &mut pairs, &mut applied).await
    };
    if result.is_err() && applied.0.is_empty() {
        return result;
    }
    applied.keep_last_of_each();
    let lines = applied.0.iter().map(|(name, value)| format!("{name}={value}"));
    let remarks = skipped.iter().map(|name| format!("# {name} differs, and needs --cooling"));
    let report = json!({ "applied": applied, "skipped": skipped, "dry_run": args.dry_run });
    context.console.result(lines.chain(remarks), &report);
    result.map_err(|failure| failure.after_setting(&applied))
}

fn changes(pairs: &[Pair]) -> Vec<Change> {
    pairs.iter().filter(|pair| pair.differs()).map(Pair::change).collect()
}

async fn write(camera: &mut impl Camera, pairs: &mut [Pair], applied: &mut Record) -> Result<()> {
    for _ in 0..MOST_PASSES {
        let changes = changes(pairs);
        if changes.is_empty() {
            return Ok(());
        }
        camera.restore(&changes, applied).await?;
        let values = read(camera, pairs.iter().map(|pair| &pair.setting)).await?;
        for (pair, actual) in pairs.iter_mut().zip(values) {
            let was_written = pair.differs();
            pair.actual = actual;
            if let Some(actual) =
                pair.actual.clone().filter(|it| was_written && is_rounding(&pair.wanted, it))
            {
                pair.wanted = actual;
            }
        }
    }
    match pairs.iter().find(|pair| pair.differs()) {
        Some(pair) => {
            applied.0.retain(|(name, _)| {
                pairs.iter().all(|it| it.setting.name != *name || !it.differs())
            });
            Err(Failure::new(Exit::Refused, format!("read back, {}", pair.difference())))
        }
        None => Ok(()),
    }
}

/// Whether `actual` is `wanted`, rounded to the decimals that it shows or to a clock's tick.
fn is_rounding(wanted: &Value, actual: &Value) -> bool {
    let (Value::Real(wanted), Value::Real(actual)) = (wanted, actual) else { return false };
    let decimals = actual.to_string().split('.').nth(1).map_or(0, str::len).max(2);
    (wanted - actual).abs() <= (0.5001 * 0.1f64.powi(decimals as i32)).max(0.01 * wanted.abs())
}

/// Checks the whole file, and reads the camera's side of each entry.
async fn compare<C: Camera>(camera: &mut C, path: &Path, context: &Context) -> Result<Vec<Pair>> {
    let document = crate::context::document::read(path)?;
    let mut dump = Dump::new(&document, path, C::KIND)?;
    let change = |entry: &Entry| Ok(Change { name: entry.key.trim().into(), value: entry.text()? });
    let mut changes = dump.settings.iter().map(change).collect::<Result<Vec<_>>>()?;
    context.console.warn_once(camera.migrate_dump(&mut dump.model, &mut changes).await?);
    let mut pairs: Vec<Pair> = Vec::new();
    for (entry, change) in dump.settings.iter().zip(changes) {
        let (setting, wanted) = camera.interpret(&change).await.map_err(|it| entry.blame(it))?;
        if pairs.iter().any(|pair| pair.setting.name == setting.name) {
            return Err(entry.error(format!("{} stands twice", setting.name)));
        }
        pairs.push(Pair { setting, typed: change.value, wanted, actual: None });
    }
    let model = camera.model().await?;
    if let Some(other) = dump.model.filter(|other| !other.trim().eq_ignore_ascii_case(model.trim()))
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
async fn read(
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_nearest_value_counts_as_rounding() {
        let cases =
            [(1.5001, 1.5, true), (0.5, 0.5043, true), (0.011, 0.02, false), (0.001, 0.01, false)];
        for (wanted, actual, expected) in cases {
            assert_eq!(is_rounding(&wanted.into(), &actual.into()), expected, "{wanted}");
        }
    }
}
