//! `camctl sbig`.

mod auxiliary;
mod buffer;
mod expose;
pub mod files;
mod focus;
mod guide;
mod hex;
mod imaging;
mod memory;
mod serve;
mod settings;
mod sim;
mod transfer;
mod verbs;

use camcore::Finding;
use sbig_st::sim::{Config, Simulator};
use sbig_st::{BAUD_RATES, Client, DEFAULT_BAUD, Thermal};

use self::verbs::Verb;
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::camera_record::CameraRecord;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, Restorable, Setting};
use crate::verbs::dump::SettingsOnly;
use crate::verbs::imaging::ImagingCamera;

pub struct Sbig {
    target: Target,
    options: Options,
    client: Option<Client>,
    record: CameraRecord<Client>,
}

#[derive(clap::Args)]
pub struct Options {
    /// Transfer images at this rate and no other [default: the fastest that holds]
    #[arg(long, global = true, value_name = "RATE", value_parser = baud_rate)]
    baud: Option<u32>,
}

fn baud_rate(typed: &str) -> Result<u32, String> {
    let rate = typed.parse().ok().filter(|rate| BAUD_RATES.contains(rate));
    rate.ok_or_else(|| format!("it is none of {BAUD_RATES:?}"))
}

impl Sbig {
    async fn connect(&mut self) -> Result<Client> {
        let first_rate = self.options.baud.unwrap_or(DEFAULT_BAUD);
        let link = match self.target.address()? {
            Some(address) => self.target.open_serial(address, first_rate).await?,
            None => {
                let mut config = Config::default();
                config.world = self.target.world.clone();
                Simulator::new(config).connect()
            }
        };
        let mut client = Client::new(link, self.target.timeout).await?;
        self.record.attach(&mut client, Self::KIND, &self.target);
        self.options.baud.map(|rate| client.fix_baud(rate)).transpose()?;
        Ok(client)
    }
}

impl Camera for Sbig {
    const KIND: &'static str = "sbig";
    const EXAMPLES: Examples = Examples {
        name: "temperature",
        change: "setpoint=-15",
        condition: "'temperature<=-14.5'",
        raw: "get_rom_version",
    };

    type Options = Options;
    type Verb = Verb;
    type SimArgs = sim::Args;
    type Dumps = SettingsOnly;

    fn new(target: Target, options: Options) -> Self {
        Self { target, options, client: None, record: CameraRecord::new() }
    }

    async fn info(&mut self) -> Result<Record> {
        settings::info(self.client().await?).await
    }

    async fn list(&mut self) -> Result<Vec<Setting>> {
        Ok(settings::list())
    }

    async fn get(&mut self, names: &[String]) -> Result<Record> {
        let wanted = names.iter().map(|name| sbig_st::settings::find(name));
        let wanted = wanted.collect::<Result<Vec<_>, _>>()?;
        settings::get(self.client().await?, &wanted).await
    }

    async fn set(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        let assignments = settings::parsed(changes)?;
        let client = self.client().await?;
        let is_loose = settings::lets_cooler_loose(client, &assignments).await?;
        settings::set(client, &assignments, taken).await?;
        if is_loose
            && let Thermal { set_point: None, drive: drive @ 1.., .. } = client.thermal().await?
        {
            self.target.console.warn(format!(
                "the regulation is off, but the drive is still {drive}: `cool off` stops the cooler"
            ));
        }
        Ok(())
    }

    async fn raw(&mut self, words: &[String], mut print: impl FnMut(&str)) -> Result<()> {
        let (id, data) = hex::command(words)?;
        let reply = self.client().await?.raw(id, &data).await?;
        print(&reply.map_or("ACK".into(), |data| hex::show(&data)));
        Ok(())
    }

    async fn model(&mut self) -> Result<String> {
        Ok(self.client().await?.identity().model.to_string())
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        settings::restorable(self.client().await?).await
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        let assignment = sbig_st::settings::Assignment::parse(&entry.name, &entry.value)?;
        settings::interpret(self.client().await?.identity(), &assignment)
    }

    async fn verify(&mut self, changes: &[Change]) -> Result<()> {
        let assignments = settings::parsed(changes)?;
        Ok(self.client().await?.verify(&assignments).await?)
    }

    async fn health(&mut self) -> Result<Vec<String>> {
        let camera = self.client().await?.identity();
        let all = sbig_st::settings::ALL.iter();
        Ok(all
            .filter(|it| it.is_health() && it.exists_on(camera))
            .map(|it| it.name.into())
            .collect())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client().await?.check().await?)
    }

    async fn run(&mut self, verb: Verb, context: &Context) -> Result<()> {
        verb.run(self, context).await
    }

    async fn disconnect(&mut self) -> Result<()> {
        let Some(client) = self.client.take() else { return Ok(()) };
        let closed = client.close().await;
        self.record.release();
        closed.map_err(|error| Failure::from(error).note("the camera may not be as it was found"))
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
