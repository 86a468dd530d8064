//! The camera's port: framing, its two timers, and the faults of the line.

use std::io;
use std::time::Duration;

use camcore::deadline::ADAPTER_GAP;
use camcore::sim::Port;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use super::{Fault, Simulator};
use crate::POWER_UP_BAUD;
use crate::commands::{Command, GetRomVersion, SetComBaud};
use crate::wire::{self, ACK, CAN, NAK, Parsed, START};

const CONFIRM_WITHIN: Duration = Duration::from_secs(1);
const RESYNC_AFTER: Duration = Duration::from_millis(2560);
const SHORT_PACKET: usize = 32;

pub(super) struct Session {
    simulator: Simulator,
    port: Port,
    faults: Vec<Fault>,
    inbox: Vec<u8>,
    last_byte: Instant,
    /// When the camera returns to 9600 baud, unless its rate is confirmed.
    fallback: Option<Instant>,
    requests: u32,
    packets: u32,
}

impl Session {
    pub fn new(simulator: Simulator, mut port: Port) -> Self {
        port.set_baud(simulator.baud());
        let faults = simulator.camera().config.faults.clone();
        let (inbox, last_byte) = (Vec::new(), Instant::now());
        Self { simulator, port, faults, inbox, last_byte, fallback: None, requests: 0, packets: 0 }
    }

    pub async fn run(mut self) -> io::Result<()> {
        loop {
            let received = match self.fallback {
                Some(moment) => timeout_at(moment, self.port.receive()).await.ok(),
                None => Some(self.port.receive().await),
            };
            let Some(bytes) = received.transpose()? else {
                self.simulator.camera().baud = POWER_UP_BAUD;
                self.fallback = None;
                self.port.set_baud(POWER_UP_BAUD);
                continue;
            };
            self.simulator.camera().advance();
            if self.simulator.baud() != self.port.baud() {
                // The camera has restarted, so these bytes came at the wrong rate.
                self.port.set_baud(self.simulator.baud());
                continue;
            }
            if std::mem::replace(&mut self.last_byte, Instant::now()).elapsed() >= RESYNC_AFTER {
                self.inbox.clear();
            }
            self.inbox.extend(bytes);
            while self.answer_next().await? {}
        }
    }

    async fn answer_next(&mut self) -> io::Result<bool> {
        let inbox = std::mem::take(&mut self.inbox);
        let inbox = &inbox[inbox.iter().position(|&it| it == START).unwrap_or(inbox.len())..];
        match wire::parse(inbox) {
            Parsed::Packet { id, data, rest } => {
                self.inbox = rest.into();
                self.answer(id, data).await?;
            }
            Parsed::BadChecksum { rest } => {
                self.inbox = rest.into();
                self.send(vec![NAK]).await?;
            }
            Parsed::Noise => self.inbox = inbox[1..].into(),
            Parsed::Incomplete => {
                self.inbox = inbox.into();
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn answer(&mut self, id: u8, data: &[u8]) -> io::Result<()> {
        self.requests += 1;
        let is_garbled = self.faults.iter().any(|fault| match *fault {
            Fault::Nak(period) => self.requests.is_multiple_of(period),
            Fault::NoisyAbove(baud) => self.port.baud() > baud && data.len() > SHORT_PACKET,
            _ => false,
        });
        if is_garbled {
            return self.send(vec![NAK]).await;
        }
        if self.happens_once(Fault::LostRequest(id)) {
            return Ok(());
        }
        if self.happens_once(Fault::Ignored(id)) {
            return self.send(vec![ACK]).await;
        }
        let reply = self.simulator.camera().execute(id, data);
        if !self.happens_once(Fault::LostAck(id)) {
            self.send(reply.clone().unwrap_or(vec![CAN])).await?;
        }
        match id {
            _ if reply.is_none() => {}
            _ if id == SetComBaud::SPEC.id => self.fallback = Some(Instant::now() + CONFIRM_WITHIN),
            _ if id == GetRomVersion::SPEC.id => self.fallback = None,
            _ => {}
        }
        self.port.set_baud(self.simulator.baud());
        let deaf_until = self.simulator.camera().deaf_until.take();
        if let Some(moment) = deaf_until {
            sleep_until(moment).await;
        }
        Ok(())
    }

    fn happens_once(&mut self, fault: Fault) -> bool {
        self.faults.iter().position(|&it| it == fault).map(|at| self.faults.remove(at)).is_some()
    }

    async fn send(&mut self, mut reply: Vec<u8>) -> io::Result<()> {
        let is_packet = reply.first() == Some(&START);
        self.packets += u32::from(is_packet);
        let is_due = |period: u32| is_packet && self.packets.is_multiple_of(period);
        let middle = reply.len() / 2;
        let mut flip = (0, 0);
        let mut length = reply.len();
        for fault in &self.faults {
            match *fault {
                Fault::Garble(period) if is_due(period) => flip = (middle.max(4), 0x10),
                Fault::Length(period) if is_due(period) => flip = (3, 1 << (self.packets % 8)),
                Fault::Cut(period) if is_due(period) => length = length.min(middle),
                Fault::Drop(period) if is_due(period) => length = 0,
                Fault::MuteAbove(baud) if self.port.baud() > baud => length = 0,
                Fault::NoisyAbove(baud) if self.port.baud() > baud && length > SHORT_PACKET => {
                    flip = (middle, 0x10);
                }
                _ => {}
            }
        }
        reply[flip.0] ^= flip.1;
        let (first, second) = reply[..length].split_at(middle.min(length));
        if is_packet && self.faults.contains(&Fault::Gaps) {
            self.port.send(first).await?;
            sleep(ADAPTER_GAP).await;
            return self.port.send(second).await;
        }
        self.port.send(&reply[..length]).await
    }
}
