//! Meeting the camctl that holds a camera. Each request has a connection of its own.

use std::io::ErrorKind;
use std::time::Duration;

use camcore::deadline;
use serde::de::DeserializeOwned;
use tokio::io::BufReader;

use super::messages::{self, Answer, Class, LONGEST_REPLY, Reply, Request, Status};
use super::queue::outcome_unknown;
use super::socket::{self, Connected, Stream};
use crate::base::failure::{Exit, Failure, Result};

/// A holder says something several times a second, unless its process has been stopped.
const LONGEST_SILENCE: Duration = Duration::from_secs(3);

pub enum Meeting {
    Holder(Box<Visit>),
    /// A camctl of this user holds it, and cannot be talked to for this reason.
    Unusable(String),
}

pub struct Visit {
    stream: BufReader<Stream>,
    pub process: u32,
    pub status: Status,
}

/// `None` if nobody has the name, if its holder has just gone, or if that is another user's.
pub async fn meet(address: &str) -> Option<Meeting> {
    let (stream, process) = match socket::connect(address).await? {
        Connected::Holder { stream, process } => (stream, process),
        Connected::Congested => {
            return Some(Meeting::Unusable("a camctl that does not answer".into()));
        }
    };
    let mut stream = BufReader::new(stream);
    match receive(&mut stream).await {
        Ok(status) => Some(Meeting::Holder(Box::new(Visit { stream, process, status }))),
        Err(ErrorKind::InvalidData) => {
            Some(Meeting::Unusable(format!("another version of camctl (process {process})")))
        }
        Err(ErrorKind::TimedOut) => Some(Meeting::Unusable(stopped(process))),
        Err(_) => None,
    }
}

fn stopped(process: u32) -> String {
    format!("a camctl that does not answer, and may have been stopped (process {process})")
}

async fn receive<T: DeserializeOwned>(stream: &mut BufReader<Stream>) -> Result<T, ErrorKind> {
    let received = messages::receive(stream, LONGEST_REPLY);
    let received = deadline::within(deadline::after(LONGEST_SILENCE), received).await;
    received.ok_or(ErrorKind::TimedOut)?.map_err(|error| error.kind())
}

impl Visit {
    /// The holder's verb, its process and how far it is.
    pub fn describe(&self) -> String {
        let Status { kind, verb, progress, .. } = &self.status;
        format!("`camctl {kind} {verb}` (process {}: {progress})", self.process)
    }

    /// `None` if the holder has let go without carrying the request out.
    pub async fn ask(mut self, request: &Request) -> Result<Option<Answer>> {
        if serde_json::to_vec(request).map_or(0, |it| it.len() as u64)
            > messages::LONGEST_REQUEST / 2
        {
            return Err(Failure::usage(
                "that is too much to ask of the camctl that holds the camera",
            ));
        }
        if messages::send(&mut self.stream, request).await.is_err() {
            return Ok(None);
        }
        loop {
            return match receive(&mut self.stream).await {
                Ok(Reply::Working) => continue,
                Ok(Reply::Done(answer)) => Ok(Some(answer)),
                Ok(Reply::Left) => Ok(None),
                Err(ErrorKind::InvalidData) => Err(Failure::new(
                    Exit::Corrupt,
                    format!("a bad reply from {}", self.describe()),
                )),
                Err(_) if request.class == Class::Urgent => Err(outcome_unknown()),
                // The next meeting shows whether it has died or only stands still.
                Err(_) => Ok(None),
            };
        }
    }
}
