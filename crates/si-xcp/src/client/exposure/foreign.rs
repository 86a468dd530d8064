//! Fetching a frame that this client did not take.

use std::time::Duration;

use camcore::deadline::seconds;
use camcore::imaging::Frame;
use tokio::time::{Instant, sleep};

use super::report::{Report, Reports};
use super::schedule::SLOW_POLL;
use super::tracker::{State, Tracker};
use super::verdict::{Verdict, judge_reports};
use super::{delivery, header};
use crate::client::camera::{Camera, settings};
use crate::client::protocol::Protocol;
use crate::{Error, Result};

/// The camera's present frame. An acquisition that is running is given `limit` to end.
pub async fn download(
    camera: &mut Camera,
    reports: &mut Reports,
    limit: Duration,
) -> Result<Frame> {
    let start = Instant::now();
    let protocol = &mut camera.protocol;
    let report = reports.fetch_with_retries(protocol).await?;
    if report.is_integrating || reports.is_reading_out(protocol, &report).await? {
        wait_for_frame(protocol, reports, report, start, limit).await?;
    }
    let known = settings::items(camera).await?;
    let file = delivery::whole_file(&mut camera.protocol).await?;
    // The present settings need not be that frame's, so only its own header counts.
    let mut items = delivery::described(&file, &known);
    items.truncate(file.cards.len());
    Ok(header::describe_file(camera, file, &items, &known, None))
}

/// Follows the acquisition that gave `report`, which was asked for at `start`.
async fn wait_for_frame(
    protocol: &mut Protocol,
    reports: &mut Reports,
    mut report: Report,
    start: Instant,
    limit: Duration,
) -> Result<()> {
    let timeout = protocol.timeout();
    let mut tracker = Tracker::joining(&report, timeout / 2);
    let mut last_progress = Instant::now();
    while start.elapsed() < limit {
        sleep(seconds(report.remaining / 2.0).min(SLOW_POLL)).await;
        let next = reports.fetch_with_retries(protocol).await?;
        if next.is_integrating || next != report {
            last_progress = Instant::now();
        }
        report = next;
        match tracker.update(&report, start.elapsed()) {
            State::Ended(observation) => {
                return match judge_reports(observation) {
                    Verdict::New | Verdict::Unsure => Ok(()),
                    Verdict::Old | Verdict::NeverBegan => Err(Error::Aborted),
                };
            }
            State::Failed(result) => return Err(Error::Failed(result)),
            _ if last_progress.elapsed() / 2 > timeout => return Err(Error::Aborted),
            _ => {}
        }
    }
    Err(Error::Busy)
}
