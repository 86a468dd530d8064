//! `serve`: ASCOM Alpaca and the live page.

use camserve::http::{Config, DEFAULT_PORT, DISCOVERY_PORT, Network, Server};
use camserve::{Owner, Snapshot};
use clap::Args;

use super::ImagingCamera;
use super::expose::CUT_SHORT;
use super::served::{Served, ServedArgs};
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::verbs::serve::{announce, listen};

#[derive(Args)]
pub struct ServeArgs<C: ImagingCamera> {
    /// Where to listen: PORT or HOST:PORT. Any address but loopback needs --allow
    #[arg(long, value_name = "ADDRESS", default_value_t = format!("127.0.0.1:{DEFAULT_PORT}"))]
    listen: String,
    /// Answer only this network or address, such as 192.168.1.0/24; may be repeated
    #[arg(long, value_name = "NETWORK")]
    allow: Vec<Network>,
    /// A name for this machine, besides localhost and its IP addresses
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// The UDP port on which programs look for the camera
    #[arg(long, value_name = "PORT", default_value_t = DISCOVERY_PORT)]
    discovery_port: u16,
    /// Do not answer programs that look for cameras
    #[arg(long, conflicts_with = "discovery_port")]
    no_discovery: bool,
    #[command(flatten)]
    served: ServedArgs<C>,
}

pub async fn serve<C: ImagingCamera>(
    camera: &mut C,
    args: ServeArgs<C>,
    context: &Context,
) -> Result<()> {
    camera.require_pixels()?;
    let (listener, address) = listen(&args.listen).await?;
    let mut config = Config::default();
    config.networks = args.allow;
    config.hosts = args.allow_host;
    config.discovery_port = Some(args.discovery_port).filter(|_| !args.no_discovery);
    config.identity = match camera.target().address()? {
        Some(camera) => format!("{} {camera}", C::KIND),
        None => format!("{} simulator at {}", C::KIND, args.listen),
    };
    let server = Server::new(listener, config).map_err(|error| {
        Failure::from(error).advise("name who may, such as --allow 192.168.1.0/24")
    })?;

    let mut backend = Served::new(camera, args.served, context)?;
    let config = backend.config()?;
    let owner = Owner::connect(&mut backend, config).await?;
    let handle = owner.handle();
    announce(&format!("http://{address}"), context);
    if handle.snapshot().sensor.pixel_size.is_none() {
        context
            .console
            .remark("The camera tells no pixel size. PHD2 needs one: give --pixel-size.");
    }
    let _winding_down = context.stop.defer(CUT_SHORT);
    let mut last_frame = None;
    let stop = async {
        context.stop.requested().await;
        let Snapshot { running, sensor, .. } = handle.snapshot();
        let settings = running.as_ref().map(|it| it.exposure.settings());
        last_frame = settings.map(|it| it.subframe.unwrap_or(sensor.whole_frame(it.binning)));
    };
    let served = tokio::select! {
        biased;
        () = context.stop.insisted() => None,
        served = owner.run(stop) => Some(served),
        never = server.serve(handle.clone()) => match never {},
    };
    match served {
        Some(served) => backend.finish().and(served.map_err(Failure::from)),
        None => Err(backend.cut_short(last_frame).await),
    }
}
