//! `--between` and `--level`: a run as many short series, between which the camera is idle and may
//! be given another exposure.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::imaging::{Frame, Imager, Request, Setup, Subframe, keywords};
use camfile::Statistics;
use tokio::time::sleep;

use super::pause;
use super::run::Run;
use crate::base::failure::{Exit, Failure, Result};
use crate::verbs::imaging::level::{Leveller, Sample};
use crate::verbs::imaging::{ImagingCamera, SeriesOrder};

const KEPT_UNSURE: &str =
    "nothing shows that a flat is a new frame; it is kept, and has UNSURE = T";

pub struct Batches<'a, C: ImagingCamera> {
    order: &'a SeriesOrder,
    /// For the whole run.
    request: Request,
    options: &'a <C::Client as Imager>::Options,
    leveller: Option<Leveller>,
    /// When the last frame began, if it has missed its level.
    pub last_discarded: Option<SystemTime>,
}

impl<'a, C: ImagingCamera> Batches<'a, C> {
    /// `None` if one series does it all. It moves the request's exposure into the allowed range.
    pub async fn new(
        order: &'a SeriesOrder,
        request: &mut Request,
        options: &'a <C::Client as Imager>::Options,
        client: &mut C::Client,
    ) -> Result<Option<Self>> {
        let mut leveller = None;
        if let Some((level, first)) = order.level.as_ref().zip(request.seconds) {
            let new = leveller.insert(Leveller::new(level, first, &client.capabilities().await?)?);
            request.seconds = Some(new.next_exposure(seconds_of(SystemTime::now())));
        } else if order.between.is_none() {
            return Ok(None);
        }
        Ok(Some(Self { order, request: request.clone(), options, leveller, last_discarded: None }))
    }

    /// The run's stepper has the series of the whole request, which has served to check that.
    pub async fn take_all(&mut self, run: &mut Run<'_, C>) -> Result<()> {
        let whole = run.stepper.series.setup().clone();
        let trial = C::TRIAL_SIDE.and_then(|side| middle(self.request.subframe, &whole, side));
        run.tally.total = Some(self.request.count);
        run.stepper.warning_filter = Some(|_| true);
        if let Some(leveller) = &mut self.leveller {
            run.stepper.warning_filter = Some(|warning| !is_about_search(warning));
            if trial.is_some() {
                leveller.use_trials();
            }
        }
        while run.tally.taken < self.request.count && !run.tally.is_stopping {
            let request = self.next_request(run.tally.taken, &whole, trial);
            pause::begin_series(run, &request, self.options).await?;
            if !run.tally.is_stopping {
                self.take_batch(run).await?;
            }
        }
        Ok(())
    }

    fn next_request(&mut self, taken: u32, whole: &Setup, trial: Option<Subframe>) -> Request {
        let mut request = self.request.clone();
        let mut frames = self.order.between.as_ref().map_or(1, |it| it.frames);
        if let Some(leveller) = &mut self.leveller {
            request.seconds = Some(leveller.next_exposure(seconds_of(SystemTime::now())));
            if leveller.is_trying() {
                request.subframe = trial;
            }
            // The two frames of a pair must have one exposure.
            frames = if whole.needs_whole_pairs { 2 } else { 1 };
        }
        request.count = frames.min(self.request.count - taken);
        request
    }

    async fn take_batch(&mut self, run: &mut Run<'_, C>) -> Result<()> {
        let taken_before = run.tally.taken;
        run.tally.unjudged = self.leveller.as_ref().map(|_| Vec::new());
        let followed = run.follow().await;
        let judged = self.judge(run).await;
        run.end_series(followed).await?;
        if run.tally.is_stopping {
            return Ok(());
        }
        judged?;
        if run.tally.taken == taken_before || run.tally.taken >= self.request.count {
            return Ok(());
        }
        if let Some(between) = &self.order.between {
            pause::run_command(run, &between.command).await?;
        }
        let since_start = run.tally.last_started.map(|it| Moment::at(it).elapsed());
        let rest = self.request.interval.saturating_sub(since_start.unwrap_or(Duration::ZERO));
        if !rest.is_zero() {
            // The port may have been lent.
            run.camera.claim().await?;
            pause::wait_for(run, sleep(rest)).await?;
        }
        Ok(())
    }

    /// Saves the frames of the last batch if they have the level.
    async fn judge(&mut self, run: &mut Run<'_, C>) -> Result<()> {
        let Some((leveller, frames)) = self.leveller.as_mut().zip(run.tally.unjudged.take()) else {
            return Ok(());
        };
        let asked = run.stepper.series.setup().seconds;
        let samples =
            frames.iter().map(|frame| sample(frame, asked)).collect::<Result<Vec<_>>>()?;
        let verdict = leveller.judge(&samples);
        for (frame, Sample { seconds, median, .. }) in frames.into_iter().zip(samples) {
            if let Ok(true) = verdict {
                self.last_discarded = None;
                if frame.header.get(keywords::UNSURE.name).is_some() {
                    run.context.console.warn_once([KEPT_UNSURE.into()]);
                }
                run.save(frame).await;
                continue;
            }
            run.context
                .console
                .remark(&format!("  not saved: {seconds} s gave a median of {median}"));
            self.last_discarded = frame.started;
            if let Some(started) = frame.started {
                run.camera.record().note_saved()(started);
            }
        }
        verdict.map(drop)
    }
}

/// Whether a driver's warning is only a side effect of the search. A saturated trial has no noise,
/// and the exposure that a camera rounds is not the user's.
fn is_about_search(warning: &str) -> bool {
    warning.contains(keywords::UNSURE.name) || warning.starts_with("the camera took an exposure of")
}

/// The box in the middle of the frames, unless those are hardly larger.
fn middle(subframe: Option<Subframe>, whole: &Setup, side: u32) -> Option<Subframe> {
    let (all_columns, all_rows) = whole.size?;
    let (width, height) = (side.min(all_columns), side.min(all_rows));
    let (x, y) = subframe.map_or((0, 0), |it| (it.x, it.y));
    let is_worthwhile = 2 * width * height <= all_columns.saturating_mul(all_rows);
    is_worthwhile.then(|| Subframe {
        x: x + (all_columns - width) / 2,
        y: y + (all_rows - height) / 2,
        width,
        height,
    })
}

fn sample(frame: &Frame, asked: f64) -> Result<Sample> {
    let why = "a frame is not a 16-bit image, so its level cannot be measured";
    let statistics = Statistics::of(frame).ok_or_else(|| Failure::new(Exit::Corrupt, why))?;
    // A camera may print a short exposure as zero.
    let seconds = frame.seconds.filter(|&it| it > 0.0).unwrap_or(asked);
    let started = seconds_of(frame.started.unwrap_or_else(SystemTime::now));
    Ok(Sample {
        at: started + seconds / 2.0,
        seconds,
        median: statistics.median,
        full_scale: frame.full_scale,
    })
}

fn seconds_of(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}
