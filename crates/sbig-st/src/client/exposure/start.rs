//! The steps before `take_image`: an idle camera, its head offset, and the evidence to compare with.

use std::time::Duration;

use tokio::time::sleep_until;

use super::head_offset::OffsetSearch;
use super::indicators;
use super::order::Order;
use super::run::Run;
use crate::Result;
use crate::client::cooling::read_thermal;
use crate::client::idle::Waits;
use crate::client::protocol::Protocol;
use crate::commands::{Command, SetHeadOffset, TakeImage};

#[derive(Debug)]
pub struct Start {
    order: Order,
    waits: Waits,
    search: OffsetSearch,
}

pub enum Step {
    /// The next step is due after this pause.
    Wait(Duration),
    /// `take_image` must be sent now.
    Ready(Box<Run>),
}

impl Start {
    pub fn new(order: Order) -> Self {
        Self { order, waits: Waits::for_readout().and_flush(), search: OffsetSearch::default() }
    }

    /// `found_offset` is checked only once: a reading cycles the shutter, and could give a dark
    /// and its light different offsets.
    pub async fn step(
        &mut self,
        protocol: &mut Protocol,
        found_offset: &mut Option<u16>,
    ) -> Result<Step> {
        if let Some(pause) = self.waits.step(protocol).await? {
            return Ok(Step::Wait(pause));
        }
        let mut head_offset = None;
        if protocol.identity().needs_offset {
            head_offset = self.order.plan.head_offset.map(u16::from).or(*found_offset);
            let Some(offset) = head_offset else {
                *found_offset = self.search.step(protocol).await?;
                return Ok(Step::Wait(Duration::ZERO));
            };
            protocol.send(&SetHeadOffset { offset }).await?;
        }
        let frame = self.order.window.spans(self.order.plan.buffer());
        let before = indicators::read_before(protocol, &frame).await?;
        let thermal = read_thermal(protocol, &before.cooler.status).await?;
        let confirms_late = self.order.may_confirm_late();
        if !confirms_late {
            sleep_until(protocol.log().next_poll(TakeImage::SPEC)).await;
        }
        let run = Run::new(self.order.clone(), before, thermal, head_offset, confirms_late);
        Ok(Step::Ready(Box::new(run)))
    }
}
