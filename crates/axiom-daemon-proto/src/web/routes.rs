//! The page, and a WebSocket at any path, as WSServer has it.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message as Frame, WebSocket, WebSocketUpgrade};
use axum::extract::{FromRequestParts, Request, State};
use axum::http::header::{self, CONTENT_TYPE, UPGRADE};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use tokio::time::timeout;

use super::Shared;
use super::access::Denial;

const MAX_MESSAGE: usize = 16 * 1024;
/// Room for the longest reply, and a bound on the pongs for a peer that pings and never reads.
const MAX_UNSENT: usize = 2 * 1024 * 1024;
/// A ping after this long lets TCP find out a peer that vanished, and a peer whose socket takes
/// nothing for this long is dropped.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

const PAGE: &str = include_str!("../../page/index.html");
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = include_str!("../../page/style.css");
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; \
                      frame-ancestors 'none'";

pub async fn respond(
    State(shared): State<Arc<Shared>>,
    request: Request,
) -> Result<Response, Denial> {
    let (mut request, _) = request.into_parts();
    shared.access.check_site(&request)?;
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        return Err((StatusCode::METHOD_NOT_ALLOWED, "Requests go over the WebSocket.\n"));
    }
    if request.headers.contains_key(UPGRADE)
        && let Ok(upgrade) = WebSocketUpgrade::from_request_parts(&mut request, &()).await
    {
        shared.access.check_token(&request)?;
        return accept(upgrade, shared);
    }
    // The scripts and the style hold nothing of the camera's, so they need no token.
    let (kind, body) = match request.uri.path() {
        "/app.js" => (JAVASCRIPT, include_str!("../../page/app.js")),
        "/dom.js" => (JAVASCRIPT, include_str!("../../page/dom.js")),
        "/fields.js" => (JAVASCRIPT, include_str!("../../page/fields.js")),
        "/remote.js" => (JAVASCRIPT, include_str!("../../page/remote.js")),
        "/style.css" => ("text/css; charset=utf-8", STYLE),
        "/" | "/index.html" => {
            shared.access.check_token(&request)?;
            ("text/html; charset=utf-8", PAGE)
        }
        _ => return Err((StatusCode::NOT_FOUND, "There is no such page.\n")),
    };
    let headers = [
        (CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, body).into_response())
}

fn accept(upgrade: WebSocketUpgrade, shared: Arc<Shared>) -> Result<Response, Denial> {
    let full = (StatusCode::SERVICE_UNAVAILABLE, "Too many WebSockets are open.\n");
    let permit = shared.websockets.clone().try_acquire_owned().map_err(|_| full)?;
    let upgrade = upgrade.max_message_size(MAX_MESSAGE).max_frame_size(MAX_MESSAGE);
    let upgrade = upgrade.write_buffer_size(0).max_write_buffer_size(MAX_UNSENT);
    Ok(upgrade.read_buffer_size(MAX_MESSAGE).on_upgrade(move |socket| async move {
        let mut running = shared.running.clone();
        tokio::select! {
            () = serve_socket(socket, &shared) => {}
            _ = running.changed() => {}
        }
        drop(permit);
    }))
}

async fn serve_socket(mut socket: WebSocket, shared: &Shared) {
    loop {
        let reply = match timeout(IDLE_TIMEOUT, socket.recv()).await {
            Ok(Some(Ok(Frame::Text(json)))) => {
                Frame::text(shared.relay.answer(json.as_bytes()).await)
            }
            Ok(Some(Ok(Frame::Binary(json)))) => Frame::binary(shared.relay.answer(&json).await),
            Ok(Some(Ok(_))) => continue,
            Ok(Some(Err(_)) | None) => return,
            Err(_) => Frame::Ping(Default::default()),
        };
        if !matches!(timeout(IDLE_TIMEOUT, socket.send(reply)).await, Ok(Ok(()))) {
            return;
        }
    }
}
