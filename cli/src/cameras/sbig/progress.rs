//! The driver's progress as bars.

use indicatif::ProgressBar;
use sbig_st::Progress;

use crate::base::console::Console;

/// Shows one bar a stage. `transfer` names that stage, and `prefix` goes before each name.
pub fn bars(
    console: &Console,
    prefix: &str,
    transfer: &'static str,
) -> impl FnMut(Progress) + use<> {
    let (console, prefix) = (console.clone(), prefix.to_owned());
    let mut shown: Option<(&str, ProgressBar)> = None;
    move |progress| {
        let (stage, done, total) = match progress {
            Progress::Exposure(done, total) => ("exposure (s)", done / 100, total.div_ceil(100)),
            Progress::Readout(done, total) => ("readout", done, total),
            Progress::Transfer(done, total) => (transfer, done, total),
            _ => return,
        };
        shown.take_if(|(old, _)| *old != stage);
        let new = || (stage, console.progress(&format!("{prefix}{stage}"), Some(total.into())));
        shown.get_or_insert_with(new).1.set_position(done.into());
    }
}
