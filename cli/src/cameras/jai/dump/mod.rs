//! `dump`, `diff` and `restore`, which on this camera also handle the tables.

mod restore;
mod tables;

use std::path::Path;

use jai_wa1000::commands::{self, Table};
use serde_json::json;

use self::tables::{Compared, Stored};
use super::Jai;
use crate::base::failure::Result;
use crate::context::Context;
use crate::context::document::{self, Entry};
use crate::verbs::camera::{Camera, Dumps};
use crate::verbs::dump::{self, Difference, Dump, Format, TableRow};

const NO_TABLES: &str =
    "This dump has no tables and no blemishes. To include them: camctl jai dump --tables";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  camctl jai dump > good.toml\n  \
                        camctl jai dump --tables > whole.toml")]
pub struct DumpArgs {
    /// Also print every table, the blemishes and the camera's ID
    #[arg(long)]
    tables: bool,
}

pub struct WithTables;

impl Dumps<Jai> for WithTables {
    type DumpArgs = DumpArgs;
    type RestoreArgs = restore::Args;

    async fn dump(camera: &mut Jai, args: DumpArgs, context: &Context) -> Result<()> {
        let snapshot = dump::snapshot(camera).await?;
        let report = if args.tables {
            let id = camera.client().await?.get(commands::CAMERA_ID).await?;
            snapshot.with_tables(id.trim(), &table_rows(camera, context).await?)
        } else {
            snapshot.plain(Some(NO_TABLES))
        };
        report.print(&context.console);
        Ok(())
    }

    async fn diff(camera: &mut Jai, path: &Path, context: &Context) -> Result<()> {
        let document = document::read(path)?;
        let (dump, stored) = parse(&document, path)?;
        let mut differences = dump::differences(camera, &dump, context).await?;
        let compared = tables::compare(camera, stored, context).await?;
        differences.extend(compared.iter().filter_map(difference));
        dump::print_differences(differences, &context.console)
    }

    async fn restore(camera: &mut Jai, args: restore::Args, context: &Context) -> Result<()> {
        restore::run(camera, args, context).await
    }
}

/// Checks a file's outline and all of its tables.
fn parse<'a>(document: &'a [Entry], path: &Path) -> Result<(Dump<'a>, Vec<Stored>)> {
    let dump = Dump::new(document, path, Jai::KIND, &[Format::Settings, Format::Tables])?;
    let stored = tables::parse(dump.tables)?;
    Ok((dump, stored))
}

async fn table_rows(camera: &mut Jai, context: &Context) -> Result<Vec<TableRow>> {
    let all: Vec<Table> = Table::beyond_settings().collect();
    let readings = tables::read(camera, &all, context).await?;
    let mut rows = Vec::new();
    for (table, reading) in all.into_iter().zip(readings) {
        // Only what `restore` would take goes in, so that every dump can be restored.
        let values = reading.and_then(|values| table.check(&values).map(|()| values));
        let values = values.map_err(|why| why.to_string());
        if let Err(why) = &values {
            context.console.warn(format!("{table} is left out: {why}"));
        }
        let spec = table.spec();
        let scope = if table.is_sensor_specific() { "; for this camera only" } else { "" };
        let meaning = format!("{}: {} ({}){scope}", spec.name, spec.meaning, spec.values());
        rows.push(TableRow { name: table.to_string(), meaning, values });
    }
    Ok(rows)
}

/// One line for a whole table: how many of its values differ, and the first of them.
fn difference(compared: &Compared) -> Option<Difference> {
    let table = compared.stored.table;
    let mismatches = compared.mismatches();
    let first = mismatches.first()?;
    let actual = first.actual.map_or("nothing".into(), |value| value.to_string());
    let line = format!(
        "{table}: differs in {} of {} values; at index {} the camera has {actual}, the file {}",
        mismatches.len(),
        table.indices().len(),
        first.index,
        first.wanted
    );
    let json = json!({
        "name": table.to_string(),
        "camera": first.actual,
        "file": first.wanted,
        "cooling": false,
        "index": first.index,
        "count": mismatches.len(),
    });
    Some(Difference { line, json })
}
