//! The user's commands. `--exec` runs beside the acquisition and is never in its way, and the next
//! exposure waits for `--between`.

use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tokio::sync::oneshot;

use crate::base::console::Console;
use crate::base::signals::Stop;
use crate::base::system::shell;

/// After a signal, how long commands that are still due may go on.
const GRACE: Duration = Duration::from_secs(2);

/// A program and its arguments.
#[derive(Debug, Clone)]
pub struct Hook(Vec<String>);

impl Hook {
    /// Splits into words as a shell would, though none is run.
    pub fn parse(typed: &str) -> Result<Self, String> {
        if typed.contains(std::path::is_separator) && Path::new(typed).is_file() {
            return Ok(Self(vec![typed.into()]));
        }
        let words = shell::split(typed).ok_or("a quote is not closed")?;
        let is_shell_syntax = |word: &String| {
            word.starts_with(['|', '>', '<']) || ["&&", "&", ";"].contains(&word.as_str())
        };
        match words.first() {
            None => Err("it needs a command".into()),
            _ if words.iter().any(is_shell_syntax) => {
                Err(format!("no shell is run; for a pipe or redirection {}", shell::ADVICE))
            }
            _ if words.iter().any(|word| word.contains("{}") && word != "{}") => Err(format!(
                "{{}} must be a word of its own; to build on the path {}",
                shell::ADVICE
            )),
            _ => Ok(Self(words)),
        }
    }

    pub fn program(&self) -> &str {
        &self.0[0]
    }

    /// Whether its program is where the system would look for it.
    pub fn is_installed(&self) -> bool {
        shell::has_program(Path::new(self.program()))
    }

    fn has_placeholder(&self) -> bool {
        self.0.iter().any(|word| word == "{}")
    }

    /// The path takes the place of each word `{}`, or else comes last.
    fn command(&self, path: Option<&Path>) -> Command {
        let path = path.map(|path| {
            let looks_like_option = path.as_os_str().as_encoded_bytes().starts_with(b"-");
            if looks_like_option { Path::new(".").join(path) } else { path.into() }
        });
        let mut command = Command::new(self.program());
        for word in &self.0[1..] {
            if word == "{}" {
                command.args(&path);
            } else {
                command.arg(word);
            }
        }
        if !self.has_placeholder() {
            command.args(&path);
        }
        // stdout holds camctl's results only.
        command.stdin(Stdio::null()).stdout(io::stderr());
        command
    }

    /// As a command for `--between`. camctl itself would refuse a path that it has not asked for.
    pub fn between_frames(&self, path: Option<&Path>) -> Command {
        let is_camctl = shell::is_named(Path::new(self.program()), "camctl");
        self.command(path.filter(|_| !is_camctl || self.has_placeholder()))
    }
}

fn run(mut command: Command) -> io::Result<()> {
    let status = command.status()?;
    if status.success() { Ok(()) } else { Err(io::Error::other(status.to_string())) }
}

/// Takes the paths for one hook. Only paths wait here, so it needs no bound.
#[derive(Clone)]
pub struct Queue {
    paths: mpsc::Sender<PathBuf>,
    due: Arc<AtomicUsize>,
}

impl Queue {
    pub fn push(&self, path: PathBuf) {
        self.due.fetch_add(1, Ordering::Relaxed);
        // The thread lives as long as this sender.
        self.paths.send(path).ok();
    }
}

/// The hooks of this run. They are waited for last, once the camera and its port are free.
#[derive(Default)]
pub struct Hooks {
    threads: RefCell<Vec<oneshot::Receiver<()>>>,
    due: Arc<AtomicUsize>,
}

impl Hooks {
    pub fn start(&self, hook: Hook, console: Console) -> io::Result<Queue> {
        let (paths, finished_files) = mpsc::channel::<PathBuf>();
        let (running, ended) = oneshot::channel();
        let due = self.due.clone();
        std::thread::Builder::new().name("hook".into()).spawn(move || {
            for path in finished_files {
                if let Err(error) = run(hook.command(Some(&path))) {
                    console.warn(format!(
                        "--exec {} failed on {}: {error}",
                        hook.program(),
                        path.display()
                    ));
                }
                due.fetch_sub(1, Ordering::Relaxed);
            }
            drop(running);
        })?;
        self.threads.borrow_mut().push(ended);
        Ok(Queue { paths, due: self.due.clone() })
    }

    /// Runs one command to its end. If this is dropped, [`finish`](Self::finish) waits for that.
    pub async fn run(&self, command: Command) -> io::Result<()> {
        let (running, ended) = oneshot::channel();
        let (report, result) = oneshot::channel();
        std::thread::Builder::new().name("hook".into()).spawn(move || {
            report.send(run(command)).ok();
            drop(running);
        })?;
        self.threads.borrow_mut().push(ended);
        let result = result.await.map_err(io::Error::other)?;
        self.threads.borrow_mut().pop();
        result
    }

    /// Waits for the commands that are due. Returns false if a signal cut that short.
    pub async fn finish(&self, stop: &Stop, console: &Console) -> bool {
        let all_ended = async {
            for thread in self.threads.take() {
                thread.await.ok();
            }
        };
        let out_of_grace = async {
            stop.requested().await;
            tokio::time::timeout(GRACE, stop.insisted()).await.ok();
        };
        tokio::select! {
            biased;
            () = all_ended => true,
            () = out_of_grace => {
                console.warn(match self.due.load(Ordering::Relaxed) {
                    0 => "--between has not finished".into(),
                    due => format!("--exec has not finished the last {due} files"),
                });
                false
            }
        }
    }
}
