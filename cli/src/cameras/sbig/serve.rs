//! How an SBIG's modes become one sensor with binnings, for other programs.

use camcore::imaging::{Binning, FrameKind};
use camserve::{Offer, Settings, indi};
use sbig_st::{Antiblooming, Identity, Mode, Options};

use crate::base::failure::{Failure, Result};

/// The host cannot time a shorter exposure well, and nobody could end it early. In seconds.
const SHORTEST_OPEN_ENDED: f64 = 1.0;
const ANTIBLOOMING_LEVELS: [&str; 5] = ["off", "low", "medium", "high", "mid"];
const USUAL_ANTIBLOOMING: &str = "medium";

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The mode, from `modes`, that programs see as the sensor without binning [default: HIGH]
    #[arg(long, value_name = "NUMBER|NAME")]
    pub mode: Option<String>,
    /// off, low, medium, high, mid, or the gate's period in steps of 4.3 µs [default: medium]
    #[arg(long, value_name = "LEVEL", value_parser = antiblooming)]
    antiblooming: Option<String>,
    /// The ST-6's head offset, in place of the one that camctl finds and remembers
    #[arg(long, value_name = "0-255")]
    head_offset: Option<u8>,
    /// Time exposures on the host, so that a program can stop one early and keep its frame
    #[arg(long)]
    open_ended: bool,
    /// Whether a panel decides on the head offset, which may also clear it.
    #[arg(skip)]
    has_panel: bool,
}

/// The word is kept, since a panel shows it.
fn antiblooming(typed: &str) -> Result<String, sbig_st::Error> {
    typed.parse::<Antiblooming>().map(|_| typed.to_ascii_lowercase())
}

impl Args {
    pub fn move_to_panel(&mut self, config: &mut indi::Config) {
        config.antiblooming_levels = ANTIBLOOMING_LEVELS.map(String::from).into();
        if let Some(period) = self.antiblooming.as_ref().filter(|it| it.parse::<u16>().is_ok()) {
            config.antiblooming_levels.push(period.clone());
        }
        config.choices.antiblooming = Some(USUAL_ANTIBLOOMING.into());
        config.given.antiblooming = self.antiblooming.take();
        config.choices.head_offset = Some(String::new());
        config.given.head_offset = self.head_offset.map(|it| it.to_string());
        self.has_panel = true;
    }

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
        let possible = camera.modes.iter().filter(|mode| binning(mode).is_some());
        offer.modes = possible.map(|mode| listed(mode, mode.number == base.number)).collect();
        offer.can_end_early = self.open_ended;
        Ok(offer)
    }

    pub fn options(&self, camera: Option<&Identity>, settings: &Settings) -> Options {
        let mut options = Options::default();
        let level = settings.antiblooming.as_deref().or(self.antiblooming.as_deref());
        if let Ok(antiblooming) = level.unwrap_or(USUAL_ANTIBLOOMING).parse() {
            options.antiblooming = antiblooming;
        }
        options.head_offset = if self.has_panel { settings.head_offset } else { self.head_offset };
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

fn listed(mode: &Mode, is_offered: bool) -> camserve::Mode {
    let word = mode.name.map_or(mode.number.to_string(), String::from);
    let mut listed =
        camserve::Mode::new(&word, format!("{word}: {} x {}", mode.width, mode.height));
    listed.is_offered = is_offered;
    listed
}

fn binning(mode: &Mode) -> Option<Binning> {
    mode.binning.map(|(x, y)| Binning { x: x.into(), y: y.into() })
}
