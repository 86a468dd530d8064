//! Passes over the tables that have a hidden index.
//!
//! Each request waits for its reply, because the document promises no input buffer.

use std::time::Duration;

use super::Client;
use crate::commands::{BAUD_RATE, Table};
use crate::wire::{self, Request};
use crate::{Error, Result};

impl Client {
    pub(super) async fn read_stepped(
        &mut self,
        table: Table,
        mut progress: impl FnMut(usize),
    ) -> Result<Vec<i32>> {
        let length = table.indices().len();
        self.ensure_synchronized().await?;
        self.line.drop_arrived().await?;
        let received_before = self.line.values_received;
        let mut texts = Vec::new();
        for done in 0..length {
            texts.push(self.step(table, done, Request::query(table.spec().code)).await?);
            progress(done + 1);
        }
        self.open_pass = None;

        // One reply too many shifts every later value. Another query reveals the extra one.
        self.ask(Request::query(BAUD_RATE.spec().code), Duration::ZERO).await?;
        if self.line.values_received - received_before > length as u64 + 1 {
            self.open_pass = Some((table, length));
            let cause = Error::Corrupt("more replies came than were asked for".into());
            return Err(broken_pass(table, length, cause));
        }
        // A reply with a bad number has stepped the index all the same, so the pass went on.
        let value = |(index, text): (usize, &String)| {
            wire::number(text).ok_or_else(|| {
                Error::Corrupt(format!(
                    "{table}[{index}] came as {text:?}; the pass was finished, so it can be \
                     repeated without a reset"
                ))
            })
        };
        texts.iter().enumerate().map(value).collect()
    }

    pub(super) async fn write_stepped(
        &mut self,
        table: Table,
        values: &[i32],
        mut progress: impl FnMut(usize),
    ) -> Result<()> {
        for (done, value) in values.iter().enumerate() {
            let request = Request::Write { code: table.spec().code, value: &value.to_string() };
            self.step(table, done, request).await?;
            progress(done + 1);
        }
        self.open_pass = None;
        Ok(())
    }

    /// One request of a pass. It is never repeated, since it may have stepped the index.
    async fn step(&mut self, table: Table, done: usize, request: Request<'_>) -> Result<String> {
        self.ensure_synchronized().await?;
        self.open_pass = Some((table, done));
        self.ask(request, Duration::ZERO).await.map_err(|cause| match cause {
            Error::Refused { .. } if done == 0 => {
                self.open_pass = None;
                cause
            }
            cause => broken_pass(table, done, cause),
        })
    }
}

pub(super) fn broken_pass(table: Table, done: usize, cause: Error) -> Error {
    Error::BrokenPass { code: table.spec().code, done, cause: Box::new(cause) }
}
