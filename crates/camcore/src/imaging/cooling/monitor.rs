//! From the readings of a cooler to its phase. Nothing here sends a command.

use tokio::time::Instant;

use super::cooler::IDLE_POWER;
use super::loss::{Expected, has_recovered, is_same, lost_set_point, unasked_set_point};
use super::reports::Reports;
use super::settling::Settling;
use super::{CoolerCommand, CoolerReply, CoolerState, CoolingPhase, CoolingRules};
use crate::imaging::Error;
use crate::{Classified, FailureClass};

/// What a reading shows to have happened to the set point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    None,
    /// Somebody has asked for the new one.
    Commanded,
    /// The cooler has stopped during a warming, which goes on by itself.
    Released,
    Lost,
}

/// Who leads the warming, while the phase is `Warming` or `Warm`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Leader {
    #[default]
    Supervisor,
    /// It may raise the set point by itself.
    Driver,
    OtherProgram,
}

#[derive(Debug, Clone, Default)]
pub struct Monitor {
    pub phase: CoolingPhase,
    pub reading: CoolerState,
    /// When that was asked for.
    pub asked: Option<Instant>,
    /// Why the phase is `Lost`.
    pub loss: Option<Error>,
    pub settling: Settling,
    pub expected: Option<Expected>,
    pub reports: Reports,
    pub leader: Leader,
    /// The set point that the camera should have. After a loss, the one that it had.
    held: Option<f64>,
    /// The set point that somebody last cooled to.
    wanted: Option<f64>,
    /// The newest command in the camera's record.
    recorded: Option<CoolerCommand>,
}

impl Monitor {
    pub fn goal(&self) -> Option<f64> {
        if self.phase.is_on() {
            return self.held;
        }
        let last_asked = self.recorded.and_then(|command| command.set_point);
        self.wanted.or(self.reading.stored_set_point).or(last_asked)
    }

    /// Returns whether the command is a new one.
    pub fn note_recorded(&mut self, command: CoolerCommand) -> bool {
        if self.recorded == Some(command) {
            return false;
        }
        self.recorded = Some(command);
        if self.asked.is_some() {
            self.expected = match command.is_on {
                Some(false) => Some(Expected::Release),
                _ => command.set_point.map(Expected::SetPoint),
            };
        } else if let Some(set_point) = command.standing_set_point() {
            self.follow(Some(set_point));
            self.wanted = Some(set_point);
            self.expected = Some(Expected::SetPoint(set_point));
        }
        true
    }

    pub fn note_reading(&mut self, reading: CoolerState, asked: Instant) -> Change {
        let previous = std::mem::replace(&mut self.reading, reading);
        self.asked = Some(asked);
        let has_new_stored = !is_same(previous.stored_set_point, self.reading.stored_set_point);
        let was_off = self.phase == CoolingPhase::Off;
        if was_off && has_new_stored && !self.has_come_on_unasked() {
            self.wanted = None;
        }
        let new_fault = self.reading.fault.clone().filter(|it| previous.fault.as_ref() != Some(it));
        let change = match new_fault {
            Some(fault) if fault.is_cooling_loss() => self.lose(fault),
            _ if self.reading.shows_loss() => Change::None,
            // What a camera lacks for good is no news.
            new_fault => {
                let new_fault = new_fault.filter(|fault| fault.class() != FailureClass::Invalid);
                self.judge_set_point(previous.set_point, has_new_stored, new_fault)
            }
        };
        self.expected.take_if(|expected| expected.is_met(self.reading.set_point));
        self.reports.end_reading(self.reading.fault.as_ref());

        let is_driven = self.reading.set_point.is_none() && self.reading.power > Some(IDLE_POWER);
        if self.phase == CoolingPhase::Warm && is_driven {
            self.follow(None);
        }
        if self.is_watching_warming() && self.reading.looks_warm() {
            self.phase = CoolingPhase::Warm;
        }
        change
    }

    fn is_watching_warming(&self) -> bool {
        self.phase == CoolingPhase::Warming && self.leader == Leader::OtherProgram
    }

    /// Some cameras come up from a restart holding the temperature that they find.
    fn has_come_on_unasked(&self) -> bool {
        self.held.is_none() && self.expected.is_none() && self.reading.is_at_set_point()
    }

    fn judge_set_point(
        &mut self,
        previous: Option<f64>,
        has_new_stored: bool,
        new_fault: Option<Error>,
    ) -> Change {
        let (held, shown) = (self.held, self.reading.set_point);
        let is_explained = |before| self.expected.is_some_and(|it| it.explains(before, shown));
        let is_held_again =
            matches!(self.expected, Some(it @ Expected::SetPoint(_)) if it.is_met(shown));
        let change = match (self.phase, held) {
            (CoolingPhase::Lost, _) => {
                let is_commanded = is_explained(previous) && !is_same(previous, shown);
                let is_given_up = self.expected == Some(Expected::Release) && shown.is_none();
                if is_commanded || is_given_up || has_recovered(held, previous, &self.reading) {
                    self.follow_command()
                } else {
                    Change::None
                }
            }
            _ if self.is_watching_warming() && is_held_again => self.follow_command(),
            _ if is_same(held, shown) => Change::None,
            (CoolingPhase::Off, _)
                if has_new_stored && self.wanted.is_some() && self.has_come_on_unasked() =>
            {
                self.held = self.wanted;
                return self.lose(unasked_set_point(shown.unwrap_or_default()));
            }
            (CoolingPhase::Warm, _) if self.has_come_on_unasked() => {
                self.held = shown;
                Change::None
            }
            (CoolingPhase::Warm, _) if shown.is_none() || (held.is_some() && shown > held) => {
                self.held = shown;
                Change::None
            }
            (CoolingPhase::Warming, Some(_)) if self.leader == Leader::Driver && shown > held => {
                self.held = shown;
                Change::None
            }
            (CoolingPhase::Warm, _) | (_, None) => self.follow_command(),
            _ if is_explained(held) => self.follow_command(),
            (_, Some(held)) => {
                return self.lose(new_fault.unwrap_or_else(|| lost_set_point(held, &self.reading)));
            }
        };
        if let Some(fault) = new_fault {
            self.reports.warn(fault);
        }
        change
    }

    /// Goes along with the set point in the reading, for which somebody has asked.
    fn follow_command(&mut self) -> Change {
        let shown = self.reading.set_point;
        let is_release = self.expected == Some(Expected::Release);
        if self.phase == CoolingPhase::Warming && is_release && !self.is_watching_warming() {
            self.held = shown;
            return Change::Released;
        }
        if is_release && self.held.is_some() && shown > self.held {
            self.note_warming(shown, Leader::OtherProgram);
            return Change::Commanded;
        }
        self.follow(shown);
        if !is_release {
            self.wanted = shown.or(self.wanted);
        }
        Change::Commanded
    }

    /// Starts afresh with this set point.
    fn follow(&mut self, set_point: Option<f64>) {
        if self.phase.is_on() {
            self.settling.restart();
        } else {
            self.settling = Settling::default();
        }
        self.phase = if set_point.is_some() { CoolingPhase::Cooling } else { CoolingPhase::Off };
        self.held = set_point;
    }

    fn lose(&mut self, loss: Error) -> Change {
        self.reports.warn_of_loss(&loss);
        let has_stopped = self.reading.set_point.is_none() || self.reading.shows_loss();
        if self.phase == CoolingPhase::Warming && has_stopped && !self.is_watching_warming() {
            // The sensor goes on rising, and the user still wants to know when it is warm.
            self.held = self.reading.set_point;
            return Change::Released;
        }
        self.phase = CoolingPhase::Lost;
        self.loss = Some(loss);
        Change::Lost
    }

    /// Judges the temperature of the last reading, while the cooler is on and no ramp is running.
    pub fn judge_sensor(&mut self, rules: &CoolingRules) {
        let Some(asked) = self.asked.filter(|_| self.phase.is_on()) else { return };
        self.phase = self.settling.next_phase(&self.reading, asked, rules, &mut self.reports);
    }

    /// The camera has taken this set point, on the way to `goal`.
    pub fn note_cooling(&mut self, taken: Option<f64>, goal: Option<f64>) {
        // A client that repeats its set point must not unsettle the sensor.
        if !self.phase.is_on() || !is_same(self.held, taken) || !is_same(taken, goal) {
            self.follow(taken);
        }
        self.held = taken;
        self.wanted = goal;
        self.reading.set_point = taken;
    }

    /// If the fault is back at the next reading, it is a new one.
    pub fn note_switched_on(&mut self) {
        self.reading.fault.take_if(|fault| fault.is_cooling_loss());
    }

    pub fn note_switched_off(&mut self) {
        self.reading.set_point = None;
        self.follow(None);
    }

    /// A warming has begun, or has taken the set point on to this.
    pub fn note_warming(&mut self, set_point: Option<f64>, leader: Leader) {
        self.phase = CoolingPhase::Warming;
        self.leader = leader;
        self.held = set_point;
        self.reading.set_point = set_point;
    }

    /// A new fault in the reply is left for the next reading to report.
    pub fn note_warming_poll(&mut self, reply: &CoolerReply) {
        self.note_warming(reply.state.set_point, Leader::Driver);
        self.reading.temperature = reply.state.temperature;
        self.reading.power = reply.state.power;
        if reply.is_done {
            self.phase = CoolingPhase::Warm;
        }
    }

    /// The warming was given up, and the camera holds whatever it has.
    pub fn note_warming_cancelled(&mut self) {
        self.follow(self.reading.set_point);
    }
}
