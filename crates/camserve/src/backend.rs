//! What the program that serves a camera supplies.

use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerCommand, Frame, Imager, Value};
use camfile::UserCard;

use crate::pacing::{Gap, Pacing};
use crate::sensor::Offer;
use crate::settings::Settings;

/// What the owner has to do about a request that its backend has [answered](Backend::answer_request).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing.
    None,
    /// It aborts the running exposure, as for a client.
    Abort,
    /// It shows the pulses that were just started on each [axis](imaging::Direction::axis), in place
    /// of all others.
    Pulses([Duration; 2]),
}

/// Reaches a camera, and receives its frames and warnings. Only the first two calls are required.
///
/// Any call may be dropped.
#[expect(async_fn_in_trait, reason = "the owner is awaited where it is made, so need not be Send")]
pub trait Backend {
    /// A driver's client, or a camera of your own.
    type Camera: Imager + Cooler;

    /// The camera. This connects if it is not connected.
    async fn camera(&mut self) -> imaging::Result<&mut Self::Camera>;

    /// Closes the camera if it is connected, and leaves its cooling alone.
    async fn disconnect(&mut self) -> imaging::Result<()>;

    /// How the camera is offered. It is asked after each connection.
    async fn offer(&mut self) -> imaging::Result<Offer> {
        Ok(Offer::default())
    }

    /// The camera's own options for an exposure.
    fn options(&self, _settings: &Settings) -> <Self::Camera as Imager>::Options {
        Default::default()
    }

    /// Whether every frame is to be [saved](Self::save). A frame whose integration has ended is
    /// then fetched even after an abort, and before a stop.
    fn saves_frames(&self) -> bool {
        false
    }

    /// Saves a frame, or queues it for that. If it is dropped, it is called again for that frame.
    async fn save(&mut self, _frame: &Frame) -> imaging::Result<()> {
        Ok(())
    }

    /// As [`save`](Self::save), for a frame that a client has described. `cards` take the place of
    /// the owner's [own](crate::Config::cards).
    async fn save_with_cards(&mut self, frame: &Frame, _cards: &[UserCard]) -> imaging::Result<()> {
        self.save(frame).await
    }

    /// How each save has gone that was only queued and has ended since the last call, in order. The
    /// owner shows a failure to its clients, and leaves it to the backend to tell the operator.
    fn take_save_results(&mut self) -> Vec<imaging::Result<()>> {
        Vec::new()
    }

    /// As [`save`](Self::save), for the frame of a [resumed](Imager::resume_series) exposure. `cards`
    /// are what was to be added to its header when it began.
    async fn save_resumed(
        &mut self,
        frame: &Frame,
        _cards: &[(String, Value)],
    ) -> imaging::Result<()> {
        self.save(frame).await
    }

    /// Where frames are not saved, notes that this one has gone to its client and needs no rescue.
    fn note_delivered(&mut self, _frame: &Frame) {}

    /// Reserves the camera for an exposure or a [recovery](Imager::recover), until
    /// [`release`](Self::release). It fails at once if another program has reserved it. This is the
    /// place to bring a stored [record](imaging::Recorded) up to date.
    async fn claim(&mut self) -> imaging::Result<()> {
        Ok(())
    }

    /// Ends the [claim](Self::claim), if there is one.
    fn release(&mut self) {}

    /// The last command to the cooler in the camera's stored [record](imaging::Record), whichever
    /// program gave it. Without it, another program's new set point counts as a loss of cooling.
    fn cooler_command(&mut self) -> Option<CoolerCommand> {
        None
    }

    /// Waits for a request from elsewhere than a [`Handle`](crate::Handle), such as another process,
    /// that may be carried out at this `pacing`. The backend keeps it for
    /// [`answer_request`](Self::answer_request).
    async fn wait_for_request(&mut self, _pacing: Pacing) {
        std::future::pending().await
    }

    /// Carries out that request on the camera, between two of the owner's own steps.
    async fn answer_request(&mut self, _gap: Gap) -> Effect {
        Effect::None
    }

    /// Adds to an error what the driver cannot know, such as advice about the address.
    fn explain(&self, error: imaging::Error) -> imaging::Error {
        error
    }

    /// Reports a problem to the operator.
    fn warn(&mut self, warning: &str) {
        tracing::warn!("{warning}");
    }
}
