//! What the simulated camera does on command: the EEPROM, the reset, and its measurements.

use camcore::deadline;
use tokio::time::Instant;

use super::Fault;
use super::camera::{Camera, Run};
use super::memory::{Memory, pattern};
use crate::commands::{self, AREA, CorrectionData, Sensor, Spec, Table, Verdict};
use crate::{Auto, Calibration};

const SENSORS: [Sensor; 2] = [Sensor::One, Sensor::Two];
/// The bad pixels of the two sensors.
const BLEMISHES: [&[i32]; 2] = [&[117, 640], &[902]];

impl Camera {
    pub fn act(&mut self, action: &'static Spec, parameter: i32) {
        let sensor = action.sensor.unwrap_or(Sensor::Two);
        if action == commands::RESET.spec() {
            self.power_up();
        } else if action == commands::LOAD.spec() {
            self.memory.copy_area(&self.areas[parameter as usize]);
            self.memory.set(AREA.spec(), 0, parameter);
        } else if action == commands::SAVE.spec() {
            self.areas[parameter as usize].copy_area(&self.memory);
            self.memory.set(AREA.spec(), 0, parameter);
        } else if let Some(table) = commands::all().find(|spec| spec.save_command() == Some(action))
        {
            self.areas[0].copy(&self.memory, table);
        } else if action == commands::DETECT_BLEMISHES.of(sensor).spec() {
            let table = Table::blemishes(sensor);
            let mut positions = BLEMISHES[sensor as usize - 1].to_vec();
            positions.resize(table.indices().len(), Table::NO_BLEMISH);
            self.memory.set_all(table.spec(), positions);
        } else {
            self.choose(action, sensor);
            self.start_run(action, sensor);
        }
    }

    fn power_up(&mut self) {
        let area = self.memory.number(AREA.spec());
        self.memory = Memory::clone(&self.areas[0]);
        self.act(commands::LOAD.spec(), area);
        for sensor in SENSORS {
            self.memory.set(commands::TEST_PATTERN.of(sensor).spec(), 0, 0);
        }
        self.hidden_indices.clear();
        self.runs.clear();
    }

    /// The automatic settings, in a scene where sensor 2 is a little darker.
    fn choose(&mut self, action: &Spec, sensor: Sensor) {
        let level = self.memory.number(commands::AUTO_LEVEL.of(sensor).spec());
        let exposure = self.memory.number(commands::EXPOSURE.of(Sensor::One).spec());
        let outcomes = [
            (Auto::LineRate(sensor), 4 * level),
            (Auto::BalanceGain, 12),
            (Auto::BalanceShutter, exposure + exposure / 8),
        ];
        for (auto, value) in outcomes.into_iter().filter(|(it, _)| it.action().spec() == action) {
            let spec = auto.setting().spec();
            self.memory.set(spec, 0, value.clamp(spec.min, spec.max));
        }
    }

    /// Unless its selector is at the user's data, a calibration is acknowledged and ignored.
    fn start_run(&mut self, action: &Spec, sensor: Sensor) {
        let calibrations = [
            (Calibration::Shading, commands::SHADING_DATA),
            (Calibration::Gain, commands::PIXEL_GAIN_DATA),
            (Calibration::Black, commands::PIXEL_BLACK_DATA),
        ];
        for (calibration, data) in calibrations {
            let (run, status, selector) = calibration.commands(sensor);
            let is_selected = self.memory.number(selector.spec()) == CorrectionData::User as i32;
            if run.spec() == action && is_selected {
                let status = status.spec();
                let end = deadline::after(self.config.calibration_time);
                self.memory.set(status, 0, Verdict::Unfinished as i32);
                self.runs.retain(|run| run.status != status);
                self.runs.push(Run { status, data: data.of(sensor), end });
            }
        }
    }

    pub fn finish_runs(&mut self) {
        for Run { status, data, .. } in self.runs.extract_if(.., |run| run.end <= Instant::now()) {
            let verdict = self.config.faults.iter().find_map(|fault| match fault {
                Fault::Calibration(verdict) => Some(*verdict),
                _ => None,
            });
            let verdict = verdict.unwrap_or(Verdict::Succeeded);
            self.memory.set(status, 0, verdict as i32);
            if verdict == Verdict::Succeeded {
                self.memory.set_all(data.spec(), pattern(data.spec(), data.indices().len(), 7));
                self.areas[0].copy(&self.memory, data.spec());
            }
        }
    }
}
