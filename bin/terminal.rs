//! Standard output and standard error. `println!` panics when the reader has gone; these do not.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::error::{Error, Result};

/// Streams to standard output. A reader that stops early, as `head` does, is no error.
pub fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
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

/// Prints text and a line break on standard error. It may quote somebody else's file, so it is made [`inert`].
pub fn note(text: impl Display) {
    note_styled(&inert(&text.to_string()));
}

/// As [`note`], for text whose colours are our own.
pub fn note_styled(text: &str) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{text}");
}

/// "1 node", "2 nodes".
pub fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}

/// Escapes the control characters in users' text, which could otherwise forge a line or steer the terminal.
pub fn one_line(text: &str) -> String {
    let shown =
        |letter: char| if letter.is_control() { letter.escape_debug().to_string() } else { letter.into() };
    text.chars().map(shown).collect()
}

/// Escapes the control characters in text, but for its line breaks.
pub fn inert(text: &str) -> String {
    text.split('\n').map(one_line).collect::<Vec<_>>().join("\n")
}
