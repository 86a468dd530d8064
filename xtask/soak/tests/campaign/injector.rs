//! Decides, from a seed, what goes wrong. It knows no protocol and no kind of link.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::Poll;
use std::time::Duration;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    /// A piece arrives in two parts, with a USB adapter's gap at most.
    Split,
    /// A piece arrives late, often after its deadline.
    Delay,
    Drop,
    Repeat,
    /// One bit is flipped.
    Corrupt,
    /// The end of a piece is lost.
    Cut,
    Disconnect,
    /// The caller drops a call's future.
    Cancel,
}

impl Fault {
    pub const ALL: [Self; 8] = [
        Self::Split,
        Self::Delay,
        Self::Drop,
        Self::Repeat,
        Self::Corrupt,
        Self::Cut,
        Self::Disconnect,
        Self::Cancel,
    ];

    /// TCP's own checks hide the others.
    pub fn is_possible_over_tcp(self) -> bool {
        matches!(self, Self::Split | Self::Delay | Self::Disconnect | Self::Cancel)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    ToCamera,
    ToHost,
}

pub enum Step {
    Send(Vec<u8>),
    Pause(Duration),
    Disconnect,
}

/// One run has one kind of fault, so that what must still hold can be said exactly.
#[derive(Clone)]
pub struct Injector {
    pub fault: Fault,
    /// The client's own timeout, to which delays are scaled.
    pub timeout: Duration,
    is_logged: bool,
    state: Arc<Mutex<State>>,
}

struct State {
    random: fastrand::Rng,
    /// A fault hits one piece in this many.
    rarity: u32,
    injected: u32,
    from_host: Vec<u8>,
    to_host: Vec<u8>,
}

impl Injector {
    pub fn new(seed: u64, timeout: Duration, rarest: u32) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let rarity = (rarest >> random.u32(..rarest.ilog2())).max(3);
        let state =
            State { random, rarity, injected: 0, from_host: Vec::new(), to_host: Vec::new() };
        Self {
            fault: Fault::ALL[(seed % 8) as usize],
            timeout,
            is_logged: true,
            state: Arc::new(Mutex::new(state)),
        }
    }

    /// For a second place on the same link, whose bytes [`count`](Self::count) must not see again.
    pub fn without_log(&self) -> Self {
        Self { is_logged: false, ..self.clone() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn injected(&self) -> u32 {
        self.state().injected
    }

    /// A number below `limit`, for a scenario's own choices.
    pub fn pick(&self, limit: u32) -> u32 {
        self.state().random.u32(..limit)
    }

    /// How often `pattern` stands in what the client has sent, or in what has reached it.
    pub fn count(&self, direction: Direction, pattern: &[u8]) -> usize {
        let state = self.state();
        let log = if direction == Direction::ToCamera { &state.from_host } else { &state.to_host };
        log.windows(pattern.len()).filter(|window| *window == pattern).count()
    }

    /// What becomes of one piece of the stream, or of one packet.
    pub fn disturb(&self, direction: Direction, piece: Vec<u8>) -> Vec<Step> {
        let State { random, rarity, injected, from_host, to_host } = &mut *self.state();
        if self.is_logged && direction == Direction::ToCamera {
            from_host.extend(&piece);
        }
        let is_hit = self.fault != Fault::Cancel && !piece.is_empty() && random.u32(..*rarity) == 0;
        *injected += u32::from(is_hit);
        let at = random.usize(..piece.len().max(1));
        let part = |range: std::ops::Range<usize>| Step::Send(piece[range].to_vec());
        let whole = || part(0..piece.len());
        let steps = match self.fault {
            Fault::Split if is_hit => {
                let gap = camcore::deadline::ADAPTER_GAP.mul_f32(random.f32());
                vec![part(0..at), Step::Pause(gap), part(at..piece.len())]
            }
            Fault::Delay if is_hit => {
                vec![Step::Pause(self.timeout.mul_f32(3.0 * random.f32())), whole()]
            }
            Fault::Drop if is_hit => Vec::new(),
            Fault::Repeat if is_hit => vec![whole(), whole()],
            Fault::Corrupt if is_hit => {
                let mut flipped = piece.clone();
                flipped[at] ^= 1 << random.u8(..8);
                vec![Step::Send(flipped)]
            }
            Fault::Cut if is_hit => vec![part(0..at)],
            Fault::Disconnect if is_hit => vec![part(0..at), Step::Disconnect],
            _ => vec![whole()],
        };
        for step in steps.iter().filter(|_| self.is_logged) {
            if let (Step::Send(bytes), Direction::ToHost) = (step, direction) {
                to_host.extend(bytes);
            }
        }
        steps
    }

    /// Runs a call. In a run of [`Fault::Cancel`] it may drop it at any of its waits, and give `None`.
    pub async fn call<T>(&self, call: impl Future<Output = T>) -> Option<T> {
        let mut call = pin!(call);
        poll_fn(|cx| {
            let outcome = call.as_mut().poll(cx);
            let mut state = self.state();
            let rarity = state.rarity;
            if outcome.is_pending()
                && self.fault == Fault::Cancel
                && state.random.u32(..rarity) == 0
            {
                state.injected += 1;
                return Poll::Ready(None);
            }
            outcome.map(Some)
        })
        .await
    }
}
