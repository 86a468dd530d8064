//! One exposure, from `take_image` until the camera is idle again.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline;
use camcore::imaging::{Fate, Forecast, Phase, Status};
use tokio::time::{Instant, sleep, sleep_until};

use super::order::Order;
use super::resumed::Resumed;
use super::schedule::Schedule;
use super::tracker::{Ending, Poll, Stage, Tracker};
use super::verdict::{ReadoutIndicators, is_new_peak};
use super::{Exposure, Progress, indicators, recorded};
use crate::client::Thermal;
use crate::client::protocol::status::{POLL_INTERVAL, STATUS_LAG};
use crate::client::protocol::{Protocol, Request};
use crate::commands::{
    Buffer, Command, EndExposure, ExposureState, GetReadoutPeak, Spec, TakeImage,
};
use crate::record::RecordedExposure;
use crate::{Error, Result};

const END_TRIES: u32 = 3;

#[derive(Debug)]
pub struct Run {
    order: Order,
    /// The indicators as they were before it.
    before: ReadoutIndicators,
    thermal: Thermal,
    head_offset: Option<u16>,
    /// When `take_image` was sent. The times below count from here.
    sent: Moment,
    tracker: Tracker,
    schedule: Schedule,
    next_poll: Duration,
    /// The command whose status shows it.
    polled: Spec,
    /// Whether it is open-ended, and its end is not known to have arrived.
    needs_end: bool,
    /// Whether an abort may have reached the camera.
    may_be_aborted: bool,
    /// Its number in the record.
    entry: u64,
    /// Set if another client began it.
    resumed: Option<Resumed>,
}

impl Run {
    pub fn new(
        order: Order,
        before: ReadoutIndicators,
        thermal: Thermal,
        head_offset: Option<u16>,
        confirms_late: bool,
    ) -> Self {
        let needs_end = order.plan.seconds.is_none();
        let length = (!needs_end).then(|| Duration::from_millis(10) * order.command.exposure_time);
        Self {
            tracker: Tracker::new(length, order.window.region(), order.tries > 1),
            order,
            before,
            thermal,
            head_offset,
            sent: Moment::now(),
            schedule: Schedule::default(),
            next_poll: if confirms_late { POLL_INTERVAL } else { Duration::ZERO },
            polled: TakeImage::SPEC,
            needs_end,
            may_be_aborted: false,
            entry: 0,
            resumed: None,
        }
    }

    /// Finds out how far a recorded exposure has come. It fails if another one is running.
    pub async fn resume(
        protocol: &mut Protocol,
        order: Order,
        entry: &RecordedExposure,
    ) -> Result<Self> {
        let cooler = indicators::read_cooler(protocol).await?;
        let mut before = recorded::indicators(entry, &cooler);
        // A set point that this host has asked for since then is no sign of a restart.
        let set_point = protocol.identity().model.celsius(cooler.status.setpoint);
        if set_point.is_some() && set_point == protocol.journal().record().set_point {
            before.cooler = cooler;
        }
        let (thermal, head_offset) = (recorded::thermal(entry), entry.details.head_offset);
        let mut run = Self::new(order, before, thermal, head_offset, false);
        run.sent = Moment::at(entry.started);
        run.entry = entry.number;

        let poll = run.read_status(protocol).await?;
        run.needs_end &= matches!(poll.state, ExposureState::WaitingForEnd | ExposureState::Timing)
            || poll.state.is_preparing();
        let resumed = Resumed::new(entry);
        if resumed.is_another(poll.state, poll.asked, !entry.details.is_open_ended) {
            return Err(Error::Exposing);
        }
        // An open-ended exposure counts as timed from when its end is sent.
        if !entry.is_timed && !run.needs_end {
            run.record_loss(protocol, Fate::Aborted);
            let why = "the recorded open-ended exposure was aborted, or ended by another program";
            return Err(Error::Fault(why.into()));
        }
        let length = (!run.needs_end).then(|| deadline::seconds(entry.seconds));
        let time_error = entry.time_error.unwrap_or_default();
        run.tracker = Tracker::resumed(length, run.order.window.region(), time_error);
        run.resumed = Some(resumed);
        if poll.state != ExposureState::Idle || !entry.details.is_open_ended {
            run.note_poll(poll);
        }
        Ok(run)
    }

    /// Adds it to the record, before its `take_image` is sent.
    pub fn record_start(&mut self, protocol: &Protocol, begins_series: bool) {
        let entry = recorded::entry(&self.order, &self.exposure(), &self.before);
        self.entry = protocol.journal().update(|record| record.note_start(entry, begins_series));
    }

    /// Brings the recorded times up to date.
    fn record_times(&self, protocol: &Protocol) {
        protocol.journal().update(|record| {
            let Some(entry) = record.exposure_mut(self.entry) else { return };
            entry.started = self.sent.time() + self.tracker.start();
            entry.time_error = self.tracker.time_error();
            if self.tracker.length().is_some() {
                entry.seconds = self.seconds();
                entry.is_timed = true;
            }
        });
    }

    /// Records its frame, with the indicators by which a later client can recognize that.
    pub fn record_frame(&self, protocol: &Protocol, frame: &Exposure, after: &ReadoutIndicators) {
        protocol.journal().update(|record| {
            record.note_end(self.entry, Fate::ReadOut);
            let Some(entry) = record.exposure_mut(self.entry) else { return };
            entry.details.indicators = after.into();
            entry.details.is_unsure = frame.is_unsure;
            entry.details.cooling.brownout = frame.thermal.brownout;
            // The camera keeps one peak for both buffers.
            let peak = entry.details.indicators.peak;
            for earlier in &mut record.exposures {
                earlier.details.indicators.peak = peak;
            }
        });
    }

    pub fn record_loss(&self, protocol: &Protocol, fate: Fate) {
        protocol.journal().update(|record| record.note_end(self.entry, fate));
    }

    /// Sends `take_image`, once. Without an ACK, the polls find out whether it arrived.
    pub async fn trigger(&mut self, protocol: &mut Protocol, forecast: Forecast) -> Result<()> {
        if protocol.is_acknowledged(&Request::new(&self.order.command)?).await? {
            self.tracker.note_acknowledged();
            if !self.needs_end {
                self.schedule = Schedule::with_forecast(forecast, self.sent.elapsed());
            }
        }
        Ok(())
    }

    pub async fn poll(&mut self, protocol: &mut Protocol) -> Result<()> {
        let mut poll = self.read_status(protocol).await?;
        // The readout may show only in the status of the command that began it.
        let was_ended = self.order.plan.seconds.is_none() && self.tracker.length().is_some();
        if poll.state == ExposureState::Idle && was_ended && self.polled == TakeImage::SPEC {
            self.polled = EndExposure::SPEC;
            poll = self.read_status(protocol).await?;
        }
        let was_confirmed = self.is_confirmed();
        self.note_poll(poll);
        let now = self.sent.elapsed();
        let wait = protocol.log().next_poll(self.polled).saturating_duration_since(Instant::now());
        self.next_poll = self.schedule.next_poll(&self.tracker, now, now + wait);

        // A new peak saves the wait for a second poll after a very short exposure.
        if self.stage() == Stage::Unconfirmed
            && !self.needs_end
            && is_new_peak(&self.before.peak, &protocol.send(&GetReadoutPeak).await?)
        {
            self.tracker.note_finished_at_once(poll);
            protocol.assume_idle(TakeImage::SPEC);
        }
        self.record_times(protocol);
        if self.is_confirmed() && !was_confirmed {
            tracing::debug!("the exposure has started");
        }
        if self.ending().is_none() && self.tracker.is_stuck(protocol.timeout()) {
            let awaited = format!("the readout to end (the camera is {})", poll.state);
            return Err(Error::Timeout(awaited));
        }
        Ok(())
    }

    fn note_poll(&mut self, poll: Poll) {
        self.tracker.update(poll);
        self.schedule.note(poll, &self.tracker);
        if let Some(resumed) = &mut self.resumed {
            resumed.note(poll);
        }
    }

    async fn read_status(&self, protocol: &mut Protocol) -> Result<Poll> {
        sleep_until(protocol.log().next_poll(self.polled)).await;
        let asked = self.sent.elapsed();
        let state = protocol.status_word(self.polled).await?.into();
        Ok(Poll { state, asked, answered: self.sent.elapsed() })
    }

    /// Ends an open-ended exposure. `end_exposure` aborts one that is not waiting for it, so it is
    /// sent only when the status has just said so. `false` if the exposure has stopped by itself.
    pub async fn end(&mut self, protocol: &mut Protocol) -> Result<bool> {
        let request = Request::new(&EndExposure { abort: false })?;
        let mut tries = 0;
        while self.is_waiting_for_end(protocol).await? {
            if tries == END_TRIES {
                return Err(Error::Timeout("the camera to take end_exposure".into()));
            }
            tries += 1;
            self.tracker.set_length(self.elapsed());
            self.record_times(protocol);
            if let Some(resumed) = &mut self.resumed {
                resumed.note_ended_by_host();
            }
            if protocol.is_acknowledged(&request).await? {
                break;
            }
        }
        if self.tracker.length().is_none() {
            return Ok(false);
        }
        self.needs_end = false;
        sleep(STATUS_LAG).await;
        Ok(true)
    }

    async fn is_waiting_for_end(&self, protocol: &mut Protocol) -> Result<bool> {
        // Waiting for the next rate-limit slot would lengthen the exposure.
        let last_busy = self.tracker.last_busy().unwrap_or_default();
        let was_just_polled = self.sent.elapsed() < last_busy + POLL_INTERVAL;
        if was_just_polled && self.stage() == Stage::Integrating && self.tracker.length().is_none()
        {
            return Ok(true);
        }
        let state = protocol.status::<TakeImage>().await?;
        Ok(matches!(state, ExposureState::WaitingForEnd | ExposureState::Timing))
    }

    pub fn note_abort(&mut self) {
        self.may_be_aborted = true;
        self.tracker.note_interruption();
    }

    /// Notes that trouble on the line has held up the polls.
    pub fn note_interruption(&mut self) {
        self.tracker.note_interruption();
    }

    pub fn order(&self) -> &Order {
        &self.order
    }

    /// The buffer that it fills.
    pub fn buffer(&self) -> Buffer {
        self.order.plan.buffer()
    }

    pub fn before(&self) -> &ReadoutIndicators {
        &self.before
    }

    pub fn resumed(&self) -> Option<&Resumed> {
        self.resumed.as_ref()
    }

    pub fn forecast(&self) -> Option<&Forecast> {
        self.schedule.forecast()
    }

    pub fn stage(&self) -> Stage {
        self.tracker.stage()
    }

    /// How the camera fell idle, once it has.
    pub fn ending(&self) -> Option<Ending> {
        match self.stage() {
            Stage::Ended(ending) => Some(ending),
            _ => None,
        }
    }

    /// Whether more than the ACK shows that it began.
    pub fn is_confirmed(&self) -> bool {
        self.tracker.last_busy().is_some()
    }

    /// Whether it is confirmed. If the host times it, it must also be past its preparation.
    pub fn has_started(&self) -> bool {
        self.is_confirmed() && !(self.needs_end && self.stage() == Stage::Preparing)
    }

    pub fn needs_end(&self) -> bool {
        self.needs_end
    }

    /// The integration time so far, by the host's clock.
    pub fn elapsed(&self) -> Duration {
        self.sent.elapsed().saturating_sub(self.tracker.start())
    }

    /// Whether its integration has not ended yet, by the polls and the host's clock.
    pub fn is_integrating(&self) -> bool {
        match self.stage() {
            Stage::Reading | Stage::Ended(_) => false,
            _ => self.needs_end || self.sent.elapsed() < self.tracker.end(),
        }
    }

    /// The exposure, if its integration has ended and nothing has cut it short. It is unsure if only
    /// the ACK shows that it began.
    pub fn complete_exposure(&self) -> Option<Exposure> {
        let is_cut_short = matches!(self.ending(), Some(Ending::Early | Ending::CutShort));
        let has_begun = self.is_confirmed() || self.tracker.has_only_ack();
        if !has_begun || self.is_integrating() || self.may_be_aborted || is_cut_short {
            return None;
        }
        Some(Exposure { is_unsure: !self.is_confirmed(), ..self.exposure() })
    }

    /// Whether it will fill its buffer with no further command.
    pub fn can_finish_alone(&self) -> bool {
        self.is_confirmed() && !self.needs_end && !self.may_be_aborted
    }

    pub fn time_to_readout(&self) -> Duration {
        self.tracker.time_to_readout(self.sent.elapsed())
    }

    /// Its phase by the host's clock, and the time until the next step.
    pub fn status(&self) -> Status {
        let now = self.sent.elapsed();
        let phase = match self.stage() {
            Stage::Reading => Phase::Reading(self.tracker.share_done()),
            Stage::Ended(_) => return Phase::Downloading(Some(0.0)).into(),
            _ => Phase::Exposing(self.tracker.end().saturating_sub(now)),
        };
        Status::new(phase, self.next_poll.saturating_sub(now))
    }

    pub fn progress(&self) -> Option<Progress> {
        let hundredths = |time: Duration| (time.as_millis() / 10) as u32;
        let length = self.tracker.length().unwrap_or_default();
        match self.stage() {
            Stage::Integrating => {
                Some(Progress::Exposure(hundredths(self.elapsed().min(length)), hundredths(length)))
            }
            Stage::Reading => {
                let rows = self.order.window.region().height;
                self.tracker.rows_done().map(|done| Progress::Readout(done.into(), rows.into()))
            }
            _ => None,
        }
    }

    /// Its length to the camera's hundredth, or 0 while that is open.
    fn seconds(&self) -> f64 {
        (self.tracker.length().unwrap_or_default().as_secs_f64() * 100.0).round() / 100.0
    }

    /// What is known of it so far.
    pub fn exposure(&self) -> Exposure {
        Exposure {
            plan: self.order.plan.clone(),
            window: self.order.window.clone(),
            started: self.sent.time() + self.tracker.start(),
            time_error: self.tracker.time_error(),
            seconds: self.seconds(),
            thermal: self.thermal,
            head_offset: self.head_offset,
            is_unsure: false,
            number: self.order.number,
        }
    }
}
