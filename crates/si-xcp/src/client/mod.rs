//! The typed async API.

mod acquisition;
mod catalog;
mod check;
mod commands;
mod cooling;
mod countdown;
mod download;
mod exposure;
mod files;
mod frame;
mod geometry;
mod header;
#[cfg(feature = "http")]
pub(crate) mod http;
mod imager;
mod modes;
mod plan;
mod ports;
mod report;
mod search;
mod serial;
mod settings;
mod status;
mod tracker;
mod trigger;

use std::time::Duration;

use camcore::imaging::{Forecast, Imager};
use camcore::link::Link;
use tokio::time::Instant;

use self::catalog::Catalog;
pub use self::cooling::Cooling;
pub use self::exposure::{Exposure, Progress};
pub use self::frame::Frame;
use self::imager::SharedJob;
pub use self::plan::{Options, Plan, Setup};
use self::report::Report;
use self::serial::Serial;
pub use self::settings::Assignment;
use self::tracker::Timing;
use crate::wire::{MAX_FILE, Reply, Request};
use crate::{DEFAULT_BAUD, Result};

/// How often a file is fetched before its damage is final.
const ATTEMPTS: u32 = 3;
/// The pause before a request that came to nothing is made again.
const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// The longest and the shortest time between two looks at an exposure. The camera's server is small.
const SLOW_POLL: Duration = Duration::from_secs(1);
const FAST_POLL: Duration = Duration::from_millis(200);

/// One camera. It fetches each description when that is first needed, and keeps it.
///
/// Any call may be cancelled: a late reply is never taken for the next.
#[derive(Debug)]
pub struct Client {
    transport: Transport,
    timeout: Duration,
    catalog: Catalog,
    warnings: Vec<String>,
    /// Until when a readout of unknown length may be going on.
    reading_until: Option<Instant>,
    /// When `acq.xml` may be fetched again.
    next_report: Instant,
    /// The last report, if it showed a camera at rest that has had no order since.
    report_at_rest: Option<Report>,
    /// When frames are ready, for exposures like the last.
    forecast: Option<(Timing, Forecast)>,
    exposures_started: u64,
    /// The exposure whose frame the camera holds, or is going to.
    current_exposure: Option<u64>,
    /// Whether that exposure may still be running.
    is_acquiring: bool,
    /// Whether the frame counter has been seen to add one for a frame.
    counts_up: bool,
    /// Whether it has been seen to do that only once the exposure is over.
    counts_late: bool,
    /// Tells the last frame's file from the next.
    last_fingerprint: Option<u64>,
    /// The frame counter in the last report.
    last_count: Option<u64>,
    tells_cooler: bool,
    has_told_of_stale_status: bool,
    job: Option<SharedJob>,
    /// What puts back the settings that a series has changed, the last first.
    own_geometry: Vec<Assignment>,
}

#[derive(Debug)]
enum Transport {
    Serial(Serial),
    #[cfg(feature = "http")]
    Http(http::Http),
}

/// How long a command's reply is waited for. On a serial line, nothing need mark its end.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Expect {
    /// At most an error.
    Nothing,
    /// Perhaps an answer.
    Anything,
    /// An answer.
    Answer,
}

impl Client {
    /// A camera on a serial line. If the link has a baud rate, the camera's is found.
    ///
    /// `timeout` is how long the camera may be silent when it owes a reply.
    pub fn new(link: Link, timeout: Duration) -> Self {
        Self::over(Transport::Serial(Serial::new(link, timeout)), timeout)
    }

    fn over(transport: Transport, timeout: Duration) -> Self {
        Self {
            transport,
            timeout,
            catalog: Catalog::default(),
            warnings: Vec::new(),
            reading_until: None,
            next_report: Instant::now(),
            report_at_rest: None,
            forecast: None,
            exposures_started: 0,
            current_exposure: None,
            is_acquiring: false,
            counts_up: false,
            counts_late: false,
            last_fingerprint: None,
            last_count: None,
            tells_cooler: true,
            has_told_of_stale_status: false,
            job: None,
            own_geometry: Vec::new(),
        }
    }

    /// A camera at a serial device, `tcp://host:port` or `http://host[:port]`. Nothing is sent yet.
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        if !Self::is_http(address) {
            return Ok(Self::new(Link::serial(address, DEFAULT_BAUD, timeout).await?, timeout));
        }
        #[cfg(feature = "http")]
        return Ok(Self::over_http(http::Server::at(address), timeout));
        #[cfg(not(feature = "http"))]
        Err(crate::Error::Invalid("this address needs the cargo feature `http` of si-xcp".into()))
    }

    /// Ends the connection once the camera is [`ready`](Self::ready), so that the next program's
    /// exposure does not fall into this one's readout. Dropping the client does not wait.
    /// It also ends a series that was begun through [`Imager`].
    pub async fn close(mut self) -> Result<()> {
        let ended = self.end_series().await;
        self.ready().await;
        ended.map_err(|error| {
            let own = error.driver_error().cloned();
            own.unwrap_or_else(|| crate::Error::refused("to end the series", error))
        })
    }

    /// Whether `address` is that of a camera on Ethernet, and not of a serial line.
    pub fn is_http(address: &str) -> bool {
        address.split_once("://").is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case("http"))
    }

    #[cfg(feature = "http")]
    pub(crate) fn over_http(server: http::Server, timeout: Duration) -> Self {
        Self::over(Transport::Http(http::Http::new(server, timeout)), timeout)
    }

    fn serial(&self) -> Option<&Serial> {
        match &self.transport {
            Transport::Serial(serial) => Some(serial),
            #[cfg(feature = "http")]
            Transport::Http(_) => None,
        }
    }

    fn serial_mut(&mut self) -> Option<&mut Serial> {
        match &mut self.transport {
            Transport::Serial(serial) => Some(serial),
            #[cfg(feature = "http")]
            Transport::Http(_) => None,
        }
    }

    /// Whether a file's CRC is checked, as it is at first. Its byte count always is.
    pub fn set_crc_check(&mut self, is_on: bool) {
        self.serial_mut().into_iter().for_each(|serial| serial.checks_crc = is_on);
    }

    /// Whether frames come over this link. Beside a serial line they go to a frame grabber.
    pub fn delivers_pixels(&self) -> bool {
        self.serial().is_none()
    }

    /// The baud rate, which is the camera's once it has answered.
    pub fn baud(&self) -> Option<u32> {
        self.serial()?.baud()
    }

    /// Hands over the warnings since the last call. They are about such things as a listed file
    /// that the camera did not serve, or a status that is too old to trust.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Sends a request once, and returns whatever the camera says.
    async fn exchange(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        tracing::debug!("sending {request}");
        let reply = match &mut self.transport {
            Transport::Serial(serial) => serial.command(request, expect).await?,
            #[cfg(feature = "http")]
            Transport::Http(http) => {
                http.post(request, request.to_form()).await?.without_echo(request)
            }
        };
        tracing::debug!("reply: {:?}", reply.text());
        Ok(reply)
    }

    /// Sends one line unchecked, and returns the lines of the reply, whatever they say.
    ///
    /// Over HTTP the line is the body of the request, so an assignment is `SETUP_3=1`. The server's
    /// echo is left out unless it is the whole reply.
    pub async fn raw(&mut self, line: &str) -> Result<Vec<String>> {
        let request = Request::command(line)?;
        if let Some((word, name)) = line.trim().split_once(' ')
            && word.eq_ignore_ascii_case("GET")
        {
            let file = self.fetch_as(name.trim(), MAX_FILE, Ok).await?;
            return Ok(camcore::text::decode(&file).lines().map(String::from).collect());
        }
        self.catalog.distrust_all();
        self.report_at_rest = None;
        let reply = match &mut self.transport {
            Transport::Serial(serial) => serial.command(&request, Expect::Anything).await?,
            #[cfg(feature = "http")]
            Transport::Http(http) => match http.post(&request, line.into()).await? {
                reply if reply.0.len() > 1 => reply.without_echo(&request),
                reply => reply,
            },
        };
        Ok(reply.0)
    }
}

/// When a transfer that began at `start` has taken too long: after a silence of `timeout`, or
/// below 100 bytes a second, which no real line is.
fn transfer_deadline(start: Instant, received: usize, timeout: Duration) -> Instant {
    let allowed = timeout.saturating_add(camcore::deadline::wire_time(received, 1000));
    camcore::deadline::after(timeout.min(allowed.saturating_sub(start.elapsed())))
}
