//! Real maps, converted by osmium and by GDAL to each format that we read, give the original's network.

use std::process::Command;

use super::*;

/// Each makes its first word from `map.pbf` or from an earlier file. `UTM` is the map's zone, and `LOCAL` the
/// system that its country's surveyors use.
const CONVERSIONS: [(&str, &str); 16] = [
    ("osmium.osm", "osmium cat map.pbf -o OUT"),
    ("osmium.osm.bz2", "osmium cat map.pbf -o OUT"),
    ("osmium.osh.pbf", "osmium cat map.pbf -o OUT"),
    ("located.osm.pbf", "osmium add-locations-to-ways --ignore-missing-nodes map.pbf -o OUT"),
    ("osmium.geojson", "osmium export map.pbf -o OUT"),
    ("untagged.geojson", "osmium export --keep-untagged map.pbf -o OUT"),
    ("osmium.geojsonseq", "osmium export --attributes type,id map.pbf -o OUT"),
    ("gdal.geojson", "ogr2ogr OUT map.pbf lines"),
    ("gdal.geojsonl", "ogr2ogr OUT map.pbf lines"),
    ("gdal.gpkg", "ogr2ogr OUT map.pbf"),
    ("utm.geojson", "ogr2ogr -t_srs UTM OUT map.pbf lines"),
    ("local.geojson", "ogr2ogr -t_srs LOCAL OUT map.pbf lines"),
    ("local.gpkg", "ogr2ogr -t_srs LOCAL OUT map.pbf"),
    ("mercator.gpkg", "ogr2ogr -t_srs EPSG:3857 -nlt MULTICURVE -dim XYZM OUT map.pbf lines"),
    ("equal-area.gpkg", "ogr2ogr -t_srs ESRI:54009 OUT map.pbf lines"),
    ("both.gpkg", "ogr2ogr OUT osmium.geojson -lco FID=row -where OGR_GEOMETRY='LINESTRING'"),
];

fn run(folder: &Path, words: &[&str]) {
    let output = Command::new(words[0]).args(&words[1..]).current_dir(folder).output();
    let output = output.unwrap_or_else(|error| panic!("{} must be installed: {error}", words[0]));
    assert!(output.status.success(), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
}

/// Run with `--nocapture` to see the lengths.
#[test]
#[ignore = "needs ../shared, osmium and GDAL"]
fn converted_maps_give_the_network_of_the_original() {
    let maps =
        [("monaco.osm.gz", "EPSG:32632", "EPSG:27573"), ("baltimore.osm.pbf", "EPSG:32618", "EPSG:2248")];
    for (name, utm, local) in maps {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/maps").join(name);
        let original = import(&path, &ImportOptions::default()).unwrap();
        let folder = tempfile::tempdir().unwrap();
        run(folder.path(), &["osmium", "sort", path.to_str().unwrap(), "-o", "map.pbf"]);
        for (file, command) in CONVERSIONS {
            let command = command.replace("OUT", file).replace("UTM", utm).replace("LOCAL", local);
            run(folder.path(), &command.split(' ').collect::<Vec<_>>());
            let Imported { network, report } =
                import(&folder.path().join(file), &ImportOptions::default()).unwrap();
            let excess = report.kept_km / original.report.kept_km - 1.0;
            println!("{name} as {file}: {:.2} km, {:+.2}%", report.kept_km, 100.0 * excess);
            assert!(excess.abs() <= 0.02, "{report}");
            assert_eq!(network.origin, original.network.origin);
            assert_eq!(network.attribution.as_deref(), Some(ATTRIBUTION));
            // Monaco's is the old French datum.
            let is_warned = file.starts_with("local") && name.starts_with("monaco");
            assert_eq!(report.warnings.len(), usize::from(is_warned), "{:?}", report.warnings);
        }
    }
}
