//! The arguments that several commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::RangedU64ValueParser;
use unet_airspace::Airspace;
use unet_sim::Options;
use unet_sim::scenario::{Resolved, Source};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::{bundled, progress, results, terminal};

#[derive(Clone, Debug, clap::Args)]
pub struct ScenarioArgs {
    /// A scenario file, or a name that `unet scenarios` lists
    pub scenario: PathBuf,
    /// Change a scenario key, such as links.loss=0.1 or faults.0.at_s=60 (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

/// For the commands that take one seed.
#[derive(Clone, Debug, clap::Args)]
pub struct SeededArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct HostingArgs {
    /// How many ractor actors host the sNets, routers and UAVs; 0 is one each. The result is the same
    #[arg(long, value_name = "N")]
    hosts: Option<usize>,
    /// How many threads the hosts run on. The result is the same
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = RangedU64ValueParser::<usize>::new().range(1..=256))]
    threads: usize,
}

impl HostingArgs {
    pub fn options(&self) -> Options {
        Options { hosts: self.hosts, threads: self.threads, ..Default::default() }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct TraceArgs {
    /// A run.trace, or the folder that holds one
    trace: PathBuf,
}

impl TraceArgs {
    pub fn path(&self) -> PathBuf {
        if self.trace.is_dir() { self.trace.join(results::TRACE) } else { self.trace.clone() }
    }
}

impl ScenarioArgs {
    /// Whether `--set` gives this key.
    pub fn sets(&self, key: &str) -> bool {
        self.set.iter().any(|assignment| assignment.split('=').next().map(str::trim) == Some(key))
    }

    /// The scenario with its overrides.
    pub fn source(&self) -> Result<Source> {
        let mut source = open(&self.scenario)?;
        self.set.iter().try_for_each(|assignment| source.set(assignment))?;
        Ok(source)
    }
}

impl SeededArgs {
    /// The scenario with its overrides and seed.
    pub fn source(&self) -> Result<Source> {
        Ok(self.seed.into_iter().fold(self.scenario.source()?, Source::with_seed))
    }

    /// Loads and validates the scenario, and lays out its airspace.
    pub fn ready(&self, context: &Context) -> Result<Ready> {
        let source = self.source()?;
        let resolved = resolve(&source)?;
        let _spinner = progress::spinner("laying out the airspace");
        let airspace = unet_sim::airspace(&resolved.setup).map_err(|error| source.locate(error))?;
        unet_sim::validate(&resolved.setup, &airspace, &context.protocols)
            .map_err(|error| source.locate(error))?;
        Ok(Ready { resolved, airspace })
    }
}

/// A scenario that is ready to fly.
pub struct Ready {
    pub resolved: Resolved,
    pub airspace: Arc<Airspace>,
}

/// Resolves a scenario behind a spinner, and prints its warnings.
pub fn resolve(source: &Source) -> Result<Resolved> {
    let spinner = progress::spinner("loading the scenario");
    let resolved = source.resolve()?;
    drop(spinner);
    resolved.warnings.iter().for_each(|warning| terminal::note(format!("warning: {warning}")));
    Ok(resolved)
}

/// A file comes before a bundled scenario of the same name. A folder, such as that of its results, does not.
pub fn open(path: &Path) -> Result<Source> {
    let name = path.to_string_lossy();
    if let Some(text) = bundled::text(&name).filter(|_| !path.is_file()) {
        return Ok(Source::parse(path, text)?);
    }
    if !path.try_exists().unwrap_or(true) {
        let file = path.with_added_extension("toml");
        let hint = match file.is_file() {
            true => format!("did you mean `{}`?", file.display()),
            false => bundled::suggestion(&name),
        };
        return Err(Error::new(format!("{name}: there is no such file or bundled scenario")).hint(hint));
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
    Err(Error::new(format!("{name}: this is not a scenario file")).hint(hint))
}
