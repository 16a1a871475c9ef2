//! A deterministic simulator of the uNet drone traffic network.

mod arguments;
mod bundled;
mod cell;
mod commands;
mod context;
mod error;
mod output;
mod progress;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Runs the whole `unet` command on this process's arguments.
pub fn main_with() -> ExitCode {
    let cli = commands::Cli::parse();
    match cli.command.execute(&context::Context::new()) {
        Ok(commands::Verdict::Held) => ExitCode::SUCCESS,
        Ok(commands::Verdict::Violated) => ExitCode::from(1),
        Err(error) => error.report(),
    }
}
