//! ZIMPOL frames from loopback into sums.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::report::{Pairs, Samples, Target, row};
use super::{Bench, Process, source, time, time_script};

const FRAMES: usize = 2000;
const LONG_SERIES: usize = 20_000;
const RATE: &str = "frames/s";

fn series(bench: &Bench, camera: SocketAddr, frames: usize, sum: &str, folder: &Path) -> Command {
    let mut command = bench.camctl(&format!("zimpol gis -d {camera} --isl {frames} --sum {sum}"));
    command.arg("-o").arg(folder);
    command
}

/// Frames a second, for `work` that saves one sum in a new folder and returns its seconds.
fn rate(bench: &Bench, work: impl FnOnce(&Path) -> Result<f64>) -> Result<f64> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let seconds = work(folder.path())?;
    ensure!(fs::read_dir(&folder)?.count() == 1, "the sum is missing");
    Ok(FRAMES as f64 / seconds)
}

/// Frames a second, for a client that reads the stream and throws it away.
fn bare_read(camera: SocketAddr) -> Result<f64> {
    let size = FRAMES * source::frame(source::USUAL_SIZE, source::PAIRS).len();
    // Smaller reads are slower, and larger ones no faster.
    let mut buffer = vec![0; 4 << 20];
    let began = Instant::now();
    let mut link = TcpStream::connect(camera)?;
    link.write_all(format!("isl={FRAMES}\ngis\n").as_bytes())?;
    let mut frames = link.take(size as u64);
    while frames.read(&mut buffer)? > 0 {}
    ensure!(frames.limit() == 0, "frames are missing");
    Ok(FRAMES as f64 / began.elapsed().as_secs_f64())
}

fn beside(bench: &Bench, limit: impl Fn(SocketAddr) -> Result<f64>) -> Result<Pairs> {
    let camera = source::start(source::USUAL_SIZE, source::PAIRS)?;
    let ours = || rate(bench, |folder| time(&mut series(bench, camera, FRAMES, "all", folder)));
    // The first run alone would pay for memory that the machine has never touched.
    ours()?;
    Pairs::alternate(bench.rounds, ours, || limit(camera))
}

pub fn beside_a_bare_read(bench: &Bench) -> Result<()> {
    let work = "2,000 ZIMPOL frames into one sum; a bare read that throws them away";
    beside(bench, bare_read)?.report_ratio(work, RATE, Target::AtLeast(0.8));
    Ok(())
}

pub fn beside_numpy(bench: &Bench) -> Result<()> {
    let script = |camera, folder: &Path| time_script("numpy_sum", camera, FRAMES, folder);
    let pairs = beside(bench, |camera| rate(bench, |folder| script(camera, folder)))?;
    pairs.report_ratio("2,000 frames into one sum; numpy", RATE, Target::None);
    Ok(())
}

pub fn growth(bench: &Bench) -> Result<()> {
    let camera = source::start(source::USUAL_SIZE, source::PAIRS)?;
    let peaks = |frames| peak_memory(bench, camera, frames);
    let peaks = Pairs::alternate(bench.rounds, || peaks(LONG_SERIES), || peaks(FRAMES))?;
    let long = Samples(peaks.0.iter().map(|&(long, _)| long).collect());
    row("peak memory of one sum of 20,000 frames", "", &long, "MiB", Target::AtMost(48.0));
    peaks.report_ratio("that peak; that of 2,000 frames", "MiB", Target::AtMost(1.1));

    let ends = (0..bench.rounds).map(|_| last_and_first(bench, camera));
    Pairs(ends.collect::<Result<_>>()?).report_ratio(
        "the last of 20 sums of 1,000 frames; the second",
        "ms",
        Target::AtMost(1.1),
    );
    Ok(())
}

/// In MiB. `--exec` keeps the process there to be measured, after it has saved the sum.
fn peak_memory(bench: &Bench, camera: SocketAddr, frames: usize) -> Result<f64> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let mut command = series(bench, camera, frames, "all", folder.path());
    command.args(["--exec", "/bin/sh -c '/bin/sleep 0.3'"]).stdout(Stdio::piped());
    let mut process = Process(command.spawn()?);
    process.lines()?.next().context("the sum is missing")??;
    let peak = process.mebibytes("VmHWM").context("the peak memory could not be read")?;
    ensure!(process.0.wait()?.success(), "the series failed");
    Ok(peak)
}

/// The milliseconds from one sum to the next, at the end of a long series and at its start.
fn last_and_first(bench: &Bench, camera: SocketAddr) -> Result<(f64, f64)> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let mut command = series(bench, camera, LONG_SERIES, "1000", folder.path());
    let mut process = Process(command.stdout(Stdio::piped()).spawn()?);
    let saved: Vec<Instant> = process.lines()?.map(|_| Instant::now()).collect();
    ensure!(process.0.wait()?.success() && saved.len() == 20, "the series failed");
    let millis = |time: Duration| time.as_secs_f64() * 1e3;
    Ok((millis(saved[19] - saved[18]), millis(saved[1] - saved[0])))
}
