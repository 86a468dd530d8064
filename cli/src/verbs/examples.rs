//! The examples at the end of each shared verb's `--help`, in each camera's own words.

use clap::Command;

use crate::camera::{Camera, Examples};

/// Leaves a camera's own verbs as they are.
pub fn with_examples<C: Camera>(verb: Command) -> Command {
    let Examples { name, change, condition, raw } = C::EXAMPLES;
    let arguments = match verb.get_name() {
        "info" | "list" => vec!["--sim".into(), "--json".into()],
        "get" => vec![format!("{name} --sim")],
        "set" => vec![format!("{change} --sim")],
        "raw" => vec![format!("{raw} --sim")],
        "dump" => vec!["> good.toml".into()],
        "diff" => vec!["good.toml".into()],
        "restore" => vec!["good.toml --dry-run".into(), "good.toml".into()],
        "watch" => vec!["--count 3 --sim".into(), format!("{name} --every 1m --csv --reconnect")],
        "wait" => vec![format!("{condition} --for 20m")],
        "check" => vec!["--trace camctl.log".into()],
        "sim" if verb.get_after_help().is_none() => vec!["> address".into()],
        _ => return verb,
    };
    let line =
        |arguments: &String| format!("\n  camctl {} {} {arguments}", C::KIND, verb.get_name());
    let lines: String = arguments.iter().map(line).collect();
    verb.after_help(format!("Examples:{lines}"))
}

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory, Parser};

    use crate::args::Cli;

    fn check(verb: &Command, path: &str) {
        let path = format!("{path}{} ", verb.get_name());
        verb.get_subcommands().for_each(|inner| check(inner, &path));
        let help = verb.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert!(verb.has_subcommands() || help.contains(path.trim_end()), "{path}has no example");
        for example in help.lines().filter(|line| line.starts_with("  camctl ")) {
            let words = shlex::split(example).unwrap();
            let command =
                words.iter().take_while(|word| !["|", ">", "<", "&"].contains(&word.as_str()));
            if let Err(error) = Cli::try_parse_from(command) {
                panic!("{example}: {error}");
            }
        }
    }

    #[test]
    fn every_verb_has_an_example_and_every_example_parses() {
        check(&Cli::command(), "");
    }
}
