//! The serial cameras on a paced line, beside the time that their bytes need on it.
//!
//! Both figures come from the same run's `--trace`.

use anyhow::{Context, Result};

use super::Bench;
use super::report::{Pairs, Target};
use super::trace::Run;

fn measure(
    bench: &Bench,
    server: &str,
    verb: &str,
    judge: impl Fn(&Run) -> Result<(f64, f64)>,
) -> Result<Pairs> {
    let (_server, address) = bench.serve(server)?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let round = |_| judge(&Run::new(bench, &format!("{verb} -d {address}"), folder.path())?);
    // A paced line varies little, and is slow.
    (0..bench.rounds.min(3)).map(round).collect::<Result<_>>().map(Pairs)
}

pub fn sbig(bench: &Bench) -> Result<()> {
    let pairs = measure(bench, "sbig sim --paced", "sbig expose -t 0.5", |run| {
        let (lines, wire) = run.needing(&[0xa5, 0x07], 115_200.0)?;
        let (polls, _) = run.needing(&[0xa5, 0x05, 0x02, 0x00, 0x01, 0x00], 9600.0)?;
        // The readout ended at some time after the last poll that found it running.
        let mut polls = polls.iter().filter(|poll| poll.sent_at < lines[0].sent_at);
        let last_busy = polls.nth_back(1).context("the readout was never polled")?;
        Ok((run.ended - last_busy.sent_at, wire))
    })?;
    let work = "a full ST-6 frame, from the last poll during readout to exit; its compressed lines";
    pairs.report_ratio(work, "s", Target::AtMost(1.1));
    Ok(())
}

pub fn jai(bench: &Bench) -> Result<()> {
    let pairs = measure(bench, "jai sim --paced", "jai table read PGD table.csv", |run| {
        let (pass, wire) = run.needing(b"PGD?", 115_200.0)?;
        Ok((pass[pass.len() - 1].answered_at - pass[0].sent_at, wire))
    })?;
    pairs.report_ratio("a JAI table pass; its bytes", "s", Target::AtMost(1.15));
    Ok(())
}

pub fn si(bench: &Bench) -> Result<()> {
    for baud in [460_800, 115_200] {
        let pairs =
            measure(bench, &format!("si sim --paced --baud {baud}"), "si get Gain", |run| {
                Ok((1e3 * (run.ended - run.began), 1e3 * run.needing(b"GET", baud.into())?.1))
            })?;
        let work = format!("one SI `get` at {baud} baud, as a whole process; its files");
        pairs.report_ratio(&work, "ms", Target::AtMost(1.15));
    }
    Ok(())
}
