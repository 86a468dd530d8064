//! Work that another camctl does for this one, because it holds the camera's port.

use camserve::Gap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::camera::Camera;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::sharing::{Answer, Call, Class, Request};

/// A value as it travels between two camctls.
pub type Json = serde_json::Value;

pub fn encode(value: impl Serialize) -> Json {
    serde_json::to_value(value).unwrap_or_default()
}

pub fn decode<T: DeserializeOwned>(json: &Json) -> Result<T> {
    T::deserialize(json).map_err(|_| {
        Failure::new(Exit::Unreachable, "the port is in use by another version of camctl")
    })
}

/// Runs `direct`. If that finds the port held by a camctl that does such work, it gets the `errand`.
///
/// The port may change hands between any two calls.
pub async fn run_or_relay<T: DeserializeOwned>(
    class: Class,
    errand: impl Serialize,
    context: &Context,
    mut direct: impl AsyncFnMut() -> Result<T>,
) -> Result<T> {
    let request = Request { class, body: encode(errand) };
    loop {
        match direct().await {
            Err(_) if context.sharing.has_host() => {}
            done => return done,
        }
        if let Some(Answer { result, warnings }) = context.sharing.ask_host(&request).await? {
            context.console.warn_once(warnings);
            return decode(&result?);
        }
    }
}

/// Answers a guest with the result of `work`, and with its warnings. Returns whether it succeeded.
pub async fn answer<C: Camera>(
    camera: &mut C,
    call: Call,
    gap: Gap,
    context: &Context,
    work: impl AsyncFnOnce(&mut C) -> Result<Json>,
) -> bool {
    // These are from before, and no concern of the guest's.
    for warning in camera.take_warnings() {
        context.console.warn(warning);
    }
    let work = async {
        let result = if gap == Gap::Outage { Err(link_lost()) } else { work(camera).await };
        context.console.warn_once(camera.take_warnings());
        result
    };
    let (result, warnings) = context.console.copying_warnings(work).await;
    let has_succeeded = result.is_ok();
    context.sharing.answer(call, Answer { result, warnings });
    has_succeeded
}

pub fn link_lost() -> Failure {
    Failure::new(
        Exit::Link,
        "the camctl that holds the camera has lost its link, and is trying again",
    )
}

/// Disconnects, and leaves the port to whoever wants it.
pub async fn let_go(camera: &mut impl Camera, context: &Context) -> Result<()> {
    let left = camera.disconnect().await;
    context.sharing.release();
    left
}
