//! The page, and a WebSocket at any path, as WSServer has it.

use std::sync::Arc;

use axum::extract::ws::WebSocketUpgrade;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::header::{self, CONTENT_TYPE, UPGRADE};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::access::Denial;
use super::{Shared, socket};

const MAX_MESSAGE: usize = 16 * 1024;
/// Room for the longest reply, and a bound on the pongs for a peer that pings and never reads.
const MAX_UNSENT: usize = 2 * 1024 * 1024;

const PAGE: &str = include_str!("../../page/index.html");
const TOKEN_PAGE: &str = include_str!("../../page/token.html");
const HTML: &str = "text/html; charset=utf-8";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = include_str!("../../page/style.css");
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
                      connect-src 'self'; base-uri 'none'; form-action 'self'; \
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
        "/link.js" => (JAVASCRIPT, include_str!("../../page/link.js")),
        "/notices.js" => (JAVASCRIPT, include_str!("../../page/notices.js")),
        "/remote.js" => (JAVASCRIPT, include_str!("../../page/remote.js")),
        "/style.css" => ("text/css; charset=utf-8", STYLE),
        "/" | "/index.html" => match shared.access.check_token(&request) {
            Ok(()) => (HTML, PAGE),
            Err((status, problem)) => {
                let page = TOKEN_PAGE.replace("{problem}", problem.trim_end());
                return Ok((status, file(HTML, page)).into_response());
            }
        },
        _ => return Err((StatusCode::NOT_FOUND, "There is no such page.\n")),
    };
    Ok(file(kind, body))
}

fn file(kind: &'static str, body: impl IntoResponse) -> Response {
    let headers = [
        (CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, body).into_response()
}

fn accept(upgrade: WebSocketUpgrade, shared: Arc<Shared>) -> Result<Response, Denial> {
    let full = (StatusCode::SERVICE_UNAVAILABLE, "Too many WebSockets are open.\n");
    let permit = shared.websockets.clone().try_acquire_owned().map_err(|_| full)?;
    let upgrade = upgrade.max_message_size(MAX_MESSAGE).max_frame_size(MAX_MESSAGE);
    let upgrade = upgrade.write_buffer_size(0).max_write_buffer_size(MAX_UNSENT);
    Ok(upgrade.read_buffer_size(MAX_MESSAGE).on_upgrade(move |socket| async move {
        let mut running = shared.running.clone();
        tokio::select! {
            () = socket::serve(socket, &shared.relay) => {}
            _ = running.changed() => {}
        }
        drop(permit);
    }))
}
