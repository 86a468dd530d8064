//! `expose`, `gi` and `gis`.

use camcore::ByteOrder;
use camcore::text::parse_seconds;
use clap::{Args, ValueEnum};
use zimpol_proto::{Options, Plan};

use super::Zimpol;
use crate::base::failure::Result;
use crate::context::Context;
use crate::verbs::imaging::{self, FileArgs, SeriesArgs, SeriesOrder};

/// The arguments that `gi` and `gis` have in place of those of `expose`.
#[derive(Args)]
pub struct Timing {
    /// The exposure of each image, such as 1.5 or 20ms [default: the camera's own]
    #[arg(short = 't', long, visible_alias = "time", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    it: Option<f64>,
    #[command(flatten)]
    series: SeriesArgs,
}

#[derive(Args)]
pub struct Common {
    /// Allow an odd number in sequence mode 32, where images come in pairs
    #[arg(long)]
    allow_odd: bool,
    /// How the camera sends its pixels
    #[arg(long, value_name = "ORDER", default_value = "big", ignore_case = true)]
    byte_order: Order,
    #[command(flatten)]
    files: FileArgs<Zimpol>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    #[value(aliases = ["be", "big-endian"])]
    Big,
    #[value(aliases = ["le", "little-endian"])]
    Little,
}

impl Timing {
    pub fn order(&self, count: u32) -> Result<SeriesOrder> {
        Plan::series(count).check()?;
        Ok(self.series.order(self.it, count))
    }
}

pub async fn run(
    camera: &mut Zimpol,
    order: &SeriesOrder,
    is_gis: bool,
    args: Common,
    context: &Context,
) -> Result<()> {
    let mut options = Options::default();
    options.allows_odd_count = args.allow_odd;
    options.always_uses_gis = is_gis;
    options.byte_order = match args.byte_order {
        Order::Big => ByteOrder::Big,
        Order::Little => ByteOrder::Little,
    };
    imaging::expose(camera, order, &options, &args.files, None, context).await
}
