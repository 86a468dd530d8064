//! `watch`: timestamped rows, on a schedule.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use crate::base::console::{Console, printable};
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::context::options::positive_duration;
use crate::context::sharing::Role;
use crate::verbs::camera::Camera;
use crate::verbs::reader::Reader;

#[derive(clap::Args)]
pub struct Args {
    /// Names from `list` [default: the camera's health values]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// The time between rows
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = positive_duration, allow_hyphen_values = true)]
    every: Duration,
    /// Stop after this many rows
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Print comma-separated values
    #[arg(long)]
    csv: bool,
    /// Outlive a lost link, trying again at each row's time
    #[arg(long)]
    reconnect: bool,
}

/// Moments at a fixed spacing. Those that have passed are skipped, so lateness never adds up.
pub struct Schedule {
    next: Option<Instant>,
    every: Duration,
}

impl Schedule {
    /// It starts at the first call of [`next`](Self::next), since connecting may be slow.
    pub fn new(every: Duration) -> Self {
        Self { next: None, every }
    }

    pub fn next(&mut self) -> Instant {
        let now = Instant::now();
        let last = self.next.unwrap_or(now);
        let behind = now.saturating_duration_since(last).as_nanos() % self.every.as_nanos();
        *self.next.insert(now.max(last) + self.every - Duration::from_nanos(behind as u64))
    }
}

pub async fn run(camera: &mut impl Camera, mut args: Args, context: &Context) -> Result<()> {
    let console = &context.console;
    if args.csv && console.is_json() {
        return Err(Failure::usage("--csv and --json exclude each other"));
    }
    let camera = &mut Reader::new(camera, Role::Watching, context);
    let mut schedule = Schedule::new(args.every);
    let mut rows = 0;
    loop {
        let sampled = sample(camera, &mut args.names).await;
        let values =
            if args.reconnect { camera.outlive_outage(sampled).await? } else { Some(sampled?) };
        if let Some(values) = values {
            camera.prepare_to_print().await;
            print(&values, rows == 0, args.csv, console);
            rows += 1;
        }
        if Some(rows) == args.count || console.has_lost_stdout() {
            return Ok(());
        }
        camera.pause_until(schedule.next()).await;
    }
}

async fn sample(camera: &mut Reader<'_, impl Camera>, names: &mut Vec<String>) -> Result<Record> {
    if names.is_empty() {
        *names = camera.health().await?;
    }
    camera.get(names).await
}

fn print(values: &Record, is_first: bool, as_csv: bool, console: &Console) {
    let mut row = Record::default().with("time", format!("{:.3}", Timestamp::now()));
    row.0.extend(values.0.iter().cloned());
    let titles: Vec<Value> = row.0.iter().map(|(name, _)| name.as_str().into()).collect();
    let line = |cells: Vec<&Value>| {
        if as_csv {
            return cells.into_iter().map(csv_cell).collect::<Vec<_>>().join(",");
        }
        let padded =
            cells.iter().zip(&titles).enumerate().map(|(column, (cell, title))| match column {
                0 => format!("{:24}", cell.to_string()),
                _ => format!("{:>1$}", table_cell(cell), title.to_string().chars().count().max(8)),
            });
        padded.collect::<Vec<_>>().join("  ")
    };
    let heading = is_first.then(|| line(titles.iter().collect()));
    let cells = line(row.0.iter().map(|(_, value)| value).collect());
    console.result(heading.into_iter().chain([cells]), &row);
}

fn is_unknown(value: &Value) -> bool {
    value.as_number().is_some_and(f64::is_nan)
}

/// An empty cell would shift the columns for whoever splits a row at its spaces.
fn table_cell(value: &Value) -> String {
    if is_unknown(value) { "null".into() } else { value.to_string() }
}

/// A spreadsheet would run text that starts like a formula, so that gets an apostrophe.
fn csv_cell(value: &Value) -> String {
    if is_unknown(value) {
        return String::new();
    }
    let Value::Text(text) = value else { return value.to_string() };
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    let text = format!("{}{}", if is_formula { "'" } else { "" }, printable(text));
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn slow_rows_do_not_shift_the_schedule() {
        let start = Instant::now();
        let mut schedule = Schedule::new(Duration::from_secs(1));
        let mut times = Vec::new();
        for work in [300, 2500, 10, 0] {
            tokio::time::sleep_until(schedule.next()).await;
            times.push(start.elapsed().as_millis());
            tokio::time::sleep(Duration::from_millis(work)).await;
        }
        assert_eq!(times, [1000, 2000, 5000, 6000]);
    }

    #[test]
    fn text_stays_text_in_a_spreadsheet() {
        assert_eq!(csv_cell(&Value::Real(-15.5)), "-15.5");
        assert_eq!(csv_cell(&"=A1,\"x\"\n".into()), r#""'=A1,""x""\n""#);
    }
}
