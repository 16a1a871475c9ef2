//! Tells an elevation file's format, and unpacks it.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::lattice::Extent;
use super::raster::Raster;
use super::{geotiff, srtm};
use crate::import::archive::{Archive, ZIP_MARK, unpack};
use crate::import::{Problem, limits, problem};
use crate::text;

const FORMATS_HINT: &str = "terrain is an SRTM tile (.hgt) or a GeoTIFF, which may be in a .zip or .gz; \
                            `gdal_translate IN OUT.tif` converts other rasters";
/// TIFF and BigTIFF, in each byte order.
const TIFF_MARKS: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];

fn is_tiff(start: &[u8]) -> bool {
    TIFF_MARKS.iter().any(|mark| start.starts_with(mark))
}

/// The rasters in a file, without the SRTM tiles of an archive that lie outside the extent.
pub(super) fn rasters(
    path: &Path,
    extent: &Extent,
    warnings: &mut Vec<String>,
) -> Result<Vec<Raster>, Problem> {
    // A GeoTIFF may be far larger than memory, and only the parts under the network are read.
    if path.is_file()
        && let Ok(mut file) = File::open(path)
    {
        let mut start = [0; 4];
        if file.read_exact(&mut start).is_ok() && is_tiff(&start) {
            warnings.extend(unread_sidecar(path));
            return Ok(vec![geotiff::raster(BufReader::new(file), warnings)?]);
        }
    }
    let mut bytes = text::read_bytes(path, limits::FILE_BYTES)?;
    if bytes.starts_with(ZIP_MARK) {
        return archive(&bytes, extent, warnings);
    }
    if bytes.starts_with(b"\x1f\x8b\x08") {
        bytes = unpack(MultiGzDecoder::new(&bytes[..]))?;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(vec![unpacked(&name, bytes, warnings)?])
}

/// GDAL lets a file beside a raster change what its pixels mean. Most such files hold only statistics.
fn unread_sidecar(raster: &Path) -> Option<String> {
    let bytes = text::read_bytes(&raster.with_added_extension("aux.xml"), limits::FILE_BYTES).ok()?;
    let sidecar = String::from_utf8_lossy(&bytes);
    let elements = ["<Scale>", "<Offset>", "<UnitType>", "<NoDataValue", "<GeoTransform>"];
    let unread = elements.into_iter().find(|&element| sidecar.contains(element))?.trim_matches(['<', '>']);
    Some(format!("the `{unread}` in its .aux.xml file is not read; `gdal_translate IN OUT.tif` builds it in"))
}

fn unpacked(name: &str, bytes: Vec<u8>, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    if is_tiff(&bytes) {
        geotiff::raster(Cursor::new(bytes), warnings)
    } else if name.to_lowercase().contains(".hgt") {
        srtm::raster(srtm::corner(name)?, bytes)
    } else {
        Err(problem("is neither an SRTM tile nor a GeoTIFF").with_hint(FORMATS_HINT))
    }
}

/// Every tile in a zip archive, or else its one GeoTIFF.
fn archive(bytes: &[u8], extent: &Extent, warnings: &mut Vec<String>) -> Result<Vec<Raster>, Problem> {
    let archive = Archive::new(bytes)?;
    let mut tiles = archive.members(&["hgt"])?;
    let tiffs = archive.members(&["tif", "tiff"])?;
    let wanted = match (tiles.len(), tiffs.len()) {
        (0, 0) => return Err(problem("the archive holds no .hgt or .tif file").with_hint(FORMATS_HINT)),
        (0, 1) => tiffs,
        // Products come with masks and counts in the same format as their heights.
        (0, count) => {
            return Err(problem(format!("the archive holds {count} GeoTIFFs"))
                .with_hint("unpack it, and name those that hold heights"));
        }
        _ => {
            tiles.retain(|tile| srtm::corner(&tile.name).ok().is_none_or(|corner| extent.meets_tile(corner)));
            tiles
        }
    };
    let mut rasters = Vec::new();
    for member in wanted {
        let raster = unpacked(&member.name, archive.read(&member)?, warnings);
        rasters.push(raster.map_err(|error| member.blame(error))?);
    }
    Ok(rasters)
}
