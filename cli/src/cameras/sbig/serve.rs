//! How an SBIG's modes become one sensor with binnings, for other programs.

use camcore::imaging::{Binning, FrameKind};
use camserve::{Offer, Settings};
use sbig_st::{Antiblooming, Identity, Mode, Options};

use crate::base::failure::{Failure, Result};

/// The host cannot time a shorter exposure well, and nobody could end it early. In seconds.
const SHORTEST_OPEN_ENDED: f64 = 1.0;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The mode, from `modes`, that programs see as the sensor without binning [default: HIGH]
    #[arg(long, value_name = "NUMBER|NAME")]
    pub mode: Option<String>,
    /// off, low, medium, high, mid, or the gate's period in steps of 4.3 µs
    #[arg(long, value_name = "LEVEL", default_value = "medium")]
    antiblooming: Antiblooming,
    /// The ST-6's head offset, in place of the one that camctl finds and remembers
    #[arg(long, value_name = "0-255")]
    head_offset: Option<u8>,
    /// Time exposures on the host, so that a program can stop one early and keep its frame
    #[arg(long)]
    open_ended: bool,
}

impl Args {
    pub fn offer(&self, camera: &Identity) -> Result<Offer> {
        let base = camera.mode(self.mode.as_deref())?;
        if self.head_offset.is_some() && !camera.needs_offset {
            return Err(Failure::usage(format!("an {} has no head offset to set", camera.model)));
        }
        let mut offer = Offer::default();
        offer.base_binning = binning(base).ok_or_else(|| {
            Failure::usage(format!("it is not known how mode {base} bins"))
                .advise("give another --mode")
        })?;
        offer.readout_modes = camera.readouts().iter().map(|it| it.name().into()).collect();
        // Of two modes that bin alike, the driver takes the later.
        let modes = std::iter::once(base).chain(camera.modes.iter().rev());
        offer.gains = modes.filter_map(|mode| binning(mode).zip(mode.gain)).collect();
        offer.can_end_early = self.open_ended;
        Ok(offer)
    }

    pub fn options(&self, camera: Option<&Identity>, settings: &Settings) -> Options {
        let mut options = Options::default();
        options.antiblooming = self.antiblooming;
        options.head_offset = self.head_offset;
        options.is_open_ended = self.open_ended
            && settings.kind != FrameKind::Bias
            && settings.seconds >= SHORTEST_OPEN_ENDED;
        let Some(camera) = camera else { return options };
        if settings.binning == Binning::NONE {
            options.mode = camera.mode(self.mode.as_deref()).ok().map(|it| it.number.to_string());
        }
        options.readout = *camera.readouts().get(settings.readout_mode).unwrap_or(&options.readout);
        options
    }
}

fn binning(mode: &Mode) -> Option<Binning> {
    mode.binning.map(|(x, y)| Binning { x: x.into(), y: y.into() })
}
