//! Reading and writing whole tables.

use std::time::Duration;

use camcore::deadline::{self, ADAPTER_GAP, wire_time};

use super::Client;
use super::exchange::{ACTION_TIME, unreadable};
use super::stepped::broken_pass;
use crate::commands::{Layout, Spec, Table};
use crate::wire::{self, Reply, Request};
use crate::{Assignment, Error, Reference, Result};

/// The bytes of a value in a look-up table's reply, at most: `LUTD1=4095(0x0FFF)` and a line end.
const LONGEST_ENTRY: usize = 20;

impl Client {
    /// Reads a table. `progress` is called with the number of values done, and of all.
    ///
    /// A long table is read at the fastest rate, and the rate is put back. Most have a hidden index,
    /// which only a whole pass returns to the start, so do not cancel this call. After a pass that
    /// was cancelled or broke, such tables are refused until [`reset`](Self::reset).
    pub async fn read_table(
        &mut self,
        table: Table,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<Vec<i32>> {
        self.prepare_pass(table).await?;
        let length = table.indices().len();
        let values = self.read_pass(table, |done| progress(done, length)).await?;
        self.restore_baud().await?;
        Ok(values)
    }

    /// Checks all values, writes them, and reads them back. The EEPROM is not touched. In all else
    /// it is like [`read_table`](Self::read_table); `progress` counts both passes.
    pub async fn write_table(
        &mut self,
        table: Table,
        values: &[i32],
        mut progress: impl FnMut(usize, usize),
    ) -> Result<()> {
        table.check(values)?;
        self.prepare_pass(table).await?;
        let length = values.len();
        self.unverified.push(table);
        self.write_pass(table, values, |done| progress(done, 2 * length)).await?;
        let read_back = self.read_pass(table, |done| progress(length + done, 2 * length)).await?;
        let mut places = table.indices().zip(values.iter().zip(read_back));
        if let Some((index, (&written, read))) =
            places.find(|(_, (written, read))| *written != read)
        {
            return Err(Error::Mismatch { code: table.spec().code, index, written, read });
        }
        self.unverified.retain(|&other| other != table);
        self.restore_baud().await
    }

    /// Stores a table in the EEPROM, unless this client's last write of it failed.
    pub async fn save_table(&mut self, table: Table) -> Result<()> {
        let save_command = table.save_command()?;
        if self.unverified.contains(&table) {
            return Err(Error::Invalid(format!("{table} is not saved: its last write failed")));
        }
        self.write(save_command, "0", ACTION_TIME).await
    }

    /// Writes one value of the blemish positions or of a table with one for each lens, and returns
    /// it as read back. If the camera holds another, that is an [`Error::Mismatch`].
    pub async fn write_table_entry(
        &mut self,
        table: Table,
        index: usize,
        value: i32,
    ) -> Result<i32> {
        table.check_entry(index, value)?;
        let mut taken = value;
        self.access_entries(table, index..index + 1, |_| Some(value), |_| {}).await?;
        self.access_entries(table, index..index + 1, |_| None, |read| taken = read).await?;
        if taken != value {
            let code = table.spec().code;
            return Err(Error::Mismatch { code, index, written: value, read: taken });
        }
        Ok(taken)
    }

    async fn prepare_pass(&mut self, table: Table) -> Result<()> {
        match (table.spec().layout, self.open_pass) {
            (Some(Layout::Stepped(_)), Some((broken, done))) => {
                let cause = Error::Invalid(format!("the index of {table} is not to be trusted"));
                Err(broken_pass(broken, done, cause))
            }
            (Some(Layout::Stepped(_) | Layout::Line(_)), _) => self.raise_baud().await,
            _ => Ok(()),
        }
    }

    pub(super) async fn read_pass(
        &mut self,
        table: Table,
        mut progress: impl FnMut(usize),
    ) -> Result<Vec<i32>> {
        let spec = table.spec();
        let mut values = Vec::new();
        match spec.layout {
            Some(Layout::Stepped(_)) => values = self.read_stepped(table, &mut progress).await?,
            Some(Layout::Line(length)) => values = self.read_line(spec, length).await?,
            _ => {
                self.access_entries(table, table.indices(), |_| None, |value| values.push(value))
                    .await?
            }
        }
        progress(values.len());
        match table.check(&values) {
            // An entry that was never set may hold a value that cannot be written.
            Err(why) if !table.is_addressed() => Err(Error::Corrupt(why.to_string())),
            _ => Ok(values),
        }
    }

    async fn write_pass(
        &mut self,
        table: Table,
        values: &[i32],
        progress: impl FnMut(usize),
    ) -> Result<()> {
        let spec = table.spec();
        match spec.layout {
            Some(Layout::Stepped(_)) => self.write_stepped(table, values, progress).await,
            Some(Layout::Line(_)) => self.write(spec, &wire::spaced(values), Duration::ZERO).await,
            _ => {
                let value = |index| values.get(index - table.indices().start).copied();
                self.access_entries(table, table.indices(), value, |_| {}).await
            }
        }
    }

    /// A table that answers one query, on one line or many.
    async fn read_line(&mut self, spec: &Spec, length: usize) -> Result<Vec<i32>> {
        let request = Request::query(spec.code);
        let transfer = wire_time(length * LONGEST_ENTRY, self.baud);
        let reply_timeout = self.begin(&request.to_string(), transfer).await?;
        let mut values = Vec::new();
        let mut lines = 0;
        loop {
            let line = match (values.len() < length, lines) {
                (true, _) => self.line.receive(deadline::after(reply_timeout)).await?,
                (false, 1) => None,
                // More would mean that the lines hold something besides the values.
                (false, _) => self.line.receive_unless_quiet(2 * ADAPTER_GAP).await?,
            };
            let Some(line) = line else { break };
            let text = match Reply::parse(&line) {
                Reply::Refused(refusal) => {
                    return Err(Error::Refused { request: request.to_string(), refusal });
                }
                Reply::Other => Some(line.as_str()),
                reply => request.answer(&reply),
            };
            if let Some(text) = text {
                values.extend(wire::numbers(text).ok_or_else(|| unreadable(request, &line))?);
                lines += 1;
            }
        }
        if values.len() < length {
            let awaited = format!("value {} of {length} of {}", values.len() + 1, spec.code);
            return Err(Error::Timeout { awaited, waited: reply_timeout });
        }
        Ok(values)
    }

    /// Selects each entry in turn, and writes its `value`, or reads it if that is `None`. A setting
    /// that selects the entry is put back.
    async fn access_entries(
        &mut self,
        table: Table,
        indices: std::ops::Range<usize>,
        value: impl Fn(usize) -> Option<i32>,
        mut on_read: impl FnMut(i32),
    ) -> Result<()> {
        let spec = table.spec();
        let mut chosen = None;
        if let Some((chooser, _)) = spec.controller() {
            chosen = Some((chooser, self.read_number(chooser).await?));
        }
        let accesses = async {
            for index in indices {
                let mut place = Reference::to(spec);
                match chosen {
                    Some((chooser, _)) => {
                        self.write(chooser, &index.to_string(), Duration::ZERO).await?
                    }
                    None => place = place.for_lens(index as i32),
                }
                match value(index) {
                    Some(value) => self.assign(&Assignment::unchecked(place, value)).await?,
                    None => {
                        let request = Request::Query { code: spec.code, index: place.lens };
                        on_read(self.ask_number(request).await?);
                    }
                }
            }
            Ok(())
        };
        let outcome = accesses.await;
        let Some((chooser, before)) = chosen else { return outcome };
        outcome.and(self.write(chooser, &before.to_string(), Duration::ZERO).await)
    }
}
