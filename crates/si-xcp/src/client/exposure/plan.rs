//! Setting the camera up for exposures.

use std::time::Duration;

use camcore::deadline::seconds;
use camcore::imaging::{FrameKind, Value};

use super::geometry::{self, Changes, SavedGeometry};
use super::schedule::Timing;
use crate::client::camera::settings::{self, Assignment};
use crate::client::camera::{Camera, commands};
use crate::error::if_reported;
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
    pub(super) timing: Timing,
    /// What the frames are for, in a series.
    pub(super) kind: Option<FrameKind>,
    /// The cards of a series' request, for the record.
    pub(super) cards: Vec<(String, Value)>,
    /// Whether the cooler is on, if the camera was asked and reported it.
    pub(super) is_cooling: Option<bool>,
}

/// A plan that has been checked against the camera's descriptions. Nothing has been changed yet.
pub struct CheckedPlan {
    plan: Plan,
    request: Request,
    entry: Option<String>,
    trigger_limit: Option<Duration>,
    time: Assignment,
    frame_count: Option<Assignment>,
}

impl CheckedPlan {
    pub async fn new(camera: &mut Camera, mut plan: Plan, options: &Options) -> Result<Self> {
        let acquire = commands::required(camera, Command::Acquire).await?;
        let choice = choose(&acquire, plan.is_dark, options)?;
        let request = acquire.request(Some(&choice.number.to_string()), Scale::Raw)?;
        plan.is_dark |= mentions(choice, "dark");
        let is_triggered = options.is_triggered || mentions(choice, "trigger");
        if is_triggered
            && !camera.protocol.delivers_pixels()
            && commands::remaining_if_reported(camera).await?.is_none()
        {
            let why = "this camera tells no remaining time on its serial line, so a trigger cannot be seen";
            return Err(Error::Invalid(why.into()));
        }
        let time =
            settings::quantity_assignment(camera, names::EXPOSURE_TIME, plan.seconds).await?;
        let frame_count = match settings::setting(camera, names::FRAME_COUNT).await? {
            None | Some(1) => None,
            Some(_) => {
                let [change, _undo] =
                    settings::count_assignments(camera, names::FRAME_COUNT, 1).await?;
                Some(change)
            }
        };
        Ok(Self {
            plan,
            request,
            entry: (is_triggered || options.entry.is_some()).then(|| choice.text.clone()),
            trigger_limit: is_triggered.then_some(options.trigger_limit),
            time,
            frame_count,
        })
    }

    /// Sets an idle camera up, with the further `changes` to its geometry.
    pub async fn apply(
        self,
        camera: &mut Camera,
        changes: Changes,
        saved: &mut SavedGeometry,
    ) -> Result<Setup> {
        let time = settings::assign(camera, &self.time).await?;
        let exposure = time.quantity().unwrap_or(self.plan.seconds);
        if let Some(frame_count) = &self.frame_count {
            settings::assign(camera, frame_count).await?;
        }
        saved.change(camera, changes).await?;
        let mut items = Vec::new();
        if camera.protocol.delivers_pixels() {
            items = settings::items(camera).await?;
        }
        Ok(Setup {
            exposure,
            is_dark: self.plan.is_dark,
            timing: read_timing(camera, exposure, &items).await?,
            items,
            request: self.request,
            entry: self.entry,
            trigger_limit: self.trigger_limit,
            kind: None,
            cards: Vec::new(),
            is_cooling: None,
        })
    }
}

async fn read_timing(camera: &mut Camera, exposure: f64, items: &[Item]) -> Result<Timing> {
    let mut delays = Duration::ZERO;
    for name in [names::SHUTTER_OPEN_DELAY, names::SHUTTER_CLOSE_DELAY] {
        delays += seconds(settings::setting(camera, name).await?.unwrap_or(0.0));
    }
    // Every readout takes some time, so a zero means that the camera does not know.
    let read_time =
        if_reported(commands::read_time(camera).await)?.flatten().filter(|it| !it.is_zero());
    let clear_time = if_reported(commands::clear_time(camera).await)?.flatten();
    Ok(Timing {
        length: seconds(exposure),
        overhead: read_time.into_iter().chain(clear_time).fold(delays, Duration::saturating_add),
        read_time,
        size: geometry::frame_size(items),
    })
}

/// A camera with neither a dark exposure nor a command for it has no shutter.
pub async fn has_shutter(camera: &mut Camera) -> Result<bool> {
    let acquire = commands::required(camera, Command::Acquire).await?;
    Ok(acquire.menu.iter().any(|choice| is_plain(choice, "dark"))
        || commands::optional(camera, Command::Shutter).await?.is_some())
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
