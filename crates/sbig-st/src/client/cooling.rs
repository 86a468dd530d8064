//! The cooler.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Cooler, CoolerState, CoolingRules, Record, Supervisor};
use tokio::time::{Instant, sleep};

use super::Client;
use super::protocol::Protocol;
use crate::commands::{GetTempStatus, OutputTemp, ReadThermistor, RegulateTemp, TempStatus};
use crate::error::invalid;
use crate::settings::SET_POINTS;
use crate::{Error, Identity, Model, Result, Version};

const POLL: Duration = Duration::from_millis(500);
/// In °C.
const LEAST_RISE: f64 = 0.5;
const WARM_WITHIN: f64 = 2.0;
/// A drive or a temperature that has not moved for this long has stopped.
const STALL: Duration = Duration::from_secs(30);
/// A drive that ramps down shows it within this time.
const RAMP_SHOWS: Duration = Duration::from_secs(2);

/// The state of the cooling.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Thermal {
    /// The sensor's temperature in °C. An ST-4X cannot measure it.
    pub sensor: Option<f64>,
    /// The set point in °C, while the regulation is on.
    pub set_point: Option<f64>,
    /// The cooler's drive, up to [`Identity::max_drive`].
    pub drive: u16,
    /// Whether a drop in the supply has shut off the cooler.
    pub brownout: bool,
}

impl Identity {
    pub(crate) fn check_drive(&self, drive: u16) -> Result<()> {
        match self.max_drive {
            Some(most) if drive > most => {
                invalid(format!("the drive is at most {most}, not {drive}"))
            }
            _ => Ok(()),
        }
    }

    /// The drive for a share of the full power.
    fn drive_at(&self, power: f64) -> Result<u16> {
        if !(0.0..=1.0).contains(&power) {
            return invalid(format!("the cooler's power is from 0 to 1, not {power}"));
        }
        match self.max_drive {
            Some(most) => Ok((f64::from(most) * power).round() as u16),
            None => invalid("this ROM does not tell its highest drive: give counts"),
        }
    }

    /// The regulation at this set point, with the document's gains for the model.
    pub(super) fn regulation(&self, celsius: f64) -> Result<RegulateTemp> {
        let ((coldest, warmest), model) = (SET_POINTS, self.model);
        if !(coldest..=warmest).contains(&celsius) {
            return invalid(format!(
                "a set point is from {coldest} to {warmest} °C, not {celsius}"
            ));
        }
        let Some(setpoint) = model.counts(celsius).filter(|_| self.has_regulation) else {
            return invalid(format!(
                "an {model} cannot hold a temperature: its cooler takes a drive"
            ));
        };
        let i_gain = if model == Model::St5 { 164 } else { 200 };
        let (samp_rate, p_gain) = (10, 1000);
        Ok(RegulateTemp {
            enable: true,
            setpoint,
            samp_rate,
            p_gain,
            i_gain,
            reset_brownout: false,
        })
    }

    pub(super) fn has_ramp_bug(&self) -> bool {
        self.model == Model::St6 && self.rom < Version::new(2, 0)
    }
}

/// The command that changes nothing.
pub(super) fn unchanged(status: &TempStatus) -> RegulateTemp {
    let TempStatus { enabled: enable, setpoint, samp_rate, p_gain, i_gain, .. } = *status;
    RegulateTemp { enable, setpoint, samp_rate, p_gain, i_gain, reset_brownout: false }
}

/// What the client remembers of the cooling.
#[derive(Debug, Default)]
pub(super) struct Cooling {
    /// In a warming, the temperature at which the sensor was last seen to rise, and when.
    last_rise: Option<(f64, Instant)>,
}

impl Cooling {
    fn begin_warming(&mut self) {
        self.last_rise = None;
    }

    fn is_warm(&mut self, thermal: &Thermal) -> bool {
        let Some((sensor, goal)) = thermal.sensor.zip(thermal.set_point) else {
            return thermal.drive == 0;
        };
        if self.last_rise.is_none_or(|(earlier, _)| sensor > earlier + LEAST_RISE) {
            self.last_rise = Some((sensor, Instant::now()));
        }
        let has_stalled = self.last_rise.is_some_and(|(_, since)| since.elapsed() > STALL);
        sensor >= goal - WARM_WITHIN || (thermal.drive == 0 && has_stalled)
    }
}

/// Adds the sensor's temperature to a status that has just been read.
pub(super) async fn read_thermal(protocol: &mut Protocol, status: &TempStatus) -> Result<Thermal> {
    let model = protocol.identity().model;
    let mut sensor = None;
    if protocol.identity().has_regulation {
        sensor = model.celsius(protocol.send(&ReadThermistor).await?);
    }
    Ok(Thermal {
        sensor,
        set_point: model.celsius(status.setpoint).filter(|_| status.enabled),
        drive: status.output,
        brownout: status.brownout_detected,
    })
}

pub(super) async fn regulate(
    protocol: &mut Protocol,
    mut command: RegulateTemp,
    status: TempStatus,
) -> Result<()> {
    command.reset_brownout = command.enable && status.brownout_detected;
    if protocol.identity().has_ramp_bug() && command.enable && !status.enabled {
        wait_for_ramp_down(protocol, status.output).await?;
    }
    if !command.enable {
        protocol.journal().update(Record::note_cooler_off);
        return protocol.send(&command).await;
    }
    note_set_point(protocol, command.setpoint);
    protocol.send(&command).await?;
    protocol.journal().update(Record::note_cooler_on);
    Ok(())
}

fn note_set_point(protocol: &Protocol, counts: u16) {
    let celsius = protocol.identity().model.celsius(counts);
    protocol.journal().update(|record| record.note_set_point(celsius));
}

/// Waits until the drive is 0, and sets it to 0 if it is not falling.
async fn wait_for_ramp_down(protocol: &mut Protocol, mut drive: u16) -> Result<()> {
    let mut limit = RAMP_SHOWS;
    while drive > 0 {
        let Some(lower) = drive_below(protocol, drive, limit).await? else {
            return protocol.send(&OutputTemp { value: 0 }).await;
        };
        drive = lower;
        limit = STALL;
    }
    Ok(())
}

/// The first drive seen below `drive`, or `None` if there is none within `limit`.
async fn drive_below(protocol: &mut Protocol, drive: u16, limit: Duration) -> Result<Option<u16>> {
    let give_up = deadline::after(limit);
    while Instant::now() < give_up {
        sleep(POLL).await;
        let output = protocol.send(&GetTempStatus).await?.output;
        if output < drive {
            return Ok(Some(output));
        }
    }
    Ok(None)
}

/// Polls the cooler until `is_done` says so.
async fn watch(
    protocol: &mut Protocol,
    awaited: &str,
    limit: Duration,
    mut is_done: impl FnMut(&Thermal) -> Result<bool>,
    mut progress: impl FnMut(&Thermal),
) -> Result<Thermal> {
    let give_up = deadline::after(limit);
    loop {
        let status = protocol.send(&GetTempStatus).await?;
        let thermal = read_thermal(protocol, &status).await?;
        progress(&thermal);
        if is_done(&thermal)? {
            return Ok(thermal);
        }
        if Instant::now() >= give_up {
            let now = thermal.sensor.map(|it| format!(" (it is at {it} °C)")).unwrap_or_default();
            return Err(Error::Timeout(format!("{awaited}{now}")));
        }
        sleep(POLL).await;
    }
}

/// As the supervisor judges it, with no stable time. [`watch`] keeps the limit.
fn is_cold(supervisor: &mut Supervisor, thermal: &Thermal) -> Result<bool> {
    supervisor.note_reading(cooler_state(thermal, None), Instant::now());
    supervisor.has_settled(Duration::MAX).map_err(|error| {
        error.driver_error().cloned().unwrap_or_else(|| Error::Fault(error.to_string()))
    })
}

fn cooler_state(thermal: &Thermal, max_drive: Option<u16>) -> CoolerState {
    let mut state = CoolerState::default();
    state.temperature = thermal.sensor;
    state.set_point = thermal.set_point;
    state.warmest_set_point = Some(SET_POINTS.1);
    let most = max_drive.filter(|&most| most > 0);
    state.power = most.map(|most| f64::from(thermal.drive) / f64::from(most));
    state.fault = match thermal {
        Thermal { brownout: true, .. } => Some(Error::Brownout.into()),
        Thermal { sensor: None, set_point: Some(_), .. } => Some(off_scale().into()),
        _ => None,
    };
    state
}

/// The set point that the camera makes of this one.
fn rounded(model: Model, celsius: f64) -> f64 {
    model.counts(celsius).and_then(|counts| model.celsius(counts)).unwrap_or(celsius)
}

fn off_scale() -> Error {
    Error::Fault("the thermistor's reading is off its scale".into())
}

impl Client {
    /// The state of the cooling.
    pub async fn thermal(&mut self) -> Result<Thermal> {
        let status = self.protocol.send(&GetTempStatus).await?;
        read_thermal(&mut self.protocol, &status).await
    }

    /// Regulates to a set point in °C, with the document's gains, and clears a brownout.
    ///
    /// It returns at once, except that an ST-6 with ROM 1.0 whose regulation was just switched off
    /// must first ramp its drive down. A drive that is not falling there is set to 0.
    pub async fn cool(&mut self, celsius: f64) -> Result<()> {
        let command = self.identity().regulation(celsius)?;
        let status = self.protocol.send(&GetTempStatus).await?;
        regulate(&mut self.protocol, command, status).await
    }

    /// Drives the cooler in open loop, the ST-4X's only way. It ends any regulation, and a drive
    /// above 0 clears a brownout.
    pub async fn drive_cooler(&mut self, value: u16) -> Result<()> {
        let protocol = &mut self.protocol;
        protocol.identity().check_drive(value)?;
        let status = protocol.send(&GetTempStatus).await?;
        protocol.journal().update(Record::note_cooler_off);
        let reset_brownout = status.brownout_detected && value > 0;
        if status.enabled || reset_brownout {
            let off = RegulateTemp { enable: false, reset_brownout, ..unchanged(&status) };
            protocol.send(&off).await?;
        }
        if value == 0 && protocol.identity().has_ramp_bug() {
            // It ramps down by itself, and must be left to.
            let is_ramping = status.enabled
                || (status.output > 0
                    && drive_below(protocol, status.output, RAMP_SHOWS).await?.is_some());
            if is_ramping {
                return Ok(());
            }
        }
        protocol.send(&OutputTemp { value }).await
    }

    /// Lets the sensor rise to `ambient`, in °C, under regulation. A cooler that is not regulated
    /// is switched off.
    pub async fn warm(&mut self, ambient: f64) -> Result<()> {
        let status = self.protocol.send(&GetTempStatus).await?;
        if !status.enabled {
            return if status.output == 0 { Ok(()) } else { self.drive_cooler(0).await };
        }
        // Counts fall as the temperature rises, and warming must never cool.
        let setpoint = self.identity().regulation(ambient)?.setpoint.min(status.setpoint);
        self.protocol.journal().update(Record::note_cooler_off);
        note_set_point(&self.protocol, setpoint);
        self.protocol.send(&RegulateTemp { setpoint, ..unchanged(&status) }).await
    }

    /// Waits until the sensor is within 0.5 °C of its set point. A brownout ends the wait, and so
    /// does a set point that moves.
    pub async fn wait_until_cold(
        &mut self,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let mut rules = CoolingRules::default();
        rules.stable = Duration::ZERO;
        let mut supervisor = Supervisor::new(rules);
        let is_cold = |thermal: &Thermal| is_cold(&mut supervisor, thermal);
        let awaited = "the sensor to reach its set point";
        watch(&mut self.protocol, awaited, limit, is_cold, progress).await
    }

    /// Waits until the sensor is within 2 °C of its set point. In a room colder than that, it waits
    /// until the drive is 0 and the sensor has stopped rising.
    pub async fn wait_until_warm(
        &mut self,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        self.cooling.begin_warming();
        let is_warm = |thermal: &Thermal| Ok(self.cooling.is_warm(thermal));
        watch(&mut self.protocol, "the sensor to warm up", limit, is_warm, progress).await
    }
}

async fn read_state(protocol: &mut Protocol) -> Result<CoolerState> {
    let status = protocol.send(&GetTempStatus).await?;
    let thermal = read_thermal(protocol, &status).await?;
    let mut state = cooler_state(&thermal, protocol.identity().max_drive);
    state.stored_set_point = protocol.identity().model.celsius(status.setpoint);
    Ok(state)
}

impl Cooler for Client {
    /// During a series it outlasts a lost link, and a restart between two exposures.
    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        let protocol = &mut self.protocol;
        let Some(job) = &mut self.job else { return Ok(read_state(protocol).await?) };
        protocol.reconnect().await?;
        let mut read = read_state(protocol).await;
        if let Err(error) = &read
            && job.explain_by_restart(&mut self.exposures, protocol, error).await
        {
            read = read_state(protocol).await;
        }
        read.map_err(|error| protocol.mark_outage(error))
    }

    async fn set_cooler(&mut self, celsius: f64) -> imaging::Result<f64> {
        self.cool(celsius).await?;
        Ok(rounded(self.identity().model, celsius))
    }

    async fn check_cooler(&mut self, celsius: f64) -> imaging::Result<()> {
        Ok(self.identity().regulation(celsius).map(drop)?)
    }

    /// It keeps the regulation's gains, and does not clear a brownout.
    async fn move_set_point(&mut self, celsius: f64) -> imaging::Result<f64> {
        let setpoint = self.identity().regulation(celsius)?.setpoint;
        let status = self.protocol.send(&GetTempStatus).await?;
        if status.enabled && !status.brownout_detected {
            note_set_point(&self.protocol, setpoint);
            self.protocol.send(&RegulateTemp { setpoint, ..unchanged(&status) }).await?;
        }
        Ok(rounded(self.identity().model, celsius))
    }

    async fn set_cooler_power(&mut self, power: f64) -> imaging::Result<()> {
        Ok(self.drive_cooler(self.identity().drive_at(power)?).await?)
    }

    async fn stop_cooler(&mut self) -> imaging::Result<bool> {
        self.drive_cooler(0).await?;
        Ok(true)
    }

    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        self.cooling.begin_warming();
        Ok(self.warm(ambient).await?)
    }

    /// Once the sensor is [warm](Self::wait_until_warm), it switches the cooler off.
    async fn poll_warming(&mut self, _: f64) -> imaging::Result<(CoolerState, bool)> {
        let thermal = self.thermal().await?;
        let is_warm = self.cooling.is_warm(&thermal);
        if is_warm {
            self.drive_cooler(0).await?;
        }
        Ok((cooler_state(&thermal, self.identity().max_drive), is_warm))
    }
}
