//! The stages of one exposure, from its start to an accepted frame.
//!
//! ```text
//! Running ─> Downloading ─> Accepted ─> Delivered
//!    ^          │   └─────> Rejected
//!    └──────────┘
//! ```
//!
//! It goes back to `Running` if neither a report nor the pixels have shown the exposure so far.

use std::time::Duration;

use camcore::imaging::{self, keywords};

use super::delivery::{self, Delivery};
use super::history::History;
use super::pixels::Fingerprint;
use super::report::Reports;
use super::run::{Polled, Run};
use super::verdict::{Ending, Verdict, judge, judge_reports};
use super::{Frame, Setup, header};
use crate::client::camera::Camera;
use crate::client::protocol::Fetch;
use crate::wire::ImageFile;
use crate::{Error, Result, names};

#[derive(Debug)]
pub struct Acquisition {
    run: Run,
    stage: Stage,
    /// What the host knew of the frame at the start, if it is one of a series.
    outline: Option<imaging::Frame>,
}

#[derive(Debug)]
enum Stage {
    Running,
    Downloading(Delivery),
    /// Only its temperature is still to be found.
    Accepted {
        file: ImageFile,
        is_unsure: bool,
    },
    Delivered,
    Rejected,
}

impl Acquisition {
    pub fn new(run: Run, setup: &Setup) -> Self {
        Self { run, stage: Stage::Running, outline: header::outline(setup) }
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn renew(&mut self) {
        self.run.renew();
    }

    pub fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running)
    }

    pub fn is_rejected(&self) -> bool {
        matches!(self.stage, Stage::Rejected)
    }

    pub fn is_delivered(&self) -> bool {
        matches!(self.stage, Stage::Delivered)
    }

    /// Polls an exposure that is running. It fails if no pixels could show its frame to be new.
    pub async fn poll(
        &mut self,
        camera: &mut Camera,
        reports: &mut Reports,
        history: &mut History,
    ) -> Result<Polled> {
        let polled = self.run.poll(camera, reports, history.habits().counts_up).await?;
        if !matches!(polled, Polled::Ended(_)) {
            return Ok(polled);
        }
        if let Some(tracker) = self.run.tracker() {
            match judge(history.best_evidence(self.run.position(), tracker.observation())) {
                Verdict::Old => return Err(Error::Aborted),
                Verdict::NeverBegan if self.run.resume_unseen() => {
                    let status = imaging::Status::new(self.run.phase(None), Duration::ZERO);
                    return Ok(Polled::Unchanged(status));
                }
                Verdict::NeverBegan => return Ok(Polled::Stuck(self.run.timeout_error())),
                Verdict::New | Verdict::Unsure => {}
            }
        }
        if let Some(tracker) = self.run.tracker()
            && judge_reports(tracker.observation()) == Verdict::New
        {
            // A caller need not fetch the frame, so this cannot wait for the pixels.
            history.set_habits(tracker.habits());
        }
        if let Some(forecast) = self.run.take_forecast() {
            history.set_forecast(self.run.timing(), forecast);
        }
        self.stage = Stage::Downloading(Delivery::new());
        Ok(polled)
    }

    /// Takes one step towards the frame of an exposure that has ended.
    pub async fn fetch(
        &mut self,
        camera: &mut Camera,
        setup: &Setup,
        history: &mut History,
    ) -> Result<Fetch<Frame>> {
        if let Stage::Downloading(delivery) = &mut self.stage {
            match delivery.step(&mut camera.protocol).await? {
                Fetch::Pending { share, pause } => return Ok(Fetch::Pending { share, pause }),
                Fetch::Done(file) => self.judge_file(file, history)?,
            }
        }
        let Stage::Accepted { file, is_unsure } = &self.stage else {
            return Ok(Fetch::Pending { share: None, pause: Duration::ZERO });
        };
        let items = delivery::described(file, &setup.items);
        let temperature = delivery::temperature(camera, &items).await;
        let asked = setup.exposure;
        // A header that states another time gets a warning of its own.
        let has_asked_time = names::EXPOSURE_TIME.value(&items).is_none_or(|it| it == asked);
        if has_asked_time && self.run.observation().is_some_and(|it| it.ending == Ending::Shortened)
        {
            camera
                .warnings
                .add(format!("the camera ended the exposure before its {asked} s were over"));
        }
        let frame = Frame {
            file: file.clone(),
            started: self.run.started(),
            items,
            temperature,
            is_unsure: *is_unsure,
        };
        self.stage = Stage::Delivered;
        Ok(Fetch::Done(frame))
    }

    fn judge_file(&mut self, file: ImageFile, history: &mut History) -> Result<()> {
        let fingerprint = Fingerprint::of(&file);
        let Some(observation) = self.run.observation() else { return Err(Error::Aborted) };
        let verdict = judge(history.evidence(self.run.position(), observation, &fingerprint));
        if verdict != Verdict::New && self.run.resume_unseen() {
            self.stage = Stage::Running;
            return Ok(());
        }
        let rejection = match verdict {
            Verdict::Old => Some(Error::Aborted),
            Verdict::NeverBegan => Some(self.run.timeout_error()),
            Verdict::New | Verdict::Unsure => None,
        };
        if let Some(error) = rejection {
            self.stage = Stage::Rejected;
            return Err(error);
        }
        if let Some(tracker) = self.run.tracker() {
            history.set_habits(tracker.habits());
            history.note_frame(
                self.run.position().number,
                tracker.latest().frame.clone(),
                fingerprint,
            );
        }
        self.stage = Stage::Accepted { file, is_unsure: verdict == Verdict::Unsure };
        Ok(())
    }

    /// What the host knows of the frame, if it is one of a series.
    pub fn outline(&self) -> Option<imaging::Frame> {
        let mut frame = self.outline.clone()?;
        frame.started = Some(self.run.started());
        frame.time_error = self.run.time_error();
        Some(frame)
    }

    /// The outline, if the exposure ran to its end. It is marked if only the reply to `ACQUIRE`
    /// shows that it began, or if the reports leave its end in doubt.
    pub fn rescue(&self) -> Option<imaging::Frame> {
        let tracker = self.run.tracker()?;
        let has_only_reply = self.run.is_confirmed() && !tracker.has_had_report();
        let has_ended = !self.is_running() || self.run.has_integration_ended();
        let has_run = has_only_reply || (tracker.was_seen() && !tracker.suggests_failure());
        if !has_run || !has_ended {
            return None;
        }
        let mut frame = self.outline()?;
        let is_in_doubt =
            !self.is_running() && judge_reports(tracker.observation()) != Verdict::New;
        if has_only_reply || is_in_doubt {
            frame.header.put(keywords::UNSURE, true);
        }
        Some(frame)
    }
}
