//! Stepping a series, with the guests' calls in between.

use camcore::imaging::{Imager, Phase, Series, Step};
use camserve::Pacing;

use super::ImagingCamera;
use super::errand::{Abort, Remainder, attend};
use crate::base::failure::{Failure, Result};
use crate::context::Context;

pub struct Stepper {
    pub series: Series,
    pacing: Pacing,
    /// The guests whose abort has yet to reach the camera.
    aborts: Vec<Abort>,
    /// Set once a guest has aborted the series.
    pub aborted: Option<Failure>,
}

impl Stepper {
    pub fn new(series: Series) -> Self {
        Self { series, pacing: Pacing::default(), aborts: Vec::new(), aborted: None }
    }

    /// As [`Series::step`], and so it may be dropped.
    pub async fn step(
        &mut self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<Step> {
        self.attend_until_due(camera, context).await?;
        let step = self.series.step(camera.client().await?).await.map_err(Failure::from);
        self.pacing.note_outage(self.series.is_in_outage());
        match &step {
            Ok(Step::Warning(_)) => return step,
            Ok(Step::Progress(phase)) => self.pacing.note_phase(*phase),
            Ok(Step::Frame(_)) => self.pacing.note_phase(Phase::Idle),
            _ => {}
        }
        for abort in self.aborts.drain(..) {
            abort.answer(step.as_ref().map(drop).map_err(Failure::clone), context);
        }
        step
    }

    async fn attend_until_due(
        &mut self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<()> {
        // A warning must not wait for the end of a long pause.
        for warning in camera.client().await?.take_warnings() {
            context.console.warn(warning);
        }
        loop {
            let call = context.sharing.next_call(self.pacing);
            let Some(call) = self.pacing.next_request(self.series.next_step_at(), call).await
            else {
                return Ok(());
            };
            if let Remainder::Abort(abort) = attend(camera, call, self.pacing.gap(), context).await
            {
                context.sharing.begin_leaving();
                self.series.stop();
                self.aborted.get_or_insert(abort.failure());
                self.aborts.push(abort);
            }
        }
    }
}
