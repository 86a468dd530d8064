//! Measures the release binary beside its limit in the same run. Linux only.

mod alpaca;
mod daemon;
mod frames;
mod idle;
mod indi;
mod memory;
mod namespace;
mod plot;
mod report;
mod ser2net;
mod serial;
mod series;
mod sharing;
mod simulator;
mod source;
mod sums;
mod trace;
mod xml;

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::shell;

#[derive(clap::Args)]
pub struct Args {
    /// What to measure [default: all]
    groups: Vec<Group>,
    /// How often each thing and its limit take turns
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// A memory-backed folder with 1 GB free
    #[arg(long, default_value = "/dev/shm")]
    memory: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Group {
    Frames,
    /// Needs a python3 with numpy and astropy
    Astropy,
    Growth,
    Disk,
    Sum,
    /// Needs a python3 with numpy and astropy
    SumNumpy,
    SumGrowth,
    Sbig,
    Overlap,
    Guide,
    SecondShell,
    SiSeries,
    SiMemory,
    AlpacaGuide,
    AlpacaImage,
    /// Needs alpaca-simulators, from PyPI
    AlpacaPeer,
    AlpacaState,
    ServeMemory,
    ClientsMemory,
    /// Draws docs/open-shutter.svg
    Plot,
    /// Needs ser2net
    Rfc2217,
    Jai,
    Si,
    /// Needs indiserver, ip and unshare
    Indi,
    Xml,
    Daemon,
    Startup,
    Idle,
    Simulator,
}

struct Bench {
    binary: PathBuf,
    rounds: usize,
    memory: PathBuf,
    /// Where camctl keeps its cameras' records. It is on a real disk, as a user's home would be.
    state_home: tempfile::TempDir,
}

pub fn run(args: Args) -> Result<()> {
    let bench = Bench {
        binary: shell::release_binary()?,
        rounds: args.rounds.into(),
        memory: args.memory,
        state_home: tempfile::tempdir_in(shell::target())?,
    };
    report::heading();
    for group in if args.groups.is_empty() { Group::value_variants() } else { &args.groups } {
        match group {
            Group::Frames => frames::beside_a_bare_copy(&bench),
            Group::Astropy => frames::beside_astropy(&bench),
            Group::Growth => frames::growth(&bench),
            Group::Disk => frames::on_disk(&bench),
            Group::Sum => sums::beside_a_bare_read(&bench),
            Group::SumNumpy => sums::beside_numpy(&bench),
            Group::SumGrowth => sums::growth(&bench),
            Group::Sbig => serial::sbig(&bench),
            Group::Overlap => series::overlap(&bench),
            Group::Guide => series::guide_frames(&bench),
            Group::SecondShell => sharing::second_shell(&bench),
            Group::SiSeries => series::si(&bench),
            Group::SiMemory => memory::si_expose(&bench),
            Group::AlpacaGuide => alpaca::guide_frames(&bench),
            Group::AlpacaImage => alpaca::image_beside_a_copy(&bench),
            Group::AlpacaPeer => alpaca::image_beside_the_peer(&bench),
            Group::AlpacaState => alpaca::state_during_a_download(&bench),
            Group::ServeMemory => alpaca::serve_memory(&bench),
            Group::ClientsMemory => alpaca::memory_under_clients(&bench),
            Group::Plot => plot::open_shutter(&bench),
            Group::Rfc2217 => ser2net::beside_a_device(&bench),
            Group::Jai => serial::jai(&bench),
            Group::Si => serial::si(&bench),
            Group::Indi => indi::beside_the_simulator(&bench),
            Group::Xml => xml::large_file(&bench),
            Group::Daemon => daemon::beside_an_echo(&bench),
            Group::Startup => idle::startup(&bench),
            Group::Idle => idle::waiting(&bench),
            Group::Simulator => simulator::zimpol_frame(&bench),
        }?;
    }
    Ok(())
}

impl Bench {
    /// camctl with no config and no address from the environment.
    fn camctl(&self, line: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(line.split_whitespace()).env_clear().stdin(Stdio::null());
        command.env("XDG_STATE_HOME", self.state_home.path());
        command
    }

    /// Starts a server, and returns it with the address that it prints.
    fn serve(&self, line: &str) -> Result<(Process, String)> {
        let mut server = Process(self.camctl(line).stdout(Stdio::piped()).spawn()?);
        let address =
            server.lines()?.next().with_context(|| format!("`{line}` did not start"))??;
        Ok((server, address))
    }
}

/// The seconds that `command` takes as a whole process.
fn time(command: &mut Command) -> Result<f64> {
    let began = Instant::now();
    let status = command.stdout(Stdio::null()).status()?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(began.elapsed().as_secs_f64())
}

/// Runs a Python script from `xtask/bench` on a series, and returns the seconds that it prints.
fn time_script(name: &str, camera: SocketAddr, frames: usize, folder: &Path) -> Result<f64> {
    let mut python = shell::command(&format!("python3 xtask/bench/{name}.py {camera} {frames}"));
    let ended = python.arg(folder).stderr(Stdio::inherit()).output()?;
    String::from_utf8(ended.stdout)?.trim().parse().with_context(|| format!("{name}.py failed"))
}

/// A child that is killed when dropped.
struct Process(Child);

impl Process {
    fn lines(&mut self) -> Result<impl Iterator<Item = std::io::Result<String>> + use<>> {
        Ok(BufReader::new(self.0.stdout.take().context("stdout is not piped")?).lines())
    }

    /// A size from its status in `/proc`, such as `VmHWM`. `None` once it has ended.
    fn mebibytes(&self, field: &str) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let kib = status.split_once(&format!("{field}:"))?.1.split_whitespace().next()?;
        Some(kib.parse::<f64>().ok()? / 1024.0)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended by itself.
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
