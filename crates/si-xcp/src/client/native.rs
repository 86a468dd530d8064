//! The driver's own exposure calls. They run the same engine as `Imager`, many steps to a call.

use std::time::Duration;

use camcore::imaging;
use tokio::time::sleep;

use super::exposure::{Polled, require_pixels};
use super::protocol::{Fetch, RETRY_PAUSE};
use super::{Client, Exposure, Frame, Options, Plan, Progress, Setup};
use crate::{Error, Result};

impl Client {
    /// Checks all that it can, and then sets the exposure time, and the Frame Count to 1.
    pub async fn prepare(&mut self, plan: Plan) -> Result<Setup> {
        self.exposures
            .prepare(&mut self.camera, plan, &Options::default(), Default::default())
            .await
    }

    /// Waits until another exposure may start, as [`prepare`](Self::prepare) and
    /// [`start`](Self::start) do by themselves. It sends nothing.
    ///
    /// A camera on a serial line that reports no read time is given the timeout for its readout.
    pub async fn ready(&mut self) {
        self.exposures.wait_for_readout().await;
    }

    /// Starts one exposure. The command is sent once, whatever happens.
    pub async fn start(&mut self, setup: &Setup) -> Result<Exposure> {
        self.ready().await;
        self.exposures.start(&mut self.camera, setup).await
    }

    /// Follows an exposure to the end of its readout. Dropping this future does not stop the
    /// camera: call it again, or [`abort`](Self::abort).
    ///
    /// On a serial line with no reported read time, the readout is left to [`ready`](Self::ready).
    pub async fn wait(
        &mut self,
        exposure: &mut Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        if !exposure.is_finished {
            self.exposures.acquisition(exposure.number)?;
            self.exposures.renew();
            self.poll_until_ended(exposure.number, progress).await?;
            exposure.is_finished = true;
        }
        Ok(())
    }

    async fn poll_until_ended(
        &mut self,
        number: u64,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        while self.exposures.acquisition(number)?.is_running() {
            match self.exposures.poll(&mut self.camera).await {
                Ok(Polled::Running(now, status)) => {
                    progress(now);
                    sleep(status.pause).await;
                }
                Ok(Polled::Unchanged(status)) => sleep(status.pause).await,
                Ok(Polled::Ended(now)) => progress(now),
                Ok(Polled::Stuck(error)) => return Err(error),
                // The exposure goes on through a moment without the network, or with a busy server.
                Err(error)
                    if (error.is_transient() || error.is_bad_answer())
                        && self.exposures.acquisition(number)?.run().may_retry() =>
                {
                    sleep(RETRY_PAUSE).await;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Fetches the frame of an exposure that [`wait`](Self::wait) has seen to its end.
    ///
    /// The frame is compared with the one before, and an old one is [`Error::Aborted`]. If nothing
    /// shows whether it is new, it is returned with [`is_unsure`](Frame::is_unsure) set.
    pub async fn frame(&mut self, setup: &Setup, exposure: Exposure) -> Result<Frame> {
        require_pixels(&self.camera)?;
        if self.exposures.acquisition(exposure.number)?.is_running() {
            return Err(Error::Invalid(
                "until the exposure ends, the frame is the previous one".into(),
            ));
        }
        let guard = CancelDownload(self);
        let client = &mut *guard.0;
        loop {
            match client.exposures.fetch(&mut client.camera, setup).await? {
                Fetch::Done(frame) => return Ok(frame),
                Fetch::Pending { pause: Duration::ZERO, .. } => {}
                Fetch::Pending { pause, .. } => sleep(pause).await,
            }
            // The engine polls again if the pixels show that the exposure has yet to begin.
            client.poll_until_ended(exposure.number, |_| {}).await?;
        }
    }

    /// Ends an exposure or readout.
    pub async fn abort(&mut self) -> Result<()> {
        self.exposures.abort(&mut self.camera).await
    }

    /// The camera's present frame, whoever took it. Its start and its kind are not known.
    ///
    /// An acquisition that is running is given `limit` to end, and is then [`Error::Busy`]. If it
    /// ends without a frame, that is [`Error::Aborted`].
    pub async fn download_frame(&mut self, limit: Duration) -> Result<imaging::Frame> {
        self.exposures.download_foreign(&mut self.camera, limit).await
    }
}

/// Closes the connection of a download that nobody can resume, so that no request waits for it.
struct CancelDownload<'a>(&'a mut Client);

impl Drop for CancelDownload<'_> {
    fn drop(&mut self) {
        self.0.camera.protocol.cancel_download();
    }
}
