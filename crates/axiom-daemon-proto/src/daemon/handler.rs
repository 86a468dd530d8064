//! A parameter's getter and setter, as a program registers them.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Sensor;
use crate::wire::{Message, Parameter};

/// Why a getter or a setter failed. Its text becomes the reply's `message`.
pub type Refusal = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type Outcome<T> = Result<T, Refusal>;

/// What a getter may read: the sensor, or what the daemon serves.
pub(crate) trait Inventory {
    fn sensor(&self) -> &Sensor;

    /// Each parameter's entry, whether the handshake lists it or not.
    fn parameters(&self) -> Vec<&Parameter>;

    fn handshake(&self) -> Outcome<String>;
}

type Getter = dyn Fn(&dyn Inventory, &Message) -> Outcome<String> + Send + Sync;
type Setter = dyn Fn(&mut Sensor, &Message) -> Outcome<String> + Send + Sync;

/// One parameter of one module, for [`Daemon::register`](super::Daemon::register).
///
/// ```
/// use axiom_daemon_proto::daemon::{Config, Daemon, Handler};
///
/// let first_row = Handler::new("image_sensor", "first_row", |sensor, _request| {
///     Ok(sensor.read(2)?.to_string())
/// })
/// .setter(|sensor, request| {
///     sensor.write(2, request.value1.parse()?)?;
///     Ok(String::new())
/// })
/// .range(0.0, 3071.0);
///
/// let mut daemon = Daemon::new(Config::default())?;
/// daemon.register(first_row)?;
/// # Ok::<(), axiom_daemon_proto::Error>(())
/// ```
///
/// Its value is a number, unless it has [`possible_values`](Self::possible_values) or is
/// [`text`](Self::text).
///
/// Getters and setters run on the thread of the client that asks, which has a stack of 256 KiB.
/// Getters may run side by side, but a setter runs alone, so a slow one holds up every client. One
/// that panics fails its request, and the daemon goes on.
#[must_use]
pub struct Handler {
    /// What it declares for the handshake.
    pub(super) entry: Parameter,
    /// A built-in parameter is in the handshake only if the description names it.
    pub(super) is_built_in: bool,
    getter: Box<Getter>,
    setter: Option<Box<Setter>>,
}

impl fmt::Debug for Handler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handler").field("entry", &self.entry).finish_non_exhaustive()
    }
}

impl Handler {
    /// A parameter that is read-only until it gets a [`setter`](Self::setter). A module exists as
    /// soon as it has a parameter.
    ///
    /// `getter` returns the value, in at most 512 bytes. It must change nothing, since each
    /// handshake calls it too.
    pub fn new(
        module: &str,
        parameter: &str,
        getter: impl Fn(&Sensor, &Message) -> Result<String, Refusal> + Send + Sync + 'static,
    ) -> Self {
        Self::with_inventory(module, parameter, move |inventory, request| {
            getter(inventory.sensor(), request)
        })
    }

    /// For a getter that reports on the daemon itself.
    pub(super) fn with_inventory(
        module: &str,
        parameter: &str,
        getter: impl Fn(&dyn Inventory, &Message) -> Outcome<String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            entry: Parameter::read_only(module, parameter),
            is_built_in: false,
            getter: Box::new(getter),
            setter: None,
        }
    }

    /// Makes it writable. `setter` returns the reply's `message`, which may be empty.
    ///
    /// The request's `value1` is the new value, and has been checked against the limits. A number
    /// is in decimal, and a possible value is spelled as it was declared. `value2` is as it was
    /// sent. [`Client::set`](crate::Client::set) fails unless the getter then gives that value.
    pub fn setter(
        mut self,
        setter: impl Fn(&mut Sensor, &Message) -> Result<String, Refusal> + Send + Sync + 'static,
    ) -> Self {
        self.entry.read_only = false;
        self.setter = Some(Box::new(setter));
        self
    }

    /// The least and the greatest number that it takes.
    pub fn range(mut self, min: f64, max: f64) -> Self {
        self.entry.range = Some((min, max));
        self
    }

    /// The only values that it takes. They travel as indexes, as gains do, but the getter and the
    /// setter deal in the values themselves. The daemon's `gains_by_value` does not change that.
    pub fn possible_values(mut self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.entry.possible_values = values.into_iter().map(|value| value.to_string()).collect();
        self
    }

    /// Makes it take any text of up to 512 bytes that has no control character.
    pub fn text(mut self) -> Self {
        self.entry.is_text = true;
        self
    }

    /// What `general reset` sets it to. Without this, a reset leaves it alone.
    pub fn default_value(mut self, value: impl ToString) -> Self {
        self.entry.default_value = value.to_string();
        self
    }

    /// Its meaning, in a few words.
    pub fn description(mut self, text: &str) -> Self {
        self.entry.description = text.into();
        self
    }

    pub(super) fn built_in(self) -> Self {
        Self { is_built_in: true, ..self }
    }

    pub(super) fn get(&self, inventory: &dyn Inventory, request: &Message) -> Outcome<String> {
        self.catching_panic("getter", || (self.getter)(inventory, request))
    }

    pub(super) fn set(&self, sensor: &mut Sensor, request: &Message) -> Outcome<String> {
        let read_only = || format!("{} is read-only", self.entry.parameter);
        let setter = self.setter.as_ref().ok_or_else(read_only)?;
        self.catching_panic("setter", || setter(sensor, request))
    }

    fn catching_panic(
        &self,
        role: &str,
        call: impl FnOnce() -> Outcome<String>,
    ) -> Outcome<String> {
        // The daemon keeps no state of its own that a handler could leave half changed.
        catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| {
            let why = format!("the {role} of {} panicked", self.entry.full_name());
            tracing::error!("{why}");
            Err(why.into())
        })
    }
}
