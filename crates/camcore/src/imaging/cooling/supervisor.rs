//! Watching over a cooler, and leading it to a set point.

use std::time::Duration;

use tokio::time::Instant;

use super::loss::Expected;
use super::monitor::{Change, Leader, Monitor};
use super::task::Task;
use super::{
    Cooler, CoolerCall, CoolerCommand, CoolerReply, CoolerState, CoolingPhase, CoolingRules,
};
use crate::imaging::{Error, Result};
use crate::{Classified, FailureClass};

/// Follows a [`Cooler`] through the [phases](CoolingPhase), and warns once of each loss or drift.
///
/// It sends only what [`cool`](Self::cool), [`warm`](Self::warm) or [`stop`](Self::stop) ask for, and
/// never cools again by itself. It borrows the camera only for a poll, so frames can be taken in
/// between. All temperatures are in °C.
///
/// ```
/// use camcore::imaging::{self, Cooler, CoolingPhase, CoolingRules, Supervisor};
///
/// async fn cool_gently<C: Cooler>(camera: &mut C) -> imaging::Result<()> {
///     let mut rules = CoolingRules::default();
///     rules.rate = Some(2.0);
///     let mut supervisor = Supervisor::new(rules);
///     supervisor.poll(camera).await?;
///     supervisor.cool(-15.0);
///     while !matches!(supervisor.phase(), CoolingPhase::Settled | CoolingPhase::Lost) {
///         tokio::time::sleep(C::POLL_EVERY).await;
///         supervisor.poll(camera).await?;
///     }
///     println!("{}: {:?}", supervisor.phase().name(), supervisor.take_warnings());
///     Ok(())
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Supervisor {
    /// They may be changed at any time.
    pub rules: CoolingRules,
    monitor: Monitor,
    task: Option<Task>,
    /// Whether the task has had its step since the last reading.
    has_stepped: bool,
    /// Whether a command has had no reply, and so may or may not have arrived.
    is_unconfirmed: bool,
    /// Whether a command has gone out since the record was last looked up.
    has_written_record: bool,
    /// Whether another program's command has ended the task.
    is_overruled: bool,
    /// The limit of a wait counts from then.
    last_command: Instant,
}

/// What it knows.
impl Supervisor {
    /// It knows nothing until its first reading.
    pub fn new(rules: CoolingRules) -> Self {
        Self {
            rules,
            monitor: Monitor::default(),
            task: None,
            has_stepped: false,
            is_unconfirmed: false,
            has_written_record: false,
            is_overruled: false,
            last_command: Instant::now(),
        }
    }

    /// How the cooling stands.
    pub fn phase(&self) -> CoolingPhase {
        self.monitor.phase
    }

    /// The last reading, with any set point that has been sent since.
    pub fn reading(&self) -> &CoolerState {
        &self.monitor.reading
    }

    /// What has gone wrong, while the phase is `Lost` or `Drifted`.
    pub fn problem(&self) -> Option<Error> {
        match self.phase() {
            CoolingPhase::Lost => self.monitor.loss.clone(),
            CoolingPhase::Drifted => Some(self.reading().drift()),
            _ => None,
        }
    }

    /// Where a ramp ends, or else the set point in force. While the cooler is not on, the one to
    /// switch it on at: what it last held, what the camera has stored, or what was last asked for.
    pub fn goal(&self) -> Option<f64> {
        self.ramp_goal().or(self.monitor.goal())
    }

    fn ramp_goal(&self) -> Option<f64> {
        if let Some(Task::Cool { goal, .. }) = self.task { Some(goal) } else { None }
    }

    /// Hands over what the user should know, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.monitor.reports.take()
    }

    /// Whether a driver's warning should be passed on. It should not if it is about a fault that the
    /// supervisor reports. If it comes first, it stands for the supervisor's own.
    pub fn is_news(&mut self, warning: &str) -> bool {
        self.monitor.reports.is_news(warning)
    }

    /// Notes that the user has just been shown an error that is a
    /// [loss of cooling](Error::is_cooling_loss), so that the next reading does not warn again.
    pub fn note_loss_reported(&mut self) {
        self.monitor.reports.note_loss_reported();
    }
}

/// What it can be asked to do. Each goes by the last reading, and is carried out by the next polls.
impl Supervisor {
    /// Switches the cooler on, and leads it to this set point at the [rate](CoolingRules::rate).
    pub fn cool(&mut self, celsius: f64) {
        self.begin(Task::cool(celsius, self.rules.usable_rate()));
    }

    /// Raises the set point to `ambient` at that rate, and follows the sensor until it is warm.
    pub fn warm(&mut self, ambient: f64) {
        self.begin(Task::Release { ambient });
        self.note_warming();
    }

    /// Switches the cooler off. It [warms](Self::warm) the sensor first if there is a rate, or if
    /// the camera needs that.
    pub fn stop(&mut self, ambient: f64) {
        let is_warming = matches!(self.phase(), CoolingPhase::Warming | CoolingPhase::Warm);
        if is_warming && self.monitor.leader != Leader::OtherProgram {
            return;
        }
        if self.rules.usable_rate().is_some() && self.reading().set_point.is_some() {
            self.warm(ambient);
        } else {
            self.begin(Task::Stop { ambient });
        }
    }

    /// Sends nothing further, and leaves the set point where it is.
    pub fn cancel(&mut self) {
        self.task = None;
        if self.phase() == CoolingPhase::Warming {
            self.monitor.note_warming_cancelled();
        }
    }

    fn begin(&mut self, task: Task) {
        self.task = Some(task);
        self.has_stepped = false;
        self.is_overruled = false;
    }

    fn note_warming(&mut self) {
        self.monitor.note_warming(self.reading().set_point, Leader::Supervisor);
    }

    /// Gives way to another program.
    fn overrule(&mut self) {
        self.task = None;
        self.is_overruled = true;
        self.monitor.leader = Leader::OtherProgram;
        self.monitor.reports.warn(overruled());
    }
}

/// Polling. A caller that cannot lend the camera makes the calls of [`poll`](Self::poll) by itself.
impl Supervisor {
    /// Reads the cooler, and sends what is due. It may be dropped, and be called again after a
    /// lost link.
    pub async fn poll(&mut self, cooler: &mut impl Cooler) -> Result<()> {
        let asked = Instant::now();
        self.note_reading(cooler.read_cooler().await?, asked);
        while let Some(call) = self.next_command() {
            self.note_reply(call, &call.make(cooler).await?);
        }
        Ok(())
    }

    /// Takes the last command from the camera's [record](crate::imaging::Record), so that another
    /// program's is not taken for a loss. Look it up after each call to the camera, and pass it in
    /// before that call's result.
    ///
    /// If the cooler was switched on in the last 16 hours, the first reading must still show that.
    pub fn note_recorded(&mut self, command: Option<CoolerCommand>) {
        let may_be_own = std::mem::take(&mut self.has_written_record);
        let is_new = command.is_some_and(|command| self.monitor.note_recorded(command));
        // A new ramp begins where this one stands, so no reading would show it in time.
        if is_new && !may_be_own && self.task.is_some_and(|task| task.is_ramp()) {
            self.overrule();
        }
    }

    /// Takes a reading, which was `asked` for at that time.
    pub fn note_reading(&mut self, reading: CoolerState, asked: Instant) {
        let before = self.phase();
        let may_be_own = std::mem::take(&mut self.is_unconfirmed);
        self.has_stepped = false;
        match self.monitor.note_reading(reading, asked) {
            Change::None => {}
            Change::Released => self.task = self.task.map(Task::without_ramp),
            Change::Commanded if may_be_own && before == CoolingPhase::Warming => {
                self.note_warming()
            }
            Change::Commanded if may_be_own => {}
            Change::Commanded if self.task.is_some_and(|task| task.has_begun()) => self.overrule(),
            Change::Commanded => {
                if self.rules.needs_set_point && before.is_on() && !self.phase().is_on() {
                    self.monitor.reports.warn("another program has ended the cooling");
                }
            }
            Change::Lost => self.task = self.task.filter(|task| !task.has_begun()),
        }
        if self.task.is_none() {
            self.monitor.judge_sensor(&self.rules);
        }
    }

    /// The next command that is due. Pass its reply to [`note_reply`](Self::note_reply), and ask
    /// again. If it fails, go on polling or [`cancel`](Self::cancel).
    pub fn next_command(&mut self) -> Option<CoolerCall> {
        let task = self.task.as_mut().filter(|_| !self.has_stepped)?;
        let call = task.command(&self.monitor.reading, self.rules.usable_rate())?;
        self.has_stepped = true;
        self.is_unconfirmed = true;
        self.has_written_record = true;
        self.monitor.expected = Expected::of(call).or(self.monitor.expected);
        Some(call)
    }

    /// Takes the reply to a command from [`next_command`](Self::next_command).
    pub fn note_reply(&mut self, call: CoolerCall, reply: &CoolerReply) {
        let Some(task) = self.task else { return };
        self.task = task.after(call, reply.is_done);
        self.is_unconfirmed = false;
        // Only the steps of a ramp and the polls of a warming have to wait for the next reading.
        let is_ramp = self.task.is_some_and(|task| task.is_ramp());
        self.has_stepped = is_ramp || matches!(call, CoolerCall::PollWarming(_));
        if !matches!(call, CoolerCall::PollWarming(_)) {
            self.last_command = Instant::now();
        }
        let taken = reply.state.set_point;
        match (call, self.phase()) {
            (CoolerCall::Read | CoolerCall::Check(_), _) => return,
            (CoolerCall::Set(_), _) => {
                self.monitor.note_switched_on();
                self.monitor.note_cooling(taken, self.ramp_goal().or(taken));
            }
            (CoolerCall::Move(_), _) => {
                self.monitor.note_cooling(taken, self.ramp_goal().or(taken));
            }
            (CoolerCall::Stop, _) if reply.is_done => self.monitor.note_switched_off(),
            // A cooler that is off already has nothing to warm.
            (CoolerCall::Stop, CoolingPhase::Off) if self.reading().power <= Some(0.0) => {
                self.task = None;
            }
            (CoolerCall::Stop, _) => self.note_warming(),
            (CoolerCall::BeginWarming(_), _) if is_ramp => {
                self.monitor.note_warming(taken, Leader::Supervisor);
            }
            (CoolerCall::BeginWarming(_) | CoolerCall::PollWarming(_), _) => {
                self.monitor.note_warming_poll(reply);
            }
        }
        self.monitor.expected = None;
    }
}

/// The ends of a wait. Each fails if what it asks about can no longer come.
impl Supervisor {
    /// Whether the last step of a ramp has been sent.
    pub fn has_sent_all(&self) -> Result<bool> {
        if self.is_overruled {
            return Err(overruled());
        }
        match (self.task, self.phase(), &self.monitor.loss) {
            (None, CoolingPhase::Lost, Some(loss)) => Err(loss.clone()),
            (None | Some(Task::AwaitWarmth { .. }), ..) => Ok(true),
            _ => Ok(false),
        }
    }

    /// Whether the sensor has settled. It has to arrive within `limit` of the last command, or of
    /// the supervisor's start.
    pub fn has_settled(&self, limit: Duration) -> Result<bool> {
        if !self.has_sent_all()? {
            return Ok(false);
        }
        if let Some(fault) = &self.monitor.reading.fault {
            return Err(fault.clone());
        }
        match self.monitor.phase {
            CoolingPhase::Settled => Ok(true),
            CoolingPhase::Warming if self.monitor.leader == Leader::OtherProgram => {
                Err(overruled())
            }
            phase if !phase.is_on() => {
                Err(Error::new(FailureClass::Refused, "the temperature regulation is off"))
            }
            _ if self.monitor.settling.has_arrived() => Ok(false),
            _ => self.check_time("reach its set point", limit),
        }
    }

    /// Whether a warming has ended. It has to end within `limit` of its last command.
    pub fn has_warmed(&self, limit: Duration) -> Result<bool> {
        if !self.has_sent_all()? {
            return Ok(false);
        }
        if self.monitor.phase == CoolingPhase::Warm {
            Ok(true)
        } else {
            self.check_time("warm up", limit)
        }
    }

    /// Fails if the camera has no temperature to wait for, so that nothing need be sent in vain.
    pub fn require_thermometer(&self) -> Result<()> {
        match &self.monitor.reading.fault {
            Some(fault) if fault.class() == FailureClass::Invalid => Err(fault.clone()),
            _ => Ok(()),
        }
    }

    fn check_time(&self, goal: &str, limit: Duration) -> Result<bool> {
        let since = self.last_command;
        if self.monitor.asked.unwrap_or(since).saturating_duration_since(since) < limit {
            return Ok(false);
        }
        let temperature = self.monitor.reading.temperature;
        let now = temperature.map(|it| format!(" (it is at {it} °C)")).unwrap_or_default();
        let message = format!("timed out after {limit:?} waiting for the sensor to {goal}{now}");
        Err(Error::new(FailureClass::Link, message)
            .advise("allow more time, or ask for a temperature that the cooler can reach"))
    }
}

fn overruled() -> Error {
    Error::new(FailureClass::Refused, "another program has taken the cooling over")
}
