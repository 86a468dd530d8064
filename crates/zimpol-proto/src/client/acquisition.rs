//! Follows one `gi` or `gis` through the camera's messages, and knows when it is overdue.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use camcore::deadline;
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::clock::FrameClock;
use super::known::{Known, ending, says_busy};
use super::requests::refusal;
use super::{Frame, Plan, Setup};
use crate::params::{self, Action, POLARIMETRIC_MODE};
use crate::wire::{Block, Message, Received, Value};
use crate::{Error, Result};

/// How long to listen for one more image once an aborted acquisition has reported its end.
const LINGER: Duration = Duration::from_millis(250);
/// The most to listen when only the abort was confirmed, and the exposure may be running out.
const LONGEST_LINGER: Duration = Duration::from_secs(2);

/// Telemetry comes every second, so a link that has had no byte for this long is down.
const SILENCE: Duration = Duration::from_millis(1500);
/// How often the deadline for one frame is put off, for a paused host or a silent link.
const MOST_EXTENSIONS: u32 = 4;

/// What a message means for the acquisition.
pub(super) enum Step {
    Unrelated,
    Noted,
    Frame { frame: Box<Frame>, consumer: mpsc::Sender<Frame>, is_surplus: bool },
    End(Result<()>),
}

/// The acquisition's ends of the channels to its [`Run`](super::run::Run).
#[derive(Debug)]
pub(super) struct Senders {
    pub frames: mpsc::Sender<Frame>,
    pub result: oneshot::Sender<Result<()>>,
    pub alerts: Arc<Alerts>,
    /// Dropped when the acquisition is over.
    pub _running: oneshot::Sender<()>,
}

/// What the caller should know without waiting for the next frame.
#[derive(Debug, Default)]
pub(super) struct Alerts {
    pub cooling_tripped: AtomicBool,
    pub link_fell_silent: AtomicBool,
}

/// How far the camera has confirmed an abort.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Stopping {
    Asked,
    Acknowledged,
    Ended,
}

#[derive(Debug)]
pub(super) struct Acquisition {
    action: Action,
    /// The exposure that the camera confirmed.
    confirmed: f64,
    /// How it printed that, if with fewer digits.
    printed: Option<f64>,
    /// The longest that it has used.
    exposure: f64,
    sequence_mode: Option<i64>,
    most_frames: u32,
    timeout: Duration,
    /// How much longer a silent link is waited for.
    grace: Duration,
    senders: Senders,
    received: u32,
    previous_state: Option<i64>,
    camera_number: Option<i64>,
    /// The tail of an earlier acquisition may still come. Ours begins with `busy` and `ifn=0`.
    follows_another: bool,
    /// Until the next `busy`, an image is a late one of an earlier acquisition. `ifn=0` alone does
    /// not tell, since every single image has that number.
    awaits_busy: bool,
    /// The last line that spoke of an error without ending the acquisition.
    last_error: Option<String>,
    stopping: Option<Stopping>,
    deadline: Instant,
    extensions: u32,
    is_in_grace: bool,
    last_bytes: Instant,
    last_block_bytes: Instant,
    clock: FrameClock,
}

impl Acquisition {
    pub fn new(
        plan: Plan,
        setup: &Setup,
        timeout: Duration,
        grace: Duration,
        senders: Senders,
    ) -> Self {
        Self {
            action: plan.action,
            confirmed: setup.exposure,
            printed: setup.printed_exposure,
            exposure: setup.exposure,
            sequence_mode: setup.sequence_mode,
            most_frames: plan.frames,
            timeout,
            grace,
            senders,
            received: 0,
            previous_state: None,
            camera_number: None,
            follows_another: false,
            awaits_busy: false,
            last_error: None,
            stopping: None,
            deadline: Instant::now(),
            extensions: 0,
            is_in_grace: false,
            last_bytes: Instant::now(),
            last_block_bytes: Instant::now(),
            clock: FrameClock::new(),
        }
    }

    /// Returns the command to send now.
    pub fn start(&mut self, known: &Known) -> Action {
        self.follows_another = known.is_busy;
        self.awaits_busy = known.is_busy || (known.was_aborted && known.has_ever_said_busy);
        self.senders.alerts.cooling_tripped.store(known.cooling_tripped, Ordering::Relaxed);
        self.clock = FrameClock::new();
        self.renew();
        self.action
    }

    pub fn extend(&mut self, frames: u32) {
        self.most_frames = self.most_frames.max(frames);
    }

    /// Returns whether `abort` has to be sent.
    pub fn begin_stopping(&mut self) -> bool {
        let is_new = self.stopping.is_none();
        if is_new {
            self.stopping = Some(Stopping::Asked);
            self.deadline = deadline::after(self.timeout);
        }
        is_new
    }

    /// Telemetry does not move it: only a frame's announcement and its bytes do.
    pub fn deadline(&self, is_inside_block: bool) -> Instant {
        let since_bytes = self.last_block_bytes.elapsed();
        let block_stalls = deadline::after(self.frame_timeout().saturating_sub(since_bytes));
        if is_inside_block { block_stalls.max(self.deadline) } else { self.deadline }
    }

    /// Time in which the link was not read is not the camera's delay.
    pub fn postpone(&mut self, by: Duration) {
        self.deadline += by;
        (self.last_bytes, self.last_block_bytes) = (Instant::now(), Instant::now());
        self.clock.note_hold(by);
    }

    /// Bytes have arrived, and have yet to be sorted.
    pub fn note_bytes(&mut self) {
        self.last_bytes = Instant::now();
        if std::mem::take(&mut self.is_in_grace) && self.stopping.is_none() {
            self.deadline = deadline::after(self.frame_timeout());
        }
    }

    pub fn note_block_bytes(&mut self) {
        self.last_block_bytes = Instant::now();
        if self.has_begun() {
            self.clock.note_image_bytes();
        }
    }

    /// Whether an image that comes now is ours.
    fn has_begun(&self) -> bool {
        !self.follows_another && !self.awaits_busy
    }

    /// Whether its deadline has passed for good. It is put off if the host slept through it, or if
    /// the link is down and has a grace.
    pub fn is_overdue(&mut self, due: Instant) -> bool {
        if due > Instant::now() {
            return false;
        } else if self.extensions == MOST_EXTENSIONS {
            return true;
        }
        let is_link_down = self.last_bytes.elapsed() >= SILENCE.min(self.timeout)
            && self.stopping.is_none()
            && self.last_error.is_none();
        self.deadline = match deadline::second_chance(due) {
            Some(later) => later,
            None if is_link_down && !self.grace.is_zero() && !self.is_in_grace => {
                self.is_in_grace = true;
                self.senders.alerts.link_fell_silent.store(true, Ordering::Relaxed);
                deadline::after(self.grace)
            }
            None => return true,
        };
        self.extensions += 1;
        false
    }

    pub fn result_when_overdue(&self) -> Result<()> {
        if let (None, Some(words)) = (self.stopping, &self.last_error) {
            return Err(refusal(&self.action.reference(), words));
        }
        let awaited = match self.stopping {
            Some(Stopping::Asked) => "the answer to abort".into(),
            Some(_) => return Ok(()),
            None if self.received >= self.most_frames => "the end of the acquisition".into(),
            None => format!("frame {}", self.received + 1),
        };
        Err(Error::Timeout { awaited, waited: self.frame_timeout() })
    }

    pub fn finish(self, result: Result<()>, known: &mut Known) {
        known.is_busy |= self.follows_another;
        known.was_aborted = self.stopping.is_some();
        // The series may have been dropped.
        self.senders.result.send(result).ok();
    }

    pub fn observe(&mut self, Received { message, text }: &Received, known: &Known) -> Step {
        self.senders.alerts.cooling_tripped.fetch_or(known.cooling_tripped, Ordering::Relaxed);
        if let Some((action, result)) = ending(message) {
            return self.observe_ending(action, result);
        }
        let is_our_status = matches!(message, Message::Status { name, .. } if Action::of(name) == Some(self.action));
        let is_nameless_error = matches!(message, Message::Error { name: None, .. });
        if is_nameless_error || (is_our_status && text.to_ascii_lowercase().contains("error:")) {
            self.last_error = Some(text.clone());
        }
        self.awaits_busy &= !says_busy(message);
        let mut step = if is_our_status { Step::Noted } else { Step::Unrelated };
        for (name, value) in message.assignments() {
            match value {
                Value::Block(block) if params::IMG.names(name) && self.has_begun() => {
                    step = self.frame(block, known);
                }
                Value::Integer(number) if params::IFN.names(name) => {
                    self.camera_number = Some(*number);
                    self.follows_another &= *number != 0 || self.awaits_busy;
                    step = Step::Noted;
                }
                _ => {}
            }
        }
        if says_busy(message) && self.has_begun() && self.clock.note_busy() {
            self.renew();
        }
        step
    }

    fn observe_ending(&mut self, action: Action, result: Result<()>) -> Step {
        let is_ours = action == self.action;
        if action.acquires() && self.follows_another && (result.is_ok() || !is_ours) {
            (self.follows_another, self.awaits_busy) = (false, true);
            self.camera_number = None;
            return Step::Unrelated;
        }
        let (reached, linger) = match (self.stopping, action) {
            (None, _) if is_ours => return Step::End(result),
            (Some(_), _) if is_ours => (Stopping::Ended, LINGER),
            (Some(_), Action::Abort) => {
                let rest = deadline::seconds(self.exposure) + 2 * LINGER;
                (Stopping::Acknowledged, rest.min(LONGEST_LINGER))
            }
            _ => return Step::Unrelated,
        };
        if self.stopping < Some(reached) {
            self.stopping = Some(reached);
            self.deadline = deadline::after(linger);
        }
        Step::Noted
    }

    fn frame(&mut self, block: &Block, known: &Known) -> Step {
        let attribute = |spec: &params::Spec| block.attribute(spec.name);
        let own_exposure = attribute(params::IT.spec()).and_then(Value::as_real);
        let other_exposure = own_exposure
            .filter(|&it| it.is_finite() && Some(it) != self.printed && !shows(it, self.confirmed));
        let exposure = other_exposure.unwrap_or(self.confirmed);
        let state = attribute(params::SEQ_STATE.spec()).and_then(Value::as_integer);
        let mode = attribute(params::SEQ_MODE.spec()).and_then(Value::as_integer);
        let alternates = mode.or(self.sequence_mode) == Some(POLARIMETRIC_MODE);
        self.received = self.received.saturating_add(1);
        let date = attribute(params::DATE.spec()).map(Value::to_string);
        let (started, time_error) = self.clock.date(exposure, date.as_deref());
        let frame = Frame {
            number: self.received,
            camera_number: self.camera_number.take(),
            started,
            time_error,
            exposure,
            state,
            phase: state.and_then(|state| *known.phases.get(usize::try_from(state).ok()?)?),
            phase_repeated: alternates && state.is_some() && state == self.previous_state,
            cooling_tripped: self.senders.alerts.cooling_tripped.load(Ordering::Relaxed),
            block: block.clone(),
        };
        (self.previous_state, self.last_error) = (state, None);
        // Another program may have lengthened the exposure.
        self.exposure = self.exposure.max(exposure);
        self.renew();
        let is_surplus = self.received > self.most_frames;
        Step::Frame { frame: Box::new(frame), consumer: self.senders.frames.clone(), is_surplus }
    }

    fn frame_timeout(&self) -> Duration {
        let exposure = if self.stopping.is_some() { 0.0 } else { self.exposure };
        self.timeout.saturating_add(deadline::seconds(exposure))
    }

    fn renew(&mut self) {
        if self.stopping.is_none() {
            (self.deadline, self.extensions) = (deadline::after(self.frame_timeout()), 0);
        }
    }
}

/// Whether a frame's attribute is `exposure`, perhaps rounded to the document's two decimals.
fn shows(attribute: f64, exposure: f64) -> bool {
    let has_two_decimals = (attribute * 100.0).round() / 100.0 == attribute;
    attribute == exposure || (has_two_decimals && (attribute - exposure).abs() < 0.005_001)
}
