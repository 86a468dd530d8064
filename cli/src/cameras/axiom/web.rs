//! `camctl axiom web`.

use std::path::PathBuf;

use axiom_daemon_proto::Client;
use axiom_daemon_proto::web::{Bridge, Config, DEFAULT_PORT};

use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::context::user_file::read_text;
use crate::verbs::{announce, listen};

const TOKEN_VARIABLE: &str = "CAMCTL_AXIOM_TOKEN";

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen: PORT or HOST:PORT. Any address but loopback needs a token
    #[arg(long, value_name = "ADDRESS", default_value_t = format!("127.0.0.1:{DEFAULT_PORT}"))]
    listen: String,
    /// What clients must give as ?token=. Other users of this machine can see it here
    /// [else: CAMCTL_AXIOM_TOKEN]
    #[arg(long)]
    token: Option<String>,
    /// Read the token from a file
    #[arg(long, value_name = "FILE", conflicts_with = "token")]
    token_file: Option<PathBuf>,
    /// A name for this machine, besides localhost and its IP addresses
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// Another site whose pages may connect, such as http://camera.example
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,
}

pub async fn run(client: Client, args: Args, context: &Context) -> Result<()> {
    let from_file = args.token_file.map(|file| read_text(&file, 1)).transpose()?;
    let mut config = Config::default();
    config.token = (args.token.or(from_file.map(|text| text.trim().into())))
        .or_else(|| std::env::var(TOKEN_VARIABLE).ok().filter(|token| !token.is_empty()));
    config.hosts = args.allow_host;
    config.origins = args.allow_origin;
    let (listener, address) = listen(&args.listen).await?;
    let bridge = Bridge::new(client, listener, config).map_err(|error| {
        Failure::from(error).advise(format!("give --token-file, --token or {TOKEN_VARIABLE}"))
    })?;
    announce(&format!("http://{address}"), context);
    Ok(bridge.serve().await?)
}
