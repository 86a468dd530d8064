//! Ways in for the fuzz targets.

use std::cell::RefCell;

use clap::CommandFactory;
use jai_wa1000::commands::{ABERRATION_DATA, Sensor, Table};
use tempfile::NamedTempFile;

use crate::arguments::Cli;
use crate::cameras::{KINDS, jai, sbig};
use crate::context::config::Config;
use crate::context::user_file;

thread_local! {
    static FILE: NamedTempFile = NamedTempFile::new().expect("a scratch file");
    static COMMAND: RefCell<clap::Command> = RefCell::new(Cli::command());
}

/// Reads `bytes` as a config, which is also how a dump is parsed, as an image and as a table.
pub fn file(bytes: &[u8]) {
    FILE.with(|file| {
        std::fs::write(file, bytes).expect("a scratch file");
        Config::load(Some(file.path()), KINDS).ok();
        sbig::files::load(file.path()).ok();
        if let Ok(text) = user_file::read_text(file.path(), 1) {
            for table in [ABERRATION_DATA, Table::blemishes(Sensor::One)] {
                jai::table::input::parse(&text, table).ok();
            }
        }
    });
}

/// Parses `text` as the value of each kind of argument.
pub fn argument(text: &str) {
    let places = [
        "zimpol gi --header",
        "zimpol gi --name",
        "zimpol gi --exec",
        "zimpol gi --it",
        "zimpol wait",
        "zimpol set",
        "sbig cool",
        "sbig expose -t 1 --frame",
        "sbig memory call",
        "sbig sim --rom",
        "sbig sim --fault",
        "jai sim --fault",
    ];
    for place in places {
        let words = ["camctl"].into_iter().chain(place.split(' ')).chain([text]);
        COMMAND.with_borrow_mut(|command| command.try_get_matches_from_mut(words).ok());
    }
}
