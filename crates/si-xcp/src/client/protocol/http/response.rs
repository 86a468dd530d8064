//! One request on its own connection, and its response, which is read piece by piece.

use std::pin::Pin;
use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::{after, within};
use camcore::link::{Link, OpenError};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use hyper::client::conn::http1;
use hyper::http::request::Builder;
use hyper::{StatusCode, Version};
use hyper_util::rt::TokioIo;
use tokio::time::Instant;

use super::page::{End, Page};
use crate::client::protocol::transfer_deadline;
use crate::wire::WireError;
use crate::{Error, Result};

/// A request that is ready to be sent.
pub struct Query {
    /// What the response is called in an error.
    pub subject: String,
    pub head: Builder,
    pub body: Bytes,
    /// The most bytes that the response may have.
    pub limit: usize,
    pub timeout: Duration,
}

/// A response whose head has arrived.
pub struct Response {
    connection: Connection,
    status: StatusCode,
    body: Incoming,
    subject: String,
    limit: usize,
    timeout: Duration,
    announced_length: Option<u64>,
    received: Vec<u8>,
    began: Instant,
    /// When the next piece is overdue.
    deadline: Instant,
}

impl Response {
    /// Sends the request, and waits for the head of its response.
    pub async fn open(link: Link, query: Query) -> Result<Self> {
        let Query { subject, head, body, limit, timeout } = query;
        let request = (head.version(Version::HTTP_10).body(Full::new(body)))
            .map_err(|error| OpenError::BadAddress(error.to_string()))?;
        // Small embedded servers know headers in one spelling, and read a request in one piece.
        let (mut sender, connection) = http1::Builder::new()
            .title_case_headers(true)
            .writev(false)
            .allow_spaces_after_header_name_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .handshake(TokioIo::new(link))
            .await
            .map_err(|error| failure(&subject, &error))?;
        let mut connection = Connection(Some(Box::pin(connection)));
        let response = within(after(timeout), connection.drive(sender.send_request(request)))
            .await
            .ok_or_else(|| Error::timeout(&subject, timeout))?
            .map_err(|error| failure(&subject, &error))?;

        let status = response.status();
        let body = response.into_body();
        let size = body.size_hint();
        if size.lower() > limit as u64 {
            return Err(Error::corrupt(subject, WireError::TooLarge(limit)));
        }
        // Growing may copy a large frame. If the room cannot be had, the body may still be short.
        let mut received = Vec::new();
        received.try_reserve_exact(camcore::Image::capacity_for(size.lower() as usize)).ok();
        Ok(Self {
            connection,
            status,
            body,
            subject,
            limit,
            timeout,
            announced_length: size.exact(),
            received,
            began: Instant::now(),
            deadline: after(timeout),
        })
    }

    /// The share of the body that has arrived, if its length was announced.
    pub fn share(&self) -> Option<f64> {
        let length = self.announced_length.filter(|&length| length > 0)?;
        Some(self.received.len() as f64 / length as f64)
    }

    pub async fn read_to_end(mut self) -> Result<Page> {
        loop {
            match within(self.deadline, self.read_piece()).await {
                None => return Err(self.timed_out()),
                Some(Err(error)) => return Err(error),
                Some(Ok(Some(page))) => return Ok(page),
                Some(Ok(None)) => {}
            }
        }
    }

    /// Reads what arrives until `end`, and returns the page if it has ended. It may be dropped.
    pub async fn read_until(&mut self, end: Instant) -> Result<Option<Page>> {
        while Instant::now() < end {
            match within(end, self.read_piece()).await {
                None if Instant::now() >= self.deadline => return Err(self.timed_out()),
                None | Some(Ok(None)) => {}
                Some(outcome) => return outcome,
            }
        }
        Ok(None)
    }

    async fn read_piece(&mut self) -> Result<Option<Page>> {
        let has_length = self.announced_length.is_some();
        let end = match self.connection.drive(self.body.frame()).await {
            Some(Ok(frame)) => {
                self.append(&frame.into_data().unwrap_or_default())?;
                return Ok(None);
            }
            None if has_length => End::Announced,
            None => End::Closed,
            Some(Err(_)) if has_length => End::Short,
            Some(Err(_)) => End::Reset,
        };
        let bytes = std::mem::take(&mut self.received).into();
        Ok(Some(Page { status: self.status, bytes, end }))
    }

    fn append(&mut self, piece: &[u8]) -> Result<()> {
        if self.received.len() + piece.len() > self.limit {
            return Err(Error::corrupt(&self.subject, WireError::TooLarge(self.limit)));
        }
        self.received.extend_from_slice(piece);
        self.deadline = transfer_deadline(self.began, self.received.len(), self.timeout);
        Ok(())
    }

    fn timed_out(&self) -> Error {
        Error::timeout(format!("the rest of {}", self.subject), self.timeout)
    }
}

/// hyper's side of a connection, until that has closed. It moves bytes only while it is polled.
struct Connection(Option<Pin<Box<HyperConnection>>>);

type HyperConnection = http1::Connection<TokioIo<Link>, Full<Bytes>>;

impl Connection {
    /// Polls the connection until `work` is done. Its errors reach `work` by themselves.
    async fn drive<T>(&mut self, work: impl Future<Output = T>) -> T {
        let driven = async {
            if let Some(connection) = &mut self.0 {
                connection.await.ok();
                self.0 = None;
            }
            std::future::pending().await
        };
        tokio::select! {
            biased;
            never = driven => never,
            outcome = work => outcome,
        }
    }
}

fn failure(subject: &str, error: &hyper::Error) -> Error {
    if error.is_parse() {
        return Error::corrupt(subject, WireError::Malformed(format!("it is not HTTP: {error}")));
    }
    Error::LinkLost(format!("{subject}: {error}"))
}
