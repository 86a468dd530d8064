//! File names that sort in the order taken.

use std::time::SystemTime;

use jiff::Timestamp;

pub(super) struct Names {
    camera: &'static str,
    digits: usize,
    latest: Timestamp,
}

impl Names {
    pub fn new(camera: &'static str, length: u32) -> Self {
        Self { camera, digits: length.to_string().len().max(4), latest: Timestamp::MIN }
    }

    /// The name without its extension: `20240528T143137.250Z_zimpol_0001`.
    pub fn stem(&mut self, number: u32, started: SystemTime) -> String {
        // A clock that is set back must not reorder a series.
        self.latest = self.latest.max(Timestamp::try_from(started).unwrap_or_default());
        let Self { camera, digits, latest } = self;
        format!("{}Z_{camera}_{number:0digits$}", latest.strftime("%Y%m%dT%H%M%S%.3f"))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn names_keep_their_order_when_the_clock_steps_back() {
        let at = |millis| SystemTime::UNIX_EPOCH + Duration::from_millis(millis);
        let mut names = Names::new("zimpol", 20_000);
        assert_eq!(names.stem(9, at(1_716_906_697_250)), "20240528T143137.250Z_zimpol_00009");
        assert_eq!(names.stem(10, at(1_716_906_000_000)), "20240528T143137.250Z_zimpol_00010");
    }
}
