//! A cable that can be out of order, and that sees each exposure start.

use std::collections::VecDeque;
use std::io;

use camcore::link::Link;
use camcore::sim::Port;
use tokio::time::sleep_until;

use super::plot::{Mishap, Plot};
use crate::injector::Direction;
use crate::relay::End;

#[derive(Clone, Copy)]
pub struct Cable {
    /// A serial line loses what is sent in an outage, and TCP delivers it afterwards.
    pub is_lossy: bool,
    /// The bytes that pass when an exposure starts.
    pub start_mark: (Direction, &'static [u8]),
}

impl Cable {
    /// The link for a client, in place of `camera`.
    pub fn lay(self, plot: &Plot, camera: Link) -> Link {
        let (mut host, link) = Port::in_memory(camera.baud().unwrap_or(9600));
        host.follow_host();
        tokio::spawn(self.carry(plot.clone(), host, camera));
        link
    }

    async fn carry(self, plot: Plot, mut host: impl End, mut camera: impl End) -> io::Result<()> {
        let mut under_way = VecDeque::new();
        let mut is_open = true;
        while is_open || !under_way.is_empty() {
            let arrived = tokio::select! {
                biased;
                () = sleep_until(plot.end()), if !under_way.is_empty() => None,
                piece = camera.receive(), if is_open => Some((Direction::ToHost, piece)),
                piece = host.receive(), if is_open => Some((Direction::ToCamera, piece)),
            };
            match arrived {
                Some((direction, Ok(piece))) => {
                    if direction == Direction::ToHost {
                        self.watch(direction, &piece, &plot);
                    }
                    if !(self.is_lossy && self.is_down(&plot)) {
                        under_way.push_back((direction, piece));
                    }
                }
                Some((_, Err(_))) => is_open = false,
                None => {}
            }
            if let Some(baud) = host.baud() {
                camera.set_baud(baud);
            }
            while !self.is_down(&plot)
                && let Some((direction, piece)) = under_way.pop_front()
            {
                if direction == Direction::ToHost {
                    host.send(&piece).await?;
                } else {
                    self.watch(direction, &piece, &plot);
                    camera.send(&piece).await?;
                }
            }
        }
        Ok(())
    }

    /// A serial line serves one host at a time, so another must take it over to abort.
    fn is_down(&self, plot: &Plot) -> bool {
        plot.is_in(Mishap::Outage) || (self.is_lossy && plot.is_in(Mishap::Abort))
    }

    fn watch(&self, direction: Direction, piece: &[u8], plot: &Plot) {
        let (marked, mark) = self.start_mark;
        if direction == marked && piece.windows(mark.len()).any(|it| it == mark) {
            plot.note_start(piece);
        }
    }
}
