//! camctl as a child process.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use super::pipe::TimedPipe;
use super::system::{self, Pipe};
use super::{Ended, STATE_HOME, Signal, wait_until};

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
    system::clear_environment(&mut command);
    command.stdin(Stdio::null());
    command
}

/// Runs camctl to its end.
pub fn run(line: &str) -> Ended {
    spawn(&mut camctl(line)).wait()
}

pub fn spawn(command: &mut Command) -> Running {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let stdout = child.stdout.take().map(|pipe| BufReader::new(TimedPipe::new(pipe)));
    let stderr = BufReader::new(TimedPipe::new(child.stderr.take().unwrap()));
    Running { child, stdout, stderr, printed: String::new(), told: String::new() }
}

/// Each wait for it has a deadline. It is killed when dropped.
pub struct Running {
    child: Child,
    stdout: Option<BufReader<TimedPipe<ChildStdout>>>,
    stderr: BufReader<TimedPipe<ChildStderr>>,
    printed: String,
    told: String,
}

impl Running {
    /// Waits for the next line of stdout.
    #[track_caller]
    pub fn line(&mut self) -> String {
        let start = self.printed.len();
        let stdout = self.stdout.as_mut().unwrap();
        stdout.get_mut().renew_deadline();
        let read = stdout.read_line(&mut self.printed);
        if !matches!(read, Ok(1..)) {
            self.child.kill().ok();
            self.stderr.get_mut().renew_deadline();
            self.stderr.read_to_string(&mut self.told).ok();
            panic!("stdout has no further line ({read:?}): {}", self.told);
        }
        system::with_slashes(self.printed[start..].trim_end())
    }

    /// Waits until stderr has said `words`. With `-v`, that shows how far a run has come.
    #[track_caller]
    pub fn wait_for(&mut self, words: &str) {
        self.wait_for_times(1, words);
    }

    #[track_caller]
    pub fn wait_for_times(&mut self, times: usize, words: &str) {
        self.stderr.get_mut().renew_deadline();
        while self.told.matches(words).count() < times {
            let read = self.stderr.read_line(&mut self.told);
            assert!(matches!(read, Ok(1..)), "no {words:?} ({read:?}) in {}", self.told);
        }
    }

    pub fn close_stdout(&mut self) {
        self.stdout = None;
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        system::signal(&self.child, signal);
    }

    /// From now on, its writes past this size fail as on a full disk.
    pub fn limit_file_size(&self, bytes: u64) {
        system::limit_file_size(&self.child, bytes);
    }

    /// Stops the process, and returns once it stands still.
    pub fn suspend(&self) {
        system::suspend(&self.child);
    }

    /// Stops the process for so long, as a stalled host would.
    pub fn pause(&self, time: Duration) {
        self.suspend();
        std::thread::sleep(time);
        self.signal(Signal::CONT);
    }

    #[track_caller]
    pub fn wait(self) -> Ended {
        self.wait_with(None)
    }

    /// Presses Ctrl-C a second time, and waits. Two signals in quick succession count as one, so
    /// it keeps pressing until the process has ended.
    #[track_caller]
    pub fn insist(self) -> Ended {
        self.wait_with(Some(Signal::INT))
    }

    #[track_caller]
    fn wait_with(mut self, signal: Option<Signal>) -> Ended {
        let Self { child, stdout, stderr, printed, told } = &mut self;
        let are_whole = std::thread::scope(|scope| {
            let readers = [
                scope.spawn(|| read_rest(stderr, told)),
                scope.spawn(|| stdout.as_mut().is_none_or(|stdout| read_rest(stdout, printed))),
            ];
            if let Some(signal) = signal {
                wait_until("its output ends", || {
                    system::signal(child, signal);
                    readers.iter().all(|reader| reader.is_finished())
                });
            }
            readers.into_iter().all(|reader| reader.join().unwrap())
        });
        assert!(are_whole, "it has not ended, and has printed {printed:?} and said {told}");
        wait_until("it exits", || child.try_wait().unwrap().is_some());
        let code = child.wait().unwrap().code();
        Ended { code, stdout: system::with_slashes(printed), stderr: told.clone() }
    }
}

/// `false` if the pipe has not ended in time.
fn read_rest(pipe: &mut BufReader<TimedPipe<impl Pipe>>, text: &mut String) -> bool {
    pipe.get_mut().renew_deadline();
    pipe.read_to_string(text).is_ok()
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// A `camctl <camera> sim` process, with a scratch folder in which its clients run.
pub struct Sim {
    pub address: String,
    pub server: Running,
    camera: &'static str,
    folder: TempDir,
    /// Without it, its clients have no home folder, and so keep no record.
    state_home: Option<TempDir>,
}

impl Sim {
    pub fn start(camera: &'static str, options: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut server = spawn(camctl(&format!("{camera} sim {options}")).current_dir(&folder));
        // On Windows, a second shell finds the holder through that folder.
        let state_home = cfg!(windows).then(|| tempfile::tempdir().unwrap());
        Self { address: server.line(), server, camera, folder, state_home }
    }

    /// Lets its clients keep a record.
    pub fn with_record(self) -> Self {
        Self { state_home: Some(tempfile::tempdir().unwrap()), ..self }
    }

    pub fn without_record(self) -> Self {
        Self { state_home: None, ..self }
    }

    /// Replaces the camera by a new one.
    pub fn restart(&mut self, options: &str) {
        self.server.child.kill().unwrap();
        self.server.child.wait().unwrap();
        self.server = spawn(&mut camctl(&format!("{} sim {options}", self.camera)));
        self.address = self.server.line();
    }

    pub fn state_home(&self) -> &Path {
        self.state_home.as_ref().unwrap().path()
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// What the runs with `--trace trace` have written.
    pub fn trace(&self) -> String {
        std::fs::read_to_string(self.folder().join("trace")).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        self.in_folders(camctl(&format!("{} -d '{}' {line}", self.camera, self.address)))
    }

    /// Runs a command line that camctl itself has suggested, in the quotes of the system's shell.
    pub fn run_as_advised(&self, line: &str) -> Ended {
        let line = if cfg!(windows) { line.replace('"', "'") } else { line.into() };
        spawn(&mut self.in_folders(camctl(&line))).wait()
    }

    fn in_folders(&self, mut command: Command) -> Command {
        command.current_dir(&self.folder);
        command.envs(self.state_home.iter().map(|home| (STATE_HOME, home.path())));
        command
    }

    pub fn spawn(&self, line: &str) -> Running {
        spawn(&mut self.command(line))
    }

    pub fn run(&self, line: &str) -> Ended {
        self.spawn(line).wait()
    }

    /// Runs camctl as another user or host would.
    pub fn run_without_record(&self, line: &str) -> Ended {
        spawn(self.command(line).env_remove(STATE_HOME)).wait()
    }
}
