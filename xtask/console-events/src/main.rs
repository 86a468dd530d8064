//! `console-events PROGRAM ARGUMENTS…` runs a Windows program, and ends with its exit code.
//!
//! Each line on stdin has the number of an event to send it: 0 for Ctrl-C, 1 for Ctrl-Break, and 2
//! for the closing of the console. Wine has no way to make the last two.

#[cfg(windows)]
mod event;

use std::error::Error;
use std::process::ExitCode;

#[cfg(windows)]
fn main() -> Result<ExitCode, Box<dyn Error>> {
    use std::os::windows::io::AsHandle;
    use std::process::{Command, Stdio};

    let mut words = std::env::args_os().skip(1);
    let mut command = Command::new(words.next().ok_or("name a program")?);
    let mut program = command.args(words).stdin(Stdio::null()).spawn()?;
    let process = program.as_handle().try_clone_to_owned()?;
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            event::send(&process, line.trim().parse().expect("an event's number"));
        }
    });
    let code = program.wait()?.code().ok_or("it has no exit code")?;
    Ok(u8::try_from(code)?.into())
}

#[cfg(not(windows))]
fn main() -> Result<ExitCode, Box<dyn Error>> {
    Err("this runs only on Windows".into())
}
