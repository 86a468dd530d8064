//! What the tests do to a process on Linux.

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::process::{Child, Command};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
pub use rustix::process::Signal;
use rustix::process::{Pid, Resource, Rlimit, kill_process, prlimit};

use crate::support::wait_until;

/// What camctl calls the signals.
pub const SIGINT: &str = "SIGINT";
pub const SIGTERM: &str = "SIGTERM";

/// The variables that name the user's folder, and the one for records.
pub const HOME: &str = "HOME";
pub const STATE_HOME: &str = "XDG_STATE_HOME";

pub trait Pipe: Read + AsFd {}

impl<P: Read + AsFd> Pipe for P {}

pub fn wait_for_bytes(pipe: &impl Pipe, limit: Duration) -> io::Result<()> {
    let limit = Timespec::try_from(limit).unwrap();
    match poll(&mut [PollFd::new(pipe, PollFlags::IN)], Some(&limit))? {
        0 => Err(io::ErrorKind::TimedOut.into()),
        _ => Ok(()),
    }
}

pub fn with_slashes(printed: &str) -> String {
    printed.into()
}

pub fn clear_environment(command: &mut Command) {
    command.env_clear();
}

pub fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

pub fn suspend(child: &Child) {
    signal(child, Signal::STOP);
    wait_until("the process stops", || ["T", "Z"].contains(&state(child.id()).as_str()));
}

pub fn limit_file_size(child: &Child, bytes: u64) {
    let limit = Rlimit { current: Some(bytes), maximum: Some(bytes) };
    prlimit(Some(Pid::from_child(child)), Resource::Fsize, limit).unwrap();
}

fn state(process: u32) -> String {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    stat.rsplit_once(") ").unwrap().1[..1].into()
}

impl crate::support::Running {
    /// Waits until its main thread is blocked, as in a wait for a reply.
    pub fn wait_until_blocked(&self) {
        wait_until("the process blocks", || state(self.pid()) == "S");
    }
}
