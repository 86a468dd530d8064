//! Stepping a series, with the guests' calls and the cooler's polls in between.

use std::pin::pin;
use std::time::Duration;

use camcore::imaging::{Imager, Phase, Series, Step};
use camserve::{Gap, Pacing};
use tokio::time::{Instant, sleep_until};

use super::ImagingCamera;
use super::drift::DriftWatch;
use super::errand::{Abort, Remainder, attend};
use crate::base::failure::{Failure, Result};
use crate::context::Context;

pub struct Stepper {
    pub series: Series,
    pub cooling: Option<DriftWatch>,
    pacing: Pacing,
    /// Whether the camera is idle, so that the next step may begin a frame or end the series.
    is_idle: bool,
    /// The guests whose abort has yet to reach the camera.
    aborts: Vec<Abort>,
    /// Set once a guest has aborted the series.
    pub aborted: Option<Failure>,
    /// Set once the cooling has ended the series.
    pub drifted: Option<Failure>,
    /// Set for a run of many short series, each of which would repeat the warnings of the first. It
    /// picks the warnings that are to be given at all.
    pub warning_filter: Option<fn(&str) -> bool>,
}

/// Why a [pause](Stepper::pause) has ended.
pub enum Paused<T> {
    Over(T),
    /// The stepper says which failure has ended the run.
    Failed,
    /// A guest is to have the port.
    Displaced,
}

impl Stepper {
    pub fn new(series: Series, cooling: Option<DriftWatch>) -> Self {
        Self {
            series,
            cooling,
            pacing: Pacing::default(),
            is_idle: false,
            aborts: Vec::new(),
            aborted: None,
            drifted: None,
            warning_filter: None,
        }
    }

    /// Goes on with the next series of the same run.
    pub fn replace_series(&mut self, series: Series) {
        self.series = series;
        self.pacing = Pacing::default();
        self.is_idle = true;
    }

    /// As [`Series::stop`].
    pub fn stop(&mut self) {
        self.series.stop();
        self.stop_polling();
    }

    /// As [`Series::stop_after_pair`].
    pub fn stop_after_pair(&mut self, limit: Duration) -> bool {
        self.stop_polling();
        self.series.stop_after_pair(limit)
    }

    fn stop_polling(&mut self) {
        if let Some(cooling) = &mut self.cooling {
            cooling.stop();
        }
    }

    /// As [`Series::step`], and so it may be dropped. It gives the warnings by itself.
    pub async fn step(
        &mut self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<Step> {
        let step = loop {
            self.attend_until_due(camera, context).await?;
            let step = self.series.step(camera.client().await?).await.map_err(Failure::from);
            self.pacing.note_outage(self.series.is_in_outage());
            let Ok(Step::Warning(warning)) = step else { break step };
            self.pass_on([warning], context);
        };
        match &step {
            Ok(Step::Progress(phase)) => self.pacing.note_phase(*phase),
            Ok(Step::Frame(_)) => self.pacing.note_phase(Phase::Idle),
            _ => {}
        }
        if let Some(cooling) = &mut self.cooling
            && self.series.setup().is_free_running
        {
            match &step {
                Ok(Step::Frame(frame)) => cooling.note_streamed_frame(frame),
                Ok(Step::Progress(Phase::Ready)) => {}
                _ => cooling.note_gap_in_stream(),
            }
        }
        self.is_idle = matches!(step, Ok(Step::Progress(Phase::Idle)));
        for abort in self.aborts.drain(..) {
            abort.answer(step.as_ref().map(drop).map_err(Failure::clone), context);
        }
        step
    }

    /// Gives a driver's warnings, except those that the cooling's own would repeat.
    pub fn pass_on(&mut self, warnings: impl IntoIterator<Item = String>, context: &Context) {
        for warning in warnings {
            if self.cooling.as_mut().is_some_and(|it| !it.supervisor.is_news(&warning)) {
                continue;
            }
            match self.warning_filter.filter(|_| !self.series.is_in_outage()) {
                Some(is_wanted) if is_wanted(&warning) => context.console.warn_once([warning]),
                Some(_) => tracing::debug!("{warning}"),
                None => context.console.warn(warning),
            }
        }
    }

    /// Between two series, answers guests and polls the cooler until `end` has come.
    pub async fn pause<T>(
        &mut self,
        camera: &mut impl ImagingCamera,
        end: impl Future<Output = T>,
        context: &Context,
    ) -> Paused<T> {
        let mut end = pin!(end);
        while self.drifted.is_none() {
            let poll_at = self.next_cooler_poll();
            tokio::select! {
                biased;
                ended = &mut end => return Paused::Over(ended),
                call = context.sharing.next_call(self.pacing) => {
                    match attend(camera, call, self.pacing.gap(), context).await {
                        Remainder::Abort(abort) => {
                            context.sharing.begin_leaving();
                            self.aborted = Some(abort.failure());
                            // No exposure is running, so there is nothing to send.
                            abort.answer(Ok(()), context);
                            break;
                        }
                        Remainder::Leave(_) => return Paused::Displaced,
                        Remainder::Nothing | Remainder::Pulses(_) => {}
                    }
                }
                () = sleep_until(poll_at.unwrap_or_else(Instant::now)), if poll_at.is_some() => {
                    self.poll_cooler(camera, context).await;
                }
            }
        }
        Paused::Failed
    }

    /// Notes whether the link is down while no series is running.
    pub fn note_outage(&mut self, is_in_outage: bool) {
        self.pacing.note_outage(is_in_outage);
    }

    async fn attend_until_due(
        &mut self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<()> {
        // A warning must not wait for the end of a long pause.
        let warnings = camera.client().await?.take_warnings();
        self.pass_on(warnings, context);
        // Polls that fail slowly would otherwise keep the step from ever being taken.
        let mut has_delayed_step = false;
        loop {
            let step_at = self.series.next_step_at();
            let poll_at = self
                .next_cooler_poll()
                .filter(|&at| !has_delayed_step && at <= step_at.max(Instant::now()));
            let call = context.sharing.next_call(self.pacing);
            match self.pacing.next_request(poll_at.unwrap_or(step_at), call).await {
                Some(call) => {
                    let remainder = attend(camera, call, self.pacing.gap(), context).await;
                    if let Remainder::Abort(abort) = remainder {
                        context.sharing.begin_leaving();
                        self.stop();
                        self.aborted.get_or_insert(abort.failure());
                        self.aborts.push(abort);
                    }
                }
                None if poll_at.is_none() => break,
                // A readout may have come near during the wait.
                None if self.next_cooler_poll().is_none() => {}
                None => {
                    self.poll_cooler(camera, context).await;
                    has_delayed_step = step_at <= Instant::now();
                }
            }
        }
        let needs_reading = self.cooling.as_ref().is_some_and(DriftWatch::needs_fresh_reading);
        if self.is_idle && needs_reading && !has_delayed_step {
            self.poll_cooler(camera, context).await;
        }
        Ok(())
    }

    /// Do not query the cooler during a readout, since traffic may add noise, nor in a download,
    /// which it would make longer.
    fn next_cooler_poll(&self) -> Option<Instant> {
        self.cooling.as_ref()?.next_poll().filter(|_| self.pacing.gap() == Gap::Free)
    }

    async fn poll_cooler(&mut self, camera: &mut impl ImagingCamera, context: &Context) {
        let Some(cooling) = &mut self.cooling else { return };
        if let Err(failure) = cooling.poll(camera, context).await {
            context.sharing.begin_leaving();
            self.stop();
            self.drifted = Some(failure);
        }
    }
}
