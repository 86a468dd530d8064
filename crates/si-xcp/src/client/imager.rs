//! The camera as an [`Imager`].

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use camcore::imaging::{
    self, Capabilities, Frame, FrameKind, Imager, Keyword, Phase, Request, Status, keywords,
};
use camcore::{Classified, FailureClass};
use tokio::sync::Mutex;

use super::exposure::Look;
use super::{Client, Exposure, Options, Plan, RETRY_PAUSE, Setup, geometry, header};
use crate::{Error, Layout, Result, Scale, names};

/// So much of a file, with its header and its first rows, tells it from the one before.
const FINGERPRINT: usize = 256 * 1024;

/// The series that was begun through [`Imager`]. It is shared only so that a call can hold both it
/// and the client, and be dropped.
pub(super) type SharedJob = Arc<Mutex<Job>>;

#[derive(Debug)]
pub(super) struct Job {
    setup: Setup,
    kind: FrameKind,
    stage: Stage,
    /// The last frame that was read out, without its pixels, while the camera still holds it.
    last: Option<Frame>,
}

#[derive(Debug)]
enum Stage {
    Idle,
    Exposing(Box<Exposure>),
    Ready(Box<Frame>),
}

impl Job {
    /// What the host knows of an exposure's frame.
    fn outline(&self, exposure: &Exposure) -> Frame {
        let mut frame = Frame::new(self.kind, None);
        (frame.started, frame.time_error) = (Some(exposure.started()), exposure.time_error());
        frame.seconds = Some(self.setup.exposure);
        frame.header.put_known(header::ACQUIRE, self.setup.entry.as_deref());
        let set_point = names::CCD_TEMPERATURE_SETPOINT.value(&self.setup.items);
        frame.header.put_known(
            keywords::SET_TEMP,
            set_point.filter(|_| self.setup.is_cooling == Some(true)),
        );
        frame
    }
}

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &[Keyword] = &[header::ACQUIRE, header::INTERLAC];

    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        let items = self.items().await?;
        let times = names::EXPOSURE_TIME.find(&items).map(|item| item.range(Scale::Physical));
        let (shortest, longest) = times.unwrap_or_default();
        let mut can = Capabilities::default();
        can.name = header::instrument(&items);
        (can.size, can.fixed_size) = (geometry::sensor_size(&items), geometry::fixed_size(&items));
        can.pixel_size =
            Layout::of(&items).pixel_size().map(|(width, height)| (width * 1e6, height * 1e6));
        can.binnings = geometry::binnings(&items);
        (can.shortest_exposure, can.longest_exposure) = (shortest.unwrap_or(0.0), longest);
        can.has_shutter = self.has_shutter().await?;
        can.full_scale = header::full_scale(&items);
        let set_point = names::CCD_TEMPERATURE_SETPOINT.find(&items);
        can.has_cooler = set_point.is_some();
        let (coldest, warmest) = set_point.map(|it| it.range(Scale::Physical)).unwrap_or_default();
        can.set_points = coldest.zip(warmest);
        can.delivers_pixels = self.delivers_pixels();
        Ok(can)
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<imaging::Setup> {
        self.end_series().await?;
        if self.delivers_pixels()
            && !options.allows_any_depth
            && let Some(bits @ 17..=64) = self.read(names::BITS_PER_PIXEL).await?
        {
            let why =
                format!("the camera is set to {bits} bits a pixel, and camctl's files hold 16");
            let advice =
                "set \"Bits Per Pixel\" to 16, or keep the camera's own file with --format sifit";
            return Err(imaging::Error::invalid(why).advise(advice));
        }
        let has_shutter = self.has_shutter().await?;
        let time = self.describe(&names::EXPOSURE_TIME.to_string()).await?;
        let seconds = match request.seconds_given(time.range(Scale::Physical).0.unwrap_or(0.0)) {
            Some(seconds) => seconds,
            None => self.read(names::EXPOSURE_TIME).await?.unwrap_or_default(),
        };
        let is_dark = request.kind.needs_darkness() && has_shutter;
        let plan = if is_dark { Plan::dark(seconds) } else { Plan::light(seconds) };
        let changes = self.geometry_changes(request).await?;
        let mut setup = self.prepare_with(plan, options, changes).await?;
        if self.delivers_pixels() {
            setup.is_cooling = self.cooler_if_told().await?;
        }
        let made =
            imaging::Setup::new(setup.exposure, geometry::frame_size(&setup.items), has_shutter);
        // An entry that was chosen by name may close the shutter too.
        let is_dark_too = setup.is_dark && request.kind == FrameKind::Light;
        let job = Job {
            setup,
            kind: if is_dark_too { FrameKind::Dark } else { request.kind },
            stage: Stage::Idle,
            last: None,
        };
        self.job = Some(Arc::new(Mutex::new(job)));
        Ok(made)
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        if !matches!(job.stage, Stage::Idle) {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        self.reconnect().await?;
        let exposure = self.start(&job.setup).await.map_err(|error| self.mark_outage(error))?;
        job.stage = Stage::Exposing(Box::new(exposure));
        Ok(())
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let job = &mut *self.job()?.lock_owned().await;
        let exposure = match &mut job.stage {
            Stage::Idle => return Ok(Phase::Idle.into()),
            Stage::Ready(_) => return Ok(Phase::Ready.into()),
            Stage::Exposing(exposure) => exposure,
        };
        self.reconnect().await?;
        let failure = if exposure.is_finished() {
            match self.fetch_frame(job).await {
                Ok(()) => return Ok(Phase::Ready.into()),
                Err(error) => self.mark_outage(error),
            }
        } else {
            match self.look(exposure).await {
                Ok(Look::Going(_, status)) => return Ok(status),
                Ok(Look::Unchanged(_)) if exposure.is_unconfirmed() => {
                    // The command never arrived, so the frame can be begun again.
                    (job.stage, self.is_acquiring) = (Stage::Idle, false);
                    return Ok(Phase::Idle.into());
                }
                Ok(Look::Unchanged(status)) => return Ok(status),
                Ok(Look::Stuck(error)) => error.into(),
                // A server may be busy for a moment.
                Err(error) if error.is_bad_answer() && exposure.may_look_again() => {
                    return Ok(Status::new(exposure.phase(None), RETRY_PAUSE));
                }
                Err(error) => self.mark_outage(error),
            }
        };
        Err(self.abort_after(failure, job).await)
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        let mut job = self.job()?.lock_owned().await;
        match std::mem::replace(&mut job.stage, Stage::Idle) {
            Stage::Ready(frame) => Ok(*frame),
            other => {
                job.stage = other;
                Err(imaging::Error::no_frame())
            }
        }
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        if self.is_acquiring {
            self.reconnect().await?;
            self.abort().await.map_err(|error| self.mark_outage(error))?;
            // A readout may have begun to replace the last frame.
            job.last = job
                .last
                .take()
                .filter(|_| matches!(&job.stage, Stage::Exposing(it) if !it.is_due()));
        }
        job.stage = Stage::Idle;
        Ok(())
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        let Some(job) = self.job.clone() else { return Ok(self.restore_geometry().await?) };
        let is_due = matches!(&job.lock().await.stage, Stage::Exposing(it) if it.is_due());
        if self.is_acquiring && is_due && !self.own_geometry.is_empty() {
            // A change now would spoil the readout.
            self.own_geometry.clear();
            return Err(imaging::Error::new(FailureClass::Refused, NOT_RESTORED));
        } else if self.is_acquiring && !is_due {
            let aborted = self.abort_exposure().await;
            self.is_acquiring = false;
            aborted.map_err(|error| error.note("the camera may still be exposing"))?;
        }
        self.restore_geometry()
            .await
            .map_err(|error| imaging::Error::from(error).note(NOT_RESTORED))
    }

    fn frame_in_camera(&self) -> Option<Frame> {
        let job = self.job.as_ref().filter(|_| self.delivers_pixels())?.try_lock().ok()?;
        match &job.stage {
            Stage::Exposing(exposure) => exposure.trigger.is_none().then(|| job.outline(exposure)),
            _ => job.last.clone().filter(|_| !self.is_acquiring),
        }
    }

    fn take_warnings(&mut self) -> Vec<String> {
        Self::take_warnings(self)
    }
}

const NOT_RESTORED: &str = "the series' subframe and binning are still set";

impl Client {
    fn job(&self) -> imaging::Result<SharedJob> {
        self.job.clone().ok_or_else(imaging::Error::no_series)
    }

    async fn fetch_frame(&mut self, job: &mut Job) -> Result<()> {
        let Stage::Exposing(exposure) = &job.stage else { return Ok(()) };
        let outline = job.outline(exposure);
        if !self.delivers_pixels() {
            job.stage = Stage::Ready(Box::new(outline));
            return Ok(());
        }
        let fetched = self.finished_frame(&job.setup, exposure).await?;
        let (mut hasher, bytes) = (DefaultHasher::new(), &fetched.file.as_sent);
        bytes[..bytes.len().min(FINGERPRINT)].hash(&mut hasher);
        if self.last_fingerprint.replace(hasher.finish()) == self.last_fingerprint
            && exposure.lacks_count()
        {
            return Err(Error::Aborted);
        }
        let mut frame = self.describe_file(
            fetched.file,
            &fetched.items,
            &job.setup.items,
            job.setup.is_cooling,
        );
        frame.header.put_known(keywords::CCD_TEMP, fetched.temperature);
        frame.header.put_known(header::ACQUIRE, job.setup.entry.as_deref());
        (frame.kind, frame.started, frame.time_error) =
            (outline.kind, outline.started, outline.time_error);
        let asked = job.setup.exposure;
        match *frame.seconds.get_or_insert(asked) {
            told if told != asked => {
                self.warn(format!("the frame's own header has an exposure of {told} s, not the {asked} s asked for"));
                frame.header.put(keywords::EXPREQ, asked);
            }
            _ if exposure.has_ended_early() => {
                self.warn(format!("the camera ended the exposure before its {asked} s were over"));
            }
            _ => {}
        }
        let last = job.last.insert(frame.clone());
        (last.image, last.raw) = (None, None);
        job.stage = Stage::Ready(Box::new(frame));
        Ok(())
    }

    /// Leaves no exposure of this client's running after a failure, unless only the link is down.
    async fn abort_after(&mut self, failure: imaging::Error, job: &mut Job) -> imaging::Error {
        if failure.is_outage() {
            return failure;
        }
        let is_readable = !matches!(failure.driver_error(), Some(Error::Aborted));
        job.last = match std::mem::replace(&mut job.stage, Stage::Idle) {
            Stage::Exposing(exposure) if exposure.is_finished() && is_readable => {
                Some(job.outline(&exposure))
            }
            _ => None,
        };
        if self.is_acquiring && self.abort().await.is_err() {
            self.is_acquiring = false;
            return failure.note("the camera may still be exposing");
        }
        failure
    }

    /// Marks a failure of the link as an outage, if the link can come back.
    fn mark_outage(&mut self, error: Error) -> imaging::Error {
        let is_lost = matches!(error, Error::LinkLost(_));
        let may_return = match self.serial_mut() {
            Some(serial) if is_lost => serial.note_loss(),
            _ => true,
        };
        match error.class() {
            FailureClass::Link if may_return => imaging::Error::from(error).into_outage(),
            _ => error.into(),
        }
    }

    async fn reconnect(&mut self) -> imaging::Result<()> {
        let Some(serial) = self.serial_mut() else { return Ok(()) };
        serial.reconnect().await.map_err(|error| imaging::Error::from(error).into_outage())
    }
}
