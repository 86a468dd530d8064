//! Holding a camera: a thread takes the guests' requests, and the verb carries them out.
//!
//! The thread does all the talking, so a guest that stalls or floods cannot hold up an exposure.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use camserve::Pacing;
use tokio::io::{AsyncReadExt, BufReader};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use super::messages::{self, Answer, LONGEST_REQUEST, Reply, Request, Status};
use super::queue::{Call, Queue};
use super::socket::{self, Listener, Name, Stream};
use crate::base::signals::Stop;

/// Each takes a file descriptor, of which the frames must never run short. Further ones wait.
const MOST_GUESTS: usize = 128;
/// The time that a guest has for sending or taking a message.
const GUEST_TIME: Duration = Duration::from_secs(2);
const HEARTBEAT: Duration = Duration::from_millis(250);
/// On leaving, the time for the replies that are still on their way.
const LAST_REPLIES: Duration = Duration::from_millis(100);

/// What the verb and the thread both use. It outlasts any one hold.
pub struct Desk {
    status: Mutex<Status>,
    queue: Mutex<Queue>,
    has_call: Notify,
    stop: Stop,
}

impl Desk {
    pub fn new(status: Status, stop: Stop) -> Self {
        Self { status: Mutex::new(status), queue: Mutex::default(), has_call: Notify::new(), stop }
    }

    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a call that may be carried out at this `pacing`. It may be dropped.
    pub async fn next_call(&self, pacing: Pacing) -> Call {
        loop {
            let next_slot = {
                let mut queue = self.queue();
                if let Some(call) = queue.pop(pacing.gap()) {
                    return call;
                }
                queue.next_slot()
            };
            match next_slot {
                Some(slot) => timeout_at(slot, self.has_call.notified()).await.unwrap_or(()),
                None => self.has_call.notified().await,
            }
        }
    }

    pub fn answer(&self, call: Call, answer: Answer) {
        self.queue().answer(call, answer);
    }
}

/// The camera is held until this is dropped.
pub struct Hold {
    desk: Arc<Desk>,
    leaving: CancellationToken,
    thread: Option<JoinHandle<()>>,
}

impl Hold {
    pub fn start(name: Name, desk: Arc<Desk>) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _inside = runtime.enter();
            name.listen()?
        };
        let leaving = CancellationToken::new();
        let receiving = receive_guests(listener, desk.clone(), leaving.clone());
        let thread = std::thread::Builder::new().name("guests".into());
        let thread = thread.spawn(move || runtime.block_on(receiving))?;
        Ok(Self { desk, leaving, thread: Some(thread) })
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.leaving.cancel();
        if let Some(thread) = self.thread.take() {
            thread.join().ok();
        }
        self.desk.queue().clear();
    }
}

async fn receive_guests(mut listener: Listener, desk: Arc<Desk>, leaving: CancellationToken) {
    let mut guests = JoinSet::new();
    loop {
        tokio::select! {
            biased;
            () = leaving.cancelled() => break,
            Some(_) = guests.join_next() => {}
            accepted = listener.accept(), if guests.len() < MOST_GUESTS => match accepted {
                Ok(stream) => drop(guests.spawn(attend_to(stream, desk.clone(), leaving.clone()))),
                Err(_) => sleep(HEARTBEAT).await,
            },
        }
    }
    drop(listener);
    timeout(LAST_REPLIES, guests.join_all()).await.ok();
}

async fn attend_to(stream: Stream, desk: Arc<Desk>, leaving: CancellationToken) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let mut status = desk.status().clone();
    status.is_leaving |= desk.stop.failure().is_some();
    timeout(GUEST_TIME, messages::send(&mut stream, &status)).await??;
    let request: Request = tokio::select! {
        request = timeout(GUEST_TIME, messages::receive(&mut stream, LONGEST_REQUEST)) => request??,
        () = leaving.cancelled() => {
            send(&mut stream, &Reply::Left).await?;
            return socket::close(stream.into_inner()).await;
        }
    };
    let (call, mut replied) = Call::new(request);
    desk.queue().push(call);
    desk.has_call.notify_one();
    loop {
        let reply = tokio::select! {
            biased;
            reply = &mut replied => reply.unwrap_or(Reply::Left),
            () = leaving.cancelled() => Reply::Left,
            // A guest says nothing more, so this is the end of its connection.
            _ = stream.read_u8() => return Ok(()),
            () = sleep(HEARTBEAT) => Reply::Working,
        };
        send(&mut stream, &reply).await?;
        if !matches!(reply, Reply::Working) {
            return Ok(());
        }
    }
}

async fn send(stream: &mut BufReader<Stream>, reply: &Reply) -> io::Result<()> {
    timeout(GUEST_TIME, messages::send(stream, reply)).await?
}
