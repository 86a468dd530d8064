//! `table read` and `table write`.

mod cells;
pub mod input;
mod output;

use std::path::{Path, PathBuf};

use clap::Subcommand;
use jai_wa1000::commands::Table;
use serde_json::json;

use self::output::Output;
use super::Jai;
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::user_file;

const LIMIT_MIB: u64 = 1;
pub const IF_CUT_SHORT: &str = "the pass was not finished, so the camera needs a reset";

#[derive(Subcommand)]
pub enum Verb {
    /// Save a table as CSV, with an index and a value in each row
    #[command(after_help = "Examples:\n  camctl jai table read PBD black.csv --sim\n  \
                            camctl jai table read lut_data_2 - --sim")]
    Read {
        /// PBD, PGD, SDD, BLMP and their twins with a 2, LUTD1, LUTD2, CAB2, CABL2, CABA2, CABS2, CABT2
        code: Table,
        /// The file, which is replaced only by a whole table; - for stdout
        file: PathBuf,
    },
    /// Replace a table in the camera by a file's values, and read it back
    #[command(after_help = "Examples:\n  camctl jai table write PBD black.csv --sim\n  \
                            camctl jai table write SDD2 shading.csv --save --sim")]
    Write {
        /// As for `table read`
        code: Table,
        /// One column, one row, or index and value; - for stdin
        file: PathBuf,
        /// Once it reads back right, also replace the copy in the EEPROM (PBD, PGD, SDD and twins)
        #[arg(long)]
        save: bool,
    },
}

pub async fn run(camera: &mut Jai, verb: Verb, context: &Context) -> Result<()> {
    match verb {
        Verb::Read { code, file } => read(camera, code, &file, context).await,
        Verb::Write { code, file, save } => write(camera, code, &file, save, context).await,
    }
}

async fn read(camera: &mut Jai, table: Table, path: &Path, context: &Context) -> Result<()> {
    let cannot_write = |error| Failure::cannot_write(path, error);
    // A file that stdout is appended to must not be replaced.
    let is_stdout = ["-", "/dev/stdout"].map(Path::new).contains(&path);
    camfile::check_path(path)?;
    let output = (!is_stdout).then(|| Output::prepare(path));
    let output = output.transpose().map_err(cannot_write)?;
    let client = camera.client().await?;
    let _whole = context.stop.defer(IF_CUT_SHORT);
    let values = client.read_table(table, progress("reading", context)).await?;
    if let Some(stopped) = context.stop.failure() {
        return Err(stopped.note("the pass was finished, and nothing was written"));
    }
    let rows = table.indices().zip(&values).map(|(index, value)| format!("{index},{value}"));
    let mut report = json!({ "table": table.to_string(), "count": values.len() });
    match output {
        Some(output) => {
            let text: String = rows.map(|row| row + "\n").collect();
            output.write(text.as_bytes()).map_err(cannot_write)?;
            report["file"] = json!(path.to_string_lossy());
            context.console.result([path.to_string_lossy()], &report);
        }
        None => {
            report["values"] = json!(values);
            context.console.result(rows, &report);
        }
    }
    Ok(())
}

async fn write(
    camera: &mut Jai,
    table: Table,
    path: &Path,
    save: bool,
    context: &Context,
) -> Result<()> {
    if save {
        table.check_savable()?;
    }
    let values = input::parse(&user_file::read_text(path, LIMIT_MIB)?, table)
        .map_err(|why| Failure::usage(format!("{}: {why}", path.display())))?;
    let client = camera.client().await?;
    let _whole = context.stop.defer(IF_CUT_SHORT);
    client.write_table(table, &values, progress("writing and reading back", context)).await?;
    if let Some(stopped) = context.stop.failure() {
        return Err(stopped.note(format!("{table} was written whole, but not to the EEPROM")));
    }
    if save {
        client.save_table(table).await?;
    }
    let report = Record::default().with("table", table.to_string());
    context.console.record(&report.with("count", values.len() as i64).with("saved", save));
    Ok(())
}

pub fn progress(label: &str, context: &Context) -> impl FnMut(usize, usize) + use<> {
    let bar = context.console.progress(label, Some(1));
    move |done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    }
}
