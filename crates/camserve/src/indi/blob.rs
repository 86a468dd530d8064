//! A FITS file as a BLOB, in the two forms that INDI's own drivers use.
//!
//! `indiserver` from version 1.9.7 takes the file in shared memory. That is much faster, and only so
//! does Ekos save the exact file: it takes the line breaks in base64 for data. All others get base64.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use camfile::FitsFile;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::property::escape;

/// Clients that are sent `enclen` count on lines of this length.
const COLUMNS: usize = 72;
/// The bytes that are handled at a time: whole lines, and few enough to stay in the cache.
const PIECE: usize = 4096 * COLUMNS / 4 * 3;
const END: &str = "</setBLOBVector>\n";

/// It ends within the tag of the one BLOB.
fn start(device: &str, size: usize) -> String {
    format!(
        "<setBLOBVector device=\"{}\" name=\"CCD1\" state=\"Ok\" timeout=\"60\">\n  \
         <oneBLOB name=\"CCD1\" size=\"{size}\" format=\".fits\"",
        escape(device)
    )
}

fn pieces(file: &FitsFile) -> impl Iterator<Item = Vec<u8>> {
    (0..file.size()).step_by(PIECE).map(|offset| file.read(offset, PIECE))
}

pub(super) async fn write_base64(
    output: &mut (impl AsyncWrite + Unpin),
    device: &str,
    file: &FitsFile,
) -> io::Result<()> {
    let head =
        format!("{} enclen=\"{}\">\n", start(device, file.size()), file.size().div_ceil(3) * 4);
    output.write_all(head.as_bytes()).await?;
    for piece in pieces(file) {
        let text = STANDARD.encode(piece);
        let mut lines = Vec::with_capacity(text.len() + text.len().div_ceil(COLUMNS));
        for line in text.as_bytes().chunks(COLUMNS) {
            lines.extend(line);
            lines.push(b'\n');
        }
        output.write_all(&lines).await?;
        // The camera's owner shares this task.
        tokio::task::yield_now().await;
    }
    output.write_all(format!("  </oneBLOB>\n{END}").as_bytes()).await
}

#[cfg(target_os = "linux")]
pub(super) use self::linux::share_on_stdout;

#[cfg(not(target_os = "linux"))]
pub(super) fn share_on_stdout(_: &str, _: &FitsFile) -> io::Result<bool> {
    Ok(false)
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::io::{self, IoSlice, Write};
    use std::mem::MaybeUninit;
    use std::os::fd::AsFd;

    use camfile::FitsFile;
    use rustix::fs::{MemfdFlags, memfd_create};
    use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg, sockopt};

    use super::{END, pieces, start};

    /// Returns `false`, having written nothing, unless stdout leads to an `indiserver` that takes
    /// shared memory. It blocks.
    pub fn share_on_stdout(device: &str, file: &FitsFile) -> io::Result<bool> {
        let Some(Ok(memory)) = is_indiserver().then(|| in_memory(file)) else { return Ok(false) };
        let size = file.size();
        let xml = format!("{} len=\"{size}\" attached=\"true\"/>\n{END}", start(device, size));
        let (files, mut space) =
            ([memory.as_fd()], [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))]);
        let mut attached = SendAncillaryBuffer::new(&mut space);
        attached.push(SendAncillaryMessage::ScmRights(&files));
        let mut stdout = io::stdout().lock();
        let sent = rustix::io::retry_on_intr(|| {
            sendmsg(&stdout, &[IoSlice::new(xml.as_bytes())], &mut attached, SendFlags::NOSIGNAL)
        })?;
        stdout.write_all(&xml.as_bytes()[sent..])?;
        stdout.flush().map(|()| true)
    }

    /// An older one gives its drivers pipes. Any other program on a socket would lose the file.
    fn is_indiserver() -> bool {
        let peer = sockopt::socket_peercred(io::stdout()).ok();
        let name = peer
            .and_then(|it| std::fs::read(format!("/proc/{}/comm", it.pid.as_raw_nonzero())).ok());
        name.is_some_and(|name| name == b"indiserver\n")
    }

    fn in_memory(file: &FitsFile) -> io::Result<File> {
        let mut memory = File::from(memfd_create("frame", MemfdFlags::CLOEXEC)?);
        pieces(file).try_for_each(|piece| memory.write_all(&piece)).map(|()| memory)
    }
}
