//! A scenario as the user gave it: a file's text and the overrides on top, each remembered for error
//! messages.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;
use unet_airspace::text::{self, InputError};

use super::resolve::{self, Networks, Resolved};
use super::{KeyError, Scenario, conform, document, file_name, overrides, steps};

const LIMIT_BYTES: u64 = 256 << 20;

/// Cheap to clone. Clones share the networks that any of them has built, so a map is imported once.
#[derive(Clone, Debug)]
pub struct Source {
    /// A path, or a name that stands for one in messages.
    file: PathBuf,
    text: Arc<str>,
    document: Arc<Value>,
    /// Keys and values, in the order given.
    overrides: Vec<(String, String)>,
    seed: Option<u64>,
    networks: Arc<Networks>,
    /// From reading the file.
    warnings: Vec<String>,
}

impl Source {
    /// Reads a scenario file. Only its syntax is checked before [`Self::resolve`].
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let mut warnings = Vec::new();
        let text = text::read_with_warning(path, LIMIT_BYTES, &mut warnings)?;
        Ok(Self { warnings, ..Self::parse(path, &text)? })
    }

    /// Takes a scenario's text as if it were in the file `name`.
    pub fn parse(name: impl Into<PathBuf>, text: &str) -> Result<Self, InputError> {
        let file = name.into();
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let document = Arc::new(document::parse(&file, &text)?);
        Ok(Self {
            file,
            text: text.into(),
            document,
            overrides: Vec::new(),
            seed: None,
            networks: Arc::default(),
            warnings: Vec::new(),
        })
    }

    /// Takes a scenario made in memory. Its paths are relative to the working folder.
    pub fn from_scenario(name: &str, scenario: &Scenario) -> Result<Self, InputError> {
        Self::parse(name, "")?.with_scenario(scenario)
    }

    /// Takes a changed copy of [`Self::scenario`], seed and all. Paths mean what they did, and networks are
    /// kept.
    pub fn with_scenario(self, scenario: &Scenario) -> Result<Self, InputError> {
        // JSON turns NaN and infinity into null, which would pass for a key left out.
        let document = serde_json::to_value(scenario).unwrap_or_default();
        if !<Scenario as serde::Deserialize>::deserialize(&document).is_ok_and(|back| back == *scenario) {
            return Err(InputError::new(self.file, "the scenario holds a number that is not finite"));
        }
        Ok(Self { document: Arc::new(document), seed: None, ..self })
    }

    /// Uses this seed, whatever the scenario and the overrides say.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Applies `KEY=VALUE`, as `--set` does. A path in it is relative to the working folder.
    pub fn set(&mut self, assignment: &str) -> Result<(), InputError> {
        let Some((key, value)) = assignment.split_once('=') else {
            return Err(InputError::new(format!("--set {assignment}"), "there is no `=`")
                .with_hint("write KEY=VALUE with no spaces, such as links.loss=0.1"));
        };
        let given = (key.trim().to_owned(), value.trim().to_owned());
        let mut document = Value::clone(&self.document);
        overrides::apply(&mut document, &given.0, &given.1).map_err(|error| blame(&given, error))?;
        self.document = Arc::new(document);
        self.overrides.push(given);
        Ok(())
    }

    /// The keys, with their types and ranges checked. No other file is read.
    pub fn scenario(&self) -> Result<Scenario, InputError> {
        let scenario = conform::scenario(Value::clone(&self.document)).map_err(|error| self.locate(error))?;
        Ok(Scenario { seed: self.seed.unwrap_or(scenario.seed), ..scenario })
    }

    /// Builds the network, unless a clone already has, and draws or reads the demand.
    pub fn resolve(&self) -> Result<Resolved, InputError> {
        let mut resolved = resolve::resolve(self, &self.networks)?;
        resolved.warnings.extend_from_slice(&self.warnings);
        Ok(resolved)
    }

    /// Names the file and line, or the override, that an error's key came from.
    pub fn locate(&self, error: KeyError) -> InputError {
        // A table that is wrong as a whole, and is not in the file, was made by an override of a key inside
        // it.
        let made_by = || {
            let inner = self.overrides.iter().rfind(|(key, _)| holds(&error.key, key));
            inner.filter(|_| !document::find(&self.text, &error.key).1)
        };
        match self.override_of(&error.key).or_else(made_by) {
            Some(given) => blame(given, error),
            None => document::located(&self.file, &self.text, error),
        }
    }

    /// The file's name without its folder.
    pub(super) fn title(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The overrides as they were given, but with files named without their folders, for others to see.
    pub(super) fn assignments(&self) -> Vec<String> {
        let assignment = |(key, value): &(String, String)| match steps(key).last() {
            Some(name) if name == "terrain" && value.starts_with('[') => {
                let paths = value.split(',').map(|path| path.trim_matches(['[', ']', ' ', '"', '\'']));
                format!("{key}=[{}]", paths.map(file_name).collect::<Vec<_>>().join(", "))
            }
            Some(name)
                if name == "map" || name == "terrain" || name == "geozones" || name.ends_with("file") =>
            {
                format!("{key}={}", file_name(value))
            }
            _ => format!("{key}={value}"),
        };
        self.overrides.iter().map(assignment).collect()
    }

    /// The file that `key` names as `written`, which must exist.
    pub(super) fn path(&self, key: &str, written: &str) -> Result<PathBuf, InputError> {
        let (folder, base) = match self.override_of(key) {
            Some(_) => (Path::new(""), "the working folder"),
            None => (self.file.parent().unwrap_or(Path::new("")), "the scenario file"),
        };
        let paths = [folder.join(written), folder.join(written.replace('\\', "/"))];
        let missing = KeyError::new(key, format!("there is no file {}", paths[0].display()))
            .hint(format!("this path is relative to {base}"));
        // One that cannot be looked at is left for its reader to explain.
        paths.into_iter().find(|path| path.try_exists().unwrap_or(true)).ok_or_else(|| self.locate(missing))
    }

    fn override_of(&self, key: &str) -> Option<&(String, String)> {
        self.overrides.iter().rfind(|(outer, _)| holds(outer, key))
    }
}

/// Whether `key` is `outer` or lies inside it.
fn holds(outer: &str, key: &str) -> bool {
    let mut key = steps(key);
    steps(outer).all(|step| key.next() == Some(step))
}

fn blame((key, value): &(String, String), error: KeyError) -> InputError {
    let cause = if steps(key).eq(steps(&error.key)) { error.cause.clone() } else { error.to_string() };
    InputError { file: format!("--set {key}={value}").into(), place: None, cause, hint: error.hint }
}
