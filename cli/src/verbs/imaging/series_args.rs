//! The arguments of the verbs that take a series.

use std::time::Duration;

use camcore::imaging::{Binning, FrameKind, Request, Subframe};
use camcore::text::{parse_real, parse_seconds};
use camfile::Summer;
use clap::Args;

use super::level::{LevelArgs, LevelOrder};
use crate::base::failure::{Failure, Result};
use crate::context::hooks::Hook;
use crate::context::options::duration;

/// In seconds.
const FIRST_FLAT: f64 = 1.0;

#[derive(Args)]
pub struct ExposeArgs {
    /// The exposure of each image, such as 1.5 or 20ms. A bias needs none, and --level starts at 1s
    #[arg(short, long, value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    time: Option<f64>,
    /// The number of images
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    count: u32,
    /// The least time from the start of one image to the start of the next
    #[arg(long, value_name = "T", value_parser = duration, allow_hyphen_values = true)]
    interval: Option<Duration>,
    /// A subframe, in binned pixels from 0
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Subframe>,
    /// How many of the sensor's pixels make one, such as 2 or 3x1
    #[arg(long, value_name = "N|XxY")]
    bin: Option<Binning>,
    /// Run a command after each file but the last, as --exec does, and wait for it before the next
    /// exposure. If it fails, the series ends with exit 1
    #[arg(long, value_name = "COMMAND", value_parser = Hook::parse)]
    between: Option<Hook>,
    #[command(flatten)]
    level: LevelArgs,
    #[command(flatten)]
    sum: SumArgs,
    #[command(flatten)]
    series: SeriesArgs,
}

#[derive(Args)]
pub struct SumArgs {
    /// Save the sum of each N images, or of all, in place of the single ones
    #[arg(long, value_name = "N|all", value_parser = sum_length, allow_negative_numbers = true)]
    sum: Option<SumLength>,
}

#[derive(Clone, Copy)]
enum SumLength {
    Frames(u32),
    All,
}

fn sum_length(typed: &str) -> Result<SumLength, &'static str> {
    match typed.trim().parse() {
        Ok(frames @ 1..) => Ok(SumLength::Frames(frames)),
        _ if typed.trim().eq_ignore_ascii_case("all") => Ok(SumLength::All),
        _ => Err("give a whole number from 1, or all"),
    }
}

impl SumArgs {
    pub fn summer(&self) -> Option<Summer> {
        self.sum.map(|length| match length {
            SumLength::Frames(frames) => Summer::new(frames),
            SumLength::All => Summer::all(),
        })
    }
}

/// What `expose` shares with a camera's own verbs for a series.
#[derive(Args)]
pub struct SeriesArgs {
    /// light, dark, bias or flat. It sets IMAGETYP and the shutter [default: light]
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<FrameKind>,
    /// The same as --type dark
    #[arg(long, conflicts_with = "kind")]
    dark: bool,
    /// How long to keep trying a lost link once the frame is due [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    grace: Option<Duration>,
    /// End with exit 5 if the cooling is lost, or the sensor is more than so many °C from its set
    /// point
    #[arg(long, value_name = "DEG", value_parser = max_drift, allow_hyphen_values = true)]
    max_drift: Option<f64>,
}

fn max_drift(typed: &str) -> Result<f64, String> {
    let degrees = parse_real(typed).map_err(|error| error.to_string())?;
    if degrees > 0.0 { Ok(degrees) } else { Err("it must be more than zero".into()) }
}

/// A request, and what else the user asks of its series.
pub struct SeriesOrder {
    pub request: Request,
    /// In °C.
    pub max_drift: Option<f64>,
    pub summer: Option<Summer>,
    pub between: Option<Between>,
    pub level: Option<LevelOrder>,
}

/// `--between`.
pub struct Between {
    pub command: Hook,
    /// It runs after so many frames, which make one file.
    pub frames: u32,
}

impl SeriesArgs {
    pub fn order(&self, seconds: Option<f64>, count: u32) -> SeriesOrder {
        let mut request = Request::default();
        request.kind =
            self.kind.unwrap_or(if self.dark { FrameKind::Dark } else { FrameKind::Light });
        request.seconds = seconds;
        request.count = count;
        request.grace = self.grace;
        SeriesOrder { request, max_drift: self.max_drift, summer: None, between: None, level: None }
    }
}

impl ExposeArgs {
    pub fn order(&self) -> Result<SeriesOrder> {
        let mut order = self.series.order(self.time, self.count);
        order.summer = self.sum.summer();
        order.between = self.between()?;
        order.level = self.level.order();
        let request = &mut order.request;
        if order.level.is_some() {
            if request.kind.needs_darkness() {
                let kind = request.kind.name();
                return Err(Failure::usage(format!("--level needs light, and a {kind} has none")));
            }
            request.kind = self.series.kind.unwrap_or(FrameKind::Flat);
            request.seconds.get_or_insert(FIRST_FLAT);
        }
        if request.seconds.is_none() && request.kind != FrameKind::Bias {
            return Err(Failure::usage("the exposure time is missing")
                .advise("give --time, such as -t 1.5"));
        }
        request.subframe = self.frame;
        request.binning = self.bin;
        request.interval = self.interval.unwrap_or_default();
        Ok(order)
    }

    fn between(&self) -> Result<Option<Between>> {
        let Some(command) = self.between.clone() else { return Ok(None) };
        let frames = match self.sum.sum {
            None => 1,
            Some(SumLength::Frames(frames)) => frames,
            Some(SumLength::All) => {
                let why = "--between runs between two files, and --sum all makes only one";
                return Err(Failure::usage(why).advise("give --sum a number"));
            }
        };
        Ok(Some(Between { command, frames }))
    }
}

/// The arguments of `expose` on a camera that gives no images, whatever they are.
#[derive(Args)]
pub struct NoImages {
    #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
    ignored: Vec<String>,
}

impl NoImages {
    /// `route` says how the camera's pixels do travel.
    pub fn refuse(route: &str, setting: &str) -> Failure {
        Failure::usage(format!("this camera gives camctl no images: {route}"))
            .advise(format!("`{setting}` sets its exposure"))
    }
}
