//! The simulated camera's state, and its parameters.

use camsim::{Exposure, Scene, World};
use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::cooler::Cooler;
use super::sensor::{Build, SENSOR_HEIGHT, SENSOR_WIDTH, Shot, Window};
use super::{Config, Dialect, Pattern};
use crate::params::{self, CoolingMode, POLARIMETRIC_MODE, ParamValue};
use crate::wire::{Block, Element, Reference, Style, Value, WireError};

/// What every image carries, in the document's order.
const ATTRIBUTES: [&str; 8] = ["it", "date", "tc", "tw", "seq_mode", "seq_state", "img_l", "img_t"];

#[derive(Debug)]
pub(super) struct Camera {
    pub cooler: Cooler,
    pub exposure: f64,
    pub length: i64,
    pub ifn: u32,
    /// The state of the next frame in mode 32. It carries over between acquisitions.
    pub next_state: usize,
    /// The number of the acquisition that is running.
    pub running: Option<u64>,
    acquisitions: u64,
    sequence_mode: i64,
    phases: [i64; 4],
    window: Window,
    texts: [String; 3],
    clock_offset: SignedDuration,
    /// A parameter outside the document's table.
    fan: Option<i64>,
    pattern: Pattern,
    world: World,
    /// That of the frame in hand.
    integration: Option<Exposure>,
    /// The exposure and the phases with which that frame began.
    in_use: (f64, [i64; 4]),
}

impl Camera {
    pub fn new(config: &Config) -> Self {
        Self {
            cooler: Cooler::new(config.ramp),
            exposure: 0.1,
            length: 10,
            ifn: 0,
            next_state: 0,
            running: None,
            acquisitions: 0,
            sequence_mode: POLARIMETRIC_MODE,
            phases: [37, 560, 0, 0],
            window: Window { top: 0, left: 0, height: SENSOR_HEIGHT, width: SENSOR_WIDTH },
            texts: ["sim1", "simulated CCD", "0001"].map(String::from),
            clock_offset: SignedDuration::ZERO,
            fan: (config.dialect == Dialect::Future).then_some(1),
            pattern: config.pattern,
            world: config.world.clone(),
            integration: None,
            in_use: (0.0, [0; 4]),
        }
    }

    /// Returns the new acquisition's number, unless one is running.
    pub fn begin(&mut self) -> Option<u64> {
        if self.running.is_some() {
            return None;
        }
        self.acquisitions += 1;
        self.running = Some(self.acquisitions);
        self.ifn = 0;
        self.running
    }

    pub fn begin_frame(&mut self) {
        self.in_use = (self.exposure, self.phases);
        self.integration =
            (self.pattern == Pattern::Sun).then(|| self.world.begin_exposure(Scene::Sun));
    }

    pub fn inquire(&mut self, reference: &Reference) -> Option<Value> {
        if let Some(spec) = params::find(reference.name()) {
            spec.check_readable(reference.subscripts()).ok()?;
        }
        self.value(reference.name(), reference.subscripts())
    }

    fn value(&mut self, name: &str, subscripts: &[u32]) -> Option<Value> {
        self.cooler.update();
        let cooler = &self.cooler;
        let size = |pixels: usize| Value::Integer(pixels as i64);
        Some(match name {
            "it" if self.exposure < 1.0 => Value::Real(self.exposure),
            "it" => real(self.exposure),
            "isl" => Value::Integer(self.length),
            "ifn" => Value::Integer(self.ifn.into()),
            "seq_mode" => Value::Integer(self.sequence_mode),
            "seq_state" => size(self.state()),
            "seq_phase" => Value::Integer(*self.phases.get(*subscripts.first()? as usize)?),
            "img_h" => size(self.window.height),
            "img_w" => size(self.window.width),
            "img_t" => size(self.window.top),
            "img_l" => size(self.window.left),
            "tr" => real(cooler.set_point),
            "tc" => real(cooler.sensor),
            "tw" => real(cooler.warm_side()),
            "pp" => real(cooler.power),
            "tr_limited" => real(cooler.ramp_point),
            "pphl" => real(cooler.power_limit),
            "twhl" => real(cooler.warm_side_limit),
            "tc_mode" => cooler.mode.into_value(),
            "humidity" => real(31.5),
            "temp_humid" => real(27.25),
            "temp_dew" => real(8.7),
            "vacuum" => Value::Word("0.0004".into()),
            "temp_vacuum" => real(21.4),
            "date" => {
                let now =
                    Offset::UTC.to_datetime(Timestamp::now()).saturating_add(self.clock_offset);
                Value::Text(format!("{now:.0}"))
            }
            "Name" => Value::Text(self.texts[0].clone()),
            "CCDName" => Value::Text(self.texts[1].clone()),
            "CCDSerieNr" => Value::Text(self.texts[2].clone()),
            "fan" => Value::Integer(self.fan?),
            _ => return None,
        })
    }

    /// Returns the value taken, or `None` for a refusal.
    pub fn assign(&mut self, reference: &Reference, value: &Value) -> Option<Value> {
        self.inquire(reference)?;
        let name = reference.name();
        // The camera takes isl=0, for an endless series, though the driver never sends it.
        let is_endless = name == "isl" && *value == Value::Integer(0);
        if let Some(spec) = params::find(name).filter(|_| !is_endless) {
            spec.check_value(value).ok()?;
        }
        let hundredths =
            || Some((value.as_real()? * 100.0).round() / 100.0).filter(|n| n.is_finite());
        let pixels = || usize::try_from(value.as_integer()?).ok().filter(|&n| n <= SENSOR_WIDTH);
        let mut window = self.window;
        match name {
            "it" if value.as_real()? < 1.0 => {
                self.exposure = format!("{:.2e}", value.as_real()?).parse().ok()?;
            }
            "it" => self.exposure = hundredths()?,
            "isl" => self.length = value.as_integer()?,
            "seq_mode" => self.sequence_mode = value.as_integer()?,
            "seq_phase" => {
                *self.phases.get_mut(*reference.subscripts().first()? as usize)? =
                    value.as_integer()?;
            }
            "img_h" => window.height = pixels()?,
            "img_w" => window.width = pixels()?,
            "img_t" => window.top = pixels()?,
            "img_l" => window.left = pixels()?,
            "tr" => self.cooler.set_point = hundredths()?,
            "pphl" => self.cooler.power_limit = hundredths()?,
            "twhl" => self.cooler.warm_side_limit = hundredths()?,
            "tc_mode" => self.cooler.mode = CoolingMode::from_value(value)?,
            "date" => {
                let set: DateTime = value.to_string().parse().ok()?;
                self.clock_offset = set.duration_since(Offset::UTC.to_datetime(Timestamp::now()));
            }
            "Name" => self.texts[0] = value.to_string(),
            "CCDName" => self.texts[1] = value.to_string(),
            "CCDSerieNr" => self.texts[2] = value.to_string(),
            "fan" => self.fan = Some(value.as_integer()?),
            _ => return None,
        }
        if window.top + window.height > SENSOR_HEIGHT || window.left + window.width > SENSOR_WIDTH {
            return None;
        }
        self.window = window;
        self.inquire(reference)
    }

    fn state(&self) -> usize {
        if self.sequence_mode == POLARIMETRIC_MODE { self.next_state } else { 0 }
    }

    /// Reads the sensor out, and steps the phase.
    pub fn read_out(&mut self, style: Style) -> Result<Block, WireError> {
        let (seconds, phases) = self.in_use;
        let attribute = |name: &str| match name {
            "it" => Some((name.to_owned(), real(seconds))),
            _ => Some((name.to_owned(), self.value(name, &[])?)),
        };
        let attributes = ATTRIBUTES.into_iter().filter_map(attribute).collect();
        let phase = phases[self.state()];
        if self.sequence_mode == POLARIMETRIC_MODE {
            self.next_state ^= 1;
        }
        self.block(Build::Polarimeter { phase }, attributes, style)
    }

    /// The frame in hand, as a sensor of this `build` gives it.
    pub fn block(
        &self,
        build: Build,
        mut attributes: Vec<(String, Value)>,
        style: Style,
    ) -> Result<Block, WireError> {
        // So that no file made from this frame can pass for an observation.
        attributes.push(("simulate".into(), Value::Integer(1)));
        let window = self.window;
        let shot = Shot { window, seconds: self.in_use.0, build, celsius: self.cooler.sensor };
        let pixels = match &self.integration {
            Some(exposure) => shot.read_out(exposure),
            None => shot.counting_pattern(self.ifn),
        };
        Block::new(Element::U16, &[window.height, window.width], attributes, pixels, style)
    }
}

/// With two decimals, as in the document's examples.
fn real(number: f64) -> Value {
    Value::Word(format!("{number:.2}"))
}
