//! The members that are written, and the methods.

use std::time::Duration;

use camcore::imaging::{Binning, Direction, Phase};
use serde_json::{Value, json};

use super::call::{Call, Fault};
use super::device::{Device, SharedDevice};
use crate::error::{Error, Result};
use crate::exposure::Outcome;
use crate::handle::Handle;
use crate::http::transfer::Refusal;
use crate::sensor::Sensor;

/// How long `StartExposure` waits to see the camera begin or refuse. Clients allow a second.
const START_TIME: Duration = Duration::from_millis(500);

/// A call whose parameters are well formed.
pub(super) enum Write {
    Connect(bool),
    Set(Setting, i32),
    CoolerOn(bool),
    SetPoint(f64),
    Expose {
        seconds: f64,
        is_light: bool,
    },
    Abort,
    Stop,
    Pulse {
        direction: i32,
        milliseconds: i32,
    },
    Action,
    /// What no camera here has, with the value that stands beside the error.
    Unsupported(Option<Value>),
}

/// The axis is 0 for x and 1 for y.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Bin(usize),
    Start(usize),
    Size(usize),
    ReadoutMode,
}

/// `None` if there is no such member.
pub(super) fn parse(name: &str, call: &Call) -> Result<Option<Write>, Refusal> {
    let command =
        |blank| call.text("Command").and(call.flag("Raw")).map(|_| Write::Unsupported(blank));
    Ok(Some(match name {
        "connect" => Write::Connect(true),
        "disconnect" => Write::Connect(false),
        "connected" => Write::Connect(call.flag("Connected")?),
        "binx" => Write::Set(Setting::Bin(0), call.integer("BinX")?),
        "biny" => Write::Set(Setting::Bin(1), call.integer("BinY")?),
        "startx" => Write::Set(Setting::Start(0), call.integer("StartX")?),
        "starty" => Write::Set(Setting::Start(1), call.integer("StartY")?),
        "numx" => Write::Set(Setting::Size(0), call.integer("NumX")?),
        "numy" => Write::Set(Setting::Size(1), call.integer("NumY")?),
        "readoutmode" => Write::Set(Setting::ReadoutMode, call.integer("ReadoutMode")?),
        "cooleron" => Write::CoolerOn(call.flag("CoolerOn")?),
        "setccdtemperature" => Write::SetPoint(call.real("SetCCDTemperature")?),
        "startexposure" => {
            Write::Expose { seconds: call.real("Duration")?, is_light: call.flag("Light")? }
        }
        "abortexposure" => Write::Abort,
        "stopexposure" => Write::Stop,
        "pulseguide" => Write::Pulse {
            direction: call.integer("Direction")?,
            milliseconds: call.integer("Duration")?,
        },
        "action" => call.text("Action").and(call.text("Parameters")).map(|_| Write::Action)?,
        "commandblind" => command(None)?,
        "commandbool" => command(Some(json!(false)))?,
        "commandstring" => command(Some(json!("")))?,
        "fastreadout" => call.flag("FastReadout").map(|_| Write::Unsupported(None))?,
        "gain" => call.integer("Gain").map(|_| Write::Unsupported(None))?,
        "offset" => call.integer("Offset").map(|_| Write::Unsupported(None))?,
        "subexposureduration" => {
            call.real("SubExposureDuration").map(|_| Write::Unsupported(None))?
        }
        _ => return Ok(None),
    }))
}

impl Write {
    /// The reply's `Value`, for the few that have one.
    pub fn blank_value(&self) -> Option<Value> {
        match self {
            Self::Action => Some(json!("")),
            Self::Unsupported(value) => value.clone(),
            _ => None,
        }
    }

    pub async fn perform(
        self,
        camera: &Handle,
        device: &SharedDevice,
        client: u32,
    ) -> Result<(), Fault> {
        let now = camera.snapshot();
        if !matches!(self, Self::Connect(_)) {
            device.lock().require_connection(client)?;
        }
        match self {
            Self::Connect(wanted) => match now.link_error {
                Some(error) if wanted && now.running.is_none() => return Err(error.into()),
                _ => device.lock().set_connected(client, wanted),
            },
            Self::Set(setting, value) => set(&mut device.lock(), &now.sensor, setting, value)?,
            Self::CoolerOn(true) if now.is_cooling() && now.link_error.is_none() => {}
            Self::CoolerOn(true) => {
                let celsius = device.lock().set_point(&now)?;
                camera.cool(celsius).await?;
            }
            // Alpaca cannot set a drive, and so could not switch such a cooler on again.
            Self::CoolerOn(false) if now.sensor.takes_only_drive => {
                return Err(Error::lacks("temperature control").into());
            }
            Self::CoolerOn(false) => camera.stop_cooling().await?,
            Self::SetPoint(celsius) => {
                now.sensor.check_set_point(celsius)?;
                // While the link is down the cooler may be on, and the client must get an error.
                if now.is_cooling() || now.link_error.is_some() {
                    camera.cool(celsius).await?;
                }
                device.lock().note_set_point(celsius, &camera.snapshot());
            }
            Self::Expose { seconds, is_light } => {
                drop(now);
                expose(camera, device, seconds, is_light).await?;
            }
            Self::Abort => {
                let mut device = device.lock();
                camera.abort();
                device.give_up();
            }
            Self::Stop => camera.end_early()?,
            Self::Pulse { .. } if !now.sensor.has_guide_relays => {
                return Err(Error::lacks("guide relays").into());
            }
            Self::Pulse { direction, milliseconds } => {
                let all = [Direction::North, Direction::South, Direction::East, Direction::West];
                let direction = all[within("Direction", direction, 0, 3)? as usize];
                let milliseconds = within("Duration", milliseconds, 0, i32::MAX as u32)?;
                camera.pulse_guide(direction, Duration::from_millis(milliseconds.into())).await?;
            }
            Self::Action => return Err(Fault::unknown_action()),
            Self::Unsupported(_) => return Err(Error::lacks("such member").into()),
        }
        Ok(())
    }
}

/// A frame may reach past the sensor here, since a client sets its four numbers one by one.
fn set(device: &mut Device, sensor: &Sensor, setting: Setting, value: i32) -> Result<()> {
    let any = i32::MAX as u32;
    match setting {
        Setting::Bin(axis) => {
            let (most, old) = (sensor.most_binning(), device.binning());
            let by = within("a binning", value, 1, [most.x, most.y][axis])?;
            device.binning = Some(match axis {
                _ if !sensor.has_unequal_binnings() => Binning { x: by, y: by },
                0 => Binning { x: by, ..old },
                _ => Binning { y: by, ..old },
            });
        }
        Setting::Start(axis) => device.start[axis] = within("a frame's start", value, 0, any)?,
        Setting::Size(axis) => device.size[axis] = Some(within("a frame's size", value, 1, any)?),
        Setting::ReadoutMode => {
            let last = sensor.readout_modes.len() as u32 - 1;
            device.readout_mode = within("ReadoutMode", value, 0, last)? as usize;
        }
    }
    Ok(())
}

fn within(what: &str, value: i32, least: u32, most: u32) -> Result<u32> {
    let fitting = u32::try_from(value).ok().filter(|it| (least..=most).contains(it));
    fitting.ok_or_else(|| Error::Invalid(format!("{what} is from {least} to {most}, not {value}")))
}

async fn expose(
    camera: &Handle,
    device: &SharedDevice,
    seconds: f64,
    is_light: bool,
) -> Result<()> {
    let exposure = {
        let mut device = device.lock();
        let settings = device.settings(&camera.snapshot().sensor, seconds, is_light);
        let exposure = camera.expose(settings)?;
        device.await_image(exposure.clone());
        exposure
    };
    tokio::spawn(device.clone().receive(camera.clone(), exposure.clone()));
    let mut changes = camera.subscribe();
    let begun = changes.wait_for(|now| now.own_exposure().is_none_or(|it| it.phase != Phase::Idle));
    tokio::time::timeout(START_TIME, begun).await.ok();
    match exposure.outcome() {
        Some(Outcome::Failed(error)) => Err(error.clone()),
        _ => Ok(()),
    }
}
