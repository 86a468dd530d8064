//! The bodies of requests and replies, in bounded memory.

use std::io;
use std::sync::Weak;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

const LONGEST_REQUEST: usize = 16 * 1024;
const REQUEST_TIME: Duration = Duration::from_secs(10);
/// The bytes in one piece of a reply. Large ones are faster, but each connection that stalls keeps
/// one, so they are only for the first few transfers.
const LARGE_PIECE: usize = 128 * 1024;
const SMALL_PIECE: usize = 32 * 1024;
const FEW_TRANSFERS: usize = 8;

static TRANSFERS: AtomicUsize = AtomicUsize::new(0);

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

/// Counts as one of the process's transfers until it is dropped.
struct Transfer {
    piece: usize,
}

impl Transfer {
    fn begin() -> Self {
        let others = TRANSFERS.fetch_add(1, Ordering::Relaxed);
        Self { piece: if others < FEW_TRANSFERS { LARGE_PIECE } else { SMALL_PIECE } }
    }

    /// A closure that used the field would capture only that, and the transfer would end at once.
    fn piece(&self) -> usize {
        self.piece
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        TRANSFERS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A reply whose pieces `next` makes only as the client takes them, until it gives none. It is told
/// how many bytes one may have.
///
/// It does not keep the frame. If that has gone, the connection breaks off, so a client cannot take
/// a part for the whole.
pub(super) fn stream<T: Send + Sync + 'static>(
    frame: Weak<T>,
    mut next: impl FnMut(&T, usize) -> Option<Vec<u8>> + Send + 'static,
) -> Body {
    let transfer = Transfer::begin();
    let pieces = std::iter::from_fn(move || match frame.upgrade() {
        Some(frame) => next(&frame, transfer.piece()).map(Ok),
        None => Some(Err(io::Error::other("newer frames have replaced this one"))),
    });
    Body::from_stream(tokio_stream::iter(pieces))
}
