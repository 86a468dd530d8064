//! Runs a scenario with seed after seed, and names the seed of a run that fails.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::injector::{Fault, Injector};
use crate::tally::Tally;

/// The least number of faults for each link in `cargo test`.
const QUICK_SLICE: u64 = 160;
/// No scenario's deadlines add up to this, on either clock.
const HANG_WHEN_PAUSED: Duration = Duration::from_secs(24 * 3600);
const HANG: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Paused,
    Real,
}

#[derive(Clone, Copy)]
pub struct Campaign {
    pub camera: &'static str,
    pub clock: Clock,
    /// The client's timeout.
    pub timeout: Duration,
    /// In the calmest runs, one piece in this many is hit, so that long calls get through too.
    pub rarest: u32,
}

pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

pub fn campaign(
    Campaign { camera, clock, timeout, rarest }: Campaign,
    scenario: impl AsyncFn(&Injector, &Tally) + Copy + Send + 'static,
) {
    let wanted = setting("SOAK_FAULTS").unwrap_or(QUICK_SLICE);
    let mut faults = [0; Fault::ALL.len()];
    // A run has one disconnect at most but may have hundreds of splits, so each kind has a quota.
    let quota = wanted.div_ceil(Fault::ALL.len() as u64);
    let (mut runs, total) = (0, Tally::default());
    for seed in setting("SOAK_SEED").unwrap_or(0).. {
        let injector = Injector::new(seed, timeout, rarest);
        if faults[injector.fault as usize] >= quota {
            continue;
        }
        let (sender, ended) = mpsc::channel();
        let own = injector.clone();
        std::thread::spawn(move || sender.send(run(&own, clock, scenario)));
        let tally = ended.recv_timeout(HANG).unwrap_or_else(|why| {
            let what = if why == RecvTimeoutError::Timeout { "hung" } else { "failed" };
            let again = format!("cargo xtask soak {camera} --seed {seed} --faults 1");
            panic!("seed {seed} ({:?}) {what}; repeat it with `{again}`", injector.fault)
        });
        faults[injector.fault as usize] += u64::from(injector.injected());
        runs += 1;
        total.add(tally);
        if wanted == 1 || faults.iter().all(|&count| count >= quota) {
            break;
        }
    }
    let kinds: Vec<_> =
        Fault::ALL.iter().zip(faults).map(|(kind, count)| format!("{count} {kind:?}")).collect();
    let sum: u64 = faults.iter().sum();
    println!("{camera}: {sum} faults in {runs} runs ({}); calls: {total}", kinds.join(", "));
    let is_useful = total.results() > total.errors() / 4;
    assert!(wanted == 1 || is_useful, "a client that nearly always fails proves nothing");
}

fn run(injector: &Injector, clock: Clock, scenario: impl AsyncFn(&Injector, &Tally)) -> Tally {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().start_paused(clock == Clock::Paused).build().unwrap();
    let tally = Tally::default();
    runtime.block_on(async {
        tokio::time::timeout(HANG_WHEN_PAUSED, scenario(injector, &tally))
            .await
            .expect("a call hung");
    });
    let is_harmless = matches!(injector.fault, Fault::Split) || injector.injected() == 0;
    // On the real clock, a busy machine can miss a deadline by itself.
    let may_fail = !is_harmless || clock == Clock::Real;
    assert!(may_fail || tally.errors() == 0, "a call failed on a link that lost nothing");
    tally
}
