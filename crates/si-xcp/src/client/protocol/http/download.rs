//! A large file that is fetched in short steps.

use std::pin::Pin;
use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::after;
use tokio::time::timeout_at;

use super::response::Response;
use crate::Result;

/// The longest that one step waits for the server.
const TIME_SLICE: Duration = Duration::from_millis(250);

/// All its state is here and none in a step's future, so a step may be dropped.
pub struct Download {
    name: String,
    stage: Stage,
}

enum Stage {
    Opening(Pin<Box<dyn Future<Output = Result<Response>> + Send>>),
    Receiving(Box<Response>),
    /// The connection is closed.
    Ended(Result<Bytes>),
}

impl std::fmt::Debug for Download {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Download({})", self.name)
    }
}

impl Download {
    pub fn new(
        name: &str,
        opening: impl Future<Output = Result<Response>> + Send + 'static,
    ) -> Self {
        Self { name: name.into(), stage: Stage::Opening(Box::pin(opening)) }
    }

    /// Reads all that arrives within one time slice.
    pub async fn step(&mut self) {
        let end = after(TIME_SLICE);
        if let Stage::Opening(opening) = &mut self.stage {
            match timeout_at(end, opening).await {
                Ok(Ok(response)) => self.stage = Stage::Receiving(Box::new(response)),
                Ok(Err(error)) => self.stage = Stage::Ended(Err(error)),
                Err(_elapsed) => {}
            }
        }
        if let Stage::Receiving(response) = &mut self.stage {
            match response.read_until(end).await {
                Ok(Some(page)) => self.stage = Stage::Ended(page.into_file(&self.name)),
                Err(error) => self.stage = Stage::Ended(Err(error)),
                Ok(None) => {}
            }
        }
    }

    /// `None` until it has ended.
    pub fn outcome(&self) -> Option<Result<Bytes>> {
        match &self.stage {
            Stage::Ended(outcome) => Some(outcome.clone()),
            _ => None,
        }
    }

    pub fn share(&self) -> Option<f64> {
        match &self.stage {
            Stage::Receiving(response) => response.share(),
            _ => None,
        }
    }
}
