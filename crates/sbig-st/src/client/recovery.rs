//! Taking over from an earlier client, by its record.

use camcore::imaging::Recorded;

use super::Client;
use crate::Result;
use crate::record::{ExposureDetails, Journal, RecordedState};

impl Recorded for Client {
    type Details = ExposureDetails;
    type Own = RecordedState;

    fn journal(&self) -> &Journal {
        self.protocol.journal()
    }

    fn set_journal(&mut self, journal: Journal) {
        self.protocol.set_journal(journal);
    }
}

impl Client {
    /// After another program, this opens its relays and returns to the rate that it found. After a
    /// lost link its own pulses go on, and [`close`](Self::close) puts both back.
    pub(super) async fn take_over(&mut self) -> Result<()> {
        self.protocol.identify();
        let is_inherited = self.protocol.journal().is_inherited();
        if let Some(closed) = self.relays.take_over(&mut self.protocol).await?
            && is_inherited
        {
            self.relays.stop(&mut self.protocol).await?;
            self.exposures.warn(format!(
                "an interrupted run had left the relay {closed} closed, so it was opened"
            ));
        }
        if let Some([left, found]) = self.protocol.take_over_baud()
            && is_inherited
        {
            self.protocol.restore_baud().await?;
            self.exposures.warn(format!(
                "an interrupted run had left the camera at {left} baud, so it was put back to {found}"
            ));
        }
        self.protocol.journal().note_recovered();
        Ok(())
    }
}
