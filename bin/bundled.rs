//! The scenarios that come with the command.

use unet_sim::scenario::words::suggest;

/// Names and texts, sorted by name.
pub const ALL: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|scenario| scenario.0 == name).map(|scenario| scenario.1)
}

/// A scenario's first comment line.
pub fn description(text: &str) -> &str {
    text.lines().find_map(|line| line.strip_prefix("# ")).unwrap_or_default()
}

/// A hint for a name that is not bundled.
pub fn suggestion(name: &str) -> String {
    suggest(name, ALL.iter().map(|scenario| scenario.0))
}
