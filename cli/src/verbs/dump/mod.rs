//! `dump`, `diff` and `restore`, and the parts for a camera whose dumps hold more than settings.

mod compare;
mod file;
mod restore;

use std::path::Path;

use serde_json::json;

use self::compare::{Pair, compare, read};
pub use self::file::{Dump, Format, Snapshot, TableRow};
pub use self::restore::{Restoration, RestoreArgs};
use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::{Context, document};
use crate::verbs::camera::{Camera, Change, Dumps, NoOptions};

/// For a camera whose dumps hold nothing but settings.
pub struct SettingsOnly;

impl<C: Camera> Dumps<C> for SettingsOnly {
    type DumpArgs = NoOptions;
    type RestoreArgs = RestoreArgs;

    async fn dump(camera: &mut C, _: NoOptions, context: &Context) -> Result<()> {
        snapshot(camera).await?.plain(None).print(&context.console);
        Ok(())
    }

    async fn diff(camera: &mut C, path: &Path, context: &Context) -> Result<()> {
        let document = document::read(path)?;
        let dump = Dump::new(&document, path, C::KIND, &[Format::Settings])?;
        print_differences(differences(camera, &dump, context).await?, &context.console)
    }

    async fn restore(camera: &mut C, args: RestoreArgs, context: &Context) -> Result<()> {
        let document = document::read(&args.file)?;
        let dump = Dump::new(&document, &args.file, C::KIND, &[Format::Settings])?;
        let mut restoration = Restoration::prepare(camera, &dump, &args, context).await?;
        let result = restoration.run(camera, context).await;
        if result.is_err() && restoration.applied().0.is_empty() {
            return result;
        }
        restoration.report().print(&context.console);
        result.map_err(|failure| failure.after_setting(restoration.applied()))
    }
}

/// A result in both of its forms.
pub struct Report {
    pub lines: Vec<String>,
    pub json: serde_json::Value,
}

impl Report {
    pub fn print(&self, console: &Console) {
        console.result(&self.lines, &self.json);
    }
}

/// One thing in which a camera and a file differ.
pub struct Difference {
    pub line: String,
    pub json: serde_json::Value,
}

/// Reads the settings for a dump.
pub async fn snapshot<C: Camera>(camera: &mut C) -> Result<Snapshot> {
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
    Ok(Snapshot { kind: C::KIND, model, rows })
}

/// The settings that differ.
pub async fn differences(
    camera: &mut impl Camera,
    dump: &Dump<'_>,
    context: &Context,
) -> Result<Vec<Difference>> {
    let difference = |pair: &Pair| Difference {
        line: pair.difference(),
        json: json!({
            "name": pair.setting.name,
            "camera": pair.actual,
            "file": pair.wanted,
            "cooling": pair.setting.is_cooling,
        }),
    };
    let pairs = compare(camera, dump, context).await?;
    Ok(pairs.iter().filter(|pair| pair.differs()).map(difference).collect())
}

/// Ends a `diff`, which fails if there are any.
pub fn print_differences(differences: Vec<Difference>, console: &Console) -> Result<()> {
    let (lines, objects): (Vec<_>, Vec<_>) =
        differences.into_iter().map(|it| (it.line, it.json)).unzip();
    console.result(&lines, &json!({ "differences": objects }));
    if lines.is_empty() { Ok(()) } else { Err(Failure::new(Exit::Unmet, "")) }
}
