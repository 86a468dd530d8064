//! Every parameter that the daemon serves, built in or not, and the handshake that lists them.

use super::handler::{Handler, Inventory, Outcome};
use super::registered::Registered;
use super::{Sensor, declaration, general, image_sensor};
use crate::settings::{Assignment, Setting};
use crate::wire::{GENERAL, GET, Message, Parameter, SET};
use crate::{Error, Result};

/// Keeps the handshake well within what one packet can carry.
pub const MAX_HANDSHAKE: usize = 64 * 1024;
/// The same, once the current values are filled in.
const MAX_FILLED_HANDSHAKE: usize = 2 * MAX_HANDSHAKE;
/// DaemonCLI and WSServer read 1023 bytes of a reply, of which the other fields take some 200.
const MAX_FOR_APERTUS: usize = 820;

pub struct Registry {
    pub sensor: Sensor,
    description: Vec<Parameter>,
    gains_by_value: bool,
    parameters: Vec<Registered>,
}

impl Registry {
    /// A registry with no parameters.
    pub fn new(sensor: Sensor, description: Vec<Parameter>, gains_by_value: bool) -> Self {
        Self { sensor, description, gains_by_value, parameters: Vec::new() }
    }

    pub fn register_built_ins(&mut self) -> Result<()> {
        let handlers = general::handlers(self.gains_by_value).into_iter();
        for handler in handlers.chain(image_sensor::handlers()) {
            self.register(handler.built_in())?;
        }
        Ok(())
    }

    /// A failure leaves the registry as it was.
    pub fn register(&mut self, handler: Handler) -> Result<()> {
        let own = &handler.entry;
        let name = own.full_name();
        let refused = |why: String| Error::Invalid(format!("cannot register {name:?}: {why}"));
        if self.parameters.iter().any(|it| it.entry.has_name_of(own)) {
            return Err(refused("it already has a handler".into()));
        }
        if !handler.is_built_in {
            declaration::check(own).map_err(refused)?;
        }

        let entry = match self.description.iter().find(|it| it.has_name_of(own)) {
            Some(described) if handler.is_built_in => described.clone(),
            Some(described) => declaration::narrow(own, described)
                .map_err(|why| Error::Invalid(format!("bad description: {why}")))?,
            None => own.clone(),
        };
        let is_inquiry = handler.is_built_in && entry.module == GENERAL;
        let setting = if is_inquiry { None } else { Setting::offered(&entry) };
        let gains_by_value = self.gains_by_value;
        self.parameters.push(Registered { handler, entry, setting, gains_by_value });

        let size = json_size(&self.entries());
        if size > MAX_HANDSHAKE {
            self.parameters.pop();
            return Err(refused(format!(
                "the handshake would come to {size} bytes, past the limit of {MAX_HANDSHAKE}"
            )));
        }
        Ok(())
    }

    /// What the operator should know before the daemon serves.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for entry in self.description.iter().filter(|it| self.serving(it).is_none()) {
            warnings.push(format!(
                "the description names {} {}, which has no handler: it is left out of the \
                 handshake",
                entry.module, entry.parameter
            ));
        }
        let size = json_size(&self.entries());
        if size > MAX_FOR_APERTUS {
            warnings.push(format!(
                "a handshake of {size} bytes is too long for DaemonCLI and WSServer"
            ));
        }
        warnings
    }

    pub fn has_module(&self, module: &str) -> bool {
        self.parameters.iter().any(|it| it.entry.module == module)
    }

    /// The reply's `value1`.
    pub fn get(&self, request: &Message) -> Outcome<String> {
        find(&self.parameters, request)?.get(self, request)
    }

    /// The reply's `message`.
    pub fn set(&mut self, request: &Message) -> Outcome<String> {
        find(&self.parameters, request)?.set(&mut self.sensor, request)
    }

    /// Sets each parameter that has a default to it.
    pub fn reset(&mut self) -> Outcome<()> {
        for parameter in &self.parameters {
            let request =
                Message::request(&parameter.entry.module, SET, &parameter.entry.parameter);
            for default in Assignment::defaults(parameter.setting.as_slice())? {
                let result = parameter.assign(&mut self.sensor, &default, &request);
                result.map_err(|why| format!("{default}: {why}"))?;
            }
        }
        Ok(())
    }

    /// The handshake's entries, with no current values.
    pub fn entries(&self) -> Vec<Parameter> {
        self.listed().map(|it| it.entry.clone()).collect()
    }

    /// What the description names, in its order, and then what else the program has registered.
    fn listed(&self) -> impl Iterator<Item = &Registered> {
        let described = self.description.iter().filter_map(|entry| self.serving(entry));
        let others = self.parameters.iter().filter(|it| {
            !it.handler.is_built_in && !self.description.iter().any(|d| d.has_name_of(&it.entry))
        });
        described.chain(others)
    }

    /// The parameter that an entry of the description stands for.
    fn serving(&self, entry: &Parameter) -> Option<&Registered> {
        let found = self.parameters.iter().find(|it| it.entry.has_name_of(entry));
        // These describe the daemon, and a handshake cannot hold itself.
        found.filter(|it| !(it.handler.is_built_in && it.entry.module == GENERAL))
    }
}

impl Inventory for Registry {
    fn sensor(&self) -> &Sensor {
        &self.sensor
    }

    fn parameters(&self) -> Vec<&Parameter> {
        self.parameters.iter().map(|it| &it.entry).collect()
    }

    /// A value that cannot be read, as with no bitstream, is left empty. So are all, if they would
    /// not fit into a packet.
    fn handshake(&self) -> Outcome<String> {
        let mut entries = Vec::new();
        for parameter in self.listed() {
            let mut entry = parameter.entry.clone();
            let request = Message::request(&entry.module, GET, &entry.parameter);
            entry.current_value = parameter.get(self, &request).unwrap_or_default();
            entries.push(entry);
        }
        if json_size(&entries) > MAX_FILLED_HANDSHAKE {
            entries = self.entries();
        }
        Ok(serde_json::to_string(&entries)?)
    }
}

fn find<'a>(parameters: &'a [Registered], request: &Message) -> Outcome<&'a Registered> {
    let is_meant = |it: &&Registered| {
        it.entry.module == request.module && it.entry.parameter == request.parameter
    };
    // These are the words of apertus's daemon.
    let not_found = || format!("Handler not found: {}", request.parameter).into();
    parameters.iter().find(is_meant).ok_or_else(not_found)
}

pub fn json_size(entries: &[Parameter]) -> usize {
    serde_json::to_string(entries).map_or(usize::MAX, |json| json.len())
}
