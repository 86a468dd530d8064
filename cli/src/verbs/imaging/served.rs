//! A camera as `camserve` needs it, with the options of every verb that serves one.

use std::time::Duration;

use camcore::FailureClass;
use camcore::imaging::{
    self, CoolerCommand, Frame, FrameKind, Imager, Setup, Subframe, Value, keywords,
};
use camcore::text::parse_real;
use camfile::UserCard;
use camserve::{Backend, Effect, Gap, Offer, Pacing, Settings};
use clap::Args;

use super::download::advise_rescue;
use super::errand::{Remainder, attend};
use super::expose::{CUT_SHORT, describe_phase};
use super::files::Destination;
use super::recorder::Recorder;
use super::{FileArgs, ImagingCamera};
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::context::options::{cooling_rate, duration};
use crate::context::sharing::{Call, Role};
use crate::verbs::relay;

/// In µm. Programs refuse less than the first.
const PIXEL_SIZES: std::ops::RangeInclusive<f64> = 1.0..=10_000.0;

#[derive(Args)]
#[command(mut_arg("out", |it| it.help("Also save every frame in this folder, created if missing")))]
pub struct ServedArgs<C: ImagingCamera> {
    /// The size of an unbinned pixel in µm, such as 22.5 or 23x27 [default: what the camera tells]
    #[arg(long, value_name = "SIZE|WxH", value_parser = pixel_size, allow_hyphen_values = true)]
    pub(super) pixel_size: Option<(f64, f64)>,
    /// How long to keep trying a lost link once a frame is due [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    grace: Option<Duration>,
    /// Move a client's set point by so many °C a minute, and warm the sensor at that rate before
    /// the cooler goes off [default: cooling_rate in the config, or 0: at once]
    #[arg(long, value_name = "DEG", value_parser = cooling_rate, allow_hyphen_values = true)]
    pub(super) cooling_rate: Option<f64>,
    #[command(flatten)]
    pub(super) own: C::ServeArgs,
    #[command(flatten)]
    files: FileArgs<C>,
}

fn pixel_size(typed: &str) -> Result<(f64, f64), String> {
    let side = |text: &str| pixel_side(parse_real(text.trim()).map_err(|it| it.to_string())?);
    let (width, height) = typed.split_once(['x', 'X', '×']).unwrap_or((typed, typed));
    Ok((side(width)?, side(height)?))
}

pub(super) fn pixel_side(size: f64) -> Result<f64, String> {
    if PIXEL_SIZES.contains(&size) {
        return Ok(size);
    }
    Err(format!("it is from {} to {} µm", PIXEL_SIZES.start(), PIXEL_SIZES.end()))
}

pub struct Served<'a, C: ImagingCamera> {
    pub(super) camera: &'a mut C,
    pub(super) args: ServedArgs<C>,
    context: &'a Context,
    recorder: Option<Recorder>,
    /// A guest's, which is about to be answered.
    call: Option<Call>,
}

impl<'a, C: ImagingCamera> Served<'a, C> {
    /// Checks the folder, and does not connect yet.
    pub fn new(camera: &'a mut C, args: ServedArgs<C>, context: &'a Context) -> Result<Self> {
        let mut start = || {
            // Any count above one numbers the files.
            let destination =
                Destination { is_endless: true, ..args.files.open(None, 2, context)? };
            Recorder::start(destination, &args.files, camera.record(), context)
        };
        let recorder = if args.files.is_saving_asked()? { Some(start()?) } else { None };
        context.sharing.set_role(Role::Imaging);
        Ok(Self { camera, args, context, recorder, call: None })
    }

    pub fn config(&self) -> Result<camserve::Config> {
        let mut config = camserve::Config::default();
        config.pixel_size = self.args.pixel_size;
        config.grace = self.args.grace;
        let profile = self.context.profile(C::KIND)?;
        config.cooling_rate = self.args.cooling_rate.or(profile.cooling_rate);
        config.cards = profile.cards_under(&self.args.files.headers, |_| true)?;
        config
            .header
            .put_known(keywords::SIMULATE, self.camera.target().is_simulator().then_some(true));
        Ok(config)
    }

    /// Waits until all frames are on the disk, and fails if any could not be saved.
    pub fn finish(self) -> Result<()> {
        self.recorder.map_or(Ok(()), |mut it| it.finish().result)
    }

    /// The failure after a second signal, which may have left a frame of this size in the camera.
    pub async fn cut_short(self, frame: Option<Subframe>) -> Failure {
        let failure = Failure::usage(CUT_SHORT);
        let Some((mut recorder, frame)) = self.recorder.zip(frame) else { return failure };
        let setup = Setup::new(0.0, Some((frame.width, frame.height)), false);
        let (outcome, files) = (recorder.finish(), &self.args.files);
        // It is still connected, since it had an exposure.
        advise_rescue(failure, self.camera, &setup, &outcome, files, self.context).await
    }
}

impl<C: ImagingCamera> Backend for Served<'_, C> {
    type Camera = C::Client;

    async fn camera(&mut self) -> imaging::Result<&mut C::Client> {
        self.camera.require_pixels().map_err(Failure::into_error)?;
        self.camera.client().await.map_err(Failure::into_error)
    }

    async fn disconnect(&mut self) -> imaging::Result<()> {
        relay::let_go(self.camera, self.context).await.map_err(Failure::into_error)
    }

    async fn offer(&mut self) -> imaging::Result<Offer> {
        let client = self.camera.client().await.map_err(Failure::into_error)?;
        C::offer(client, &self.args.own).map_err(Failure::into_error)
    }

    fn options(&self, settings: &Settings) -> <C::Client as Imager>::Options {
        self.camera.target().set_scene_for(settings.kind);
        self.camera.serve_options(&self.args.own, settings)
    }

    fn saves_frames(&self) -> bool {
        self.recorder.is_some()
    }

    async fn save(&mut self, frame: &Frame) -> imaging::Result<()> {
        if let Some(recorder) = &mut self.recorder {
            recorder.save(frame.clone()).await;
        }
        Ok(())
    }

    async fn save_with_cards(&mut self, frame: &Frame, cards: &[UserCard]) -> imaging::Result<()> {
        if let Some(recorder) = &mut self.recorder {
            recorder.set_cards(cards);
        }
        self.save(frame).await
    }

    fn take_save_results(&mut self) -> Vec<imaging::Result<()>> {
        let failure = |why: String| {
            let advice = "check the server's folder, its permissions and the free space";
            imaging::Error::new(FailureClass::Output, why).advise(advice)
        };
        let results = std::iter::from_fn(|| self.recorder.as_mut()?.take_result());
        results.map(|result| result.map_err(failure)).collect()
    }

    /// It has other cards than this server's own frames, and so a recorder of its own.
    async fn save_resumed(
        &mut self,
        frame: &Frame,
        cards: &[(String, Value)],
    ) -> imaging::Result<()> {
        let saved = async {
            let (files, kind) = (&self.args.files, frame.kind.unwrap_or(FrameKind::Light));
            let destination = files.open_with_recorded(kind, cards, &[], self.context)?;
            let mut recorder =
                Recorder::start(destination, files, self.camera.record(), self.context)?;
            recorder.save(frame.clone()).await;
            recorder.finish().result
        };
        saved.await.map_err(Failure::into_error)
    }

    fn note_delivered(&mut self, frame: &Frame) {
        if let Some(started) = frame.started {
            self.camera.record().note_saved()(started);
        }
    }

    async fn claim(&mut self) -> imaging::Result<()> {
        self.camera().await?;
        self.camera.target().hold_acquisition(false).await.map_err(Failure::into_error)?;
        self.camera
            .record()
            .try_claim()
            .map_err(Failure::into_error)
            .inspect_err(|_| self.release())
    }

    fn release(&mut self) {
        self.camera.record().release();
        if self.context.sharing.is_on_network() {
            self.context.sharing.release();
        }
    }

    fn cooler_command(&mut self) -> Option<CoolerCommand> {
        self.camera.record().cooler_command()
    }

    async fn wait_for_request(&mut self, pacing: Pacing) {
        let phase = describe_phase(pacing.phase());
        self.context.sharing.set_progress(if phase.is_empty() { "idle".into() } else { phase });
        self.call = Some(self.context.sharing.next_call(pacing).await);
    }

    async fn answer_request(&mut self, gap: Gap) -> Effect {
        let Some(call) = self.call.take() else { return Effect::None };
        match attend(self.camera, call, gap, self.context).await {
            Remainder::Pulses(lengths) => Effect::Pulses(lengths),
            Remainder::Abort(abort) if gap == Gap::Outage => {
                let late = relay::link_lost().note("it sends the abort when the link returns");
                abort.answer(Err(late), self.context);
                Effect::Abort
            }
            Remainder::Abort(abort) => {
                abort.answer(Ok(()), self.context);
                Effect::Abort
            }
            Remainder::Nothing | Remainder::Leave(_) => Effect::None,
        }
    }

    fn explain(&self, error: imaging::Error) -> imaging::Error {
        match self.camera.target().locate(C::KIND, error.clone().into()).advice {
            Some(advice) => error.advise(advice),
            None => error,
        }
    }

    fn warn(&mut self, warning: &str) {
        self.context.console.warn(warning);
    }
}
