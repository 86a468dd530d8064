//! The file of a camera's record, and its lock.
//!
//! A record is only a hint, so no failure here ends a run. The file is not synced: it has to
//! outlast the process, and one that a power cut has damaged is set aside.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::base::console::Console;
use crate::context::lock_file;

const FORMAT: u64 = 1;
/// In bytes. It is ample for three exposures with many long cards.
const LARGEST: u64 = 4 << 20;
/// A write takes far less than this many milliseconds, unless its process has been stopped.
const LONGEST_WRITE: u32 = 50;

type Fields = Map<String, Value>;

pub struct RecordFile {
    path: PathBuf,
    console: Console,
    /// The record as this process last read or wrote it.
    known: Fields,
    is_up_to_date: bool,
    /// Set if the folder cannot be written, or a newer camctl has written the file.
    is_given_up: bool,
    claim: Option<File>,
}

pub enum Claim {
    Taken,
    HeldByAnother,
    /// There can be no lock, so nothing shows whether the record's writer is dead.
    Impossible,
}

enum Unreadable {
    Missing,
    Newer(u64),
    Damaged(String),
}

impl RecordFile {
    pub fn new(path: PathBuf, console: Console) -> Self {
        let known = Fields::new();
        Self { path, console, known, is_up_to_date: false, is_given_up: false, claim: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_up_to_date(&self) -> bool {
        self.is_up_to_date
    }

    /// The record, if another process has changed it.
    pub fn load_if_changed<R: Serialize + DeserializeOwned>(&mut self) -> Option<R> {
        if self.is_given_up {
            return None;
        }
        let parsed = self.read().and_then(|fields| {
            serde_json::from_value::<R>(fields.into())
                .map_err(|it| Unreadable::Damaged(it.to_string()))
        });
        let record = match parsed {
            Ok(record) => record,
            Err(Unreadable::Missing) => return None,
            Err(Unreadable::Newer(format)) => return self.leave_to_newer(format),
            Err(Unreadable::Damaged(why)) => return self.set_aside(&why),
        };
        let fields = fields_of(&record);
        if fields == self.known {
            return None;
        }
        // What is put back could not be crossed out, and so would be put back again and again.
        if !self.is_folder_writable() {
            self.is_given_up = true;
            return None;
        }
        self.known = fields;
        self.is_up_to_date = true;
        Some(record)
    }

    /// One field as it is stored now. The record in use stays as it is.
    pub fn peek<T: DeserializeOwned>(&self, field: &str) -> Option<T> {
        let mut fields = self.read().ok().filter(|_| !self.is_given_up)?;
        serde_json::from_value(fields.shift_remove(field)?).ok()
    }

    fn read(&self) -> Result<Fields, Unreadable> {
        let mut bytes = Vec::new();
        // Opening anything else, such as a pipe, might block.
        if !self.path.is_file() {
            return Err(Unreadable::Missing);
        }
        let file = File::open(&self.path).map_err(|_| Unreadable::Missing)?;
        file.take(LARGEST + 1).read_to_end(&mut bytes).map_err(|_| Unreadable::Missing)?;
        if bytes.len() as u64 > LARGEST {
            return Err(Unreadable::Damaged(format!("it is larger than {} MiB", LARGEST >> 20)));
        }
        let text = camcore::text::decode_unicode(&bytes);
        let text = text.ok_or_else(|| Unreadable::Damaged("it is not text".into()))?;
        let mut fields: Fields =
            serde_json::from_str(&text).map_err(|error| Unreadable::Damaged(error.to_string()))?;
        match fields.shift_remove("format").and_then(|format| format.as_u64()) {
            Some(FORMAT) => Ok(fields),
            Some(newer) if newer > FORMAT => Err(Unreadable::Newer(newer)),
            _ => Err(Unreadable::Damaged("it has no format version".into())),
        }
    }

    fn leave_to_newer<R>(&mut self, format: u64) -> Option<R> {
        self.is_given_up = true;
        self.is_up_to_date = false;
        self.console.warn(format!(
            "the camera's record {} has format {format}, from a newer camctl, so none is kept",
            self.path.display()
        ));
        None
    }

    fn set_aside<R>(&mut self, why: &str) -> Option<R> {
        let aside = self.path.with_extension("damaged");
        if fs::rename(&self.path, &aside).is_ok() {
            self.console.warn(format!(
                "the camera's record is damaged ({why}), and was set aside as {}",
                aside.display()
            ));
        }
        None
    }

    fn is_folder_writable(&self) -> bool {
        self.path.parent().is_some_and(|folder| tempfile::tempfile_in(folder).is_ok())
    }

    /// Writes the fields that this process has changed. Another may have changed the others, as
    /// `cool` does beside a running `expose`.
    pub fn save(&mut self, record: &impl Serialize) {
        if self.is_given_up {
            return;
        }
        let fields = fields_of(record);
        let written = self.merge_and_write(&fields);
        self.is_up_to_date = written.is_ok();
        self.known = fields;
        if let Err(error) = written {
            tracing::debug!("cannot write {}: {error}", self.path.display());
            // An outdated record would be worse than none.
            self.is_given_up = fs::remove_file(&self.path).is_err() && self.path.exists();
        }
    }

    fn merge_and_write(&self, fields: &Fields) -> io::Result<()> {
        let _writing = self.lock_for_writing()?;
        let mut merged = Fields::from_iter([("format".into(), FORMAT.into())]);
        let stored = self.read().unwrap_or_default();
        for (key, value) in fields {
            let is_unchanged = self.known.get(key) == Some(value);
            let value = stored.get(key).filter(|_| is_unchanged).unwrap_or(value);
            merged.insert(key.clone(), value.clone());
        }
        let draft = self.path.with_extension("draft");
        let written = fs::write(&draft, Value::from(merged).to_string() + "\n")
            .and_then(|()| fs::rename(&draft, &self.path));
        if written.is_err() {
            fs::remove_file(&draft).ok();
        }
        written
    }

    /// A writer that has been stopped must not hold up a camera, so this does not wait for long.
    fn lock_for_writing(&self) -> io::Result<File> {
        let lock = lock_file::open(&self.path.with_file_name("writing.lock"))?;
        for _ in 0..LONGEST_WRITE {
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
                _ => break,
            }
        }
        Ok(lock)
    }

    /// The system ends a claim when its process dies.
    pub fn try_claim(&mut self) -> Claim {
        if self.claim.is_some() {
            return Claim::Taken;
        }
        let lock = lock_file::open(&self.path.with_extension("lock")).map_err(TryLockError::Error);
        match lock.and_then(|lock| lock.try_lock().map(|()| lock)) {
            Ok(lock) => {
                self.claim = Some(lock);
                Claim::Taken
            }
            Err(TryLockError::WouldBlock) => Claim::HeldByAnother,
            Err(TryLockError::Error(error)) => {
                tracing::debug!("cannot lock {}: {error}", self.path.display());
                Claim::Impossible
            }
        }
    }

    pub fn release(&mut self) {
        // A child that is just being started for `--exec` shares the file, so closing is not enough.
        if let Some(lock) = self.claim.take() {
            lock.unlock().ok();
        }
    }
}

fn fields_of(record: &impl Serialize) -> Fields {
    match serde_json::to_value(record) {
        Ok(Value::Object(fields)) => fields,
        _ => Fields::new(),
    }
}
