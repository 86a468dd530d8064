//! A server's backend that keeps a record, as camctl's does.

use camcore::imaging::{self, Frame, Imager, Journal, Recorded, Value};
use camserve::{Backend, Offer, Settings};

use super::plot::Plot;
use super::rigs::Rig;

pub type JournalOf<R> =
    Journal<<<R as Rig>::Client as Recorded>::Details, <<R as Rig>::Client as Recorded>::Own>;

pub struct Recording<R: Rig> {
    pub rig: R,
    pub plot: Plot,
    /// Without it, each client starts with an empty record.
    pub journal: Option<JournalOf<R>>,
    pub saves_frames: bool,
    pub can_end_early: bool,
    pub options: fn() -> <R::Client as Imager>::Options,
    /// The frames of resumed exposures, each with its recorded cards.
    pub rescued: Vec<(Frame, Vec<(String, Value)>)>,
    client: Option<R::Client>,
}

impl<R: Rig> Recording<R> {
    pub fn new(rig: R, plot: Plot, journal: Option<JournalOf<R>>) -> Self {
        Self {
            rig,
            plot,
            journal,
            saves_frames: false,
            can_end_early: false,
            options: Default::default,
            rescued: Vec::new(),
            client: None,
        }
    }
}

impl<R: Rig> Backend for Recording<R> {
    type Camera = R::Client;

    async fn camera(&mut self) -> imaging::Result<&mut R::Client> {
        if self.client.is_none() {
            let mut client = self.rig.reconnect(&self.plot).await?;
            client.set_journal(self.journal.clone().unwrap_or_default());
            self.client = Some(client);
        }
        Ok(self.client.as_mut().unwrap())
    }

    async fn disconnect(&mut self) -> imaging::Result<()> {
        match self.client.take() {
            Some(client) => R::close(client).await,
            None => Ok(()),
        }
    }

    async fn offer(&mut self) -> imaging::Result<Offer> {
        let mut offer = Offer::default();
        offer.base_binning = R::BINNING;
        offer.can_end_early = self.can_end_early;
        Ok(offer)
    }

    fn options(&self, _: &Settings) -> <R::Client as Imager>::Options {
        (self.options)()
    }

    fn saves_frames(&self) -> bool {
        self.saves_frames
    }

    async fn save(&mut self, frame: &Frame) -> imaging::Result<()> {
        if let Some(journal) = &self.journal {
            journal.update(|record| record.note_saved(frame.started.unwrap()));
        }
        Ok(())
    }

    async fn save_resumed(
        &mut self,
        frame: &Frame,
        cards: &[(String, Value)],
    ) -> imaging::Result<()> {
        self.rescued.push((frame.clone(), cards.into()));
        self.save(frame).await
    }
}
