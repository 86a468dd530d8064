//! When to poll next.
//!
//! The rate limit allows three polls a second, so a poll that comes just before the frame is ready
//! costs a third of a second. Each is therefore aimed at an expected end. All times count from when
//! `take_image` was sent.

use std::time::Duration;

use camcore::imaging::Forecast;

use super::tracker::{MARGIN, Poll, Stage, Tracker};
use crate::client::protocol::status::POLL_INTERVAL;
use crate::commands::ExposureState;

/// Far from its end, an exposure is polled only to notice trouble.
const SLOW_POLL: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Default)]
pub struct Schedule {
    /// What this and earlier frames show about their end, and the ACK from which its times count.
    forecast: Option<(Forecast, Duration)>,
    /// When the earlier frames say that this one will be ready.
    expected: Option<Duration>,
}

impl Schedule {
    pub fn with_forecast(forecast: Forecast, acknowledged: Duration) -> Self {
        let expected = forecast.aim().map(|aim| acknowledged + aim);
        Self { forecast: Some((forecast, acknowledged)), expected }
    }

    /// The forecast for the next frame.
    pub fn forecast(&self) -> Option<&Forecast> {
        self.forecast.as_ref().map(|(forecast, _)| forecast)
    }

    /// Learns from a poll that `tracker` has already taken in.
    pub fn note(&mut self, poll: Poll, tracker: &Tracker) {
        let Some((forecast, acknowledged)) = &mut self.forecast else { return };
        let asked = poll.asked.saturating_sub(*acknowledged);
        match poll.state {
            _ if matches!(tracker.stage(), Stage::Ended(_)) => forecast.note_ready(asked),
            ExposureState::Digitizing(_) => forecast.note_busy(asked, tracker.share_done()),
            _ => forecast.note_busy(asked, None),
        }
    }

    /// The time of the next poll. `slot` is the soonest that the rate limit allows, and not past.
    pub fn next_poll(&self, tracker: &Tracker, now: Duration, slot: Duration) -> Duration {
        let expected = self.expected.filter(|&it| Some(it) > tracker.last_busy());
        match tracker.stage() {
            Stage::Unconfirmed | Stage::Preparing => slot,
            Stage::Integrating => {
                let end = tracker.end().max(now) + MARGIN;
                // Poll one interval before the end, so that the rate limit allows another poll at
                // the end. Any later, an abort could not be told from a finished exposure.
                match end.checked_sub(POLL_INTERVAL).filter(|&last| last >= slot) {
                    Some(last) if last < now + SLOW_POLL + POLL_INTERVAL => last,
                    Some(_) => now + SLOW_POLL,
                    None => delay_until(end.max(slot), expected),
                }
            }
            Stage::Reading => {
                let by_pace = tracker.end_of_readout().map(|end| end + MARGIN);
                delay_until(slot, expected.or(by_pace))
            }
            Stage::Ended(_) => now,
        }
    }
}

/// Skips a `poll` shortly before the frame is `ready`: the rate limit would delay the final one.
fn delay_until(poll: Duration, ready: Option<Duration>) -> Duration {
    match ready {
        Some(ready) if ready < poll + POLL_INTERVAL => ready.max(poll),
        _ => poll,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Region;

    const TIMING: u16 = 4;

    fn ms(millis: u64) -> Duration {
        Duration::from_millis(millis)
    }

    /// The next poll of an exposure of 100 rows, after polls that are each a time and a word.
    fn next_poll(length: u64, expected: Option<u64>, polls: &[(u64, u16)]) -> u64 {
        let mut tracker = Tracker::new(Some(ms(length)), Region::new(0, 0, 10, 100), false);
        let mut now = Duration::ZERO;
        for &(time, word) in polls {
            now = ms(time);
            tracker.update(Poll { state: word.into(), asked: now, answered: now });
        }
        let schedule = Schedule { forecast: None, expected: expected.map(ms) };
        schedule.next_poll(&tracker, now, now + POLL_INTERVAL).as_millis() as u64
    }

    #[test]
    fn each_poll_is_aimed() {
        type Case<'a> = (&'a str, u64, Option<u64>, &'a [(u64, u16)], u64);
        let cases: &[Case<'_>] = &[
            ("an idle word may lag", 5000, None, &[(0, 0)], 340),
            ("preparing", 5000, None, &[(0, 3)], 340),
            ("far from the end", 60_000, None, &[(0, TIMING)], 1000),
            ("one interval before the end", 5000, None, &[(4000, TIMING)], 4710),
            ("which may be over a second away", 5000, None, &[(3400, TIMING)], 4710),
            ("at the end", 5000, None, &[(4710, TIMING)], 5050),
            ("a late start moves the end", 5000, None, &[(200, 3), (4800, TIMING)], 5250),
            ("a readout that is known to be short", 5000, Some(5200), &[(4710, TIMING)], 5200),
            ("a readout that is known to be long", 5000, Some(6000), &[(4710, TIMING)], 5050),
            ("an overdue end", 5000, None, &[(7000, TIMING)], 7340),
            ("a readout of unknown pace", 100, None, &[(150, 110)], 490),
            ("its end is far off", 100, None, &[(160, 110), (500, 120)], 840),
            ("its end is near", 100, None, &[(160, 120), (500, 154)], 1010),
            ("a forecast beats the pace", 100, Some(900), &[(160, 120), (500, 154)], 900),
            ("unless it has proved wrong", 100, Some(400), &[(160, 120), (500, 154)], 1010),
            ("nothing is left to wait for", 100, None, &[(0, TIMING), (340, 0)], 340),
        ];
        for &(case, length, expected, polls, next) in cases {
            assert_eq!(next_poll(length, expected, polls), next, "{case}");
        }
    }
}
