//! A folder in which files appear whole, and never in place of another.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    /// How many of its last components were created, whose entries need syncing too.
    created: usize,
    /// Whether drafts can be files with no name, which even `kill -9` cannot leave behind.
    has_nameless_files: bool,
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
        let mut folder = Self { path: path.into(), created, has_nameless_files: true };
        let stem = format!("camctl-{}", std::process::id());
        if folder.probe(&stem).is_err() {
            folder.has_nameless_files = false;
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
        let (file, _name) = self.draft()?;
        let files = free_bytes(&file).map(|free| free / bytes);
        let fits = if files == Some(0) {
            Err(ErrorKind::StorageFull.into())
        } else {
            reserve(&file, bytes)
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
        let (file, mut draft_name) = self.draft()?;
        write(&file)?;
        unless_unsupported(file.sync_data())?;
        for attempt in 1u64.. {
            let suffix = if attempt == 1 { String::new() } else { format!("_{attempt}") };
            let path = self.path.join(format!("{stem}{suffix}.{extension}"));
            let named = match &mut draft_name {
                None => nameless::link(&file, &path),
                draft_name => rename_without_replacing(draft_name, &path),
            };
            match named {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                named => return named.map(|()| path),
            }
        }
        Err(ErrorKind::AlreadyExists.into())
    }

    fn draft(&self) -> io::Result<(File, Option<TempPath>)> {
        if self.has_nameless_files {
            return Ok((nameless::create(&self.path)?, None));
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(".camctl-").suffix(".part");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let (file, name) = builder.tempfile_in(&self.path)?.into_parts();
        Ok((file, Some(name)))
    }

    /// Puts the names on the disk.
    pub fn sync(&self) -> io::Result<()> {
        for folder in self.path.ancestors().take(self.created + 1) {
            match File::open(Path::new(".").join(folder)) {
                // A drop box can be written but not opened.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
                opened => unless_unsupported(opened?.sync_all())?,
            }
        }
        Ok(())
    }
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

#[cfg(unix)]
fn free_bytes(file: &File) -> Option<u64> {
    // A file system that keeps no count of its blocks says that it has none.
    let disk = rustix::fs::fstatvfs(file).ok().filter(|disk| disk.f_blocks > 0)?;
    let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
    Some(blocks.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &File) -> Option<u64> {
    None
}

/// Unlike the free space, this also meets a quota or a limit on a file's size.
#[cfg(target_os = "linux")]
fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    let reserved = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, bytes);
    reserved.map_err(io::Error::from).or_else(|error| match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Err(error),
        _ => Ok(()),
    })
}

#[cfg(not(target_os = "linux"))]
fn reserve(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        Ok(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?.into())
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let source = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(rustix::fs::linkat(CWD, source, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{ErrorKind, File, Path, io};

    pub fn create(_: &Path) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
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
        for may_be_nameless in [true, false] {
            let scratch = tempfile::tempdir().unwrap();
            let mut folder = Folder::open(&scratch.path().join("new/deeper")).unwrap();
            folder.has_nameless_files &= may_be_nameless;
            for text in ["first", "second"] {
                folder.save("a", "txt", |mut file| file.write_all(text.as_bytes())).unwrap();
            }
            folder.save("b", "txt", |_| Err(ErrorKind::StorageFull.into())).unwrap_err();
            folder.sync().unwrap();
            let expected = [("a.txt".into(), "first".into()), ("a_2.txt".into(), "second".into())];
            assert_eq!(contents(folder.path()), expected);
        }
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
