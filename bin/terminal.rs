//! Standard output and standard error. `println!` panics when the reader has gone; these do not.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde::Serialize;
use unet_lab::text::one_line;
use unet_lab::{Error, Result};

/// What a command would have printed.
#[derive(Default)]
pub struct Printed {
    /// On standard output.
    pub output: Vec<u8>,
    /// On standard error.
    pub notes: Vec<String>,
}

thread_local! {
    /// Each thread has its own, since a caller may run several commands at once.
    static CAPTURED: RefCell<Option<Printed>> = const { RefCell::new(None) };
}

/// Keeps what this thread prints meanwhile from the terminal.
pub fn capture<T>(work: impl FnOnce() -> T) -> (T, Printed) {
    CAPTURED.set(Some(Printed::default()));
    let outcome = work();
    (outcome, CAPTURED.take().unwrap_or_default())
}

/// Streams to standard output. A reader that stops early, as `head` does, is no error.
pub fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let captured = CAPTURED.with_borrow_mut(|printed| Some(std::mem::take(&mut printed.as_mut()?.output)));
    let written = if let Some(mut output) = captured {
        let written = write(&mut output);
        CAPTURED.with_borrow_mut(|printed| printed.get_or_insert_default().output = output);
        written
    } else {
        let mut out = BufWriter::new(io::stdout().lock());
        write(&mut out).and_then(|()| out.flush())
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints text and a line break on standard output.
pub fn print(text: impl Display) -> Result<()> {
    stream(|out| writeln!(out, "{text}"))
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    stream(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

/// Prints text and a line break on standard error.
/// It may quote somebody else's file, so it is made [`inert`].
pub fn note(text: impl Display) {
    note_styled(&inert(&text.to_string()));
}

/// As [`note`], for text whose colours are our own.
pub fn note_styled(text: &str) {
    CAPTURED.with_borrow_mut(|printed| match printed {
        Some(printed) => printed.notes.push(text.into()),
        // There is nowhere left to report a failure.
        None => drop(writeln!(io::stderr(), "{text}")),
    });
}

/// Escapes the control characters in text, but for its line breaks.
pub fn inert(text: &str) -> String {
    text.split('\n').map(one_line).collect::<Vec<_>>().join("\n")
}
