//! The console's events, which stand in for signals.

use std::io;
use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::signal::windows::{self, CtrlBreak, CtrlC, CtrlClose, CtrlLogoff, CtrlShutdown};

use crate::base::failure::Exit;

/// The time for winding down after a hangup, if the system limits it.
///
/// Windows ends the process 5 s after its console was closed. The rest is for leaving the camera.
pub const TIME_AFTER_HANGUP: Option<Duration> = Some(Duration::from_secs(2));

/// Each signal from now on, as the exit code that it stands for. Waiting for one blocks.
pub struct Signals {
    runtime: Runtime,
    ctrl_c: CtrlC,
    ctrl_break: CtrlBreak,
    close: CtrlClose,
    logoff: CtrlLogoff,
    shutdown: CtrlShutdown,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        Ok(Self {
            runtime: tokio::runtime::Builder::new_current_thread().build()?,
            ctrl_c: windows::ctrl_c()?,
            ctrl_break: windows::ctrl_break()?,
            close: windows::ctrl_close()?,
            logoff: windows::ctrl_logoff()?,
            shutdown: windows::ctrl_shutdown()?,
        })
    }
}

impl Iterator for Signals {
    type Item = Exit;

    fn next(&mut self) -> Option<Exit> {
        let Self { runtime, ctrl_c, ctrl_break, close, logoff, shutdown } = self;
        let next = async {
            tokio::select! {
                _ = ctrl_c.recv() => Exit::Interrupted,
                _ = ctrl_break.recv() => Exit::Terminated,
                _ = close.recv() => Exit::HungUp,
                _ = logoff.recv() => Exit::HungUp,
                _ = shutdown.recv() => Exit::HungUp,
            }
        };
        Some(runtime.block_on(next))
    }
}

pub fn name(signal: Exit) -> &'static str {
    match signal {
        Exit::Interrupted => "Ctrl-C",
        Exit::HungUp => "the closing of the console",
        _ => "Ctrl-Break",
    }
}

#[allow(clippy::exit, reason = "it is the last resort for a process that is stuck")]
pub fn exit(code: i32) -> ! {
    std::process::exit(code)
}
