//! A response that has ended, as a file or as the reply to a command.

use bytes::Bytes;
use hyper::StatusCode;

use crate::wire::{ImageFile, Reply, Request, WireError};
use crate::{Error, Result};

/// How much of an error page goes into a message.
const LONGEST_WORDS: usize = 200;

pub struct Page {
    pub status: StatusCode,
    pub bytes: Bytes,
    pub end: End,
}

/// How a page ended. Where no length was announced, only its contents can show that it is whole.
pub enum End {
    Announced,
    Short,
    Closed,
    /// As it does if a server closes without having read the whole request.
    Reset,
}

impl Page {
    pub fn into_file(self, name: &str) -> Result<Bytes> {
        match self.status {
            StatusCode::OK if self.is_whole(name) => Ok(self.bytes),
            StatusCode::OK => Err(Error::corrupt(name, WireError::Cut(self.bytes.len()))),
            StatusCode::NOT_FOUND => {
                Err(Error::NoSuchFile { name: name.into(), words: self.status.to_string() })
            }
            _ => Err(Error::refused(format!("GET {name}"), self.words())),
        }
    }

    pub fn into_reply(self, request: &Request, subject: &str) -> Result<Reply> {
        if !self.status.is_success() {
            return Err(Error::refused(request, self.words()));
        }
        match self.end {
            End::Announced | End::Closed => Ok(Reply::parse(&self.bytes)),
            // The command may well have arrived, which its caller can find out.
            End::Reset => Err(Error::LinkLost(format!("{subject} broke off"))),
            End::Short => Err(Error::corrupt(subject, WireError::Cut(self.bytes.len()))),
        }
    }

    fn words(&self) -> String {
        let text = Reply::parse(&self.bytes[..self.bytes.len().min(LONGEST_WORDS)]).text();
        format!("{} {text}", self.status).trim_end().into()
    }

    fn is_whole(&self, name: &str) -> bool {
        match self.end {
            End::Announced => true,
            End::Short => false,
            End::Closed => shows_its_end(name, &self.bytes).unwrap_or(true),
            End::Reset => shows_its_end(name, &self.bytes).unwrap_or(false),
        }
    }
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
