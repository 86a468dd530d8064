//! The optical head: an exposure's course in time, and its readout.

use std::time::Duration;

use camsim::{Exposure, Scene};
use tokio::time::Instant;

use super::buffers::Buffers;
use super::sensor::Shot;
use super::{Config, Fault, Pattern};
use crate::commands::{Buffer, Peak, TakeImage};
use crate::{Identity, Model, Region, Version, Window};

const FLUSHING: Duration = Duration::from_millis(20);
const A_ROW: Duration = Duration::from_millis(4);
const A_SLOW_ROW: Duration = Duration::from_millis(300);
const STATUS_LAG: Duration = Duration::from_millis(30);
/// What one step of the head offset does to the black level.
const VIDEO_A_STEP: i32 = 7000;
const GOOD_VIDEO: i32 = 3500;
/// What a line that is fetched during a readout adds to the row in hand.
const BAND: i32 = 500;

#[derive(Debug)]
pub(super) struct Head {
    pub offset: u16,
    pub is_shutter_closed: bool,
    pub peak: Peak,
    run: Option<Run>,
}

#[derive(Debug)]
struct Run {
    command: TakeImage,
    window: Window,
    exposure: Exposure,
    /// From when the status shows it.
    shows: Instant,
    begins: Instant,
    ends: Option<Instant>,
    readout: Duration,
    /// The rows during whose digitizing the host fetched a line.
    disturbed: Vec<usize>,
}

impl Head {
    pub fn new() -> Self {
        let peak = Peak { peak_value: 0, peak_x: 0, peak_y: 0 };
        Self { offset: 0, is_shutter_closed: true, peak, run: None }
    }

    pub fn is_exposing(&self) -> bool {
        self.run.is_some()
    }

    /// The window of a command whose parameters are all in range.
    pub fn window(command: &TakeImage, camera: &Identity) -> Option<Window> {
        let TakeImage { pixel_start, line_start, pixel_len, line_len, .. } = *command;
        let has_third_position = camera.model != Model::St6 || camera.rom >= Version::new(2, 0);
        let is_valid = command.abg_state <= 2
            && (command.abg_state != 1 || command.abg_period >= 30)
            && command.open_shutter <= 1 + u16::from(has_third_position);
        let region = Region::new(pixel_start, line_start, pixel_len, line_len);
        camera
            .window(Some(&command.readout_mode.to_string()), Some(region))
            .ok()
            .filter(|_| is_valid)
    }

    pub fn start(&mut self, command: TakeImage, window: Window, config: &Config) {
        let begins = Instant::now() + FLUSHING;
        let length = Duration::from_millis(10) * command.exposure_time;
        let ends = (!length.is_zero()).then(|| begins + length);
        let lag =
            if config.faults.contains(&Fault::LateStatus) { STATUS_LAG } else { Duration::ZERO };
        let readout = if config.faults.contains(&Fault::SlowReadout) {
            A_SLOW_ROW * command.line_len.into()
        } else if config.no_delay {
            Duration::from_millis(1)
        } else {
            A_ROW * command.line_len.into()
        };
        let (shows, disturbed) = (Instant::now() + lag, Vec::new());
        let exposure = config.world.begin_exposure(Scene::Stars);
        self.run = Some(Run { command, window, exposure, shows, begins, ends, readout, disturbed });
    }

    /// Leaves a bright band in the row that is being digitized. `false` if there is none.
    pub fn disturb(&mut self) -> bool {
        let line = self.status().checked_sub(100);
        let Some((run, line)) = self.run.as_mut().zip(line) else { return false };
        run.disturbed.push((line - run.command.line_start).into());
        true
    }

    pub fn end(&mut self, abort: bool) {
        match &mut self.run {
            Some(run) if run.ends.is_none() && !abort => {
                run.ends = Some(Instant::now().max(run.begins))
            }
            _ => self.run = None,
        }
    }

    pub fn status(&self) -> u16 {
        let Some(run) = &self.run else { return 0 };
        match run.ends {
            _ if Instant::now() < run.shows => 0,
            _ if Instant::now() < run.begins => 3,
            None => 5,
            Some(ends) if Instant::now() < ends => 4,
            Some(ends) => {
                let done =
                    ends.elapsed().div_duration_f64(run.readout) * f64::from(run.command.line_len);
                100 + run.command.line_start + (done as u16).min(run.command.line_len - 1)
            }
        }
    }

    pub fn blank_video(offset: u16, config: &Config) -> u16 {
        let steps = i32::from(offset) - i32::from(config.head_offset);
        (GOOD_VIDEO + VIDEO_A_STEP * steps).clamp(0, 65535) as u16
    }

    /// Fills the buffer, once the readout has ended.
    pub fn advance(
        &mut self,
        buffers: &mut Buffers,
        camera: &Identity,
        config: &Config,
        celsius: f64,
    ) {
        let is_over = |run: &mut Run| run.ends.is_some_and(|it| it + run.readout <= Instant::now());
        let Some(Run { command, window, exposure, begins, ends, disturbed, .. }) =
            self.run.take_if(is_over)
        else {
            return;
        };
        let region = window.region();
        let steps = if camera.needs_offset {
            i32::from(self.offset) - i32::from(config.head_offset)
        } else {
            0
        };
        let seconds = (ends.unwrap_or(begins) - begins).as_secs_f64();
        let shot = Shot { command: &command, window: &window, seconds, celsius };
        let mut pixels = match config.pattern {
            Pattern::Stars => shot.read_out(&exposure, camera),
            Pattern::Test => shot.test_pattern(),
        };
        // With the wrong offset, the frame is as useless as a real one.
        let shift = |pixel: u16, by: i32| (i32::from(pixel) + by).clamp(0, 65535) as u16;
        for pixel in &mut pixels {
            *pixel = shift(*pixel, VIDEO_A_STEP * steps);
        }
        let rows = pixels.chunks_mut(region.width.into()).enumerate();
        for (_, row) in rows.filter(|(index, _)| disturbed.contains(index)) {
            for pixel in row {
                *pixel = shift(*pixel, BAND);
            }
        }
        if command.auto_dark {
            let dark = window
                .spans(Buffer::Dark)
                .into_iter()
                .flat_map(|span| buffers.line(&span))
                .flatten();
            for (pixel, dark) in pixels.iter_mut().zip(dark) {
                *pixel = shift(*pixel, 100 - i32::from(dark));
            }
        }
        let mut rest = &pixels[..];
        for span in window.spans(command.dest_buffer) {
            let line;
            (line, rest) = rest.split_at(span.pixel_len.into());
            buffers.put_line(&span, line);
        }
        if let Some((at, &peak_value)) = pixels.iter().enumerate().rev().max_by_key(|it| it.1) {
            let width = usize::from(region.width);
            let (peak_x, peak_y) = (region.x + (at % width) as u16, region.y + (at / width) as u16);
            self.peak = Peak { peak_value, peak_x, peak_y };
        }
        self.is_shutter_closed = command.open_shutter != 2;
    }
}
