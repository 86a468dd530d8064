//! The module `image_sensor`: `config_register`, and each setting of the table.

use super::Sensor;
use super::handler::{Handler, Outcome};
use crate::settings::{self, Assignment, Setting, Snapshot, register_index, register_value};
use crate::wire::{CONFIG_REGISTER, IMAGE_SENSOR, Message};

pub fn handlers() -> Vec<Handler> {
    let register = Handler::new(IMAGE_SENSOR, CONFIG_REGISTER, get_register).setter(set_register);
    let mut handlers = vec![register];
    for setting in settings::ALL {
        let handler = Handler::new(IMAGE_SENSOR, setting.name(), |sensor, _| get(setting, sensor));
        handlers.push(handler.setter(|sensor, request| set(setting, sensor, request)));
    }
    handlers
}

fn get_register(sensor: &Sensor, request: &Message) -> Outcome<String> {
    Ok(sensor.read(register_index(&request.value1)?)?.to_string())
}

fn set_register(sensor: &mut Sensor, request: &Message) -> Outcome<String> {
    let index = register_index(&request.value1)?;
    let value = register_value(&request.value2)?;
    sensor.write(index, value)?;
    Ok(String::new())
}

fn get(setting: &Setting, sensor: &Sensor) -> Outcome<String> {
    let value = setting.read(&snapshot(sensor, setting.registers())?);
    if setting.gains().is_some() && setting.index_of(&value).is_none() {
        return Err(format!("{} is {value}", setting.name()).into());
    }
    Ok(value.to_string())
}

fn set(setting: &Setting, sensor: &mut Sensor, request: &Message) -> Outcome<String> {
    let assignment = Assignment::new(setting, &request.value1)?;
    for write in assignment.writes(&snapshot(sensor, assignment.inputs())?)? {
        let index = write.bits.register;
        let old = if write.bits.mask == u16::MAX { 0 } else { sensor.read(index)? };
        sensor.write(index, write.onto(old))?;
    }
    Ok(String::new())
}

fn snapshot(sensor: &Sensor, indexes: Vec<u8>) -> Outcome<Snapshot> {
    let mut snapshot = Snapshot::default();
    for index in indexes {
        snapshot.put(index, sensor.read(index)?);
    }
    Ok(snapshot)
}
