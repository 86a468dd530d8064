//! Measuring beside programs that must not see the machine's networks.

use std::fs;

use anyhow::Result;

use super::Bench;
use crate::shell;

/// Names the network namespace that was left.
const OUTER_NETWORK: &str = "XTASK_OUTER_NETWORK";

/// Starts the benchmark again for this `group` with only loopback, and `measure`s there.
pub fn with_only_loopback(
    bench: &Bench,
    group: &str,
    measure: fn(&Bench) -> Result<()>,
) -> Result<()> {
    let network = fs::read_link("/proc/self/ns/net")?;
    if std::env::var_os(OUTER_NETWORK).is_some_and(|outer| outer != network) {
        return measure(bench);
    }
    let mut again = shell::command("unshare -rn sh -c");
    again.args([r#"PATH=$PATH:/sbin ip link set lo up && exec "$@""#, "sh"]);
    again.arg(std::env::current_exe()?).args(["bench", group, "--rounds"]);
    again.arg(bench.rounds.to_string()).arg("--memory").arg(&bench.memory);
    // The table has its heading already.
    shell::output(again.env(OUTER_NETWORK, network))?
        .lines()
        .skip(2)
        .for_each(|it| println!("{it}"));
    Ok(())
}
