//! The typed async API.

mod auto;
mod baud;
mod calibration;
mod check;
mod exchange;
mod line;
mod plan;
mod search;
mod stepped;
mod tables;

use std::time::Duration;

use camcore::link::Link;
use tokio::time::Instant;

pub use self::auto::Auto;
use self::calibration::Selector;
use self::line::Line;
pub use self::plan::Plan;
use crate::commands::{
    self, Area, ConversionGain, CorrectionData, Kind, Reading, Setting, Table, Typed,
};
use crate::wire::Request;
use crate::{Assignment, BAUD_RATES, DEFAULT_BAUD, Error, Reference, Result, Value};

/// A connection to one camera.
///
/// It works with the echo on or off and at any rate, and changes neither by itself. Every call may
/// be cancelled: the next one first discards the late reply. Only a cancelled table pass
/// has a lasting effect, see [`read_table`](Self::read_table).
///
/// What has arrived is read before the camera counts as silent, so a paused host does no harm. A
/// write is sent again only to [change the rate](Self::set_baud).
#[derive(Debug)]
pub struct Client {
    line: Line,
    timeout: Duration,
    /// The camera's rate, or while that is not known the best guess.
    baud: u32,
    is_rate_known: bool,
    /// The camera's answer to `SBDRT?`.
    offered_rates: i32,
    /// When a change of rate that was not confirmed will have been undone.
    fallback_at: Option<Instant>,
    /// The rate to return to, while the camera may be at another.
    original_baud: Option<u32>,
    /// A selector that a calibration has moved, and the value to return it to.
    original_selector: Option<(Selector, CorrectionData)>,
    /// Whether every request so far has had its reply.
    is_synchronized: bool,
    /// The table whose pass is under way or broke off, and the number of values done.
    open_pass: Option<(Table, usize)>,
    /// The tables whose last write did not read back.
    unverified: Vec<Table>,
}

impl Client {
    /// Opens any address that [`Link::serial`] takes, and goes on as [`new`](Self::new).
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        Self::new(Link::serial(address, DEFAULT_BAUD, timeout).await?, timeout).await
    }

    /// Finds the camera on a link, with queries alone. A reply is given `timeout`, beyond its time
    /// on the wire. `Link::from_stream` makes a link of any stream.
    pub async fn new(link: Link, timeout: Duration) -> Result<Self> {
        let is_camera_rate = |baud: &u32| BAUD_RATES.contains(baud);
        let guess = [link.earlier_baud(), link.baud()].into_iter().flatten().find(is_camera_rate);
        let mut client = Self {
            line: Line::new(link),
            timeout,
            baud: guess.unwrap_or(DEFAULT_BAUD),
            is_rate_known: false,
            offered_rates: 0,
            fallback_at: None,
            original_baud: None,
            original_selector: None,
            is_synchronized: false,
            open_pass: None,
            unverified: Vec::new(),
        };
        client.ensure_synchronized().await?;
        Ok(client)
    }

    /// Ends the connection. If a failed or cancelled call left the camera at another rate, or a
    /// calibration's selector moved, that is put back first.
    pub async fn close(mut self) -> Result<()> {
        let selector = self.restore_selector().await;
        selector.and(self.restore_baud().await)
    }

    /// Queries a setting or a reading.
    pub async fn get<T: Typed>(&mut self, reading: impl Into<Reading<T>>) -> Result<T> {
        let reading = reading.into();
        reading.typed(&self.query(reading.reference()).await?)
    }

    /// Checks a value as [`plan`](Self::plan) does, sets it, and returns what the camera took.
    pub async fn set<T: Typed>(&mut self, setting: Setting<T>, value: T) -> Result<T> {
        let plan = self.plan(&[setting.to(value)?]).await?;
        let mut taken = Vec::new();
        self.apply(&plan, &mut taken).await?;
        let reading = Reading::from(setting);
        match taken.into_iter().find(|(reference, _)| *reference == reading.reference()) {
            Some((_, value)) => reading.typed(&value),
            None => self.get(reading).await,
        }
    }

    /// Queries a value by its name. A number outside the document's range is passed on.
    pub async fn query(&mut self, reference: Reference) -> Result<Value> {
        if let Some(switches) = reference.spec().switches() {
            let mut states = [0; 3];
            for (state, switch) in states.iter_mut().zip(switches) {
                *state = self.read_number(switch).await?;
            }
            return Ok(Value::Text(ConversionGain::of(states).to_string()));
        }
        let request = Request::Query { code: reference.spec().code, index: reference.lens };
        match reference.spec().kind {
            Kind::Integer => self.ask_number(request).await.map(Value::Integer),
            _ => self.ask(request, Duration::ZERO).await.map(Value::Text),
        }
    }

    /// Sends an assignment, with no check against the other settings.
    async fn assign(&mut self, assignment: &Assignment) -> Result<()> {
        let reference = assignment.reference();
        let value = assignment.value();
        let lens = reference.lens.map(|lens| format!("{lens},")).unwrap_or_default();
        self.write(reference.spec(), &format!("{lens}{value}"), Duration::ZERO).await
    }

    /// The lines with which the camera answers `ST?`.
    pub async fn status(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        let request = Request::query(commands::STATUS.spec().code).to_string();
        self.raw(&request, |line| lines.push(line.into())).await?;
        Ok(lines)
    }

    /// Replaces the settings by those of an EEPROM area, which becomes the one used at power-up.
    pub async fn load(&mut self, area: Area) -> Result<()> {
        self.act(commands::LOAD, area as i32).await
    }

    /// Stores the settings in a user area, in place of what it holds.
    pub async fn save(&mut self, area: Area) -> Result<()> {
        area.check_savable()?;
        self.act(commands::SAVE, area as i32).await
    }

    /// Stores the settings and `tables` so that the camera starts with them.
    ///
    /// A table with a save command of its own has one copy in the EEPROM, whatever the area. The
    /// others are assumed to be part of the area. Nothing is stored while this client's last write
    /// of any table has failed.
    pub async fn save_for_power_up(&mut self, area: Area, tables: &[Table]) -> Result<()> {
        area.check_savable()?;
        if let Some(table) = self.unverified.first() {
            let why = format!("nothing is saved: the last write of {table} failed");
            return Err(Error::Invalid(why));
        }
        // The tables come first, so that a stored selector never points at older data.
        for &table in tables.iter().filter(|table| table.check_savable().is_ok()) {
            self.save_table(table).await?;
        }
        self.save(area).await?;
        // The document promises only of a load that it chooses the area for power-up.
        if self.get(commands::AREA).await? != area {
            self.load(area).await?;
        }
        match self.get(commands::AREA).await? {
            chosen if chosen == area => Ok(()),
            other => Err(Error::NotTaken {
                code: commands::AREA.spec().code,
                written: area as i32,
                read: other as i32,
            }),
        }
    }
}

impl Area {
    /// Checks that settings can be stored in this area.
    pub fn check_savable(self) -> Result<()> {
        let save = commands::SAVE.spec();
        if save.allows(self as i32) {
            return Ok(());
        }
        Err(Error::Invalid(format!("the {self} area cannot be written, only {}", save.values())))
    }
}
