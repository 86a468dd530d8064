//! Saves frames on the driver's machine, when a client asks for that.

use std::path::{self, Path, PathBuf};
use std::sync::Arc;

use camcore::{FailureClass, imaging};
use camfile::{Saver, StartNumber, Template};

use super::property::Property;
use crate::error::{Error, Result};
use crate::shot::Shot;

/// In INDI's names, `XXX` stands for a number and `ISO8601` for the time.
pub(super) fn template(name: &str) -> Result<Template> {
    let plain = name.replace('{', "(").replace('}', ")");
    let fields = plain.replace("XXX", "{number:3}").replace("ISO8601", "{date}T{time}Z");
    fields.parse().map_err(|_| {
        let rule = "1 to 200 bytes, with no slash, leading point or control character";
        Error::Invalid(format!("UPLOAD_PREFIX is a file's name: {rule}"))
    })
}

/// Checks the folder of `UPLOAD_SETTINGS`, before the camera starts.
pub(super) async fn open(settings: &Property, mut options: camfile::Options) -> Result<Saver> {
    let folder = expand_home(settings.text(0));
    // The client does not know the driver's working folder.
    let folder = path::absolute(folder)
        .map_err(|_| Error::Invalid("UPLOAD_DIR names no folder for the frames".into()))?;
    options.names = template(settings.text(1))?;
    options.start_number = settings.text(1).contains("XXX").then_some(StartNumber::Next);
    on_a_thread(move || Saver::open(folder, options)).await
}

/// Ekos writes `_HOME_` for the driver's home folder, and people write `~`.
fn expand_home(typed: &str) -> PathBuf {
    let path = Path::new(typed);
    let rest = ["~", "_HOME_", "/_HOME_"].iter().find_map(|home| path.strip_prefix(home).ok());
    match (rest, std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}

/// It begins at once, and also ends if the result is not awaited.
pub(super) fn save(mut saver: Saver, shot: Arc<Shot>) -> impl Future<Output = Result<PathBuf>> {
    on_a_thread(move || {
        saver.set_cards(shot.cards().into())?;
        let path = saver.save(&shot.frame)?;
        saver.sync().map(|()| path)
    })
}

fn on_a_thread<T: Send + 'static>(
    work: impl FnOnce() -> camfile::Result<T> + Send + 'static,
) -> impl Future<Output = Result<T>> {
    let thread = tokio::task::spawn_blocking(work);
    let failure = |why: String| {
        let advice = "check the folder in the Options tab, its permissions and the free space";
        Error::from(imaging::Error::new(FailureClass::Output, why).advise(advice))
    };
    async move {
        let done = thread.await.map_err(|error| failure(error.to_string()))?;
        done.map_err(|error| failure(error.to_string()))
    }
}
