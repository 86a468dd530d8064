//! The camera as an [`Imager`]. A series with no interval is one `gis`, which the camera times.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use camcore::imaging::{
    self, Binning, Capabilities, FrameKind, GRACE, Imager, Keyword, Phase, Request, Status,
};
use camcore::{ByteOrder, deadline};
use tokio::time::{Instant, timeout, timeout_at};

use super::acquisition::Alerts;
use super::run::Run;
use super::{Client, Frame, Plan, Setup, header};
use crate::Error;
use crate::params::POLARIMETRIC_MODE;

/// The longest that a poll waits for a frame.
const POLL: Duration = Duration::from_millis(250);
/// How long an abort is put off for a frame whose exposure has had its time.
const READOUT: Duration = Duration::from_secs(1);
/// By how much of itself the exposure may differ from one frame to the next without a warning.
const EXPOSURE_JITTER: f64 = 0.05;

/// A ZIMPOL's own choices for a series. Start from `default()`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How the camera sends its pixels. The default is big-endian.
    pub byte_order: ByteOrder,
    /// Whether an odd number of frames is allowed in sequence mode 32.
    pub allows_odd_count: bool,
    /// Whether a single frame, too, is taken with `gis` and counts as odd.
    pub always_uses_gis: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { byte_order: ByteOrder::Big, allows_odd_count: false, always_uses_gis: false }
    }
}

/// The series that was begun through [`Imager`].
#[derive(Debug)]
pub(super) struct Job {
    request: Request,
    byte_order: ByteOrder,
    /// What each `begin_exposure` starts.
    plan: Plan,
    setup: Setup,
    alerts: Arc<Alerts>,
    /// When the running exposure ends, as far as the frames so far show.
    due: Instant,
    ready: Option<Frame>,
    taken: u32,
    /// The exposure and `seq_state` of the frame before.
    previous: Option<(f64, Option<i64>)>,
    has_tripped: bool,
    /// Why the camera did not start, while the setup is being undone.
    refusal: Option<Error>,
}

impl Job {
    fn grace(&self) -> Duration {
        // Without telemetry, a link that is down cannot be told from a camera that hangs.
        self.request.grace.unwrap_or(if self.setup.has_telemetry { GRACE } else { Duration::ZERO })
    }

    fn alert_warnings(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.alerts.cooling_tripped.load(Ordering::Relaxed) && !self.has_tripped {
            self.has_tripped = true;
            let trip = Error::CoolingTripped;
            warnings
                .push(format!("{trip}; the series goes on, and later frames have COOLTRIP = T"));
        }
        if self.alerts.link_fell_silent.swap(false, Ordering::Relaxed) {
            warnings
                .push(format!("the link has fallen silent; waiting for up to {:?}", self.grace()));
        }
        warnings
    }

    fn frame_warnings(&mut self, frame: &Frame) -> Vec<String> {
        let Some((exposure, state)) = self.previous.replace((frame.exposure, frame.state)) else {
            return Vec::new();
        };
        let (number, now) = (self.taken, frame.exposure);
        let alternates = self.setup.sequence_mode == Some(POLARIMETRIC_MODE) && frame.number == 1;
        let mut warnings = Vec::new();
        if frame.phase_repeated || (alternates && state.is_some() && state == frame.state) {
            warnings.push(format!(
                "the phase did not alternate: frames {} and {number} have the same seq_state",
                number - 1
            ));
        }
        if (now - exposure).abs() > EXPOSURE_JITTER * exposure {
            warnings.push(format!(
                "the exposure changed from {exposure} s to {now} s at frame {number}"
            ));
        }
        warnings
    }
}

fn current_job(job: &mut Option<Job>) -> imaging::Result<&mut Job> {
    job.as_mut().ok_or_else(imaging::Error::no_series)
}

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &'static [Keyword] = header::KEYWORDS;

    /// The camera does not tell the size of its sensor, so that is as far as its window reaches.
    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        let setup = self.read_setup(true).await?;
        let window = self.original_window.or(setup.window);
        let mut can = Capabilities::default();
        can.name = setup.instrument();
        can.size = window.map(|it| (it.x.saturating_add(it.width), it.y.saturating_add(it.height)));
        can.binnings = vec![Binning::NONE];
        (can.has_cooler, can.delivers_pixels) = (true, true);
        Ok(can)
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<imaging::Setup> {
        request.binning.map(|it| it.require_among(&[Binning::NONE])).transpose()?;
        let seconds = request.seconds_given(0.0);
        let single = Plan::single().exposure(seconds);
        let whole = match request.count {
            1 if !options.always_uses_gis => single,
            count => Plan::series(count).exposure(seconds).allow_odd(options.allows_odd_count),
        };
        whole.check()?;
        self.end_series().await?;
        let setup = self.read_setup(true).await?;
        whole.check_in_mode(setup.sequence_mode)?;
        if let Some(wanted) = request.subframe.filter(|&it| Some(it) != setup.window) {
            self.set_series_window(setup.window, wanted).await?;
        }
        let size = request.subframe.or(setup.window).map(|it| (it.width, it.height));
        let mut series_setup = imaging::Setup::new(seconds.unwrap_or(setup.exposure), size, false);
        series_setup.is_free_running = true;
        self.job = Some(Job {
            request: request.clone(),
            byte_order: options.byte_order,
            plan: if request.interval.is_zero() { whole } else { single },
            setup,
            alerts: Arc::default(),
            due: Instant::now(),
            ready: None,
            taken: 0,
            previous: None,
            has_tripped: false,
            refusal: None,
        });
        Ok(series_setup)
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let job = current_job(&mut self.job)?;
        if job.ready.is_some() || self.run.as_ref().is_some_and(|run| !run.is_over()) {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        let (plan, grace, known) =
            (job.plan, job.grace(), (job.taken == 0).then(|| job.setup.clone()));
        let setup = self.prepare(plan, known).await.map_err(|error| match error {
            Error::Timeout { .. } if !grace.is_zero() => imaging::Error::from(error).into_outage(),
            _ => error.into(),
        })?;
        let alerts = self.start_run(plan, &setup, grace)?;
        let job = current_job(&mut self.job)?;
        let asked = job.request.seconds.filter(|_| job.request.kind != FrameKind::Bias);
        if let Some(asked) = asked.filter(|_| job.previous.is_none()) {
            let taken = setup.exposure;
            let other = || format!("the camera took an exposure of {taken} s, not {asked} s");
            self.warnings.extend((taken != asked).then(other));
            job.previous = Some((taken, None));
        }
        job.due = deadline::after(deadline::seconds(setup.exposure));
        (job.setup, job.alerts) = (setup, alerts);
        Ok(())
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let job = current_job(&mut self.job)?;
        if job.ready.is_some() {
            return Ok(Phase::Ready.into());
        }
        if let Some(refusal) = job.refusal.clone() {
            // The camera may be running another program's series, which now has our values.
            self.undo_setup().await.ok();
            self.restore_window().await.ok();
            current_job(&mut self.job)?.refusal = None;
            return Err(refusal.into());
        }
        let next = timeout(POLL, poll_fn(|context| self.poll_frame(context))).await;
        let (job, run) = (current_job(&mut self.job)?, self.run.as_ref());
        self.warnings.extend(job.alert_warnings());
        let phase = match next {
            Err(_) => Phase::Exposing(job.due.saturating_duration_since(Instant::now())),
            Ok(Some(Ok(frame))) => {
                job.due = deadline::after(deadline::seconds(frame.exposure));
                job.ready = Some(frame);
                Phase::Ready
            }
            Ok(Some(Err(refusal @ Error::Refused { .. })))
                if run.is_some_and(|it| it.yielded == 0) =>
            {
                job.refusal = Some(refusal);
                Phase::Exposing(Duration::ZERO)
            }
            Ok(Some(Err(error))) => return Err(error.into()),
            Ok(None)
                if job.has_tripped
                    && (job.taken >= job.request.count || run.is_some_and(Run::is_aborted)) =>
            {
                return Err(Error::CoolingTripped.into());
            }
            Ok(None) => Phase::Idle,
        };
        Ok(phase.into())
    }

    async fn take_frame(&mut self) -> imaging::Result<imaging::Frame> {
        let job = current_job(&mut self.job)?;
        let frame = job.ready.take().ok_or_else(imaging::Error::no_frame)?;
        job.taken = job.taken.saturating_add(1);
        self.warnings.extend(job.frame_warnings(&frame));
        Ok(frame.to_imaging_frame(&job.setup, &job.request, job.byte_order))
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        let is_running = self.run.as_ref().is_some_and(|run| !run.is_over() && !run.is_aborted());
        if let Some(job) = self.job.as_ref().filter(|job| is_running && job.due <= Instant::now()) {
            timeout_at(job.due + READOUT, Run::set_one_aside(&mut self.run)).await.ok();
        }
        self.abort_run();
        Ok(())
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        self.job = None;
        self.drop_run();
        let not_restored = |error| imaging::Error::from(error).note("the subframe is still set");
        self.restore_window().await.map_err(not_restored)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }
}
