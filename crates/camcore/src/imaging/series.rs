//! From a request to its frames, on any camera.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::{Error, Frame, FrameKind, GRACE, Imager, Phase, Request, Result, Setup};
use crate::{FailureClass, deadline};

/// The pause between two tries of a lost link.
const RETRY_PAUSE: Duration = Duration::from_millis(500);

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
                Ok(Step::Done) => return frame.ok_or_else(fruitless),
                Err(error) => return frame.inspect(|_| tracing::warn!("{error}")).ok_or(error),
            }
        }
    }
    .await;
    // A whole frame is not given up for what fails after it.
    camera.end_series().await.unwrap_or_else(|error| tracing::warn!("{error}"));
    taken
}

fn fruitless() -> Error {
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
    /// When the running exposure will have had its time.
    due: Option<Instant>,
    /// Whether the frame before that exposure has still to be handed over.
    is_overlapping: bool,
    taken: u32,
    /// The exposures that were begun since the last frame.
    tries: u32,
    is_stopping: bool,
    /// When a link that is down is tried for the last time.
    outage: Option<Instant>,
    warnings: VecDeque<String>,
}

impl Series {
    /// An exposure that comes to nothing without an error is begun again, up to this often in all.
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
        Ok(Self {
            request: request.clone(),
            setup,
            next: Next::Begin,
            next_at: Instant::now(),
            next_start: Instant::now(),
            due: None,
            is_overlapping: false,
            taken: 0,
            tries: 0,
            is_stopping: false,
            outage: None,
            warnings,
        })
    }

    /// What the camera made of the request.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Whether an exposure has had its time, and its frame has not been handed over yet.
    pub fn has_frame_due(&self) -> bool {
        self.is_overlapping || self.is_exposure_due()
    }

    fn is_exposure_due(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    /// Begins no further exposure, and aborts the running one unless its
    /// [frame is due](Self::has_frame_due). Step on until the series is done.
    pub fn stop(&mut self) {
        self.is_stopping = true;
        if !self.is_exposure_due() || self.setup.is_free_running {
            (self.next, self.due) = (Next::Abort, None);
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
        self.next_at
    }

    /// Whether the link is down, and is being tried again.
    pub fn is_in_outage(&self) -> bool {
        self.outage.is_some()
    }

    /// As [`Imager::end_exposure_early`], and the next step follows at once.
    pub fn end_exposure_early(&mut self, camera: &mut impl Imager) -> Result<()> {
        camera.end_exposure_early().map(|()| self.next_at = Instant::now())
    }

    /// Waits until the camera is to be asked again, and does that. It may be dropped at any time.
    pub async fn step(&mut self, camera: &mut impl Imager) -> Result<Step> {
        self.warnings.extend(camera.take_warnings());
        if let Some(warning) = self.warnings.pop_front() {
            return Ok(Step::Warning(warning));
        }
        if self.next == Next::Begin && (self.is_stopping || self.taken >= self.request.count) {
            return Ok(Step::Done);
        }
        // Even a timer of no length would cost a millisecond.
        if self.next_at > Instant::now() {
            sleep_until(self.next_at).await;
        }
        let tried_at = Instant::now();
        if self.next == Next::Poll && self.wants_next_exposure() && camera.can_overlap() {
            self.tries = if self.is_overlapping { self.tries } else { 0 };
            (self.next, self.due, self.is_overlapping) = (Next::Begin, None, true);
        }
        match self.advance(camera).await {
            Err(error) if error.is_outage() => self.bear_outage(error, tried_at),
            outcome => outcome,
        }
    }

    /// Whether an exposure is to follow the frame that is being fetched, and may start now.
    fn wants_next_exposure(&self) -> bool {
        !self.is_stopping
            && self.taken < self.request.count - 1
            && self.next_start <= Instant::now()
    }

    async fn advance(&mut self, camera: &mut impl Imager) -> Result<Step> {
        match self.next {
            Next::Begin if self.tries == Self::MOST_TRIES => Err(fruitless()),
            Next::Begin => {
                // Set first, so that it also holds if the call fails or is dropped.
                self.next = Next::Abort;
                camera.begin_exposure().await?;
                let length = deadline::seconds(self.setup.seconds);
                (self.next, self.due) = (Next::Poll, Some(deadline::after(length)));
                self.next_start = deadline::after(self.request.interval);
                (self.tries, self.outage) = (self.tries + 1, None);
                Ok(Step::Progress(Phase::Exposing(length)))
            }
            Next::Poll => {
                let status = camera.poll_exposure().await?;
                self.follow(status.phase, status.pause);
                Ok(Step::Progress(status.phase))
            }
            Next::Take => {
                let frame = camera.take_frame().await?;
                self.due = self.due.filter(|_| self.is_overlapping);
                (self.taken, self.tries) = (self.taken.saturating_add(1), 0);
                self.is_overlapping = false;
                let must_abort = self.is_stopping && !self.is_exposure_due();
                self.next = if must_abort { Next::Abort } else { Next::Poll };
                Ok(Step::Frame(Box::new(frame)))
            }
            Next::Abort => {
                camera.abort_exposure().await?;
                self.next = Next::Poll;
                Ok(Step::Progress(Phase::Idle))
            }
        }
    }

    fn follow(&mut self, phase: Phase, pause: Duration) {
        (self.next, self.next_at, self.due) = match phase {
            Phase::Idle => (Next::Begin, self.next_start, None),
            Phase::AwaitingTrigger if self.is_stopping => (Next::Abort, Instant::now(), None),
            Phase::AwaitingTrigger => (Next::Poll, deadline::after(pause), None),
            Phase::Exposing(rest) => {
                (Next::Poll, deadline::after(pause), Some(deadline::after(rest)))
            }
            Phase::Ready if self.is_overlapping => (Next::Take, Instant::now(), self.due),
            Phase::Ready => (Next::Take, Instant::now(), Some(Instant::now())),
            _ => (Next::Poll, deadline::after(pause), Some(Instant::now())),
        };
        // An idle camera may not have been asked, and so says nothing about the link.
        if phase != Phase::Idle {
            self.outage = None;
        }
    }

    fn bear_outage(&mut self, error: Error, tried_at: Instant) -> Result<Step> {
        let grace = self.request.grace.unwrap_or(GRACE);
        let rest = self.due.unwrap_or(tried_at).saturating_duration_since(Instant::now());
        let limit = rest.saturating_add(grace);
        self.next_at = deadline::after(RETRY_PAUSE);
        match self.outage {
            _ if self.is_stopping && self.due.is_none() => {
                Err(error.note("the camera may still be exposing"))
            }
            None if limit.is_zero() => Err(error),
            None => {
                self.outage = Some(deadline::after(limit));
                let seconds = limit.as_secs_f64().ceil();
                Ok(Step::Warning(format!("{error}; trying again for up to {seconds} s")))
            }
            Some(last_try) if tried_at >= last_try => Err(error.note("the link did not come back")),
            Some(_) if self.due.is_none() => Ok(Step::Progress(Phase::Idle)),
            Some(_) => Ok(Step::Progress(Phase::Exposing(rest))),
        }
    }
}
