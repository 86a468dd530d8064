//! What camctl costs when it has next to nothing to do.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::report::{Pairs, Samples, Target, row};
use super::{Bench, Process, time};

pub fn startup(bench: &Bench) -> Result<()> {
    let median_millis = |line: &str| {
        let runs = (0..50).map(|_| Ok(time(&mut bench.camctl(line))? * 1e3));
        runs.collect::<Result<_>>().map(|runs| Samples(runs).median())
    };
    let folder = tempfile::tempdir()?;
    let axiom = format!("axiom sim --listen {}", folder.path().join("socket").display());
    for (camera, server, name) in
        [("ZIMPOL", "zimpol sim --listen 0", "tc"), ("AXIOM", &axiom, "analog_gain")]
    {
        let (_server, address) = bench.serve(server)?;
        let get = format!("{} get {name} -d {address}", camera.to_lowercase());
        let pairs =
            Pairs::alternate(bench.rounds, || median_millis(&get), || median_millis("--version"))?;
        pairs.report_excess(
            &format!("one {camera} `get`; `camctl --version`"),
            "ms",
            Target::AtMost(3.0),
        );
    }
    Ok(())
}

pub fn waiting(bench: &Bench) -> Result<()> {
    let cases = [
        ("ZIMPOL `watch`", "zimpol sim --listen 0", "zimpol watch"),
        ("a long ZIMPOL exposure", "zimpol sim --listen 0", "zimpol gi --it 1h"),
        ("a long SBIG exposure", "sbig sim", "sbig expose -t 1h"),
        ("SI `watch`", "si sim", "si watch"),
        ("a long SI exposure over HTTP", "si sim --http", "si expose -t 1h"),
    ];
    let folder = tempfile::tempdir()?;
    for (work, server, verb) in cases {
        let (_server, address) = bench.serve(server)?;
        let mut command = bench.camctl(&format!("{verb} -d {address}"));
        let mut process = Process(command.current_dir(&folder).stdout(Stdio::null()).spawn()?);
        std::thread::sleep(Duration::from_secs(2));
        let shares = (0..bench.rounds).map(|_| share_of_a_core(&process)).collect::<Result<_>>()?;
        ensure!(process.0.try_wait()?.is_none(), "`{verb}` ended early");
        row(work, "", &Samples(shares), "% of a core", Target::AtMost(1.0));
    }
    Ok(())
}

fn share_of_a_core(process: &Process) -> Result<f64> {
    let (began, before) = (Instant::now(), nanoseconds_run(process)?);
    std::thread::sleep(Duration::from_secs(1));
    Ok(100.0 * (nanoseconds_run(process)? - before) / began.elapsed().as_nanos() as f64)
}

fn nanoseconds_run(process: &Process) -> Result<f64> {
    let mut total = 0.0;
    for thread in fs::read_dir(format!("/proc/{}/task", process.0.id()))? {
        let counters = fs::read_to_string(thread?.path().join("schedstat"))?;
        total += counters.split(' ').next().context("no counter")?.parse::<f64>()?;
    }
    Ok(total)
}
