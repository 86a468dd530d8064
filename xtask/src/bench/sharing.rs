//! A second shell on an SBIG that another camctl holds.

use std::path::Path;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use super::report::{Pairs, Samples, Target, row};
use super::series::{GET_LINE, TAKE_IMAGE, sbig_cycles};
use super::trace::{self, Run};
use super::{Bench, Process, time};

const ACTIVATE_RELAY: &[u8] = &[0xa5, 0x0d];

pub fn second_shell(bench: &Bench) -> Result<()> {
    get_in_an_exposure(bench)?;
    guide_in_a_download(bench)?;
    series_beside_a_watch(bench)
}

/// Starts `expose` with a trace in `folder`, and waits until it has sent a request that starts so.
fn expose_until(bench: &Bench, options: &str, folder: &Path, start: &[u8]) -> Result<Process> {
    let mut command = bench.camctl(&format!("sbig expose {options} --trace trace"));
    let mut holder = Process(command.current_dir(folder).stdout(Stdio::null()).spawn()?);
    let has_sent = |sent: Vec<trace::Exchange>| sent.iter().any(|it| it.request.starts_with(start));
    while !trace::read(&folder.join("trace")).is_ok_and(has_sent) {
        ensure!(holder.0.try_wait()?.is_none(), "`expose {options}` has ended");
        sleep(Duration::from_millis(50));
    }
    Ok(holder)
}

fn get_in_an_exposure(bench: &Bench) -> Result<()> {
    let (_server, address) = bench.serve("sbig sim --paced")?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let options = format!("-d {address} -t 600");
    let _holder = expose_until(bench, &options, folder.path(), TAKE_IMAGE)?;
    let mut times = Vec::new();
    for _ in 0..bench.rounds {
        // The last answer is then too old to be used again.
        sleep(Duration::from_millis(1050));
        times.push(1e3 * time(&mut bench.camctl(&format!("sbig get temperature -d {address}")))?);
    }
    let work = "an ST-6's `get temperature` during another shell's exposure, as a whole process";
    row(work, "", &Samples(times), "ms", Target::AtMost(50.0));
    Ok(())
}

fn guide_in_a_download(bench: &Bench) -> Result<()> {
    let (_server, address) = bench.serve("sbig sim --paced")?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let mut holder = expose_until(bench, &format!("-d {address} -t 0.1"), folder.path(), GET_LINE)?;
    let mut starts = Vec::new();
    for _ in 0..7 {
        starts.push(trace::seconds(Timestamp::now()));
        time(&mut bench.camctl(&format!("sbig guide --x-plus 0.1 -d {address}")))?;
        sleep(Duration::from_millis(400));
    }
    ensure!(holder.0.wait()?.success(), "the frame was lost");
    let exchanges = trace::read(&folder.path().join("trace"))?;
    let last_line = exchanges.iter().rfind(|it| it.request.starts_with(GET_LINE));
    let download_end = last_line.context("the trace holds no download")?.sent_at;
    let is_pulse =
        |it: &&trace::Exchange| it.request.starts_with(ACTIVATE_RELAY) && it.sent_at < download_end;
    let pulses: Vec<_> = exchanges.iter().filter(is_pulse).collect();
    ensure!(pulses.len() == starts.len(), "only {} pulses fell into the download", pulses.len());
    let delays = pulses.iter().zip(starts).map(|(pulse, start)| pulse.sent_at - start).collect();
    let work = "`guide` during another shell's download, from its start to the pulse on the line";
    row(work, "", &Samples(delays), "s", Target::AtMost(0.1));
    Ok(())
}

fn series_beside_a_watch(bench: &Bench) -> Result<()> {
    let mean_cycle = |is_watched: bool| {
        let (_server, address) = bench.serve("sbig sim --paced")?;
        let folder = tempfile::tempdir_in(&bench.memory)?;
        let mut watch = bench.camctl(&format!("sbig watch -d {address}"));
        let _watch =
            is_watched.then(|| watch.stdout(Stdio::null()).spawn().map(Process)).transpose()?;
        let line = format!("sbig expose -d {address} -t 1 --frame 172,105,32,32 --count 20");
        let cycles = sbig_cycles(&Run::new(bench, &line, folder.path())?.exchanges)?;
        Ok::<_, anyhow::Error>(
            cycles.iter().map(|cycle| cycle.0).sum::<f64>() / cycles.len() as f64,
        )
    };
    let pairs = Pairs::alternate(3, || mean_cycle(true), || mean_cycle(false))?;
    let work = "1 s SBIG guide frames of 32 x 32 with a `watch` beside them; without";
    pairs.report_excess(work, "s", Target::AtMost(0.02));
    Ok(())
}
