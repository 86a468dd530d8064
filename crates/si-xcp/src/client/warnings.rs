//! Warnings for the user, queued until a caller takes them.

#[derive(Debug, Default)]
pub struct Warnings {
    pending: Vec<String>,
    /// Whether the last status was too old, so that its warning is not repeated.
    is_status_stale: bool,
    /// The same of the last frame's dead gauges.
    dead_gauges: Vec<String>,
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

    /// Warns once each time that a gauge in a frame's header dies.
    pub fn note_dead_gauges(&mut self, dead: Vec<String>) {
        for gauge in &dead {
            if !self.dead_gauges.contains(gauge) {
                self.add(format!("{gauge}, and the frame's header leaves it out"));
            }
        }
        self.dead_gauges = dead;
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.pending)
    }
}
