//! Completion scripts and man pages, made from the same definitions as `--help`.

use std::path::Path;

use clap::Command;
use clap_complete::Shell;
use serde_json::json;

use crate::base::console::Console;
use crate::base::failure::{Failure, Result};

pub fn completions(shell: Shell, mut whole: Command, console: &Console) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut whole, "camctl", &mut script);
    print(&script, console);
    Ok(())
}

pub fn man(folder: Option<&Path>, whole: Command, console: &Console) -> Result<()> {
    let Some(folder) = folder else {
        let mut page = Vec::new();
        let rendered = clap_mangen::Man::new(whole).render(&mut page);
        print(&page, console);
        return rendered.map_err(|error| Failure::cannot_write(Path::new("stdout"), error));
    };
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(whole, folder))
        .map_err(|error| Failure::cannot_write(folder, error))
}

fn print(text: &[u8], console: &Console) {
    if console.is_json() {
        console.result([""], &json!({ "text": String::from_utf8_lossy(text) }));
    } else {
        console.print(text);
    }
}
