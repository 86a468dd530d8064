//! What `expose`, `download`, `cool` and `warm` need to know of an SBIG.

use camcore::imaging::{CoolerState, Frame, RawFile, Setup};
use camcore::text::parse_real;
use camfile::UserCard;
use camserve::{Offer, Settings};
use sbig_st::{Client, Error, Options, Thermal};
use serde::{Deserialize, Serialize};

use super::files::type3;
use super::{Sbig, guide, serve};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::camera_record::CameraRecord;
use crate::context::{Context, Target};
use crate::verbs::imaging::{Goal, ImagingCamera, Pulses, SETPOINT, TEMPERATURE};

#[derive(clap::Args, Clone, Serialize, Deserialize)]
pub struct DriveArgs {
    /// A fixed drive in place of a set point, in counts or like 80%; an ST-4X has only this
    #[arg(long, value_name = "DRIVE", value_parser = drive, conflicts_with_all = ["goal", "wait"], allow_hyphen_values = true)]
    drive: Option<Drive>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Drive {
    Counts(u16),
    Percent(f64),
}

fn drive(typed: &str) -> Result<Drive, &'static str> {
    let drive = match typed.strip_suffix('%') {
        Some(number) => {
            parse_real(number).ok().filter(|it| (0.0..=100.0).contains(it)).map(Drive::Percent)
        }
        None => typed.parse().ok().map(Drive::Counts),
    };
    drive.ok_or("give a whole number of counts, or 0% to 100%")
}

impl ImagingCamera for Sbig {
    const OWN_FORMAT: &'static str = "st";
    const OWN_FORMAT_KEYS: &'static [&'static str] = type3::KEYS;
    const HAS_GUIDE_RELAYS: bool = true;
    const TRIAL_SIDE: Option<u32> = Some(32);

    type Client = Client;
    type CoolArgs = DriveArgs;
    type ServeArgs = serve::Args;

    fn target(&self) -> &Target {
        &self.target
    }

    fn target_mut(&mut self) -> &mut Target {
        &mut self.target
    }

    async fn client(&mut self) -> Result<&mut Client> {
        let client = match self.client.take() {
            Some(client) => client,
            None => self.connect().await?,
        };
        Ok(self.client.insert(client))
    }

    fn record(&mut self) -> &mut CameraRecord<Client> {
        &mut self.record
    }

    fn offer(client: &Client, args: &serve::Args) -> Result<Offer> {
        args.offer(client.identity())
    }

    fn served_mode(args: &mut serve::Args) -> Option<&mut Option<String>> {
        Some(&mut args.mode)
    }

    fn move_to_panel(args: &mut serve::Args, config: &mut camserve::indi::Config) {
        args.move_to_panel(config);
    }

    fn serve_options(&self, args: &serve::Args, settings: &Settings) -> Options {
        args.options(self.client.as_ref().map(Client::identity), settings)
    }

    fn add_own_file(frame: &mut Frame, cards: &[UserCard]) {
        let file = frame.image.as_ref().map(|image| type3::write(image, frame, cards));
        frame.raw = file.map(|it| RawFile { extension: Self::OWN_FORMAT, pieces: vec![it.into()] });
    }

    fn download_words(frame: &Frame, setup: &Setup) -> (String, &'static [&'static str]) {
        let [buffer, mode, x, y] = ["BUFFER", "READMODE", "XORGSUBF", "YORGSUBF"]
            .map(|key| frame.header.get(key).map(ToString::to_string).unwrap_or_default());
        let (width, height) = setup.size.unwrap_or_default();
        let words = format!(" --buffer {buffer} --mode {mode} --frame {x},{y},{width},{height}");
        (words, &["BUFFER", "READMODE", "MODENAME", "FIRMWARE"])
    }

    async fn start_pulses(&mut self, pulses: Pulses) -> Result<()> {
        Ok(self.client().await?.start_guiding(guide::relay_times(pulses)).await?)
    }

    async fn start_cooling(
        &mut self,
        goal: Option<Goal>,
        _: bool,
        args: DriveArgs,
        context: &Context,
    ) -> Result<Record> {
        let client = self.client().await?;
        let before = client.thermal().await?;
        match (goal, args.drive) {
            (Some(Goal::Celsius(celsius)), _) => {
                client.cool(celsius).await.map_err(|error| match Failure::from(error) {
                    failure if client.identity().has_regulation => failure,
                    failure => failure.advise("camctl sbig cool --drive 100%"),
                })?
            }
            (_, Some(Drive::Counts(counts))) => client.drive_cooler(counts).await?,
            (_, Some(Drive::Percent(percent))) => {
                let unknown =
                    || Failure::usage("this ROM does not tell its highest drive: give counts");
                let most = client.identity().max_drive.ok_or_else(unknown)?;
                client.drive_cooler((f64::from(most) * percent / 100.0).round() as u16).await?;
            }
            _ => client.drive_cooler(0).await?,
        }
        warn_of_brownout(&before, context);
        Ok(record(&client.thermal().await?))
    }

    async fn cooling_record(
        &mut self,
        _: Option<CoolerState>,
        context: &Context,
    ) -> Result<Record> {
        let thermal = self.client().await?.thermal().await?;
        warn_of_brownout(&thermal, context);
        Ok(record(&thermal))
    }
}

fn warn_of_brownout(thermal: &Thermal, context: &Context) {
    if thermal.brownout {
        context.console.warn(format!("before this, {}", Error::Brownout));
    }
}

fn record(thermal: &Thermal) -> Record {
    let known = [(SETPOINT, thermal.set_point), (TEMPERATURE, thermal.sensor)];
    let known =
        known.into_iter().filter_map(|(name, celsius)| Some((name.into(), celsius?.into())));
    Record(known.collect()).with("drive", thermal.drive)
}
