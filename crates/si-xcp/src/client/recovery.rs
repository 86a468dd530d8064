//! Taking over from an earlier client, by its record.

use camcore::imaging::{self, Recorded, Request, Resume, Setup};

use super::Client;
use super::camera::settings;
use super::exposure::plan;
use crate::record::{ExposureDetails, Journal};

impl Recorded for Client {
    type Details = ExposureDetails;
    type Own = ();

    fn journal(&self) -> &Journal {
        &self.camera.journal
    }

    fn set_journal(&mut self, journal: Journal) {
        self.camera.journal = journal;
    }
}

impl Client {
    pub(super) async fn begin_rescue(
        &mut self,
        which: Resume,
    ) -> imaging::Result<Option<(Request, Setup)>> {
        if self.camera.journal.record().exposure_to_resume(which).is_none() {
            return Ok(None);
        }
        settings::identify(&mut self.camera).await?;
        let record = self.camera.journal.record();
        let Some(entry) = record.exposure_to_resume(which) else { return Ok(None) };
        entry.fate.require_frame()?;
        let has_shutter = plan::has_shutter(&mut self.camera).await?;
        self.rescue = Some(self.exposures.begin_rescue(&mut self.camera, entry.clone()).await?);
        Ok(Some((entry.request(), Setup::new(entry.seconds, None, has_shutter))))
    }
}
