//! A run of camctl on a serial line, as its `--trace` shows it.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use super::{Bench, time};

/// A request, and all that came until the next.
pub struct Exchange {
    pub sent_at: f64,
    pub answered_at: f64,
    pub request: Vec<u8>,
    pub reply: Vec<u8>,
}

impl Exchange {
    pub fn seconds_on_wire(&self, baud: f64) -> f64 {
        (self.request.len() + self.reply.len()) as f64 * 10.0 / baud
    }
}

pub struct Run {
    pub exchanges: Vec<Exchange>,
    pub began: f64,
    pub ended: f64,
}

impl Run {
    pub fn new(bench: &Bench, line: &str, folder: &Path) -> Result<Self> {
        let mut command = bench.camctl(&format!("{line} --trace trace"));
        let began = seconds(Timestamp::now());
        let ended = began + time(command.current_dir(folder))?;
        let exchanges = read(&folder.join("trace"))?;
        fs::remove_file(folder.join("trace"))?;
        Ok(Self { exchanges, began, ended })
    }

    /// The exchanges whose request starts with `start`, and their seconds on the wire.
    pub fn needing(&self, start: &[u8], baud: f64) -> Result<(Vec<&Exchange>, f64)> {
        let chosen: Vec<_> =
            self.exchanges.iter().filter(|it| it.request.starts_with(start)).collect();
        ensure!(!chosen.is_empty(), "no request starts with {start:?}");
        let seconds = chosen.iter().map(|it| it.seconds_on_wire(baud)).sum();
        Ok((chosen, seconds))
    }
}

/// The exchanges in a file that `--trace` wrote.
pub fn read(path: &Path) -> Result<Vec<Exchange>> {
    let mut exchanges: Vec<Exchange> = Vec::new();
    for line in fs::read_to_string(path)?.lines() {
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
    Ok(exchanges)
}

pub fn seconds(moment: Timestamp) -> f64 {
    moment.as_duration().as_secs_f64()
}

fn bytes(text: &str) -> Result<Vec<u8>> {
    if text.starts_with('"') {
        return Ok(serde_json::from_str::<String>(text)?.into());
    }
    let hex = text.split('|').next().unwrap_or_default().split_whitespace();
    hex.map(|byte| Ok(u8::from_str_radix(byte, 16)?)).collect()
}
