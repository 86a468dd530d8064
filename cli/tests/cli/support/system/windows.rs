//! What the tests do to a process on Windows.

#![allow(unsafe_code, reason = "the standard library has none of these calls")]

use std::ffi::{c_char, c_void};
use std::io::{self, Read};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle, RawHandle};
use std::process::{Child, Command};
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

/// What camctl calls the signals.
pub const SIGINT: &str = "Ctrl-C";
pub const SIGTERM: &str = "Ctrl-Break";

/// The variables that name the user's folder, and the one for records.
pub const HOME: &str = "USERPROFILE";
pub const STATE_HOME: &str = "LOCALAPPDATA";

/// The nearest thing to each of Linux's. `HUP` is the closing of the console.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(clippy::upper_case_acronyms)]
pub enum Signal {
    INT,
    TERM,
    HUP,
    KILL,
    STOP,
    CONT,
}

unsafe extern "system" {
    fn GetModuleHandleA(name: *const c_char) -> RawHandle;
    fn GetProcAddress(module: RawHandle, name: *const c_char) -> *const c_void;
    fn CreateRemoteThread(
        process: RawHandle,
        attributes: *const c_void,
        stack_size: usize,
        start: *const c_void,
        argument: usize,
        flags: u32,
        id: *mut u32,
    ) -> RawHandle;
    fn PeekNamedPipe(
        pipe: RawHandle,
        buffer: *mut u8,
        size: u32,
        read: *mut u32,
        available: *mut u32,
        left: *mut u32,
    ) -> i32;
    fn SetConsoleCtrlHandler(handler: *const c_void, add: i32) -> i32;
    fn TerminateProcess(process: RawHandle, code: u32) -> i32;
}

#[link(name = "ntdll")]
unsafe extern "system" {
    fn NtSuspendProcess(process: RawHandle) -> i32;
    fn NtResumeProcess(process: RawHandle) -> i32;
}

pub trait Pipe: Read + AsRawHandle {}

impl<P: Read + AsRawHandle> Pipe for P {}

pub fn wait_for_bytes(pipe: &impl Pipe, limit: Duration) -> io::Result<()> {
    let start = Instant::now();
    while start.elapsed() < limit {
        let (pipe, mut available) = (pipe.as_raw_handle(), 0);
        // SAFETY: The pipe is open, and nothing but the count is asked for.
        let is_open =
            unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut available, null_mut()) };
        if is_open == 0 || available > 0 {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Err(io::ErrorKind::TimedOut.into())
}

/// What camctl has printed, with the paths of images as Linux writes them.
pub fn with_slashes(printed: &str) -> String {
    let is_path = |line: &str| [".fits", ".tiff"].iter().any(|it| line.trim_end().ends_with(it));
    let convert = |line: &str| if is_path(line) { line.replace('\\', "/") } else { line.into() };
    printed.split_inclusive('\n').map(convert).collect()
}

/// Keeps what the tests' runner has set from the command.
pub fn clear_environment(command: &mut Command) {
    // SAFETY: This only clears the flag "ignore Ctrl-C", which children inherit.
    unsafe { SetConsoleCtrlHandler(null(), 0) };
    // Without `SystemRoot`, no socket can be opened.
    command.env_clear().envs(std::env::var_os("SystemRoot").map(|root| ("SystemRoot", root)));
}

pub fn signal(child: &Child, signal: Signal) {
    let process = child.as_raw_handle();
    // SAFETY: The child keeps its handle open.
    unsafe {
        match signal {
            Signal::INT => send_console_event(child, 0),
            Signal::TERM => send_console_event(child, 1),
            Signal::HUP => send_console_event(child, 2),
            Signal::KILL => assert_ne!(TerminateProcess(process, 1), 0),
            Signal::STOP => assert_eq!(NtSuspendProcess(process), 0),
            Signal::CONT => assert_eq!(NtResumeProcess(process), 0),
        }
    }
}

/// A console delivers an event by starting a thread in the process, at `CtrlRoutine`. Doing the
/// same reaches one process alone, and is the only way to make the event of closing.
fn send_console_event(child: &Child, event: usize) {
    // SAFETY: The names end with a NUL.
    let routine = unsafe {
        GetProcAddress(GetModuleHandleA(c"kernelbase.dll".as_ptr()), c"CtrlRoutine".as_ptr())
    };
    assert!(!routine.is_null(), "the system has no CtrlRoutine");
    // SAFETY: That DLL has the same address in every process. The new handle is closed once.
    unsafe {
        let process = child.as_raw_handle();
        let thread = CreateRemoteThread(process, null(), 0, routine, event, 0, null_mut());
        // It is null for a process that has just ended.
        if !thread.is_null() {
            drop(OwnedHandle::from_raw_handle(thread));
        }
    }
}

pub fn suspend(child: &Child) {
    signal(child, Signal::STOP);
}

pub fn limit_file_size(_: &Child, _: u64) {
    panic!("Windows has no such limit, so this test must be ignored there");
}
