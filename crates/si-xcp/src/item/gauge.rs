//! Vacuum gauges. A dead one reads 0, as a healthy one may, and only a flag tells them apart.

use super::Item;
use crate::names::key;

/// The reading of each gauge, and the flag that is on while the gauge works.
const GAUGES: [(&str, &str); 3] = [
    ("Chamber Pressure", "Chamber Sensor Alive"),
    ("Vacuum Line Pressure", "Line Sensor Alive"),
    ("Pump Line Pressure", "Line Sensor Alive"),
];

impl Item {
    /// Why its reading means nothing, if it is that of a dead vacuum gauge. Its
    /// [value](Self::value) is then NaN.
    pub fn dead_gauge(&self) -> Option<String> {
        let flag = self.gauge_flag().filter(|_| self.is_dead_gauge)?;
        Some(format!("the vacuum gauge is dead ({flag} is off), so {} is unknown", self.name))
    }

    /// If it is a gauge's reading, the flag that shows whether that works.
    pub(crate) fn gauge_flag(&self) -> Option<&'static str> {
        let name = key(&self.name);
        GAUGES.iter().find(|(reading, _)| key(reading) == name).map(|&(_, flag)| flag)
    }
}

/// Marks the dead gauges among `items`, by the flags among them.
pub(crate) fn mark_dead_gauges(items: &mut [Item]) {
    for (reading, flag) in GAUGES {
        let Some(is_alive) = items.iter().find_map(|item| item.flag(flag)) else { continue };
        let reading = key(reading);
        for item in items.iter_mut().filter(|item| key(&item.name) == reading) {
            item.is_dead_gauge = !is_alive;
        }
    }
}
