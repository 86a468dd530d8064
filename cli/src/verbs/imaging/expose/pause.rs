//! The time between two batches: `--between`, `--interval`, and getting a lost link back.

use std::io;
use std::pin::pin;
use std::process::Command;
use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{GRACE, Imager, Request, Series};
use tokio::time::{Instant, sleep};

use super::run::Run;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::hooks::Hook;
use crate::context::sharing::LENDER_VARIABLE;
use crate::context::{SIMULATED_VARIABLE, variable};
use crate::verbs::imaging::ImagingCamera;
use crate::verbs::imaging::stepper::Paused;
use crate::verbs::relay::let_go;

/// The pause between two tries of a lost link.
const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// Waits for `end` while the camera is idle. `None` after a signal.
pub async fn wait_for<C: ImagingCamera, T>(
    run: &mut Run<'_, C>,
    end: impl Future<Output = T>,
) -> Result<Option<T>> {
    let context = run.context;
    let mut end = pin!(async {
        tokio::select! {
            biased;
            () = context.stop.requested() => None,
            ended = end => Some(ended),
        }
    });
    let ended = match run.stepper.pause(run.camera, &mut end, context).await {
        Paused::Over(ended) => ended,
        Paused::Failed => return run.require_going_on().map(|()| None),
        // The next batch connects again.
        Paused::Displaced => {
            let_go(run.camera, context).await?;
            end.await
        }
    };
    run.tally.is_stopping |= ended.is_none();
    Ok(ended)
}

/// Runs `--between` once the last file is whole.
pub async fn run_command<C: ImagingCamera>(run: &mut Run<'_, C>, hook: &Hook) -> Result<()> {
    let file = match &mut run.recorder {
        Some(recorder) => match recorder.last_file().await {
            None => return Ok(()),
            file => file,
        },
        None => None,
    };
    let mut command = hook.between_frames(file.as_ref().map(|it| it.path.as_path()));
    introduce(run.camera, &mut command)?;
    let context = run.context;
    run.tell_guests("running --between");
    run.bar.set_message("running --between");
    context.sharing.set_lending(true);
    let ran = wait_for(run, context.hooks.run(command)).await;
    context.sharing.set_lending(false);
    let failure = |error: io::Error| {
        Failure::new(Exit::Unmet, format!("--between {} failed: {error}", hook.program()))
    };
    ran?.transpose().map(drop).map_err(failure)
}

/// Lets a camctl that the command starts find this camera, and borrow its port.
fn introduce<C: ImagingCamera>(camera: &C, command: &mut Command) -> Result<()> {
    command.env(LENDER_VARIABLE, std::process::id().to_string());
    match camera.target().address()? {
        Some(address) => command.env(variable(C::KIND), address),
        // A rehearsal must not reach the real camera.
        None => command.env(SIMULATED_VARIABLE, C::KIND),
    };
    Ok(())
}

/// Begins the next series. A lost link is tried again for the request's grace, as within a series.
pub async fn begin_series<C: ImagingCamera>(
    run: &mut Run<'_, C>,
    request: &Request,
    options: &<C::Client as Imager>::Options,
) -> Result<()> {
    let grace = request.grace.unwrap_or(GRACE);
    let mut last_retry = None;
    while !run.tally.is_stopping {
        let tried_at = Instant::now();
        let failure = match try_series(run.camera, request, options).await {
            Ok(series) => {
                run.stepper.replace_series(series);
                break;
            }
            Err(failure) if matches!(failure.exit, Exit::Link | Exit::Unreachable) => failure,
            // Exit 2 would claim that nothing has happened.
            Err(failure) if failure.exit == Exit::Usage && run.tally.taken > 0 => {
                return Err(failure.with_exit(Exit::Refused));
            }
            Err(failure) => return Err(failure),
        };
        match last_retry {
            None if grace.is_zero() => return Err(failure),
            None => {
                last_retry = Some(deadline::after(grace));
                let (why, seconds) = (failure.message, grace.as_secs_f64().ceil());
                run.context.console.warn(format!("{why}; trying again for up to {seconds} s"));
            }
            Some(last) if tried_at >= last => {
                return Err(failure.with_exit(Exit::Link).note("the link did not come back"));
            }
            Some(_) => {}
        }
        // The failure has been reported, and closing a dead link would only repeat it.
        run.camera.disconnect().await.ok();
        run.stepper.note_outage(true);
        wait_for(run, sleep(RETRY_PAUSE)).await?;
    }
    Ok(())
}

async fn try_series<C: ImagingCamera>(
    camera: &mut C,
    request: &Request,
    options: &<C::Client as Imager>::Options,
) -> Result<Series> {
    // It does nothing unless the port was lent or the link was lost.
    camera.claim().await?;
    Ok(Series::begin(camera.client().await?, request, options).await?)
}
