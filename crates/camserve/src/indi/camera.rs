//! The properties that exist while a camera is connected.

use std::sync::Arc;
use std::time::Duration;

use camcore::imaging::{Direction, FrameKind};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::catalog::Id;
use super::cooling::{Cooling, apply_ramp};
use super::describe::describe;
use super::exposing::Exposing;
use super::geometry;
use super::header::{ClientCards, Description};
use super::panel::Panel;
use super::parser::Message;
use super::property::{Property, State};
use super::saved;
use super::snoop::Snooper;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::sensor::Sensor;
use crate::settings::Settings;
use crate::snapshot::Snapshot;

/// In the order of `CCD_FRAME_TYPE`.
const KINDS: [FrameKind; 4] = [FrameKind::Light, FrameKind::Bias, FrameKind::Dark, FrameKind::Flat];
const AXES: [(Id, [Direction; 2]); 2] = [
    (Id::GuideNs, [Direction::North, Direction::South]),
    (Id::GuideWe, [Direction::West, Direction::East]),
];

pub(super) struct Camera {
    handle: Handle,
    changes: watch::Receiver<Snapshot>,
    /// The one that the properties describe.
    sensor: Arc<Sensor>,
    defined: Vec<Id>,
    files: camfile::Options,
    client_cards: ClientCards,
    exposing: Option<Exposing>,
    /// The whole seconds left of a foreign exposure, as the clients last saw them.
    foreign_countdown: Option<u64>,
    cooling: Cooling,
    /// When the pulse on each of the axes ends.
    pulse_ends: [Option<Instant>; 2],
    last_warning: u64,
}

impl Camera {
    /// `saved` are the entries of the saved file for the [camera's settings](Id::SAVED_FOR_CAMERA).
    pub fn attach(
        handle: Handle,
        files: camfile::Options,
        saved: &[Message],
        panel: &mut Panel,
    ) -> Self {
        let now = handle.snapshot();
        let mut camera = Self {
            changes: handle.subscribe(),
            handle,
            sensor: now.sensor.clone(),
            defined: Vec::new(),
            files,
            client_cards: ClientCards::default(),
            exposing: None,
            foreign_countdown: None,
            cooling: Cooling::default(),
            pulse_ends: [None; 2],
            last_warning: 0,
        };
        camera.apply_settings(panel);
        camera.define(&now, saved, panel);
        camera.show(panel);
        camera
    }

    /// Call it when the saved settings may have changed.
    pub fn apply_settings(&self, panel: &mut Panel) {
        apply_ramp(panel, &self.handle);
        let is_named = |word: &str| word.eq_ignore_ascii_case(panel[Id::Mode].text(0));
        let named = self.sensor.modes.iter().position(|it| is_named(&it.word));
        if let Some(place) = named.filter(|_| panel[Id::Modes].is_defined)
            && panel[Id::Modes].chosen() != Some(place)
        {
            panel[Id::Modes].choose(place);
            panel.publish(Id::Modes, State::Ok);
        }
    }

    /// Takes those saved entries that this camera can do, and logs the others. It sends no values.
    pub fn load(&self, saved: &[Message], panel: &mut Panel) {
        for entry in saved {
            let Some(id) = Id::named(&entry.name) else { continue };
            let checked = panel[id].with(entry).and_then(|new| match id {
                Id::Binning => geometry::checked(new, entry, &self.sensor),
                _ => Ok(new),
            });
            match checked {
                Ok(new) => panel[id].members = new.members,
                Err(error) => {
                    panel.log(&format!(
                        "[WARNING] the saved {} was skipped: {error}",
                        id.spec().name
                    ));
                }
            }
        }
    }

    /// Call it when the other devices have said something.
    pub fn describe_exposure(&self, snooper: &Snooper) {
        if let Some(exposing) = &self.exposing {
            exposing.describe(snooper);
        }
    }

    /// Call it once the owner has ended. A frame that it gave at the last moment is delivered.
    pub async fn detach(mut self, panel: &mut Panel) {
        let now = self.handle.snapshot();
        self.show_warnings(&now, panel);
        self.report_loss("the camera is disconnected", panel);
        self.finish_exposure(panel).await;
        if let Some(shot) = now.latest {
            panel.outbox.hold(shot);
        }
        for id in self.defined {
            panel.delete(id);
        }
    }

    fn define(&mut self, now: &Snapshot, saved: &[Message], panel: &mut Panel) {
        for id in self.defined.drain(..) {
            panel.delete(id);
        }
        self.sensor = now.sensor.clone();
        self.defined = describe(now, panel);
        self.load(saved, panel);
        // The first readings are part of the definitions.
        self.cooling = Cooling::default();
        self.cooling.show(now, panel);
        for &id in &self.defined {
            panel.define(id);
        }
        panel.set_interface(now.sensor.has_guide_relays);
        panel.publish(Id::DriverInfo, State::Idle);
        if now.sensor.pixel_size.is_none() {
            panel.log(
                "[WARNING] the camera tells no pixel size, which PHD2 and plate solving need: \
                 enter it in the Connection tab, and connect again",
            );
        }
    }

    /// Waits until something happens, and updates the clients. It may be dropped.
    pub async fn follow(&mut self, panel: &mut Panel) {
        let pulse_end = self.pulse_ends.into_iter().flatten().min();
        let exposed = async {
            self.exposing.as_mut()?.run(&self.handle, panel).await;
            Some(())
        };
        tokio::select! {
            biased;
            Some(()) = exposed => self.exposing = None,
            () = sleep_until(pulse_end.unwrap_or_else(Instant::now)), if pulse_end.is_some() => {}
            _ = self.changes.changed() => {}
        }
        self.show(panel);
    }

    fn show(&mut self, panel: &mut Panel) {
        let now = self.handle.snapshot();
        self.show_pulses(&now, panel);
        if panel.outbox.is_behind() {
            return;
        }
        if now.sensor != self.sensor {
            // Another camera, or another setup, has answered after a lost link.
            self.define(&now, &[], panel);
        }
        self.show_foreign_exposure(&now, panel);
        self.cooling.show(&now, panel);
        self.show_warnings(&now, panel);
    }

    fn show_warnings(&mut self, now: &Snapshot, panel: &Panel) {
        for (number, warning) in &now.warnings {
            if *number > self.last_warning {
                self.last_warning = *number;
                panel.log(&format!("[WARNING] {warning}"));
            }
        }
    }

    fn show_pulses(&mut self, now: &Snapshot, panel: &mut Panel) {
        for ((id, [direction, _]), shown) in AXES.into_iter().zip(&mut self.pulse_ends) {
            let end = now.pulse_end(direction);
            if end.is_some() != shown.is_some() {
                panel.publish(id, if end.is_some() { State::Busy } else { State::Ok });
            }
            *shown = end;
        }
    }

    fn show_foreign_exposure(&mut self, now: &Snapshot, panel: &mut Panel) {
        if self.exposing.is_some() {
            self.foreign_countdown = None;
            return;
        }
        let foreign = now.running.as_ref().filter(|it| it.exposure.is_foreign());
        let countdown = foreign.map(|it| it.remaining().as_secs_f64().ceil() as u64);
        if countdown != self.foreign_countdown {
            self.foreign_countdown = countdown;
            panel[Id::Exposure].set_numbers([countdown.unwrap_or(0) as f64]);
            panel.publish(Id::Exposure, if foreign.is_some() { State::Busy } else { State::Idle });
        }
    }

    fn report_loss(&self, why: &str, panel: &Panel) {
        if self.exposing.as_ref().is_some_and(Exposing::was_aborted) {
            panel.log(&format!("[WARNING] the exposure was given up, since {why}"));
        }
    }

    /// Reports an exposure that has ended, so that no later command overtakes its frame.
    async fn finish_exposure(&mut self, panel: &mut Panel) {
        if let Some(exposing) = self.exposing.as_mut().filter(|it| it.has_ended()) {
            exposing.run(&self.handle, panel).await;
            self.exposing = None;
        }
    }

    /// Does what a client has asked for, and answers it unless that fails.
    pub async fn write(
        &mut self,
        new: Property,
        message: &Message,
        snooper: &mut Snooper,
        panel: &mut Panel,
    ) -> Result<()> {
        match new.id {
            Id::Exposure => self.expose(new.numbers::<1>()[0], snooper, panel).await?,
            Id::Abort => {
                if new.chosen().is_some() {
                    self.handle.abort();
                    self.report_loss("it was aborted", panel);
                }
                panel.publish(Id::Abort, State::Ok);
                if self.exposing.is_none() {
                    panel.publish(Id::Exposure, State::Idle);
                }
                self.finish_exposure(panel).await;
            }
            Id::Temperature | Id::Cooler | Id::CoolerPower if new.is_writable => {
                self.cooling.write(new, &self.handle, panel).await?;
            }
            Id::Frame | Id::Binning => panel.accept(geometry::checked(new, message, &self.sensor)?),
            Id::FrameReset => {
                if new.chosen().is_some() {
                    panel[Id::Frame].set_numbers([0, 0, self.sensor.size.0, self.sensor.size.1]);
                    panel[Id::Binning].set_numbers([1, 1]);
                }
                for id in [Id::Frame, Id::Binning, Id::FrameReset] {
                    panel.publish(id, State::Ok);
                }
            }
            // Its members stay empty, so that one write never adds to the next.
            Id::Header => {
                self.client_cards.write(&new, &self.files)?;
                panel.publish(Id::Header, State::Ok);
            }
            Id::Modes => {
                panel[Id::Mode].set_texts([&self.sensor.modes[new.chosen().unwrap_or(0)].word]);
                panel.publish(Id::Mode, State::Ok);
                panel.accept(new);
            }
            Id::GuideNs | Id::GuideWe => self.pulse(new, panel).await?,
            Id::TransferFormat if new.chosen() != Some(0) => {
                return Err(Error::Unsupported("frames are sent as FITS only".into()));
            }
            Id::Image => return Err(Error::Invalid("the camera takes no images".into())),
            _ => panel.accept(new),
        }
        Ok(())
    }

    async fn expose(
        &mut self,
        seconds: f64,
        snooper: &mut Snooper,
        panel: &mut Panel,
    ) -> Result<()> {
        let settings = settings(seconds, panel)?;
        self.finish_exposure(panel).await;
        let description = Description::new(
            &self.client_cards,
            &self.files,
            panel,
            &self.sensor,
            settings.binning,
        );
        let begun =
            Exposing::begin(settings, description, &self.handle, &self.files, panel).await?;
        self.report_loss("a new one has replaced it", panel);
        snooper.begin_exposure(&panel.outbox);
        begun.describe(snooper);
        // The one before may have ended while the folder was being checked.
        if self.exposing.as_ref().is_some_and(Exposing::has_frame) {
            self.finish_exposure(panel).await;
        }
        panel[Id::Exposure].state = State::Idle;
        self.exposing.insert(begun).count(&self.handle, panel);
        Ok(())
    }

    /// The property's values stay zero, so that an old pulse never adds to a new one.
    async fn pulse(&mut self, new: Property, panel: &mut Panel) -> Result<()> {
        new.check_limits()?;
        let axis = usize::from(new.id == Id::GuideWe);
        let (direction, milliseconds) = match new.numbers() {
            [first, 0.0] => (AXES[axis].1[0], first),
            [0.0, second] => (AXES[axis].1[1], second),
            _ => return Err(Error::Invalid("a pulse goes in one direction at a time".into())),
        };
        let length = Duration::from_secs_f64(milliseconds / 1000.0);
        self.handle.pulse_guide(direction, length).await?;
        self.pulse_ends[axis] =
            self.handle.snapshot().pulse_end(direction).or(Some(Instant::now()));
        panel.publish(new.id, State::Busy);
        Ok(())
    }
}

fn settings(seconds: f64, panel: &Panel) -> Result<Settings> {
    let mut settings = Settings::new(seconds);
    settings.kind = KINDS[panel[Id::FrameType].chosen().unwrap_or(0)];
    settings.binning = geometry::binning(&panel[Id::Binning]);
    settings.subframe = Some(geometry::subframe(&panel[Id::Frame], settings.binning));
    settings.readout_mode = panel[Id::Readout].chosen().unwrap_or(0);
    settings.antiblooming = panel.choices().antiblooming;
    settings.head_offset = saved::head_offset(&panel[Id::HeadOffset])?;
    Ok(settings)
}
