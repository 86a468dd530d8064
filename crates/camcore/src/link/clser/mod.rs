//! Links through a frame grabber's Camera Link serial library.
//!
//! Loading a library runs its code, so its path must come from the user and never from a camera or
//! a network. All calls run on a thread of their own, which is left behind if one never returns.

mod grabber;
mod library;

use std::path::Path;
use std::time::Duration;

use tokio::sync::oneshot;

use self::grabber::{Grabber, failure};
use self::library::Library;
use super::blocking::PolledPort;
use super::{Link, OpenError, trace};
use crate::deadline;

const BUFFER_TOO_SMALL: i32 = -10001;
const PORT_IN_USE: i32 = -10003;
const BAD_INDEX: i32 = -10005;

const MOST_PORTS: usize = 256;
/// The room that a port's name is offered, one size after the other.
const NAME_SIZES: [usize; 2] = [256, 64 * 1024];

/// The names of a library's ports, in the order of their indexes. No port is opened.
///
/// A name is empty if the library does not report it. One of version 1.0 cannot list its ports at
/// all, and one that counts more than 256 is not believed.
pub async fn ports(library: &Path, timeout: Duration) -> Result<Vec<String>, OpenError> {
    with_library(library, timeout, |library, answer| drop(answer.send(list(library)))).await
}

fn list(library: Library) -> Result<Vec<String>, OpenError> {
    let too_old = "this library is of version 1.0, which cannot list its ports; try index 0";
    match library.port_count().ok_or(OpenError::BadAddress(too_old.into()))? {
        Ok(count @ ..=MOST_PORTS) => Ok((0..count as u32).map(|it| name(library, it)).collect()),
        Ok(count) => Err(OpenError::Unreachable(format!("the library claims {count} ports"))),
        Err(code) => Err(OpenError::Unreachable(failure("clGetNumSerialPorts", code).to_string())),
    }
}

fn name(library: Library, index: u32) -> String {
    for size in NAME_SIZES {
        let mut name = vec![0; size];
        match library.port_name(index, &mut name) {
            Some(Ok(_)) => {
                let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
                return String::from_utf8_lossy(name).into();
            }
            Some(Err(BUFFER_TOO_SMALL)) => {}
            _ => break,
        }
    }
    String::new()
}

/// Opens `LIBRARY[,INDEX]`.
pub(super) async fn open(address: &str, baud: u32, timeout: Duration) -> Result<Link, OpenError> {
    let (path, index) = path_and_index(address)?;
    let grabber = with_library(path, timeout, move |library, answer| match library.open(index) {
        Ok(port) => PolledPort::serve(Grabber::new(port, baud), |it| drop(answer.send(Ok(it)))),
        Err(code) => drop(answer.send(Err(refusal(library, index, code)))),
    });
    let link = Link::new(grabber.await?);
    let (path, baud) = (path.display(), link.baud().unwrap_or_default());
    tracing::debug!(target: trace::TARGET, "opened port {index} of {path} at {baud} baud");
    Ok(link)
}

fn refusal(library: Library, index: u32, code: i32) -> OpenError {
    match code {
        PORT_IN_USE => OpenError::Busy,
        BAD_INDEX => OpenError::BadAddress(match library.port_count() {
            Some(Ok(count)) => {
                format!("no port has the index {index}; the library has {count}, from 0")
            }
            _ => format!("no port has the index {index}"),
        }),
        _ => OpenError::Unreachable(failure("clSerialInit", code).to_string()),
    }
}

fn path_and_index(address: &str) -> Result<(&Path, u32), OpenError> {
    let bad = || {
        let form = "clser:LIBRARY[,INDEX], with an index from 0";
        OpenError::BadAddress(format!("\"clser:{address}\" is not of the form {form}"))
    };
    // A comma may also be part of the path.
    let (path, index) = match address.rsplit_once(',') {
        Some((path, index)) if !index.contains(['/', '\\']) && !Path::new(address).is_file() => {
            (path, index.trim().parse().map_err(|_| bad())?)
        }
        _ => (address, 0),
    };
    if path.is_empty() { Err(bad()) } else { Ok((Path::new(path), index)) }
}

/// Loads a library on a new thread, runs `work` there, and waits for the answer that it sends.
async fn with_library<T: Send + 'static>(
    path: &Path,
    timeout: Duration,
    work: impl FnOnce(Library, oneshot::Sender<Result<T, OpenError>>) + Send + 'static,
) -> Result<T, OpenError> {
    let missing = |why| OpenError::Unreachable(format!("no library at {}: {why}", path.display()));
    let path = std::path::absolute(path).map_err(missing)?;
    if !path.metadata().map_err(missing)?.is_file() {
        return Err(OpenError::BadAddress(format!("{} is not a library's file", path.display())));
    }
    let (sender, answer) = oneshot::channel();
    let thread =
        std::thread::Builder::new().name("clser".into()).spawn(move || {
            match Library::load(&path) {
                Ok(library) => work(library, sender),
                Err(error) => drop(sender.send(Err(error))),
            }
        });
    thread.map_err(|error| OpenError::Unreachable(error.to_string()))?;
    let answer = deadline::within(deadline::after(timeout), answer).await.and_then(Result::ok);
    answer.ok_or_else(|| {
        OpenError::Unreachable(format!("the frame grabber's library did not return in {timeout:?}"))
    })?
}
