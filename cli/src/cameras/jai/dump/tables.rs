//! A file's tables beside the camera's.

use jai_wa1000::Error;
use jai_wa1000::commands::Table;

use crate::base::failure::Result;
use crate::cameras::jai::Jai;
use crate::cameras::jai::table::{IF_CUT_SHORT, progress};
use crate::context::Context;
use crate::context::document::Entry;

/// A table of a file, whose values have been checked.
pub struct Stored {
    pub table: Table,
    pub values: Vec<i32>,
}

pub struct Compared {
    pub stored: Stored,
    /// Empty if the camera refuses to tell.
    actual: Vec<i32>,
}

/// A place at which a table differs.
pub struct Mismatch {
    pub index: usize,
    pub actual: Option<i32>,
    pub wanted: i32,
}

impl Compared {
    pub fn differs(&self) -> bool {
        self.actual != self.stored.values
    }

    pub fn mismatches(&self) -> Vec<Mismatch> {
        let Stored { table, values } = &self.stored;
        let mut mismatches = Vec::new();
        for (place, (index, &wanted)) in table.indices().zip(values).enumerate() {
            let actual = self.actual.get(place).copied();
            if actual != Some(wanted) {
                mismatches.push(Mismatch { index, actual, wanted });
            }
        }
        mismatches
    }
}

pub fn parse(entries: &[Entry]) -> Result<Vec<Stored>> {
    let mut all: Vec<Stored> = Vec::new();
    for entry in entries {
        let table: Table = entry.key.parse().map_err(|why| entry.error(why))?;
        if table.spec().is_restorable() {
            return Err(entry.error(format!("{table} belongs under [settings]")));
        }
        if all.iter().any(|stored| stored.table == table) {
            return Err(entry.error(format!("{table} stands twice")));
        }
        let values = entry.integers()?;
        table.check(&values).map_err(|why| entry.error(why))?;
        all.push(Stored { table, values });
    }
    Ok(all)
}

/// Reads the camera's side of each table.
pub async fn compare(
    camera: &mut Jai,
    stored: Vec<Stored>,
    context: &Context,
) -> Result<Vec<Compared>> {
    let tables: Vec<Table> = stored.iter().map(|stored| stored.table).collect();
    let readings = read(camera, &tables, context).await?;
    let pairs = stored.into_iter().zip(readings);
    Ok(pairs.map(|(stored, read)| Compared { stored, actual: read.unwrap_or_default() }).collect())
}

/// Each table's values, or the camera's refusal to tell them. A signal ends it between two passes.
pub async fn read(
    camera: &mut Jai,
    tables: &[Table],
    context: &Context,
) -> Result<Vec<Result<Vec<i32>, Error>>> {
    let client = camera.client().await?;
    let mut readings = Vec::new();
    for (place, &table) in tables.iter().enumerate() {
        let _whole = context.stop.defer(IF_CUT_SHORT);
        let label = format!("reading {table} ({} of {})", place + 1, tables.len());
        match client.read_table(table, progress(&label, context)).await {
            Ok(values) => readings.push(Ok(values)),
            Err(refusal @ Error::Refused { .. }) => readings.push(Err(refusal)),
            Err(error) => return Err(error.into()),
        }
        if let Some(stopped) = context.stop.failure() {
            return Err(stopped.note("the pass was finished, and nothing was written"));
        }
    }
    Ok(readings)
}

/// Writes each table and reads it back, and then adds it to `written`. A signal ends it between
/// two tables.
pub async fn write(
    camera: &mut Jai,
    tables: &[Stored],
    written: &mut Vec<Table>,
    context: &Context,
) -> Result<()> {
    let client = camera.client().await?;
    for (place, Stored { table, values }) in tables.iter().enumerate() {
        let _whole = context.stop.defer(IF_CUT_SHORT);
        let label = format!("writing and reading back {table} ({} of {})", place + 1, tables.len());
        client.write_table(*table, values, progress(&label, context)).await?;
        written.push(*table);
        if let Some(stopped) = context.stop.failure() {
            return Err(stopped.note("the pass was finished"));
        }
    }
    Ok(())
}
