//! `expose`.

use camcore::text::parse_seconds;
use indicatif::ProgressBar;
use serde_json::json;
use si_xcp::{Client, Error, Exposure, Plan, Progress, Setup, names};

use super::{Si, header};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::images::{Contents, ImageArgs, Recorder, Shot};

#[derive(clap::Args)]
pub struct Args {
    /// The exposure of each image, such as 1.5 or 20ms
    #[arg(short, long, value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    time: f64,
    /// Keep the shutter closed
    #[arg(long)]
    dark: bool,
    /// The number of images
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    count: u32,
    #[command(flatten)]
    images: ImageArgs<Si>,
}

pub async fn run(camera: &mut Si, args: Args, context: &Context) -> Result<()> {
    let keeps_files = args.images.wants_own_format();
    args.images.refuse_headers_in_own_format()?;
    let client = camera.client().await?;
    let mut recorder = None;
    if client.delivers_pixels() {
        recorder = Some(Recorder::open(&args.images, &[], args.count, context)?);
        if let Some(bits @ 17..) =
            client.read(names::BITS_PER_PIXEL).await?.filter(|_| !keeps_files)
        {
            return Err(Failure::usage(format!(
                "the camera is set to {bits} bits a pixel, and camctl's files hold 16"
            ))
            .advise(
                "set \"Bits Per Pixel\" to 16, or keep the camera's own file with --format sifit",
            ));
        }
    }
    let plan = if args.dark { Plan::dark(args.time) } else { Plan::light(args.time) };
    let setup = client.prepare(plan).await?;

    let _winding_down = context.stop.defer("the camera may still be exposing");
    let bar = context.console.progress("frames", Some(args.count.into()));
    let mut run = Run { client, setup, bar, count: args.count, context };
    match recorder {
        Some(mut recorder) => {
            let result = run.record(&mut recorder, keeps_files).await;
            recorder.finish(result).await
        }
        None => run.feed_grabber().await,
    }
}

struct Run<'a> {
    client: &'a mut Client,
    setup: Setup,
    bar: ProgressBar,
    count: u32,
    context: &'a Context,
}

impl Run<'_> {
    async fn record(&mut self, recorder: &mut Recorder, keeps_files: bool) -> Result<()> {
        for number in 1..=self.count {
            let Some(exposure) = self.expose(recorder.failed()).await? else { break };
            let frame = self.client.frame(&self.setup, exposure).await?;
            let is_odd = frame.file.image.is_none() && !keeps_files;
            let header = header::describe(&frame, &self.setup);
            let contents = match frame.file.image {
                Some(image) if !keeps_files => Contents::Image(image),
                preview => Contents::OwnFormat { pieces: vec![frame.file.as_sent], preview },
            };
            let (started, exposure) = (Some(frame.started), Some(self.setup.exposure));
            recorder.save(Shot { contents, started, exposure, header }).await;
            if is_odd {
                let what = format!("frame {number} is not a 16-bit image, and was kept as sifit");
                return Err(Failure::new(Exit::Corrupt, what).advise("use --format sifit"));
            }
        }
        Ok(())
    }

    async fn feed_grabber(&mut self) -> Result<()> {
        let (count, seconds) = (self.count, self.setup.exposure);
        for number in 1..=count {
            if self.expose(std::future::pending()).await?.is_none() {
                break;
            }
            let line = format!(
                "exposure {number} of {count} ({seconds} s) is done; its pixels go to the frame grabber, not to a file"
            );
            let json = json!({ "number": number, "exposure": seconds, "path": null, "pixels": "frame grabber" });
            self.context.console.result([line], &json);
        }
        Ok(())
    }

    /// Takes one exposure, unless a signal or `failed` comes first. It leaves none running.
    async fn expose(&mut self, failed: impl Future<Output = ()>) -> Result<Option<Exposure>> {
        let Self { client, setup, bar, context, .. } = self;
        let mut must_stop = std::pin::pin!(async {
            tokio::select! {
                () = context.stop.requested() => {}
                () = failed => {}
            }
        });
        tokio::select! {
            biased;
            () = &mut must_stop => return Ok(None),
            () = client.ready() => {}
        }
        let show = |progress: Progress| {
            bar.set_message(match progress.readout_percent {
                Some(percent) => format!("reading, {percent:.0} %"),
                None => format!("exposing, {:.0} s", progress.remaining),
            });
        };
        let outcome = match client.start(setup).await {
            // The exposure that runs then is another program's.
            Err(error @ (Error::Busy | Error::Refused { .. })) => return Err(error.into()),
            Err(error) => Err(error),
            Ok(mut exposure) => tokio::select! {
                biased;
                waited = client.wait(&mut exposure, show) => waited.map(|()| Some(exposure)),
                () = must_stop => Ok(None),
            },
        };
        if let Ok(Some(exposure)) = outcome {
            bar.inc(1);
            return Ok(Some(exposure));
        }
        match client.abort().await {
            Ok(()) => Ok(outcome?),
            Err(error) => Err(Failure::from(outcome.err().unwrap_or(error))
                .note("the camera may still be exposing")),
        }
    }
}
