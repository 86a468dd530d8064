//! Following an exposure that another client began, by its record, and fetching its frame.
//!
//! ```text
//! Waiting ─> Following ─> Downloading ─> Ready ─> Done
//!    └─ it is over already ──^
//! ```

mod verdict;

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline::seconds;
use camcore::imaging::{self, Fate, Frame, Phase, Status, keywords};
use tokio::time::Instant;

use self::verdict::{Finding, Sample, is_another, judge_count, judge_file};
use super::delivery::{self, Delivery};
use super::pixels::Fingerprint;
use super::report::{Report, Reports};
use super::schedule::{FAST_POLL, SLOW_POLL};
use super::tracker::{SETTLING_TIME, State, Tracker};
use super::verdict::{Verdict, judge_reports};
use super::{geometry, header};
use crate::client::camera::{Camera, settings};
use crate::client::protocol::Fetch;
use crate::record::RecordedExposure;
use crate::wire::ImageFile;
use crate::{Error, Item, Result, names};

#[derive(Debug)]
pub struct Rescue {
    entry: RecordedExposure,
    /// All that the camera describes.
    known: Vec<Item>,
    stage: Stage,
}

#[derive(Debug)]
enum Stage {
    /// No report has shown it running yet.
    Waiting,
    Following(Box<Following>),
    Downloading(Delivery, Finding),
    Ready(Box<Frame>),
    Done,
}

#[derive(Debug)]
struct Following {
    tracker: Tracker,
    joined: Instant,
    last_progress: Instant,
    /// Whether it was seen integrating, with the time left that the record expects.
    was_recognized: bool,
}

impl Rescue {
    /// Fails if the camera is taking another exposure.
    pub async fn begin(
        camera: &mut Camera,
        reports: &mut Reports,
        entry: RecordedExposure,
    ) -> Result<Self> {
        if is_another(&entry, &reports.fetch_with_retries(&mut camera.protocol).await?) {
            return Err(Error::Busy);
        }
        Ok(Self { entry, known: settings::items(camera).await?, stage: Stage::Waiting })
    }

    pub async fn poll(
        &mut self,
        camera: &mut Camera,
        reports: &mut Reports,
    ) -> imaging::Result<Status> {
        let polled = match self.stage {
            Stage::Waiting => self.wait(camera, reports).await,
            Stage::Following(_) => self.follow(camera, reports).await,
            Stage::Downloading(..) => self.download(camera).await,
            Stage::Ready(_) => return Ok(Phase::Ready.into()),
            Stage::Done => return Ok(Phase::Idle.into()),
        };
        let failure = match polled {
            Ok(Ok(status)) => return Ok(status),
            Ok(Err(fate)) => {
                camera.journal.update(|record| record.note_end(self.entry.number, fate));
                self.stage = Stage::Done;
                return fate.require_frame().map(|()| Phase::Idle.into());
            }
            Err(error) => camera.protocol.mark_outage(error),
        };
        if !failure.is_outage() {
            self.stage = Stage::Done;
        }
        Err(failure)
    }

    async fn wait(&mut self, camera: &mut Camera, reports: &mut Reports) -> Result<Step> {
        let report = reports.fetch_with_retries(&mut camera.protocol).await?;
        if is_another(&self.entry, &report) {
            return Err(Error::Busy);
        }
        let has_begun = self.entry.fate == Fate::Begun;
        if has_begun && !self.entry.is_timed && report.is_armed() && !report.looks_finished() {
            // The trigger is still to come, so the exposure starts no sooner than now.
            self.entry.started = Moment::now().time();
            return Ok(Ok(Status::new(Phase::AwaitingTrigger, FAST_POLL)));
        }
        // Right after `ACQUIRE`, the report may still be that of the frame before.
        let age = Moment::at(self.entry.started).elapsed();
        if has_begun && !report.is_integrating && age < 2 * SETTLING_TIME {
            return Ok(Ok(Status::new(Phase::Exposing(self.entry.remaining()), FAST_POLL)));
        }
        let is_running = report.is_integrating
            || (has_begun && reports.is_reading_out(&mut camera.protocol, &report).await?);
        if has_begun && !self.entry.is_timed {
            self.date_by_trigger(&report, age);
        }
        if !is_running {
            // The readout may have ended while it was being watched for progress.
            let report = reports.recent(&mut camera.protocol).await?;
            return Ok(self.conclude(camera, &report, false));
        }
        self.stage = Stage::Following(Box::new(Following {
            tracker: Tracker::joining(&report, camera.protocol.timeout() / 2),
            joined: Instant::now(),
            last_progress: Instant::now(),
            was_recognized: report.is_integrating,
        }));
        Ok(Ok(status_of(&report)))
    }

    /// The trigger has come within the last `age`, and a running integration shows when.
    fn date_by_trigger(&mut self, report: &Report, age: Duration) {
        let length = seconds(self.entry.seconds);
        if report.is_integrating {
            let elapsed = length.saturating_sub(seconds(report.remaining));
            self.entry.started += age.saturating_sub(elapsed);
        } else {
            self.entry.time_error = Some(age.saturating_sub(length));
        }
        self.entry.is_timed = true;
    }

    async fn follow(&mut self, camera: &mut Camera, reports: &mut Reports) -> Result<Step> {
        let report = reports.fetch_with_retries(&mut camera.protocol).await?;
        let Stage::Following(following) = &mut self.stage else { return Ok(Err(Fate::Aborted)) };
        if is_another(&self.entry, &report) {
            return Ok(Err(Fate::Aborted));
        }
        if report.is_integrating || report != *following.tracker.latest() {
            following.last_progress = Instant::now();
        }
        let is_stuck = following.last_progress.elapsed() / 2 > camera.protocol.timeout();
        Ok(match following.tracker.update(&report, following.joined.elapsed()) {
            State::Ended(observation) => match judge_reports(observation) {
                Verdict::Old | Verdict::NeverBegan => Err(Fate::Aborted),
                verdict => {
                    let was_watched = following.was_recognized && verdict == Verdict::New;
                    self.conclude(camera, &report, was_watched)
                }
            },
            State::Failed(_) => Err(Fate::Aborted),
            _ if is_stuck => Err(Fate::Aborted),
            State::Running | State::Unchanged => Ok(status_of(&report)),
        })
    }

    /// Goes on to the download, unless the `report` of a camera at rest shows the frame to be gone.
    fn conclude(&mut self, camera: &Camera, report: &Report, was_watched: bool) -> Step {
        let last = camera.journal.record().exposures.last().map(|it| it.number);
        let is_last = last == Some(self.entry.number);
        let finding = judge_count(&self.entry, report, was_watched, is_last)?;
        self.entry.details.count = report.count();
        self.stage = Stage::Downloading(Delivery::new(), finding);
        Ok(Phase::Downloading(None).into())
    }

    async fn download(&mut self, camera: &mut Camera) -> Result<Step> {
        let Stage::Downloading(delivery, finding) = &mut self.stage else {
            return Ok(Err(Fate::Aborted));
        };
        let finding = *finding;
        Ok(match delivery.step(&mut camera.protocol).await? {
            Fetch::Pending { share, pause } => Ok(Status::new(Phase::Downloading(share), pause)),
            Fetch::Done(file) => self.accept(camera, file, finding),
        })
    }

    fn accept(&mut self, camera: &mut Camera, file: ImageFile, finding: Finding) -> Step {
        // The present settings need not be that frame's, so only its own header counts.
        let mut items = delivery::described(&file, &self.known);
        items.truncate(file.cards.len());
        let fingerprint = Fingerprint::of(&file);
        let record = camera.journal.record();
        let before = record.exposures.iter().rfind(|it| it.number < self.entry.number);
        let sample = Sample {
            checksum: fingerprint.checksum(),
            pixels: fingerprint.compare_with(&fingerprint),
            checksum_before: before.and_then(|it| it.details.checksum),
            seconds: names::EXPOSURE_TIME.value(&items),
            window: geometry::window_values(&items),
        };
        let is_unsure = judge_file(&self.entry, finding, &sample)? == Finding::Unsure;

        self.entry.fate = Fate::ReadOut;
        self.entry.details.checksum = Some(sample.checksum);
        self.entry.details.is_unsure = is_unsure;
        camera.journal.update(|record| {
            record.note_end(self.entry.number, Fate::ReadOut);
            if let Some(entry) = record.exposure_mut(self.entry.number) {
                *entry = self.entry.clone();
            }
        });
        self.stage = Stage::Ready(Box::new(self.describe(camera, file, &items)));
        Ok(Phase::Ready.into())
    }

    fn describe(&self, camera: &mut Camera, file: ImageFile, items: &[Item]) -> Frame {
        let RecordedExposure { details, kind, started, time_error, seconds, .. } = &self.entry;
        let mut frame = header::describe_file(camera, file, items, &self.known, details.is_cooling);
        frame.kind = *kind;
        frame.started = Some(*started);
        frame.time_error = *time_error;
        frame.seconds = frame.seconds.or(Some(*seconds));
        if frame.header.get(keywords::CCD_TEMP.name).is_none() {
            frame.header.put_known(keywords::CCD_TEMP, details.temperature);
        }
        frame.header.put_known(header::ACQUIRE, details.entry.as_deref());
        frame.header.put_known(keywords::UNSURE, details.is_unsure.then_some(true));
        frame
    }

    pub fn take_frame(&mut self) -> Option<Frame> {
        match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Ready(frame) => Some(*frame),
            other => {
                self.stage = other;
                None
            }
        }
    }

    /// Whether the camera may still be working on it.
    pub fn may_be_running(&self) -> bool {
        self.entry.fate == Fate::Begun && matches!(self.stage, Stage::Waiting | Stage::Following(_))
    }

    pub fn note_abort(&mut self) {
        self.stage = Stage::Done;
    }
}

/// What a step found: how far the exposure has come, or why its frame is gone.
type Step = std::result::Result<Status, Fate>;

fn status_of(report: &Report) -> Status {
    if !report.is_integrating {
        return Status::new(Phase::Reading(Some(report.percent / 100.0)), FAST_POLL);
    }
    let remaining = seconds(report.remaining);
    Status::new(Phase::Exposing(remaining), (remaining / 2).clamp(FAST_POLL, SLOW_POLL))
}
