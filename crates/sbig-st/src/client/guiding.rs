//! The relays that steer a telescope.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::deadline;
use camcore::imaging::Direction;
use tokio::time::{Instant, sleep_until};

use super::protocol::status::{apply_once, unknown, wait_for_idle};
use super::protocol::{Protocol, Request};
use super::{Client, hundredths};
use crate::Result;
use crate::commands::{ActivateRelay, Command, Relays};
use crate::error::invalid;
use crate::record::ClosedRelays;

/// A shorter pulse rounds to none, since the camera counts hundredths of a second.
const SHORTEST_PULSE: Duration = Duration::from_millis(5);
/// This close to its recorded end, a relay may be either open or closed.
const END_MARGIN: Duration = Duration::from_millis(500);
const DIRECTIONS: [Direction; 4] =
    [Direction::North, Direction::South, Direction::East, Direction::West];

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

impl ClosedRelays {
    /// For pulses that start now.
    fn of(pulses: Guide) -> Self {
        let now = Moment::now().time();
        let end = |seconds: f64| (seconds > 0.0).then(|| now + deadline::seconds(seconds));
        Self {
            x_plus: end(pulses.x_plus),
            x_minus: end(pulses.x_minus),
            y_plus: end(pulses.y_plus),
            y_minus: end(pulses.y_minus),
            alarm: end(pulses.alarm),
        }
    }

    /// Whether exactly those relays are `closed` whose time is not over.
    fn are_shown_by(&self, closed: Relays) -> bool {
        let now = Moment::now().time();
        let agrees = |end: Option<SystemTime>, is_closed: bool| match end {
            None => !is_closed,
            Some(end) if is_closed => now.duration_since(end).unwrap_or_default() < END_MARGIN,
            Some(end) => end.duration_since(now).unwrap_or_default() < END_MARGIN,
        };
        agrees(self.x_plus, closed.x_plus)
            && agrees(self.x_minus, closed.x_minus)
            && agrees(self.y_plus, closed.y_plus)
            && agrees(self.y_minus, closed.y_minus)
            && agrees(self.alarm, closed.alarm)
    }

    fn end_of(&self, direction: Direction) -> Option<SystemTime> {
        match direction {
            Direction::North => self.y_plus,
            Direction::South => self.y_minus,
            Direction::East => self.x_plus,
            Direction::West => self.x_minus,
        }
    }
}

/// Records the pulses that are this client's to stop, or with `None` that there are none.
fn record(protocol: &Protocol, pulses: Option<Guide>) {
    protocol.journal().update(|record| record.own.relays = pulses.map(ClosedRelays::of));
}

/// A pulse on one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Pulse {
    direction: Direction,
    end: Instant,
    /// Whether it is meant to outlast this client.
    is_lasting: bool,
}

impl Pulse {
    fn rest(&self) -> Duration {
        self.end.saturating_duration_since(Instant::now())
    }
}

/// What this client has done with the relays.
#[derive(Debug, Default)]
pub(super) struct GuideRelays {
    /// For each axis, the last pulse that nobody waits for.
    pulses: [Option<Pulse>; 2],
    /// When the last relay opens, if this client's last command has set them all.
    all_open_at: Option<Instant>,
    /// Whether a call that waits for its pulses has not returned yet, or was dropped.
    is_unfinished: bool,
}

impl GuideRelays {
    async fn start(&mut self, protocol: &mut Protocol, pulses: Guide) -> Result<()> {
        let request = Request::new(&pulses.command()?)?;
        if pulses == Guide::default() {
            return self.stop(protocol).await;
        }
        let is_any_closed = match self.all_open_at.take() {
            // The relays' state is known, and a poll would delay these pulses.
            Some(time) => time > Instant::now(),
            None => protocol.status_word(ActivateRelay::SPEC).await? != 0,
        };
        if is_any_closed {
            replace_pulses(protocol, &request).await?;
        } else {
            apply_once(protocol, &request, pulses.longest()).await?;
        }
        self.all_open_at = Some(deadline::after(pulses.longest()));
        Ok(())
    }

    async fn start_lasting(&mut self, protocol: &mut Protocol, mut pulses: Guide) -> Result<()> {
        pulses.check()?;
        record(protocol, None);
        self.start(protocol, pulses).await?;
        self.pulses = [None, None];
        for direction in DIRECTIONS {
            let length = deadline::seconds(*pulses.relay(direction));
            if !length.is_zero() {
                self.note_pulse(direction, length, true);
            }
        }
        Ok(())
    }

    /// One command sets all relays, so it also carries the rest of the other axis's pulse.
    pub async fn start_pulse(
        &mut self,
        protocol: &mut Protocol,
        direction: Direction,
        length: Duration,
    ) -> Result<()> {
        if length < SHORTEST_PULSE {
            return Ok(());
        }
        let mut pulses = Guide::default();
        *pulses.relay(direction) = length.as_secs_f64();
        if let Some(other) = self.pulses[1 - direction.axis()]
            && other.rest() >= SHORTEST_PULSE
        {
            *pulses.relay(other.direction) = other.rest().as_secs_f64();
        }
        pulses.check()?;
        record(protocol, Some(pulses));
        self.start(protocol, pulses).await?;
        self.note_pulse(direction, length, false);
        Ok(())
    }

    fn note_pulse(&mut self, direction: Direction, length: Duration, is_lasting: bool) {
        let end = deadline::after(length);
        self.pulses[direction.axis()] = Some(Pulse { direction, end, is_lasting });
    }

    /// The pulses that end with this client, whether or not they are over.
    fn own_pulses(&self) -> impl Iterator<Item = &Pulse> {
        self.pulses.iter().flatten().filter(|pulse| !pulse.is_lasting)
    }

    async fn run(&mut self, protocol: &mut Protocol, pulses: Guide) -> Result<()> {
        pulses.check()?;
        let end = Instant::now() + pulses.longest();
        self.is_unfinished = true;
        record(protocol, Some(pulses));
        if let Err(error) = self.start(protocol, pulses).await {
            // It is unknown whether the pulses run, and cutting them short would not help.
            self.is_unfinished = false;
            return Err(error);
        }
        sleep_until(end).await;
        wait_for_idle(protocol, ActivateRelay::SPEC, pulses.longest()).await?;
        self.is_unfinished = false;
        record(protocol, None);
        Ok(())
    }

    /// Makes the recorded pulses this client's own, and returns their relays, if those are closed.
    pub async fn take_over(&mut self, protocol: &mut Protocol) -> Result<Option<Relays>> {
        let Some(recorded) = protocol.journal().record().own.relays else { return Ok(None) };
        if self.is_unfinished || self.pulses != [None, None] {
            return Ok(None);
        }
        let closed = protocol.status::<ActivateRelay>().await?;
        if closed == Relays::default() || !recorded.are_shown_by(closed) {
            record(protocol, None);
            return Ok(None);
        }
        let now = Moment::now().time();
        for direction in DIRECTIONS {
            if let Some(rest) =
                recorded.end_of(direction).and_then(|it| it.duration_since(now).ok())
            {
                self.note_pulse(direction, rest, false);
            }
        }
        Ok(Some(closed))
    }

    /// Whether a relay is closed on each axis. A pulse that has ended early is forgotten.
    pub async fn read(&mut self, protocol: &mut Protocol) -> Result<[bool; 2]> {
        let closed = protocol.status::<ActivateRelay>().await?;
        let axes = [closed.y_plus || closed.y_minus, closed.x_plus || closed.x_minus];
        for (pulse, is_closed) in self.pulses.iter_mut().zip(axes) {
            if let Some(pulse) = pulse.as_mut().filter(|_| !is_closed) {
                pulse.end = Instant::now().min(pulse.end);
            }
        }
        if closed == Relays::default() {
            self.all_open_at = Some(Instant::now());
        }
        Ok(axes)
    }

    pub async fn stop(&mut self, protocol: &mut Protocol) -> Result<()> {
        protocol.send_stop(&Guide::default().command()?).await?;
        *self = Self::default();
        record(protocol, None);
        Ok(())
    }

    pub async fn stop_unfinished(&mut self, protocol: &mut Protocol) -> Result<()> {
        if self.is_unfinished || self.own_pulses().any(|pulse| !pulse.rest().is_zero()) {
            self.stop(protocol).await?;
        } else if self.own_pulses().next().is_some() {
            record(protocol, None);
        }
        Ok(())
    }
}

/// With relays closed already, their status would not show whether the command arrived.
async fn replace_pulses(protocol: &mut Protocol, request: &Request) -> Result<()> {
    if protocol.is_acknowledged(request).await? { Ok(()) } else { Err(unknown(request.spec)) }
}

impl Client {
    /// Starts pulses, in place of any that are running, and returns at once. They are meant to
    /// outlast this client, so no later one cuts them short.
    pub async fn start_guiding(&mut self, pulses: Guide) -> Result<()> {
        self.relays.start_lasting(&mut self.protocol, pulses).await
    }

    /// Sends pulses, and returns when they have ended.
    pub async fn guide(&mut self, pulses: Guide) -> Result<()> {
        self.relays.run(&mut self.protocol, pulses).await
    }

    /// Opens all relays.
    pub async fn stop_guiding(&mut self) -> Result<()> {
        self.relays.stop(&mut self.protocol).await
    }
}
