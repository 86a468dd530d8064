//! Requests over HTTP/1.0. Each has a connection of its own, so no reply can be late for another.

use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::{after, within};
use camcore::link::{Link, OpenError};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use hyper::client::conn::http1;
use hyper::http::request::Builder;
use hyper::{StatusCode, Version, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::Instant;

use super::transfer_deadline;
use crate::wire::{ImageFile, MAX_REPLY, Reply, Request, WireError};
use crate::{Error, Result};

/// What is escaped in a file's name.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// How much of an error page goes into a message.
const LONGEST_WORDS: usize = 200;

pub(crate) enum Server {
    /// At `host[:port]`.
    Remote(String),
    /// Behind a function that makes each connection.
    #[cfg(feature = "sim")]
    Simulated(Box<dyn Fn() -> Link + Send + Sync>),
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.host())
    }
}

impl Server {
    pub fn at(address: &str) -> Self {
        let authority = address.split_once("://").map_or(address, |(_, rest)| rest);
        Self::Remote(authority.trim_end_matches('/').into())
    }

    fn host(&self) -> &str {
        match self {
            Self::Remote(authority) => authority,
            #[cfg(feature = "sim")]
            Self::Simulated(_) => "simulator",
        }
    }
}

#[derive(Debug)]
pub(super) struct Http {
    server: Server,
    timeout: Duration,
    was_reached: bool,
}

impl Http {
    pub fn new(server: Server, timeout: Duration) -> Self {
        Self { server, timeout, was_reached: false }
    }

    pub async fn get(&mut self, name: &str, limit: usize) -> Result<Bytes> {
        let head = hyper::Request::get(format!("/{}", utf8_percent_encode(name, RESERVED)));
        match self.exchange(name, head, Bytes::new(), limit).await? {
            (StatusCode::OK, page) if page.is_whole(name) => Ok(page.bytes),
            (StatusCode::OK, page) => Err(Error::corrupt(name, WireError::Cut(page.bytes.len()))),
            (status @ StatusCode::NOT_FOUND, _) => {
                Err(Error::NoSuchFile { name: name.into(), words: status.to_string() })
            }
            (status, page) => {
                Err(Error::refused(format!("GET {name}"), words(status, &page.bytes)))
            }
        }
    }

    pub async fn post(&mut self, request: &Request, form: String) -> Result<Reply> {
        let head = hyper::Request::post("/command.txt")
            .header(header::CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(header::CONTENT_LENGTH, form.len());
        let subject = format!("the reply to {request}");
        match self.exchange(&subject, head, form.into(), MAX_REPLY).await? {
            (status, page) if !status.is_success() => {
                Err(Error::refused(request, words(status, &page.bytes)))
            }
            (_, Page { bytes, end: End::Announced | End::Closed }) => Ok(Reply::parse(&bytes)),
            // The command may well have arrived, which its caller can find out.
            (_, Page { end: End::Reset, .. }) => {
                Err(Error::LinkLost(format!("{subject} broke off")))
            }
            (_, Page { bytes, .. }) => Err(Error::corrupt(subject, WireError::Cut(bytes.len()))),
        }
    }

    async fn connect(&mut self) -> Result<Link> {
        match &self.server {
            Server::Remote(authority) => match Link::tcp(authority, Some(80), self.timeout).await {
                Err(OpenError::Unreachable(why)) if self.was_reached => Err(Error::LinkLost(why)),
                link => {
                    self.was_reached |= link.is_ok();
                    Ok(link?)
                }
            },
            #[cfg(feature = "sim")]
            Server::Simulated(connect) => Ok(connect()),
        }
    }

    async fn exchange(
        &mut self,
        subject: &str,
        head: Builder,
        body: Bytes,
        limit: usize,
    ) -> Result<(StatusCode, Page)> {
        let timeout = self.timeout;
        let link = self.connect().await?;
        let request = (head.version(Version::HTTP_10).header(header::HOST, self.server.host()))
            .body(Full::new(body))
            .map_err(|error| OpenError::BadAddress(error.to_string()))?;
        let failure = |error: hyper::Error| match error.is_parse() {
            true => {
                Error::corrupt(subject, WireError::Malformed(format!("it is not HTTP: {error}")))
            }
            false => Error::LinkLost(format!("{subject}: {error}")),
        };
        // Small embedded servers know headers in one spelling, and read a request in one piece.
        let (mut sender, connection) = http1::Builder::new()
            .title_case_headers(true)
            .writev(false)
            .allow_spaces_after_header_name_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .handshake(TokioIo::new(link))
            .await
            .map_err(failure)?;
        let reply = async {
            let response = within(after(timeout), sender.send_request(request))
                .await
                .ok_or_else(|| Error::timeout(subject, timeout))?
                .map_err(failure)?;
            Ok((response.status(), read_body(subject, response.into_body(), limit, timeout).await?))
        };
        // The connection only has to be driven: its errors reach the reply.
        let driven = async {
            connection.await.ok();
            std::future::pending().await
        };
        tokio::select! {
            biased;
            never = driven => never,
            reply = reply => reply,
        }
    }
}

struct Page {
    bytes: Bytes,
    end: End,
}

impl Page {
    fn is_whole(&self, name: &str) -> bool {
        match self.end {
            End::Announced => true,
            End::Short => false,
            End::Closed => shows_its_end(name, &self.bytes).unwrap_or(true),
            End::Reset => shows_its_end(name, &self.bytes).unwrap_or(false),
        }
    }
}

/// How a page ended. Where no length was announced, only its contents can show that it is whole.
enum End {
    Announced,
    Short,
    Closed,
    /// As it does if a server closes without having read the whole request.
    Reset,
}

async fn read_body(
    subject: &str,
    mut body: Incoming,
    limit: usize,
    timeout: Duration,
) -> Result<Page> {
    let too_large = || Error::corrupt(subject, WireError::TooLarge(limit));
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let has_length = body.size_hint().exact().is_some();
    let (start, mut bytes) = (Instant::now(), Vec::new());
    // Growing may copy a large frame. If the room cannot be had, the body may still turn out short.
    bytes.try_reserve_exact(body.size_hint().lower() as usize).ok();
    let end = loop {
        let frame = within(transfer_deadline(start, bytes.len(), timeout), body.frame()).await;
        match frame.ok_or_else(|| Error::timeout(format!("the rest of {subject}"), timeout))? {
            None => break if has_length { End::Announced } else { End::Closed },
            Some(Err(_)) => break if has_length { End::Short } else { End::Reset },
            Some(Ok(frame)) => {
                let data = frame.into_data().unwrap_or_default();
                if bytes.len() + data.len() > limit {
                    return Err(too_large());
                }
                bytes.extend_from_slice(&data);
            }
        }
    };
    Ok(Page { bytes: bytes.into(), end })
}

/// `None` for a file that is neither an image nor the camera's XML, whose end cannot be seen.
fn shows_its_end(name: &str, file: &Bytes) -> Option<bool> {
    if file.starts_with(b"SIMPLE") {
        return Some(!matches!(ImageFile::parse(file.clone()), Err(WireError::Cut(_))));
    }
    name.to_ascii_lowercase().ends_with(".xml").then_some(())?;
    let text = camcore::text::decode(file).to_ascii_lowercase().replace('-', "_");
    let closes = |(_, rest): (&str, &str)| rest.trim_start().starts_with('>');
    let is_closed = text.rsplit_once("</si_data").is_some_and(closes)
        || text.split_once("<si_data").is_some_and(|(_, rest)| rest.trim_start().starts_with("/>"));
    (text.contains("<si_data") || text.contains("<!doctype si_data")).then_some(is_closed)
}

fn words(status: StatusCode, page: &[u8]) -> String {
    let text = Reply::parse(&page[..page.len().min(LONGEST_WORDS)]).text();
    format!("{status} {text}").trim_end().into()
}
