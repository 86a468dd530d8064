//! The snapshot, as the page reads it. `page/server.js` declares these fields.

use camcore::imaging::Phase;
use serde_json::{Value, json};

use crate::error::Error;
use crate::sensor::Sensor;
use crate::snapshot::{Running, Snapshot};

/// It changes when a page should be updated at once.
pub(super) fn mark(now: &Snapshot) -> String {
    format!("{}-{}", now.latest.as_ref().map_or(0, |shot| shot.number), now.running.is_some())
}

pub(super) fn of(now: &Snapshot) -> Value {
    let warnings: Vec<_> = now.warnings.iter().map(|(number, text)| (number, &**text)).collect();
    let problem = now.cooling_problem.clone().or(now.cooler.fault.clone());
    json!({
        "mark": mark(now),
        "sensor": sensor(&now.sensor),
        "running": now.running.as_ref().map(running),
        "frame": now.latest.as_ref().map(|shot| shot.number),
        "linkError": now.link_error.as_ref().map(Error::with_advice),
        "failure": now.failure.as_ref().map(Error::with_advice),
        "saveFailure": now.save_failure.as_ref().map(Error::with_advice),
        "warnings": warnings,
        "cooler": {
            "temperature": now.cooler.temperature,
            "setPoint": now.cooler.set_point,
            "power": now.cooler.power,
            "isWarming": now.is_warming,
            "state": now.cooling.name(),
            "goal": now.cooling_goal,
            "fault": problem.map(|it| Error::Camera(it).with_advice()),
        },
    })
}

fn sensor(sensor: &Sensor) -> Value {
    json!({
        "name": sensor.name,
        "size": sensor.size,
        "pixelSize": sensor.pixel_size,
        "binnings": sensor.binnings.iter().map(|it| [it.x, it.y]).collect::<Vec<_>>(),
        "readoutModes": sensor.readout_modes,
        "exposures": [sensor.exposures.start(), sensor.exposures.end()],
        "hasShutter": sensor.has_shutter,
        "hasSubframes": sensor.has_subframes,
        "hasCooler": sensor.set_points.is_some(),
        "takesOnlyDrive": sensor.takes_only_drive,
    })
}

fn running(running: &Running) -> Value {
    let phase = match running.phase {
        Phase::Idle | Phase::Preparing => "Starting",
        Phase::AwaitingTrigger => "Waiting for a trigger",
        Phase::Exposing(_) => "Exposing",
        Phase::Reading(_) => "Reading out",
        _ => "Downloading",
    };
    let remaining = running.remaining().as_secs_f64();
    json!({ "phase": phase, "progress": running.progress(), "remaining": remaining })
}
