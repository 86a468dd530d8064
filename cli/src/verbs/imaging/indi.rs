//! `indi`: an INDI driver on stdin and stdout.

use camserve::indi::{Choices, Config};

use super::ImagingCamera;
use super::served::{Served, ServedArgs, pixel_side};
use crate::base::failure::{Failure, Result};
use crate::base::system;
use crate::context::{Context, Place};

/// The cameras that have this verb.
pub const KINDS: [&str; 3] = ["sbig", "si", "zimpol"];

/// The name under which camctl is that camera's driver.
pub fn program(kind: &str) -> String {
    format!("indi_camctl_{kind}")
}

/// The name by which clients know it.
pub fn device(kind: &str) -> String {
    format!("camctl {}", kind.to_uppercase())
}

pub async fn run<C: ImagingCamera>(
    camera: &mut C,
    mut args: ServedArgs<C>,
    context: &Context,
) -> Result<()> {
    system::indi::require()?;
    context.console.give_up_stdout();
    let mut config = Config::new(&device(C::KIND), &program(C::KIND));
    config.has_guide_relays = C::HAS_GUIDE_RELAYS;
    config.is_on_stdout = true;
    C::move_to_panel(&mut args.own, &mut config);
    let usual_address = camera.target().address().ok().flatten().unwrap_or_default().to_owned();
    let mode = C::served_mode(&mut args.own).cloned();
    let (offered, given) = (&mut config.choices, &mut config.given);
    offered.address = Some(usual_address.clone());
    offered.is_simulated = Some(false);
    offered.mode = mode.as_ref().map(|_| String::new());
    given.mode = mode.flatten();
    given.pixel_size = args.pixel_size;
    offered.cooling_rate = context.profile(C::KIND)?.cooling_rate;
    given.cooling_rate = args.cooling_rate;
    if context.options.sim || context.options.device.is_some() {
        given.address = offered.address.clone();
        given.is_simulated = Some(context.options.sim);
    }

    let mut backend = Served::new(camera, args, context)?;
    // A bad --header is refused now, and not at each connection.
    backend.config()?;
    let prepare = |backend: &mut Served<'_, C>, choices: &Choices| {
        choose(backend, choices, &usual_address, context).map_err(|it| it.into_error().into())
    };
    context.console.remark("Speaking INDI on stdin and stdout. It is indiserver that starts this.");
    let _winding_down = context.stop.defer(super::expose::CUT_SHORT);
    let streams = (tokio::io::stdin(), tokio::io::stdout());
    let served =
        camserve::indi::serve(&mut backend, prepare, config, streams, context.stop.requested());
    let served = served.await.map_err(Failure::from);
    backend.finish().and(served)
}

/// Points the camera at what the client's panel shows.
fn choose<C: ImagingCamera>(
    backend: &mut Served<'_, C>,
    choices: &Choices,
    usual_address: &str,
    context: &Context,
) -> Result<camserve::Config> {
    // The usual address may come from a named camera, whose other settings must still apply.
    let address = choices.address.clone().filter(|it| !it.is_empty() && it != usual_address);
    let is_simulated = choices.is_simulated == Some(true);
    context.chosen_address.replace(address.filter(|_| !is_simulated));
    let mut target = context.target(C::KIND, C::DEFAULT_ADDRESS)?;
    match target.place {
        _ if is_simulated => target.place = Place::Simulator,
        Place::Simulator => {
            return Err(Failure::usage("the driver was started with --sim")
                .advise("enable Simulation, or start it without --sim"));
        }
        Place::Unknown { variable } => {
            return Err(Failure::usage("no address for this camera").advise(format!(
                "enter it in the Connection tab, or set {variable}; Simulation needs no camera"
            )));
        }
        Place::Address(_) => {}
    }
    *backend.camera.target_mut() = target;

    for side in choices.pixel_size.into_iter().flat_map(<[f64; 2]>::from) {
        pixel_side(side).map_err(|why| Failure::usage(format!("the pixel size: {why}")))?;
    }
    backend.args.pixel_size = choices.pixel_size;
    if let Some(mode) = C::served_mode(&mut backend.args.own) {
        *mode = choices.mode.clone().filter(|it| !it.is_empty());
    }
    backend.config()
}
