//! `campaign.json`: which campaign a folder's runs belong to.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use unet_airspace::text;

use super::{Campaign, Shard};
use crate::error::{Error, Result};
use crate::output;
use crate::text::one_line;

pub const FILE: &str = "campaign.json";
const VERSION: u64 = 1;
const LIMIT_BYTES: u64 = 1 << 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    /// Of this file and the journal.
    version: u64,
    pub command: String,
    /// The release that did the runs.
    unet: String,
    /// A hash of the code that did them, which tells when a protocol has been edited.
    pub build: String,
    /// The share last asked for. It serves only to name the missing ones.
    pub shard: Shard,
    pub campaign: Value,
}

impl Manifest {
    pub fn new<C: Campaign>(campaign: &C, shard: Shard, build: String) -> Result<Self> {
        Ok(Self {
            version: VERSION,
            command: C::COMMAND.into(),
            unet: env!("CARGO_PKG_VERSION").into(),
            build,
            shard,
            campaign: serde_json::to_value(campaign).map_err(Error::new)?,
        })
    }

    /// `None` if the folder has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        if !path.exists() {
            return Ok(None);
        }
        let damaged =
            |cause| Error::new(format!("{}: this is not a campaign's file: {cause}", path.display()));
        let json: Value = serde_json::from_str(&text::read(&path, LIMIT_BYTES)?).map_err(damaged)?;
        if let Some(version) = json["version"].as_u64().filter(|&version| version != VERSION) {
            let cause =
                format!("this campaign is of version {version}, and this unet reads version {VERSION}");
            return Err(Error::new(format!("{}: {cause}", path.display())).hint("upgrade unet"));
        }
        serde_json::from_value(json).map(Some).map_err(damaged)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        output::file(&folder.join(FILE), |out| {
            serde_json::to_writer_pretty(&mut *out, self)?;
            writeln!(out)
        })
    }

    /// Whether the same command of the same build made both.
    pub fn has_same_maker(&self, other: &Self) -> bool {
        self.command == other.command && self.unet == other.unet && self.build == other.build
    }

    /// How this campaign is not the `other`, in words.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let text = if self.command != other.command {
            format!("it is from `unet {}`, not `unet {}`", self.command, other.command)
        } else if self.unet != other.unet {
            format!("it is from unet {}, not {}", self.unet, other.unet)
        } else if self.campaign != other.campaign {
            first_difference(&self.campaign, &other.campaign)
        } else {
            return None;
        };
        Some(one_line(&text))
    }
}

/// Names the first key in which two campaigns differ, with its values if they are short.
fn first_difference(ours: &Value, theirs: &Value) -> String {
    const LONGEST_VALUES: usize = 120;
    let mut keys = [ours, theirs].into_iter().filter_map(Value::as_object).flat_map(|object| object.keys());
    let Some(key) = keys.find(|&key| ours.get(key) != theirs.get(key)) else {
        return "its settings differ".into();
    };
    let ours = ours[key].to_string();
    let theirs = theirs[key].to_string();
    if ours.len() + theirs.len() < LONGEST_VALUES {
        format!("its `{key}` is {ours}, not {theirs}")
    } else {
        format!("its `{key}` differs")
    }
}
