//! What the command line needs of each camera. The shared verbs are written once, over this.

use std::borrow::Cow;
use std::path::Path;

use camcore::Finding;
use clap::{Args, Subcommand};
use serde::{Deserialize, Serialize};

use crate::base::failure::Result;
use crate::base::record::{Record, Value};
use crate::context::{Context, Target};

/// `dump`, `diff` and `restore` for the camera `C`, with their options.
pub trait Dumps<C> {
    type DumpArgs: Args;
    type RestoreArgs: Args;

    async fn dump(camera: &mut C, args: Self::DumpArgs, context: &Context) -> Result<()>;

    async fn diff(camera: &mut C, path: &Path, context: &Context) -> Result<()>;

    async fn restore(camera: &mut C, args: Self::RestoreArgs, context: &Context) -> Result<()>;
}

/// A thin adapter over a driver's client. It holds no protocol knowledge.
///
/// It connects when first needed, so that a bad value is refused without a camera.
pub trait Camera: Sized + 'static {
    /// Its word on the command line.
    const KIND: &'static str;
    /// The protocol's own default, if it has one.
    const DEFAULT_ADDRESS: Option<&'static str> = None;
    const EXAMPLES: Examples;

    /// Options for all of its verbs, each marked `global`.
    type Options: Args;
    /// The verbs that only it has.
    type Verb: Subcommand;
    /// The arguments of `sim`.
    type SimArgs: Args;
    /// Its `dump`, `diff` and `restore`: usually [`SettingsOnly`](super::dump::SettingsOnly).
    type Dumps: Dumps<Self>;

    fn new(target: Target, options: Self::Options) -> Self;

    /// Its `--raw`, if it has that option.
    fn raw_option(&mut self) -> Option<&mut bool> {
        None
    }

    /// The warnings that its client has collected, and nobody has given yet.
    fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Model, versions and state.
    async fn info(&mut self) -> Result<Record>;

    async fn list(&mut self) -> Result<Vec<Setting>>;

    /// The values under their own names, in the order asked.
    async fn get(&mut self, names: &[String]) -> Result<Record>;

    /// Checks all before it sends any. `taken` gets what the camera took, also if a later one fails.
    async fn set(&mut self, changes: &[Change], taken: &mut Record) -> Result<()>;

    /// Sends one command unchecked, and passes each line of the reply to `print`.
    async fn raw(&mut self, words: &[String], print: impl FnMut(&str)) -> Result<()>;

    /// The model's name, for a dump.
    async fn model(&mut self) -> Result<String>;

    /// What `dump` saves, in an order that `set` can follow: no clocks, measurements, actions or
    /// settings of the link.
    async fn restorable(&mut self) -> Result<Vec<Restorable>>;

    /// How a dump writes a value that `get` has given.
    async fn spell_in_dump(&mut self, _setting: &Restorable, value: Value) -> Result<Value> {
        Ok(value)
    }

    /// Rewrites what an earlier release has dumped with another meaning, and returns a warning if so.
    async fn migrate_dump(
        &mut self,
        _model: &mut Option<String>,
        _entries: &mut [Change],
    ) -> Result<Option<String>> {
        Ok(None)
    }

    /// Checks one entry of a dump by itself, and changes nothing. Returns the setting, and the value
    /// that `get` would give once it is set. Refuses what is not restorable.
    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)>;

    /// A value that is no plain number, such as a choice's name, as `get` would print it.
    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        Ok(self.interpret(entry).await?.1)
    }

    /// Whether a higher value translates to a lower number, as a frequency does to a period.
    fn is_reciprocal(_entry: &Change) -> bool {
        false
    }

    /// For a dry run: makes the checks of `restore` that span several settings, and changes nothing.
    async fn verify(&mut self, _changes: &[Change]) -> Result<()> {
        Ok(())
    }

    /// `set`, for the entries of a dump that differ from the camera.
    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        self.set(changes, taken).await
    }

    /// Notes that the user wants these settings to last, also those that needed no change.
    fn note_restored(&mut self, _names: &[&str]) {}

    /// The names that `watch` shows if it is given none.
    async fn health(&mut self) -> Result<Vec<String>>;

    /// Tries each assumption of the camera's manual page that a query can test.
    async fn check(&mut self) -> Result<Vec<Finding>>;

    async fn run(&mut self, verb: Self::Verb, context: &Context) -> Result<()>;

    /// Leaves the link as it was found. It is called after every verb, also a failed or dropped one.
    /// The next call connects anew.
    async fn disconnect(&mut self) -> Result<()>;

    /// Serves a simulator until dropped, after [`announce`](super::announce).
    async fn serve(args: Self::SimArgs, context: &Context) -> Result<()>;
}

/// Arguments for the shared verbs' `--help`, quoted for a shell.
pub struct Examples {
    pub name: &'static str,
    pub change: &'static str,
    pub condition: &'static str,
    pub raw: &'static str,
}

/// For a camera with no options of its own.
#[derive(Args, Clone, Serialize, Deserialize)]
pub struct NoOptions {}

/// A setting that belongs in a dump.
#[derive(Debug, Clone)]
pub struct Restorable {
    /// As `get` and `set` take it and print it.
    pub name: String,
    /// The comment beside it, with the unit.
    pub meaning: String,
    /// If so, `restore` writes it only with `--cooling`.
    pub is_cooling: bool,
}

/// One `NAME=VALUE`, as typed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Change {
    pub name: String,
    pub value: String,
}

/// One row of `list`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Setting {
    pub name: String,
    /// Another name that it answers to.
    pub alias: Option<String>,
    /// `integer`, `real`, `text` and so on.
    #[serde(rename = "type")]
    pub kind: Cow<'static, str>,
    pub readable: bool,
    pub writable: bool,
    pub unit: Option<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Each as `set` takes it.
    pub choices: Vec<String>,
    pub meaning: String,
}
