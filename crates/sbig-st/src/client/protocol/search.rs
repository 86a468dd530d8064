//! Finding the rate at which the camera was left.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use tokio::time::sleep;

use super::line::{Line, RESYNC, Request, decode};
use super::reply::Answer;
use crate::commands::{GetActivityStatus, GetRomVersion};
use crate::error::lost;
use crate::wire::Field;
use crate::{BAUD_RATES, Error, POWER_UP_BAUD, Result, Version};

/// With the usual wait for a reply, this makes the document's second between two rates.
const BETWEEN_RATES: Duration = Duration::from_millis(750);
/// Rates that this driver never sets, but another program may have.
const OTHER_RATES: [u32; 2] = [28_800, 14_400];
/// How often a rate is tried at which something answers, though badly.
const MOST_PROBES: u32 = 6;
/// Commands that every ROM has, and whose status nothing else waits for.
const TEST_COMMANDS: Range<u16> = 0x12..0x1B;

impl Line {
    /// Looks for the camera at each rate, and stays at the one where it answers. Each rate is tried
    /// at least twice, so giving up takes about 13 s.
    pub(super) async fn find(&mut self) -> Result<Version> {
        let Some(opened_at) = self.link.baud() else {
            let request = Request::new(&GetRomVersion)?;
            return self.exchange(&request, decode::<GetRomVersion>).await.map_err(|it| match it {
                Error::Timeout(_) => Error::NotFound("at the link's fixed rate".into()),
                other => other,
            });
        };
        let known = || BAUD_RATES.iter().copied().chain(OTHER_RATES);
        let earlier = self.link.earlier_baud().filter(|&rate| known().any(|it| it == rate));
        let likely =
            [Some(opened_at).filter(|&rate| rate != POWER_UP_BAUD), earlier, Some(POWER_UP_BAUD)];
        let mut rates: Vec<u32> = Vec::new();
        for rate in likely.into_iter().flatten().chain(known()) {
            if !rates.contains(&rate) {
                rates.push(rate);
            }
        }
        let failed_attempts = self.failed_attempts;
        for (index, &rate) in rates.iter().enumerate() {
            if let Some(rom) = self.probe(rate, if index == 0 { 2 } else { 1 }).await? {
                return Ok(rom);
            }
        }
        // The camera may have taken all that for the rest of a packet, and needs silence.
        sleep(RESYNC).await;
        let mut delay = self.timeout;
        let mut tried = BTreeSet::new();
        for &rate in &rates {
            // A second at each of the rare rates too would make giving up slow.
            let is_usual =
                rate == rates[0] || (rate >= POWER_UP_BAUD && BAUD_RATES.contains(&rate));
            let delay = if is_usual {
                std::mem::replace(&mut delay, BETWEEN_RATES)
            } else {
                Duration::ZERO
            };
            if let Some(rom) = self.probe_slowly(rate, 1, delay).await? {
                return Ok(rom);
            }
            // The port may have refused this rate.
            tried.extend(self.link.baud());
        }
        self.link.try_baud(rates[0]).await.ok();
        Err(if self.failed_attempts > failed_attempts {
            Error::Corrupt("something answers get_rom_version, but never with a good packet".into())
        } else {
            let tried: Vec<_> = tried.iter().map(u32::to_string).collect();
            Error::NotFound(format!("at any of {} baud", tried.join(", ")))
        })
    }

    /// Asks for the version at `rate`, until it has met silence so many times.
    pub(super) async fn probe(&mut self, rate: u32, silences: u32) -> Result<Option<Version>> {
        self.probe_slowly(rate, silences, Duration::ZERO).await
    }

    async fn probe_slowly(
        &mut self,
        rate: u32,
        mut silences: u32,
        delay: Duration,
    ) -> Result<Option<Version>> {
        // An adapter, a server or a grabber need not have every rate.
        if !self.link.try_baud(rate).await.map_err(lost)? {
            return Ok(None);
        }
        // A reply that is waiting came at another rate, or for another program.
        self.discard_waiting().await?;
        let request = Request::new(&GetRomVersion)?;
        for _ in 0..MOST_PROBES {
            match self.attempt(&request, delay).await? {
                Answer::Packet(data) if data.len() == 2 => {
                    if !self.is_unsettled || self.answers_anew(delay).await? {
                        self.is_unsettled = false;
                        return Ok(Version::decode(&data));
                    }
                }
                Answer::Silence => silences = silences.saturating_sub(1),
                // This is what a camera at another rate sounds like, too.
                Answer::Noise => {
                    self.failed_attempts += 1;
                    silences = silences.saturating_sub(1);
                }
                _ => self.failed_attempts += 1,
            }
            if silences == 0 {
                break;
            }
        }
        Ok(None)
    }

    /// A version may be the late reply to a probe at another rate. A status names its command, so
    /// asking for a different one each time shows that the camera receives at this rate.
    async fn answers_anew(&mut self, delay: Duration) -> Result<bool> {
        self.test_queries = self.test_queries.wrapping_add(1);
        let command = TEST_COMMANDS.start + self.test_queries % TEST_COMMANDS.len() as u16;
        let request = Request::new(&GetActivityStatus { command })?;
        for _ in 0..3 {
            match self.attempt(&request, delay).await? {
                Answer::Packet(data) if data.starts_with(&command.to_le_bytes()) => {
                    return Ok(true);
                }
                Answer::Can => return Ok(true),
                _ => {}
            }
        }
        Ok(false)
    }
}
