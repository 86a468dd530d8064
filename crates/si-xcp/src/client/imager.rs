//! The camera as an [`Imager`]: a [`Job`] over the exposure engine.

use camcore::imaging::{
    self, Capabilities, Frame, Imager, Keyword, Phase, Request, Resume, Setup, Status,
};

use super::camera::{Camera, settings};
use super::exposure::{Job, geometry, header, plan};
use super::{Client, Options};
use crate::{Layout, Scale, names};

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &[Keyword] = &[header::ACQUIRE, header::INTERLAC];

    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        capabilities(&mut self.camera).await
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<Setup> {
        self.end_series().await?;
        let Self { exposures, camera, cooling, .. } = self;
        let (job, setup) = Job::set_up(exposures, camera, cooling, request, options).await?;
        self.job = Some(job);
        Ok(setup)
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.begin(&mut self.exposures, &mut self.camera).await
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        if let Some(rescue) = &mut self.rescue {
            return self.exposures.poll_rescue(&mut self.camera, rescue).await;
        }
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.poll(&mut self.exposures, &mut self.camera).await
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        if let Some(rescue) = &mut self.rescue {
            return rescue.take_frame().ok_or_else(imaging::Error::no_frame);
        }
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.take_frame().ok_or_else(imaging::Error::no_frame)
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        if let Some(rescue) = &mut self.rescue {
            self.camera.protocol.cancel_download();
            if rescue.may_be_running() {
                let aborted = self.exposures.abort(&mut self.camera).await;
                aborted.map_err(|error| self.camera.protocol.mark_outage(error))?;
            }
            rescue.note_abort();
        }
        let Some(job) = &mut self.job else { return Ok(()) };
        job.abort(&mut self.exposures, &mut self.camera).await
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        if self.rescue.take().is_some() {
            self.camera.protocol.cancel_download();
        }
        if let Some(job) = &mut self.job {
            // The job stays until this returns, so that a dropped call can be made again.
            let stopped = job.stop(&mut self.exposures, &mut self.camera).await;
            self.job = None;
            stopped?;
        }
        Job::clean_up(&mut self.exposures, &mut self.camera).await
    }

    fn frame_in_camera(&self) -> Option<Frame> {
        self.exposures.frame_in_camera()
    }

    fn take_warnings(&mut self) -> Vec<String> {
        Self::take_warnings(self)
    }

    async fn recover(&mut self) -> imaging::Result<()> {
        // A change of the window might cost the frame that is being rescued.
        if self.rescue.is_none() {
            self.exposures.recover(&mut self.camera).await?;
        }
        Ok(())
    }

    async fn resume_series(&mut self, which: Resume) -> imaging::Result<Option<(Request, Setup)>> {
        self.end_series().await?;
        self.begin_rescue(which).await
    }

    async fn poll_other_exposure(&mut self) -> imaging::Result<Option<Phase>> {
        Ok(self.exposures.poll_other(&mut self.camera).await?)
    }

    async fn abort_other_exposure(&mut self) -> imaging::Result<()> {
        if self.poll_other_exposure().await?.is_some() {
            self.abort().await?;
        }
        Ok(())
    }
}

async fn capabilities(camera: &mut Camera) -> imaging::Result<Capabilities> {
    let items = settings::items(camera).await?;
    let times = names::EXPOSURE_TIME.find(&items).map(|item| item.range(Scale::Physical));
    let (shortest, longest) = times.unwrap_or_default();
    let mut can = Capabilities::default();
    can.name = header::instrument(&items);
    can.size = geometry::sensor_size(&items);
    can.fixed_size = geometry::fixed_size(&items);
    can.pixel_size =
        Layout::of(&items).pixel_size().map(|(width, height)| (width * 1e6, height * 1e6));
    can.binnings = geometry::binnings(&items);
    can.shortest_exposure = shortest.unwrap_or(0.0);
    can.longest_exposure = longest;
    can.has_shutter = plan::has_shutter(camera).await?;
    can.full_scale = header::full_scale(&items);
    let set_point = names::CCD_TEMPERATURE_SETPOINT.find(&items);
    can.has_cooler = set_point.is_some();
    let (coldest, warmest) = set_point.map(|it| it.range(Scale::Physical)).unwrap_or_default();
    can.set_points = coldest.zip(warmest);
    can.delivers_pixels = camera.protocol.delivers_pixels();
    Ok(can)
}
