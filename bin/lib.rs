//! A deterministic simulator of the uNet drone traffic network.

mod arguments;
mod bundled;
mod campaign;
mod cell;
mod commands;
mod context;
mod error;
mod log;
mod narrate;
mod output;
mod progress;
mod results;
mod sweep;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
pub use unet_actors::Protocols;

/// Runs the whole `unet` command on this process's arguments, with these protocols to choose from.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     unet::main_with(unet::Protocols::builtin())
/// }
/// ```
pub fn main_with(protocols: Protocols) -> ExitCode {
    let cli = commands::Cli::parse();
    match cli.command.execute(&context::Context::new(protocols)) {
        Ok(commands::Verdict::Held) => ExitCode::SUCCESS,
        Ok(commands::Verdict::Violated) => ExitCode::from(1),
        Err(error) => error.report(),
    }
}
