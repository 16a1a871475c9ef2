//! How the command ends: with a verdict or an error, each of which has its exit status.

use std::io::{self, IsTerminal};

use miette::{GraphicalReportHandler, GraphicalTheme};
use unet_lab::error::{Error, ErrorKind};

use crate::terminal;

const VIOLATED: u8 = 1;
const BAD_INPUT: u8 = 2;
/// The shell's convention: 128 + SIGINT.
pub const INTERRUPTED: u8 = 130;

/// How a command that ran to its end came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every checked property held.
    Held,
    /// One did not.
    Violated,
    /// A replay differed from its trace.
    Diverged,
}

impl Verdict {
    pub(crate) fn of(held: bool) -> Self {
        if held { Self::Held } else { Self::Violated }
    }
}

/// The exit status. Prints any error on standard error.
pub fn status(result: Result<Verdict, Error>) -> u8 {
    match result {
        Ok(Verdict::Held) => 0,
        Ok(Verdict::Violated | Verdict::Diverged) => VIOLATED,
        Err(error) => {
            print(&error);
            match error.kind {
                ErrorKind::Failed => BAD_INPUT,
                ErrorKind::Interrupted => INTERRUPTED,
            }
        }
    }
}

#[derive(Debug, thiserror::Error, miette::Diagnostic)]
#[error("{message}")]
struct Diagnostic {
    message: String,
    #[help]
    hint: Option<String>,
}

fn print(error: &Error) {
    let theme = if io::stderr().is_terminal() { GraphicalTheme::default() } else { GraphicalTheme::none() };
    // Unwrapped, so that a file name and its line stay in one piece for editors and scripts.
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    let diagnostic = Diagnostic {
        message: terminal::inert(&error.message),
        hint: error.hint.as_deref().map(terminal::inert),
    };
    let mut text = String::new();
    if handler.render_report(&mut text, &diagnostic).is_err() {
        text = diagnostic.message;
    }
    terminal::note_styled(text.trim_end());
}
