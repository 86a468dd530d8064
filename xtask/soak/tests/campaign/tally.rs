//! How the calls of a campaign ended. Any that went wrong has panicked instead.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;

use camcore::Classified;

const RIGHT: &str = "results";
const CANCELLED: &str = "cancelled";

/// The number of calls for each outcome: a result, a cancellation, or a class of error.
#[derive(Default)]
pub struct Tally(RefCell<BTreeMap<String, u32>>);

impl Tally {
    /// Counts the outcome of `Injector::call`, and passes a good result on to be checked.
    pub fn count<T>(&self, outcome: Option<Result<T, impl Classified>>) -> Option<T> {
        let name = match &outcome {
            Some(Ok(_)) => RIGHT.into(),
            Some(Err(error)) => format!("{:?}", error.class()),
            None => CANCELLED.into(),
        };
        *self.0.borrow_mut().entry(name).or_default() += 1;
        outcome?.ok()
    }

    pub fn add(&self, other: Self) {
        for (name, count) in other.0.into_inner() {
            *self.0.borrow_mut().entry(name).or_default() += count;
        }
    }

    pub fn results(&self) -> u32 {
        self.0.borrow().get(RIGHT).copied().unwrap_or_default()
    }

    pub fn errors(&self) -> u32 {
        let counts = self.0.borrow();
        let errors = counts.iter().filter(|(name, _)| ![RIGHT, CANCELLED].contains(&name.as_str()));
        errors.map(|(_, count)| count).sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.0.borrow();
        let counts: Vec<_> = counts.iter().rev().map(|(name, n)| format!("{n} {name}")).collect();
        f.write_str(&counts.join(", "))
    }
}
