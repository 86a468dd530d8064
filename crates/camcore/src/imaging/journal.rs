//! A [`Record`] that a driver keeps up to date, and that its caller can store.

use std::fmt::{self, Debug};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Imager, Record};

/// A camera whose client notes in a [`Journal`] what it does.
///
/// Each client has a journal of its own at first. Give the same one to the next client after a
/// lost link, or one with a stored record after a restart of your program.
pub trait Recorded: Imager {
    /// What the driver notes of each exposure.
    type Details: Clone + Debug + PartialEq + Send + 'static;
    /// What else only this kind of camera has.
    type Own: Clone + Debug + Default + PartialEq + Send + 'static;

    /// The journal in use.
    fn journal(&self) -> &Journal<Self::Details, Self::Own>;

    /// Goes on in this journal. Call it before anything else. The camera is not changed until
    /// [`recover`](Imager::recover), or the next series.
    fn set_journal(&mut self, journal: Journal<Self::Details, Self::Own>);
}

/// Holds a [`Record`], and reports each change of it. A clone is the same journal.
pub struct Journal<D = (), S = ()>(Arc<Mutex<State<D, S>>>);

type Observer<D, S> = Box<dyn FnMut(&Record<D, S>) + Send>;

struct State<D, S> {
    record: Record<D, S>,
    is_inherited: bool,
    observer: Option<Observer<D, S>>,
}

impl<D, S> Journal<D, S> {
    fn state(&self) -> MutexGuard<'_, State<D, S>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `observer` with each new record, before the driver sends what it has noted there. That
    /// is the place to store it. The observer must not use this journal.
    pub fn on_change(&self, observer: impl FnMut(&Record<D, S>) + Send + 'static) {
        self.state().observer = Some(Box::new(observer));
    }

    /// Takes over the record of another program, which must have finished with the camera.
    pub fn inherit(&self, record: Record<D, S>) {
        let mut state = self.state();
        state.record = record;
        state.is_inherited = true;
    }

    /// Whether the record is another program's, and the camera has not been recovered since.
    pub fn is_inherited(&self) -> bool {
        self.state().is_inherited
    }

    /// For a driver that has dealt with what the other program left.
    pub fn note_recovered(&self) {
        self.state().is_inherited = false;
    }
}

impl<D: Clone + PartialEq, S: Clone + Default + PartialEq> Journal<D, S> {
    /// The record as it is now.
    pub fn record(&self) -> Record<D, S> {
        self.state().record.clone()
    }

    /// Changes the record, and calls the observer if that makes a difference.
    pub fn update<T>(&self, change: impl FnOnce(&mut Record<D, S>) -> T) -> T {
        let State { record, observer, .. } = &mut *self.state();
        let Some(observer) = observer else { return change(record) };
        let before = record.clone();
        let result = change(record);
        if *record != before {
            observer(record);
        }
        result
    }

    /// Names the camera at hand, and starts afresh if the record was made for another. The observer
    /// learns of it with the next change.
    pub fn identify(&self, camera: &str) {
        let record = &mut self.state().record;
        if record.camera.as_ref().is_some_and(|recorded| recorded != camera) {
            *record = Record::default();
        }
        record.camera = Some(camera.into());
    }
}

impl<D, S: Default> Default for Journal<D, S> {
    fn default() -> Self {
        let state = State { record: Record::default(), is_inherited: false, observer: None };
        Self(Arc::new(Mutex::new(state)))
    }
}

impl<D, S> Clone for Journal<D, S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<D: Debug, S: Debug> Debug for Journal<D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Journal").field(&self.state().record).finish()
    }
}
