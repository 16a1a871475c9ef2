//! A child's three pipes. No call here waits for longer than it is told to.
//!
//! A run makes thousands of round trips, so on Unix the thread that waits does the reading and writing too.
//! Handing each line to another thread would double the context switches.

#[cfg(unix)]
pub(super) use self::polled::Pipes;
#[cfg(not(unix))]
pub(super) use self::threaded::Pipes;

/// What a pipe holds on Linux.
const CHUNK_BYTES: usize = 64 << 10;

/// What has come out of one pipe.
#[derive(Default)]
pub(super) struct Inflow {
    pub bytes: Vec<u8>,
    pub has_ended: bool,
}

impl Inflow {
    /// An empty chunk is the end.
    fn add(&mut self, chunk: &[u8]) {
        self.bytes.extend_from_slice(chunk);
        self.has_ended = chunk.is_empty();
    }
}

#[cfg(unix)]
mod polled {
    use std::io::{self, ErrorKind, Read, Write};
    use std::os::fd::AsFd;
    use std::process::{ChildStderr, ChildStdin, ChildStdout};
    use std::time::Duration;

    use nix::fcntl::{FcntlArg, OFlag, fcntl};
    use nix::poll::{PollFd, PollFlags};

    use super::{CHUNK_BYTES, Inflow};
    use crate::program::waiter::Waiter;

    pub struct Pipes {
        stdin: Option<ChildStdin>,
        stdout: ChildStdout,
        stderr: ChildStderr,
        unsent: Vec<u8>,
        chunk: Vec<u8>,
        waiter: Waiter,
    }

    impl Pipes {
        pub fn new(stdin: ChildStdin, stdout: ChildStdout, stderr: ChildStderr) -> io::Result<Self> {
            fcntl(&stdin, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
            Ok(Self {
                stdin: Some(stdin),
                stdout,
                stderr,
                unsent: Vec::new(),
                chunk: vec![0; CHUNK_BYTES],
                waiter: Waiter::default(),
            })
        }

        /// The bytes leave, in one write with any others, at the next wait.
        pub fn send(&mut self, bytes: &[u8]) {
            self.unsent.extend_from_slice(bytes);
        }

        pub fn close_input(&mut self) {
            self.stdin = None;
        }

        /// A child that has closed its input shows it by what it prints, or by its silence.
        fn flush(&mut self) {
            let Some(stdin) = self.stdin.as_mut().filter(|_| !self.unsent.is_empty()) else { return };
            match stdin.write(&self.unsent) {
                Ok(written) => drop(self.unsent.drain(..written)),
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(_) => self.unsent.clear(),
            }
        }

        /// Waits for the child to print something, and adds it. It may return early with nothing.
        pub fn wait(&mut self, patience: Duration, output: &mut Inflow, log: &mut Inflow) {
            self.flush();
            let mut watched = Vec::with_capacity(3);
            for (pipe, inflow) in [(self.stdout.as_fd(), &*output), (self.stderr.as_fd(), &*log)] {
                if !inflow.has_ended {
                    watched.push(PollFd::new(pipe, PollFlags::POLLIN));
                }
            }
            if let Some(stdin) = self.stdin.as_ref().filter(|_| !self.unsent.is_empty()) {
                watched.push(PollFd::new(stdin.as_fd(), PollFlags::POLLOUT));
            }
            if self.waiter.await_any(&mut watched, patience).is_err() {
                return;
            }
            let mut is_ready = watched.iter().map(|pipe| pipe.any().unwrap_or(true));
            let has_output = !output.has_ended && is_ready.next() == Some(true);
            let has_log = !log.has_ended && is_ready.next() == Some(true);
            if has_output {
                read(&mut self.stdout, &mut self.chunk, output);
            }
            if has_log {
                read(&mut self.stderr, &mut self.chunk, log);
            }
        }
    }

    fn read(pipe: &mut impl Read, chunk: &mut [u8], inflow: &mut Inflow) {
        match pipe.read(chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            read => inflow.add(&chunk[..read.unwrap_or(0)]),
        }
    }
}

#[cfg(any(not(unix), test))]
mod threaded {
    use std::io::{self, Read, Write};
    use std::process::{ChildStderr, ChildStdin, ChildStdout};
    use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
    use std::thread;
    use std::time::Duration;

    use super::{CHUNK_BYTES, Inflow};

    #[derive(Clone, Copy)]
    enum Stream {
        Output,
        Log,
    }

    pub struct Pipes {
        input: Option<Sender<Vec<u8>>>,
        chunks: Receiver<(Stream, Vec<u8>)>,
    }

    fn pass_on(mut pipe: impl Read, stream: Stream, chunks: &SyncSender<(Stream, Vec<u8>)>) {
        let mut chunk = vec![0; CHUNK_BYTES];
        loop {
            let length = pipe.read(&mut chunk).unwrap_or(0);
            if chunks.send((stream, chunk[..length].to_vec())).is_err() || length == 0 {
                return;
            }
        }
    }

    impl Pipes {
        pub fn new(mut stdin: ChildStdin, stdout: ChildStdout, stderr: ChildStderr) -> io::Result<Self> {
            let (input, unsent) = mpsc::channel::<Vec<u8>>();
            let (output, chunks) = mpsc::sync_channel(4);
            let log = output.clone();
            thread::Builder::new()
                .spawn(move || unsent.iter().try_for_each(|bytes| stdin.write_all(&bytes)))?;
            thread::Builder::new().spawn(move || pass_on(stdout, Stream::Output, &output))?;
            thread::Builder::new().spawn(move || pass_on(stderr, Stream::Log, &log))?;
            Ok(Self { input: Some(input), chunks })
        }

        pub fn send(&mut self, bytes: &[u8]) {
            if let Some(input) = &self.input {
                let _ = input.send(bytes.to_vec());
            }
        }

        pub fn close_input(&mut self) {
            self.input = None;
        }

        pub fn wait(&mut self, patience: Duration, output: &mut Inflow, log: &mut Inflow) {
            match self.chunks.recv_timeout(patience) {
                Ok((Stream::Output, chunk)) => output.add(&chunk),
                Ok((Stream::Log, chunk)) => log.add(&chunk),
                Err(_) => {}
            }
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use super::*;

    /// Far more than a pipe holds goes in, and comes out of both of the others.
    macro_rules! echoes {
        ($pipes:ty) => {
            let mut command = Command::new("tee");
            command.arg("/dev/stderr").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
            let mut child = command.spawn().unwrap();
            let stdin = child.stdin.take().unwrap();
            let mut pipes =
                <$pipes>::new(stdin, child.stdout.take().unwrap(), child.stderr.take().unwrap()).unwrap();
            let sent: Vec<u8> = (0..=250).cycle().take(10 * CHUNK_BYTES).collect();
            let mut output = Inflow::default();
            let mut log = Inflow::default();
            pipes.wait(Duration::from_millis(1), &mut output, &mut log);
            assert!(output.bytes.is_empty() && !output.has_ended);
            pipes.send(&sent);
            while !output.has_ended || !log.has_ended {
                pipes.wait(Duration::from_secs(1), &mut output, &mut log);
                if output.bytes.len() == sent.len() {
                    pipes.close_input();
                }
            }
            assert!(output.bytes == sent && log.bytes == sent);
            assert!(child.wait().unwrap().success());
        };
    }

    #[test]
    fn polled_pipes_never_block_each_other() {
        echoes!(polled::Pipes);
    }

    #[test]
    fn threaded_pipes_never_block_each_other() {
        echoes!(threaded::Pipes);
    }
}
