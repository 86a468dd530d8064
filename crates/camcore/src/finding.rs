//! The outcome of trying an assumption on a camera.

/// Whether a camera behaves as its driver assumes, in one respect.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What the driver takes for granted.
    pub assumption: String,
    /// `None` if this camera, in this state, cannot tell.
    pub held: Option<bool>,
    /// What the camera did.
    pub seen: String,
}

impl Finding {
    /// A finding. `held` is a `bool`, or `None` if the assumption could not be tried.
    pub fn new(assumption: &str, held: impl Into<Option<bool>>, seen: impl ToString) -> Self {
        Self { assumption: assumption.into(), held: held.into(), seen: seen.to_string() }
    }
}
