//! The arguments of every command that takes a scenario.

#[derive(Clone, Debug, clap::Args)]
pub struct ScenarioArgs {
    /// A scenario file, or a name that `unet scenarios` lists
    pub scenario: std::path::PathBuf,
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
