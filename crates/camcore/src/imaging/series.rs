//! From a request to its frames, on any camera.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::{
    Error, Frame, FrameKind, GRACE, Imager, Phase, Request, Result, Resume, Setup, Status, keywords,
};
use crate::{FailureClass, deadline};

/// The pause between two tries of a lost link.
const RETRY_PAUSE: Duration = Duration::from_millis(500);
const MAYBE_ANOTHER: &str = "nothing shows that this frame is that of the recorded exposure, since \
                             another program may have used the camera unseen; it has UNSURE = T";

/// Takes one frame, with the camera's default options, and logs any warnings.
pub async fn expose<C: Imager>(camera: &mut C, request: &Request) -> Result<Frame> {
    let request = Request { count: 1, ..request.clone() };
    let taken = async {
        let mut series = Series::begin(camera, &request, &C::Options::default()).await?;
        let mut frame = None;
        loop {
            match series.step(camera).await {
                Ok(Step::Frame(taken)) => frame = Some(*taken),
                Ok(Step::Warning(warning)) => tracing::warn!("{warning}"),
                Ok(Step::Progress(_)) => {}
                Ok(Step::Done) => return frame.ok_or_else(no_frame_error),
                Err(error) if frame.is_none() => return Err(error),
                Err(error) => {
                    tracing::warn!("{error}");
                    return frame.ok_or(error);
                }
            }
        }
    }
    .await;
    // A whole frame is not given up for what fails after it.
    if let Err(error) = camera.end_series().await {
        tracing::warn!("{error}");
    }
    taken
}

fn no_frame_error() -> Error {
    Error::new(FailureClass::Refused, "the camera keeps ending its exposure without a frame")
}

/// What one step of a series brought.
#[derive(Debug)]
#[non_exhaustive]
pub enum Step {
    /// The camera has come this far.
    Progress(Phase),
    /// The next frame.
    Frame(Box<Frame>),
    /// Something that the user should know.
    Warning(String),
    /// All frames were taken, or the series was stopped.
    Done,
}

/// What the next step does.
///
/// ```text
///             ┌─── the camera is idle ───┐
///             v                          │
/// Done <── Begin ── the camera starts ─> Poll <─> Take
///             │                          ^
///             └─ outage or stop ─> Abort ┘
/// ```
///
/// A camera that [can overlap](Imager::can_overlap) goes from `Poll` to `Begin` before it is idle.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Next {
    Begin,
    Poll,
    Take,
    Abort,
}

/// Leads a camera through a [`Request`], step by step.
///
/// It borrows the camera only for a step, so the temperature can be read in between. A lost link
/// is tried again until the frame is due, and then for the request's grace. However the series
/// ends, call [`Imager::end_series`].
#[derive(Debug)]
pub struct Series {
    request: Request,
    setup: Setup,
    next: Next,
    next_at: Instant,
    /// When the interval allows the next exposure.
    next_start: Instant,
    /// When the integration of the running exposure ends.
    due: Option<Instant>,
    /// Whether the frame before that exposure has still to be handed over.
    is_overlapping: bool,
    taken: u32,
    /// The exposures that were begun since the last frame.
    tries: u32,
    is_stopping: bool,
    /// While a stop waits for the end of a pair, when it gives that up.
    pair_deadline: Option<Instant>,
    /// Whether it only follows a recorded exposure, and so must begin none.
    is_resumed: bool,
    /// During an outage, when the link is retried for the last time.
    last_retry: Option<Instant>,
    warnings: VecDeque<String>,
}

impl Series {
    /// An exposure that ends with neither a frame nor an error is retried, up to this many in all.
    const MOST_TRIES: u32 = 3;

    /// Sets the camera up. The first step starts it.
    pub async fn begin<C: Imager>(
        camera: &mut C,
        request: &Request,
        options: &C::Options,
    ) -> Result<Self> {
        if request.count == 0 {
            return Err(Error::invalid("a series needs at least one frame"));
        }
        let setup = camera.begin_series(request, options).await?;
        let mut warnings = VecDeque::new();
        if request.kind.needs_darkness() && !setup.has_shutter {
            let kind = request.kind.name();
            warnings.push_back(format!("the camera has no shutter: cover it for a {kind} frame"));
        }
        if request.kind == FrameKind::Bias && request.seconds > Some(setup.seconds) {
            warnings.push_back(format!("a bias takes the shortest exposure, {} s", setup.seconds));
        }
        Ok(Self { warnings, ..Self::new(request.clone(), setup) })
    }

    /// Follows an exposure that an earlier client began, as [`Imager::resume_series`] describes. It
    /// gives at most that one frame. `None` if the record has no such exposure.
    pub async fn resume(camera: &mut impl Imager, which: Resume) -> Result<Option<Self>> {
        let Some((request, setup)) = camera.resume_series(which).await? else { return Ok(None) };
        let due = Some(Instant::now());
        Ok(Some(Self { next: Next::Poll, due, is_resumed: true, ..Self::new(request, setup) }))
    }

    fn new(request: Request, setup: Setup) -> Self {
        Self {
            request,
            setup,
            next: Next::Begin,
            next_at: Instant::now(),
            next_start: Instant::now(),
            due: None,
            is_overlapping: false,
            taken: 0,
            tries: 0,
            is_stopping: false,
            pair_deadline: None,
            is_resumed: false,
            last_retry: None,
            warnings: VecDeque::new(),
        }
    }

    /// What was asked for. Its count follows a series that is shortened or extended.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// What the camera made of the request.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Whether an integration has ended, and its frame has not been handed over yet.
    pub fn has_frame_due(&self) -> bool {
        self.is_overlapping || self.is_exposure_due()
    }

    fn is_exposure_due(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    /// Begins no further exposure, and aborts the running one unless its
    /// [frame is due](Self::has_frame_due). Step on until the series is done.
    pub fn stop(&mut self) {
        self.pair_deadline = None;
        self.begin_stopping();
    }

    /// As [`stop`](Self::stop), but a [pair](Setup::is_paired) of frames that has been begun is
    /// finished first, if that takes at most `limit`. Returns whether it waits for one.
    pub fn stop_after_pair(&mut self, limit: Duration) -> bool {
        self.pair_deadline = Some(deadline::after(limit));
        self.follow_pair();
        !self.is_stopping
    }

    fn follow_pair(&mut self) {
        let Some(deadline) = self.pair_deadline else { return };
        let end = self.end_of_pair();
        let can_finish = end.is_some_and(|end| end <= deadline);
        if end.is_some() && !can_finish {
            // A pair that has been given up is not tried again after the abort.
            self.pair_deadline = None;
        }
        if !can_finish && !self.is_stopping {
            self.begin_stopping();
        } else if can_finish && self.next == Next::Begin {
            // Frames that were under way at the abort have left a pair open.
            self.is_stopping = false;
        }
    }

    /// When the pair that has been begun would be whole. `None` if there is none to finish.
    fn end_of_pair(&self) -> Option<Instant> {
        let begun = self.taken.saturating_add(self.is_exposure_due().into());
        let whole = begun.checked_next_multiple_of(2)?;
        let is_open = self.setup.is_paired && whole > self.taken && whole <= self.request.count;
        if !is_open || self.is_in_outage() {
            return None;
        }
        let now = Instant::now();
        Some(match self.due {
            Some(due) if whole - self.taken == 1 => due.max(now),
            _ => self.next_start.max(now) + self.exposure_length(),
        })
    }

    fn begin_stopping(&mut self) {
        self.is_stopping = true;
        if !self.is_exposure_due() || self.setup.is_free_running {
            self.next = Next::Abort;
            self.due = None;
        }
        self.next_at = Instant::now();
    }

    /// As [`stop`](Self::stop), and also gives up a frame that is due.
    pub fn abort(&mut self) {
        self.due = None;
        self.stop();
    }

    /// Until then the next [`step`](Self::step) would only wait, so the camera is free for other
    /// calls.
    pub fn next_step_at(&self) -> Instant {
        if self.is_over() || !self.warnings.is_empty() {
            return self.next_at.min(Instant::now());
        }
        self.next_at
    }

    fn is_over(&self) -> bool {
        let wants_no_more = self.is_stopping || self.is_resumed || self.taken >= self.request.count;
        self.next == Next::Begin && wants_no_more
    }

    /// Whether the link is down, and is being tried again.
    pub fn is_in_outage(&self) -> bool {
        self.last_retry.is_some()
    }

    /// As [`Imager::end_exposure_early`], and the next step follows at once.
    pub fn end_exposure_early(&mut self, camera: &mut impl Imager) -> Result<()> {
        camera.end_exposure_early()?;
        self.next_at = Instant::now();
        Ok(())
    }

    /// Waits until the next call to the camera is due, and makes it. It may be dropped at any time.
    pub async fn step(&mut self, camera: &mut impl Imager) -> Result<Step> {
        self.warnings.extend(camera.take_warnings());
        if let Some(warning) = self.warnings.pop_front() {
            return Ok(Step::Warning(warning));
        }
        self.follow_pair();
        if self.is_over() {
            return Ok(Step::Done);
        }
        // Even a timer of no length would cost a millisecond.
        if self.next_at > Instant::now() {
            sleep_until(self.next_at).await;
        }
        let tried_at = Instant::now();
        if self.next == Next::Poll && self.wants_next_exposure() && camera.can_overlap() {
            self.begin_overlap();
        }
        match self.advance(camera).await {
            Err(error) if error.is_outage() => self.retry_after_outage(error, tried_at),
            outcome => outcome,
        }
    }

    /// Whether an exposure is to follow the frame that is being fetched, and may start now.
    fn wants_next_exposure(&self) -> bool {
        !self.is_stopping
            && self.taken < self.request.count - 1
            && self.next_start <= Instant::now()
    }

    fn begin_overlap(&mut self) {
        // The frame being fetched is as good as taken, so the count of tries starts again.
        if !self.is_overlapping {
            self.tries = 0;
        }
        self.is_overlapping = true;
        self.next = Next::Begin;
        self.due = None;
    }

    async fn advance(&mut self, camera: &mut impl Imager) -> Result<Step> {
        match self.next {
            Next::Begin => self.begin_exposure(camera).await,
            Next::Poll => {
                let status = camera.poll_exposure().await?;
                self.apply_status(status);
                Ok(Step::Progress(status.phase))
            }
            Next::Take => self.take_frame(camera).await,
            Next::Abort => {
                camera.abort_exposure().await?;
                self.next = Next::Poll;
                Ok(Step::Progress(Phase::Idle))
            }
        }
    }

    async fn begin_exposure(&mut self, camera: &mut impl Imager) -> Result<Step> {
        if self.tries == Self::MOST_TRIES {
            return Err(no_frame_error());
        }
        // Set first, so that the abort also follows a call that fails or is dropped.
        self.next = Next::Abort;
        camera.begin_exposure().await?;
        self.next = Next::Poll;
        self.tries += 1;
        self.last_retry = None;
        self.time_exposure_from_now();
        Ok(Step::Progress(Phase::Exposing(self.exposure_length())))
    }

    fn exposure_length(&self) -> Duration {
        deadline::seconds(self.setup.seconds)
    }

    fn time_exposure_from_now(&mut self) {
        self.due = Some(deadline::after(self.exposure_length()));
        self.next_start = deadline::after(self.request.interval);
    }

    async fn take_frame(&mut self, camera: &mut impl Imager) -> Result<Step> {
        let frame = camera.take_frame().await?;
        if self.is_resumed && frame.header.get(keywords::UNSURE.name).is_some() {
            self.warnings.push_back(MAYBE_ANOTHER.into());
        }
        self.taken = self.taken.saturating_add(1);
        self.tries = 0;
        // With overlap, `due` belongs to the next exposure, which is still running.
        if !self.is_overlapping {
            self.due = None;
        }
        self.is_overlapping = false;
        let must_abort = self.is_stopping && !self.is_exposure_due();
        self.next = if must_abort { Next::Abort } else { Next::Poll };
        Ok(Step::Frame(Box::new(frame)))
    }

    /// Decides on the next step from what a poll found.
    fn apply_status(&mut self, status: Status) {
        let now = Instant::now();
        self.next_at = deadline::after(status.pause);
        if let Some(count) = status.count {
            self.request.count = count.max(1);
        }
        match status.phase {
            Phase::Idle => {
                self.next = Next::Begin;
                self.next_at = self.next_start;
                self.due = None;
            }
            Phase::Preparing | Phase::AwaitingTrigger if self.is_stopping => {
                self.next = Next::Abort;
                self.next_at = now;
                self.due = None;
            }
            Phase::Preparing => self.time_exposure_from_now(),
            Phase::AwaitingTrigger => self.due = None,
            Phase::Exposing(rest) => self.due = Some(deadline::after(rest)),
            Phase::Reading(_) | Phase::Downloading(_) => self.due = Some(now),
            Phase::Ready => {
                self.next = Next::Take;
                self.next_at = now;
                if !self.is_overlapping {
                    self.due = Some(now);
                }
            }
        }
        // A driver may report `Idle` without asking the camera, which says nothing about the link.
        if status.phase != Phase::Idle {
            self.last_retry = None;
        }
    }

    /// Schedules another try of the step that failed, until the frame is overdue by the grace.
    fn retry_after_outage(&mut self, error: Error, tried_at: Instant) -> Result<Step> {
        if self.is_stopping && self.due.is_none() {
            return Err(error.note("the camera may still be exposing"));
        }
        let rest = self.due.unwrap_or(tried_at).saturating_duration_since(Instant::now());
        let limit = rest.saturating_add(self.request.grace.unwrap_or(GRACE));
        self.next_at = deadline::after(RETRY_PAUSE);
        match self.last_retry {
            None if limit.is_zero() => Err(error),
            None => {
                self.last_retry = Some(deadline::after(limit));
                let seconds = limit.as_secs_f64().ceil();
                Ok(Step::Warning(format!("{error}; trying again for up to {seconds} s")))
            }
            Some(last) if tried_at >= last => Err(error.note("the link did not come back")),
            Some(_) if self.due.is_none() => Ok(Step::Progress(Phase::Idle)),
            Some(_) => Ok(Step::Progress(Phase::Exposing(rest))),
        }
    }
}
