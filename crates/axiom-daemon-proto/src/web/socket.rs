//! One WebSocket: its requests in order, and the clock in between.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::ws::{Message as Frame, WebSocket};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::relay::Relay;

/// A ping after this long lets TCP find out a peer that vanished, and a peer whose socket takes
/// nothing for this long is dropped.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

struct Request {
    json: Bytes,
    is_text: bool,
}

impl Request {
    /// A reply is the same kind of frame as its request.
    fn reply(&self, json: String) -> Frame {
        if self.is_text { Frame::text(json) } else { Frame::binary(json) }
    }
}

/// A request that has begun is finished, even if its client leaves.
pub async fn serve(socket: WebSocket, relay: &Relay) {
    let (requests, mut waiting) = mpsc::channel::<Request>(1);
    let (answered, replies) = mpsc::channel(1);
    let work = async move {
        while let Some(request) = waiting.recv().await {
            let reply = request.reply(relay.answer(&request.json).await);
            if answered.send(reply).await.is_err() {
                return;
            }
        }
    };
    tokio::join!(exchange(socket, relay, requests, replies), work);
}

enum Input {
    Request(Request),
    /// Nothing has come for a long time.
    Idle,
    End,
}

async fn exchange(
    mut socket: WebSocket,
    relay: &Relay,
    requests: mpsc::Sender<Request>,
    mut replies: mpsc::Receiver<Frame>,
) {
    loop {
        // Nothing more is read while a request waits for its turn.
        let received = async { (requests.reserve().await, receive(&mut socket).await) };
        let reply = tokio::select! {
            biased;
            Some(reply) = replies.recv() => reply,
            received = received => match received {
                (Ok(place), Input::Request(request)) => {
                    let Some(json) = relay.answer_at_once(&request.json) else {
                        place.send(request);
                        continue;
                    };
                    request.reply(json)
                }
                (Ok(_), Input::Idle) => Frame::Ping(Bytes::new()),
                (Err(_), _) | (_, Input::End) => return,
            },
        };
        if !matches!(timeout(IDLE_TIMEOUT, socket.send(reply)).await, Ok(Ok(()))) {
            return;
        }
    }
}

async fn receive(socket: &mut WebSocket) -> Input {
    loop {
        let request = match timeout(IDLE_TIMEOUT, socket.recv()).await {
            Ok(Some(Ok(Frame::Text(json)))) => Request { json: json.into(), is_text: true },
            Ok(Some(Ok(Frame::Binary(json)))) => Request { json, is_text: false },
            Ok(Some(Ok(_))) => continue,
            Ok(Some(Err(_)) | None) => return Input::End,
            Err(_) => return Input::Idle,
        };
        return Input::Request(request);
    }
}
