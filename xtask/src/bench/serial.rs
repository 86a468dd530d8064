//! The serial cameras on a paced line, beside the time that their bytes need on it.
//!
//! Both figures come from the same run's `--trace`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use super::report::{Pairs, Target};
use super::{Bench, time};

/// A request, and all that came until the next.
struct Exchange {
    sent_at: f64,
    answered_at: f64,
    request: Vec<u8>,
    reply: Vec<u8>,
}

struct Run {
    exchanges: Vec<Exchange>,
    began: f64,
    ended: f64,
}

impl Run {
    fn new(bench: &Bench, line: &str, folder: &Path) -> Result<Self> {
        let mut command = bench.camctl(&format!("{line} --trace trace"));
        let began = seconds(Timestamp::now());
        let ended = began + time(command.current_dir(folder))?;
        let trace = fs::read_to_string(folder.join("trace"))?;
        fs::remove_file(folder.join("trace"))?;
        let mut exchanges: Vec<Exchange> = Vec::new();
        for line in trace.lines() {
            let (stamp, rest) = line.split_once(' ').context("no time in the trace")?;
            let at = seconds(stamp.parse()?);
            match (rest.split_at(2), exchanges.last_mut()) {
                (("> ", text), _) => {
                    exchanges.push(Exchange {
                        sent_at: at,
                        answered_at: at,
                        request: bytes(text)?,
                        reply: Vec::new(),
                    });
                }
                (("< ", text), Some(last)) => {
                    last.reply.extend(bytes(text)?);
                    last.answered_at = at;
                }
                _ => {}
            }
        }
        Ok(Self { exchanges, began, ended })
    }

    /// The exchanges whose request starts with `start`, and their seconds on the wire.
    fn needing(&self, start: &[u8], baud: f64) -> Result<(Vec<&Exchange>, f64)> {
        let chosen: Vec<_> =
            self.exchanges.iter().filter(|it| it.request.starts_with(start)).collect();
        ensure!(!chosen.is_empty(), "no request starts with {start:?}");
        let bytes: usize = chosen.iter().map(|it| it.request.len() + it.reply.len()).sum();
        Ok((chosen, bytes as f64 * 10.0 / baud))
    }
}

fn seconds(moment: Timestamp) -> f64 {
    moment.as_duration().as_secs_f64()
}

fn bytes(text: &str) -> Result<Vec<u8>> {
    if text.starts_with('"') {
        return Ok(serde_json::from_str::<String>(text)?.into());
    }
    let hex = text.split('|').next().unwrap_or_default().split_whitespace();
    hex.map(|byte| Ok(u8::from_str_radix(byte, 16)?)).collect()
}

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
