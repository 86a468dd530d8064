//! Whether the pixels of a frame from several ports or sensors are in their places.

use crate::names::{self, Name, key};
use crate::{Item, UnitType, Value};

/// Whether the camera left the sorting to the host. `items` are the frame's own, and `known` all
/// that the camera describes.
pub fn is_interlaced(items: &[Item], known: &[Item]) -> bool {
    fn find<T>(name: Name<T>, lists: [&[Item]; 2]) -> Option<&Item> {
        lists.into_iter().find_map(|items| name.find(items))
    }
    let lists = [items, known];
    let count = |name| find(name, lists).and_then(Item::count);
    let sensors = count(names::CCD_ENABLE_MASK).map(|mask| mask.count_ones().into());
    let has_several_sensors = sensors.or(count(names::INSTALLED_CCDS)) > Some(1);
    let has_several_ports = match (count(names::INSTALLED_PORTS), find(names::PORT_SELECT, lists)) {
        (Some(..=1), _) | (None, None) => false,
        (_, selected) => !selected.is_some_and(is_one_port),
    };
    (has_several_sensors || has_several_ports)
        && find(names::CAMERA_DEINTERLACE, lists).is_some_and(|item| !is_by_hardware(item))
}

/// An entry such as "A" or "Port 1 only" is one port. A bare number is taken as a mask.
fn is_one_port(selected: &Item) -> bool {
    match selected.value() {
        Value::Choice(text) if selected.unit != UnitType::BitField => {
            let text = key(&text).replace("port", "").replace("only", "");
            text.trim().len() == 1 || text.trim().parse::<u32>().is_ok()
        }
        _ => selected.number().is_some_and(|mask| mask.count_ones() == 1),
    }
}

/// "Serial Register Hardware" sorts only a part. The document's example has 1 for "Hardware".
fn is_by_hardware(item: &Item) -> bool {
    match item.value() {
        Value::Choice(text) => key(&text).starts_with("hardware"),
        _ => item.number() == Some(1),
    }
}
