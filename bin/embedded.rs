//! The command for a caller that is not a shell. The Python package is built on this, so that it cannot
//! disagree with the command. It is no part of the stable interface.

use std::ffi::OsString;
use std::iter::once;
use std::sync::Arc;

use clap::Parser;
use unet_actors::Protocols;
use unet_lab::program::{InProcess, Programs};
use unet_lab::{Context, Error, Executable, Monitor, Result};

use crate::commands::Cli;
pub use crate::exit::Verdict;
use crate::monitor::TerminalMonitor;
pub use crate::terminal::Printed;
use crate::{exit, terminal};

/// What a caller gives in place of a terminal.
pub struct Caller {
    pub monitor: Box<dyn Monitor>,
    pub executable: Executable,
    /// By name, the programs that it can also play itself.
    pub in_process: Vec<(String, Arc<InProcess>)>,
}

/// The whole command, on the terminal. The first argument is its name. Gives the exit status.
pub fn main(protocols: &Protocols, arguments: Vec<OsString>, executable: Option<Executable>) -> u8 {
    let cli = Cli::parse_from(arguments);
    let context = Context::new(protocols, cli.programs.into(), Box::<TerminalMonitor>::default());
    exit::status(context.and_then(|mut context| {
        context.executable = executable;
        cli.command.execute(&context)
    }))
}

/// Does what the command does with these arguments, but prints nothing, handles no signal and never exits.
pub fn execute(arguments: Vec<OsString>, caller: Caller) -> Result<(Verdict, Printed)> {
    let cli = Cli::try_parse_from(once("unet".into()).chain(arguments)).map_err(without_usage)?;
    let programs = Programs { in_process: caller.in_process, ..cli.programs.into() };
    let mut context = Context::new(&Protocols::builtin(), programs, caller.monitor)?;
    context.executable = Some(caller.executable);
    let (verdict, printed) = terminal::capture(|| cli.command.execute(&context));
    Ok((verdict?, printed))
}

/// The first paragraph of clap's error. The rest is about typing a command.
fn without_usage(error: clap::Error) -> Error {
    let text = error.to_string();
    let cause = text.split("\n\n").next().unwrap_or_default();
    Error::new(cause.trim_start_matches("error: "))
}
