//! The relays that steer a telescope.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::Direction;
use tokio::time::{Instant, sleep_until};

use super::line::Request;
use super::status::unknown;
use super::{Client, hundredths};
use crate::Result;
use crate::commands::{ActivateRelay, Command};
use crate::error::invalid;

/// A shorter pulse rounds to none, since the camera counts hundredths of a second.
const SHORTEST_PULSE: Duration = Duration::from_millis(5);

/// For each axis, the last pulse and when it ends.
pub(super) type GuidePulses = [Option<(Direction, Instant)>; 2];

/// How long to close each relay, in seconds. Start from `Guide::default()`, which closes none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Guide {
    /// The relay for +x.
    pub x_plus: f64,
    /// The relay for -x.
    pub x_minus: f64,
    /// The relay for +y.
    pub y_plus: f64,
    /// The relay for -y.
    pub y_minus: f64,
    /// The alarm's relay.
    pub alarm: f64,
}

impl Guide {
    /// Refuses a time that the camera cannot count, and both directions of one axis.
    pub fn check(&self) -> Result<()> {
        self.command().map(drop)
    }

    fn command(&self) -> Result<ActivateRelay> {
        if (self.x_plus > 0.0 && self.x_minus > 0.0) || (self.y_plus > 0.0 && self.y_minus > 0.0) {
            return invalid("an axis cannot be driven both ways at once");
        }
        let time = |seconds| match seconds {
            0.0 => Ok(0),
            _ => hundredths("a pulse", seconds, u16::MAX.into()).map(|count| count as u16),
        };
        Ok(ActivateRelay {
            t_xplus: time(self.x_plus)?,
            t_xminus: time(self.x_minus)?,
            t_yplus: time(self.y_plus)?,
            t_yminus: time(self.y_minus)?,
            t_alarm: time(self.alarm)?,
        })
    }

    fn relay(&mut self, direction: Direction) -> &mut f64 {
        match direction {
            Direction::North => &mut self.y_plus,
            Direction::South => &mut self.y_minus,
            Direction::East => &mut self.x_plus,
            Direction::West => &mut self.x_minus,
        }
    }

    fn longest(&self) -> Duration {
        let times = [self.x_plus, self.x_minus, self.y_plus, self.y_minus, self.alarm];
        deadline::seconds(times.into_iter().fold(0.0, f64::max))
    }
}

impl Client {
    /// Starts pulses, in place of any that are running, and returns at once.
    pub async fn start_guiding(&mut self, pulses: Guide) -> Result<()> {
        let request = Request::new(&pulses.command()?)?;
        if pulses == Guide::default() {
            return self.stop_guiding().await;
        }
        if self.status_word(ActivateRelay::SPEC).await? == 0 {
            return self.apply_once(&request, pulses.longest()).await;
        }
        self.replace_pulses(&request).await
    }

    /// With relays closed already, their status would not show whether the command arrived.
    async fn replace_pulses(&mut self, request: &Request) -> Result<()> {
        self.is_acknowledged(request).await?.then_some(()).ok_or(unknown(ActivateRelay::SPEC))
    }

    /// One command sets all relays, so it also carries the rest of the other axis's pulse.
    pub(super) async fn start_guide_pulse(
        &mut self,
        direction: Direction,
        length: Duration,
    ) -> Result<()> {
        if length < SHORTEST_PULSE {
            return Ok(());
        }
        let mut pulses = Guide::default();
        *pulses.relay(direction) = length.as_secs_f64();
        if let Some((other, end)) = self.guide_pulses[1 - direction.axis()] {
            let rest = end.saturating_duration_since(Instant::now());
            *pulses.relay(other) = if rest < SHORTEST_PULSE { 0.0 } else { rest.as_secs_f64() };
        }
        let request = Request::new(&pulses.command()?)?;
        match self.guide_pulses {
            [None, None] => self.start_guiding(pulses).await?,
            // From here on the relays' state is known, and a look at it would delay the pulse.
            _ if self.is_pulsing() => self.replace_pulses(&request).await?,
            _ => self.apply_once(&request, length).await?,
        }
        self.guide_pulses[direction.axis()] = Some((direction, deadline::after(length)));
        Ok(())
    }

    pub(super) fn is_pulsing(&self) -> bool {
        self.guide_pulses.iter().flatten().any(|&(_, end)| end > Instant::now())
    }

    /// Sends pulses, and returns when they have ended.
    pub async fn guide(&mut self, pulses: Guide) -> Result<()> {
        pulses.check()?;
        let end = Instant::now() + pulses.longest();
        self.unfinished.relays = true;
        let started = self.start_guiding(pulses).await;
        // After a failure it is unknown whether they run, and cutting them short would not help.
        self.unfinished.relays = started.is_ok();
        started?;
        sleep_until(end).await;
        self.wait_for_idle(ActivateRelay::SPEC, pulses.longest()).await?;
        self.unfinished.relays = false;
        Ok(())
    }

    /// Opens all relays.
    pub async fn stop_guiding(&mut self) -> Result<()> {
        let mut request = Request::new(&Guide::default().command()?)?;
        request.spec.is_repeatable = true;
        self.exchange(&request, |_| Some(())).await?;
        (self.unfinished.relays, self.guide_pulses) = (false, GuidePulses::default());
        Ok(())
    }
}
