//! The cameras, each a subcommand.

#[cfg_attr(not(target_os = "linux"), path = "no_axiom.rs")]
mod axiom;
pub mod jai;
pub mod sbig;
mod si;
mod zimpol;

use clap::Subcommand;

use crate::base::failure::Result;
use crate::context::Context;
use crate::verbs::Invocation;

macro_rules! cameras {
    ($($(#[$about:meta])* $variant:ident($invocation:ty),)*) => {
        /// The words that name cameras, on the command line and in the config.
        pub const KINDS: &[&str] = &[$(<$invocation>::KIND),*];

        #[derive(Subcommand)]
        pub enum Command {
            $(
                $(#[$about])*
                #[command(mut_subcommands(<$invocation>::with_examples))]
                $variant($invocation),
            )*
        }

        impl Command {
            pub async fn run(self, context: &Context) -> Result<()> {
                match self {
                    $(Self::$variant(invocation) => invocation.run(context).await,)*
                }
            }
        }
    };
}

cameras! {
    /// ZIMPOL polarimeter cameras, at a host with or without a port (default localhost:15000)
    Zimpol(Invocation<zimpol::Zimpol>),
    /// SBIG ST-4X, ST-5 and ST-6 cameras, at a serial device, tcp://host:port, rfc2217://host:port or clser:LIBRARY[,INDEX]
    Sbig(Invocation<sbig::Sbig>),
    /// JAI WA-1000D-CL line scan cameras, at a serial device, tcp://host:port, rfc2217://host:port or clser:LIBRARY[,INDEX]
    Jai(Invocation<jai::Jai>),
    /// Spectral Instruments cameras, at a serial device, tcp://host:port, rfc2217://host:port, clser:LIBRARY[,INDEX] or http://host
    Si(Invocation<si::Si>),
    /// apertus AXIOM Beta cameras, at their daemon's socket (default /tmp/axiom_daemon.uds)
    Axiom(axiom::Invocation),
}
