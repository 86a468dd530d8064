//! `camctl axiom`.

mod daemon;
mod settings;
mod sim;
mod web;
mod words;

use axiom_daemon_proto::settings::{ANALOG_GAIN, DIGITAL_GAIN};
use axiom_daemon_proto::sim::{Config, Simulator};
use axiom_daemon_proto::{Client, DEFAULT_SOCKET, Endpoint, SENSOR, Words};
use camcore::Finding;
use clap::Subcommand;

use crate::base::failure::Result;
use crate::base::record::{Record, Value};
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, NoOptions, Restorable, Setting};
use crate::verbs::dump::SettingsOnly;
use crate::verbs::imaging::NoImages;

pub type Invocation = crate::verbs::Invocation<Axiom>;

pub struct Axiom {
    target: Target,
    client: Option<Client>,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Show the sensor's registers
    #[command(after_help = "Examples:\n  camctl axiom registers\n  camctl axiom registers 115 116")]
    Registers {
        /// Which ones [default: all 128]
        #[arg(value_name = "INDEX", allow_negative_numbers = true)]
        indexes: Vec<String>,
    },
    /// Get or set one value, in DaemonCLI's word order
    #[command(
        name = "image_sensor",
        after_help = "Examples:\n  camctl axiom image_sensor set analog_gain 2\n  \
                      camctl axiom image_sensor set config_register 116 0x3d5\n  \
                      camctl axiom image_sensor get config_register 1"
    )]
    ImageSensor {
        /// get NAME, set NAME VALUE, get config_register N, or set config_register N VALUE
        #[arg(required = true, value_name = "WORD", allow_negative_numbers = true)]
        words: Vec<String>,
    },
    /// Ask what the daemon offers, or reset the gains, in DaemonCLI's word order
    #[command(after_help = "Examples:\n  camctl axiom general get available_parameters\n  \
                            camctl axiom general reset")]
    General {
        /// get available_parameters, get get_available_methods, or reset
        #[arg(required = true, value_name = "WORD")]
        words: Vec<String>,
    },
    /// Run the control daemon at the camera's address until stopped, and print that address
    #[command(after_help = "Examples:\n  camctl axiom daemon --dev-mem\n  \
                            camctl axiom daemon -d test.uds --map registers.bin --fpga-state state")]
    Daemon(daemon::Args),
    /// Serve the web page and the WebSocket bridge until stopped, and print their address
    #[command(after_help = "Examples:\n  camctl axiom web --sim\n  \
                            camctl axiom web --listen 0.0.0.0:7070 --token-file token.txt")]
    Web(web::Args),
    /// Say why this camera gives no images here
    #[command(hide = true)]
    Expose(NoImages),
}

impl Axiom {
    fn new_client(&self) -> Result<Client> {
        let endpoint = match self.target.address()? {
            Some(path) => Endpoint::socket(path),
            None => Simulator::new(Config::default()).connect(),
        };
        Ok(Client::new(endpoint, self.target.timeout))
    }

    fn client(&mut self) -> Result<&mut Client> {
        let client = self.client.take().map_or_else(|| self.new_client(), Ok)?;
        Ok(self.client.insert(client))
    }

    /// The client, once the user knows what reading so many values costs.
    async fn client_to_read(&mut self, values: usize) -> Result<&mut Client> {
        if let Some(warning) = self.client()?.warning_before(values).await? {
            self.target.console.warn(warning);
        }
        self.client()
    }
}

impl Camera for Axiom {
    const KIND: &'static str = "axiom";
    const DEFAULT_ADDRESS: Option<&'static str> = Some(DEFAULT_SOCKET);
    const EXAMPLES: Examples = Examples {
        name: "analog_gain",
        change: "analog_gain=2 exposure=20ms",
        condition: "analog_gain=2",
        raw: "image_sensor get config_register 115",
    };

    type Options = NoOptions;
    type Verb = Verb;
    type SimArgs = sim::Args;
    type Dumps = SettingsOnly;

    fn new(target: Target, _: NoOptions) -> Self {
        Self { target, client: None }
    }

    async fn info(&mut self) -> Result<Record> {
        let model = self.model().await?;
        settings::info(self.client()?, model).await
    }

    async fn list(&mut self) -> Result<Vec<Setting>> {
        Ok(self.client()?.settings().await?.iter().map(settings::row).collect())
    }

    async fn get(&mut self, names: &[String]) -> Result<Record> {
        settings::get(self.client_to_read(names.len()).await?, names).await
    }

    async fn set(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        let client = self.client()?;
        let assignments = settings::assignments(client, changes).await?;
        settings::set_all(client, &assignments, taken).await
    }

    async fn raw(&mut self, words: &[String], print: impl FnMut(&str)) -> Result<()> {
        words::raw(self.client()?, words, print).await
    }

    async fn model(&mut self) -> Result<String> {
        Ok(format!("AXIOM Beta {SENSOR}"))
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        Ok(self.client()?.restorable().await?.iter().map(settings::described).collect())
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        let assignment = settings::from_dump(self.client()?, entry).await?;
        Ok((settings::described(assignment.setting()), settings::value(assignment.value())))
    }

    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        Ok(settings::value(settings::assignment(self.client()?, entry).await?.value()))
    }

    async fn verify(&mut self, changes: &[Change]) -> Result<()> {
        let assignments = settings::all_from_dump(self.client()?, changes).await?;
        Ok(self.client()?.verify(&assignments).await?)
    }

    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        let assignments = settings::all_from_dump(self.client()?, changes).await?;
        settings::set_all(self.client()?, &assignments, taken).await
    }

    /// One request each, since apertus's daemon has few to give.
    async fn health(&mut self) -> Result<Vec<String>> {
        Ok([ANALOG_GAIN, DIGITAL_GAIN].map(|setting| setting.name().into()).into())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client()?.check().await?)
    }

    async fn run(&mut self, verb: Verb, context: &Context) -> Result<()> {
        match verb {
            Verb::Registers { indexes } => {
                let indexes = settings::register_indexes(&indexes)?;
                settings::registers(self.client_to_read(indexes.len()).await?, indexes, context)
                    .await
            }
            Verb::ImageSensor { words } => {
                words::run(self, Words::image_sensor(&words)?, context).await
            }
            Verb::General { words } => words::run(self, Words::general(&words)?, context).await,
            Verb::Expose(_) => Err(NoImages::refuse(
                "its daemon only sets the sensor, and the pictures leave by HDMI",
                "camctl axiom set exposure=20ms",
            )),
            Verb::Daemon(args) => daemon::run(args, &self.target, context).await,
            Verb::Web(args) => web::run(self.new_client()?, args, context).await,
        }
    }

    async fn disconnect(&mut self) -> Result<()> {
        // The client stays, since it knows when a silent daemon may be asked again.
        if let Some(client) = &mut self.client {
            client.release();
        }
        Ok(())
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
