//! The classes of failure that every driver tells apart.

/// What kind of thing went wrong, whichever the camera.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureClass {
    /// The driver refused the request. The camera was not changed.
    Invalid,
    /// The camera could not be reached, or another program holds its port.
    Unreachable,
    /// The camera did not answer in time, or the link was lost.
    Link,
    /// The camera refused the request, or reported a fault.
    Refused,
    /// A reply was corrupt, or past a documented limit.
    Corrupt,
    /// A file could not be written.
    Output,
}

/// An error that knows its [`FailureClass`].
pub trait Classified: std::error::Error {
    /// The class of this error.
    fn class(&self) -> FailureClass;

    /// What the user might try, where the driver knows better than the class alone.
    fn advice(&self) -> Option<String> {
        None
    }
}
