//! The camera as an [`Imager`]: a [`Job`] over the exposure engine.

use camcore::imaging::{
    self, Capabilities, Frame, Imager, Journal, Keyword, Recorded, Request, Setup, Status,
};

use super::exposure::{Job, header};
use super::{Client, Options};

const STILL_SET: &str = "the subframe is still set";

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &'static [Keyword] = header::KEYWORDS;

    /// The camera does not report the size of its sensor, so that is as far as its window reaches.
    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        Ok(Job::capabilities(&self.exposures, &mut self.protocol).await?)
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<Setup> {
        let plan = Job::plan(request, options)?;
        self.end_series().await?;
        self.prepare_connection().await?;
        self.recover().await?;
        let job =
            Job::set_up(&mut self.exposures, &mut self.protocol, plan, request, options).await?;
        let setup = job.series_setup();
        self.job = Some(job);
        Ok(setup)
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.begin(&mut self.exposures, &mut self.protocol).await
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.poll(&mut self.exposures, &mut self.protocol).await
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.take_frame().ok_or_else(imaging::Error::no_frame)
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        if let Some(job) = &mut self.job {
            job.abort(&mut self.exposures);
        }
        Ok(())
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        self.job = None;
        self.exposures.discard();
        let restored = self.exposures.restore_window(&mut self.protocol).await;
        restored.map_err(|error| imaging::Error::from(error).note(STILL_SET))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.exposures.take_warnings()
    }

    async fn recover(&mut self) -> imaging::Result<()> {
        let recovered = self.exposures.recover(&mut self.protocol).await;
        recovered.map_err(|error| imaging::Error::from(error).note(STILL_SET))
    }

    /// The protocol has no inquiry for a running acquisition, so `abort` is sent in any case.
    async fn abort_other_exposure(&mut self) -> imaging::Result<()> {
        Ok(self.exposures.abort_other(&mut self.protocol).await?)
    }
}

/// A ZIMPOL keeps no frame for a later client, so its record has no exposures.
impl Recorded for Client {
    type Details = ();
    type Own = ();

    fn journal(&self) -> &Journal {
        &self.protocol.journal
    }

    fn set_journal(&mut self, journal: Journal) {
        self.protocol.journal = journal;
    }
}
