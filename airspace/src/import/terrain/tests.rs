//! Elevation files as their makers write them. `python/tests/test_terrain.py` has those that GDAL writes.

use std::io::Cursor;

use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use super::*;
use crate::import::archive::tests::zipped;
use crate::terrain::Ground;

/// On the seam between the tiles S34W071 and S34W070.
const ORIGIN: LonLat = LonLat { lon: -70.0, lat: -33.5 };

fn slope(place: LonLat) -> f64 {
    2000.0 + 1200.0 * (place.lon - ORIGIN.lon) + 2400.0 * (place.lat - ORIGIN.lat)
}

/// A tile of the slope, with voids within this many posts of the origin.
fn tile(west: f64, void_posts: f64) -> Vec<u8> {
    let post = |index: u32| {
        let place = LonLat {
            lon: west + f64::from(index % 1201) / 1200.0,
            lat: -33.0 - f64::from(index / 1201) / 1200.0,
        };
        let is_void =
            (place.lon - ORIGIN.lon).abs().max((place.lat - ORIGIN.lat).abs()) * 1200.0 < void_posts;
        (if is_void { i16::MIN } else { slope(place).round() as i16 }).to_be_bytes()
    };
    (0..1201 * 1201).flat_map(post).collect()
}

/// 100 by 100 pixels of 0.001°, with these keys, each a code.
fn geotiff(keys: &[[u16; 2]], unit_m: f64) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = encoder.new_image::<colortype::Gray32Float>(100, 100).unwrap();
    let entries = keys.iter().flat_map(|&[key, code]| [key, 0, 1, code]);
    let directory: Vec<u16> = [1, 1, 0, keys.len() as u16].into_iter().chain(entries).collect();
    image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &directory[..]).unwrap();
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[0.001, 0.001, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, -70.05, -33.45, 0.0][..]).unwrap();
    image.rows_per_strip(7).unwrap();
    let pixel = |index: u32| {
        let [east, south] = [index % 100, index / 100].map(|pixels| (f64::from(pixels) + 0.5) * 0.001);
        (slope(LonLat { lon: -70.05 + east, lat: -33.45 - south }) / unit_m) as f32
    };
    image.write_data(&Vec::from_iter((0..10_000).map(pixel))).unwrap();
    bytes.into_inner()
}

/// One street west of the seam, and one that crosses it.
fn streets() -> NetworkSpec {
    let points = [[-2500.0, 300.0], [-1500.0, 0.0], [1500.0, 0.0]];
    NetworkSpec { origin: Some(ORIGIN), ..NetworkSpec::streets(&points, &[(0, 1, 0), (1, 2, 0)]) }
}

fn read(files: &[(&str, &[u8])]) -> Result<Elevation, InputError> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    for (path, (_, bytes)) in paths.iter().zip(files) {
        std::fs::write(path, bytes).unwrap();
    }
    elevation(&paths, &streets(), &Projection::new(ORIGIN), 0.0)
}

/// The most that the ground along the streets differs from the slope.
fn error_m(found: &Elevation) -> f64 {
    let mut network = streets();
    network.stand_on(found.terrain.clone().into());
    let ground = Ground::new(&network);
    let points = network.edges.iter().flat_map(|edge| points_along(&network, edge));
    let error_m = |at: DVec2| ground.height(at) - slope(Projection::new(ORIGIN).to_degrees(at.into()));
    points.map(|at| error_m(at).abs()).fold(0.0, f64::max)
}

fn gaps(found: &Elevation) -> Vec<String> {
    found.gaps.iter().flatten().copied().map(srtm_tile).collect()
}

#[test]
fn tiles_join_at_their_seam_however_they_are_packed_and_one_alone_leaves_a_gap() {
    let [west, east] = [-71.0, -70.0].map(|west| tile(west, 0.0));
    let archive =
        zipped(&[("__MACOSX/._S34W070.hgt", b"junk"), ("I19/s34w070.HGT", &east), ("N00E000.hgt", b"far")]);
    let both = read(&[("S34W071.SRTMGL3.hgt", &west), ("download.zip", &archive)]).unwrap();
    assert!(error_m(&both) < 0.01 && gaps(&both).is_empty() && both.warnings.is_empty());
    assert_eq!(gaps(&read(&[("S34W071.hgt", &west)]).unwrap()), ["S34W070"; 2]);
    assert_eq!(gaps(&read(&[("N34E071.hgt", &west)]).unwrap()).len(), 4);
    assert!(read(&[("S34W071.hgt", &west[..9000])]).unwrap_err().cause.contains("9000 bytes"));
    assert!(read(&[("hills.hgt", &west)]).unwrap_err().cause.contains("must say where it lies"));
    assert!(read(&[("cut.zip", &archive[..900])]).unwrap_err().cause.contains("cannot be unpacked"));
}

#[test]
fn a_small_void_is_filled_with_a_warning_and_a_large_one_is_a_gap() {
    let with_void =
        |posts| read(&[("S34W071.hgt", &tile(-71.0, posts)), ("S34W070.hgt", &tile(-70.0, posts))]).unwrap();
    let small = with_void(2.5);
    assert!(error_m(&small) < 0.1 && gaps(&small).is_empty(), "{}", error_m(&small));
    assert!(small.warnings[0].contains("voids under 2 of 4"));
    assert_eq!(gaps(&with_void(9.5)).len(), 2);
}

#[test]
fn a_geotiff_is_read_in_its_unit_and_from_its_pixels_centres() {
    let error_with = |keys: &[[u16; 2]], unit_m| error_m(&read(&[("dem", &geotiff(keys, unit_m))]).unwrap());
    assert!(error_with(&[[1024, 2], [2048, 4326]], 1.0) < 0.01);
    assert!(error_with(&[[1024, 2], [2048, 4269], [4096, 8228]], 0.3048) < 0.01);
    // As points, the pixels lie half a step to the north-west.
    assert!((error_with(&[[1024, 2], [1025, 2], [2048, 4326]], 1.0) - 0.6).abs() < 0.01);
}

#[test]
fn an_unknown_projection_or_unit_is_named() {
    for (keys, cause) in [
        (&[][..], "does not say what system"),
        (&[[1024, 1], [3072, 1234]], "EPSG:1234, a projection that unet does not know"),
        (&[[1024, 1], [2048, 4326], [3072, 32767], [3075, 24]], "a system of its own"),
        (&[[1024, 2], [2048, 4326], [4099, 9014]], "heights are in EPSG:9014"),
        (&[[1024, 2], [2048, 4326], [4096, 5715]], "holds depths"),
        (&[[1024, 2], [2048, 32767], [2050, 6326], [2051, 8903]], "a system of its own"),
    ] {
        let error = read(&[("dem.tif", &geotiff(keys, 1.0))]).unwrap_err();
        assert!(error.cause.contains(cause) && error.file.ends_with("dem.tif"), "{error}");
    }
}

#[test]
fn no_damage_to_a_geotiff_causes_a_panic() {
    let whole = geotiff(&[[1024, 2], [2048, 4326]], 1.0);
    // The tags lie before and after the pixels.
    let refusals = (0..120).chain(whole.len() - 330..whole.len()).filter(|&at| {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x81;
        read(&[("dem.tif", &damaged)]).is_err()
    });
    assert!(refusals.count() > 20);
    assert!(read(&[("dem.tif", &whole[..20_000])]).is_err());
}
