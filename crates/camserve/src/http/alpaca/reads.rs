//! The members that are read, each from the snapshot.

use std::time::SystemTime;

use camcore::FailureClass;
use camcore::imaging::{self, Phase};
use serde_json::{Value, json};

use self::Type::{Count, Flag, List, Number, Text, Time};
use super::call::Fault;
use super::device::{Device, Image, Times};
use crate::error::{Error, Result};
use crate::snapshot::Snapshot;

/// Alpaca's limit, in characters.
const LONGEST_DESCRIPTION: usize = 68;
const VERSION: &str =
    concat!(env!("CARGO_PKG_VERSION_MAJOR"), ".", env!("CARGO_PKG_VERSION_MINOR"));

pub(super) struct View<'a> {
    pub now: &'a Snapshot,
    pub device: &'a Device,
    pub client: u32,
}

/// A member's type, which gives the value that stands beside an error.
#[derive(Clone, Copy)]
enum Type {
    Flag,
    Number,
    /// A whole number from 1.
    Count,
    Text,
    Time,
    List,
}

type Member = (&'static str, Type, fn(&View<'_>) -> Result<Value>);

/// These need no connection.
const IDENTITY: &[Member] = &[
    ("Connected", Flag, |it| ok(it.device.is_connected(it.client))),
    // The owner holds the camera all the time, so connecting takes none.
    ("Connecting", Flag, |_| ok(false)),
    ("Description", Text, |it| ok(it.description())),
    ("DriverInfo", Text, |_| ok(concat!("camctl ", env!("CARGO_PKG_VERSION")))),
    ("DriverVersion", Text, |_| ok(VERSION)),
    ("InterfaceVersion", Number, |_| ok(4)),
    ("Name", Text, |it| ok(&*it.now.sensor.name)),
    ("SupportedActions", List, |_| ok(json!([]))),
];

/// These make up `DeviceState`.
const STATE: &[Member] = &[
    ("CameraState", Number, |it| ok(it.camera_state())),
    ("CCDTemperature", Number, |it| it.measured(it.now.cooler.temperature, "thermometer")),
    ("CoolerPower", Number, |it| {
        let percent = it.now.cooler.power.map(|share| (share * 100.0).clamp(0.0, 100.0));
        it.measured(percent, "reading of its cooler's power")
    }),
    ("HeatSinkTemperature", Number, |_| Err(Error::lacks("reading of its heat sink"))),
    ("ImageReady", Flag, |it| ok(it.device.ready_image()?.is_some())),
    ("IsPulseGuiding", Flag, |it| {
        known(it.now.sensor.has_guide_relays.then(|| it.now.is_guiding()), "guide relays")
    }),
    ("PercentCompleted", Number, |it| match &it.now.running {
        Some(running) => ok((running.progress() * 100.0) as u8),
        None => ok(match it.device.image {
            Image::Awaited(_) => 99,
            Image::Ready(_) => 100,
            Image::None | Image::Failed(_) => 0,
        }),
    }),
];

const CAMERA: &[Member] = &[
    ("BayerOffsetX", Number, |_| Err(Error::lacks("colour filters"))),
    ("BayerOffsetY", Number, |_| Err(Error::lacks("colour filters"))),
    ("BinX", Count, |it| ok(it.device.binning().x)),
    ("BinY", Count, |it| ok(it.device.binning().y)),
    ("CameraXSize", Number, |it| ok(it.now.sensor.size.0)),
    ("CameraYSize", Number, |it| ok(it.now.sensor.size.1)),
    ("CanAbortExposure", Flag, |_| ok(true)),
    ("CanAsymmetricBin", Flag, |it| ok(it.now.sensor.has_unequal_binnings())),
    ("CanFastReadout", Flag, |_| ok(false)),
    ("CanGetCoolerPower", Flag, |it| ok(it.now.tells_power)),
    ("CanPulseGuide", Flag, |it| ok(it.now.sensor.has_guide_relays)),
    ("CanSetCCDTemperature", Flag, |it| ok(it.now.sensor.set_points.is_some())),
    ("CanStopExposure", Flag, |it| ok(it.now.sensor.can_end_early)),
    // After one error here, N.I.N.A. drops all commands to the cooler. So an outage gives none.
    ("CoolerOn", Flag, |it| {
        known(it.now.sensor.set_points.as_ref().map(|_| it.now.is_cooling()), "temperature control")
    }),
    ("DeviceState", List, |it| ok(it.device_state())),
    ("ElectronsPerADU", Number, |it| known(it.now.sensor.gain(it.device.binning()), "known gain")),
    ("ExposureMax", Number, |it| ok(*it.now.sensor.exposures.end())),
    ("ExposureMin", Number, |it| ok(*it.now.sensor.exposures.start())),
    ("ExposureResolution", Number, |it| ok(it.now.sensor.exposure_step.unwrap_or(0.0))),
    ("FastReadout", Flag, |_| Err(Error::lacks("fast readout apart from its readout modes"))),
    ("FullWellCapacity", Number, |_| Err(Error::lacks("known full well"))),
    ("Gain", Number, no_gain),
    ("GainMax", Number, no_gain),
    ("GainMin", Number, no_gain),
    ("Gains", List, no_gain),
    ("HasShutter", Flag, |it| ok(it.now.sensor.has_shutter)),
    ("LastExposureDuration", Number, |it| known(it.last_times()?.0, "known exposure time")),
    ("LastExposureStartTime", Time, |it| {
        known(it.last_times()?.1.and_then(camfile::date_obs), "known start time")
    }),
    ("MaxADU", Number, |it| ok(it.now.sensor.full_scale)),
    ("MaxBinX", Count, |it| ok(it.now.sensor.most_binning().x)),
    ("MaxBinY", Count, |it| ok(it.now.sensor.most_binning().y)),
    ("NumX", Number, |it| ok(it.device.subframe(&it.now.sensor).width)),
    ("NumY", Number, |it| ok(it.device.subframe(&it.now.sensor).height)),
    ("Offset", Number, no_gain),
    ("OffsetMax", Number, no_gain),
    ("OffsetMin", Number, no_gain),
    ("Offsets", List, no_gain),
    ("PixelSizeX", Number, |it| ok(it.pixel_size()?.0)),
    ("PixelSizeY", Number, |it| ok(it.pixel_size()?.1)),
    ("ReadoutMode", Number, |it| ok(it.device.readout_mode)),
    ("ReadoutModes", List, |it| ok(&it.now.sensor.readout_modes[..])),
    ("SensorName", Text, |_| ok("")),
    // That is monochrome.
    ("SensorType", Number, |_| ok(0)),
    ("SetCCDTemperature", Number, |it| ok(it.device.set_point(it.now)?)),
    ("StartX", Number, |it| ok(it.device.start[0])),
    ("StartY", Number, |it| ok(it.device.start[1])),
    ("SubExposureDuration", Number, |_| Err(Error::lacks("sub-exposures"))),
];

/// The value and error for a member's name in lower case, or `None` if there is no such member.
pub(super) fn answer(name: &str, view: &View<'_>) -> Option<(Value, Option<Fault>)> {
    let is_named =
        |member: &&Member| member.0.bytes().map(|it| it.to_ascii_lowercase()).eq(name.bytes());
    let (allowed, &(_, kind, read)) = match IDENTITY.iter().find(is_named) {
        Some(member) => (Ok(()), member),
        None => (
            view.device.require_connection(view.client),
            STATE.iter().chain(CAMERA).find(is_named)?,
        ),
    };
    let blank = match kind {
        Flag => json!(false),
        Number => json!(0),
        Count => json!(1),
        Text => json!(""),
        Time => json!("1970-01-01T00:00:00"),
        List => json!([]),
    };
    Some(match allowed.and_then(|()| Ok(read(view)?)) {
        Ok(value) => (value, None),
        Err(fault) => (blank, Some(fault)),
    })
}

impl View<'_> {
    fn description(&self) -> String {
        self.now.sensor.name.chars().take(LONGEST_DESCRIPTION).collect()
    }

    /// An exposure outlasts a short outage, so that is no error yet.
    fn camera_state(&self) -> u8 {
        match self.now.running.as_ref().map(|it| it.phase) {
            None => match self.device.image {
                Image::Awaited(_) => 4,
                Image::Failed(Error::Camera(_)) => 5,
                _ if self.now.link_error.is_some() => 5,
                _ => 0,
            },
            Some(Phase::Idle | Phase::Preparing | Phase::AwaitingTrigger) => 1,
            Some(Phase::Exposing(_)) => 2,
            Some(Phase::Reading(_)) => 3,
            Some(_) => 4,
        }
    }

    fn device_state(&self) -> Vec<Value> {
        let values = STATE.iter().map(|(name, _, read)| (*name, read(self).ok()));
        // With a Z, the time would fit two of the types between which the API's schema must choose.
        let stamp = camfile::date_obs(SystemTime::now()).map(|time| format!("{time}+00:00").into());
        let known = values.chain([("TimeStamp", stamp)]);
        known.filter_map(|(name, value)| Some(json!({ "Name": name, "Value": value? }))).collect()
    }

    fn require_link(&self) -> Result<()> {
        self.now.link_error.clone().map_or(Ok(()), Err)
    }

    /// A client never asks again for what a camera lacks, so a missed reading gets another error.
    fn measured(&self, reading: Option<f64>, part: &str) -> Result<Value> {
        self.require_link()?;
        let is_gap = self.now.sensor.set_points.is_some() && self.now.cooler.temperature.is_none();
        if reading.is_none() && is_gap {
            let silent = || imaging::Error::new(FailureClass::Refused, "there is no fresh reading");
            return Err(Error::Camera(self.now.cooler.fault.clone().unwrap_or_else(silent)));
        }
        known(reading, part)
    }

    fn last_times(&self) -> Result<Times> {
        self.device.last_times.ok_or_else(|| Error::OutOfTurn("no image was taken yet".into()))
    }

    fn pixel_size(&self) -> Result<(f64, f64)> {
        let advice = "known pixel size: give --pixel-size when you start the server";
        self.now.sensor.pixel_size.ok_or_else(|| Error::lacks(advice))
    }
}

fn ok(value: impl Into<Value>) -> Result<Value> {
    Ok(value.into())
}

fn known(value: Option<impl Into<Value>>, part: &str) -> Result<Value> {
    value.map(Into::into).ok_or_else(|| Error::lacks(part))
}

fn no_gain(_: &View<'_>) -> Result<Value> {
    Err(Error::lacks("gain or offset to set"))
}
