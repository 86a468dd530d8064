//! Places each exposure on the host's clock, since the camera's own has no zone.
//!
//! An exposure began no later than its `busy` arrived, and no later than its own length before its
//! image did. That is accurate only if the host read both as they arrived. After a pause, a slow
//! disk or an outage, frames arrive in a burst. Such a frame began no earlier than the one before
//! it ended, and the camera's clock narrows that down to about a second.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::deadline;

/// The error, in seconds, that is not worth stating.
const USUAL_ERROR: f64 = 0.25;
/// The error, in seconds, of the frames from which another is dated.
const MARGIN: f64 = 0.05;
/// If the link was not read for longer than this, the next frame may have been delayed.
const NOTICEABLE_PAUSE: Duration = Duration::from_millis(2);
/// By how much of the time that passes the two clocks may drift apart.
const DRIFT: f64 = 1e-3;

/// All times are seconds since the acquisition's command was sent.
#[derive(Debug)]
pub struct FrameClock {
    origin: Moment,
    /// The least time from one start to the next, on a server that keeps to a frame rate.
    frame_period: f64,
    /// When the camera said `busy` for the coming frame.
    announced: Option<f64>,
    /// When its first bytes came.
    arrival: Option<f64>,
    /// Whether reading was paused since the last frame.
    was_paused: bool,
    previous: Previous,
    /// The shortest time seen from one start to the next.
    cadence: Option<f64>,
    camera_clock: Option<CameraClock>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Previous {
    start: f64,
    earliest: f64,
    arrival: f64,
    exposure: f64,
    is_uncertain: bool,
}

/// The bounds on the offset from a frame's `date`, in whole seconds, to the start of its exposure.
#[derive(Debug, Clone, Copy)]
struct CameraClock {
    least_offset: f64,
    most_offset: f64,
    last_date: f64,
    /// A clock that has stopped cannot date a frame.
    has_ticked: bool,
}

impl FrameClock {
    /// `origin` is when the acquisition's command was sent.
    pub fn new(origin: Moment, frame_period: f64) -> Self {
        Self {
            origin,
            frame_period,
            announced: None,
            arrival: None,
            was_paused: false,
            previous: Previous::default(),
            cadence: None,
            camera_clock: None,
        }
    }

    /// Returns whether this is the coming frame's first announcement.
    pub fn note_busy(&mut self) -> bool {
        let is_first = self.announced.is_none();
        if is_first {
            self.announced = Some(self.origin.elapsed().as_secs_f64());
        }
        is_first
    }

    pub fn note_image_bytes(&mut self) {
        if self.arrival.is_none() {
            self.arrival = Some(self.origin.elapsed().as_secs_f64());
        }
    }

    /// The link was not read for this long.
    pub fn note_pause(&mut self, length: Duration) {
        self.was_paused |= length > NOTICEABLE_PAUSE;
    }

    /// When the frame that has just arrived began, and how far that may be off if it is unusual.
    pub fn date(&mut self, exposure: f64, date: Option<&str>) -> (SystemTime, Option<Duration>) {
        let now = Moment::now();
        let elapsed = now.since(self.origin).as_secs_f64();
        let date = date.and_then(|date| humantime::parse_rfc3339_weak(date).ok());
        let date = date.and_then(|date| date.duration_since(SystemTime::UNIX_EPOCH).ok());
        let (start, error) = self.place(elapsed, exposure, date.map(|it| it.as_secs() as f64));
        (now.time() - deadline::seconds(elapsed - start), error.map(deadline::seconds))
    }

    fn place(&mut self, now: f64, exposure: f64, date: Option<f64>) -> (f64, Option<f64>) {
        let previous = self.previous;
        let arrival = self.arrival.take().unwrap_or(now);
        let announced = self.announced.take();
        let was_paused = std::mem::take(&mut self.was_paused);

        // The latest start that the arrival of `busy` and of the image allow.
        let counted_back = Some(arrival - exposure).filter(|&it| it >= previous.earliest);
        let seen = announced.into_iter().chain(counted_back).reduce(f64::min);
        let seen = seen.unwrap_or(previous.arrival);
        let cadence = self.cadence.unwrap_or(previous.exposure).max(self.frame_period);
        let expected = previous.start + cadence;

        let by_order = ((previous.earliest + previous.exposure).min(seen), seen);
        let (mut earliest, latest) = self.narrow_by_camera_clock(by_order, date);
        // In a burst, an image follows its announcement at once.
        let was_seen_live =
            announced.is_some_and(|it| arrival - it >= (exposure / 2.0).clamp(0.005, 0.1));
        let is_on_schedule =
            !previous.is_uncertain && !was_paused && seen - expected <= USUAL_ERROR;
        if (was_seen_live || is_on_schedule) && seen - latest <= USUAL_ERROR {
            earliest = seen;
            if previous.exposure == exposure && previous.earliest == previous.start {
                let interval = (seen - previous.start).max(exposure);
                self.cadence = Some(self.cadence.map_or(interval, |it| it.min(interval)));
            }
        }
        let is_uncertain = seen - earliest > USUAL_ERROR;
        let start = if !is_uncertain {
            seen
        } else if expected >= earliest - MARGIN {
            expected.clamp(earliest.min(latest), latest)
        } else {
            // The camera itself was delayed.
            earliest.midpoint(latest)
        };
        if previous.exposure != exposure {
            self.cadence = None;
            self.camera_clock = None;
        }
        self.update_camera_clock(date, earliest, latest.max(start));
        self.previous = Previous { start, earliest, arrival, exposure, is_uncertain };
        (start, is_uncertain.then(|| (start - earliest).max(latest - start) + MARGIN))
    }

    /// The part of a span of time that agrees with the camera's clock. If no part does, the clock
    /// has been set, and its offset is forgotten.
    fn narrow_by_camera_clock(
        &mut self,
        (earliest, latest): (f64, f64),
        date: Option<f64>,
    ) -> (f64, f64) {
        let Some((clock, date)) = self.camera_clock.as_mut().zip(date) else {
            return (earliest, latest);
        };
        let drift = DRIFT * (date - clock.last_date).abs();
        clock.least_offset -= drift;
        clock.most_offset += drift;
        clock.has_ticked |= date > clock.last_date;
        clock.last_date = date;
        let from = date + clock.least_offset;
        let to = date + 1.0 + clock.most_offset;
        if !clock.has_ticked {
            return (earliest, latest);
        }
        if from > latest + USUAL_ERROR || to < earliest - USUAL_ERROR {
            self.camera_clock = None;
            return (earliest, latest);
        }
        (from.clamp(earliest, latest), to.clamp(earliest, latest))
    }

    fn update_camera_clock(&mut self, date: Option<f64>, earliest: f64, latest: f64) {
        let Some(date) = date else { return };
        let least_offset = earliest - date - 1.0;
        let most_offset = latest - date;
        let fresh = CameraClock { least_offset, most_offset, last_date: date, has_ticked: false };
        let clock = self.camera_clock.get_or_insert(fresh);
        clock.least_offset = clock.least_offset.max(least_offset);
        clock.most_offset = clock.most_offset.min(most_offset);
        if clock.least_offset > clock.most_offset + USUAL_ERROR {
            *clock = fresh;
        }
        clock.least_offset = clock.least_offset.min(clock.most_offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Dates frames that begin at `starts`. What falls in `pause` is seen only at its end. Returns
    /// how far each date is off, and its stated error.
    fn errors(
        exposure: f64,
        starts: &[f64],
        pause: std::ops::Range<f64>,
        date: fn(f64) -> Option<f64>,
    ) -> Vec<(f64, Option<f64>)> {
        let mut clock = FrameClock::new(Moment::now(), 0.0);
        let seen = |moment: f64| if pause.contains(&moment) { pause.end } else { moment };
        let dated = starts.iter().map(|&start| {
            clock.announced = Some(seen(start));
            let (dated, error) = clock.place(seen(start + exposure), exposure, date(start));
            ((dated - start).abs(), error)
        });
        dated.collect()
    }

    fn every(period: f64, count: u32) -> Vec<f64> {
        (0..count).map(|index| period * f64::from(index)).collect()
    }

    const CLOCKS: [fn(f64) -> Option<f64>; 3] =
        [|start| Some((start + 1e9 + 0.3).floor()), |_| Some(1e9), |_| None];

    #[test]
    fn frames_that_are_seen_as_they_come_need_no_error() {
        for (exposure, period) in [(1.0, 1.0), (1.0, 4.0), (0.001, 0.004), (0.02, 0.6)] {
            for date in CLOCKS {
                let errors = errors(exposure, &every(period, 3000), 0.0..0.0, date);
                assert!(errors.iter().all(|&(off, stated)| off < 1e-6 && stated.is_none()));
            }
        }
    }

    #[test]
    fn a_burst_is_dated_from_the_cadence_and_says_how_well() {
        for (exposure, period) in [(1.0, 1.0), (1.0, 1.3), (0.1, 0.15)] {
            for date in CLOCKS {
                let errors = errors(exposure, &every(period, 100), 3.1..9.1, date);
                assert!(
                    errors.iter().all(|&(off, stated)| off < stated.map_or(USUAL_ERROR, |_| 1e-6))
                );
                assert!(errors.iter().any(|(_, stated)| stated.is_some()));
                assert_eq!(errors[99].1, None);
            }
        }
    }

    #[test]
    fn the_cameras_clock_shows_that_it_was_paused_up_too() {
        let starts = [0.0, 1.0, 2.0, 3.0, 4.0, 9.5, 10.5, 11.5];
        let with_clock = errors(1.0, &starts, 2.5..20.0, CLOCKS[0]);
        assert!(with_clock.iter().all(|&(_, stated)| stated < Some(1.5)), "{with_clock:?}");
        for (off, stated) in
            with_clock.into_iter().chain(errors(1.0, &starts, 2.5..20.0, CLOCKS[2]))
        {
            assert!(off <= stated.unwrap_or(0.0), "{off} {stated:?}");
        }
    }
}
