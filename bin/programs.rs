//! `--program`: the only way that a child process is ever started. No scenario or trace can name a command.

use std::sync::Arc;
use std::time::Duration;

use unet_actors::Protocols;
use unet_sim::program::Program;

use crate::error::{Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Protocols in other languages")]
pub struct ProgramArgs {
    /// Add the protocol NAME, played by this command, such as "mine=python3 mine.py". No shell is used (repeatable)
    #[arg(long, global = true, value_name = "NAME=COMMAND")]
    program: Vec<String>,
    /// The wall time that a program has for one event
    #[arg(long, global = true, value_name = "SECONDS", default_value = "10", value_parser = patience)]
    program_timeout: Duration,
}

fn patience(text: &str) -> Result<Duration, &'static str> {
    let secs = text.parse().ok().filter(|secs| (0.001..=1e6).contains(secs));
    secs.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0.001 to 1000000")
}

impl ProgramArgs {
    /// These protocols, and one more for each program.
    pub fn add_to(&self, partners: &Protocols) -> Result<Protocols> {
        self.program.iter().try_fold(partners.clone(), |protocols, given| {
            let wrong = |cause: &str| {
                Error::new(format!("--program {given}: {cause}"))
                    .hint("write NAME=COMMAND in quotes, such as --program \"mine=python3 mine.py\"")
            };
            let (name, command) = given.split_once('=').ok_or_else(|| wrong("there is no `=`"))?;
            let (name, command) =
                (name.trim(), shlex::split(command).ok_or_else(|| wrong("a quote is not closed"))?);
            if name.is_empty() || name.contains(char::is_whitespace) {
                return Err(wrong("the name must be one word"));
            }
            if command.is_empty() {
                return Err(wrong("there is no command"));
            }
            if protocols.get(name).is_some() {
                return Err(wrong("there is already a protocol with this name"));
            }
            let program = Program {
                name: name.into(),
                command,
                patience: self.program_timeout,
                partners: partners.clone(),
            };
            Ok(protocols.with_factory(name, Arc::new(program)))
        })
    }
}
