//! Limits on a map, each far above a large city's needs. `docs/maps.md` lists them.

use super::{Problem, problem};
use crate::text;

/// A file's size, both packed and unpacked.
pub(super) const FILE_BYTES: u64 = 1 << 30;
/// Real maps shrink by 5 to 50 times.
const PACKING_RATIO: u64 = 200;
/// What any file may unpack to, however small it is.
const UNPACKED_FLOOR_BYTES: u64 = 16 << 20;
/// Nodes, ways, relations and their references to each other, all together.
const ELEMENTS: usize = 60_000_000;
pub(super) const XML_DEPTH: usize = 32;
/// How far from the origin anything may lie. The projection stretches lengths by 0.15% there.
pub(super) const REACH_M: f64 = 500_000.0;
pub(super) const STREET_LENGTH_M: f64 = 200_000_000.0;

pub(super) const CROP_HINT: &str = "cut out the region that you need, for instance with `osmium extract`";

pub(super) fn unpacked_bytes(packed_bytes: usize) -> u64 {
    (packed_bytes as u64 * PACKING_RATIO).clamp(UNPACKED_FLOOR_BYTES, FILE_BYTES)
}

pub(super) fn unpacks_too_far(limit: u64) -> Problem {
    let limit =
        if limit == FILE_BYTES { text::size(limit) } else { format!("{PACKING_RATIO} times its size") };
    problem(format!("unpacks to more than the limit of {limit}")).with_hint(CROP_HINT)
}

pub(super) fn check_elements(count: usize) -> Result<(), Problem> {
    if count <= ELEMENTS {
        return Ok(());
    }
    let cause =
        format!("holds more than the limit of {} million elements and references", ELEMENTS / 1_000_000);
    Err(problem(cause).with_hint(CROP_HINT))
}
