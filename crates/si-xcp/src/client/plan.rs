//! Setting the camera up for exposures.

use std::time::Duration;

use camcore::deadline::seconds;

use super::{Assignment, Client};
use crate::error::if_told;
use crate::names::{self, key};
use crate::wire::Request;
use crate::{Choice, Command, Error, Item, Result, Scale};

/// A Spectral Instruments camera's own choices for a series. Start from `default()`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Whether pixels of more than 16 bits are fine, though they come only as the camera's own file.
    pub allows_any_depth: bool,
    /// An entry of the menu of `ACQUIRE`, in place of the one that the kind of frame calls for.
    pub entry: Option<String>,
    /// Whether each exposure waits for a trigger. With no `entry`, the Triggered one is taken.
    /// An `entry` with that word in it waits in any case.
    pub is_triggered: bool,
    /// The longest wait for each trigger. The default is 30 minutes.
    pub trigger_limit: Duration,
}

impl Default for Options {
    fn default() -> Self {
        let trigger_limit = Duration::from_secs(30 * 60);
        Self { allows_any_depth: false, entry: None, is_triggered: false, trigger_limit }
    }
}

/// What to expose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plan {
    seconds: f64,
    is_dark: bool,
}

impl Plan {
    /// An exposure of this many seconds with the shutter open.
    pub fn light(seconds: f64) -> Self {
        Self { seconds, is_dark: false }
    }

    /// An exposure of this many seconds with the shutter closed.
    pub fn dark(seconds: f64) -> Self {
        Self { seconds, is_dark: true }
    }
}

/// A camera that is set for a [`Plan`], from which any number of exposures can start.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    /// The exposure that the camera took, in seconds.
    pub exposure: f64,
    /// Whether the shutter stays closed.
    pub is_dark: bool,
    /// All settings and status items, if the link delivers pixels.
    pub items: Vec<Item>,
    pub(super) request: Request,
    /// The menu's entry, if the options chose it.
    pub(super) entry: Option<String>,
    /// The longest wait for a trigger, if the exposure has one.
    pub(super) trigger_limit: Option<Duration>,
    /// The shutter's delays, clearing and readout, as far as the camera tells them.
    pub(super) overhead: Duration,
    pub(super) read_time: Option<Duration>,
    /// Whether the cooler is on, if the camera was asked and told.
    pub(super) is_cooling: Option<bool>,
}

impl Client {
    /// Checks all that it can, and then sets the exposure time, and the Frame Count to 1.
    pub async fn prepare(&mut self, plan: Plan) -> Result<Setup> {
        self.prepare_with(plan, &Options::default(), Vec::new()).await
    }

    /// A camera with neither a dark exposure nor a command for it has no shutter.
    pub(super) async fn has_shutter(&mut self) -> Result<bool> {
        let acquire = self.required(Command::Acquire).await?;
        Ok(acquire.menu.iter().any(|choice| is_plain(choice, "dark"))
            || self.optional(Command::Shutter).await?.is_some())
    }

    /// Each of the further `changes` comes with the one that takes it back.
    pub(super) async fn prepare_with(
        &mut self,
        plan: Plan,
        options: &Options,
        changes: Vec<[Assignment; 2]>,
    ) -> Result<Setup> {
        let acquire = self.required(Command::Acquire).await?;
        let choice = choose(&acquire, plan.is_dark, options)?;
        let request = acquire.request(Some(&choice.number.to_string()), Scale::Raw)?;
        let is_triggered = options.is_triggered || mentions(choice, "trigger");
        if is_triggered && !self.delivers_pixels() && self.told_remaining().await?.is_none() {
            let why = "this camera tells no remaining time on its serial line, so a trigger cannot be seen";
            return Err(Error::Invalid(why.into()));
        }
        let time = self.quantity_assignment(names::EXPOSURE_TIME, plan.seconds).await?;
        let count = match self.setting(names::FRAME_COUNT).await? {
            None | Some(1) => None,
            Some(_) => Some(self.count_assignments(names::FRAME_COUNT, 1).await?),
        };
        self.ready().await;
        if self.is_busy().await? {
            return Err(Error::Busy);
        }
        let exposure = self.assign(&time).await?.quantity().unwrap_or(plan.seconds);
        if let Some([count, _]) = count {
            self.assign(&count).await?;
        }
        for [change, undo] in changes {
            self.own_geometry.push(undo);
            self.assign(&change).await?;
        }
        let items = if self.delivers_pixels() { self.items().await? } else { Vec::new() };
        let mut overhead = Duration::ZERO;
        for name in [names::SHUTTER_OPEN_DELAY, names::SHUTTER_CLOSE_DELAY] {
            overhead += seconds(self.setting(name).await?.unwrap_or(0.0));
        }
        // No readout takes no time, so a zero tells nothing.
        let read_time = if_told(self.read_time().await)?.flatten().filter(|it| !it.is_zero());
        let clear_time = if_told(self.clear_time().await)?.flatten();
        let overhead =
            read_time.into_iter().chain(clear_time).fold(overhead, Duration::saturating_add);
        Ok(Setup {
            exposure,
            is_dark: plan.is_dark || mentions(choice, "dark"),
            items,
            request,
            entry: (is_triggered || options.entry.is_some()).then(|| choice.text.clone()),
            trigger_limit: is_triggered.then_some(options.trigger_limit),
            overhead,
            read_time,
            is_cooling: None,
        })
    }
}

/// The argument comes from the menu, since Light is 0 on one model and 1 on another.
fn choose<'a>(acquire: &'a Item, is_dark: bool, options: &Options) -> Result<&'a Choice> {
    let mut menu = acquire.menu.iter();
    let word = if is_dark { "dark" } else { "light" };
    let (found, wanted) = match &options.entry {
        Some(typed) => {
            let number = acquire.entry_number(typed).or(typed.parse().ok());
            (menu.find(|choice| Some(choice.number) == number), format!("{typed:?}"))
        }
        None if options.is_triggered => {
            let fitting =
                menu.filter(|it| mentions(it, "trigger") && mentions(it, "dark") == is_dark);
            // "Triggered" is the plain kind, and "Triggered TDI" is not.
            (fitting.min_by_key(|choice| choice.text.len()), format!("triggered {word}"))
        }
        None => (menu.find(|choice| is_plain(choice, word)), word.into()),
    };
    let entries = acquire.choices(Scale::Physical).join(" | ");
    match found {
        Some(choice) if is_dark && mentions(choice, "light") => {
            Err(Error::Invalid(format!("{wanted} opens the shutter, so it gives no dark frame")))
        }
        Some(choice) => Ok(choice),
        None => {
            Err(Error::Invalid(format!("the camera offers no {wanted} exposure, only: {entries}")))
        }
    }
}

fn is_plain(choice: &Choice, word: &str) -> bool {
    let text = key(&choice.text);
    text.strip_prefix(word)
        .is_some_and(|rest| ["", " exposure", " image", " frame"].contains(&rest))
}

fn mentions(choice: &Choice, word: &str) -> bool {
    key(&choice.text).contains(word)
}
