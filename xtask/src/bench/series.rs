//! The time from one exposure to the next, beside what the camera and its link need.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::Bench;
use super::report::{Pairs, Samples, Target};
use super::trace::{self, Exchange, Run};

pub const TAKE_IMAGE: &[u8] = &[0xa5, 0x01];
pub const GET_LINE: &[u8] = &[0xa5, 0x07];

/// What the simulated SBIG takes to prepare, expose and read so many rows.
fn sbig_time(exposure: f64, rows: u16) -> f64 {
    0.02 + exposure + 0.004 * f64::from(rows)
}

/// For each frame but the last, the seconds until the next began, and those that its lines needed.
pub fn sbig_cycles(exchanges: &[Exchange]) -> Result<Vec<(f64, f64)>> {
    let starts = (0..exchanges.len()).filter(|&at| exchanges[at].request.starts_with(TAKE_IMAGE));
    let starts: Vec<_> = starts.collect();
    ensure!(starts.len() > 1, "the trace holds no series");
    let cycle = |pair: &[usize]| {
        let is_line = |it: &&Exchange| it.request.starts_with(GET_LINE);
        let lines = exchanges[pair[0]..pair[1]].iter().filter(is_line);
        let wire = lines.map(|line| line.seconds_on_wire(115_200.0)).sum();
        (exchanges[pair[1]].sent_at - exchanges[pair[0]].sent_at, wire)
    };
    Ok(starts.windows(2).map(cycle).collect())
}

fn sbig_series(bench: &Bench, options: &str) -> Result<Vec<Exchange>> {
    let (_server, address) = bench.serve("sbig sim --paced")?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    Ok(Run::new(bench, &format!("sbig expose -d {address} {options}"), folder.path())?.exchanges)
}

pub fn overlap(bench: &Bench) -> Result<()> {
    let cycles = sbig_cycles(&sbig_series(bench, "-t 10 --count 3 --overlap")?)?;
    let pairs = Pairs(cycles.iter().map(|cycle| (cycle.0, sbig_time(10.0, 242))).collect());
    let work = "full ST-6 frames of 10 s with `--overlap`; exposure, preparing and readout";
    pairs.report_excess(work, "s", Target::AtMost(0.3));
    Ok(())
}

pub fn guide_frames(bench: &Bench) -> Result<()> {
    report_guide_frames("`expose`", &sbig_series(bench, "-t 1 --frame 172,105,32,32 --count 20")?)
}

/// Judges the trace of 1 s frames of 32 x 32 from `sbig sim --paced`, whatever they were taken `by`.
pub fn report_guide_frames(by: &str, exchanges: &[Exchange]) -> Result<()> {
    let cycles = sbig_cycles(exchanges)?.into_iter();
    let pairs = Pairs(cycles.map(|(cycle, wire)| (cycle, sbig_time(1.0, 32) + wire)).collect());
    let work = format!("1 s SBIG guide frames of 32 x 32 by {by}; the same, and their lines");
    pairs.report_excess(&work, "s", Target::AtMost(0.15));
    Ok(())
}

pub fn si(bench: &Bench) -> Result<()> {
    let (exposure, readout) = (0.5, 0.25);
    let (_server, address) = bench.serve(&format!("si sim --http --readout {readout}"))?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let line = format!("si expose -d {address} -t {exposure} --count 20 --json");
    let ended = bench.camctl(&line).current_dir(&folder).output()?;
    ensure!(ended.status.success(), "`{line}` ended with {}", ended.status);
    let start = |line: &str| {
        let file: serde_json::Value = serde_json::from_str(line)?;
        let date = file["date_obs"].as_str().context("a frame has no time")?;
        Ok(trace::seconds(format!("{date}Z").parse()?))
    };
    let starts = str::from_utf8(&ended.stdout)?.lines().map(start).collect::<Result<Vec<_>>>()?;
    let fetches = (0..bench.rounds).map(|_| bare_fetch(&address)).collect::<Result<_>>()?;
    let least = exposure + readout + Samples(fetches).median();
    let pairs = Pairs(starts.windows(2).map(|pair| (pair[1] - pair[0], least)).collect());
    let work = "SI frames of 0.5 s over HTTP; exposure, readout and a bare fetch";
    pairs.report_excess(work, "s", Target::AtMost(0.15));
    Ok(())
}

fn bare_fetch(address: &str) -> Result<f64> {
    let (began, mut reply) = (Instant::now(), Vec::new());
    let mut link = TcpStream::connect(address.trim_start_matches("http://"))?;
    link.write_all(b"GET /image.fit HTTP/1.0\r\n\r\n")?;
    link.read_to_end(&mut reply)?;
    ensure!(reply.starts_with(b"HTTP/1.0 200"), "the camera has no image");
    Ok(began.elapsed().as_secs_f64())
}
