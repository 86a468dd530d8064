//! `camctl si`.

mod control;
mod discover;
mod imaging;
mod settings;
mod show;
mod sim;
mod verb;

use camcore::Finding;
use camcore::imaging::Imager;
use si_xcp::{Client, Layout, Scale, names};

use self::settings::Source;
use crate::base::failure::Result;
use crate::base::record::{Record, Value};
use crate::context::camera_record::CameraRecord;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, Restorable, Setting};
use crate::verbs::dump::SettingsOnly;
use crate::verbs::imaging::ImagingCamera;

pub struct Si {
    target: Target,
    options: Options,
    client: Option<Client>,
    record: CameraRecord<Client>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Spectral Instruments options")]
pub struct Options {
    /// Give and take the camera's own numbers, not physical values and menu texts
    #[arg(long, global = true)]
    raw: bool,
    /// Do not check the CRC of files on a serial line
    #[arg(long, global = true)]
    no_crc: bool,
    /// The baud rate to try first [default: the port's last, or 460800]
    #[arg(long, global = true, value_name = "RATE", value_parser = clap::value_parser!(u32).range(300..))]
    baud: Option<u32>,
}

impl Si {
    fn scale(&self) -> Scale {
        if self.options.raw { Scale::Raw } else { Scale::Physical }
    }
}

impl Camera for Si {
    const KIND: &'static str = "si";
    const EXAMPLES: Examples = Examples {
        name: "'CCD 0 CCD Temp.'",
        change: "'Exposure Time=1.5'",
        condition: "'CCD 0 CCD Temp.<=-79'",
        raw: "MS_LEFT",
    };

    type Options = Options;
    type Verb = verb::Verb;
    type SimArgs = sim::Args;
    type Dumps = SettingsOnly;

    fn new(target: Target, options: Options) -> Self {
        Self { target, options, client: None, record: CameraRecord::new() }
    }

    fn raw_option(&mut self) -> Option<&mut bool> {
        Some(&mut self.options.raw)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.client.as_mut().map(Imager::take_warnings).unwrap_or_default()
    }

    async fn info(&mut self) -> Result<Record> {
        let client = self.client().await?;
        let items = client.items().await?;
        let layout = Layout::of(&items);
        let mut info = settings::summary(&items, &layout);
        // The rest is worth showing even if the camera does not answer this query.
        if let Ok(Some(is_on)) = client.cooler_if_reported().await {
            info.push("cooler", if is_on { "on" } else { "off" });
        }
        for part in client.software().await? {
            info.push(part.name, format!("{} rev. {}", part.number, part.revision));
        }
        info.push("link", if client.delivers_pixels() { "HTTP" } else { "serial" });
        if let Some(baud) = client.baud() {
            info.push("baud", baud);
        }
        let shown = items.iter().filter(|item| names::CHAMBER_PRESSURE.fits(item));
        settings::warn_of_dead_gauges(shown, &self.target.console);
        Ok(info)
    }

    async fn list(&mut self) -> Result<Vec<Setting>> {
        let scale = self.scale();
        let items = self.client().await?.items().await?;
        Ok(settings::list(&items, scale))
    }

    async fn get(&mut self, names: &[String]) -> Result<Record> {
        let scale = self.scale();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let items = self.client().await?.get(&names).await?;
        settings::warn_of_dead_gauges(&items, &self.target.console);
        let value =
            |(name, item)| (settings::label(name, item).into(), settings::value(item, scale));
        Ok(Record(names.into_iter().zip(&items).map(value).collect()))
    }

    async fn set(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        settings::write(self, changes, Source::Typed, taken).await
    }

    async fn raw(&mut self, words: &[String], mut print: impl FnMut(&str)) -> Result<()> {
        for line in &self.client().await?.raw(&words.join(" ")).await? {
            print(line);
        }
        Ok(())
    }

    async fn model(&mut self) -> Result<String> {
        let model = self.client().await?.read(names::INSTRUMENT_MODEL).await?;
        Ok(format!("Spectral Instruments {}", model.unwrap_or_default()).trim_end().into())
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        settings::restorable(self).await
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        settings::interpret(self, entry).await
    }

    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        let scale = self.scale();
        let item = self.client().await?.describe(&entry.name).await?;
        Ok(settings::value(&item.with_value(&entry.value, scale)?, scale))
    }

    async fn verify(&mut self, changes: &[Change]) -> Result<()> {
        settings::checked(self, changes, Source::Dump).await.map(drop)
    }

    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        settings::write(self, changes, Source::Dump, taken).await
    }

    fn note_restored(&mut self, names: &[&str]) {
        self.record.keep_window_if_named(names);
    }

    async fn health(&mut self) -> Result<Vec<String>> {
        let items = self.client().await?.health().await?;
        Ok(items.iter().map(|item| item.label().into()).collect())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client().await?.check().await?)
    }

    async fn run(&mut self, verb: verb::Verb, context: &Context) -> Result<()> {
        verb.run(self, context).await
    }

    async fn disconnect(&mut self) -> Result<()> {
        let Some(mut client) = self.client.take() else { return Ok(()) };
        self.target.console.warn_once(client.take_warnings());
        let ended = client.end_series().await;
        self.record.release();
        Ok(ended?)
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
