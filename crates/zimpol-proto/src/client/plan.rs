//! What to acquire, and how the camera is prepared for it.

use std::time::Duration;

use camcore::imaging::Subframe;

use super::{Client, Series, window};
use crate::params::{self, Action, Assignment, CoolingMode, POLARIMETRIC_MODE, ParamValue};
use crate::wire::Value;
use crate::{Error, Result};

/// What [`Client::acquire`] is to take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plan {
    pub(super) action: Action,
    pub(super) frames: u32,
    exposure: Option<f64>,
    allow_odd: bool,
}

impl Plan {
    /// One image, with `gi`.
    pub fn single() -> Self {
        Self { action: Action::Image, frames: 1, exposure: None, allow_odd: true }
    }

    /// A series of `frames` images, with `gis`.
    pub fn series(frames: u32) -> Self {
        Self { action: Action::Series, frames, exposure: None, allow_odd: false }
    }

    /// Sets `it` first, in seconds. Without this, the camera's own setting is used.
    pub fn exposure(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { exposure: seconds.into(), ..self }
    }

    /// Whether an odd number of frames is allowed in sequence mode 32.
    pub fn allow_odd(self, allow_odd: bool) -> Self {
        Self { allow_odd, ..self }
    }

    /// The number of frames.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// The checks that need no camera. [`Client::acquire`] makes them too.
    pub fn check(&self) -> Result<()> {
        if self.frames == 0 {
            let why = "a series needs at least one frame: isl=0 may start an endless one";
            return Err(Error::Invalid(why.into()));
        }
        let exposure = self.exposure.map(Value::Real);
        exposure.map(|it| Assignment::new(&params::IT.reference(), it)).transpose().map(drop)
    }

    pub(super) fn check_in_mode(&self, sequence_mode: Option<i64>) -> Result<()> {
        self.check()?;
        if sequence_mode == Some(POLARIMETRIC_MODE) && self.frames % 2 == 1 && !self.allow_odd {
            return Err(Error::OddCount(self.frames));
        }
        Ok(())
    }
}

/// The camera's state when an acquisition began. What it would not tell is `None`.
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

/// The values that preparing an acquisition replaced.
#[derive(Debug, Default)]
pub(super) struct Replaced {
    pub exposure: Option<f64>,
    pub length: Option<i64>,
}

impl Client {
    /// Checks the plan, sets `it` and `isl`, and starts the camera. It never changes `seq_mode`.
    pub async fn acquire(&mut self, plan: Plan) -> Result<Series<'_>> {
        let setup = self.prepare(plan, None).await?;
        let alerts = self.start_run(plan, &setup, Duration::ZERO)?;
        Ok(Series { client: self, setup, alerts })
    }

    /// `known` is the camera's state, if that has just been read.
    pub(super) async fn prepare(&mut self, plan: Plan, known: Option<Setup>) -> Result<Setup> {
        plan.check()?;
        self.finish_last_run().await;
        let mut setup = match known {
            Some(setup) => setup,
            None => self.read_setup(false).await?,
        };
        plan.check_in_mode(setup.sequence_mode)?;
        self.replaced = Replaced::default();
        if let Some(seconds) = plan.exposure {
            self.replaced.exposure = Some(setup.exposure);
            let taken = self.set(params::IT, seconds).await?;
            let is_rounded = taken != seconds && is_rounding(&self.last_answer, taken - seconds);
            setup.exposure = if is_rounded { seconds } else { taken };
            setup.printed_exposure = is_rounded.then_some(taken);
        }
        if plan.action == Action::Series {
            self.replaced.length = setup.length;
            self.set_length(plan.frames).await?;
        }
        Ok(setup)
    }

    pub(super) async fn undo_setup(&mut self) -> Result<()> {
        if let Some(seconds) = self.replaced.exposure {
            self.set(params::IT, seconds).await?;
        }
        if let Some(frames) = self.replaced.length {
            self.set(params::ISL, frames).await?;
        }
        self.replaced = Replaced::default();
        Ok(())
    }

    pub(super) async fn set_length(&mut self, frames: u32) -> Result<()> {
        match self.set(params::ISL, frames.into()).await? {
            taken if taken == i64::from(frames) => Ok(()),
            actual => Err(Error::WrongLength { asked: frames, actual }),
        }
    }

    pub(super) async fn read_setup(&mut self, with_window: bool) -> Result<Setup> {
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
        names.extend(window::names().into_iter().filter(|_| with_window));
        let answers = self.inquire_all(&names).await?;
        let value = |slot: usize| answers[slot].as_ref().ok();
        let text = |slot| value(slot).and_then(String::from_value);
        // Without the mode, an odd count could pass unnoticed.
        if let Err(error @ (Error::Timeout { .. } | Error::WrongType(_))) = &answers[1] {
            return Err(answers[0].as_ref().err().unwrap_or(error).clone());
        }
        let mode = value(2).and_then(CoolingMode::from_value);
        Ok(Setup {
            exposure: super::typed(&names[0], &answers[0].clone()?)?,
            printed_exposure: None,
            sequence_mode: value(1).and_then(Value::as_integer),
            set_point: value(3)
                .and_then(Value::as_real)
                .filter(|_| mode == Some(CoolingMode::Control)),
            name: text(4),
            sensor: text(5),
            sensor_serial: text(6),
            length: value(7).and_then(Value::as_integer),
            window: window::of(&answers[window_slot..]),
            has_telemetry: mode.is_some_and(|mode| mode != CoolingMode::Off),
        })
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
