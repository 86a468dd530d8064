//! Memory with very large frames, beside their size.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::report::{Pairs, Samples, Target, row};
use super::{Bench, Process};

pub const SIZE: (usize, usize) = (9216, 9232);
pub const FRAMES: usize = 20;
/// What a pipe holds on Linux, with pages of 4 KiB.
const PIPE_SIZE: usize = 64 * 1024;
const STALL: Duration = Duration::from_secs(5);

/// Starts an SI camera on HTTP whose every frame has this size, and returns it with its address.
pub fn si_camera(bench: &Bench, (width, height): (usize, usize)) -> Result<(Process, String)> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    for file in fs::read_dir("crates/si-xcp/src/sim/files")? {
        let file = file?;
        fs::copy(file.path(), folder.path().join(file.file_name()))?;
    }
    let cards = format!("SIMPLE F,BITPIX -16,NAXIS 2,NAXIS1 {width},NAXIS2 {height}");
    let cards = cards.split(',').filter_map(|card| card.split_once(' '));
    let header: String = cards.map(|(key, value)| format!("{key:8}= {value:70}")).collect();
    let mut image = format!("{:2880}", header + "END").into_bytes();
    image.resize(2880 + 2 * width * height, 0);
    fastrand::fill(&mut image[2880..]);
    fs::write(folder.path().join("image.fit"), image)?;
    bench.serve(&format!("si sim --http --files {}", folder.path().display()))
}

pub fn si_expose(bench: &Bench) -> Result<()> {
    let (_server, address) = si_camera(bench, SIZE)?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    // A full pipe holds up the thread that saves, as a stalled disk would, so that frames pile up
    // as far as they may.
    let (paths, mut stdout) = std::io::pipe()?;
    stdout.write_all(&[b'\n'; PIPE_SIZE])?;
    // One frame more keeps the process there to be measured.
    let line = format!("si expose -d {address} -t 0.01 --count {}", FRAMES + 1);
    let process = Process(bench.camctl(&line).current_dir(&folder).stdout(stdout).spawn()?);
    std::thread::sleep(STALL);
    let mut peaks = Vec::new();
    for path in BufReader::new(paths).lines().skip(PIPE_SIZE).take(FRAMES) {
        peaks.push(process.mebibytes("VmHWM").context("the peak memory could not be read")?);
        fs::remove_file(folder.path().join(path?))?;
    }
    report("`si expose`", &peaks)
}

/// Judges the peak memory in MiB of some runs against three frames and 32 MiB.
pub fn report_peak(of: &str, (width, height): (usize, usize), peaks: Vec<f64>) {
    let frame = (2 * width * height) as f64 / f64::from(1 << 20);
    let work = format!("peak memory of {of}, with frames of {width} x {height}");
    row(&work, "", &Samples(peaks), "MiB", Target::AtMost((3.0 * frame + 32.0).floor()));
}

/// Judges the peak memory in MiB that was read after each frame of [`SIZE`].
pub fn report(of: &str, peaks: &[f64]) -> Result<()> {
    ensure!(peaks.len() == FRAMES, "the series failed");
    let peak = peaks[FRAMES - 1];
    report_peak(of, SIZE, vec![peak]);
    let work = format!("that peak after {FRAMES} frames; after {}", FRAMES / 2);
    Pairs(vec![(peak, peaks[FRAMES / 2 - 1])]).report_ratio(&work, "MiB", Target::AtMost(1.05));
    Ok(())
}
