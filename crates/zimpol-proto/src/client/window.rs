//! The part of the sensor that the camera reads.

use camcore::imaging::Subframe;

use super::Client;
use crate::params::{self, Assignment};
use crate::wire::{Reference, Value};
use crate::{Error, Result};

/// The parameters for x, y, width and height.
pub(super) fn names() -> [Reference; 4] {
    [params::IMG_L, params::IMG_T, params::IMG_W, params::IMG_H].map(|it| it.reference())
}

/// The window that the answers to [`names`] state.
pub(super) fn of(answers: &[Result<Value>]) -> Option<Subframe> {
    let number = |slot: usize| answers.get(slot)?.as_ref().ok()?.as_integer()?.try_into().ok();
    Some(Subframe { x: number(0)?, y: number(1)?, width: number(2)?, height: number(3)? })
}

impl Client {
    /// The camera's own window, while it is still set to the subframe of a series. After a lost
    /// link, pass it to the next client's [`restore_window_to`](Self::restore_window_to).
    pub fn window_to_restore(&self) -> Option<Subframe> {
        self.original_window
    }

    /// Puts back the window that an earlier client could not. If this fails, the next series and
    /// [`close`](Self::close) try again.
    pub async fn restore_window_to(&mut self, window: Subframe) -> Result<()> {
        self.original_window = Some(window);
        self.restore_window().await
    }

    /// Sets a window, which [`restore_window`](Self::restore_window) takes back. Only the camera
    /// knows the size of its sensor, so one that does not fit is found out by trying.
    pub(super) async fn set_series_window(
        &mut self,
        present: Option<Subframe>,
        wanted: Subframe,
    ) -> Result<()> {
        let unknown =
            || Error::Invalid("the camera does not tell which part of its sensor it reads".into());
        let present = present.ok_or_else(unknown)?;
        self.original_window = Some(present);
        match self.set_window(wanted).await {
            Err(refusal @ Error::Refused { .. }) => {
                self.restore_window().await?;
                Err(Error::Invalid(format!(
                    "the frame {wanted} does not fit ({refusal}); it reads {present}"
                )))
            }
            set => set,
        }
    }

    pub(super) async fn restore_window(&mut self) -> Result<()> {
        if let Some(window) = self.original_window {
            self.set_window(window).await?;
            self.original_window = None;
        }
        Ok(())
    }

    async fn set_window(&mut self, Subframe { x, y, width, height }: Subframe) -> Result<()> {
        self.finish_last_run().await;
        let values = [x, y, width, height].map(|number| Value::Integer(number.into()));
        let assignments =
            names().into_iter().zip(values).map(|(name, it)| Assignment::new(&name, it));
        for assignment in self.in_safe_order(assignments.collect::<Result<_>>()?).await? {
            let taken = self.assign(&assignment).await?;
            if taken != *assignment.value() {
                let name = format!("{}={}", assignment.reference(), assignment.value());
                return Err(Error::Refused { name, words: format!("it took {taken}") });
            }
        }
        Ok(())
    }
}
