//! `discover`.

use serde_json::json;
use si_xcp::sim::{Config, Simulator};
use si_xcp::wire::Announcement;

use super::sim::listen_for_searches;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::{Context, Target};

pub async fn run(to: Option<String>, target: &Target, context: &Context) -> Result<()> {
    let servers = find(to, target, context).await.map_err(|failure| match failure.exit {
        Exit::Unreachable => failure.advise(ADVICE),
        _ => failure,
    })?;
    let row = |it: &Announcement| vec![it.address(), it.name.clone()];
    let object = |it: &Announcement| json!({ "address": it.address(), "name": it.name });
    let objects: Vec<_> = servers.iter().map(object).collect();
    context.console.columns(servers.iter().map(row).collect(), &objects);
    Ok(())
}

const ADVICE: &str = "check that the server is on and on this network, and that no firewall drops \
                      its answer; --timeout waits longer";

async fn find(to: Option<String>, target: &Target, context: &Context) -> Result<Vec<Announcement>> {
    let servers = match to {
        _ if context.options.device.is_some() => {
            return Err(Failure::usage("discover takes no --device")
                .advise("--to ADDRESS asks one address"));
        }
        Some(_) if context.options.sim => {
            return Err(Failure::usage("--sim and --to exclude each other"));
        }
        Some(address) => si_xcp::discover_at(&address, target.timeout).await?,
        None if context.options.sim => {
            let (socket, address) = listen_for_searches("0").await?;
            tokio::spawn(async { Simulator::new(Config::default()).serve_discovery(socket).await });
            si_xcp::discover_at(&address, target.timeout).await?
        }
        None => si_xcp::discover(target.timeout).await?,
    };
    if servers.is_empty() {
        return Err(Failure::new(Exit::Unreachable, "no camera server answered"));
    }
    Ok(servers)
}
