//! Reading a camera, directly or through the camctl that holds it.

use camserve::{Gap, Pacing};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep_until};

use super::camera::{Camera, Change, Setting};
use super::relay::{self, Json, decode, encode};
use crate::base::failure::{Exit, Result};
use crate::base::record::{Record, Value};
use crate::base::system::shell;
use crate::context::Context;
use crate::context::sharing::{Call, Class, Role};

#[derive(Serialize, Deserialize)]
pub struct Reading {
    query: Query,
    /// The guest's `--raw`.
    is_raw: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Query {
    Get(Vec<String>),
    Info,
    List,
    Health,
    Translate(Change),
}

/// A [`Record`] as it travels. It keeps a name that stands twice, and NaN, which is null in JSON.
#[derive(Serialize, Deserialize)]
pub struct Values(Vec<(String, Option<Value>)>);

impl From<Record> for Values {
    fn from(record: Record) -> Self {
        Self(record.0.into_iter().map(|(name, value)| (name, Some(value))).collect())
    }
}

impl From<Values> for Record {
    fn from(values: Values) -> Self {
        let values = values.0.into_iter();
        Self(values.map(|(name, value)| (name, value.unwrap_or(f64::NAN.into()))).collect())
    }
}

impl Reading {
    async fn take(&self, camera: &mut impl Camera) -> Result<Json> {
        Ok(match &self.query {
            Query::Get(names) => encode(Values::from(camera.get(names).await?)),
            Query::Info => encode(Values::from(camera.info().await?)),
            Query::List => encode(camera.list().await?),
            Query::Health => encode(camera.health().await?),
            Query::Translate(entry) => encode(camera.translate(entry).await?),
        })
    }

    /// Takes it with the guest's options in place of this process's own.
    pub async fn take_for_guest(&self, camera: &mut impl Camera) -> Result<Json> {
        let was_raw = camera.raw_option().map(|raw| std::mem::replace(raw, self.is_raw));
        let result = self.take(camera).await;
        if let Some((raw, was_raw)) = camera.raw_option().zip(was_raw) {
            *raw = was_raw;
        }
        result
    }
}

/// The calls of [`Camera`] that change nothing, for the verbs that work beside another camctl.
pub struct Reader<'a, C> {
    camera: &'a mut C,
    context: &'a Context,
    /// Whether the link is lost, and the user has been told.
    is_down: bool,
}

impl<'a, C: Camera> Reader<'a, C> {
    pub fn new(camera: &'a mut C, role: Role, context: &'a Context) -> Self {
        context.sharing.set_role(role);
        Self { camera, context, is_down: false }
    }

    async fn ask<T: DeserializeOwned>(
        &mut self,
        query: Query,
        mut direct: impl AsyncFnMut(&mut C) -> Result<T>,
    ) -> Result<T> {
        let reading = Reading { query, is_raw: self.camera.raw_option().is_some_and(|raw| *raw) };
        let direct = async || direct(self.camera).await;
        relay::run_or_relay(Class::Reading, reading, self.context, direct).await
    }

    pub async fn get(&mut self, names: &[String]) -> Result<Record> {
        let direct = async |camera: &mut C| camera.get(names).await.map(Values::from);
        let values = self.ask(Query::Get(names.into()), direct).await?;
        // A verb that runs all night must not keep its warnings until it ends.
        self.context.console.warn_once(self.camera.take_warnings());
        Ok(values.into())
    }

    pub async fn info(&mut self) -> Result<Record> {
        let direct = async |camera: &mut C| camera.info().await.map(Values::from);
        self.ask(Query::Info, direct).await.map(Record::from)
    }

    pub async fn list(&mut self) -> Result<Vec<Setting>> {
        self.ask(Query::List, async |camera| camera.list().await).await
    }

    pub async fn health(&mut self) -> Result<Vec<String>> {
        self.ask(Query::Health, async |camera| camera.health().await).await
    }

    pub async fn translate(&mut self, entry: &Change) -> Result<Value> {
        self.ask(Query::Translate(entry.clone()), async |camera| camera.translate(entry).await)
            .await
    }

    /// For `--reconnect`: turns a lost link into `None`, with one warning for each outage.
    pub async fn outlive_outage<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(failure)
                if matches!(failure.exit, Exit::Unreachable | Exit::Link | Exit::Corrupt) =>
            {
                if !std::mem::replace(&mut self.is_down, true) {
                    self.context.console.warn(format!("{}; trying again", failure.message));
                }
                self.let_go().await;
                Ok(None)
            }
            result => {
                self.is_down = false;
                result.map(Some)
            }
        }
    }

    /// The next call connects anew, unless another camctl has taken the port by then.
    async fn let_go(&mut self) {
        // A reader has changed nothing that would have to be put back.
        relay::let_go(self.camera, self.context).await.ok();
    }

    /// Lets go of the port if the next line cannot be printed at once, since nobody is answered then.
    pub async fn prepare_to_print(&mut self) {
        if self.context.sharing.is_holding() && shell::is_stdout_stalled() {
            self.let_go().await;
        }
    }

    /// Meanwhile it reads for other readers, and gives the port to any other verb.
    pub async fn pause_until(&mut self, end: Instant) {
        let (sharing, mut pacing) = (&self.context.sharing, Pacing::default());
        while let Some(call) = pacing.next_request(end, sharing.next_call(pacing)).await {
            if call.request.class == Class::Leave {
                self.let_go().await;
                return sleep_until(end).await;
            }
            self.read_for(call).await;
            if Instant::now() >= end {
                return;
            }
        }
    }

    async fn read_for(&mut self, call: Call) {
        let reading = decode::<Reading>(&call.request.body);
        let read = async |camera: &mut C| reading?.take_for_guest(camera).await;
        relay::answer(self.camera, call, Gap::Free, self.context, read).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_arrives_as_it_was_sent() {
        let record =
            Record::default().with("a", 2.0).with("a", 2).with("b", "2").with("c", f64::NAN);
        let line = encode(Values::from(record.clone())).to_string();
        let arrived = Record::from(serde_json::from_str::<Values>(&line).unwrap());
        assert_eq!(format!("{arrived:?}"), format!("{record:?}"));
    }
}
