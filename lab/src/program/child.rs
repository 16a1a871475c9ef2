//! One child process, and the lines that pass to and from it.
//! Whatever it does, no call here outlasts its deadline.

use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::Program;
use super::TIMEOUT_FLAG;
use super::pipes::{Inflow, Pipes};
use super::transport::{Heard, Listener, MOST_BYTES, Transport, printable};

/// How much of its standard error is kept.
const TAIL_LINES: usize = 20;
const TAIL_LINE_BYTES: usize = 500;
/// How long a child has to end by itself once its pipes are closed.
const GRACE: Duration = Duration::from_millis(500);

/// The ids of the children that are running.
static RUNNING: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Kills every program, for a process that is about to exit without unwinding.
pub fn stop_all() {
    locked(&RUNNING).iter().copied().for_each(kill_group);
}

/// Each child leads a process group, so that whatever it started ends with it.
#[cfg(unix)]
fn kill_group(id: u32) {
    use nix::sys::signal::{Signal, killpg};
    let _ = killpg(nix::unistd::Pid::from_raw(id.cast_signed()), Signal::SIGKILL);
}

#[cfg(not(unix))]
fn kill_group(_: u32) {}

pub(super) struct Child {
    name: String,
    process: std::process::Child,
    pipes: Pipes,
    is_stopped: bool,
    output: Inflow,
    /// How much of `output` has been taken as lines.
    taken: usize,
    /// Its standard error, which usually ends when it exits.
    log: Inflow,
    tail: VecDeque<String>,
    timeout: Duration,
    began: Instant,
}

/// The length of the first line with its line break, or `most` if it is longer.
/// The first `searched` bytes are known to have no break.
fn line_length(bytes: &[u8], searched: usize, most: usize, has_ended: bool) -> Option<usize> {
    let within = &bytes[..bytes.len().min(most)];
    match within[searched..].iter().position(|&byte| byte == b'\n') {
        Some(place) => Some(searched + place + 1),
        None if within.len() == most || has_ended && !within.is_empty() => Some(within.len()),
        None => None,
    }
}

impl Child {
    pub fn spawn(program: &Program) -> io::Result<Self> {
        let (executable, arguments) = program.command.split_first().ok_or(io::ErrorKind::InvalidInput)?;
        let mut command = Command::new(executable);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = command.spawn()?;
        let stdin = process.stdin.take().expect("standard input is piped");
        let stdout = process.stdout.take().expect("standard output is piped");
        let stderr = process.stderr.take().expect("standard error is piped");
        let pipes = Pipes::new(stdin, stdout, stderr).inspect_err(|_| {
            let _ = process.kill();
            let _ = process.wait();
        })?;
        locked(&RUNNING).insert(process.id());
        Ok(Self {
            name: program.name.clone(),
            process,
            pipes,
            is_stopped: false,
            output: Inflow::default(),
            taken: 0,
            log: Inflow::default(),
            tail: VecDeque::new(),
            timeout: program.timeout,
            began: Instant::now(),
        })
    }

    fn send(&mut self, line: &[u8]) {
        self.pipes.send(line);
        self.pipes.send(b"\n");
    }

    /// Takes in what it prints within this time.
    fn listen(&mut self, patience: Duration) {
        self.pipes.wait(patience, &mut self.output, &mut self.log);
        let mut rest = &self.log.bytes[..];
        while let Some(length) = line_length(rest, 0, TAIL_LINE_BYTES, self.log.has_ended) {
            let line = printable(&rest[..length]);
            tracing::info!("{}: {line}", self.name);
            self.tail.push_back(line);
            if self.tail.len() > TAIL_LINES {
                self.tail.pop_front();
            }
            rest = &rest[length..];
        }
        let logged = self.log.bytes.len() - rest.len();
        self.log.bytes.drain(..logged);
    }

    /// Waits for the next line, and takes it.
    fn take_line(&mut self) -> Result<&[u8], String> {
        let mut searched = 0;
        loop {
            let Some(patience) = self.timeout.checked_sub(self.began.elapsed()) else {
                return Err(format!(
                    "did not finish within {} s: it hangs, does not flush its output, or needs a longer \
                     {TIMEOUT_FLAG}",
                    self.timeout.as_secs_f64()
                ));
            };
            let rest = &self.output.bytes[self.taken..];
            if let Some(length) = line_length(rest, searched, MOST_BYTES + 1, self.output.has_ended) {
                self.taken += length;
                return Ok(&self.output.bytes[self.taken - length..self.taken]);
            }
            if self.output.has_ended {
                return Err(self.ending());
            }
            searched = rest.len();
            self.output.bytes.drain(..self.taken);
            self.taken = 0;
            self.listen(patience);
        }
    }

    fn ending(&mut self) -> String {
        let since = Instant::now();
        while since.elapsed() < GRACE * 4 {
            if let Ok(Some(status)) = self.process.try_wait() {
                return format!("ended with {status}");
            }
            if self.log.has_ended {
                thread::sleep(Duration::from_millis(1));
            } else {
                self.listen(Duration::from_millis(1));
            }
        }
        "closed its standard output".into()
    }

    /// Gives it a moment to finish its standard error. What else it prints is of no use any more.
    fn await_end_of_log(&mut self) {
        let since = Instant::now();
        while let Some(patience) = GRACE.checked_sub(since.elapsed()).filter(|_| !self.log.has_ended) {
            self.output.bytes.clear();
            self.taken = 0;
            self.listen(patience);
        }
    }

    fn kill(&mut self) {
        if locked(&RUNNING).remove(&self.process.id()) {
            kill_group(self.process.id());
        }
        self.is_stopped = true;
        self.pipes.close_input();
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Transport for Child {
    fn exchange(&mut self, event: &[u8], listener: &mut Listener<'_>) -> Result<(), String> {
        self.began = Instant::now();
        self.send(event);
        loop {
            match listener(self.take_line()?)? {
                Heard::Noted => {}
                Heard::Reply(reply) => self.send(&reply),
                Heard::Done => return Ok(()),
            }
        }
    }

    fn clear_log(&mut self) {
        self.log.bytes.clear();
        self.tail.clear();
    }

    fn stop(&mut self) -> Vec<String> {
        self.kill();
        self.await_end_of_log();
        self.tail.drain(..).collect()
    }
}

impl Drop for Child {
    /// The end of its input tells it to exit, and it gets a moment to finish its own logs.
    fn drop(&mut self) {
        if !self.is_stopped {
            self.pipes.close_input();
            self.await_end_of_log();
            self.kill();
        }
    }
}
