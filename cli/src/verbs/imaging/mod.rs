//! The verbs of the cameras that give images, written once over `camcore`'s traits.

pub mod cooling;
mod download;
mod drift;
mod errand;
mod expose;
mod files;
pub mod indi;
mod last;
mod level;
mod orders;
mod recorder;
mod scenery;
mod series_args;
mod serve;
mod served;
mod steering;
mod stepper;
mod supervision;

use camcore::imaging::{Cooler, CoolerCall, CoolerReply, CoolerState, Frame, Imager, Setup};
use camfile::UserCard;
use camserve::{Offer, Settings};
use clap::Args;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::download::{DownloadArgs, download};
pub use self::expose::expose;
pub use self::files::FileArgs;
pub use self::last::download_last;
pub use self::orders::{Goal, Pulses};
pub use self::scenery::SceneryArgs;
pub use self::series_args::{ExposeArgs, NoImages, SeriesArgs, SeriesOrder, SumArgs};
pub use self::serve::{ServeArgs, serve};
pub use self::served::ServedArgs;
pub use self::steering::{abort, attend_during, guide, set_through_holder};
use super::camera::Camera;
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::camera_record::{CameraRecord, Storable};
use crate::context::sharing::Role;
use crate::context::{Context, Target};

/// The names that `get` takes on each of these cameras.
pub const TEMPERATURE: &str = "temperature";
pub const SETPOINT: &str = "setpoint";

/// What those verbs need of an adapter.
pub trait ImagingCamera: Camera {
    /// Its own file format, as a value for `--format`.
    const OWN_FORMAT: &'static str;
    /// The `--header` keys for which that format has room.
    const OWN_FORMAT_KEYS: &'static [&'static str] = &[];
    /// Whether it takes guide pulses, which INDI's clients ask before they connect.
    const HAS_GUIDE_RELAYS: bool = false;
    /// The side of the subframe on which `--level` finds its exposure, if whole frames are slow.
    const TRIAL_SIDE: Option<u32> = None;

    type Client: Storable + Cooler;
    /// Its own options for `cool`.
    type CoolArgs: Args + Clone + Serialize + DeserializeOwned;
    /// Its own options for the verbs that serve it.
    type ServeArgs: Args;

    fn target(&self) -> &Target;

    /// For pointing it elsewhere while it is disconnected.
    fn target_mut(&mut self) -> &mut Target;

    async fn client(&mut self) -> Result<&mut Self::Client>;

    /// It is given to each new client, and its claim ends with `disconnect`.
    fn record(&mut self) -> &mut CameraRecord<Self::Client>;

    /// Connects, and reserves the camera for taking or rescuing images.
    async fn claim(&mut self) -> Result<()> {
        self.target().sharing.set_role(Role::Imaging);
        self.client().await?;
        self.target().hold_acquisition(true).await?;
        self.record().claim().await
    }

    /// Whether frames come over this link, and not by a frame grabber.
    fn delivers_pixels(&self) -> bool {
        true
    }

    fn require_pixels(&self) -> Result<()> {
        let why =
            "on a serial line the camera's pixels go to a frame grabber, so it cannot be served";
        if self.delivers_pixels() {
            return Ok(());
        }
        Err(Failure::usage(why).advise("give its address on the network, as http://host"))
    }

    /// How it is offered to other programs.
    fn offer(_client: &Self::Client, _args: &Self::ServeArgs) -> Result<Offer> {
        Ok(Offer::default())
    }

    /// Its `--mode`, if it has that option.
    fn served_mode(_args: &mut Self::ServeArgs) -> Option<&mut Option<String>> {
        None
    }

    /// Hands those of its options that INDI's clients may change over to the driver's panel.
    fn move_to_panel(_args: &mut Self::ServeArgs, _config: &mut camserve::indi::Config) {}

    /// Its own options for an exposure that one of those asks for.
    fn serve_options(
        &self,
        _args: &Self::ServeArgs,
        _settings: &Settings,
    ) -> <Self::Client as Imager>::Options {
        Default::default()
    }

    /// Gives a frame its file in the camera's own format, if the driver does not.
    fn add_own_file(_frame: &mut Frame, _cards: &[UserCard]) {}

    /// The arguments of `download` for a frame that is still in the camera, and the keywords that
    /// it then finds out by itself.
    fn download_words(_frame: &Frame, _setup: &Setup) -> (String, &'static [&'static str]) {
        Default::default()
    }

    /// Starts pulses in place of any that are running. They outlast this process.
    async fn start_pulses(&mut self, _pulses: Pulses) -> Result<()> {
        Err(Failure::usage("this camera has no guide relays"))
    }

    /// Does what `cool` was asked, short of waiting, and returns what to print.
    async fn start_cooling(
        &mut self,
        goal: Option<Goal>,
        will_wait: bool,
        args: Self::CoolArgs,
        context: &Context,
    ) -> Result<Record>;

    /// Makes one of a supervisor's calls. `args` are there in the verb `cool`.
    async fn call_cooler(
        &mut self,
        call: CoolerCall,
        _args: Option<&Self::CoolArgs>,
    ) -> Result<CoolerReply> {
        Ok(call.make(self.client().await?).await?)
    }

    /// What to print of the cooling. `waited` is its state at the end of a wait, if there was one.
    async fn cooling_record(
        &mut self,
        waited: Option<CoolerState>,
        context: &Context,
    ) -> Result<Record>;
}

/// The name of those two that `typed` stands for.
pub fn common_name(typed: &str) -> Option<&'static str> {
    [TEMPERATURE, SETPOINT].into_iter().find(|name| name.eq_ignore_ascii_case(typed.trim()))
}
