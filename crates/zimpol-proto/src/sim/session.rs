//! One connection to the simulated camera.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use camcore::deadline;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, MissedTickBehavior, interval_at, sleep_until};

use super::camera::Camera;
use super::{Dialect, Fault, Power, Shared};
use crate::params::{Action, CoolingMode};
use crate::wire::{Command, Decoder, Message, Received, Reference, Value};

const TELEMETRY_INTERVAL: Duration = Duration::from_secs(1);
/// Odd, so that the pieces of a split frame cut through pixels.
const SPLIT_PIECE: usize = 4099;

/// An acquisition that this connection started.
struct Run {
    number: u64,
    action: Action,
    /// `None` while stalled.
    exposure_ends: Option<Instant>,
}

pub(super) struct Session<S> {
    shared: Arc<Shared>,
    stream: S,
    decoder: Decoder,
    run: Option<Run>,
    /// Whether the present trip has been reported on this connection.
    is_trip_reported: bool,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Session<S> {
    pub fn new(shared: Arc<Shared>, stream: S) -> Self {
        let is_trip_reported = shared.camera().cooler.mode == CoolingMode::Stopped;
        Self { shared, stream, decoder: Decoder::new(), run: None, is_trip_reported }
    }

    pub async fn run(mut self) {
        // However the connection ends, the camera serves the next one.
        self.serve().await.ok();
        self.end_run();
    }

    async fn serve(&mut self) -> io::Result<()> {
        let mut power = self.shared.power.subscribe();
        let at_connect = *power.borrow();
        let mut telemetry = interval_at(Instant::now() + TELEMETRY_INTERVAL, TELEMETRY_INTERVAL);
        telemetry.set_missed_tick_behavior(MissedTickBehavior::Skip);
        while *power.borrow() == at_connect && at_connect != Power::Halted {
            let frame_due = self.run.as_ref().and_then(|run| run.exposure_ends);
            let mut room = self.decoder.room();
            tokio::select! {
                biased;
                _ = power.changed() => self.report_abort().await?,
                read = self.stream.read_buf(&mut room) => {
                    if read? == 0 || !self.handle_all().await? {
                        break;
                    }
                }
                _ = telemetry.tick() => self.send_telemetry().await?,
                () = wait_until(frame_due), if frame_due.is_some() => self.finish_frame().await?,
            }
        }
        Ok(())
    }

    /// Returns false when the connection is to end.
    async fn handle_all(&mut self) -> io::Result<bool> {
        while let Some(received) = self.decoder.next_received().map_err(io::Error::other)? {
            let Received { message, text } = received;
            match message {
                Message::End => return Ok(false),
                Message::Group(commands) => {
                    for command in commands {
                        self.handle(command, &text).await?;
                    }
                }
                _ => self.send(&Message::Error { name: None, text: "syntax error".into() }).await?,
            }
        }
        Ok(true)
    }

    async fn handle(&mut self, command: Command, line: &str) -> io::Result<()> {
        let (value, verb) = match &command {
            Command::Run(name) => return self.run_action(name).await,
            Command::Inquire(name) => (self.shared.camera().inquire(name), "get"),
            Command::Assign(_, Value::Real(_)) if !line.contains('.') => (None, "set"),
            Command::Assign(name, value) => (self.shared.camera().assign(name, value), "set"),
        };
        let name = command.reference().clone();
        match value {
            Some(value) => self.send(&Command::Assign(name, value).into()).await,
            None => {
                let echo = line.replace(char::is_control, " ");
                self.refuse(
                    Reference::new(name.name(), &[]),
                    &format!("{verb} error in \"{echo}\""),
                )
                .await
            }
        }
    }

    async fn run_action(&mut self, name: &Reference) -> io::Result<()> {
        let halt =
            if self.shared.config.has(Fault::NoHalt) { Action::Shutdown } else { Action::Halt };
        match Action::of(name).filter(|action| action.reference() == *name) {
            Some(action @ (Action::Image | Action::Series)) => {
                let Some(number) = self.shared.camera().begin() else {
                    return self.refuse(name.clone(), "an acquisition is running").await;
                };
                self.run = Some(Run { number, action, exposure_ends: None });
                self.start_frame(action).await
            }
            Some(Action::Abort) => {
                self.shared.camera().running = None;
                // This wakes the session that started the acquisition, so that it reports the end.
                self.shared.power.send_modify(|_| {});
                self.send(&Message::Done(name.clone())).await
            }
            Some(Action::Reboot) => {
                self.send(&Message::Done(name.clone())).await?;
                *self.shared.camera() = Camera::new(&self.shared.config);
                self.shared.power.send_modify(|power| {
                    if let Power::On { boots } = power {
                        *boots += 1;
                    }
                });
                Ok(())
            }
            Some(action) if action == halt => {
                self.send(&Message::Done(name.clone())).await?;
                self.shared.power.send_replace(Power::Halted);
                Ok(())
            }
            _ => self.refuse(name.clone(), "unknown command").await,
        }
    }

    async fn report_abort(&mut self) -> io::Result<()> {
        let running = self.shared.camera().running;
        match self.run.take_if(|run| running != Some(run.number)) {
            Some(run) => self.send(&Message::Done(run.action.reference())).await,
            None => Ok(()),
        }
    }

    fn end_run(&mut self) {
        if let Some(run) = self.run.take() {
            let mut camera = self.shared.camera();
            if camera.running == Some(run.number) {
                camera.running = None;
            }
        }
    }

    async fn start_frame(&mut self, action: Action) -> io::Result<()> {
        let (ifn, exposure) = {
            let mut camera = self.shared.camera();
            camera.begin_frame();
            (camera.ifn, camera.exposure)
        };
        let config = &self.shared.config;
        if config.has(Fault::Short(ifn + 1)) {
            self.end_run();
            return self.send(&Message::Done(action.reference())).await;
        }
        let delay = deadline::seconds(if config.no_delay { 0.0 } else { exposure });
        if let Some(run) = &mut self.run {
            run.exposure_ends =
                (!config.has(Fault::Stall(ifn + 1))).then(|| deadline::after(delay));
        }
        self.send_status(action, format!("busy ifn={ifn}")).await
    }

    async fn finish_frame(&mut self) -> io::Result<()> {
        let Some(action) = self.run.as_ref().map(|run| run.action) else { return Ok(()) };
        let shared = self.shared.clone();
        let ifn = shared.camera().ifn;
        if shared.config.has(Fault::Error(ifn + 1)) {
            self.end_run();
            return self.refuse(action.reference(), "readout failed").await;
        }
        if shared.config.has(Fault::Trip(ifn + 1)) {
            shared.camera().cooler.fail_secondary();
            self.send_telemetry().await?;
        }
        if shared.config.has(Fault::RepeatPhase(ifn + 1)) {
            shared.camera().next_state ^= 1;
        }
        self.send_value("ifn").await?;
        if shared.config.dialect == Dialect::Future {
            self.send(&Message::Text(format!("isn={ifn}"))).await?;
        }
        self.send_image(shared.config.has(Fault::Disconnect(ifn + 1))).await?;
        self.send_status(action, format!("read image; result = 0000; ifn = {ifn}")).await?;
        let length = if action == Action::Series { shared.camera().length } else { 1 };
        if (1..=i64::from(ifn) + 1).contains(&length) {
            self.end_run();
            return self.send(&Message::Done(action.reference())).await;
        }
        shared.camera().ifn = ifn.wrapping_add(1);
        self.start_frame(action).await
    }

    async fn send_image(&mut self, is_cut: bool) -> io::Result<()> {
        let config = &self.shared.config;
        let block = self.shared.camera().read_out(config.style()).map_err(io::Error::other)?;
        let line_end =
            if config.dialect == Dialect::Future { b"" } else { config.style().line_end() };
        let [soh, descriptor, stx, data, etx] = block.as_sent();
        self.write(&[b"img=", &soh[..], &descriptor, &stx].concat(), 1).await?;
        if is_cut {
            self.write(&data[..data.len() / 2], SPLIT_PIECE).await?;
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        self.write(&data, SPLIT_PIECE).await?;
        self.write(&[&etx, line_end].concat(), 1).await
    }

    async fn send_telemetry(&mut self) -> io::Result<()> {
        let (mode, is_ramping) = {
            let cooler = &mut self.shared.camera().cooler;
            cooler.update();
            (cooler.mode, cooler.is_ramping())
        };
        let is_tripped = mode == CoolingMode::Stopped;
        let is_new_trip = is_tripped && !self.is_trip_reported;
        self.is_trip_reported = is_tripped;
        let is_on = mode != CoolingMode::Off;
        let names = [("tc_mode", is_new_trip), ("tc", is_on), ("tw", is_on), ("pp", is_on)];
        for (name, is_due) in names.into_iter().chain([("tr_limited", is_ramping)]) {
            if is_due {
                self.send_value(name).await?;
            }
        }
        Ok(())
    }

    async fn send_value(&mut self, name: &str) -> io::Result<()> {
        let name = Reference::new(name, &[]);
        let Some(value) = self.shared.camera().inquire(&name) else { return Ok(()) };
        self.send(&Command::Assign(name, value).into()).await
    }

    async fn send_status(&mut self, action: Action, words: String) -> io::Result<()> {
        let body = Box::new(Message::Text(words));
        self.send(&Message::Status { name: action.reference(), body }).await
    }

    async fn refuse(&mut self, name: Reference, why: &str) -> io::Result<()> {
        self.send(&Message::Error { name: Some(name), text: why.into() }).await
    }

    async fn send(&mut self, message: &Message) -> io::Result<()> {
        let bytes = message.encode(self.shared.config.style()).map_err(io::Error::other)?;
        self.write(&bytes, 1).await
    }

    async fn write(&mut self, bytes: &[u8], piece_if_split: usize) -> io::Result<()> {
        if !self.shared.config.has(Fault::Split) {
            return self.stream.write_all(bytes).await;
        }
        for piece in bytes.chunks(piece_if_split) {
            self.stream.write_all(piece).await?;
            tokio::task::yield_now().await;
        }
        Ok(())
    }
}

/// A timer rounds up to the next millisecond, which would slow frames that have no delay.
async fn wait_until(moment: Option<Instant>) {
    match moment.filter(|&moment| moment > Instant::now()) {
        Some(moment) => sleep_until(moment).await,
        None => tokio::task::yield_now().await,
    }
}
