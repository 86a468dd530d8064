//! Accepting connections, within limits.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};

use super::access::Access;
use crate::handle::Handle;

const MOST_CONNECTIONS: usize = 128;
/// A shorter time would cut off clients that poll slowly on one connection.
const IDLE_TIME: Duration = Duration::from_secs(75);
/// Bounds a request's head, and what is buffered of a reply beyond its last piece.
const BUFFER: usize = 32 * 1024;

struct Connection {
    task: AbortHandle,
    /// The number of its last request, among those of all connections.
    last_request: Arc<AtomicUsize>,
}

pub(super) async fn accept(
    listener: TcpListener,
    router: Router,
    access: &Access,
    camera: &Handle,
) -> Infallible {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE_TIME).max_buf_size(BUFFER);
    let (mut tasks, mut open) = (JoinSet::new(), Vec::<Connection>::new());
    let requests = Arc::new(AtomicUsize::new(1));
    loop {
        let stream = match listener.accept().await {
            Ok((stream, peer)) if access.allows(peer.ip()) => stream,
            Ok((_, peer)) => {
                camera.warn(format!("{} is in no allowed network", peer.ip().to_canonical()));
                continue;
            }
            Err(error) => {
                camera.warn(format!("cannot take a client: {error}"));
                tokio::time::sleep(Duration::from_secs(1)).await;
                continue;
            }
        };
        while tasks.try_join_next().is_some() {}
        make_room(&mut open);
        tune(&stream);

        let last_request = Arc::new(AtomicUsize::new(requests.load(Ordering::Relaxed)));
        let (routes, requests) = (TowerToHyperService::new(router.clone()), requests.clone());
        let stamp = last_request.clone();
        let service = service_fn(move |request| {
            stamp.store(requests.fetch_add(1, Ordering::Relaxed) + 1, Ordering::Relaxed);
            routes.call(request)
        });
        let task = tasks.spawn(http.serve_connection(TokioIo::new(stream), service));
        open.push(Connection { task, last_request });
    }
}

/// The connection that has been quiet the longest goes, so that idle ones lock nobody out.
fn make_room(open: &mut Vec<Connection>) {
    open.retain(|it| !it.task.is_finished());
    let quietest = (0..open.len()).min_by_key(|&it| open[it].last_request.load(Ordering::Relaxed));
    if let Some(index) = quietest.filter(|_| open.len() >= MOST_CONNECTIONS) {
        open.remove(index).task.abort();
    }
}

/// These fail only for a client that has already gone.
fn tune(stream: &TcpStream) {
    stream.set_nodelay(true).ok();
    // This ends a connection whose client has stopped reading a reply.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(stream).set_tcp_user_timeout(Some(IDLE_TIME)).ok();
}
