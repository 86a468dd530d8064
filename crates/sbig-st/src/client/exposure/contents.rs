//! What this client's exposures have left in the dark and the light buffer.

use super::Exposure;
use super::delivery::AcceptedFrame;
use super::run::Run;
use crate::commands::Buffer;

#[derive(Debug, Default)]
pub struct Contents([Option<Content>; 2]);

#[derive(Debug)]
enum Content {
    Accepted(Box<AcceptedFrame>),
    /// An exposure that is no longer followed, and was left to fill the buffer.
    Unchecked(Box<Run>),
}

impl Contents {
    pub fn put_accepted(&mut self, frame: AcceptedFrame) {
        let buffer = frame.exposure.plan.buffer();
        self.0[buffer as usize] = Some(Content::Accepted(Box::new(frame)));
    }

    pub fn put_unchecked(&mut self, run: Box<Run>) {
        let buffer = run.buffer();
        self.0[buffer as usize] = Some(Content::Unchecked(run));
    }

    pub fn accepted(&self, number: u64) -> Option<&AcceptedFrame> {
        self.0.iter().find_map(|content| match content {
            Some(Content::Accepted(frame)) if frame.exposure.number == number => Some(&**frame),
            _ => None,
        })
    }

    pub fn take_unchecked(&mut self, number: u64) -> Option<Box<Run>> {
        for place in &mut self.0 {
            match place.take() {
                Some(Content::Unchecked(run)) if run.order().number == number => return Some(run),
                other => *place = other,
            }
        }
        None
    }

    /// The exposure whose frame a buffer holds, if it ran to its end.
    pub fn complete_exposure(&self, buffer: Buffer) -> Option<Exposure> {
        match self.0[buffer as usize].as_ref()? {
            Content::Accepted(frame) => Some(frame.exposure.clone()),
            Content::Unchecked(run) => run.complete_exposure(),
        }
    }

    pub fn forget(&mut self, buffer: Buffer) {
        self.0[buffer as usize] = None;
    }

    pub fn forget_all(&mut self) {
        *self = Self::default();
    }

    /// Forgets an exposure that was left running, since an abort may now cut it short.
    pub fn forget_unfinished(&mut self) {
        for place in &mut self.0 {
            place.take_if(|it| matches!(it, Content::Unchecked(run) if run.ending().is_none()));
        }
    }
}
