//! `camctl jai`.

mod dump;
mod measure;
mod settings;
mod sim;
pub mod table;

use camcore::Finding;
use clap::Subcommand;
use jai_wa1000::commands::{self, Area};
use jai_wa1000::sim::{Config, Simulator};
use jai_wa1000::{Client, DEFAULT_BAUD, Error};
use serde_json::json;

use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::options::Consent;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, NoOptions, Restorable, Setting};
use crate::verbs::imaging::NoImages;

pub struct Jai {
    target: Target,
    client: Option<Client>,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Print the camera's own listing of its settings (ST?)
    #[command(after_help = "Examples:\n  camctl jai status --sim")]
    Status,
    /// Show the baud rate, or leave it at another until the camera restarts
    #[command(after_help = "Examples:\n  camctl jai baud 115200 --sim")]
    Baud {
        /// 9600, 19200, 38400, 57600 or 115200
        rate: Option<u32>,
    },
    /// Measure a correction, replacing the user's data for it in the camera
    ///
    /// Shading and gain need an evenly lit target, black a capped lens. The factory's data stays.
    /// The result is used while SDC, PGC or PBC (for sensor 2: SDC2, PGC2, PBC2) is `user`.
    /// That setting is moved to `user` for the run, and put back unless you give --use.
    #[command(after_help = "Examples:\n  camctl jai calibrate black --sim\n  \
                            camctl jai calibrate shading --sensor 2 --use --sim")]
    Calibrate(measure::CalibrateArgs),
    /// Let the camera choose a setting from what it sees
    #[command(subcommand, after_help = "Examples:\n  camctl jai auto line-rate --sim")]
    Auto(measure::AutoVerb),
    /// Find, show or edit the eight bad pixels that a sensor can correct
    #[command(subcommand, after_help = "Examples:\n  camctl jai blemish list --sim")]
    Blemish(measure::BlemishVerb),
    /// Copy a whole table between the camera and a CSV file
    #[command(subcommand, after_help = "Examples:\n  camctl jai table read PBD black.csv --sim")]
    Table(table::Verb),
    /// Store the settings in an EEPROM area, replacing what it holds
    #[command(after_help = "Examples:\n  camctl jai save 1 --yes --sim")]
    Save {
        /// 1 or user1, 2 or user2
        area: Area,
        #[command(flatten)]
        consent: Consent,
    },
    /// Replace the settings by an EEPROM area's, and use that area at power-up
    #[command(after_help = "Examples:\n  camctl jai load factory --sim")]
    Load {
        /// 0 or factory, 1 or user1, 2 or user2
        area: Area,
    },
    /// Restart the camera, which drops what was not saved and returns it to 9600 baud
    #[command(after_help = "Examples:\n  camctl jai reset --yes --sim")]
    Reset(Consent),
    /// Say why this camera gives no images here
    #[command(hide = true)]
    Expose(NoImages),
}

impl Jai {
    async fn client(&mut self) -> Result<&mut Client> {
        let timeout = self.target.timeout;
        let client = match (self.client.take(), self.target.address()?) {
            (Some(client), _) => client,
            (None, Some(address)) => {
                Client::new(self.target.open_serial(address, DEFAULT_BAUD).await?, timeout).await?
            }
            (None, None) => {
                Client::new(Simulator::new(Config::default()).connect(), timeout).await?
            }
        };
        Ok(self.client.insert(client))
    }
}

impl Camera for Jai {
    const KIND: &'static str = "jai";
    const EXAMPLES: Examples =
        Examples { name: "LR", change: "TR=1 PE=20.4us", condition: "SDS=1", raw: "'TR?'" };

    type Options = NoOptions;
    type Verb = Verb;
    type SimArgs = sim::Args;
    type Dumps = dump::WithTables;

    fn new(target: Target, _: NoOptions) -> Self {
        Self { target, client: None }
    }

    async fn info(&mut self) -> Result<Record> {
        settings::info(self.client().await?).await
    }

    async fn list(&mut self) -> Result<Vec<Setting>> {
        Ok(settings::list())
    }

    async fn get(&mut self, names: &[String]) -> Result<Record> {
        settings::get(self, names).await
    }

    async fn set(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        let assignments = settings::parsed(changes)?;
        let plan = self.client().await?.plan(&assignments).await?;
        let outcome = settings::apply(self, &plan, &assignments, taken).await;
        self.target.console.warn_once(settings::differences(&assignments, taken));
        outcome
    }

    async fn raw(&mut self, words: &[String], print: impl FnMut(&str)) -> Result<()> {
        Ok(self.client().await?.raw(&words.join(" "), print).await?)
    }

    async fn model(&mut self) -> Result<String> {
        Ok(self.client().await?.get(commands::MODEL).await?)
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        Ok(settings::restorable())
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        settings::interpret(entry)
    }

    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        settings::translate(entry)
    }

    fn is_reciprocal(entry: &Change) -> bool {
        settings::is_frequency(entry)
    }

    async fn verify(&mut self, changes: &[Change]) -> Result<()> {
        let plan = self.client().await?.plan_restore(&settings::parsed(changes)?).await?;
        self.target.console.warn_once(plan.warnings().to_vec());
        Ok(())
    }

    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        let assignments = settings::parsed(changes)?;
        let plan = self.client().await?.plan_restore(&assignments).await?;
        settings::apply(self, &plan, &assignments, taken).await
    }

    async fn health(&mut self) -> Result<Vec<String>> {
        Ok(settings::health())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client().await?.check().await?)
    }

    async fn run(&mut self, verb: Verb, context: &Context) -> Result<()> {
        let console = &context.console;
        match verb {
            Verb::Status => {
                let lines = self.client().await?.status().await?;
                console.result(&lines, &json!({ "lines": lines }));
            }
            Verb::Baud { rate } => {
                if let Some(rate) = rate {
                    Client::check_baud(rate)?;
                    self.client().await?.set_baud(rate).await?;
                }
                console.assignments(&Record::default().with("baud", self.client().await?.baud()));
            }
            Verb::Calibrate(args) => measure::calibrate(self, args, context).await?,
            Verb::Auto(verb) => measure::auto(self, verb, context).await?,
            Verb::Blemish(verb) => measure::blemish(self, verb, context).await?,
            Verb::Table(verb) => table::run(self, verb, context).await?,
            Verb::Save { area, consent } => {
                area.check_savable()?;
                consent.require(&format!("save replaces the settings stored in area {area}"))?;
                self.client().await?.save(area).await?;
            }
            Verb::Load { area } => self.client().await?.load(area).await?,
            Verb::Expose(_) => {
                let route = "they go over Camera Link to a frame grabber";
                return Err(NoImages::refuse(route, "camctl jai set TR=1 PE=20us"));
            }
            Verb::Reset(consent) => {
                consent.require("reset drops the settings and tables that were not saved")?;
                self.client().await?.reset().await?;
            }
        }
        Ok(())
    }

    async fn disconnect(&mut self) -> Result<()> {
        let Some(client) = self.client.take() else { return Ok(()) };
        client.close().await.map_err(|error| match error {
            Error::SelectorNotRestored { .. } => error.into(),
            _ => Failure::from(error).note("the baud rate was not put back"),
        })
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
