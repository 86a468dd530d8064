//! The drivers' `tracing` events: on stderr with `-v`, and in a file with `--trace`.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Layer, Registry};

use crate::base::trace::Trace;
use crate::context::options::Options;

pub fn start(options: &Options, trace: Option<Trace>) {
    let level = match options.verbose {
        0 if trace.is_none() => return,
        0 => LevelFilter::OFF,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let link = Targets::new().with_target(camcore::link::trace::TARGET, LevelFilter::TRACE);
    let trace = trace.map(|trace| trace.with_filter(link));
    tracing_subscriber::registry().with(on_stderr(level)).with(trace).init();
}

/// A verb that runs as a service logs its main events also without `-v`.
#[cfg(target_os = "linux")]
pub fn start_for_service(options: &Options) {
    if !options.quiet && !options.json {
        // It fails if `start` has already chosen what to log.
        tracing_subscriber::registry().with(on_stderr(LevelFilter::INFO)).try_init().ok();
    }
}

fn on_stderr(level: LevelFilter) -> impl Layer<Registry> {
    tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .with_filter(level)
}
