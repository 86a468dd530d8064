//! A camera's record, kept through a reconnect and on the disk.

mod file;
mod location;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use camcore::imaging::{ChangedSetting, CoolerCommand, Journal, Record, Recorded};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};

use self::file::{Claim, RecordFile};
use crate::base::failure::{Failure, Result};
use crate::context::{Place, Target};

/// A server claims its camera for a moment now and then, and so does a process that is ending.
const CLAIM_PATIENCE: Duration = Duration::from_millis(500);

/// A driver's client whose record can be written to a file.
pub trait Storable:
    Recorded<Details: Serialize + DeserializeOwned, Own: Serialize + DeserializeOwned>
{
}

impl<C> Storable for C where
    C: Recorded<Details: Serialize + DeserializeOwned, Own: Serialize + DeserializeOwned>
{
}

pub struct CameraRecord<C: Storable> {
    journal: Journal<C::Details, C::Own>,
    /// The address, as the user gave it, of the camera that the journal is about.
    address: Option<String>,
    file: SharedFile,
}

/// The recorder's thread writes it too. It is empty for a simulator, and without a folder.
#[derive(Clone, Default)]
struct SharedFile(Arc<Mutex<Option<RecordFile>>>);

impl SharedFile {
    fn lock(&self) -> MutexGuard<'_, Option<RecordFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<C: Storable> CameraRecord<C> {
    pub fn new() -> Self {
        let (journal, file) = (Journal::default(), SharedFile::default());
        let written = file.clone();
        journal.on_change(move |record| {
            if let Some(file) = written.lock().as_mut() {
                file.save(record);
            }
        });
        Self { journal, address: None, file }
    }

    /// Gives the record to a client that has just connected to `target`.
    pub fn attach(&mut self, client: &mut C, kind: &str, target: &Target) {
        let address = match &target.place {
            Place::Address(address) => Some(address.clone()),
            _ => None,
        };
        // Each connection to the built-in simulator is a new camera.
        if address.is_none() || address != self.address {
            self.journal.inherit(Record::default());
        }
        // A device may have another name after it was plugged in again.
        let path = address.as_deref().and_then(|address| location::path(kind, address));
        let mut file = self.file.lock();
        if address != self.address || path.as_deref() != file.as_ref().map(RecordFile::path) {
            *file = path.map(|path| RecordFile::new(path, target.console.clone()));
        }
        drop(file);
        self.address = address;
        self.reload();
        client.set_journal(self.journal.clone());
    }

    /// Takes over what another camctl has written since.
    fn reload(&mut self) {
        let changed = self.file.lock().as_mut().and_then(RecordFile::load_if_changed);
        if let Some(record) = changed {
            self.journal.inherit(record);
        }
    }

    /// Takes the lock that shows that the record's last writer has finished or died. Only with that
    /// may anything be put back, or an exposure be begun.
    pub fn try_claim(&mut self) -> Result<()> {
        let claim = self.file.lock().as_mut().map(RecordFile::try_claim);
        match claim {
            Some(Claim::Taken) => self.reload(),
            Some(Claim::HeldByAnother) => return Err(Failure::acquiring("another camctl")),
            Some(Claim::Impossible) => {
                *self.file.lock() = None;
                if self.journal.is_inherited() {
                    self.journal.inherit(Record::default());
                }
            }
            None => {}
        }
        Ok(())
    }

    pub async fn claim(&mut self) -> Result<()> {
        let give_up = Instant::now() + CLAIM_PATIENCE;
        loop {
            match self.try_claim() {
                Err(_) if Instant::now() < give_up => sleep(CLAIM_PATIENCE / 25).await,
                claimed => return claimed,
            }
        }
    }

    pub fn release(&mut self) {
        if let Some(file) = self.file.lock().as_mut() {
            file.release();
        }
    }

    pub fn record(&self) -> Record<C::Details, C::Own> {
        self.journal.record()
    }

    /// The last command to the cooler, from this camctl or another.
    pub fn cooler_command(&self) -> Option<CoolerCommand> {
        let own = self.journal.record().cooler_command;
        let stored = self.file.lock().as_ref().and_then(|file| file.peek("cooler_command"));
        own.into_iter().chain(stored).max_by_key(|command| command.time)
    }

    /// Gives up putting the window back, if one of its settings has one of these names.
    pub fn keep_window_if_named(&self, names: &[&str]) {
        let is_named =
            |it: &ChangedSetting| names.iter().any(|name| it.name.eq_ignore_ascii_case(name));
        self.journal.update(|record| {
            record.window.take_if(|window| window.settings.iter().any(is_named));
        });
    }

    /// Whether the next camctl will find the record as it is now.
    pub fn is_stored(&self) -> bool {
        self.file.lock().as_ref().is_some_and(RecordFile::is_up_to_date)
    }

    /// A call that notes, from any thread, that the frame which started then needs no rescue.
    pub fn note_saved(&self) -> impl Fn(SystemTime) + Send + use<C> {
        let journal = self.journal.clone();
        move |started| journal.update(|record| record.note_saved(started))
    }
}
