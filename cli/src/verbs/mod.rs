//! The verbs that every camera has, and how any verb is run.

pub mod camera;
pub mod dump;
mod examples;
pub mod imaging;
mod reader;
mod relay;
mod serve;
pub mod settings;
mod wait;
mod watch;

use std::path::PathBuf;

use camcore::Finding;
use clap::{Args, Subcommand};
use serde_json::json;

use self::camera::{Camera, Change, Dumps};
pub use self::serve::{PortArgs, announce, listen};
use crate::base::failure::{Failure, Result};
use crate::context::Context;

/// All that follows a camera's name on the command line.
#[derive(Args)]
pub struct Invocation<C: Camera> {
    #[command(subcommand)]
    verb: Verb<C>,
    #[command(flatten)]
    options: C::Options,
}

#[derive(Subcommand)]
enum Verb<C: Camera> {
    #[command(flatten)]
    Own(C::Verb),
    #[command(flatten)]
    Shared(Shared<C>),
    /// Serve a simulated camera until stopped, and print its address
    Sim(C::SimArgs),
}

#[derive(Subcommand)]
enum Shared<C: Camera> {
    /// Show the model, versions and state
    Info,
    /// Show each setting with its type, unit, range and meaning
    List,
    /// Print one setting's bare value, or NAME=VALUE lines for several
    Get {
        /// Names from `list`, in any letter case
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
    /// Check all values, send them, and print what the camera took
    Set {
        /// Names from `list`, each with its new value
        #[arg(required = true, value_name = "NAME=VALUE", value_parser = settings::change)]
        changes: Vec<Change>,
    },
    /// Send one command unchecked, and print the reply
    Raw {
        /// The command, in the camera's own words
        #[arg(required = true, value_name = "WORD", allow_negative_numbers = true)]
        words: Vec<String>,
    },
    /// Print the settings that can be restored, as TOML
    Dump(<C::Dumps as Dumps<C>>::DumpArgs),
    /// List what differs between the camera and a dump, and exit 1 if anything does
    Diff {
        /// A file from `dump`, or - for stdin
        file: PathBuf,
    },
    /// Check a dump, write what differs, and read it back
    Restore(<C::Dumps as Dumps<C>>::RestoreArgs),
    /// Print timestamped values on a schedule
    Watch(watch::Args),
    /// Wait until conditions hold
    Wait(wait::Args),
    /// Try, changing nothing, what the driver assumes about this camera
    Check,
}

impl<C: Camera> Invocation<C> {
    pub const KIND: &str = C::KIND;

    pub fn with_examples(verb: clap::Command) -> clap::Command {
        examples::with_examples::<C>(verb)
    }

    pub async fn run(self, context: &Context) -> Result<()> {
        let Self { verb, options } = self;
        match verb {
            Verb::Sim(_) if context.options.device.is_some() => {
                Err(Failure::usage("sim takes no --device").advise("see `sim --help`"))
            }
            Verb::Sim(args) => context.stop.guard(C::serve(args, context)).await,
            Verb::Own(verb) => {
                with_camera(options, context, async |camera: &mut C| {
                    camera.run(verb, context).await
                })
                .await
            }
            Verb::Shared(verb) => {
                with_camera(options, context, async |camera: &mut C| {
                    verb.run(camera, context).await
                })
                .await
            }
        }
    }
}

/// After a second signal, the time for putting a baud rate back.
const LEAVING: std::time::Duration = std::time::Duration::from_millis(600);

/// Runs `verb`, and disconnects however it ends.
async fn with_camera<C: Camera>(
    options: C::Options,
    context: &Context,
    verb: impl AsyncFnOnce(&mut C) -> Result<()>,
) -> Result<()> {
    let target = context.target(C::KIND, C::DEFAULT_ADDRESS)?;
    let mut camera = C::new(target.clone(), options);
    let result = context.stop.guard(verb(&mut camera)).await;
    context.sharing.begin_leaving();
    let out_of_time = async {
        context.stop.insisted().await;
        tokio::time::sleep(LEAVING).await;
    };
    let left = tokio::select! {
        biased;
        left = relay::let_go(&mut camera, context) => left,
        () = out_of_time => Ok(()),
    };
    if let (Err(_), Err(failure)) = (&result, &left) {
        context.console.warn(&failure.message);
    }
    let cut_short = if context.hooks.finish(&context.stop, &context.console).await {
        None
    } else {
        context.stop.failure()
    };
    result.and(left).and(cut_short.map_or(Ok(()), Err)).map_err(|it| target.locate(C::KIND, it))
}

impl<C: Camera> Shared<C> {
    async fn run(self, camera: &mut C, context: &Context) -> Result<()> {
        match self {
            Self::Info => settings::info(camera, context).await,
            Self::List => settings::list(camera, context).await,
            Self::Get { names } => settings::get(camera, &names, context).await,
            Self::Set { changes } => settings::set(camera, &changes, context).await,
            Self::Raw { words } => raw(camera, &words, context).await,
            Self::Dump(args) => C::Dumps::dump(camera, args, context).await,
            Self::Diff { file } => C::Dumps::diff(camera, &file, context).await,
            Self::Restore(args) => C::Dumps::restore(camera, args, context).await,
            Self::Watch(args) => watch::run(camera, args, context).await,
            Self::Wait(args) => wait::run(camera, args, context).await,
            Self::Check => check(camera, context).await,
        }
    }
}

async fn raw(camera: &mut impl Camera, words: &[String], context: &Context) -> Result<()> {
    let console = &context.console;
    let mut lines = Vec::new();
    let print = |line: &str| {
        if console.is_json() { lines.push(line.to_owned()) } else { console.result([line], &()) }
    };
    let result = camera.raw(words, print).await;
    if console.is_json() && (result.is_ok() || !lines.is_empty()) {
        console.result(&lines, &json!({ "reply": lines }));
    }
    result
}

async fn check(camera: &mut impl Camera, context: &Context) -> Result<()> {
    let findings = camera.check().await?;
    let row = |Finding { assumption, held, seen, .. }: &Finding| {
        let verdict = held.map_or("untried", |held| if held { "held" } else { "FAILED" });
        vec![verdict.into(), assumption.clone(), seen.clone()]
    };
    let object =
        |it: &Finding| json!({ "assumption": it.assumption, "held": it.held, "seen": it.seen });
    let objects: Vec<_> = findings.iter().map(object).collect();
    context.console.table(
        &["result", "assumption", "seen"],
        findings.iter().map(row).collect(),
        &objects,
    );
    Ok(())
}
