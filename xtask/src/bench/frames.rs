//! ZIMPOL frames from loopback into FITS files.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

use super::report::{Pairs, Samples, Target, row};
use super::{Bench, Process, source, time, time_script};
use crate::shell;

const FRAMES: usize = 500;
const RATE: &str = "frames/s";

fn series(bench: &Bench, camera: SocketAddr, frames: usize, folder: &Path) -> Command {
    let mut command = bench.camctl(&format!("zimpol gis -d {camera} --isl {frames} -o"));
    command.arg(folder);
    command
}

/// Frames a second, for `work` that fills a new folder under `parent` and returns its seconds.
fn rate(parent: &Path, work: impl FnOnce(&Path) -> Result<f64>) -> Result<f64> {
    let folder = tempfile::tempdir_in(parent)?;
    let seconds = work(folder.path())?;
    ensure!(fs::read_dir(&folder)?.count() >= FRAMES, "frames are missing");
    Ok(FRAMES as f64 / seconds)
}

/// Copies the stream into one file a frame, without looking at it.
fn bare_copy(camera: SocketAddr, folder: &Path, syncs: bool) -> Result<f64> {
    let (size, mut buffer) =
        (source::frame(source::USUAL_SIZE, source::ALL_ALIKE).len(), vec![0; 256 * 1024]);
    let began = Instant::now();
    let mut link = TcpStream::connect(camera)?;
    link.write_all(format!("isl={FRAMES}\ngis\n").as_bytes())?;
    for number in 0..FRAMES {
        let mut file = File::create_new(folder.join(number.to_string()))?;
        let mut frame = (&link).take(size as u64);
        while let count @ 1.. = frame.read(&mut buffer)? {
            file.write_all(&buffer[..count])?;
        }
        if syncs {
            file.sync_data()?;
        }
    }
    Ok(began.elapsed().as_secs_f64())
}

fn beside(
    bench: &Bench,
    parent: &Path,
    options: &[&str],
    limit: impl Fn(SocketAddr, &Path) -> Result<f64>,
) -> Result<Pairs> {
    let camera = source::start(source::USUAL_SIZE, source::ALL_ALIKE)?;
    let ours = || rate(parent, |folder| time(series(bench, camera, FRAMES, folder).args(options)));
    // The first run alone would pay for memory that the machine has never touched.
    ours()?;
    Pairs::alternate(bench.rounds, ours, || rate(parent, |folder| limit(camera, folder)))
}

pub fn beside_a_bare_copy(bench: &Bench) -> Result<()> {
    let rows: [(&str, &[&str]); 2] = [
        ("500 ZIMPOL frames into FITS in memory; a bare copy", &[]),
        ("the same with `--json`, and so with statistics; a bare copy", &["--json"]),
    ];
    for (work, options) in rows {
        let copy = |camera, folder: &Path| bare_copy(camera, folder, false);
        beside(bench, &bench.memory, options, copy)?.report_ratio(work, RATE, Target::AtLeast(0.9));
    }
    Ok(())
}

pub fn on_disk(bench: &Bench) -> Result<()> {
    let pairs =
        beside(bench, &shell::target(), &[], |camera, folder| bare_copy(camera, folder, true))?;
    pairs.report_ratio(
        "500 frames onto a disk; a bare copy that syncs each file",
        RATE,
        Target::None,
    );
    Ok(())
}

pub fn beside_astropy(bench: &Bench) -> Result<()> {
    let script = |camera, folder: &Path| time_script("astropy_series", camera, FRAMES, folder);
    let pairs = beside(bench, &bench.memory, &[], script)?;
    pairs.report_ratio("500 frames in memory; numpy and astropy", RATE, Target::AtLeast(4.0));
    Ok(())
}

pub fn growth(bench: &Bench) -> Result<()> {
    let camera = source::start(source::USUAL_SIZE, source::ALL_ALIKE)?;
    let (empty, full) =
        (tempfile::tempdir_in(&bench.memory)?, tempfile::tempdir_in(&bench.memory)?);
    for number in 0..50_000 {
        File::create(full.path().join(format!("20240528T143137.250Z_zimpol_{number:05}.fits")))?;
    }
    let runs = (0..bench.rounds).map(|_| follow(bench, camera, 10 * FRAMES, empty.path()));
    let runs = runs.collect::<Result<Vec<_>>>()?;
    let peaks = Samples(runs.iter().map(|run| run.peak_mib).collect());
    row("peak memory over 5,000 frames", "", &peaks, "MiB", Target::AtMost(32.0));
    let ends = Pairs(runs.iter().map(|run| (run.millis(9 * FRAMES), run.millis(0))).collect());
    ends.report_ratio(
        "the last 500 of 5,000 frames; the first 500",
        "ms a frame",
        Target::AtMost(1.1),
    );

    let into = |folder: &Path| Ok(follow(bench, camera, FRAMES, folder)?.millis(0));
    let folders = Pairs::alternate(bench.rounds, || into(full.path()), || into(empty.path()))?;
    folders.report_ratio(
        "500 frames among 50,000 files; into an empty folder",
        "ms a frame",
        Target::AtMost(1.1),
    );
    Ok(())
}

struct Followed {
    saved: Vec<Instant>,
    peak_mib: f64,
}

impl Followed {
    /// The milliseconds a frame, over 500 frames from `first`.
    fn millis(&self, first: usize) -> f64 {
        (self.saved[first + FRAMES - 1] - self.saved[first]).as_secs_f64() * 1e3
            / (FRAMES - 1) as f64
    }
}

/// Runs a series, and removes each file as it appears, so that a long one needs no room.
fn follow(bench: &Bench, camera: SocketAddr, frames: usize, folder: &Path) -> Result<Followed> {
    let mut process =
        Process(series(bench, camera, frames, folder).stdout(Stdio::piped()).spawn()?);
    let mut run = Followed { saved: Vec::new(), peak_mib: 0.0 };
    for path in process.lines()? {
        run.saved.push(Instant::now());
        fs::remove_file(path?)?;
        if run.saved.len().is_multiple_of(50) {
            run.peak_mib = process.mebibytes("VmHWM").unwrap_or(run.peak_mib);
        }
    }
    ensure!(process.0.wait()?.success() && run.saved.len() == frames, "the series failed");
    ensure!(run.peak_mib > 0.0, "the peak memory could not be read");
    Ok(run)
}
