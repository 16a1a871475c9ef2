//! Running a scenario from Rust.

use std::fmt::Display;
use std::path::Path;

use unet_actors::Protocols;
use unet_sim::scenario::Source;
use unet_sim::summary::Summary;

use crate::bundled;

/// A scenario, with any changes to its keys.
/// Clones share a network once it is built, so a map is imported once.
///
/// ```
/// let scenario = unet::Scenario::open("paper-flown")?;
/// let scenario = scenario.set("demand.flights", 5)?.set("router.protocol", "chain")?;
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

fn explained(error: impl Into<unet_lab::Error>) -> Error {
    let unet_lab::Error { message, hint, .. } = error.into();
    match hint {
        Some(hint) => Error(format!("{message} ({hint})")),
        None => Error(message),
    }
}

/// A file comes before a bundled scenario of the same name. A folder, such as that of its results, does not.
pub(crate) fn open(path: &Path) -> unet_lab::Result<Source> {
    let name = path.to_string_lossy();
    if let Some(text) = bundled::text(&name).filter(|_| !path.is_file()) {
        return Ok(Source::parse(path, text)?);
    }
    let refusal = |cause: &str, hint: String| unet_lab::Error::new(format!("{name}: {cause}")).hint(hint);
    if !path.try_exists().unwrap_or(true) {
        let file = path.with_added_extension("toml");
        let hint = match file.is_file() {
            true => format!("did you mean `{}`?", file.display()),
            false => bundled::suggestion(&name),
        };
        return Err(refusal("there is no such file or bundled scenario", hint));
    }
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let hint = match extension.as_str() {
        "osm" | "pbf" | "gz" | "bz2" | "geojson" | "graphml" => {
            format!("to fly over a map: unet run paper-flown --set network.map={name}")
        }
        "csv" => format!("to fly these requests: unet run SCENARIO --set demand.file={name}"),
        "trace" => format!("to run a trace again: unet replay {name}"),
        _ => return Ok(Source::open(path)?),
    };
    Err(refusal("this is not a scenario file", hint))
}

impl Scenario {
    /// Reads a file, or takes a bundled scenario by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        open(path.as_ref()).map(Self).map_err(explained)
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

    /// Flies it, and writes no file.
    ///
    /// It blocks until the run ends. It may be called inside a tokio runtime, where `spawn_blocking` lets the
    /// other tasks go on meanwhile.
    pub fn run(&self, protocols: &Protocols) -> Result<Summary, Error> {
        let setup = self.0.resolve().map_err(explained)?.setup;
        let located = |error| explained(self.0.locate(error));
        let airspace = unet_sim::airspace(&setup).map_err(located)?;
        match unet_sim::run(&setup, &airspace, protocols, &Default::default(), &mut []) {
            Ok(run) => Ok(run.summary),
            Err(unet_sim::RunError::Key(error)) => Err(located(error)),
            Err(other) => Err(Error(other.to_string())),
        }
    }
}
