//! The cameras, each a subcommand.

mod axiom;
mod jai;
mod sbig;
mod si;
mod zimpol;

use clap::Subcommand;

use crate::context::Context;
use crate::failure::Result;
use crate::verbs::Invocation;

/// The words that name cameras in the config.
pub const KINDS: &[&str] = &["zimpol", "sbig", "jai", "si", "axiom"];

#[derive(Subcommand)]
pub enum Command {
    /// SBIG ST-4X, ST-5 and ST-6 cameras, at a serial device or tcp://host:port
    Sbig(Invocation<sbig::Sbig>),
    /// ZIMPOL polarimeter cameras, at host[:port] (default localhost:15000)
    Zimpol(Invocation<zimpol::Zimpol>),
    /// Spectral Instruments cameras, at a serial device, tcp://host:port or http://host[:port]
    Si(Invocation<si::Si>),
    /// apertus AXIOM Beta cameras, at their daemon's socket (default /tmp/axiom_daemon.uds)
    Axiom(Invocation<axiom::Axiom>),
    /// JAI WA-1000D-CL line scan cameras, at a serial device or tcp://host:port
    Jai(Invocation<jai::Jai>),
}

impl Command {
    pub async fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Sbig(invocation) => invocation.run(context).await,
            Self::Zimpol(invocation) => invocation.run(context).await,
            Self::Si(invocation) => invocation.run(context).await,
            Self::Axiom(invocation) => invocation.run(context).await,
            Self::Jai(invocation) => invocation.run(context).await,
        }
    }
}
