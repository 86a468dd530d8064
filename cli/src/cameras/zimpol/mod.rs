//! `camctl zimpol`.

mod acquire;
mod dump;
mod settings;
mod sim;

use camcore::Finding;
use camcore::imaging::CoolerState;
use camcore::link::Link;
use clap::Subcommand;
use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Server, params};

use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::camera_record::CameraRecord;
use crate::context::options::Consent;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, Change, Examples, NoOptions, Restorable, Setting};
use crate::verbs::dump::SettingsOnly;
use crate::verbs::imaging::cooling::{self, CoolArgs, WarmArgs, Warming};
use crate::verbs::imaging::{self, ExposeArgs, Goal, ImagingCamera, SumArgs};

pub struct Zimpol {
    target: Target,
    client: Option<Client>,
    record: CameraRecord<Client>,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Take images, with the options that the other cameras have
    #[command(after_help = "Examples:\n  camctl zimpol expose -t 20ms --count 10 --sim -o frames")]
    Expose {
        #[command(flatten)]
        expose: ExposeArgs,
        #[command(flatten)]
        common: acquire::Common,
    },
    /// Take one image
    #[command(after_help = "Examples:\n  camctl zimpol gi --it 1.5 --preview --sim")]
    Gi {
        #[command(flatten)]
        timing: acquire::Timing,
        #[command(flatten)]
        common: acquire::Common,
    },
    /// Take a series of images
    #[command(after_help = "Examples:\n  camctl zimpol gis --isl 10 --sim -o frames\n  \
                            camctl zimpol gis --isl 100 --it 20ms --header OBJECT=limb\n  \
                            camctl zimpol gis --isl 2000 --it 20ms --sum all")]
    Gis {
        /// The number of images
        #[arg(long, visible_alias = "count", value_name = "N", allow_negative_numbers = true)]
        isl: u32,
        #[command(flatten)]
        sum: SumArgs,
        #[command(flatten)]
        timing: acquire::Timing,
        #[command(flatten)]
        common: acquire::Common,
    },
    /// Serve the camera to astronomy programs (ASCOM Alpaca) and a live web page, until stopped
    #[command(after_help = "Examples:\n  camctl zimpol serve --sim --pixel-size 22.5\n  \
        camctl zimpol serve --listen 0.0.0.0:11111 --allow 192.168.1.0/24 -o frames")]
    Serve(imaging::ServeArgs<Zimpol>),
    /// Be an INDI driver on stdin and stdout, for KStars/Ekos and PHD2
    #[command(after_help = "Examples:\n  indiserver indi_camctl_zimpol\n  \
        camctl zimpol indi --sim -o frames\n\n\
        `camctl indi-drivers` writes the link indi_camctl_zimpol, which runs this verb.")]
    Indi(imaging::ServedArgs<Zimpol>),
    /// Stop an acquisition that another program started
    #[command(after_help = "Examples:\n  camctl zimpol abort")]
    Abort,
    /// Switch the temperature control on at a set point
    #[command(after_help = "Examples:\n  camctl zimpol cool -15 --wait --sim")]
    Cool(CoolArgs<Zimpol>),
    /// Let the sensor rise to the ambient temperature under control
    #[command(after_help = "Examples:\n  camctl zimpol warm --wait")]
    Warm(WarmArgs),
    /// Restart the camera, which switches its cooling off
    #[command(after_help = "Examples:\n  camctl zimpol reboot --yes")]
    Reboot(Consent),
    /// Warm the sensor, wait until that is done, and halt the camera
    #[command(after_help = "Examples:\n  camctl zimpol shutdown --yes")]
    Shutdown {
        #[command(flatten)]
        consent: Consent,
        #[command(flatten)]
        warming: Warming,
    },
}

impl Zimpol {
    async fn connect(&mut self) -> Result<Client> {
        let timeout = self.target.timeout;
        let mut client = match self.target.address()? {
            Some(address) => Client::connect(address, timeout).await?,
            None => {
                let mut config = Config::default();
                config.world = self.target.world.clone();
                Client::new(Link::from_stream(Simulator::new(config).connect()), timeout)
            }
        };
        self.record.attach(&mut client, Self::KIND, &self.target);
        Ok(client)
    }

    async fn server(&mut self) -> Result<Server> {
        Ok(self.client().await?.server().await?)
    }
}

impl ImagingCamera for Zimpol {
    const OWN_FORMAT: &'static str = "z3bd";

    type Client = Client;
    type CoolArgs = NoOptions;
    type ServeArgs = NoOptions;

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

    async fn start_cooling(
        &mut self,
        goal: Option<Goal>,
        _: bool,
        _: NoOptions,
        _: &Context,
    ) -> Result<Record> {
        let Some(Goal::Celsius(celsius)) = goal else {
            return Err(Failure::usage("a sudden rise wears the sensor: use `warm --wait`"));
        };
        Ok(Record::default().with("tr", self.client().await?.cool(celsius).await?))
    }

    async fn cooling_record(&mut self, waited: Option<CoolerState>, _: &Context) -> Result<Record> {
        let mut record = Record::default().with("tr", self.client().await?.get(params::TR).await?);
        if let Some(CoolerState { temperature: Some(sensor), power: Some(power), .. }) = waited {
            record = record.with("tc", sensor).with("pp", power);
        }
        Ok(record)
    }
}

impl Camera for Zimpol {
    const KIND: &'static str = "zimpol";
    const DEFAULT_ADDRESS: Option<&'static str> = Some("localhost:15000");
    const EXAMPLES: Examples = Examples {
        name: "tc",
        change: "it=20ms 'seq_phase[1]=145'",
        condition: "'tc<=-14.5'",
        raw: "'it?'",
    };

    type Options = NoOptions;
    type Verb = Verb;
    type SimArgs = sim::Args;
    type Dumps = SettingsOnly;

    fn new(target: Target, _: NoOptions) -> Self {
        Self { target, client: None, record: CameraRecord::new() }
    }

    async fn info(&mut self) -> Result<Record> {
        settings::info(self.client().await?).await
    }

    async fn list(&mut self) -> Result<Vec<Setting>> {
        // Connect only to see whether it is IRSOL's server, which has fewer names and its own port.
        let is_addressed = self.target.address()? != Self::DEFAULT_ADDRESS;
        let server = if is_addressed { self.server().await.ok() } else { None };
        Ok(settings::list(server.unwrap_or(Server::Camera)))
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
        dump::model(self.client().await?).await
    }

    async fn restorable(&mut self) -> Result<Vec<Restorable>> {
        Ok(dump::restorable(self.server().await?))
    }

    async fn spell_in_dump(&mut self, setting: &Restorable, value: Value) -> Result<Value> {
        Ok(dump::spell(self.server().await?, setting, value))
    }

    async fn migrate_dump(
        &mut self,
        model: &mut Option<String>,
        entries: &mut [Change],
    ) -> Result<Option<String>> {
        dump::migrate(self, model, entries).await
    }

    async fn interpret(&mut self, entry: &Change) -> Result<(Restorable, Value)> {
        dump::interpret(entry)
    }

    async fn translate(&mut self, entry: &Change) -> Result<Value> {
        Ok(settings::assignment(entry)?.value().into())
    }

    async fn restore(&mut self, changes: &[Change], taken: &mut Record) -> Result<()> {
        dump::restore(self, changes, taken).await
    }

    fn note_restored(&mut self, names: &[&str]) {
        self.record.keep_window_if_named(names);
    }

    async fn health(&mut self) -> Result<Vec<String>> {
        if self.server().await? == Server::Irsol {
            return Ok(vec![params::IT.spec().name.into()]);
        }
        let specs =
            [params::TC.spec(), params::TW.spec(), params::PP.spec(), params::TC_MODE.spec()];
        Ok(specs.map(|spec| spec.name.into()).into())
    }

    async fn check(&mut self) -> Result<Vec<Finding>> {
        Ok(self.client().await?.check().await?)
    }

    async fn run(&mut self, verb: Verb, context: &Context) -> Result<()> {
        match verb {
            Verb::Expose { expose, common } => {
                acquire::run(self, &expose.order()?, false, common, context).await
            }
            Verb::Gi { timing, common } => {
                acquire::run(self, &timing.order(1)?, false, common, context).await
            }
            Verb::Gis { isl, sum, timing, common } => {
                let mut order = timing.order(isl)?;
                order.summer = sum.summer();
                acquire::run(self, &order, true, common, context).await
            }
            Verb::Indi(args) => imaging::indi::run(self, args, context).await,
            Verb::Serve(args) => imaging::serve(self, args, context).await,
            Verb::Abort => {
                imaging::abort(self, context, async |client| Ok(client.abort().await?)).await
            }
            Verb::Cool(args) => cooling::cool(self, args, context).await,
            Verb::Warm(args) => cooling::warm(self, args, context).await,
            Verb::Reboot(consent) => {
                consent.require("reboot ends any acquisition and switches the cooling off")?;
                Ok(self.client().await?.reboot().await?)
            }
            Verb::Shutdown { consent, warming } => {
                consent.require("after shutdown the camera needs a power cycle")?;
                let state = warming.run(self, true, context).await?;
                let record = self.cooling_record(state, context).await?;
                self.client().await?.halt().await?;
                context.console.assignments(&record);
                Ok(())
            }
        }
    }

    async fn disconnect(&mut self) -> Result<()> {
        if let Some(client) = self.client.take() {
            client.close().await;
        }
        self.record.release();
        Ok(())
    }

    async fn serve(args: sim::Args, context: &Context) -> Result<()> {
        sim::serve(args, context).await
    }
}
