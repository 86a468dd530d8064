//! What a holder and its guest say to each other, as one line of JSON a message.
//!
//! ```text
//! holder: Status        guest: Request, or it hangs up        holder: Working …, then one other Reply
//! ```

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::policy::Role;
use crate::base::failure::Failure;

/// It covers the bodies too. Change it with any change that an older camctl would misread.
const VERSION: u32 = 1;
/// In bytes.
pub const LONGEST_REQUEST: u64 = 64 << 10;
/// In bytes. The list of an SI's settings is the longest.
pub const LONGEST_REPLY: u64 = 16 << 20;

/// Who holds the camera.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Status {
    /// The camera's word on the command line.
    pub kind: String,
    pub verb: String,
    pub role: Role,
    /// How far it is, in words.
    pub progress: String,
    /// Whether it is winding down, and will soon let go by itself.
    pub is_leaving: bool,
    /// Whether it is waiting for a command of its own, to which it would lend the port.
    #[serde(default)]
    pub is_lending: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub class: Class,
    /// The verbs know what it means.
    pub body: serde_json::Value,
}

/// What a request does to the camera, which decides when it may be carried out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    /// It changes nothing, so a recent answer will do. It waits for the end of a readout.
    Reading,
    /// It changes something, and can wait for the end of a readout.
    Change,
    /// It comes before all else, and must not be carried out twice.
    Urgent,
    /// It asks the holder to let go. Its body names who asks.
    Leave,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply {
    /// The holder is alive, and the request is still waiting or running.
    Working,
    Done(Answer),
    /// The request was not carried out, because the holder is letting go.
    Left,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    pub result: Result<serde_json::Value, Failure>,
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    version: u32,
    message: T,
}

pub async fn send(
    stream: &mut (impl AsyncWrite + Unpin),
    message: &impl Serialize,
) -> io::Result<()> {
    let mut line = serde_json::to_vec(&Envelope { version: VERSION, message })?;
    line.push(b'\n');
    stream.write_all(&line).await
}

/// Fails with `InvalidData` for another version, or a message past the `limit`.
pub async fn receive<T: DeserializeOwned>(
    stream: &mut (impl AsyncBufRead + Unpin),
    limit: u64,
) -> io::Result<T> {
    let mut line = Vec::new();
    stream.take(limit).read_until(b'\n', &mut line).await?;
    if !line.ends_with(b"\n") && (line.len() as u64) < limit {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    match serde_json::from_slice::<Envelope<T>>(&line) {
        Ok(Envelope { version: VERSION, message }) => Ok(message),
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn received(line: &str, limit: u64) -> Result<Request, io::ErrorKind> {
        receive(&mut line.as_bytes(), limit).await.map_err(|error| error.kind())
    }

    #[tokio::test]
    async fn only_a_whole_message_of_this_version_within_the_limit_is_taken() {
        let line = "{\"version\":1,\"message\":{\"class\":\"urgent\",\"body\":\"abort\"}}\n";
        let request = Request { class: Class::Urgent, body: "abort".into() };
        let mut sent = Vec::new();
        send(&mut sent, &request).await.unwrap();
        assert_eq!(sent, line.as_bytes());
        assert_eq!(received(line, 100).await, Ok(request));
        assert_eq!(received(line, 20).await, Err(io::ErrorKind::InvalidData));
        assert_eq!(received(&line.replace('1', "2"), 100).await, Err(io::ErrorKind::InvalidData));
        assert_eq!(received(line.trim_end(), 100).await, Err(io::ErrorKind::UnexpectedEof));
    }
}
