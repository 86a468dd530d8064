//! Learning when a frame will be ready, from the frames before it.

use std::time::Duration;

use crate::deadline::seconds;

/// Aiming more closely than this would risk a poll that comes too early.
const CLOSE_ENOUGH: Duration = Duration::from_millis(50);
/// How long after the extrapolated end of a readout a poll is aimed.
const MARGIN: Duration = Duration::from_millis(25);
/// After so many frames it starts afresh, so that one slow frame does not delay all later ones.
const MOST_FRAMES: u32 = 100;

/// Aims a driver's poll at the moment when a frame becomes ready. Start from `default()`.
///
/// Polls are rate-limited, so one that comes too early delays the next one. The moment
/// lies between the latest poll that has found such a frame busy and the earliest that has found
/// one ready. The pace of the readout points to it, or else each frame halves that span.
///
/// One forecast is for equal exposures. Times count from when the camera accepted each of them.
#[derive(Debug, Clone, Default)]
pub struct Forecast {
    busy: Duration,
    ready: Option<Duration>,
    /// The least and the greatest share of a readout that were seen, and when.
    progress: Option<[(f64, Duration); 2]>,
    frames: u32,
}

impl Forecast {
    /// Notes a poll that came too early, with the share of the sensor that had been read.
    pub fn note_busy(&mut self, asked: Duration, share: Option<f64>) {
        self.busy = self.busy.max(asked);
        self.ready = self.ready.filter(|&ready| ready > asked);
        if let Some(share) = share.filter(|&it| it > 0.0 && it < 1.0) {
            let [least, most] = self.progress.get_or_insert([(share, asked); 2]);
            if share < least.0 {
                *least = (share, asked);
            } else if share > most.0 {
                *most = (share, asked);
            }
        }
    }

    /// Notes the poll that found the frame ready.
    pub fn note_ready(&mut self, asked: Duration) {
        self.ready = Some(self.ready.map_or(asked, |ready| ready.min(asked)));
        self.frames += 1;
        if asked < self.busy || self.frames == MOST_FRAMES {
            *self = Self::default();
        }
    }

    /// When to poll for the next frame, once an earlier frame has shown that.
    pub fn aim(&self) -> Option<Duration> {
        let ready = self.ready?;
        let extrapolated =
            self.extrapolated_end().filter(|&end| end + MARGIN > self.busy && end < ready);
        Some(match extrapolated {
            _ if ready - self.busy <= CLOSE_ENOUGH => ready,
            Some(end) => ready.min(end + MARGIN),
            None => (self.busy + ready) / 2,
        })
    }

    fn extrapolated_end(&self) -> Option<Duration> {
        let [least, most] = self.progress?;
        let reach = (1.0 - most.0) / (most.0 - least.0);
        // Two polls that lie close together say little about a distant end.
        (reach <= 4.0)
            .then(|| most.1 + seconds(most.1.saturating_sub(least.1).as_secs_f64() * reach))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The milliseconds that each frame loses, with a poll every 340. Its readout shows its
    /// progress from 20 to `read`, and it is ready at `ready`.
    fn losses(forecast: &mut Forecast, read: u64, ready: u64, frames: usize) -> Vec<u64> {
        let frame = |_| {
            let mut asked = forecast.aim().map_or(50, |aim| aim.as_millis() as u64);
            while asked < ready {
                let share = asked.saturating_sub(20) as f64 / (read - 20) as f64;
                forecast.note_busy(Duration::from_millis(asked), Some(share));
                asked += 340;
            }
            forecast.note_ready(Duration::from_millis(asked));
            asked - ready
        };
        (0..frames).map(frame).collect()
    }

    #[test]
    fn five_frames_find_the_moment_whether_or_not_the_pace_points_to_it() {
        for ready in (60..1500).step_by(7) {
            for read in [21, ready / 2 + 20, ready] {
                let lost = losses(&mut Forecast::default(), read, ready, 20);
                assert!(lost[5..].iter().all(|&it| it <= 50), "{read} {ready}: {lost:?}");
            }
        }
    }

    #[test]
    fn one_slow_frame_is_forgotten() {
        let mut forecast = Forecast::default();
        losses(&mut forecast, 400, 400, 1);
        assert!(losses(&mut forecast, 150, 150, 110)[109] <= 50);
    }
}
