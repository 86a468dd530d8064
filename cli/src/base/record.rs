//! Named values as camctl shows them, whichever camera they come from.

use std::collections::HashSet;

pub use camcore::imaging::Value;
use serde::Serialize;

/// Named values in order. In JSON, an object.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record(pub Vec<(String, Value)>);

impl Record {
    pub fn push(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        self.0.push((name.into(), value.into()));
    }

    /// Drops the earlier values of a name that stands more than once.
    pub fn keep_last_of_each(&mut self) {
        let mut seen = HashSet::new();
        self.0.reverse();
        self.0.retain(|(name, _)| seen.insert(name.clone()));
        self.0.reverse();
    }

    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.push(name, value);
        self
    }
}

impl Serialize for Record {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // A JSON object has each name once.
        let mut distinct = self.clone();
        distinct.keep_last_of_each();
        serializer.collect_map(distinct.0)
    }
}
