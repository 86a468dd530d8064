//! Warnings for the user, queued until a caller takes them.

#[derive(Debug, Default)]
pub struct Warnings {
    pending: Vec<String>,
    /// Whether the last status was too old, so that its warning is not repeated.
    is_status_stale: bool,
}

impl Warnings {
    /// Adds a warning, unless the same one is still pending.
    pub fn add(&mut self, warning: String) {
        if !self.pending.contains(&warning) {
            self.pending.push(warning);
        }
    }

    /// Warns once each time that the status becomes too old. `age` is `None` for a fresh one.
    pub fn note_status_age(&mut self, age: Option<&str>) {
        if let Some(age) = age
            && !self.is_status_stale
        {
            self.add(format!("{age}, so its temperature is not trusted"));
        }
        self.is_status_stale = age.is_some();
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.pending)
    }
}
