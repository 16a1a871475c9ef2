//! The one error of the command: something that stopped it from reaching a verdict.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use miette::{GraphicalReportHandler, GraphicalTheme};
use unet_airspace::text::InputError;

use crate::terminal;

pub type Result<T, E = Error> = std::result::Result<T, E>;

const BAD_INPUT: u8 = 2;
/// The shell's convention: 128 + SIGINT.
pub const INTERRUPTED: u8 = 130;
pub const UNTOUCHED: &str = "nothing was written, and any earlier results are whole";

#[derive(Debug, thiserror::Error, miette::Diagnostic)]
#[error("{message}")]
pub struct Error {
    message: String,
    #[help]
    hint: Option<String>,
    status: u8,
}

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), hint: None, status: BAD_INPUT }
    }

    /// Adds what to do about it.
    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }

    pub fn interrupted() -> Self {
        Self { status: INTERRUPTED, ..Self::new(format!("interrupted: {UNTOUCHED}")) }
    }

    /// Ctrl-C, in work that keeps what it has done.
    pub fn interrupted_with(kept: impl Display) -> Self {
        Self { status: INTERRUPTED, ..Self::new(format!("interrupted: {kept}")) }
    }

    /// A staged output could not be written.
    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::new(format!("cannot write {}: {cause}", path.display())).hint(UNTOUCHED)
    }

    /// Prints this on standard error.
    pub fn report(&self) -> ExitCode {
        let theme =
            if io::stderr().is_terminal() { GraphicalTheme::default() } else { GraphicalTheme::none() };
        let mut text = String::new();
        // Unwrapped, so that a file name and its line stay in one piece for editors and scripts.
        let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
        let (message, hint) = (terminal::inert(&self.message), self.hint.as_deref().map(terminal::inert));
        let shown = Self { message, hint, ..*self };
        if handler.render_report(&mut text, &shown).is_err() {
            text = shown.message;
        }
        terminal::note_styled(text.trim_end());
        ExitCode::from(self.status)
    }
}

impl From<InputError> for Error {
    fn from(mut error: InputError) -> Self {
        let hint = error.hint.take();
        Self { hint, ..Self::new(error) }
    }
}
