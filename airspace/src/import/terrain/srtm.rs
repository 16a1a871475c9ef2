//! SRTM's `.hgt` tiles: a square degree of big-endian 16-bit metres, in rows from the north.
//!
//! A tile has no header. Its name gives its south-west corner, and its length the number of rows. The
//! outermost rows and columns lie on the whole degrees, and repeat those of the next tile.

use glam::{DAffine2, DVec2};

use super::raster::{Pixels, Raster};
use crate::import::read::crs::Crs;
use crate::import::{Problem, problem};
use crate::spec::LonLat;

/// The columns and rows at 3″, at 1″, and at 1″ beyond 50° of latitude.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

struct Tile {
    bytes: Vec<u8>,
    columns: usize,
}

impl Pixels for Tile {
    fn height(&mut self, column: usize, row: usize) -> Result<f64, Problem> {
        let at = 2 * (row * self.columns + column);
        Ok(i16::from_be_bytes([self.bytes[at], self.bytes[at + 1]]).into())
    }
}

/// The name of the SRTM tile that holds a place, such as `N43E007`.
pub fn srtm_tile(LonLat { lon, lat }: LonLat) -> String {
    let north = if lat < 0.0 { 'S' } else { 'N' };
    let east = if lon < 0.0 { 'W' } else { 'E' };
    format!("{north}{:02}{east}{:03}", lat.floor().abs(), lon.floor().abs())
}

/// The south-west corner that a file's name gives, in either case and with anything around it.
pub(super) fn corner(name: &str) -> Result<DVec2, Problem> {
    let degrees = |part: &[u8], [positive, negative]: [u8; 2]| {
        let digit = |sum: f64, byte: &u8| Some(10.0 * sum + f64::from(char::from(*byte).to_digit(10)?));
        let number = part[1..].iter().try_fold(0.0, digit)?;
        (part[0] == positive).then_some(number).or((part[0] == negative).then_some(-number))
    };
    let read = |part: &[u8]| Some(DVec2::new(degrees(&part[3..], *b"EW")?, degrees(&part[..3], *b"NS")?));
    name.to_ascii_uppercase().as_bytes().windows(7).find_map(read).ok_or_else(|| {
        problem("the name of an SRTM tile must say where it lies")
            .with_hint("give it back the name that it was published under, such as N43E007.hgt")
    })
}

pub(super) fn raster(corner: DVec2, bytes: Vec<u8>) -> Result<Raster, Problem> {
    let Some([columns, rows]) = SIZES.into_iter().find(|[columns, rows]| 2 * columns * rows == bytes.len())
    else {
        let cause = format!("it has {} bytes, and an SRTM tile has 2884802 or 25934402", bytes.len());
        return Err(problem(cause).with_hint("the download may have been cut short"));
    };
    let size = DVec2::new(columns as f64, rows as f64);
    let per_degree = (size - 1.0) * DVec2::new(1.0, -1.0);
    let to_pixels = DAffine2::from_scale(per_degree) * DAffine2::from_translation(-(corner + DVec2::Y));
    Ok(Raster { crs: Crs::default(), to_pixels, size, pixels: Box::new(Tile { bytes, columns }) })
}
