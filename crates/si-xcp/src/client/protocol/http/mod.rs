//! Requests over HTTP/1.0. Each has a connection of its own, so no reply can be late for another.
//!
//! The camera's server may serve only one connection at a time, so two are never open at once.

mod download;
mod page;
mod response;

use std::time::Duration;

use bytes::Bytes;
use camcore::link::{Link, OpenError};
use hyper::header;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use self::download::Download;
use self::page::Page;
use self::response::{Query, Response};
use super::Fetch;
use crate::wire::{MAX_REPLY, Reply, Request};
use crate::{Error, Result};

/// What is escaped in a file's name.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Clone)]
pub enum Server {
    /// At `host[:port]`.
    Remote(String),
    /// Behind a function that makes each connection.
    #[cfg(feature = "sim")]
    Simulated(std::sync::Arc<dyn Fn() -> Link + Send + Sync>),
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

    /// Once the server `was_reached`, not reaching it is a lost link.
    async fn connect(&self, timeout: Duration, was_reached: bool) -> Result<Link> {
        match self {
            Self::Remote(authority) => match Link::tcp(authority, Some(80), timeout).await {
                Err(OpenError::Unreachable(why)) if was_reached => Err(Error::LinkLost(why)),
                link => Ok(link?),
            },
            #[cfg(feature = "sim")]
            Self::Simulated(connect) => Ok(connect()),
        }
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
pub struct Http {
    server: Server,
    timeout: Duration,
    was_reached: bool,
    download: Option<Download>,
}

impl Http {
    pub fn new(server: Server, timeout: Duration) -> Self {
        Self { server, timeout, was_reached: false, download: None }
    }

    pub async fn get(&mut self, name: &str, limit: usize) -> Result<Bytes> {
        self.exchange(self.file_query(name, limit)).await?.into_file(name)
    }

    pub async fn post(&mut self, request: &Request, form: String) -> Result<Reply> {
        let head = hyper::Request::post("/command.txt")
            .header(header::CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(header::CONTENT_LENGTH, form.len())
            .header(header::HOST, self.server.host());
        let subject = format!("the reply to {request}");
        let query = Query {
            subject: subject.clone(),
            head,
            body: form.into(),
            limit: MAX_REPLY,
            timeout: self.timeout,
        };
        self.exchange(query).await?.into_reply(request, &subject)
    }

    /// Takes one step of the download of `name`, which it begins if none is under way.
    pub async fn download_step(&mut self, name: &str, limit: usize) -> Result<Fetch<Bytes>> {
        let download = self.download.take().unwrap_or_else(|| self.new_download(name, limit));
        let download = self.download.insert(download);
        download.step().await;
        let Some(outcome) = download.outcome() else {
            return Ok(Fetch::Pending { share: download.share(), pause: Duration::ZERO });
        };
        self.download = None;
        outcome.map(Fetch::Done)
    }

    pub fn is_downloading(&self) -> bool {
        self.download.as_ref().is_some_and(|download| download.outcome().is_none())
    }

    pub fn cancel_download(&mut self) {
        self.download = None;
    }

    fn new_download(&self, name: &str, limit: usize) -> Download {
        tracing::debug!("fetching {name}");
        let server = self.server.clone();
        let was_reached = self.was_reached;
        let query = self.file_query(name, limit);
        Download::new(name, async move {
            let link = server.connect(query.timeout, was_reached).await?;
            Response::open(link, query).await
        })
    }

    fn file_query(&self, name: &str, limit: usize) -> Query {
        let head = hyper::Request::get(format!("/{}", utf8_percent_encode(name, RESERVED)))
            .header(header::HOST, self.server.host());
        Query { subject: name.into(), head, body: Bytes::new(), limit, timeout: self.timeout }
    }

    async fn exchange(&mut self, query: Query) -> Result<Page> {
        // An open download is finished first. Its outcome waits for its next step.
        if let Some(download) = &mut self.download {
            while download.outcome().is_none() {
                download.step().await;
            }
        }
        let link = self.server.connect(self.timeout, self.was_reached).await?;
        self.was_reached = true;
        Response::open(link, query).await?.read_to_end().await
    }
}
