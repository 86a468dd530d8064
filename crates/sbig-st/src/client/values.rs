//! Reading and writing the [`settings`](crate::settings).

use super::Client;
use super::cooling::{self, unchanged};
use super::idle::require_no_exposure;
use crate::commands::{
    ActivateRelay, Command, ExposureState, GetAuxStatus, GetTempStatus, ReadThermistor,
    RegulateTemp, ShutterControl, TakeImage, TempStatus,
};
use crate::error::invalid;
use crate::settings::{self, Assignment, Key, Setting, Value};
use crate::{AMBIENT, Result};

/// What a list of assignments asks for.
#[derive(Default)]
struct Changes {
    regulation: Option<RegulateTemp>,
    drive: Option<u16>,
    opens_shutter: Option<bool>,
}

impl Client {
    /// The values of these settings, in their order.
    pub async fn get(&mut self, settings: &[&Setting]) -> Result<Vec<Value>> {
        settings.iter().try_for_each(|setting| setting.require(self.identity()))?;
        let mut status = None;
        let mut values = Vec::new();
        for setting in settings {
            values.push(self.value(setting.key, &mut status).await?);
        }
        Ok(values)
    }

    /// Several settings are in the cooler's status, which is read once, and only if one is wanted.
    async fn cooling(&mut self, status: &mut Option<TempStatus>) -> Result<TempStatus> {
        match status {
            Some(status) => Ok(status.clone()),
            None => Ok(status.insert(self.protocol.send(&GetTempStatus).await?).clone()),
        }
    }

    /// A series polls as often as the camera allows, and another poll would delay its next one.
    async fn exposure_state(&mut self) -> Result<ExposureState> {
        match self.protocol.log().recent_status(TakeImage::SPEC).filter(|_| self.job.is_some()) {
            Some(word) => Ok(word.into()),
            None => self.protocol.status::<TakeImage>().await,
        }
    }

    async fn value(&mut self, key: Key, status: &mut Option<TempStatus>) -> Result<Value> {
        let model = self.identity().model;
        let celsius = |counts| Value::Real(model.celsius(counts).unwrap_or(f64::NAN));
        Ok(match key {
            Key::Model => Value::Text(model.to_string()),
            Key::Rom => Value::Text(self.identity().rom.to_string()),
            Key::Baud => self.baud().map_or(Value::Text("fixed".into()), Value::Integer),
            Key::State => Value::Text(self.exposure_state().await?.to_string()),
            Key::Shutter => {
                Value::Text(self.protocol.status::<ShutterControl>().await?.to_string())
            }
            Key::Relays => Value::Text(self.protocol.status::<ActivateRelay>().await?.to_string()),
            Key::Temperature => celsius(self.protocol.send(&ReadThermistor).await?),
            Key::Thermistor => Value::Integer(self.protocol.send(&ReadThermistor).await?.into()),
            Key::Setpoint => celsius(self.cooling(status).await?.setpoint),
            Key::Regulation => Value::Flag(self.cooling(status).await?.enabled),
            Key::Drive => Value::Integer(self.cooling(status).await?.output.into()),
            Key::SampleTime => {
                Value::Real(f64::from(self.cooling(status).await?.samp_rate) / 100.0)
            }
            Key::PGain => Value::Integer(self.cooling(status).await?.p_gain.into()),
            Key::IGain => Value::Integer(self.cooling(status).await?.i_gain.into()),
            Key::Brownout => Value::Flag(self.cooling(status).await?.brownout_detected),
            Key::HeadOffset => Value::Integer(self.head_offset().await?.into()),
            Key::AuxErrors => match self.protocol.send(&GetAuxStatus).await?.names().join(" ") {
                names if names.is_empty() => Value::Text("none".into()),
                names => Value::Text(names),
            },
        })
    }

    /// The settings that would put the camera back as it is now. Without the drive, a cooler whose
    /// regulation is off could be at any power.
    pub async fn restorable(&mut self) -> Result<Vec<&'static Setting>> {
        let status = self.protocol.send(&GetTempStatus).await?;
        let has_steady_drive = !status.enabled && !self.identity().has_ramp_bug();
        let mut status = Some(status);
        let mut restorable = Vec::new();
        for setting in settings::ALL {
            if setting.is_restorable_on(self.identity()) || (setting.is_drive() && has_steady_drive)
            {
                // A camera may hold what cannot be set, such as no set point at all.
                let now = self.value(setting.key, &mut status).await?.to_string();
                restorable.extend(Assignment::parse(setting.name, &now).map(|_| setting));
            }
        }
        Ok(restorable)
    }

    /// Makes the checks of [`set`](Self::set), and changes nothing.
    pub async fn verify(&mut self, assignments: &[Assignment]) -> Result<()> {
        let status = self.protocol.send(&GetTempStatus).await?;
        self.changes(assignments, &status).await.map(drop)
    }

    /// Checks all assignments, and then sends them. Those of the regulation go in one command.
    pub async fn set(&mut self, assignments: &[Assignment]) -> Result<()> {
        let status = self.protocol.send(&GetTempStatus).await?;
        let changes = self.changes(assignments, &status).await?;
        if let Some(command) = changes.regulation {
            cooling::regulate(&mut self.protocol, command, status).await?;
        }
        if let Some(drive) = changes.drive {
            self.drive_cooler(drive).await?;
        }
        if let Some(is_open) = changes.opens_shutter {
            self.protocol.send(&ShutterControl { close: !is_open }).await?;
        }
        Ok(())
    }

    async fn changes(
        &mut self,
        assignments: &[Assignment],
        status: &TempStatus,
    ) -> Result<Changes> {
        let mut changes = Changes::default();
        let mut command = unchanged(status);
        let mut touches_regulation = false;
        if self.identity().has_regulation && status.samp_rate == 0 {
            // A regulation that was never set up would not run with its zeros.
            let RegulateTemp { enable, setpoint, .. } = command;
            command = RegulateTemp { enable, setpoint, ..self.identity().regulation(AMBIENT)? };
        }
        for assignment in assignments {
            let key = assignment.setting().key;
            assignment.value_on(self.identity())?;
            touches_regulation |= !matches!(key, Key::Drive | Key::Shutter);
            match (key, &assignment.value) {
                (Key::Setpoint, &Value::Real(celsius)) => {
                    command.setpoint = self.identity().regulation(celsius)?.setpoint;
                }
                (Key::SampleTime, Value::Real(time)) => {
                    command.samp_rate = (time * 100.0).round() as u16
                }
                (Key::Regulation, &Value::Flag(is_on)) => command.enable = is_on,
                (Key::PGain, &Value::Integer(gain)) => command.p_gain = gain as u16,
                (Key::IGain, &Value::Integer(gain)) => command.i_gain = gain as u16,
                (Key::Drive, &Value::Integer(drive)) => changes.drive = Some(drive as u16),
                (Key::Shutter, Value::Text(word)) => changes.opens_shutter = Some(word == "open"),
                _ => return invalid(format!("{} cannot be set", assignment.setting().name)),
            }
        }
        if command.enable && changes.drive.is_some() {
            return invalid("the camera ignores drive while it regulates: add regulation=false");
        }
        if touches_regulation
            && command.enable
            && self.identity().model.celsius(command.setpoint).is_none()
        {
            return invalid("the camera has no set point yet: add setpoint=TEMP");
        }
        if changes.opens_shutter.is_some() {
            require_no_exposure(&mut self.protocol).await?;
        }
        changes.regulation = touches_regulation.then_some(command);
        Ok(changes)
    }
}
