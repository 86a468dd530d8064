//! The bodies of requests and replies, in bounded memory.

use std::io;
use std::sync::Weak;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

const LONGEST_REQUEST: usize = 16 * 1024;
const REQUEST_TIME: Duration = Duration::from_secs(10);
/// The bytes in one piece of a reply. Each connection that stalls keeps one.
pub(super) const PIECE: usize = 64 * 1024;

/// A request that is answered with an HTTP error, and the reason as plain text.
pub(super) type Refusal = (StatusCode, String);

pub(super) fn bad_request(why: impl Into<String>) -> Refusal {
    (StatusCode::BAD_REQUEST, why.into())
}

pub(super) async fn read(body: Body) -> Result<Bytes, Refusal> {
    match tokio::time::timeout(REQUEST_TIME, axum::body::to_bytes(body, LONGEST_REQUEST)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        Ok(Err(_)) => Err((
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("The body is broken, or longer than {LONGEST_REQUEST} bytes."),
        )),
        Err(_) => Err((StatusCode::REQUEST_TIMEOUT, "The body did not arrive.".into())),
    }
}

pub(super) fn typed(kind: &'static str, body: impl IntoResponse) -> Response {
    ([(CONTENT_TYPE, kind), (CACHE_CONTROL, "no-store")], body).into_response()
}

/// A reply whose pieces `next` makes only as the client takes them, until it gives none.
///
/// It does not keep the frame. If that has gone, the connection breaks off, so a client cannot take
/// a part for the whole.
pub(super) fn stream<T: Send + Sync + 'static>(
    frame: Weak<T>,
    mut next: impl FnMut(&T) -> Option<Vec<u8>> + Send + 'static,
) -> Body {
    let pieces = std::iter::from_fn(move || match frame.upgrade() {
        Some(frame) => next(&frame).map(Ok),
        None => Some(Err(io::Error::other("newer frames have replaced this one"))),
    });
    Body::from_stream(tokio_stream::iter(pieces))
}
