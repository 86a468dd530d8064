//! The camera's settings for an acquisition: reading them, setting them and putting them back.

use camcore::imaging::Subframe;

use super::{Plan, window};
use crate::client::protocol::{Protocol, typed};
use crate::params::{self, Action, CoolingMode, ParamValue};
use crate::wire::Value;
use crate::{Error, Result};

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
}

impl Setup {
    pub(super) async fn read(protocol: &mut Protocol, with_window: bool) -> Result<Self> {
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
        if with_window {
            names.extend(params::window_references());
        }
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
        })
    }

    /// As [`read`](Self::read) with the window, and drops a record that was made for another camera.
    pub(super) async fn read_and_identify(protocol: &mut Protocol) -> Result<Self> {
        let setup = Self::read(protocol, true).await?;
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
            let is_rounded =
                taken != seconds && is_rounding(protocol.last_answer(), taken - seconds);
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

/// Whether `difference` is at most half of the last digit in an answer such as `it=0.00`.
fn is_rounding(answer: &str, difference: f64) -> bool {
    let value = answer.split_once('=').map_or("", |(_, value)| value.trim_start());
    let is_part = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
    let number = value.split(|c| !is_part(c)).next().unwrap_or_default();
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let last_digit = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
    difference.abs() <= 0.500_001 * last_digit
}
