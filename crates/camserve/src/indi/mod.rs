//! An INDI driver, over any pair of streams. `indiserver` gives it stdin and stdout.
//!
//! ```no_run
//! use camserve::indi::{Config, serve};
//!
//! # async fn run(
//! #     backend: &mut impl camserve::Backend,
//! #     stdin: tokio::io::Empty,
//! #     stdout: tokio::io::Sink,
//! # ) -> camserve::Result<()> {
//! let config = Config::new("My Camera", "indi_my_camera");
//! let prepare = |_: &mut _, _: &_| Ok(camserve::Config::default());
//! serve(backend, prepare, config, (stdin, stdout), std::future::pending()).await
//! # }
//! ```

mod blob;
mod camera;
mod catalog;
mod config;
mod cooling;
mod describe;
mod exposing;
mod geometry;
mod header;
mod output;
mod panel;
mod parser;
mod persistence;
mod property;
mod saved;
mod session;
mod snoop;
mod upload;

use std::pin::pin;
use std::time::Duration;

use camcore::imaging::Imager;
use tokio::io::{AsyncRead, AsyncWrite};

pub use self::config::{Choices, Config};
use self::session::{Interrupt, Session};
use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::owner::{self, Owner};

/// How long the last messages may take to be read.
const LEAVING: Duration = Duration::from_secs(3);

/// Speaks INDI until `input` ends, `output` is closed or `stop` comes. It then disconnects, and leaves
/// the cooling alone.
///
/// The camera is opened only when a client connects it. `prepare` is called before that, to point the
/// backend at what the user has chosen. A failure there or later goes to the client, and the driver
/// lives on.
pub async fn serve<B: Backend>(
    backend: &mut B,
    prepare: impl FnMut(&mut B, &Choices) -> Result<owner::Config>,
    config: Config,
    (input, output): (impl AsyncRead + Unpin, impl AsyncWrite + Unpin),
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let (outbox, writing) = output::start(output, config.clone());
    let mut session = Session::new(config, input, outbox);
    if let Some(warning) = session.load_at_start() {
        backend.warn(&warning);
    }
    let mut serving = pin!(serve_connections(backend, prepare, session, stop));
    let mut writing = pin!(writing);
    tokio::select! {
        biased;
        served = &mut serving => {
            served.and(tokio::time::timeout(LEAVING, writing).await.unwrap_or(Ok(())))
        }
        written = &mut writing => serving.await.and(written),
    }
}

/// Makes an owner for each connection. Only a failure to leave the last one is returned.
async fn serve_connections<B: Backend>(
    backend: &mut B,
    mut prepare: impl FnMut(&mut B, &Choices) -> Result<owner::Config>,
    mut session: Session<impl AsyncRead + Unpin>,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let mut stop = pin!(stop);
    while session.run(&mut stop).await == Interrupt::ToggleConnection {
        let choices = session.choices();
        let connecting = async {
            let config = prepare(backend, &choices)?;
            let mut files = camfile::Options::default();
            files.cards = config.cards.clone();
            files.reserved = B::Camera::KEYWORDS;
            Ok::<_, Error>((Owner::connect(backend, config).await?, files))
        };
        let refusal = tokio::select! {
            connected = connecting => match connected {
                Ok((owner, files)) => {
                    session.attach(owner.handle(), files);
                    let mut interrupt = Interrupt::End;
                    let left = owner.run(async { interrupt = session.run(&mut stop).await }).await;
                    session.detach(&left).await;
                    if interrupt == Interrupt::End {
                        return left;
                    }
                    continue;
                }
                Err(error) => Some(error),
            },
            () = &mut stop => None,
        };
        // The port may be open, even so.
        let left = backend.disconnect().await.map_err(Error::Camera);
        let Some(error) = refusal else { return left };
        backend.warn(&session.refuse_connection(&error));
    }
    Ok(())
}
