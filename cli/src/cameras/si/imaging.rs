//! What `expose`, `download`, `cool` and `warm` need to know of a Spectral Instruments camera.

use std::time::Duration;

use camcore::imaging::{Cooler, CoolerCall, CoolerReply, CoolerState};
use serde::{Deserialize, Serialize};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{Client, DEFAULT_BAUD, HTTP_TIMEOUT};

use super::Si;
use super::control::warn_unless;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::Record;
use crate::base::system::devices;
use crate::context::camera_record::CameraRecord;
use crate::context::options::duration;
use crate::context::{Context, Target};
use crate::verbs::camera::{Camera, NoOptions};
use crate::verbs::imaging::{Goal, ImagingCamera, SETPOINT, TEMPERATURE};

#[derive(clap::Args, Clone, Serialize, Deserialize)]
pub struct ForceArgs {
    /// Cool past the camera's Low Temp Limit and High Pressure Limit
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("unusual").multiple(true))]
pub struct AcquireArgs {
    /// Let each exposure wait for the camera's trigger input
    #[arg(long, group = "unusual")]
    trigger: bool,
    /// The longest to wait for each trigger [default: 30m]
    #[arg(long = "for", value_name = "TIME", requires = "unusual", value_parser = duration, allow_hyphen_values = true)]
    limit: Option<Duration>,
    /// Another kind of acquisition, from the menu of ACQUIRE in `commands`
    #[arg(long, value_name = "ENTRY", group = "unusual")]
    acquire: Option<String>,
}

impl AcquireArgs {
    pub fn options(self, allows_any_depth: bool) -> si_xcp::Options {
        let mut options = si_xcp::Options::default();
        options.allows_any_depth = allows_any_depth;
        options.entry = self.acquire;
        options.is_triggered = self.trigger;
        options.trigger_limit = self.limit.unwrap_or(options.trigger_limit);
        options
    }
}

impl Si {
    async fn connect(&mut self) -> Result<Client> {
        let timeout = self.target.timeout;
        let mut client = match self.target.address()? {
            Some(address) if Client::is_http(address) => {
                let timeout = if self.target.is_timeout_chosen { timeout } else { HTTP_TIMEOUT };
                Client::connect(address, timeout).await?
            }
            Some(address) => {
                let baud = self.options.baud.unwrap_or(DEFAULT_BAUD);
                let link = self.target.open_serial(address, baud).await;
                Client::new(link.map_err(|failure| mention_http(address, failure))?, timeout)
            }
            None => {
                let mut config = Config::default();
                config.world = self.target.world.clone();
                Simulator::new(config).http_client(timeout)
            }
        };
        client.set_crc_check(!self.options.no_crc);
        self.record.attach(&mut client, Self::KIND, &self.target);
        Ok(client)
    }
}

impl ImagingCamera for Si {
    const OWN_FORMAT: &'static str = "sifit";

    type Client = Client;
    type CoolArgs = ForceArgs;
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

    fn delivers_pixels(&self) -> bool {
        self.target.address().ok().flatten().is_none_or(Client::is_http)
    }

    async fn start_cooling(
        &mut self,
        goal: Option<Goal>,
        will_wait: bool,
        args: ForceArgs,
        context: &Context,
    ) -> Result<Record> {
        let client = self.client().await?;
        let Some(Goal::Celsius(celsius)) = goal else {
            if will_wait {
                return Err(Failure::usage("`cool off` has no temperature to wait for")
                    .advise("`camctl si warm --wait` warms the sensor first"));
            }
            warn_unless(client.stop_cooling().await?, "cooler", context);
            return Ok(Record::default().with("cooler", "off"));
        };
        if will_wait {
            // What would spoil the wait is reported now, and not half an hour later.
            if let Some(fault) = client.read_cooler().await?.fault {
                return Err(fault.into());
            }
            context.console.warn_once(client.take_warnings());
        }
        let _whole = context.stop.defer("the set point may have been changed");
        let cooling = if args.force {
            client.force_cool(celsius).await?
        } else {
            client.cool(celsius).await?
        };
        warn_unless(cooling.is_confirmed, "cooler", context);
        Ok(Record::default().with("cooler", "on").with(SETPOINT, cooling.set_point))
    }

    async fn call_cooler(
        &mut self,
        call: CoolerCall,
        args: Option<&ForceArgs>,
    ) -> Result<CoolerReply> {
        let client = self.client().await?;
        let is_forced = args.is_some_and(|args| args.force);
        let mut reply = CoolerReply::default();
        match call {
            CoolerCall::Check(celsius) if is_forced => client.check_forced_cooling(celsius).await?,
            CoolerCall::Set(celsius) | CoolerCall::Move(celsius) if is_forced => {
                reply.state.set_point = Some(client.force_cool(celsius).await?.set_point);
            }
            _ => reply = call.make(client).await?,
        }
        Ok(reply)
    }

    async fn cooling_record(&mut self, waited: Option<CoolerState>, _: &Context) -> Result<Record> {
        let state = match waited {
            Some(state) => state,
            None => self.client().await?.read_cooler().await?,
        };
        let mut record = Record::default().with("cooler", state.set_point.map_or("off", |_| "on"));
        if let Some(celsius) = state.set_point {
            record.push(SETPOINT, celsius);
        }
        if let Some(celsius) = state.temperature {
            record.push(TEMPERATURE, celsius);
        }
        Ok(record)
    }
}

/// For an address that is neither a path nor a terminal server.
fn mention_http(address: &str, failure: Failure) -> Failure {
    if failure.exit == Exit::Usage || !devices::looks_like_device(address) {
        failure.note("a camera on Ethernet is at http://host")
    } else {
        failure
    }
}
