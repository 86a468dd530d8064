//! camctl as a child process.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

/// camctl with an empty environment, as under cron. `line` is split at spaces, but not inside
/// single quotes.
pub fn camctl(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_camctl"));
    for (index, part) in line.split('\'').enumerate() {
        if index % 2 == 1 {
            command.arg(part);
        } else {
            command.args(part.split(' ').filter(|word| !word.is_empty()));
        }
    }
    command.env_clear().stdin(Stdio::null());
    command
}

/// Runs camctl to its end.
pub fn run(line: &str) -> Ended {
    spawn(&mut camctl(line)).wait()
}

pub fn spawn(command: &mut Command) -> Running {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let stdout = child.stdout.take().map(BufReader::new);
    let stderr = BufReader::new(child.stderr.take().unwrap());
    Running { child, stdout, stderr, printed: String::new(), told: String::new() }
}

/// It is killed when dropped.
pub struct Running {
    child: Child,
    stdout: Option<BufReader<ChildStdout>>,
    stderr: BufReader<ChildStderr>,
    printed: String,
    told: String,
}

impl Running {
    /// Waits for the next line of stdout.
    pub fn line(&mut self) -> String {
        let start = self.printed.len();
        let length = self.stdout.as_mut().unwrap().read_line(&mut self.printed).unwrap();
        assert_ne!(
            length,
            0,
            "stdout ended: {}",
            std::io::read_to_string(&mut self.stderr).unwrap()
        );
        self.printed[start..].trim_end().into()
    }

    /// Waits until stderr has said `words`. With `-v`, that tells how far a run has come.
    pub fn wait_for(&mut self, words: &str) {
        while !self.told.contains(words) {
            assert_ne!(
                self.stderr.read_line(&mut self.told).unwrap(),
                0,
                "no {words:?} in {}",
                self.told
            );
        }
    }

    pub fn close_stdout(&mut self) {
        self.stdout = None;
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn wait(mut self) -> Ended {
        std::thread::scope(|scope| {
            scope.spawn(|| self.stderr.read_to_string(&mut self.told).unwrap());
            self.stdout.as_mut().map(|stdout| stdout.read_to_string(&mut self.printed).unwrap());
        });
        let code = self.child.wait().unwrap().code();
        Ended { code, stdout: self.printed.clone(), stderr: self.told.clone() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[derive(Debug)]
pub struct Ended {
    /// `None` if a signal killed it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    /// Asserts a good and quiet run, and returns its stdout.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!((self.code, self.stderr.as_str()), (Some(0), ""), "{self:?}");
        self.stdout
    }

    /// As [`ok`](Self::ok), for a run that prints one JSON value.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts the exit code, and that stderr has `words`.
    #[track_caller]
    pub fn fails(self, code: i32, words: &str) -> Self {
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "not {code} {words:?}: {self:?}"
        );
        self
    }
}

/// A `camctl <camera> sim` process, with a scratch folder in which its clients run.
pub struct Sim {
    pub address: String,
    pub server: Running,
    camera: &'static str,
    folder: TempDir,
}

impl Sim {
    pub fn start(camera: &'static str, options: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut server = spawn(camctl(&format!("{camera} sim {options}")).current_dir(&folder));
        Self { address: server.line(), server, camera, folder }
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = camctl(&format!("{} -d '{}' {line}", self.camera, self.address));
        command.current_dir(&self.folder);
        command
    }

    pub fn spawn(&self, line: &str) -> Running {
        spawn(&mut self.command(line))
    }

    pub fn run(&self, line: &str) -> Ended {
        self.spawn(line).wait()
    }
}
