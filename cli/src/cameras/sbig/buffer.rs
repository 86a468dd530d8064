//! `buffer`.

use clap::{Args, Subcommand};
use sbig_st::commands::{Buffer, Centroid, GetReadoutPeak, Peak, StarWidth};
use sbig_st::{Client, Region};

use crate::base::failure::Result;
use crate::base::record::Record;
use crate::context::Context;

#[derive(Subcommand)]
pub enum Verb {
    /// Fill a buffer with zeros
    #[command(after_help = "Examples:\n  camctl sbig buffer clear accumulation")]
    Clear(Choice),
    /// Subtract the dark buffer from the light buffer, and add 100
    #[command(after_help = "Examples:\n  camctl sbig buffer sub-dark")]
    SubDark,
    /// Subtract a constant from a buffer
    #[command(after_help = "Examples:\n  camctl sbig buffer sub-offset 100")]
    SubOffset {
        /// The constant, in counts
        #[arg(allow_negative_numbers = true)]
        count: i32,
        #[command(flatten)]
        buffer: Choice,
    },
    /// Add the light buffer to the accumulation buffer
    #[command(after_help = "Examples:\n  camctl sbig buffer accumulate 2 -1")]
    Accumulate {
        /// Shift it so many pixels to the right
        #[arg(default_value_t = 0, allow_negative_numbers = true)]
        x: i16,
        /// Shift it so many pixels down
        #[arg(default_value_t = 0, allow_negative_numbers = true)]
        y: i16,
    },
    /// Average 4 x 4 pixels into one, in the top left corner
    #[command(after_help = "Examples:\n  camctl sbig buffer reduce")]
    Reduce(Choice),
    /// Average 2 x 2 pixels into one, in the top left corner
    #[command(after_help = "Examples:\n  camctl sbig buffer shrink")]
    Shrink(Choice),
    /// Show the lowest and the highest pixel
    #[command(after_help = "Examples:\n  camctl sbig buffer minmax dark")]
    Minmax(Area),
    /// Show the centroid of the light
    #[command(after_help = "Examples:\n  camctl sbig buffer centroid --frame 170,100,40,40")]
    Centroid(Area),
    /// Show a star's width and height at half its peak
    #[command(after_help = "Examples:\n  camctl sbig buffer width --frame 170,100,40,40")]
    Width(Area),
    /// Show the brightest pixel of the last readout
    #[command(after_help = "Examples:\n  camctl sbig buffer peak")]
    Peak,
}

#[derive(Args)]
pub struct Choice {
    /// light, dark or accumulation [default: light]
    #[arg(value_name = "BUFFER")]
    which: Option<Buffer>,
    /// The same as an option
    #[arg(long, value_name = "BUFFER", conflicts_with = "which")]
    buffer: Option<Buffer>,
}

impl Choice {
    pub fn is_given(&self) -> bool {
        self.which.or(self.buffer).is_some()
    }

    pub fn get(&self) -> Buffer {
        self.which.or(self.buffer).unwrap_or(Buffer::Light)
    }
}

#[derive(Args)]
pub struct Area {
    #[command(flatten)]
    buffer: Choice,
    /// The box to measure, in the buffer's pixels, from 0 [default: all of it]
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Region>,
}

impl Verb {
    pub async fn run(self, client: &mut Client, context: &Context) -> Result<()> {
        let measured = match self {
            Self::Clear(buffer) => return Ok(client.clear(buffer.get()).await?),
            Self::SubDark => return Ok(client.subtract_dark().await?),
            Self::SubOffset { count, buffer } => {
                return Ok(client.subtract_offset(buffer.get(), count).await?);
            }
            Self::Accumulate { x, y } => return Ok(client.accumulate(x, y).await?),
            Self::Reduce(buffer) => return Ok(client.reduce(buffer.get()).await?),
            Self::Shrink(buffer) => return Ok(client.shrink(buffer.get()).await?),
            Self::Minmax(Area { buffer, frame }) => {
                let found = client.min_max(buffer.get(), frame).await?;
                Record::default()
                    .with("min", found.min_value)
                    .with("min_x", found.min_x)
                    .with("min_y", found.min_y)
                    .with("max", found.max_value)
                    .with("max_x", found.max_x)
                    .with("max_y", found.max_y)
            }
            Self::Centroid(Area { buffer, frame }) => {
                let found = client.centroid(buffer.get(), frame).await?;
                if found.sum == 0 {
                    context.console.warn("no pixel is above the mean, so x and y mean nothing");
                }
                centroid(&found).with("sum", found.sum)
            }
            Self::Width(Area { buffer, frame }) => {
                width(&client.star_width(buffer.get(), frame).await?)
            }
            Self::Peak => peak(&client.send(&GetReadoutPeak).await?),
        };
        context.console.assignments(&measured);
        Ok(())
    }
}

pub fn peak(peak: &Peak) -> Record {
    Record::default()
        .with("peak", peak.peak_value)
        .with("peak_x", peak.peak_x)
        .with("peak_y", peak.peak_y)
}

pub fn centroid(centroid: &Centroid) -> Record {
    let (x, y) = centroid.position();
    let rounded = |pixels: f64| (pixels * 1e4).round() / 1e4;
    Record::default().with("x", rounded(x)).with("y", rounded(y))
}

pub fn width(star: &StarWidth) -> Record {
    Record::default().with("width", star.width).with("height", star.height)
}
