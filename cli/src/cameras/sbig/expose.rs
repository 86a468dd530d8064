//! `expose`.

use std::path::PathBuf;
use std::time::Duration;

use camcore::deadline;
use camcore::text::parse_seconds;
use sbig_st::{Antiblooming, Client, Error, Frame, Plan, Readout, Region};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};

use super::header::{self, Picture};
use super::{Sbig, progress};
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::context::options::duration;
use crate::verbs::images::{ImageArgs, Recorder};

#[derive(clap::Args)]
pub struct Args {
    /// The exposure, such as 1.5 or 200ms, in steps of 0.01 s
    #[arg(short = 't', long, value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    time: f64,
    #[command(flatten)]
    part: Part,
    /// Keep the shutter closed, and fill the camera's dark buffer
    #[arg(long)]
    dark: bool,
    /// Have the camera subtract its dark buffer, as --dark or upload left it, and add 100
    #[arg(long)]
    auto_dark: bool,
    /// The number of images
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    count: u32,
    /// The least time from the start of one image to the start of the next
    #[arg(long, value_name = "T", value_parser = duration, allow_hyphen_values = true)]
    interval: Option<Duration>,
    /// off, low, medium, high, mid, or the gate's period in steps of 4.3 µs
    #[arg(long, value_name = "LEVEL", default_value = "medium")]
    antiblooming: Antiblooming,
    /// low-noise, fast (ST-6) or low-glow (ST-4X)
    #[arg(long, value_name = "KIND", default_value = "low-noise")]
    readout: Readout,
    /// Leave the shutter open during the readout (ST-6 from ROM 2.0)
    #[arg(long)]
    keep_shutter_open: bool,
    /// Time the exposure on the host, and end it early when a line arrives on stdin
    #[arg(long)]
    open_ended: bool,
    #[command(flatten)]
    images: ImageArgs<Sbig>,
}

/// Which pixels.
#[derive(clap::Args)]
pub struct Part {
    /// The readout mode, from `modes` [default: HIGH]
    #[arg(long, value_name = "NUMBER|NAME")]
    pub mode: Option<String>,
    /// A subframe, in that mode's pixels, from 0
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    pub frame: Option<Region>,
}

impl Part {
    pub fn plan(&self, seconds: f64) -> Plan {
        let mut plan = Plan::timed(seconds);
        (plan.mode, plan.region) = (self.mode.clone(), self.frame);
        plan
    }
}

impl Args {
    fn plan(&self) -> Result<Plan> {
        let mut plan = self.part.plan(self.time);
        plan.is_dark = self.dark;
        plan.subtracts_dark = self.auto_dark;
        plan.keeps_shutter_open = self.keep_shutter_open;
        plan.antiblooming = self.antiblooming;
        plan.readout = self.readout;
        plan.check()?;
        plan.seconds = plan.seconds.filter(|_| !self.open_ended);
        Ok(plan)
    }
}

pub async fn run(camera: &mut Sbig, args: Args, context: &Context) -> Result<()> {
    let plan = args.plan()?;
    let recorder = header::recorder(&args.images, args.count, context)?;
    let client = camera.client().await?;
    if args.dark && !client.identity().has_shutter {
        let model = client.identity().model;
        context.console.warn(format!("an {model} has no shutter: cover it for a dark frame"));
    }
    let _winding_down = context.stop.defer("the camera may still be exposing");
    let mut run = Run { client, recorder, plan, args, context, rescue: None };
    // The exposure that this drops is aborted on disconnecting.
    let result = tokio::select! {
        biased;
        result = run.series() => result,
        () = context.stop.requested() => context.stop.failure().map_or(Ok(()), Err),
    };
    let result = result.map_err(|failure| match run.rescue {
        Some(command) => failure.advise(format!("the frame may still be in the camera: {command}")),
        None => failure,
    });
    run.recorder.finish(result).await
}

struct Run<'a> {
    client: &'a mut Client,
    recorder: Recorder,
    plan: Plan,
    args: Args,
    context: &'a Context,
    /// The command that would fetch the frame in hand, while it is only in the camera.
    rescue: Option<String>,
}

impl Run<'_> {
    async fn series(&mut self) -> Result<()> {
        let mut lines = self.args.open_ended.then(lines_on_stdin);
        let mut next_start = Instant::now();
        let mut has_warned = false;
        for number in 1..=self.args.count {
            tokio::select! {
                biased;
                () = self.recorder.failed() => break,
                () = sleep_until(next_start) => {}
            }
            let Some(frame) = self.take(number, lines.as_mut(), &mut next_start).await? else {
                break;
            };
            if frame.exposure.thermal.brownout && !std::mem::replace(&mut has_warned, true) {
                self.context.console.warn(format!("{}; frames have BROWNOUT = T", Error::Brownout));
            }
            let picture = Picture::exposed(&frame, self.client.identity());
            self.recorder.save(picture.into_shot(&self.args.images)).await;
            self.rescue = None;
        }
        Ok(())
    }

    /// `None` if the last frame could not be written, which leaves no point in this one.
    async fn take(
        &mut self,
        number: u32,
        lines: Option<&mut mpsc::Receiver<()>>,
        next_start: &mut Instant,
    ) -> Result<Option<Frame>> {
        let Self { client, recorder, plan, args, context, rescue } = self;
        let prefix = format!("frame {number}/{}: ", args.count);
        let mut progress = progress::bars(&context.console, &prefix, "download");
        let work = async {
            let mut exposure = client.start_exposure(plan).await?;
            *next_start = deadline::after(args.interval.unwrap_or_default());
            if let Some(lines) = lines {
                let _shown =
                    context.console.progress(&format!("{prefix}Enter ends the exposure"), None);
                let gone = exposure.started.elapsed().unwrap_or_default();
                tokio::select! {
                    () = sleep(deadline::seconds(args.time).saturating_sub(gone)) => {}
                    Some(()) = lines.recv() => {}
                }
                client.end_exposure(&mut exposure).await?;
            }
            let command = format!(
                "camctl sbig download --buffer {} --mode {} --frame {}{}",
                plan.buffer(),
                exposure.window.mode().number,
                exposure.window.region(),
                whereabouts(args, context)
            );
            let read = client.wait_for_readout(&mut exposure, &mut progress).await;
            *rescue = Some(command).filter(|_| !matches!(read, Err(Error::Fault(_))));
            read?;
            Ok::<_, Failure>(client.collect(exposure, &mut progress).await?)
        };
        tokio::select! {
            biased;
            () = recorder.failed() => Ok(None),
            frame = work => frame.map(Some),
        }
    }
}

/// The options that take another run to the same camera and folder.
fn whereabouts(args: &Args, context: &Context) -> String {
    let shown = |path: &Option<PathBuf>| path.as_ref().map(|it| it.display().to_string());
    let options = [
        ("-d", context.options.device.clone()),
        ("--config", shown(&context.options.config)),
        ("-o", shown(&args.images.out)),
    ];
    let typed = |(flag, value): (&str, Option<String>)| {
        Some(format!(" {flag} {}", shlex::try_quote(&value?).ok()?))
    };
    options.into_iter().filter_map(typed).collect()
}

/// One item a line. The end of stdin is none, so that cron's empty input ends no exposure.
fn lines_on_stdin() -> mpsc::Receiver<()> {
    let (sender, lines) = mpsc::channel(1);
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).try_for_each(|_| sender.blocking_send(()))
    });
    lines
}
