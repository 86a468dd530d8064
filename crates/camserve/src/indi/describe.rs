//! Which properties a camera has, and their limits.

use super::catalog::Id;
use super::panel::Panel;
use super::property::Property;
use crate::snapshot::Snapshot;

/// In milliseconds, as in INDI's own drivers.
const LONGEST_PULSE: u32 = 60_000;

/// Sets up the camera's properties afresh, and returns those that clients are to get. They infer
/// what the camera can do from which ones exist and are writable.
pub(super) fn describe(now: &Snapshot, panel: &mut Panel) -> Vec<Id> {
    let sensor = &now.sensor;
    let has_cooler = sensor.set_points.is_some();
    let all = [
        (Id::Info, true),
        (Id::Exposure, true),
        (Id::Abort, true),
        (Id::Frame, true),
        (Id::FrameReset, true),
        (Id::Binning, true),
        (Id::FrameType, true),
        (Id::Readout, sensor.readout_modes.len() > 1),
        (Id::Modes, sensor.modes.len() > 1),
        (Id::CaptureFormat, true),
        (Id::TransferFormat, true),
        (Id::Temperature, has_cooler || now.cooler.temperature.is_some()),
        (Id::Cooler, has_cooler || sensor.takes_only_drive),
        (Id::CoolerPower, now.tells_power || sensor.takes_only_drive),
        (Id::CoolingState, has_cooler || sensor.takes_only_drive),
        (Id::Header, true),
        (Id::Image, true),
        (Id::FilePath, true),
        (Id::GuideNs, sensor.has_guide_relays),
        (Id::GuideWe, sensor.has_guide_relays),
    ];
    for &(id, _) in &all {
        panel[id] = Property::new(id);
    }

    let ((columns, rows), most) = (sensor.size, sensor.most_binning());
    let (width, height) = sensor.pixel_size.unwrap_or_default();
    panel[Id::Info].set_numbers([columns.into(), rows.into(), width, width, height, 16.0]);
    let usual = 1_f64.max(*sensor.exposures.start()).min(*sensor.exposures.end());
    panel[Id::Exposure].set_numbers([usual]).limit([sensor.exposures.clone()]);
    panel[Id::Frame]
        .set_numbers([0, 0, columns, rows])
        .limit([0..=columns - 1, 0..=rows - 1, 1..=columns, 1..=rows])
        .is_writable = sensor.has_subframes;
    panel[Id::Binning].set_numbers([1, 1]).limit([1..=most.x, 1..=most.y]).is_writable =
        sensor.binnings.len() > 1;
    let modes = sensor.readout_modes.iter().enumerate();
    panel[Id::Readout].name_members(modes.map(|(place, name)| (format!("MODE_{place}"), name)));
    panel[Id::Modes].name_members(sensor.modes.iter().map(|it| (&it.word, &it.label)));
    panel[Id::Modes].choose(sensor.modes.iter().position(|it| it.is_offered).unwrap_or(0));
    panel[Id::Temperature].limit([sensor.set_points.clone().unwrap_or(0.0..=0.0)]).is_writable =
        has_cooler;
    panel[Id::Cooler].choose(1);
    panel[Id::CoolerPower].limit([0..=100]).is_writable = sensor.takes_only_drive;
    for id in [Id::GuideNs, Id::GuideWe] {
        panel[id].limit([0..=LONGEST_PULSE, 0..=LONGEST_PULSE]);
    }
    for id in [Id::Info, Id::CoolingState, Id::Image, Id::FilePath] {
        panel[id].is_writable = false;
    }
    let present = all.into_iter().filter_map(|(id, is_there)| is_there.then_some(id));
    let saved = has_cooler.then_some(Id::Ramp).into_iter();
    present.chain(saved).chain([Id::UploadMode, Id::UploadSettings]).collect()
}
