//! A subframe and a binning as the camera's settings, which are put back after the series.

use camcore::imaging::{Binning, ChangedSetting, ChangedWindow, Request};

use crate::client::camera::Camera;
use crate::client::camera::settings::{self, Assignment};
use crate::layout::{is_split, port_grid};
use crate::names::{self, Name};
use crate::{Error, Item, Result};

/// No program needs a longer list of binnings than this on each axis.
const MOST_BINNING: i64 = 16;

/// The settings of one direction. Only the length counts binned pixels.
struct Axis {
    /// Its place in a pair of x and y.
    index: usize,
    noun: &'static str,
    origin: Name<i64>,
    length: Name<i64>,
    binning: Name<i64>,
    post_scan: Name<i64>,
    phasing: Name<String>,
    /// The blind pixels before, those that see light, and the blind ones after.
    sensor: [Name<i64>; 3],
}

const AXES: [Axis; 2] = [
    Axis {
        index: 0,
        noun: "columns",
        origin: names::SERIAL_ORIGIN,
        length: names::SERIAL_LENGTH,
        binning: names::SERIAL_BINNING,
        post_scan: names::SERIAL_POST_SCAN,
        phasing: names::SERIAL_PHASING,
        sensor: [names::SERIAL_PRE_MASKED, names::SERIAL_ACTIVE_PIXELS, names::SERIAL_POST_MASKED],
    },
    Axis {
        index: 1,
        noun: "rows",
        origin: names::PARALLEL_ORIGIN,
        length: names::PARALLEL_LENGTH,
        binning: names::PARALLEL_BINNING,
        post_scan: names::PARALLEL_POST_SCAN,
        phasing: names::PARALLEL_PHASING,
        sensor: [
            names::PARALLEL_PRE_MASKED,
            names::PARALLEL_ACTIVE_PIXELS,
            names::PARALLEL_POST_MASKED,
        ],
    },
];

impl Axis {
    fn sensor_size(&self, items: &[Item]) -> Option<i64> {
        let [before, active, after] = self.sensor.map(|name| name.value(items));
        Some([before, after].into_iter().flatten().fold(active?, i64::saturating_add))
    }

    /// The sensor's pixels that each port is set to read.
    fn extent(&self, items: &[Item]) -> Option<i64> {
        let binning = self.binning.value(items).unwrap_or(1).max(1);
        Some(self.length.value(items)?.saturating_mul(binning))
    }

    /// An unbinned `origin` in the binned pixels of the frame with these `items`, if it is a whole
    /// number of them.
    fn binned(&self, origin: i64, items: &[Item], known: &[Item]) -> Option<i64> {
        let binning = match self.binning.value(items) {
            Some(binning) => binning.max(1),
            None if origin == 0 || self.binning.find(known).is_none() => 1,
            // The camera can bin, and does not say whether it did.
            None => return None,
        };
        (origin % binning == 0).then_some(origin / binning)
    }

    fn is_split(&self, items: &[Item]) -> bool {
        is_split(self.phasing, items)
    }

    fn ports(&self, items: &[Item]) -> i64 {
        port_grid(items)[self.index]
    }

    /// The values for a `span` of start and length, in binned pixels. Without one, the same part of
    /// the sensor is read.
    fn values(
        &self,
        items: &[Item],
        span: Option<(u32, u32)>,
        binning: Option<u32>,
    ) -> Result<Vec<(Name<i64>, i64)>> {
        let old_binning = self.binning.value(items).unwrap_or(1).max(1);
        let binning = binning.map_or(old_binning, i64::from).max(1);
        if span.is_none() && binning == old_binning {
            return Ok(Vec::new());
        }
        let Some((old_origin, old_length)) = self.origin.value(items).zip(self.length.value(items))
        else {
            return Err(Error::Invalid(format!(
                "the camera has no {} to set, so it offers only its whole frame",
                self.length
            )));
        };
        let old_extent = old_length.saturating_mul(old_binning);
        let (origin, length) = match span {
            Some(_) if AXES.iter().any(|axis| axis.is_split(items)) => {
                let why = "the camera splits its readout between ports, which mirrors a subframe: set its origins and lengths yourself";
                return Err(Error::Invalid(why.into()));
            }
            Some((start, length)) => (i64::from(start).saturating_mul(binning), length.into()),
            None => (old_origin, old_extent / binning),
        };
        let end = origin.saturating_add(length.saturating_mul(binning));
        if let Some(size) = self.sensor_size(items).filter(|&size| span.is_some() && end > size) {
            let size = size / binning;
            let noun = self.noun;
            return Err(Error::Invalid(format!(
                "the frame does not lie within the {size} {noun} that the camera offers at this binning"
            )));
        }
        // What is no longer read must still be shifted out, or its charge would stay behind.
        let unread = old_origin.saturating_add(old_extent).saturating_sub(end);
        let post_scan = self
            .post_scan
            .value(items)
            .map(|old| (self.post_scan, old.saturating_add(unread).max(0)));
        let values = [(self.origin, origin), (self.length, length), (self.binning, binning)];
        Ok(values.into_iter().chain(post_scan).collect())
    }
}

/// The columns and rows that the settings among `items` give a frame, at least.
pub fn frame_size(items: &[Item]) -> Option<(u32, u32)> {
    on_both_axes(|axis| axis.length.value(items))
}

/// A frame's first column and row in binned pixels, as far as its `items` state them. `None` if
/// either lies inside a binned pixel, since no crop of a whole frame then matches it. `known` is all
/// that the camera describes.
pub fn binned_origin(items: &[Item], known: &[Item]) -> Option<[Option<i64>; 2]> {
    let mut binned = [None; 2];
    for axis in &AXES {
        if let Some(origin) = axis.origin.value(items) {
            binned[axis.index] = Some(axis.binned(origin, items, known)?);
        }
    }
    Some(binned)
}

/// If the camera does not state it, this is as far as it is set to read.
pub fn sensor_size(items: &[Item]) -> Option<(u32, u32)> {
    let reach = |axis: &Axis| Some(axis.origin.value(items)?.saturating_add(axis.extent(items)?));
    on_both_axes(|axis| axis.sensor_size(items).or_else(|| reach(axis)))
}

/// The size of an unbinned frame, if the camera cannot read a subframe. A split readout sends what
/// all its ports read.
pub fn fixed_size(items: &[Item]) -> Option<(u32, u32)> {
    let is_fixed = |axis: &Axis| {
        axis.is_split(items) || axis.origin.value(items).and(axis.extent(items)).is_none()
    };
    let size = on_both_axes(|axis| match axis.extent(items) {
        Some(extent) => Some(extent.saturating_mul(axis.ports(items))),
        None => axis.sensor_size(items),
    });
    size.filter(|_| AXES.iter().any(is_fixed))
}

fn on_both_axes(count: impl Fn(&Axis) -> Option<i64>) -> Option<(u32, u32)> {
    let [width, height] = AXES.each_ref().map(|axis| count(axis)?.try_into().ok());
    width.zip(height)
}

/// Each port drops its own remainder, so with several, some binnings give a smaller frame than a
/// program works out from the whole size. Those are left out.
pub fn binnings(items: &[Item]) -> Vec<Binning> {
    let [across, down] = AXES.each_ref().map(|axis| {
        let item = axis.binning.find(items).filter(|item| item.is_writable);
        let extent = axis.extent(items).unwrap_or(0);
        let ports = axis.ports(items);
        let is_offered = |&by: &i64| {
            by == 1
                || (extent % by * ports < by && item.is_some_and(|it| it.with_count(by).is_ok()))
        };
        (1..=MOST_BINNING).filter(is_offered).map(|by| by as u32).collect::<Vec<_>>()
    });
    across.iter().flat_map(|&x| down.iter().map(move |&y| Binning { x, y })).collect()
}

/// All the settings of the subframe and the binning.
fn window_names() -> impl Iterator<Item = Name<i64>> {
    AXES.iter().flat_map(|axis| [axis.origin, axis.length, axis.binning, axis.post_scan])
}

pub fn is_window_setting(item: &Item) -> bool {
    window_names().any(|name| name.fits(item))
}

/// Those of them that are among `items`, with their values.
pub fn window_values(items: &[Item]) -> Vec<(String, i64)> {
    window_names().filter_map(|name| Some((name.to_string(), name.value(items)?))).collect()
}

/// The checked changes that a request needs.
#[derive(Debug, Default)]
pub struct Changes {
    /// Each with the assignment that undoes it.
    assignments: Vec<[Assignment; 2]>,
    /// The same for the record, followed by the settings that stay as they are.
    settings: Vec<ChangedSetting>,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.assignments.is_empty()
    }
}

pub async fn changes(camera: &mut Camera, request: &Request) -> Result<Changes> {
    if request.subframe.is_none() && request.binning.is_none() {
        return Ok(Changes::default());
    }
    let items = settings::settings(camera).await?;
    let spans = request.subframe.map(|it| [(it.x, it.width), (it.y, it.height)]);
    let binnings = request.binning.map(|it| [it.x, it.y]);
    let mut changes = Vec::new();
    for axis @ &Axis { index, .. } in &AXES {
        let span = spans.map(|it| it[index]);
        let binning = binnings.map(|it| it[index]);
        if let Some(by) = binning.filter(|&by| by > 1) {
            // This comes first, since it explains more than the length that follows from it.
            settings::count_assignments(camera, axis.binning, by.into()).await?;
        }
        for (name, set) in axis.values(&items, span, binning)? {
            if let Some(found) = name.value(&items).filter(|&found| found != set) {
                let assignments = settings::count_assignments(camera, name, set).await?;
                changes.push((assignments, ChangedSetting { name: name.to_string(), found, set }));
            }
        }
    }
    // What shrinks goes first, so that no state on the way reaches past the sensor.
    changes.sort_by_key(|(_, setting)| setting.set > setting.found);
    let (assignments, mut settings): (_, Vec<_>) = changes.into_iter().unzip();
    for (name, value) in window_values(&items) {
        if !settings.iter().any(|setting| setting.name == name) {
            settings.push(ChangedSetting { name, found: value, set: value });
        }
    }
    Ok(Changes { assignments, settings })
}

/// The camera's own subframe and binning, while a series has changed them.
#[derive(Debug, Default)]
pub struct SavedGeometry {
    /// The assignment that undoes each change, in the order of the changes.
    undo: Vec<Assignment>,
}

impl SavedGeometry {
    /// What undoes the recorded changes of an earlier client. It is empty unless the camera still
    /// shows them.
    pub async fn left_over(camera: &mut Camera, window: &ChangedWindow) -> Result<Self> {
        let items = settings::settings(camera).await?;
        let named = |wanted: &str| window_names().find(|name| name.to_string() == wanted);
        let mut undo = Vec::new();
        if window.is_still_set(|name| named(name)?.value(&items)) {
            for setting in window.settings.iter().filter(|it| it.found != it.set) {
                let Some(name) = named(&setting.name) else { continue };
                let [change, _] = settings::count_assignments(camera, name, setting.found).await?;
                undo.push(change);
            }
        }
        Ok(Self { undo })
    }

    pub fn is_empty(&self) -> bool {
        self.undo.is_empty()
    }

    pub async fn change(&mut self, camera: &mut Camera, changes: Changes) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        camera.journal.update(|record| record.window = Some(ChangedWindow::new(changes.settings)));
        for [change, undo] in changes.assignments {
            // Saved first, since a change that fails or is dropped may still take effect.
            self.undo.push(undo);
            settings::assign(camera, &change).await?;
        }
        camera.journal.update(|record| record.note_window_set());
        Ok(())
    }

    pub async fn restore(&mut self, camera: &mut Camera) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        camera.journal.update(|record| record.note_window_changing());
        while let Some(undo) = self.undo.last() {
            settings::assign(camera, undo).await?;
            self.undo.pop();
        }
        camera.journal.update(|record| record.window = None);
        Ok(())
    }

    /// Leaves it to the record, and so to a later series.
    pub fn forget(&mut self) {
        self.undo.clear();
    }
}
