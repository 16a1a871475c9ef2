//! The programs that the user allows. Only these are ever started:
//! no scenario or trace can name a command.

use std::sync::Arc;
use std::time::Duration;

use unet_actors::Protocols;

use super::{InProcess, Program, words};
use crate::error::{Error, Result};

pub const DEFAULT_TIMEOUT_S: &str = "10";
/// The abort of a program that took too long names this flag.
pub const TIMEOUT_FLAG: &str = "--program-timeout";

pub struct Programs {
    /// Each is `NAME=COMMAND`.
    pub definitions: Vec<String>,
    /// The wall time that a program has for one event.
    pub timeout: Duration,
    /// By name, those that are played in this process. Their commands serve for runs that need a fresh one.
    pub in_process: Vec<(String, Arc<InProcess>)>,
}

impl Programs {
    /// The arguments that another command needs to run this protocol. None if no program plays it.
    pub fn needed_for(&self, protocol: &str) -> Vec<String> {
        let plays = |given: &&String| given.split_once('=').is_some_and(|(name, _)| name.trim() == protocol);
        let Some(definition) = self.definitions.iter().find(plays) else { return Vec::new() };
        let mut arguments = vec!["--program".into(), definition.clone()];
        let timeout_s = self.timeout.as_secs_f64().to_string();
        if timeout_s != DEFAULT_TIMEOUT_S {
            arguments.extend([TIMEOUT_FLAG.into(), timeout_s]);
        }
        arguments
    }

    /// These protocols and one more for each program; and the programs.
    pub fn add_to(&self, partners: &Protocols) -> Result<(Protocols, Vec<Arc<Program>>)> {
        let mut protocols = partners.clone();
        let mut programs = Vec::new();
        for definition in &self.definitions {
            let wrong = |cause: &str| {
                Error::new(format!("--program {definition}: {cause}"))
                    .hint("write NAME=COMMAND in quotes, such as --program \"mine=python3 mine.py\"")
            };
            let (name, command) = parse(definition).map_err(wrong)?;
            if protocols.get(name).is_some() {
                return Err(wrong("there is already a protocol with this name"));
            }
            let in_process = self.in_process.iter().find(|(known, _)| known == name);
            let program = Arc::new(Program {
                name: name.into(),
                command,
                timeout: self.timeout,
                partners: partners.clone(),
                is_used: Arc::default(),
                in_process: in_process.map(|(_, start)| start.clone()),
                pool: Arc::default(),
                unshared_pool: Arc::default(),
                may_share: true,
            });
            protocols = protocols.with_factory(name, program.clone());
            programs.push(program);
        }
        Ok((protocols, programs))
    }
}

/// A definition's name, and the words of its command.
fn parse(definition: &str) -> Result<(&str, Vec<String>), &'static str> {
    let (name, command) = definition.split_once('=').ok_or("there is no `=`")?;
    let name = name.trim();
    let command = words::split(command).ok_or("a quote is not closed")?;
    if name.is_empty() || name.contains(char::is_whitespace) {
        return Err("the name must be one word");
    }
    if command.is_empty() {
        return Err("there is no command");
    }
    Ok((name, command))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_protocols_own_program_is_needed_again() {
        let programs = |secs| Programs {
            definitions: vec!["a=x".into(), "b =y z".into()],
            timeout: Duration::from_secs_f64(secs),
            in_process: Vec::new(),
        };
        assert_eq!(programs(10.0).needed_for("b"), ["--program", "b =y z"]);
        assert_eq!(programs(0.5).needed_for("a"), ["--program", "a=x", "--program-timeout", "0.5"]);
        assert!(programs(0.5).needed_for("chain").is_empty());
    }
}
