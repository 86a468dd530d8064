//! Commands and files on either link, with their retries. It knows no item and no exposure.

#[cfg(feature = "http")]
pub mod http;
mod retry;
mod serial;

use std::time::Duration;

use bytes::Bytes;
use camcore::link::Link;
use camcore::{Classified, FailureClass, imaging};
use tokio::time::{Instant, sleep};

pub use self::retry::{ATTEMPTS, RETRY_PAUSE, Retries};
pub use self::serial::FILE_LIST as SERIAL_FILE_LIST;
use self::serial::Serial;
use crate::wire::{MAX_FILE, Reply, Request, WireError};
use crate::xml::Document;
use crate::{Error, Result};

const HTTP_FILE_LIST: &str = "files.xml";

/// Reads a file's bytes. An error counts as damage on the way.
type Parser<T> = fn(Bytes) -> Result<T, WireError>;

#[derive(Debug)]
pub struct Protocol {
    transport: Transport,
    timeout: Duration,
    orders_sent: u64,
}

#[derive(Debug)]
enum Transport {
    Serial(Serial),
    #[cfg(feature = "http")]
    Http(http::Http),
}

/// How long a command's reply is waited for. On a serial line, nothing need mark its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Expect {
    /// At most an error.
    Nothing,
    /// Perhaps an answer.
    Anything,
    /// An answer.
    Answer,
}

/// How far a download in steps has come.
#[derive(Debug)]
pub enum Fetch<T> {
    /// This share has arrived, if that is known, and the next step is due after the pause.
    Pending {
        share: Option<f64>,
        pause: Duration,
    },
    Done(T),
}

impl Protocol {
    pub fn over_serial(link: Link, timeout: Duration) -> Self {
        Self { transport: Transport::Serial(Serial::new(link, timeout)), timeout, orders_sent: 0 }
    }

    #[cfg(feature = "http")]
    pub fn over_http(server: http::Server, timeout: Duration) -> Self {
        Self {
            transport: Transport::Http(http::Http::new(server, timeout)),
            timeout,
            orders_sent: 0,
        }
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

    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    pub fn delivers_pixels(&self) -> bool {
        self.serial().is_none()
    }

    pub fn baud(&self) -> Option<u32> {
        self.serial()?.baud()
    }

    pub fn checks_crc(&self) -> bool {
        self.serial().is_some_and(Serial::checks_crc)
    }

    pub fn set_crc_check(&mut self, is_on: bool) {
        if let Some(serial) = self.serial_mut() {
            serial.set_crc_check(is_on);
        }
    }

    /// The usual name of the file list on this link, and the other one.
    pub fn file_list_names(&self) -> [&'static str; 2] {
        match self.serial() {
            Some(_) => [SERIAL_FILE_LIST, HTTP_FILE_LIST],
            None => [HTTP_FILE_LIST, SERIAL_FILE_LIST],
        }
    }

    /// How many commands have been sent that may have made the camera do something.
    pub fn orders_sent(&self) -> u64 {
        self.orders_sent
    }

    /// Sends a request once, and returns whatever the camera says.
    pub async fn exchange(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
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

    /// Sends a command once. A reply that reads like an error is one.
    pub async fn send(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        if expect != Expect::Answer {
            self.orders_sent += 1;
        }
        match self.exchange(request, expect).await? {
            reply if reply.is_refusal() => Err(Error::refused(request, reply.text())),
            reply => Ok(reply),
        }
    }

    /// Sends a line as it is, and returns whatever the camera says.
    pub async fn raw(&mut self, line: &str) -> Result<Reply> {
        let request = Request::command(line)?;
        self.orders_sent += 1;
        match &mut self.transport {
            Transport::Serial(serial) => serial.command(&request, Expect::Anything).await,
            #[cfg(feature = "http")]
            Transport::Http(http) => match http.post(&request, line.into()).await? {
                reply if reply.0.len() > 1 => Ok(reply.without_echo(&request)),
                reply => Ok(reply),
            },
        }
    }

    /// A listed file, or `None` if the camera does not serve it or it is no camera's XML.
    pub async fn served(&mut self, name: &str) -> Result<Option<Document>> {
        // Twice, so that one garbled request does not hide a file for the whole run.
        for _ in 0..2 {
            match self.document(name).await {
                Err(Error::NoSuchFile { .. }) => {}
                Err(Error::Corrupt { cause: WireError::Foreign(_), .. }) => break,
                document => return document.map(Some),
            }
        }
        Ok(None)
    }

    pub async fn document(&mut self, name: &str) -> Result<Document> {
        self.fetch_as(name, MAX_FILE, |file| Document::parse(&file)).await
    }

    /// Fetches a file, and again while it is damaged.
    pub async fn fetch_as<T>(&mut self, name: &str, limit: usize, parse: Parser<T>) -> Result<T> {
        self.fetch_with_retries(name, limit, parse, Retries::new(|_| false)).await
    }

    pub async fn fetch_with_retries<T>(
        &mut self,
        name: &str,
        limit: usize,
        parse: Parser<T>,
        mut retries: Retries,
    ) -> Result<T> {
        loop {
            let error = match self.get(name, limit).await.and_then(|it| parsed(name, it, parse)) {
                Ok(file) => return Ok(file),
                Err(error) => error,
            };
            let pause = retries.pause_after(&error).ok_or(error)?;
            if !pause.is_zero() {
                sleep(pause).await;
            }
        }
    }

    async fn get(&mut self, name: &str, limit: usize) -> Result<Bytes> {
        tracing::debug!("fetching {name}");
        match &mut self.transport {
            Transport::Serial(serial) => serial.get(name, limit).await,
            #[cfg(feature = "http")]
            Transport::Http(http) => http.get(name, limit).await,
        }
    }

    /// One step of [`fetch_with_retries`](Self::fetch_with_retries), which over HTTP is short and
    /// may be dropped. Any other request in between first waits for the rest of the file.
    pub async fn download_step<T>(
        &mut self,
        name: &str,
        limit: usize,
        parse: Parser<T>,
        retries: &mut Retries,
    ) -> Result<Fetch<T>> {
        let step = match &mut self.transport {
            Transport::Serial(serial) => serial.get(name, limit).await.map(Fetch::Done),
            #[cfg(feature = "http")]
            Transport::Http(http) => http.download_step(name, limit).await,
        };
        let file = match step {
            Ok(Fetch::Pending { share, pause }) => return Ok(Fetch::Pending { share, pause }),
            Ok(Fetch::Done(bytes)) => parsed(name, bytes, parse),
            Err(error) => Err(error),
        };
        file.map(Fetch::Done).or_else(|error| {
            let pause = retries.pause_after(&error).ok_or(error)?;
            Ok(Fetch::Pending { share: None, pause })
        })
    }

    /// Whether a download holds the connection to the camera.
    pub fn is_downloading(&self) -> bool {
        match &self.transport {
            Transport::Serial(_) => false,
            #[cfg(feature = "http")]
            Transport::Http(http) => http.is_downloading(),
        }
    }

    pub fn cancel_download(&mut self) {
        match &mut self.transport {
            Transport::Serial(_) => {}
            #[cfg(feature = "http")]
            Transport::Http(http) => http.cancel_download(),
        }
    }

    /// Marks a failure of the link as an outage, if the link can come back.
    pub fn mark_outage(&mut self, error: Error) -> imaging::Error {
        let is_lost = matches!(error, Error::LinkLost(_));
        let may_return = match self.serial_mut() {
            Some(serial) if is_lost => serial.note_loss(),
            _ => true,
        };
        match error.class() {
            FailureClass::Link if may_return => imaging::Error::from(error).into_outage(),
            _ => error.into(),
        }
    }

    /// Opens a lost serial line again.
    pub async fn reconnect(&mut self) -> imaging::Result<()> {
        let Some(serial) = self.serial_mut() else { return Ok(()) };
        serial.reconnect().await.map_err(|error| imaging::Error::from(error).into_outage())
    }
}

fn parsed<T>(name: &str, bytes: Bytes, parse: Parser<T>) -> Result<T> {
    parse(bytes).map_err(|cause| Error::corrupt(name, cause))
}

/// When a transfer that began at `start` has taken too long: after a silence of `timeout`, or
/// below 100 bytes a second, which no real line is.
fn transfer_deadline(start: Instant, received: usize, timeout: Duration) -> Instant {
    let allowed = timeout.saturating_add(camcore::deadline::wire_time(received, 1000));
    camcore::deadline::after(timeout.min(allowed.saturating_sub(start.elapsed())))
}
