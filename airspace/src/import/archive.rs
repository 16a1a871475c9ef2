//! Zip archives, in which elevation tiles and geozones are often published.

use std::io::Read;

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use super::{Problem, limits, problem};
use crate::text::{self, Place};

pub(super) const ZIP_MARK: &[u8] = b"PK\x03\x04";

pub(super) struct Archive<'a>(ZipSliceArchive<&'a [u8]>);

/// A file in an archive.
pub(super) struct Member {
    /// Without its folder.
    pub name: String,
    place: ZipArchiveEntryWayfinder,
    packing: CompressionMethod,
}

fn damaged(error: impl std::fmt::Display) -> Problem {
    problem(format!("cannot be unpacked: {error}")).with_hint("the download may have been cut short")
}

/// A tile of sea packs a thousand times, so only the limit on any file applies.
pub(super) fn unpack(packed: impl Read) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    packed.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(problem(format!("unpacks to more than {}", text::size(limits::FILE_BYTES))));
    }
    Ok(bytes)
}

impl Member {
    /// Says that a problem lies in this member.
    pub fn blame(&self, error: Problem) -> Problem {
        error.at(Place::Named(self.name.escape_debug().to_string()))
    }
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, Problem> {
        ZipArchive::from_slice(bytes).map(Self).map_err(damaged)
    }

    /// Those with one of these extensions, in any case.
    pub fn members(&self, extensions: &[&str]) -> Result<Vec<Member>, Problem> {
        let mut members = Vec::new();
        for entry in self.0.entries() {
            let entry = entry.map_err(damaged)?;
            let path = String::from_utf8_lossy(entry.file_path().as_bytes());
            let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
            let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension).to_lowercase();
            // macOS adds a hidden file of the same name to each.
            if !name.starts_with('.') && extensions.contains(&extension.as_str()) {
                members.push(Member { name, place: entry.wayfinder(), packing: entry.compression_method() });
            }
        }
        Ok(members)
    }

    pub fn read(&self, member: &Member) -> Result<Vec<u8>, Problem> {
        let packed = self.0.get_entry(member.place).map_err(damaged)?;
        let bytes = match member.packing {
            CompressionMethod::STORE => unpack(packed.verifying_reader(packed.data())),
            CompressionMethod::DEFLATE => unpack(packed.verifying_reader(DeflateDecoder::new(packed.data()))),
            _ => Err(problem("it is not packed by Deflate").with_hint("unpack the archive first")),
        };
        bytes.map_err(|error| member.blame(error))
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::io::Write;

    use crate::import::json_documents;

    pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
        let mut output = Vec::new();
        let mut archive = rawzip::ZipArchiveWriter::new(&mut output);
        for (name, bytes) in files {
            let (mut entry, config) = archive.new_file(*name).start().unwrap();
            let mut writer = config.wrap(&mut entry);
            writer.write_all(bytes).unwrap();
            let (_, descriptor) = writer.finish().unwrap();
            entry.finish(descriptor).unwrap();
        }
        archive.finish().unwrap();
        output
    }

    #[test]
    fn a_json_file_is_read_from_an_archive_that_holds_no_other() {
        let read = |files: &[(&str, &[u8])]| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(file.path(), zipped(files)).unwrap();
            json_documents(file.path())
        };
        let documents = read(&[("terms.pdf", b"%PDF"), ("2030/Zones.JSON", b"[7]")]).unwrap();
        assert_eq!(documents, [serde_json::json!([7])]);
        assert!(read(&[("a.json", b"[]"), ("b.geojson", b"[]")]).unwrap_err().cause.contains("holds 2 JSON"));
    }
}
