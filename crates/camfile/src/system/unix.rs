//! What Linux and macOS have in common.

use std::fs::File;
use std::io;
use std::path::Path;

/// The room in a folder that has `file` in it, if that is known.
pub fn free_bytes(_folder: &Path, file: &File) -> Option<u64> {
    // A file system that keeps no count of its blocks says that it has none.
    let disk = rustix::fs::fstatvfs(file).ok().filter(|disk| disk.f_blocks > 0)?;
    let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
    Some(blocks.saturating_mul(disk.f_frsize))
}

pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// On these systems, a file can be linked or renamed while another program has it open.
pub fn is_in_use(_: &io::Error) -> bool {
    false
}

/// Only the file system can refuse a name here.
pub fn check_name(_: &str) -> Result<(), String> {
    Ok(())
}

pub fn usable_word(word: String) -> String {
    word
}
