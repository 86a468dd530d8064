//! The examples at the end of each shared verb's `--help`, in each camera's own words.

use clap::Command;

use crate::verbs::camera::{Camera, Examples};

/// Leaves a camera's own verbs as they are.
pub fn with_examples<C: Camera>(verb: Command) -> Command {
    let Examples { name, change, condition, raw } = C::EXAMPLES;
    let has_examples = verb.get_after_help().is_some();
    let arguments = match verb.get_name() {
        "info" | "list" => vec!["--sim".into(), "--json".into()],
        "get" => vec![format!("{name} --sim")],
        "set" => vec![format!("{change} --sim")],
        "raw" => vec![format!("{raw} --sim")],
        "dump" if !has_examples => vec!["> good.toml".into()],
        "diff" => vec!["good.toml".into()],
        "restore" if !has_examples => vec!["good.toml --dry-run".into(), "good.toml".into()],
        "watch" => vec!["--count 3 --sim".into(), format!("{name} --every 1m --csv --reconnect")],
        "wait" => vec![format!("{condition} --for 20m")],
        "check" => vec!["--trace camctl.log".into()],
        "sim" if !has_examples => vec!["> address".into()],
        _ => return verb,
    };
    let line =
        |arguments: &String| format!("\n  camctl {} {} {arguments}", C::KIND, verb.get_name());
    let lines: String = arguments.iter().map(line).collect();
    verb.after_help(format!("Examples:{lines}"))
}
