//! Follows one `gi` or `gis` through the camera's messages, on the connection's task.

use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

use super::frame::FrameBuilder;
use super::queue::Producer;
use super::report::{Report, reports};
use super::schedule::{Awaited, Expiry, Schedule};
use super::settings::SettingsTracker;
use super::verdict::{History, Judge, Verdict};
use super::{Plan, Setup};
use crate::client::protocol::{Known, Server, refusal};
use crate::params::Action;
use crate::wire::{Block, Message, Received};
use crate::{Error, Result};

/// All that is needed to start an acquisition.
#[derive(Debug)]
pub struct Start {
    pub plan: Plan,
    pub setup: Setup,
    pub series_id: u64,
    pub timeout: Duration,
    /// How much longer than the timeout a silent link is waited for.
    pub grace: Duration,
    pub queue: Producer,
}

/// An abort that waits for a frame whose integration has ended.
#[derive(Debug, Clone, Copy)]
pub struct DeferredAbort {
    /// The number of that frame.
    pub frame: u32,
    /// When the abort is sent in any case.
    pub latest: Instant,
}

#[derive(Debug)]
pub struct Acquisition {
    action: Action,
    server: Server,
    /// The camera is stopped if it sends more.
    most_frames: u32,
    judge: Judge,
    schedule: Schedule,
    settings: SettingsTracker,
    builder: FrameBuilder,
    queue: Producer,
    /// The last line that spoke of an error without ending the acquisition.
    last_error: Option<String>,
    deferred_abort: Option<DeferredAbort>,
    /// Whether `abort` has yet to be passed to the connection.
    is_abort_unsent: bool,
    /// How it ended, once it has.
    outcome: Option<Result<()>>,
}

impl Acquisition {
    /// The command is sent at this moment.
    pub fn new(start: Start, history: &History, known: &Known) -> Self {
        let Start { plan, setup, series_id, timeout, grace, queue } = start;
        if known.is_cooling_tripped() {
            queue.alerts().report_trip();
        }
        Self {
            action: plan.action,
            server: setup.server,
            most_frames: plan.frames,
            judge: Judge::new(plan.action, history),
            schedule: Schedule::new(
                Instant::now(),
                setup.exposure + setup.frame_period,
                timeout,
                grace,
            ),
            settings: SettingsTracker::new(&setup, known),
            builder: FrameBuilder::new(setup, series_id),
            queue,
            last_error: None,
            deferred_abort: None,
            is_abort_unsent: false,
            outcome: None,
        }
    }

    pub fn queue(&self) -> &Producer {
        &self.queue
    }

    pub fn allow_frames(&mut self, frames: u32) {
        self.most_frames = self.most_frames.max(frames);
    }

    pub fn note_sent_exposure(&mut self, seconds: f64) {
        self.settings.note_sent_exposure(seconds);
    }

    /// Only the first call sends `abort`.
    pub fn abort(&mut self) {
        self.deferred_abort = None;
        if !self.schedule.is_aborting() {
            self.schedule.advance_abort(Instant::now(), Awaited::AbortAnswer);
            self.is_abort_unsent = true;
        }
    }

    pub fn defer_abort(&mut self, abort: DeferredAbort) {
        self.deferred_abort = Some(abort);
        self.check_deferred_abort();
    }

    fn check_deferred_abort(&mut self) {
        let Some(abort) = self.deferred_abort else { return };
        // After its last frame the camera stops by itself.
        let is_between_frames = (abort.frame..self.most_frames).contains(&self.builder.count());
        if is_between_frames || abort.latest <= Instant::now() {
            self.abort();
        }
    }

    /// Returns true once, when `abort` is to be sent.
    pub fn take_unsent_abort(&mut self) -> bool {
        std::mem::take(&mut self.is_abort_unsent)
    }

    pub fn is_over(&self) -> bool {
        self.outcome.is_some()
    }

    /// Reports the outcome to the caller, and to the history for the next acquisition.
    pub fn finish(self, history: &mut History) {
        history.note_finished(&self.judge, self.schedule.is_aborting());
        if let Some(outcome) = self.outcome {
            self.queue.finish(outcome);
        }
    }

    pub fn note_pause(&mut self, length: Duration) {
        self.schedule.note_pause(Instant::now(), length);
        self.builder.clock().note_pause(length);
    }

    pub fn note_bytes(&mut self) {
        self.schedule.note_bytes(Instant::now());
    }

    pub fn note_block_bytes(&mut self) {
        self.schedule.note_block_bytes(Instant::now());
        if self.judge.has_begun() {
            self.builder.clock().note_image_bytes();
            self.settings.note_image_bytes();
        }
        self.check_deferred_abort();
    }

    pub fn deadline(&self, is_inside_block: bool) -> Instant {
        let deadline = self.schedule.deadline(is_inside_block);
        self.deferred_abort.map_or(deadline, |abort| deadline.min(abort.latest))
    }

    pub fn check_deadline(&mut self, is_inside_block: bool) {
        self.check_deferred_abort();
        let now = Instant::now();
        let due = self.schedule.deadline(is_inside_block);
        if now < due {
            return;
        }
        let is_explained = self.last_error.is_some();
        match self.schedule.expire(now, deadline::second_chance(due), is_explained) {
            Expiry::SecondChance => {}
            Expiry::Grace => self.queue.alerts().report_silence(),
            // The caller has asked for the end, so a frame that does not come is no failure.
            Expiry::Final if self.deferred_abort.is_some() => self.abort(),
            Expiry::Final => {
                self.outcome = Some(self.outcome_of_timeout());
                self.abort();
            }
        }
    }

    fn outcome_of_timeout(&self) -> Result<()> {
        let received = self.builder.count();
        let awaited = match (self.schedule.awaited(), &self.last_error) {
            (Awaited::Frame, Some(words)) => return Err(refusal(&self.action.reference(), words)),
            (Awaited::Frame, None) if received >= self.most_frames => {
                "the end of the acquisition".into()
            }
            (Awaited::Frame, None) => format!("frame {}", received + 1),
            (Awaited::AbortAnswer, _) => "the answer to abort".into(),
            (Awaited::EndAfterAbort | Awaited::LateImage, _) => return Ok(()),
        };
        Err(Error::Timeout { awaited, waited: self.schedule.frame_timeout() })
    }

    /// Returns whether the message belongs to this acquisition.
    pub fn observe(&mut self, received: &Received, known: &Known) -> bool {
        let Received { message, text } = received;
        self.settings.observe(received, known);
        self.schedule.allow_exposure(self.settings.exposure());
        if known.is_cooling_tripped() {
            self.queue.alerts().report_trip();
        }
        let is_own_status = match message {
            Message::Status { name, .. } => Action::of(name) == Some(self.action),
            _ => false,
        };
        let is_nameless_error = matches!(message, Message::Error { name: None, .. });
        if is_nameless_error || (is_own_status && text.to_ascii_lowercase().contains("error:")) {
            self.last_error = Some(text.clone());
        }

        let mut is_claimed = is_own_status;
        let mut says_busy = false;
        for report in reports(message) {
            says_busy |= matches!(report, Report::Busy);
            is_claimed |= self.apply(report);
        }
        // This comes last, because the `ifn` on the same line may show whose exposure it is.
        if says_busy && self.judge.has_begun() && self.builder.clock().note_busy() {
            self.settings.note_busy();
            self.schedule.restart(Instant::now());
        }
        is_claimed
    }

    /// Returns whether the report belongs to this acquisition.
    fn apply(&mut self, report: Report<'_>) -> bool {
        let verdict = self.judge.judge(&report);
        match (report, verdict) {
            (Report::AbortAnswered, _) if self.schedule.is_aborting() => {
                self.schedule.advance_abort(Instant::now(), Awaited::EndAfterAbort);
            }
            (Report::Number(_), Verdict::Old) => {}
            (Report::Busy | Report::AbortAnswered, _) | (_, Verdict::Old) => return false,
            (Report::Number(number), _) => self.builder.note_number(number),
            (Report::Image(block), _) => self.accept_image(block),
            (Report::Ended(..), _) if self.schedule.is_aborting() => {
                self.schedule.advance_abort(Instant::now(), Awaited::LateImage);
            }
            (Report::Ended(_, result), _) => self.outcome = Some(result),
        }
        true
    }

    fn accept_image(&mut self, block: &Block) {
        let settings = self.settings.take_for_image();
        let frame = self.builder.build(block, settings, self.queue.alerts().has_tripped());
        self.last_error = None;
        self.schedule.note_frame(Instant::now(), frame.exposure);
        self.queue.send(frame);
        if self.builder.count() > self.most_frames {
            self.abort();
        }
        // That server sends one image after it has confirmed an abort, and never reports the end.
        if self.server == Server::Irsol && self.schedule.awaited() == Awaited::EndAfterAbort {
            self.outcome = Some(Ok(()));
            return;
        }
        // A camera that ignores an abort may send frames without a gap, which starves the timer.
        self.check_deadline(false);
    }
}
