//! Setting the camera up for exposures.

use std::time::Duration;

use camcore::deadline::seconds;

use super::acquisition::if_told;
use super::{Assignment, Client};
use crate::names::{self, key};
use crate::wire::Request;
use crate::{Command, Error, Item, Result, Scale};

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
    /// The shutter's delays, clearing and readout, as far as the camera tells them.
    pub(super) overhead: Duration,
    pub(super) has_read_time: bool,
    /// Whether the cooler is on, if the camera was asked and told.
    pub(super) is_cooling: Option<bool>,
}

impl Client {
    /// Checks all that it can, and then sets the exposure time, and the Frame Count to 1.
    pub async fn prepare(&mut self, plan: Plan) -> Result<Setup> {
        self.prepare_with(plan, Vec::new()).await
    }

    /// A camera with neither a dark exposure nor a command for it has no shutter.
    pub(super) async fn has_shutter(&mut self) -> Result<bool> {
        let acquire = self.required(Command::Acquire).await?;
        Ok(acquire_request(&acquire, true).is_ok()
            || self.optional(Command::Shutter).await?.is_some())
    }

    /// Each of the further `changes` comes with the one that takes it back.
    pub(super) async fn prepare_with(
        &mut self,
        plan: Plan,
        changes: Vec<[Assignment; 2]>,
    ) -> Result<Setup> {
        let request = acquire_request(&self.required(Command::Acquire).await?, plan.is_dark)?;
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
        let has_read_time = read_time.is_some();
        Ok(Setup {
            exposure,
            is_dark: plan.is_dark,
            items,
            request,
            overhead,
            has_read_time,
            is_cooling: None,
        })
    }
}

/// The argument comes from the menu, since Light is 0 on one model and 1 on another.
fn acquire_request(command: &Item, is_dark: bool) -> Result<Request> {
    let word = if is_dark { "dark" } else { "light" };
    let texts = || command.menu.iter().map(|choice| (key(&choice.text), choice.number));
    let is_plain = |text: &str| {
        ["", " exposure", " image", " frame"].contains(&text.strip_prefix(word).unwrap_or("?"))
    };
    let Some((_, number)) = texts().find(|(text, _)| is_plain(text)) else {
        let entries = command.choices(Scale::Physical).join(" | ");
        return Err(Error::Invalid(format!(
            "the camera offers no {word} exposure, only: {entries}"
        )));
    };
    command.request(Some(&number.to_string()), Scale::Raw)
}
