//! Putting a file's settings back.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::Report;
use super::compare::{Pair, compare, read};
use super::file::Dump;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::verbs::camera::{Camera, Change};

/// Writing one setting can move another, which the next pass puts right.
const MOST_PASSES: usize = 3;

#[derive(Args)]
pub struct RestoreArgs {
    /// A file from `dump`, or - for stdin
    pub file: PathBuf,
    /// Check the file and print what would be written, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Also restore the cooling
    #[arg(long)]
    cooling: bool,
}

/// The restore of a file's settings, from its check to its report.
pub struct Restoration {
    pairs: Vec<Pair>,
    /// The settings that are left alone though they differ, each with its reason.
    skipped: Vec<(String, String)>,
    applied: Record,
    is_dry_run: bool,
}

impl Restoration {
    /// Checks the file's settings and reads the camera's. It changes nothing.
    pub async fn prepare(
        camera: &mut impl Camera,
        dump: &Dump<'_>,
        args: &RestoreArgs,
        context: &Context,
    ) -> Result<Self> {
        let pairs = compare(camera, dump, context).await?;
        let (pairs, cooling): (Vec<_>, Vec<_>) =
            pairs.into_iter().partition(|pair| args.cooling || !pair.setting.is_cooling);
        let skipped = cooling.into_iter().filter(Pair::differs);
        let skipped = skipped.map(|pair| (pair.setting.name, "needs --cooling".into())).collect();
        Ok(Self { pairs, skipped, applied: Record::default(), is_dry_run: args.dry_run })
    }

    /// What is to be written.
    pub fn changes(&self) -> Vec<Change> {
        changes(&self.pairs)
    }

    /// Leaves one of the [`changes`](Self::changes) out. `why` follows "NAME differs, and".
    pub fn skip(&mut self, name: String, why: String) {
        self.pairs.retain(|pair| pair.setting.name != name);
        self.skipped.push((name, why));
    }

    /// Writes what differs and reads it back, or in a dry run only checks it.
    pub async fn run(&mut self, camera: &mut impl Camera, context: &Context) -> Result<()> {
        if self.is_dry_run {
            camera.verify(&self.changes()).await?;
            for pair in self.pairs.iter().filter(|pair| pair.differs()) {
                self.applied.push(&pair.setting.name, pair.wanted.clone());
            }
            return Ok(());
        }
        let _whole = context.stop.defer("some of the settings may have been restored");
        let names: Vec<&str> = self.pairs.iter().map(|pair| pair.setting.name.as_str()).collect();
        camera.note_restored(&names);
        let result = write(camera, &mut self.pairs, &mut self.applied).await;
        self.applied.keep_last_of_each();
        result
    }

    /// What was written, also if the run has failed.
    pub fn applied(&self) -> &Record {
        &self.applied
    }

    pub fn report(&self) -> Report {
        let Self { applied, skipped, is_dry_run, .. } = self;
        let lines = applied.0.iter().map(|(name, value)| format!("{name}={value}"));
        let remarks = skipped.iter().map(|(name, why)| format!("# {name} differs, and {why}"));
        let names: Vec<_> = skipped.iter().map(|(name, _)| name).collect();
        Report {
            lines: lines.chain(remarks).collect(),
            json: json!({ "applied": applied, "skipped": names, "dry_run": is_dry_run }),
        }
    }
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
