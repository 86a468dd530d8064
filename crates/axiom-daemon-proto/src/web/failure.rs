//! An error as the bridge's reply.

use camcore::Classified;

use crate::Error;
use crate::wire::Message;

/// `request`, filled in with what went wrong and what to try.
pub fn failure(request: Message, error: &Error) -> Message {
    let advice = error.advice().map(|advice| format!(". Try: {advice}")).unwrap_or_default();
    Message { status: "fail".into(), message: format!("{error}{advice}"), ..request }
}
