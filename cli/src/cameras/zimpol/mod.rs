//! `camctl zimpol`.

mod acquire;
mod cooling;
mod header;
mod settings;
mod sim;

use camcore::Finding;
use camcore::link::Link;
use clap::Subcommand;
use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Plan, params};

use crate::base::failure::Result;
use crate::base::record::{Record, Value};
use crate::context::options::Consent;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, NoOptions, Restorable, Setting};

pub struct Zimpol {
    target: Target,
    client: Option<Client>,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Take one image
    #[command(after_help = "Examples:\n  camctl zimpol gi --it 1.5 --preview --sim")]
    Gi(acquire::Args),
    /// Take a series of images
    #[command(after_help = "Examples:\n  camctl zimpol gis --isl 10 --sim -o frames\n  \
                            camctl zimpol gis --isl 100 --it 20ms --header OBJECT=limb")]
    Gis {
        /// The number of images
        #[arg(long, visible_alias = "count", value_name = "N", allow_negative_numbers = true)]
        isl: u32,
        /// Allow an odd number in sequence mode 32, where images come in pairs
        #[arg(long)]
        allow_odd: bool,
        #[command(flatten)]
        args: acquire::Args,
    },
    /// Stop an acquisition that another program started
    #[command(after_help = "Examples:\n  camctl zimpol abort")]
    Abort,
    /// Switch the temperature control on at a set point
    #[command(after_help = "Examples:\n  camctl zimpol cool -15 --wait --sim")]
    Cool(cooling::CoolArgs),
    /// Let the sensor rise to the ambient temperature under control
    #[command(after_help = "Examples:\n  camctl zimpol warm --wait")]
    Warm(cooling::WarmArgs),
    /// Restart the camera, which switches its cooling off
    #[command(after_help = "Examples:\n  camctl zimpol reboot --yes")]
    Reboot(Consent),
    /// Warm the sensor, wait until that is done, and halt the camera
    #[command(after_help = "Examples:\n  camctl zimpol shutdown --yes")]
    Shutdown(cooling::ShutdownArgs),
}

impl Zimpol {
    async fn client(&mut self) -> Result<&mut Client> {
        let timeout = self.target.timeout;
        let client = match (self.client.take(), self.target.address()?) {
            (Some(client), _) => client,
            (None, Some(address)) => Client::connect(address, timeout).await?,
            (None, None) => {
                Client::new(Link::from_stream(Simulator::new(Config::default()).connect()), timeout)
            }
        };
        Ok(self.client.insert(client))
    }
}

impl Camera for Zimpol {
    const KIND: &'static str = "zimpol";
    const DEFAULT_ADDRESS: Option<&'static str> = Some("localhost:15000");
    const OWN_FORMAT: Option<&'static str> = Some("z3bd");
    const EXAMPLES: Examples = Examples {
        name: "tc",
        change: "it=20ms 'seq_phase[1]=145'",
        condition: "'tc<=-14.5'",
        raw: "'it?'",
    };

    type Options = NoOptions;
    type Verb = Verb;
    type SimArgs = sim::Args;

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
        settings::set(self, changes, taken).await
    }

    async fn raw(&mut self, words: &[String], print: impl FnMut(&str)) -> Result<()> {
        Ok(self.client().await?.raw(&words.join(" "), print).await?)
    }

    async fn model(&mut self) -> Result<String> {
        let names = [params::CCD_NAME.reference(), params::CCD_SERIE_NR.reference()];
        let sensor = self.client().await?.inquire_all(&names).await?.into_iter().flatten();
        Ok(sensor.fold("ZIMPOL".into(), |model, word| format!("{model}, {word}")))
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        Ok(settings::restorable())
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        settings::interpret(entry)
    }

    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        Ok(settings::value(params::Assignment::parse(&entry.name, &entry.value)?.value()))
    }

    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        settings::restore(self.client().await?, changes, taken).await
    }

    async fn health(&mut self) -> Result<Vec<String>> {
        let specs =
            [params::TC.spec(), params::TW.spec(), params::PP.spec(), params::TC_MODE.spec()];
        Ok(specs.map(|spec| spec.name.into()).into())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client().await?.check().await?)
    }

    async fn run(&mut self, verb: Verb, context: &Context) -> Result<()> {
        match verb {
            Verb::Gi(args) => acquire::run(self, Plan::single(), args, context).await,
            Verb::Gis { isl, allow_odd, args } => {
                acquire::run(self, Plan::series(isl).allow_odd(allow_odd), args, context).await
            }
            Verb::Abort => Ok(self.client().await?.abort().await?),
            Verb::Cool(args) => cooling::cool(self.client().await?, args, context).await,
            Verb::Warm(args) => cooling::warm(self.client().await?, args, context).await,
            Verb::Reboot(consent) => {
                consent.require("reboot ends any acquisition and switches the cooling off")?;
                Ok(self.client().await?.reboot().await?)
            }
            Verb::Shutdown(args) => cooling::shutdown(self, args, context).await,
        }
    }

    async fn disconnect(&mut self) -> Result<()> {
        if let Some(client) = self.client.take() {
            client.close().await;
        }
        Ok(())
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
