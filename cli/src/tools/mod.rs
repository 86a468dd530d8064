//! The commands that are about no one camera.

mod indi_drivers;
mod manual;
mod ports;

use std::path::PathBuf;

use clap::Subcommand;
use clap_complete::Shell;

use crate::base::console::Console;
use crate::base::failure::Result;
use crate::context::DEFAULT_TIMEOUT;
use crate::context::options::{self, Options};

#[derive(Subcommand)]
pub enum Tool {
    /// List the serial ports, without opening any
    #[command(
        after_help = "Examples:\n  camctl ports\n  camctl ports --clser /path/to/libclsersis.so"
    )]
    Ports {
        /// List a frame grabber's ports instead, through its Camera Link serial library
        #[arg(long, value_name = "LIBRARY")]
        clser: Option<PathBuf>,
    },
    /// Write the links that indiserver starts, and the XML file that lists them in KStars
    #[command(after_help = "Examples:\n  camctl indi-drivers ~/.cargo/bin\n  \
        camctl indi-drivers /usr/local/bin --xml /usr/share/indi")]
    IndiDrivers {
        /// The folder, created if missing. The links point to the camctl in it, or else to this one
        #[arg(value_name = "DIR", value_parser = options::path())]
        folder: PathBuf,
        /// Another folder for the XML file
        #[arg(long, value_name = "DIR", value_parser = options::path())]
        xml: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  camctl completions bash > ~/.local/share/bash-completion/completions/camctl"
    )]
    Completions {
        /// The shell to complete in
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Print the main man page, or write all pages into a folder
    #[command(after_help = "Examples:\n  camctl man ~/.local/share/man/man1")]
    Man {
        /// The folder, created if missing
        #[arg(value_name = "DIR")]
        folder: Option<PathBuf>,
    },
}

impl Tool {
    /// `whole` is camctl's own command line, for the manual.
    pub fn run(self, whole: clap::Command, options: &Options, console: &Console) -> Result<()> {
        match self {
            Self::Ports { clser: None } => ports::list(console),
            Self::Ports { clser: Some(library) } => {
                ports::list_grabber(&library, options.timeout.unwrap_or(DEFAULT_TIMEOUT), console)
            }
            Self::IndiDrivers { folder, xml } => {
                indi_drivers::write(&folder, xml.as_ref().unwrap_or(&folder), console)
            }
            Self::Completions { shell } => manual::completions(shell, whole, console),
            Self::Man { folder } => manual::man(folder.as_deref(), whole, console),
        }
    }
}
