//! The camera's settings for an acquisition: reading them, setting them and putting them back.

use camcore::imaging::Subframe;

use super::{Plan, window};
use crate::client::protocol::{Protocol, Server, frame_rate, typed};
use crate::params::{self, Action, Assignment, CoolingMode, ParamValue};
use crate::wire::Value;
use crate::{Error, Result};

/// The frame rates, in frames a second, between which IRSOL's server is set to suit the exposure. The
/// first is its default. Much above the second, it might drop frames while they are being saved.
const FRAME_RATES: (f64, f64) = (4.0, 50.0);

/// The camera's state when an acquisition began. What it did not report is `None`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The exposure in seconds, as the camera took it. If its answer is only the plan's exposure
    /// rounded to the digits that it prints, this is the plan's.
    pub exposure: f64,
    /// That answer.
    pub(super) printed_exposure: Option<f64>,
    /// `seq_mode`
    pub sequence_mode: Option<i64>,
    /// `tr` in °C, if the sensor is being held there.
    pub set_point: Option<f64>,
    /// `Name`
    pub name: Option<String>,
    /// `CCDName`
    pub sensor: Option<String>,
    /// `CCDSerieNr`
    pub sensor_serial: Option<String>,
    /// `isl`, before the plan set it.
    length: Option<i64>,
    pub(super) window: Option<Subframe>,
    /// Whether the camera sends its temperatures every second.
    pub(super) has_telemetry: bool,
    pub(super) server: Server,
    /// The seconds from one frame to the next that a frame rate enforces, or 0.
    pub(super) frame_period: f64,
}

impl Setup {
    pub(super) async fn read(protocol: &mut Protocol) -> Result<Self> {
        let server = protocol.server().await?;
        let mut names = vec![
            params::IT.reference(),
            params::SEQ_MODE.reference(),
            params::TC_MODE.reference(),
            params::TR.reference(),
            params::NAME.reference(),
            params::CCD_NAME.reference(),
            params::CCD_SERIE_NR.reference(),
            params::ISL.reference(),
        ];
        // The connection remembers these from the replies, and follows later changes.
        names.extend(params::SEQ_PHASE.spec().references());
        let window_slot = names.len();
        names.extend(params::window_references());
        let answers = protocol.inquire_all(&names).await?;
        let value = |slot: usize| answers[slot].as_ref().ok();
        let text = |slot| value(slot).and_then(String::from_value);
        // Without the mode, an odd count could pass unnoticed.
        if let Err(error @ (Error::Timeout { .. } | Error::WrongType(_))) = &answers[1] {
            return Err(answers[0].as_ref().err().unwrap_or(error).clone());
        }
        let mode = value(2).and_then(CoolingMode::from_value);
        Ok(Self {
            exposure: typed(&names[0], &answers[0].clone()?)?,
            printed_exposure: None,
            sequence_mode: value(1).and_then(Value::as_integer),
            set_point: value(3)
                .and_then(Value::as_real)
                .filter(|_| mode == Some(CoolingMode::Control)),
            name: text(4),
            sensor: text(5),
            sensor_serial: text(6),
            length: value(7).and_then(Value::as_integer),
            window: window::from_answers(&answers[window_slot..]),
            has_telemetry: mode.is_some_and(|mode| mode != CoolingMode::Off),
            server,
            frame_period: 0.0,
        })
    }

    /// As [`read`](Self::read), and drops a record that was made for another camera.
    pub(super) async fn read_and_identify(protocol: &mut Protocol) -> Result<Self> {
        let setup = Self::read(protocol).await?;
        let names = [&setup.name, &setup.sensor, &setup.sensor_serial].into_iter().flatten();
        protocol
            .journal
            .identify(&names.fold(String::from("ZIMPOL"), |all, name| format!("{all}, {name}")));
        Ok(setup)
    }

    /// The camera's own window, if an earlier client has left it at the subframe of a series.
    pub(super) fn window_left_over(&self, protocol: &Protocol) -> Option<Subframe> {
        window::left_over(&protocol.journal.record().window?, self.window?)
    }
}

/// The values of `it` and `isl` that a plan replaced.
#[derive(Debug, Default)]
pub struct Replaced {
    exposure: Option<f64>,
    length: Option<i64>,
}

impl Replaced {
    /// Sets the plan's `it` and `isl`, and updates `setup` with what the camera took.
    ///
    /// Each old value is noted before its request is sent, since this future may be dropped.
    pub async fn apply(
        &mut self,
        protocol: &mut Protocol,
        plan: Plan,
        setup: &mut Setup,
    ) -> Result<()> {
        *self = Self::default();
        if let Some(seconds) = plan.exposure {
            self.exposure = Some(setup.exposure);
            let taken = protocol.set(params::IT, seconds).await?;
            let is_rounded = taken != seconds && protocol.has_only_rounded(seconds, taken);
            setup.exposure = if is_rounded { seconds } else { taken };
            setup.printed_exposure = is_rounded.then_some(taken);
        }
        if plan.action == Action::Series {
            self.length = setup.length;
            set_length(protocol, plan.frames).await?;
        }
        Ok(())
    }

    pub async fn undo(&mut self, protocol: &mut Protocol) -> Result<()> {
        if let Some(seconds) = self.exposure {
            protocol.set(params::IT, seconds).await?;
        }
        if let Some(frames) = self.length {
            protocol.set(params::ISL, frames).await?;
        }
        *self = Self::default();
        Ok(())
    }
}

pub async fn set_length(protocol: &mut Protocol, frames: u32) -> Result<()> {
    match protocol.set(params::ISL, frames.into()).await? {
        taken if taken == i64::from(frames) => Ok(()),
        actual => Err(Error::WrongLength { asked: frames, actual }),
    }
}

/// Sets the frame rate of IRSOL's server, which would otherwise pause between short exposures, and
/// returns the period. A rate that the caller has `chosen` stays.
pub async fn pace(protocol: &mut Protocol, exposure: f64, chosen: Option<f64>) -> Result<f64> {
    let rate = match chosen {
        Some(rate) => rate,
        None => {
            let wanted = exposure.recip().ceil().clamp(FRAME_RATES.0, FRAME_RATES.1);
            let taken =
                protocol.assign(&Assignment::new(&frame_rate(), Value::Real(wanted))?).await?;
            typed(&frame_rate(), &taken)?
        }
    };
    Ok(if rate > 0.0 { rate.recip() } else { 0.0 })
}
