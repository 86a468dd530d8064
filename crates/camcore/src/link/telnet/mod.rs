//! Links through terminal servers: raw, in Telnet, or with RFC 2217's control of the port.

mod connection;
mod session;
mod socket;
pub(crate) mod wire;

use std::future::poll_fn;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};

use self::connection::Connection;
use self::session::Agreement;
pub(super) use self::socket::connect;
use super::{Link, OpenError};
use crate::deadline;

/// How long a server is given to greet before the first request goes. Each raw link pays this.
const GREETING_WAIT: Duration = Duration::from_millis(50);

impl Link {
    /// A link over a connection to a terminal server whose rate is fixed, as for `tcp://`.
    ///
    /// It speaks Telnet if the first bytes to come are a negotiation, or two of them once a request
    /// has gone. Otherwise every byte passes unchanged.
    pub async fn from_terminal_server(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
    ) -> Self {
        let mut connection = Connection::undecided(Box::new(Box::pin(stream)));
        let greeting = poll_fn(|cx| connection.poll_until(cx, Connection::is_decided));
        // A connection that has ended shows in the first read.
        deadline::within(deadline::after(GREETING_WAIT), greeting).await;
        Self { is_remote: true, ..Self::new(connection) }
    }

    /// A link over a connection to an RFC 2217 server, as for `rfc2217://`, with the line set as in
    /// [`serial`](Self::serial). Each answer of the server is given `timeout`.
    ///
    /// [`baud`](Self::baud) is the server's own rate if it refuses `baud`, and `None` if it speaks
    /// Telnet but does not let the rate be set.
    pub async fn from_rfc2217(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        baud: u32,
        timeout: Duration,
    ) -> Result<Self, OpenError> {
        let mut connection = Connection::telnet(Box::new(Box::pin(stream)));
        connection.session.offer_port_control();
        let is_answered = |it: &Connection| it.session.port_control() != Agreement::Asked;
        wait(&mut connection, timeout, is_answered).await?;
        if !connection.session.has_spoken {
            let why = "the server does not answer in Telnet; a raw port is tcp://host:port";
            return Err(OpenError::Unreachable(why.into()));
        }
        if connection.session.port_control() == Agreement::Agreed {
            connection.session.set_line();
            connection.session.set_baud(baud);
            wait(&mut connection, timeout, |it| it.session.asked_bauds.is_empty()).await?;
            connection.session.asked_bauds.clear();
        }
        Ok(Self { is_remote: true, timeout, ..Self::new(connection) })
    }
}

/// Waits until `is_done`, or for `timeout`. Fails if the server hangs up.
async fn wait(
    connection: &mut Connection,
    timeout: Duration,
    is_done: impl Fn(&Connection) -> bool,
) -> Result<(), OpenError> {
    let done = poll_fn(|cx| connection.poll_until(cx, &is_done));
    let Some(Err(error)) = deadline::within(deadline::after(timeout), done).await else {
        return Ok(());
    };
    // Before it hangs up, ser2net says why.
    let said = String::from_utf8_lossy(connection.session.data.make_contiguous());
    Err(match said.trim().lines().next_back() {
        Some(line) if line.contains("already in use") => OpenError::Busy,
        Some(line) => {
            let line: String = line.chars().take(80).collect();
            OpenError::Unreachable(format!("{error}, after it said {line:?}"))
        }
        None => OpenError::Unreachable(error.to_string()),
    })
}
