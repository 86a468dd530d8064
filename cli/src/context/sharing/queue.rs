//! The guests' requests that wait for the holder, and the answers that are still fresh.

use std::collections::VecDeque;
use std::time::Duration;

use camserve::Gap;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::messages::{Answer, Class, Reply, Request};
use crate::base::failure::{Exit, Failure};

/// It is under a second, so that a `watch` gets a new value for each row.
const FRESH_FOR: Duration = Duration::from_millis(900);
/// Traffic would add noise to a readout, and each reading makes a download longer.
const FRESH_WHILE_BUSY: Duration = Duration::from_secs(5);
/// However many guests there are, the camera is asked at most so often in a second.
const MOST_READINGS: usize = 3;
const SECOND: Duration = Duration::from_secs(1);

/// A guest's request. If it is dropped unanswered, the guest goes on by itself.
pub struct Call {
    pub request: Request,
    reply: Option<oneshot::Sender<Reply>>,
    is_begun: bool,
}

impl Call {
    pub fn new(request: Request) -> (Self, oneshot::Receiver<Reply>) {
        let (reply, replied) = oneshot::channel();
        (Self { request, reply: Some(reply), is_begun: false }, replied)
    }

    fn answer(mut self, answer: Answer) {
        if let Some(reply) = self.reply.take() {
            // The guest may have gone, which is its own affair.
            reply.send(Reply::Done(answer)).ok();
        }
    }

    fn is_abandoned(&self) -> bool {
        self.reply.as_ref().is_none_or(oneshot::Sender::is_closed)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let Some(reply) = self.reply.take() else { return };
        let is_unknown = self.is_begun && self.request.class == Class::Urgent;
        let answer = Answer { result: Err(outcome_unknown()), warnings: Vec::new() };
        reply.send(if is_unknown { Reply::Done(answer) } else { Reply::Left }).ok();
    }
}

pub fn outcome_unknown() -> Failure {
    let why =
        "the camctl that holds the camera has ended, so it is unknown whether the command was sent";
    Failure::new(Exit::Link, why).advise("look at the result before sending it again")
}

#[derive(Default)]
pub struct Queue {
    calls: VecDeque<Call>,
    /// Each reading of the last few seconds, with the time of its answer.
    answers: Vec<(Request, Instant, Answer)>,
    /// When the camera was last asked, the oldest first.
    readings: VecDeque<Instant>,
    is_camera_busy: bool,
}

impl Queue {
    /// Answers a call at once if a recent answer will do, and else keeps it for the holder.
    pub fn push(&mut self, call: Call) {
        self.calls.retain(|call| !call.is_abandoned());
        let fresh_for = if self.is_camera_busy { FRESH_WHILE_BUSY } else { FRESH_FOR };
        let mut answers = self.answers.iter();
        match answers.rfind(|(asked, time, _)| *asked == call.request && time.elapsed() < fresh_for)
        {
            Some((.., answer)) => call.answer(answer.clone()),
            None => self.calls.push_back(call),
        }
    }

    /// The call to carry out in this `gap`. One whose guest has gone is skipped, so that no pulse
    /// comes late.
    pub fn pop(&mut self, gap: Gap) -> Option<Call> {
        self.is_camera_busy = matches!(gap, Gap::Readout | Gap::Download);
        self.calls.retain(|call| !call.is_abandoned());
        let can_wait = |call: &Call| matches!(call.request.class, Class::Reading | Class::Change);
        let place = match self.calls.iter().position(|call| !can_wait(call)) {
            Some(urgent) => urgent,
            None if gap == Gap::Readout || self.calls.is_empty() => return None,
            None if self.next_slot().is_some() => return None,
            None => {
                self.readings.push_back(Instant::now());
                0
            }
        };
        let mut call = self.calls.remove(place)?;
        call.is_begun = true;
        Some(call)
    }

    /// When the rate limit allows the next reading, unless it does now.
    pub fn next_slot(&mut self) -> Option<Instant> {
        self.readings.retain(|time| time.elapsed() < SECOND);
        let oldest = self.readings.front().filter(|_| self.readings.len() >= MOST_READINGS)?;
        Some(*oldest + SECOND)
    }

    /// Answers a call, and also all others that wait for the same reading.
    pub fn answer(&mut self, call: Call, answer: Answer) {
        if call.request.class == Class::Reading {
            self.answers.retain(|(_, time, _)| time.elapsed() < FRESH_WHILE_BUSY);
            self.answers.push((call.request.clone(), Instant::now(), answer.clone()));
            for waiting in std::mem::take(&mut self.calls) {
                self.push(waiting);
            }
        } else {
            self.answers.clear();
        }
        call.answer(answer);
    }

    /// Drops all waiting calls, so that their guests try the port themselves.
    pub fn clear(&mut self) {
        *self = Self::default();
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;

    fn push(queue: &mut Queue, class: Class, body: &str) -> oneshot::Receiver<Reply> {
        let (call, reply) = Call::new(Request { class, body: body.into() });
        queue.push(call);
        reply
    }

    /// Answers all that may be answered now, and returns the bodies.
    fn serve(queue: &mut Queue, gap: Gap) -> Vec<serde_json::Value> {
        let mut served = Vec::new();
        while let Some(call) = queue.pop(gap) {
            served.push(call.request.body.clone());
            queue.answer(call, Answer { result: Ok(().into()), warnings: Vec::new() });
        }
        served
    }

    #[tokio::test(start_paused = true)]
    async fn many_guests_cost_one_reading_until_it_is_old_or_something_has_changed() {
        let mut queue = Queue::default();
        let mut replies: Vec<_> = (0..50).map(|_| push(&mut queue, Class::Reading, "a")).collect();
        assert_eq!(serve(&mut queue, Gap::Free), ["a"]);
        assert!(replies.iter_mut().all(|it| matches!(it.try_recv(), Ok(Reply::Done(_)))));
        for (millis, gap, is_read) in [
            (800, Gap::Free, false),
            (200, Gap::Free, true),
            (4900, Gap::Download, false),
            (200, Gap::Download, true),
        ] {
            advance(Duration::from_millis(millis)).await;
            serve(&mut queue, gap);
            let _reply = push(&mut queue, Class::Reading, "a");
            assert_eq!(serve(&mut queue, gap).len(), usize::from(is_read), "{millis} {gap:?}");
        }
        let _change = push(&mut queue, Class::Urgent, "abort");
        serve(&mut queue, Gap::Free);
        let _reply = push(&mut queue, Class::Reading, "a");
        assert_eq!(serve(&mut queue, Gap::Free), ["a"]);
    }

    #[tokio::test(start_paused = true)]
    async fn readings_keep_to_the_rate_limit_and_out_of_a_readout() {
        let mut queue = Queue::default();
        let _replies = ["a", "b", "c", "d"].map(|body| push(&mut queue, Class::Reading, body));
        let _pulse = push(&mut queue, Class::Urgent, "guide");
        drop(push(&mut queue, Class::Urgent, "a pulse whose guest has died"));
        assert_eq!(serve(&mut queue, Gap::Readout), ["guide"]);
        assert_eq!(serve(&mut queue, Gap::Free), ["a", "b", "c"]);
        assert_eq!(queue.next_slot(), Some(Instant::now() + SECOND));
        advance(SECOND).await;
        assert_eq!(serve(&mut queue, Gap::Free), ["d"]);
    }

    #[tokio::test]
    async fn a_pulse_that_may_have_been_sent_is_not_sent_again() {
        let mut queue = Queue::default();
        let mut begun = push(&mut queue, Class::Urgent, "guide");
        let mut waiting = push(&mut queue, Class::Urgent, "guide");
        drop(queue.pop(Gap::Free));
        queue.clear();
        assert!(matches!(begun.try_recv(), Ok(Reply::Done(Answer { result: Err(_), .. }))));
        assert!(matches!(waiting.try_recv(), Ok(Reply::Left)));
    }
}
