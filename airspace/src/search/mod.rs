//! Search.

/// How a router chooses routes.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Routing {
    /// The shortest route, drawn evenly from those of equal length.
    #[default]
    Shortest,
}
