//! `campaign.json`: which campaign a folder's runs belong to.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use unet_airspace::text;

use super::{Campaign, Shard};
use crate::error::{Error, Result};
use crate::output;
use crate::terminal::one_line;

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
    /// A hash of the program that did them, which tells when a protocol in it has been edited.
    pub build: String,
    /// The share last asked for. It serves only to name the missing ones.
    pub shard: Shard,
    pub campaign: Value,
}

impl Manifest {
    pub fn new<C: Campaign>(campaign: &C, shard: Shard) -> Result<Self> {
        let program = std::env::current_exe().and_then(std::fs::read).unwrap_or_default();
        Ok(Self {
            version: VERSION,
            command: C::COMMAND.into(),
            unet: env!("CARGO_PKG_VERSION").into(),
            build: format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&program)),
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

    /// How this campaign is not the `other`, in words.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let text = if self.command != other.command {
            format!("it is from `unet {}`, not `unet {}`", self.command, other.command)
        } else if self.unet != other.unet {
            format!("it is from unet {}, not {}", self.unet, other.unet)
        } else {
            let mut keys = [self, other].into_iter().flat_map(|side| side.campaign.as_object()).flatten();
            let key = keys.find(|(key, _)| self.campaign.get(key) != other.campaign.get(key));
            match key.map(|(key, _)| (key, [self, other].map(|side| side.campaign[key].to_string()))) {
                _ if self.campaign == other.campaign => return None,
                Some((key, [ours, theirs])) if ours.len() + theirs.len() < 120 => {
                    format!("its `{key}` is {ours}, not {theirs}")
                }
                Some((key, _)) => format!("its `{key}` differs"),
                None => "its settings differ".into(),
            }
        };
        Some(one_line(&text))
    }
}
