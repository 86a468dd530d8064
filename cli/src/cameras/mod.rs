//! The cameras, each a subcommand.

mod axiom;
pub mod jai;
pub mod sbig;
mod si;
mod zimpol;

use clap::Subcommand;

use crate::base::failure::Result;
use crate::context::Context;
use crate::verbs::camera::Camera;
use crate::verbs::{Invocation, with_examples};

macro_rules! cameras {
    ($($(#[$about:meta])* $variant:ident($camera:ty),)*) => {
        /// The words that name cameras, on the command line and in the config.
        pub const KINDS: &[&str] = &[$(<$camera>::KIND),*];

        #[derive(Subcommand)]
        pub enum Command {
            $(
                $(#[$about])*
                #[command(mut_subcommands(with_examples::<$camera>))]
                $variant(Invocation<$camera>),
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
    Zimpol(zimpol::Zimpol),
    /// SBIG ST-4X, ST-5 and ST-6 cameras, at a serial device, tcp://host:port, rfc2217://host:port or clser:LIBRARY[,INDEX]
    Sbig(sbig::Sbig),
    /// JAI WA-1000D-CL line scan cameras, at a serial device, tcp://host:port, rfc2217://host:port or clser:LIBRARY[,INDEX]
    Jai(jai::Jai),
    /// Spectral Instruments cameras, at a serial device, tcp://host:port, rfc2217://host:port, clser:LIBRARY[,INDEX] or http://host
    Si(si::Si),
    /// apertus AXIOM Beta cameras, at their daemon's socket (default /tmp/axiom_daemon.uds)
    Axiom(axiom::Axiom),
}
