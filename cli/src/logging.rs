//! `-v`: the drivers' `tracing` events on stderr.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::prelude::*;

use crate::args::Options;

pub fn start(options: &Options) {
    let level = match options.verbose {
        0 => return,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let log = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(log.with_filter(level)).init();
}
