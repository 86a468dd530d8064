//! Getting the camera back: what a lost link, an earlier server or another program has left on it.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Imager, Phase, Resume, Series};
use tokio::time::Instant;

use super::exposing::Job;
use super::{Owner, is_link_trouble};
use crate::backend::Backend;
use crate::exposure::{Exposure, Outcome};
use crate::snapshot::Running;

/// A frame that never comes through must not keep the camera from its clients.
const MOST_RESUMES: u32 = 4;
/// How far from its expected time an exposure may end, and still count as the same.
const ABORT_MARGIN: Duration = Duration::from_secs(5);
/// The time for reaching a camera again, in order to leave it in good order.
const LAST_TRY: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(super) struct Recovery {
    /// Whether the record may have something to put back, or a frame to save.
    pub is_due: bool,
    abort: Option<PendingAbort>,
    /// Whether the last poll found an exposure that the owner has no job for.
    is_other_running: bool,
    /// The exposures that were resumed since a client's last one.
    resumes: u32,
    /// Whether a client has had an exposure or a pulse, which may leave something to put back.
    pub was_used: bool,
}

/// An abort that has not reached the camera yet.
#[derive(Debug, Clone, Copy)]
enum PendingAbort {
    /// A client has just asked for it, and means whatever is running.
    Fresh,
    /// It has waited for the link, so another program may have begun an exposure since. `end` is
    /// when its own exposure ends by itself, if it does and that is known.
    Late { end: Option<Instant> },
}

impl Recovery {
    pub fn new() -> Self {
        Self { is_due: true, abort: None, is_other_running: false, resumes: 0, was_used: false }
    }

    pub fn abort_now(&mut self) {
        self.abort = Some(PendingAbort::Fresh);
    }

    /// `end` is as in [`PendingAbort::Late`].
    pub fn abort_later(&mut self, end: Option<Instant>) {
        self.abort = Some(PendingAbort::Late { end });
    }

    pub fn has_abort_pending(&self) -> bool {
        self.abort.is_some()
    }

    pub fn note_own_exposure(&mut self) {
        self.resumes = 0;
        self.was_used = true;
    }
}

impl<B: Backend> Owner<'_, B> {
    /// Without a job, brings the camera and the snapshot into line. Returns whether the link held.
    pub(super) async fn attend_to_camera(&mut self) -> bool {
        match self.try_attending().await {
            Ok(()) => true,
            Err(error) if is_link_trouble(&error) => {
                self.backend.release();
                self.note_failure(error);
                false
            }
            Err(error) => {
                let error = self.note_failure(error);
                self.pass_on([error.with_advice()]);
                true
            }
        }
    }

    async fn try_attending(&mut self) -> imaging::Result<()> {
        // A camera may report an aborted exposure for a moment longer.
        let has_aborted = self.send_pending_abort().await?;
        // Another program that is using the camera looks after it by itself.
        if self.recovery.is_due && self.backend.claim().await.is_ok() {
            let recovered = self.recover().await;
            if self.job.is_some() {
                return recovered;
            }
            self.backend.release();
            recovered?;
        }
        if !has_aborted {
            self.poll_other_exposure().await?;
        }
        Ok(())
    }

    async fn send_pending_abort(&mut self) -> imaging::Result<bool> {
        let Some(abort) = self.recovery.abort else { return Ok(false) };
        if let PendingAbort::Late { end } = abort
            && self.is_abort_outdated(end).await?
        {
            self.recovery.abort = None;
            return Ok(false);
        }
        let sent = self.backend.camera().await?.abort_other_exposure().await;
        if !sent.as_ref().is_err_and(is_link_trouble) {
            self.recovery.abort = None;
        }
        sent?;
        self.note_other_exposure(None);
        Ok(true)
    }

    /// Whether the exposure that was to `end` then is over, and whatever runs is another program's.
    async fn is_abort_outdated(&mut self, end: Option<Instant>) -> imaging::Result<bool> {
        match self.backend.claim().await {
            Ok(()) => self.backend.release(),
            Err(error) if is_link_trouble(&error) => return Err(error),
            Err(_) => return Ok(true),
        }
        let Some(end) = end else { return Ok(false) };
        if end + ABORT_MARGIN < Instant::now() {
            return Ok(true);
        }
        let rest = end.saturating_duration_since(Instant::now());
        Ok(match self.backend.camera().await?.poll_other_exposure().await {
            Ok(Some(Phase::Exposing(shown))) if !shown.is_zero() => {
                shown.abs_diff(rest) > ABORT_MARGIN
            }
            _ => false,
        })
    }

    async fn recover(&mut self) -> imaging::Result<()> {
        // A lost link makes it due again, and no other failure is worth a retry.
        self.recovery.is_due = false;
        if self.backend.saves_frames() && self.recovery.resumes < MOST_RESUMES {
            self.resume().await?;
        }
        let camera = self.backend.camera().await?;
        let recovered = camera.recover().await;
        let warnings = camera.take_warnings();
        self.pass_on(warnings);
        recovered?;
        self.read_relays().await
    }

    /// Makes a job of the exposure whose frame has not been saved, if there is one.
    async fn resume(&mut self) -> imaging::Result<()> {
        let camera = self.backend.camera().await?;
        match Series::resume(camera, Resume::Unsaved).await {
            Ok(None) => {}
            Ok(Some(series)) => {
                self.recovery.resumes += 1;
                let exposure = Exposure::foreign(series.setup().seconds);
                self.show_foreign(&exposure, Phase::Preparing);
                self.job = Some(Job::new(exposure, series));
            }
            Err(error) if is_link_trouble(&error) => return Err(error),
            // The end of that other exposure makes the recovery due again.
            Err(_) if camera.poll_other_exposure().await?.is_some() => {}
            Err(error) => self.pass_on([format!("an earlier frame could not be saved: {error}")]),
        }
        Ok(())
    }

    async fn poll_other_exposure(&mut self) -> imaging::Result<()> {
        let phase = self.backend.camera().await?.poll_other_exposure().await?;
        self.note_other_exposure(phase);
        Ok(())
    }

    /// Whether an exposure that the owner did not begin is in the way of a client's.
    pub(super) async fn is_other_running(&mut self) -> imaging::Result<bool> {
        self.send_pending_abort().await?;
        if self.recovery.is_other_running {
            self.poll_other_exposure().await?;
        }
        Ok(self.recovery.is_other_running)
    }

    pub(super) fn note_other_exposure(&mut self, phase: Option<Phase>) {
        let was_running = std::mem::replace(&mut self.recovery.is_other_running, phase.is_some());
        let shown = self.handle.state.borrow().foreign_exposure();
        match (phase, shown) {
            (Some(phase), Some(exposure)) => self.show_foreign(&exposure, phase),
            (Some(phase), None) => {
                let rest = if let Phase::Exposing(rest) = phase { rest } else { Duration::ZERO };
                self.show_foreign(&Exposure::foreign(rest.as_secs_f64()), phase);
            }
            (None, Some(exposure)) => self.update(|state| state.end(&exposure, Outcome::Aborted)),
            (None, None) => {}
        }
        // Some things cannot be put back during an exposure.
        self.recovery.is_due |= was_running && phase.is_none();
    }

    /// Shows it as the running exposure, unless a client has aborted it or is waiting for its own.
    pub(super) fn show_foreign(&self, exposure: &Exposure, phase: Phase) {
        self.update(|state| {
            let is_free = state.running.as_ref().is_none_or(|it| it.exposure.is_foreign());
            if is_free && !state.is_abort_wanted {
                state.running = Some(Running::new(exposure.clone(), phase));
            }
        });
    }

    /// Before a stop, sends a pending abort. If the link counts as lost, it tries once whether that
    /// is back, so that the camera can be left as it was found.
    pub(super) async fn tidy_up(&mut self) {
        let is_lost = self.reconnect_at.is_some();
        if !(self.recovery.has_abort_pending() || (is_lost && self.recovery.was_used)) {
            return;
        }
        let tidied = async {
            if is_lost {
                self.backend.disconnect().await.ok();
            }
            self.send_pending_abort().await?;
            self.backend.claim().await?;
            self.backend.camera().await?.recover().await
        };
        // If this fails, the record leaves the rest to the next program.
        deadline::within(deadline::after(LAST_TRY), tidied).await;
        self.backend.release();
    }
}
