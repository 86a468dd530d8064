//! `gi` and `gis`.

use camcore::ByteOrder;
use camcore::text::parse_seconds;
use clap::ValueEnum;
use zimpol_proto::{Error, Event, Events, Frame, Plan, Series};

use super::{Zimpol, header};
use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::images::{Contents, ImageArgs, Recorder, Shot};

/// By how much of itself the exposure may differ from one frame to the next without a warning.
const EXPOSURE_JITTER: f64 = 0.05;

#[derive(clap::Args)]
pub struct Args {
    /// The exposure of each image, such as 1.5 or 20ms [default: the camera's own]
    #[arg(short = 't', long, visible_alias = "time", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    it: Option<f64>,
    /// How the camera sends its pixels
    #[arg(long, value_name = "ORDER", default_value = "big", ignore_case = true)]
    byte_order: Order,
    #[command(flatten)]
    images: ImageArgs<Zimpol>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    #[value(aliases = ["be", "big-endian"])]
    Big,
    #[value(aliases = ["le", "little-endian"])]
    Little,
}

pub async fn run(camera: &mut Zimpol, plan: Plan, args: Args, context: &Context) -> Result<()> {
    let plan = plan.exposure(args.it);
    plan.check()?;
    args.images.refuse_headers_in_own_format()?;
    let recorder = Recorder::open(&args.images, header::KEYWORDS, plan.frames(), context)?;
    let client = camera.client().await?;
    let events = client.events();
    let series = client.acquire(plan).await.map_err(|error| match error {
        Error::OddCount(_) => {
            Failure::from(error).advise("take an even number, or add --allow-odd")
        }
        _ => error.into(),
    })?;

    let _winding_down = context.stop.defer("the camera may still be acquiring");
    let mut run = Run {
        series,
        recorder,
        console: &context.console,
        length: plan.frames(),
        order: match args.byte_order {
            Order::Big => ByteOrder::Big,
            Order::Little => ByteOrder::Little,
        },
        keeps_blocks: args.images.wants_own_format(),
        has_warned_of_trip: false,
        exposure: 0.0,
        odd_block: None,
    };
    let result = run.record(events, context).await;
    run.recorder.finish(result).await
}

struct Run<'a> {
    series: Series<'a>,
    recorder: Recorder,
    console: &'a Console,
    length: u32,
    order: ByteOrder,
    keeps_blocks: bool,
    has_warned_of_trip: bool,
    /// That of the frame before.
    exposure: f64,
    /// Set by a frame that is not an image.
    odd_block: Option<Failure>,
}

impl Run<'_> {
    async fn record(&mut self, mut events: Events, context: &Context) -> Result<()> {
        let bar = self.console.progress("frames", Some(self.length.into()));
        let mut is_aborted = false;
        loop {
            self.warn_of_trip();
            let must_stop = async {
                tokio::select! {
                    () = context.stop.requested() => {}
                    () = self.recorder.failed() => {}
                }
            };
            tokio::select! {
                biased;
                () = must_stop, if !is_aborted => {
                    self.series.abort();
                    is_aborted = true;
                }
                frame = self.series.next() => match frame {
                    Some(Err(refusal @ Error::Refused { .. })) if self.recorder.taken() == 0 => {
                        // The refusal is what the user needs to hear.
                        self.series.undo_setup().await.ok();
                        return Err(refusal.into());
                    }
                    Some(frame) => self.save(frame?).await,
                    None => break,
                },
                Some(()) = possible_trip(&mut events) => {}
            }
            bar.set_position(self.recorder.taken().into());
        }
        self.warn_of_trip();
        if self.series.cooling_tripped() {
            return Err(Error::CoolingTripped.into());
        }
        self.odd_block.take().map_or(Ok(()), Err)
    }

    fn warn_of_trip(&mut self) {
        if self.series.cooling_tripped() && !std::mem::replace(&mut self.has_warned_of_trip, true) {
            let trip = Error::CoolingTripped;
            self.console
                .warn(format!("{trip}; the series goes on, and later frames have COOLTRIP = T"));
        }
    }

    async fn save(&mut self, frame: Frame) {
        let Frame { number, block, .. } = &frame;
        if frame.phase_repeated {
            self.console.warn(format!(
                "the phase did not alternate: frames {} and {number} have the same seq_state",
                number - 1
            ));
        }
        let before = std::mem::replace(&mut self.exposure, frame.exposure);
        if *number > 1 && (frame.exposure - before).abs() > EXPOSURE_JITTER * before {
            let now = frame.exposure;
            self.console
                .warn(format!("the exposure changed from {before} s to {now} s at frame {number}"));
        }
        let image = block.image(self.order);
        if image.is_none() && !self.keeps_blocks && self.odd_block.is_none() {
            let what =
                format!("frame {number} is {block}, not a 16-bit image, and was kept as z3bd");
            self.odd_block = Some(Failure::new(Exit::Corrupt, what).advise("use --format z3bd"));
        }
        let contents = match image {
            Some(image) if !self.keeps_blocks => Contents::Image(image),
            preview => Contents::OwnFormat { pieces: block.as_sent().into(), preview },
        };
        let header = header::describe(&frame, self.series.setup(), self.length);
        let shot =
            Shot { contents, started: Some(frame.started), exposure: Some(frame.exposure), header };
        self.recorder.save(shot).await;
    }
}

/// Waits for a trip, or for missed events, among which it may have been.
async fn possible_trip(events: &mut Events) -> Option<()> {
    while !matches!(events.next().await?, Event::CoolingTripped | Event::Missed(_)) {}
    Some(())
}
