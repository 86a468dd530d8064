//! SIGINT, SIGTERM and SIGHUP.
//!
//! The first signal drops the running verb, unless the verb has deferred that to wind down by
//! itself. A second signal drops it anyway.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::base::failure::{Exit, Failure};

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
        // With SIGXFSZ caught, a file past the size limit is a write error like a full disk.
        let signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup()))?;
        let listener = stop.clone();
        std::thread::Builder::new()
            .name("signals".into())
            .spawn(move || listener.relay(signals))?;
        Ok(stop)
    }

    fn relay(&self, mut signals: Signals) {
        let mut requests = signals.forever().filter(|&signal| signal != SIGXFSZ);
        let Some(first) = requests.next() else { return };
        let exit = match first {
            SIGINT => Exit::Interrupted,
            SIGHUP => Exit::HungUp,
            _ => Exit::Terminated,
        };
        let since = Instant::now();
        self.exit.get_or_init(|| exit);
        self.requested.cancel();
        // A closing terminal and its shell each send SIGHUP, and nobody is there to insist.
        requests.find(|&signal| signal != SIGHUP && since.elapsed() > SAME_REQUEST_WITHIN);
        self.insisted.cancel();
        std::thread::sleep(LAST_CHANCE);
        signal_hook::low_level::exit(exit as i32);
    }

    /// The failure to end with, once a signal has come.
    pub fn failure(&self) -> Option<Failure> {
        let exit = *self.exit.get()?;
        let name = match exit {
            Exit::Interrupted => "SIGINT",
            Exit::HungUp => "SIGHUP",
            _ => "SIGTERM",
        };
        Some(Failure::new(exit, format!("stopped by {name}")))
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

/// SIGHUP, unless it is to be ignored, as under `nohup`.
fn hangup() -> Option<i32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(mask.trim(), 16).ok()?;
    (ignored & 1 << (SIGHUP - 1) == 0).then_some(SIGHUP)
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
