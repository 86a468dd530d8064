//! What follows each file: its preview, its line of output, and `--exec`.

use std::path::{Path, PathBuf};

use camcore::imaging::{Frame, keywords};
use camfile::{Statistics, Sum};
use serde_json::json;
use tokio::sync::mpsc;

use crate::base::console::Console;
use crate::context::hooks;
use crate::verbs::imaging::files::Destination;

pub enum Saved<'a> {
    Frame(&'a Frame, Option<Statistics>),
    Sum(&'a Sum),
}

/// The statistics of a file's pixels.
#[derive(Clone, Copy)]
struct Figures {
    min: u32,
    max: u32,
    mean: f64,
    median: f64,
    saturated: u64,
}

impl From<Statistics> for Figures {
    fn from(Statistics { min, max, mean, median, saturated, .. }: Statistics) -> Self {
        Self { min: min.into(), max: max.into(), mean, median, saturated }
    }
}

impl From<&Sum> for Figures {
    fn from(sum: &Sum) -> Self {
        let mut pixels: Vec<u32> = sum.planes().flatten().copied().collect();
        let count = pixels.len();
        let mut at_rank = |rank| f64::from(*pixels.select_nth_unstable(rank).1);
        let median = at_rank((count - 1) / 2).midpoint(at_rank(count / 2));
        Self {
            min: pixels.iter().copied().min().unwrap_or_default(),
            max: pixels.iter().copied().max().unwrap_or_default(),
            mean: pixels.iter().copied().map(u64::from).sum::<u64>() as f64 / count as f64,
            median,
            saturated: sum.saturated_pixels(),
        }
    }
}

pub struct Reporter {
    pub console: Console,
    pub hook: Option<hooks::Queue>,
    /// Takes each file, if the verb has a use for it before `--exec`.
    pub files: Option<mpsc::UnboundedSender<FinishedFile>>,
}

/// `--exec` may move or delete the file, so it gets it only when this is dropped.
pub struct FinishedFile {
    pub path: PathBuf,
    hook: Option<hooks::Queue>,
}

impl Drop for FinishedFile {
    fn drop(&mut self) {
        if let Some(hook) = &self.hook {
            hook.push(self.path.clone());
        }
    }
}

impl Reporter {
    pub fn wants_statistics(&self) -> bool {
        self.console.is_json() || self.console.shows_progress()
    }

    /// It fails only for the preview, and still reports the file.
    pub fn report(
        &self,
        destination: &Destination,
        path: &Path,
        saved: Saved<'_>,
    ) -> camfile::Result<()> {
        let Destination { saver, wants_preview, .. } = destination;
        let image = match saved {
            _ if !wants_preview => None,
            Saved::Frame(frame, _) => frame.image.clone(),
            Saved::Sum(sum) => sum.mean(),
        };
        let preview = image.map(|image| saver.save_preview(path, &image)).transpose();
        let (frame, figures, combined) = match saved {
            Saved::Frame(frame, statistics) => (frame, statistics.map(Figures::from), 1),
            Saved::Sum(sum) => {
                let figures = self.wants_statistics().then(|| sum.into());
                (&sum.description(), figures, sum.frames_per_plane())
            }
        };
        if self.console.is_json() {
            let line = json!({
                "path": path.to_string_lossy(),
                "preview": preview.iter().flatten().next().map(|it| it.to_string_lossy()),
                "number": saver.saved(),
                "date_obs": frame.started.and_then(camfile::date_obs),
                "exposure": frame.seconds,
                "temperature": frame.header.get(keywords::CCD_TEMP.name),
                "setpoint": frame.header.get(keywords::SET_TEMP.name),
                "seq_state": frame.header.get(keywords::SEQSTATE.name),
                "ncombine": combined,
                "min": figures.map(|it| it.min),
                "max": figures.map(|it| it.max),
                "mean": figures.map(|it| it.mean),
                "median": figures.map(|it| it.median),
                "saturated": figures.map(|it| it.saturated),
            });
            self.console.result([""], &line);
        } else {
            self.console.print(&[path.as_os_str().as_encoded_bytes(), b"\n"].concat());
        }
        if let Some(Figures { min, max, mean, median, saturated }) = figures {
            self.console.remark(&format!(
                "  min {min}, max {max}, mean {mean:.1}, median {median}, saturated {saturated}"
            ));
        }
        let file = FinishedFile { path: path.into(), hook: self.hook.clone() };
        if let Some(files) = &self.files {
            files.send(file).ok();
        }
        preview.map(drop)
    }
}
