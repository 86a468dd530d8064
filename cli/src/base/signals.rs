//! Stopping at a signal.
//!
//! The first signal drops the running verb, unless the verb has deferred that to wind down by
//! itself. A second signal drops it anyway.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::base::failure::{Exit, Failure};
use crate::base::system::signals::{self, Signals, TIME_AFTER_HANGUP};

/// `timeout(1)` signals a process and then its group, which is one request.
const SAME_REQUEST_WITHIN: Duration = Duration::from_millis(50);
/// After a second signal, the time left to save queued frames if the process is stuck.
const LAST_CHANCE: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Default)]
pub struct Stop {
    /// The exit code that the first signal stands for. It is set before `requested` is cancelled.
    exit: Arc<OnceLock<Exit>>,
    requested: CancellationToken,
    insisted: CancellationToken,
    /// For each live [`Deferral`], what is left undone if it is cut short.
    deferrals: watch::Sender<Vec<&'static str>>,
}

impl Stop {
    /// Listens on a thread of its own, which works even when the main one is blocked.
    pub fn listen() -> io::Result<Self> {
        let stop = Self::default();
        let signals = Signals::catch()?;
        let listener = stop.clone();
        std::thread::Builder::new()
            .name("signals".into())
            .spawn(move || listener.relay(signals))?;
        Ok(stop)
    }

    fn relay(&self, mut signals: Signals) {
        let Some(exit) = signals.next() else { return };
        let since = Instant::now();
        self.exit.get_or_init(|| exit);
        self.requested.cancel();
        let insists = |signal: &Exit| match signal {
            // A closing terminal and its shell each send SIGHUP, and nobody is there to insist.
            // Only where the process is about to be ended does a hangup count as a second signal.
            Exit::HungUp => TIME_AFTER_HANGUP.is_some(),
            _ => since.elapsed() > SAME_REQUEST_WITHIN,
        };
        match self.time_limit() {
            Some(limit) => std::thread::sleep(limit),
            None => _ = signals.find(insists),
        }
        self.insisted.cancel();
        std::thread::sleep(LAST_CHANCE);
        signals::exit(exit as i32);
    }

    /// The time for winding down after the first signal, if the system is about to end the process.
    /// After that, all goes on as at a second signal.
    pub fn time_limit(&self) -> Option<Duration> {
        TIME_AFTER_HANGUP.filter(|_| self.exit.get() == Some(&Exit::HungUp))
    }

    /// The failure to end with, once a signal has come.
    pub fn failure(&self) -> Option<Failure> {
        let exit = *self.exit.get()?;
        Some(Failure::new(exit, format!("stopped by {}", signals::name(exit))))
    }

    /// Waits for the first signal.
    pub async fn requested(&self) {
        self.requested.cancelled().await;
    }

    /// Waits for a second signal.
    pub async fn insisted(&self) {
        self.insisted.cancelled().await;
    }

    /// While the result lives, the first signal leaves the verb running. `if_cut_short` tells the
    /// user what a second signal left undone.
    pub fn defer(&self, if_cut_short: &'static str) -> Deferral {
        self.deferrals.send_modify(|deferrals| deferrals.push(if_cut_short));
        Deferral(self.clone())
    }

    /// Runs `work` until it ends or a signal drops it. After a signal, that is what is reported.
    pub async fn guard(
        &self,
        work: impl Future<Output = Result<(), Failure>>,
    ) -> Result<(), Failure> {
        let result = tokio::select! {
            biased;
            result = work => result,
            result = self.drop_work() => result,
        };
        match (self.failure(), result) {
            (Some(stopped), Ok(())) => Err(stopped),
            (Some(stopped), Err(failure)) if failure.exit != stopped.exit => {
                Err(Failure { advice: failure.advice, ..stopped.note(failure.message) })
            }
            (_, result) => result,
        }
    }

    /// Waits until a signal is to drop the running work. It fails if that leaves something undone.
    async fn drop_work(&self) -> Result<(), Failure> {
        self.requested().await;
        let mut deferrals = self.deferrals.subscribe();
        tokio::select! {
            biased;
            () = self.insisted() => {}
            _ = deferrals.wait_for(Vec::is_empty) => {}
        }
        // The second signal may have come after the work was last polled. One more poll lets it
        // report what it has saved.
        if self.insisted.is_cancelled() {
            tokio::task::yield_now().await;
        }
        self.deferrals.borrow().last().map_or(Ok(()), |undone| Err(Failure::usage(undone)))
    }
}

/// See [`Stop::defer`].
#[must_use]
pub struct Deferral(Stop);

impl Drop for Deferral {
    fn drop(&mut self) {
        self.0.deferrals.send_modify(|deferrals| {
            deferrals.pop();
        });
    }
}
