//! The simulated camera on its port: the echo, the change of rate, and the faults of the line.

use std::io;
use std::time::Duration;

use camcore::deadline;
use camcore::sim::Port;
use tokio::time::{Instant, sleep, timeout_at};

use super::camera::Camera;
use super::{Dialect, Fault};
use crate::commands::{BAUD_RATE, ECHO, RESET};
use crate::wire::{self, COMPLETE, LINE_END, Lines, MAX_LINE, Request};
use crate::{DEFAULT_BAUD, Refusal};

const CONFIRMATION_WINDOW: Duration = Duration::from_millis(250);
const BOOT_TIME: Duration = Duration::from_millis(700);

struct Session<'a> {
    camera: &'a mut Camera,
    port: Port,
    lines: Lines,
    /// When the camera falls back, unless its new rate is confirmed.
    fallback_at: Option<Instant>,
}

pub(super) async fn run(camera: &mut Camera, mut port: Port) -> io::Result<()> {
    port.set_baud(camera.baud);
    let mut session = Session { camera, port, lines: Lines::default(), fallback_at: None };
    loop {
        session.receive().await?;
        while let Some(line) = session.lines.pop() {
            session.answer(&line).await?;
        }
    }
}

impl Session<'_> {
    async fn receive(&mut self) -> io::Result<()> {
        let received = match self.fallback_at {
            Some(end) => timeout_at(end, self.port.receive()).await.ok(),
            None => Some(self.port.receive().await),
        };
        let Some(bytes) = received.transpose()? else {
            self.keep_baud(DEFAULT_BAUD);
            return Ok(());
        };
        if self.camera.memory.number(ECHO.spec()) == 1 {
            self.port.send(&bytes).await?;
        }
        if self.lines.pending() > MAX_LINE {
            self.lines.clear();
        }
        self.lines.push(&bytes);
        Ok(())
    }

    fn keep_baud(&mut self, baud: u32) {
        self.camera.baud = baud;
        self.fallback_at = None;
        self.port.set_baud(baud);
    }

    async fn answer(&mut self, line: &str) -> io::Result<()> {
        let Some(request) = Request::parse(line) else {
            return self.reply(Refusal::UnknownCommand.to_string(), None).await;
        };
        let fault = self.camera.fault_for(request);
        let is_stored = !matches!(fault, Some(Fault::Forgotten(..)));
        match (request, self.camera.execute(request, is_stored)) {
            (_, Err(refusal)) => self.reply(refusal.to_string(), fault).await,
            (Request::Write { code, value }, Ok(_)) if code == BAUD_RATE.spec().code => {
                let baud = wire::number(value).and_then(wire::baud_of_bit);
                self.change_rate(baud.unwrap_or(DEFAULT_BAUD), fault).await
            }
            (Request::Write { code, .. }, Ok(_)) if code == RESET.spec().code => {
                self.restart(fault).await
            }
            (_, Ok(reply)) => self.reply(reply, fault).await,
        }
    }

    async fn reply(&mut self, mut reply: String, fault: Option<Fault>) -> io::Result<()> {
        match fault {
            Some(Fault::Missing(..)) => return Ok(()),
            Some(Fault::Late(..)) => sleep(self.camera.config.lateness).await,
            Some(Fault::Garbled(..)) => {
                reply.pop();
                reply.push('#');
            }
            _ => {}
        }
        self.port.send((reply + LINE_END).as_bytes()).await
    }

    async fn change_rate(&mut self, baud: u32, fault: Option<Fault>) -> io::Result<()> {
        if self.fallback_at.is_none() || baud != self.port.baud() {
            self.reply(COMPLETE.into(), fault).await?;
            self.port.set_baud(baud);
            self.fallback_at = Some(deadline::after(CONFIRMATION_WINDOW));
        } else if !self.camera.config.faults.contains(&Fault::Fallback) {
            self.keep_baud(baud);
            self.reply(COMPLETE.into(), fault).await?;
        }
        Ok(())
    }

    async fn restart(&mut self, fault: Option<Fault>) -> io::Result<()> {
        if self.camera.config.dialect == Dialect::Plain {
            self.reply(COMPLETE.into(), fault).await?;
        }
        self.keep_baud(DEFAULT_BAUD);
        self.lines.clear();
        let booted = deadline::after(BOOT_TIME);
        while let Ok(ignored) = timeout_at(booted, self.port.receive()).await {
            ignored?;
        }
        Ok(())
    }
}
