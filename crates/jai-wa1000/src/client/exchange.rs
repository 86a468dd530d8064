//! One request and its answer.

use std::time::Duration;

use camcore::deadline::{self, ADAPTER_GAP, wire_time};

use super::Client;
use crate::commands::{Action, Spec};
use crate::error::excerpt;
use crate::wire::{self, Reply, Request};
use crate::{Error, Result};

/// No reply of one value is longer, in bytes.
pub(super) const SHORT_REPLY: usize = 32;
/// After this long without a byte, an answer of many lines is taken to be over.
pub(super) const QUIET: Duration = ADAPTER_GAP.saturating_mul(6);
/// The time allowed, beyond the timeout, for an action such as writing the EEPROM.
pub(super) const ACTION_TIME: Duration = Duration::from_secs(5);
/// How long an answer of many lines may go on. At 9600 baud that is 28 KB.
const LISTING_TIME: Duration = Duration::from_secs(30);

impl Client {
    /// Sends a line when no earlier reply can still come, and returns how long its own may take.
    pub(super) async fn begin(&mut self, request: &str, work: Duration) -> Result<Duration> {
        self.ensure_synchronized().await?;
        self.line.drop_arrived().await?;
        let reply_timeout = self.reply_timeout(request, work);
        self.is_synchronized = false;
        self.line.send(request, reply_timeout).await?;
        Ok(reply_timeout)
    }

    /// How long the reply to `request` may take, if the camera has `work` to do first.
    pub(super) fn reply_timeout(&self, request: &str, work: Duration) -> Duration {
        // The request may come back as an echo.
        let on_the_wire = wire_time(2 * request.len() + SHORT_REPLY, self.baud);
        self.timeout.saturating_add(work).saturating_add(on_the_wire)
    }

    /// Sends a request once, and returns the value in its answer. `work` is added to the timeout.
    pub(super) async fn ask(&mut self, request: Request<'_>, work: Duration) -> Result<String> {
        let reply_timeout = self.begin(&request.to_string(), work).await?;
        self.answer(request, reply_timeout).await
    }

    /// Waits for the answer to `request`, and skips any well-formed reply to another request.
    pub(super) async fn answer(
        &mut self,
        request: Request<'_>,
        reply_timeout: Duration,
    ) -> Result<String> {
        let by = deadline::after(reply_timeout);
        let mut stray = None;
        while let Some(line) = self.line.receive(by).await? {
            let reply = Reply::parse(&line);
            if let Some(answer) = request.answer(&reply) {
                self.is_synchronized = true;
                return Ok(answer.into());
            }
            match reply {
                Reply::Refused(refusal) => {
                    self.is_synchronized = true;
                    return Err(Error::Refused { request: excerpt(&request.to_string()), refusal });
                }
                Reply::Other => return Err(unreadable(request, &line)),
                Reply::Complete | Reply::Value { .. } => stray = Some(line),
            }
        }
        Err(match (stray, request) {
            (Some(line), _) => unreadable(request, &line),
            (None, Request::Query { .. }) => unanswered(&request.to_string(), reply_timeout),
            (None, Request::Write { .. }) => Error::Timeout {
                awaited: format!(
                    "the reply to {}, which the camera may or may not have carried out",
                    excerpt(&request.to_string())
                ),
                waited: reply_timeout,
            },
        })
    }

    pub(super) async fn ask_number(&mut self, request: Request<'_>) -> Result<i32> {
        let text = self.ask(request, Duration::ZERO).await?;
        wire::number(&text).ok_or_else(|| unreadable(request, &text))
    }

    pub(super) async fn read_number(&mut self, spec: &Spec) -> Result<i32> {
        self.ask_number(Request::query(spec.code)).await
    }

    pub(super) async fn write(&mut self, spec: &Spec, value: &str, work: Duration) -> Result<()> {
        // A selector that a cancelled calibration left must not be saved, or undo this write later.
        self.restore_selector().await?;
        self.ask(Request::Write { code: spec.code, value }, work).await.map(drop)
    }

    pub(super) async fn act(&mut self, action: Action, parameter: i32) -> Result<()> {
        self.write(action.spec(), &parameter.to_string(), ACTION_TIME).await
    }

    /// Sends one line unchecked, and passes on each line of the answer until the camera is quiet.
    /// An error reply is passed on too, and then returned.
    pub async fn raw(&mut self, request: &str, mut on_line: impl FnMut(&str)) -> Result<()> {
        if request.trim().is_empty() || request.contains(['\r', '\n']) {
            return Err(Error::Invalid("a command is one line, without its line end".into()));
        }
        self.restore_selector().await?;
        let reply_timeout = self.begin(request, Duration::ZERO).await?;
        let mut next = self.line.receive(deadline::after(reply_timeout)).await?;
        if next.is_none() {
            // A long line may still be arriving.
            next = self.line.receive_unless_quiet(QUIET).await?;
        }
        let outcome = match next.as_deref().map(Reply::parse) {
            None => Err(unanswered(request, reply_timeout)),
            Some(Reply::Refused(refusal)) => {
                Err(Error::Refused { request: excerpt(request), refusal })
            }
            Some(_) => Ok(()),
        };
        while let Some(line) = next {
            on_line(&line);
            if self.line.waited > reply_timeout.saturating_add(LISTING_TIME) {
                return Err(Error::Corrupt(format!("the answer to {request} does not end")));
            }
            next = self.line.receive_unless_quiet(QUIET).await?;
        }
        outcome
    }
}

pub(super) fn unanswered(request: &str, waited: Duration) -> Error {
    Error::Timeout { awaited: format!("the reply to {}", excerpt(request)), waited }
}

pub(super) fn unreadable(request: Request<'_>, reply: &str) -> Error {
    let request = excerpt(&request.to_string());
    Error::Corrupt(format!("{request} was answered by {:?}", excerpt(reply)))
}
