//! A folder in which files appear whole, and never in place of another.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::TempPath;

use crate::system::{self, Transient};

/// How long a virus scanner or a backup program may keep a new file from being named.
const LONGEST_SCAN: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    /// How many of its last components were created, whose entries need syncing too.
    created: usize,
    /// Whether drafts can be files that even `kill -9` cannot leave behind.
    has_transient_files: bool,
}

/// How a file that is being written gets its final name.
enum Draft {
    Transient(Transient),
    /// It has a name of its own until it is renamed.
    Named(Option<TempPath>),
}

impl Draft {
    /// Fails if that name is taken.
    fn give_name(&mut self, path: &Path) -> io::Result<()> {
        let start = Instant::now();
        loop {
            let named = match self {
                Self::Transient(transient) => transient.link(path),
                Self::Named(name) => rename_without_replacing(name, path),
            };
            match named {
                Err(error) if system::is_in_use(&error) && start.elapsed() < LONGEST_SCAN => {
                    std::thread::sleep(RETRY_PAUSE);
                }
                named => return named,
            }
        }
    }
}

impl Folder {
    /// Creates the folder if it is missing, and proves that a file can be saved in it.
    pub fn open(path: &Path) -> io::Result<Self> {
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let created = path.ancestors().take_while(is_missing).count();
        fs::create_dir_all(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => ErrorKind::NotADirectory.into(),
            _ => error,
        })?;
        let mut folder = Self { path: path.into(), created, has_transient_files: true };
        let stem = format!("camctl-{}", std::process::id());
        if folder.probe(&stem).is_err() {
            folder.has_transient_files = false;
            folder.probe(&stem)?;
        }
        Ok(folder)
    }

    fn probe(&self, stem: &str) -> io::Result<()> {
        fs::remove_file(
            self.save(&format!(".{stem}"), "probe", |mut file| file.write_all(b"probe"))?,
        )
    }

    /// Proves that the file system takes such a name. FAT, for one, has no `:` or `?`.
    pub fn try_name(&self, stem: &str) -> io::Result<()> {
        let refused = |error: io::Error| format!("it takes no file named {stem}: {error}");
        self.probe(stem).map_err(|error| io::Error::new(error.kind(), refused(error)))
    }

    /// Fails unless a file of this size fits. Returns how many do, if that is known.
    pub fn room_for(&self, bytes: u64) -> io::Result<Option<u64>> {
        let (file, _draft) = self.draft()?;
        let files = system::free_bytes(&self.path, &file).map(|free| free / bytes);
        let fits = if files == Some(0) {
            Err(ErrorKind::StorageFull.into())
        } else {
            only_lack_of_room(system::reserve(&file, bytes))
        };
        let refused =
            |error| format!("there is no room for a frame of {} KB: {error}", bytes.div_ceil(1000));
        fits.map(|()| files).map_err(|error| io::Error::new(error.kind(), refused(error)))
    }

    /// The names of the files in it.
    pub fn names(&self) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(Path::new(".").join(&self.path))?;
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Saves what `write` writes as `stem.extension`, or if that exists as `stem_2.extension` and
    /// so on. The data is on the disk before the name appears.
    pub fn save(
        &self,
        stem: &str,
        extension: &str,
        write: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<PathBuf> {
        let (file, mut draft) = self.draft()?;
        write(&file)?;
        unless_unsupported(file.sync_data())?;
        for attempt in 1u64.. {
            let suffix = if attempt == 1 { String::new() } else { format!("_{attempt}") };
            let path = self.path.join(format!("{stem}{suffix}.{extension}"));
            match draft.give_name(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                named => return named.map(|()| path),
            }
        }
        Err(ErrorKind::AlreadyExists.into())
    }

    fn draft(&self) -> io::Result<(File, Draft)> {
        if self.has_transient_files {
            let (file, transient) = Transient::create(&self.path)?;
            return Ok((file, Draft::Transient(transient)));
        }
        // Unlike a temporary file, this gets the permissions of any other new file.
        let draft = system::draft_names().make_in(&self.path, |path| File::create_new(path))?;
        let (file, name) = draft.into_parts();
        Ok((file, Draft::Named(Some(name))))
    }

    /// Puts the names on the disk.
    pub fn sync(&self) -> io::Result<()> {
        for folder in self.path.ancestors().take(self.created + 1) {
            match system::sync_folder(&Path::new(".").join(folder)) {
                // A drop box can be written but not opened.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
                synced => unless_unsupported(synced)?,
            }
        }
        Ok(())
    }
}

/// A file system that cannot reserve space may still have it.
fn only_lack_of_room(reserved: io::Result<()>) -> io::Result<()> {
    reserved.or_else(|error| match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Err(error),
        _ => Ok(()),
    })
}

fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    match synced {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {
            Ok(())
        }
        synced => synced,
    }
}

/// On failure the draft keeps its name, for another try.
fn rename_without_replacing(draft: &mut Option<TempPath>, path: &Path) -> io::Result<()> {
    let Some(Err(refusal)) = draft.take().map(|name| name.persist_noclobber(path)) else {
        return Ok(());
    };
    let name = draft.insert(refusal.path);
    if refusal.error.kind() == ErrorKind::AlreadyExists {
        return Err(refusal.error);
    }
    rename_under_claim(name, path)
}

/// For file systems with neither hard links nor an exclusive rename. The claim, a hidden file that
/// only one run can create, keeps other runs from the name between the look and the rename.
fn rename_under_claim(draft: &Path, path: &Path) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let claim = path.with_file_name(format!(".{name}.claim"));
    File::create_new(&claim)?;
    let renamed = match path.symlink_metadata() {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) if error.kind() == ErrorKind::NotFound => fs::rename(draft, path),
        Err(error) => Err(error),
    };
    // A claim that stays behind only makes this name unavailable.
    fs::remove_file(claim).ok();
    renamed
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contents(folder: &Path) -> Vec<(String, String)> {
        let entry = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.unwrap();
            (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
        };
        let mut entries: Vec<_> = fs::read_dir(folder).unwrap().map(entry).collect();
        entries.sort();
        entries
    }

    #[test]
    fn no_kind_of_draft_overwrites_or_stays_behind() {
        for may_be_transient in [true, false] {
            let scratch = tempfile::tempdir().unwrap();
            let mut folder = Folder::open(&scratch.path().join("new/deeper")).unwrap();
            folder.has_transient_files &= may_be_transient;
            for text in ["first", "second"] {
                folder.save("a", "txt", |mut file| file.write_all(text.as_bytes())).unwrap();
            }
            folder.save("b", "txt", |_| Err(ErrorKind::StorageFull.into())).unwrap_err();
            folder.sync().unwrap();
            let expected = [("a.txt".into(), "first".into()), ("a_2.txt".into(), "second".into())];
            assert_eq!(contents(folder.path()), expected);
        }
    }

    #[cfg(windows)]
    #[test]
    fn a_draft_that_another_program_is_reading_is_named_afterwards() {
        use std::os::windows::fs::OpenOptionsExt;
        const FILE_SHARE_READ_AND_WRITE: u32 = 3;

        let scratch = tempfile::tempdir().unwrap();
        let mut folder = Folder::open(scratch.path()).unwrap();
        folder.has_transient_files = false;
        let write = |mut file: &File| {
            let draft = fs::read_dir(scratch.path())?.next().unwrap()?.path();
            let scan =
                File::options().read(true).share_mode(FILE_SHARE_READ_AND_WRITE).open(draft)?;
            std::thread::spawn(move || {
                std::thread::sleep(10 * RETRY_PAUSE);
                drop(scan);
            });
            file.write_all(b"whole")
        };
        folder.save("a", "txt", write).unwrap();
        assert_eq!(contents(scratch.path()), [("a.txt".into(), "whole".into())]);
    }

    #[test]
    fn the_last_resort_does_not_overwrite_either() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().join(name);
        fs::write(at("draft"), "new").unwrap();
        fs::write(at("a"), "old").unwrap();
        let refusal = rename_under_claim(&at("draft"), &at("a")).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::AlreadyExists);
        rename_under_claim(&at("draft"), &at("b")).unwrap();
        let expected = [("a".into(), "old".into()), ("b".into(), "new".into())];
        assert_eq!(contents(scratch.path()), expected);
    }
}
