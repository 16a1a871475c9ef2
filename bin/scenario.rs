//! Running a scenario from Rust.

use std::fmt::Display;
use std::path::Path;

use unet_actors::Protocols;
use unet_sim::scenario::Source;
use unet_sim::summary::Summary;

use crate::{arguments, error};

/// A scenario, with any changes to its keys. Clones share a network once it is built, so a map is imported once.
///
/// ```
/// let scenario = unet::Scenario::open("paper-flown")?.set("demand.flights", 5)?.set("router.protocol", "chain")?;
/// let summary = scenario.run(&unet::Protocols::builtin())?;
/// assert!(summary.held() && summary.completed() == 5);
/// # Ok::<(), unet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario(Source);

/// Bad input, or a protocol that panicked or aborted. A violated property is no error: see [`Summary::held`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

fn explained(error: impl Into<error::Error>) -> Error {
    let error = error.into();
    Error(
        miette::Diagnostic::help(&error)
            .map_or_else(|| error.to_string(), |hint| format!("{error} ({hint})")),
    )
}

impl Scenario {
    /// Reads a file, or takes a bundled scenario by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        arguments::open(path.as_ref()).map(Self).map_err(explained)
    }

    /// Takes a scenario's text. Its paths are relative to the working folder.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        Source::parse("scenario", toml).map(Self).map_err(explained)
    }

    /// Changes a key, as `--set KEY=VALUE` does.
    pub fn set(mut self, key: &str, value: impl Display) -> Result<Self, Error> {
        self.0.set(&format!("{key}={value}")).map_err(explained)?;
        Ok(self)
    }

    /// Flies it on this thread, and writes no file. Do not call this from an async task: it blocks.
    pub fn run(&self, protocols: &Protocols) -> Result<Summary, Error> {
        let (setup, located) =
            (self.0.resolve().map_err(explained)?.setup, |error| explained(self.0.locate(error)));
        let airspace = unet_sim::airspace(&setup).map_err(located)?;
        match unet_sim::run(&setup, &airspace, protocols, &Default::default(), &mut []) {
            Ok(run) => Ok(run.summary),
            Err(unet_sim::RunError::Key(error)) => Err(located(error)),
            Err(other) => Err(Error(other.to_string())),
        }
    }
}
