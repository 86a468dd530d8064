//! What the simulated camera does with a command, and as time passes.

use std::collections::{BTreeMap, HashMap};

use camcore::deadline::seconds;
use tokio::time::Instant;

use super::acquisition::Acquisition;
use super::store::Store;
use super::{Config, Fault, shot};
use crate::names::{self, key};
use crate::{Command, Item, Scale, UnitType};

const CLEAR_MILLISECONDS: u32 = 60;

/// A reply's text, or why the command is refused.
type Outcome = Result<String, String>;

#[derive(Debug)]
pub(super) struct Camera {
    store: Store,
    faults: Vec<Fault>,
    ramp: f64,
    /// The last argument of each command that keeps one, by post name.
    states: HashMap<String, i64>,
    /// The raw values of each stored mode, by post name.
    modes: BTreeMap<u32, HashMap<String, String>>,
    acquisition: Acquisition,
    ambient: f64,
    celsius: f64,
    updated: Instant,
    files_sent: u32,
    /// The reply to the last `POST`.
    pub last_result: String,
}

impl Camera {
    pub fn new(config: Config) -> Self {
        let acquisition = Acquisition::new(&config);
        let Config { files, ramp, faults, .. } = config;
        let mut store = Store::new(files);
        store.update(|item| faults.iter().find_map(|&fault| spoiled(item, fault)));
        let ambient = store.item(names::CCD_TEMP).and_then(Item::quantity).unwrap_or(20.0);
        let mask = store.item("Mode Mask").and_then(Item::number).unwrap_or(1);
        let modes =
            (0..32).filter(|bit| mask >> bit & 1 == 1).map(|bit| (bit, mode(&store))).collect();
        Self {
            store,
            faults,
            ramp,
            states: HashMap::new(),
            modes,
            acquisition,
            ambient,
            celsius: ambient,
            updated: Instant::now(),
            files_sent: 0,
            last_result: String::new(),
        }
    }

    pub fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    pub fn serial_number(&self) -> i64 {
        self.store.item(names::INSTRUMENT_SN).and_then(Item::number).unwrap_or(0)
    }

    /// Counts a file as sent, and returns whether it is to be flipped, and whether cut.
    pub fn next_damage(&mut self) -> (bool, bool) {
        let sent = self.files_sent;
        self.files_sent = sent.saturating_add(1);
        let is_flipped =
            self.faults.iter().any(|it| matches!(it, Fault::Flip(count) if sent < *count));
        (is_flipped, self.faults.iter().any(|it| matches!(it, Fault::Cut(count) if sent < *count)))
    }

    pub fn file(&mut self, name: &str) -> Option<Vec<u8>> {
        self.advance();
        self.store.read(name)
    }

    /// As [`file`](Self::file), with those that only a camera on Ethernet has.
    pub fn page(&mut self, name: &str) -> Option<Vec<u8>> {
        self.advance();
        match name.to_lowercase().as_str() {
            "command.txt" => Some(self.last_result.clone().into()),
            "acq.xml" => {
                if !self.store.has("image.fit") {
                    self.acquisition.prepare_pixels();
                }
                Some(self.acquisition.report())
            }
            "image.fit" => {
                self.store.read(name).or_else(|| self.acquisition.shot().map(shot::image_file))
            }
            "image.bin" => self.acquisition.shot().map(|shot| shot.pixels().into()),
            _ => self.store.read(name),
        }
    }

    /// Carries out one line, and returns the reply, which may be empty.
    pub fn execute(&mut self, line: &str) -> String {
        self.advance();
        let argument_of = |item: &Item| {
            let name = item.post_name.as_deref()?;
            let (start, rest) = line.split_at_checked(name.len())?;
            (key(start) == key(name) && (rest.is_empty() || rest.starts_with(' ')))
                .then(|| (item.clone(), rest.trim()))
        };
        let setting = self.store.items().find_map(argument_of);
        let outcome = match (setting, self.store.commands.iter().find_map(argument_of)) {
            (Some((setting, value)), _) => self.set(&setting, value),
            (_, Some((command, argument))) => self.run(&command, argument),
            _ => Err("unknown command".into()),
        };
        outcome.unwrap_or_else(|why| format!("ERROR: {why}"))
    }

    fn set(&mut self, setting: &Item, value: &str) -> Outcome {
        if value.is_empty() {
            return Ok(setting.raw.clone());
        } else if !setting.is_writable {
            return Err("read only".into());
        }
        // A real camera was seen to hold a mask that its menu does not offer.
        let is_mask = names::CCD_ENABLE_MASK.fits(setting) && value.parse::<u32>().is_ok();
        let checked = setting.with_value(value, Scale::Raw).map(|item| item.raw);
        let raw = if is_mask { value.into() } else { checked.map_err(|_| "bad value")? };
        if !self.has(Fault::IgnoreSet) {
            self.store.update(|item| (item.post_name == setting.post_name).then(|| raw.clone()));
        }
        Ok(String::new())
    }

    fn run(&mut self, command: &Item, argument: &str) -> Outcome {
        let given = Some(argument).filter(|argument| !argument.is_empty());
        command.request(given, Scale::Raw).map_err(|_| "bad argument")?;
        let number = argument.parse::<i64>().ok();
        let index = argument.parse::<u32>().map_err(|_| "bad argument".to_owned());
        let is_it = |reserved: &&Command| reserved.find(&self.store.commands) == Some(command);
        let name = command.post_name.clone().unwrap_or_default();
        match (Command::ALL.iter().find(is_it), number) {
            (Some(Command::Abort), _) => self.acquisition.abort(),
            (Some(Command::Acquire), Some(number)) => self.acquire(command, number)?,
            (Some(Command::Remaining), _) => {
                return Ok(self.acquisition.left().as_millis().to_string());
            }
            (Some(Command::ClearTime), _) => return Ok(CLEAR_MILLISECONDS.to_string()),
            (Some(Command::ReadTime), _) => {
                return Ok(self.acquisition.readout.as_millis().to_string());
            }
            (Some(Command::ModeMask), _) => return Ok(self.mode_mask().to_string()),
            (Some(Command::SaveMode), _) => {
                self.modes.insert(index?, mode(&self.store));
            }
            (Some(Command::DeleteMode), _) => {
                self.modes.remove(&index?).ok_or("no such mode")?;
            }
            (Some(Command::LoadMode), _) => {
                let mode = self.modes.get(&index?).ok_or("no such mode")?;
                self.store.update(|item| mode.get(item.post_name.as_ref()?).cloned());
            }
            (Some(Command::EnableStatus), _) => {
                self.store.disabled.retain(|it| index.as_ref().is_ok_and(|index| index != it));
            }
            (Some(Command::DisableStatus), _) => {
                let indices = self.store.items().filter_map(|item| item.index);
                let meant: Vec<u32> =
                    indices.filter(|it| index.is_err() || index == Ok(*it)).collect();
                self.store.disabled.extend(meant);
            }
            (_, Some(number)) => {
                self.states.insert(name, number);
            }
            (_, None) if command.arguments(Scale::Raw).is_some() => {
                return Ok(self.states.get(&name).unwrap_or(&0).to_string());
            }
            (_, None) => {}
        }
        Ok(String::new())
    }

    fn acquire(&mut self, command: &Item, number: i64) -> Result<(), String> {
        let kind = Item { raw: number.to_string(), ..command.clone() }.value().to_string();
        let exposure =
            self.store.item(names::EXPOSURE_TIME).and_then(Item::quantity).unwrap_or(0.0);
        let mut items: Vec<Item> = self.store.items().cloned().collect();
        if self.has(Fault::OtherExposure)
            && let Some(item) = items.iter_mut().find(|item| names::EXPOSURE_TIME.fits(item))
        {
            item.raw = physical(item, exposure + 1.0).unwrap_or_default();
        }
        self.acquisition.start(seconds(exposure), key(&kind), items, self.celsius)
    }

    fn mode_mask(&self) -> u64 {
        self.modes.keys().filter_map(|&index| 1_u64.checked_shl(index)).sum()
    }

    fn is_on(&self, command: Command) -> bool {
        command.find(&self.store.commands).is_some_and(|command| {
            let state = command.post_name.as_ref().and_then(|name| self.states.get(name));
            state.is_some_and(|&state| command.switch_number(true) == Ok(state))
        })
    }

    /// Brings the status up to the present.
    fn advance(&mut self) {
        self.acquisition.advance();
        let now = Instant::now();
        let elapsed = now - self.updated;
        self.updated = now;
        let set_point = self.store.item(names::CCD_TEMPERATURE_SETPOINT).and_then(Item::quantity);
        let goal = set_point.filter(|_| self.is_on(Command::Cooler)).unwrap_or(self.ambient);
        let most = (self.ramp * elapsed.as_secs_f64()).abs();
        let change = (goal - self.celsius).min(most).max(-most);
        self.celsius += change;

        if self.has(Fault::StaleStatus) {
            return;
        }
        let celsius = self.celsius;
        let mode_mask = self.mode_mask();
        let flags = [
            ("Integrating", !self.acquisition.left().is_zero()),
            ("Cooler On", self.is_on(Command::Cooler)),
            ("Shutter Open", self.is_on(Command::Shutter)),
        ];
        self.store.update(|item| match item.unit {
            UnitType::Temperature if change != 0.0 && names::CCD_TEMP.fits(item) => {
                physical(item, celsius)
            }
            UnitType::Number if item.name == "Mode Mask" => Some(mode_mask.to_string()),
            UnitType::BitField if item.name == "Camera Flags" => {
                let is_set = |name: &str| flags.contains(&(name, true));
                let bits = item.flags.iter().filter(|flag| is_set(&flag.name));
                Some(bits.map(|flag| 1_i64 << flag.bit).sum::<i64>().to_string())
            }
            _ => None,
        });
    }
}

/// The raw value that a fault gives an item from the start.
fn spoiled(item: &Item, fault: Fault) -> Option<String> {
    match (fault, key(&item.name).as_str()) {
        (Fault::Leak, "chamber pressure") => physical(item, 700.0),
        (Fault::DeadGauge, "chamber pressure" | "vpm flags") => Some("0".into()),
        (Fault::StaleStatus, "camera status age") => physical(item, 45.0 * 60.0),
        _ => None,
    }
}

fn physical(item: &Item, value: f64) -> Option<String> {
    item.unit.raw(value, item.step).map(|raw| raw.to_string())
}

/// A mode is the values of the control table.
fn mode(store: &Store) -> HashMap<String, String> {
    let controls = store.items().filter(|item| item.is_writable && key(&item.list) == "control");
    controls.filter_map(|item| Some((item.post_name.clone()?, item.raw.clone()))).collect()
}
