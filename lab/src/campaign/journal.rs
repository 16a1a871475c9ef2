//! `runs.jsonl`: one line for each finished run, appended in the order in which they finish.
//!
//! A line is `{"check":"…","run":N,"result":…}`. The check hashes the rest of the line, so one that a kill or
//! a full disk cut short is passed over, and its run is done again.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use unet_airspace::text;

use crate::error::{Error, Result};

pub const FILE: &str = "runs.jsonl";
const LIMIT_BYTES: u64 = 16 << 30;

#[derive(Serialize, Deserialize)]
struct Entry<T> {
    run: u64,
    result: T,
}

fn check(rest: &[u8]) -> String {
    format!("{{\"check\":\"{:016x}\",", xxhash_rust::xxh3::xxh3_64(rest))
}

pub fn line(run: u64, result: &impl Serialize) -> Result<String> {
    let entry = serde_json::to_string(&Entry { run, result }).map_err(Error::new)?;
    let rest = &entry[1..];
    Ok(format!("{}{rest}\n", check(rest.as_bytes())))
}

/// The line of the same result as the run `to`.
pub fn renumbered(run: u64, stored: &str, to: u64) -> Result<String> {
    line(to, &result::<Value>(run, stored)?)
}

/// The result in a line that passed its check.
pub fn result<T: DeserializeOwned>(run: u64, line: &str) -> Result<T> {
    let entry = serde_json::from_str::<Entry<T>>(line);
    entry.map(|entry| entry.result).map_err(|cause| Error::new(format!("{FILE}: run {run}: {cause}")))
}

/// The results in these lines, by run.
pub fn results<T: DeserializeOwned>(lines: &BTreeMap<u64, String>) -> Result<BTreeMap<u64, T>> {
    lines.iter().map(|(&run, line)| Ok((run, result(run, line)?))).collect()
}

/// The whole lines by run, each with its line break.
fn parse(bytes: &[u8]) -> BTreeMap<u64, String> {
    bytes.split(|&byte| byte == b'\n').filter_map(checked_line).collect()
}

/// A line's run and text, if it passes its check.
fn checked_line(line: &[u8]) -> Option<(u64, String)> {
    let line = line.trim_ascii_end();
    let (start, rest) = line.split_at_checked(check(&[]).len())?;
    if start != check(rest).as_bytes() {
        return None;
    }
    let text = str::from_utf8(line).ok()?;
    let entry: Entry<Value> = serde_json::from_str(text).ok()?;
    Some((entry.run, format!("{text}\n")))
}

/// The runs stored in a folder that this process does not write to.
pub fn read(folder: &Path) -> Result<BTreeMap<u64, String>> {
    let path = folder.join(FILE);
    if !path.exists() {
        return Ok(BTreeMap::new());
    }
    Ok(parse(&text::read_bytes(&path, LIMIT_BYTES)?))
}

/// A folder's journal, which no other process can open until this is dropped or the process dies.
pub struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        if folder.exists() && !folder.is_dir() {
            return Err(Error::writing(folder, "it is a file, not a folder"));
        }
        if path.exists() && !path.is_file() {
            return Err(Error::writing(&path, "it is not a regular file"));
        }
        let unwritable = |cause| Error::writing(&path, cause);
        fs::create_dir_all(folder).map_err(unwritable)?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(unwritable)?;
        // Some cluster file systems have no locks, and must do without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::new(format!("{}: another unet is at work in this folder", folder.display()))
                .hint("wait for it, or give each shard an --out of its own"));
        }
        Ok(Self { path, file })
    }

    /// The stored runs.
    /// A last line that was cut short is removed, so that the next starts on a line of its own.
    pub fn recover(&mut self) -> Result<BTreeMap<u64, String>> {
        let mut bytes = Vec::new();
        self.file.rewind().map_err(|cause| self.failed(cause))?;
        self.file.read_to_end(&mut bytes).map_err(|cause| self.failed(cause))?;
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        self.truncate(whole as u64)?;
        Ok(parse(&bytes[..whole]))
    }

    pub fn truncate(&mut self, length: u64) -> Result<()> {
        self.file.set_len(length).map_err(|cause| self.failed(cause))?;
        self.file.seek(SeekFrom::Start(length)).map_err(|cause| self.failed(cause))?;
        Ok(())
    }

    pub fn append(&mut self, line: &str) -> Result<()> {
        self.file.write_all(line.as_bytes()).map_err(|cause| self.failed(cause))
    }

    /// Waits until the disk has all that was appended.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_all().map_err(|cause| self.failed(cause))
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::new(format!("cannot write {}: {cause}", self.path.display()))
            .hint("the runs stored so far are whole, and the same command resumes")
    }
}
