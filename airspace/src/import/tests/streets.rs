//! Only streets are flown, whichever tool or portal wrote the file.

use serde_json::{Value, json};

use super::sketch::{STREET, Sketch, degree_at};
use super::*;

/// A street of 600 m, and a line of 400 m that leaves its middle.
fn street_and(street: &Value, other: &Value) -> String {
    let lines =
        [line(street.clone(), &[[0, 0], [300, 0], [600, 0]]), line(other.clone(), &[[300, 0], [300, 400]])];
    collection(lines).to_string()
}

#[track_caller]
fn assert_flown(street: &Value, others: &Value, expected_km: f64) {
    for other in others.as_array().unwrap() {
        let report = imported(street_and(street, other)).report;
        assert!((report.kept_km - expected_km).abs() < 0.001, "{other}: {report}");
    }
}

#[test]
fn osmium_writes_every_way_with_its_tags_and_no_id() {
    let street = json!({"highway": "residential"});
    let others = json!([
        {"railway": "rail"}, {"waterway": "stream", "name": "Mill Race"}, {"building": "garage"},
        {"historic": "ruins"},
        {"addr:interpolation": "odd"}, {"highway": "footway"}, {"highway": "residential", "area": "yes"},
    ]);
    assert_flown(&street, &others, 0.6);
    assert_flown(&street, &json!([{"highway": "primary", "railway": "tram"}, {}, {"name": "ours"}]), 1.0);

    // In a whole map a line that says little is no street either, unless it was drawn there in a GIS.
    for (properties, expected_km) in [
        (json!({}), 0.6),
        (json!({"source": "survey"}), 0.6),
        (json!({"highway": null, "name": "ours"}), 1.0),
    ] {
        let mut map: Value = serde_json::from_str(&street_and(&street, &properties)).unwrap();
        map["features"].as_array_mut().unwrap().push(line(json!({"barrier": "wall"}), &[[0, 0], [0, 90]]));
        let Imported { network, report } = imported(map.to_string());
        assert!((report.kept_km - expected_km).abs() < 0.001, "{properties}: {report}");
        assert_eq!(network.attribution.as_deref(), Some(ATTRIBUTION));
    }
}

#[test]
fn osmnx_writes_lists_and_pandas_blanks() {
    let street = json!({"u": 1, "osmid": [5, 6], "highway": ["service", "tertiary"], "tunnel": "nan"});
    let others = json!([
        {"osmid": 7, "highway": "['footway', 'steps']"}, {"osmid": 7, "highway": "(2:path,steps)"},
        {"osmid": 7, "highway": "nan"}, {"osmid": 7, "highway": "primary", "tunnel": ["no", "yes"]},
        {"element": "way", "id": 7, "highway": null},
    ]);
    assert_flown(&street, &others, 0.6);
    assert_flown(&street, &json!([{"osmid": 7, "highway": "primary", "tunnel": "['no', nan]"}]), 1.0);
}

#[test]
fn overpass_turbo_and_gdal_write_ids_and_may_nest_the_tags() {
    let street = json!({"@id": "way/1", "highway": "primary"});
    let others = json!([
        {"@id": "relation/2", "type": "route"}, {"id": "way/2", "golf": "hole"},
        {"type": "way", "id": 2, "tags": {"highway": "cycleway"}},
        {"osm_id": "2", "highway": "primary", "other_tags": r#""note"=>"a \"b\", c","tunnel"=>"yes""#},
        {"osm_id": "2", "highway": "primary", "other_tags": r#"{"area":"yes"}"#},
    ]);
    assert_flown(&street, &others, 0.6);

    let credited = |credit: &str| {
        let text = street_and(&street, &street).replacen('{', &format!("{{\"copyright\": {credit:?},"), 1);
        imported(text).network.attribution.unwrap()
    };
    assert_eq!(credited("From www.openstreetmap.org"), "From www.openstreetmap.org");
    assert_eq!(credited("Our town"), format!("Our town; {ATTRIBUTION}"));
}

#[test]
fn geofabrik_writes_fclass_codes_and_letters() {
    let road = |fclass, tunnel| json!({"osm_id": "1", "fclass": fclass, "oneway": "B", "tunnel": tunnel});
    let street = road("residential", "F");
    let by_code = |code: u32| json!({"osm_id": "1", "code": code});
    let others = [road("footway", "F"), road("track_grade2", "F"), road("rail", "F"), road("primary", "T")];
    assert_flown(&street, &json!(others), 0.6);
    assert_flown(&street, &json!([by_code(5153), by_code(6101), {"osm_id": 1, "type": "steps"}]), 0.6);
    assert_flown(&street, &json!([road("unknown", "F"), road("trunk_link", "F"), by_code(5122)]), 1.0);
    assert_eq!(imported(street_and(&street, &street)).network.attribution.as_deref(), Some(ATTRIBUTION));

    // Opposite carriageways merge, whether one is drawn backwards or not. Two-way streets stay apart.
    let streets = |oneway: [&str; 2]| {
        let side = |oneway, y| {
            line(json!({"osm_id": 1, "fclass": "primary", "oneway": oneway}), &[[0, y], [900, y]])
        };
        let across = line(street.clone(), &[[0, -200], [0, 0], [0, 30], [0, 200]]);
        imported(collection([side(oneway[0], 0), side(oneway[1], 30), across]).to_string()).report.streets
    };
    assert_eq!([["F", "T"], ["B", "B"]].map(streets), [3, 4]);
}

#[test]
fn portals_spell_yes_and_no_in_many_ways() {
    let street = json!({"STREET": "Main"});
    let tunnel = |value: &Value| json!([{"TUNNEL": value}, {"Is_Tunnel": value}, {"tunnel_yn": value}]);
    let noes =
        json!(["N", "n", "No", "FALSE", "F", 0, 0.0, false, "", " ", null, "N/A", "<Null>", "Nein", -9999]);
    let more = json!(["FAUX", "--", "?", "NON-TUNNEL", "no_tunnel", "#N/A"]);
    for no in noes.as_array().unwrap().iter().chain(more.as_array().unwrap()) {
        assert_flown(&street, &tunnel(no), 1.0);
    }
    for yes in json!(["Y", "Yes", "TRUE", "T", 1, -1, true, "Ja", "Harbor Tunnel"]).as_array().unwrap() {
        assert_flown(&street, &tunnel(yes), 0.6);
    }
}

#[test]
fn portals_mix_other_lines_among_their_streets() {
    let street = json!({"FEATURE_CODE_DESC": "Local", "ROUTE": "US 40", "BOUNDARY": "Y", "AREA": 12.5});
    let others = json!([
        {"FEATURE_CODE_DESC": "Major Railway"}, {"ROAD_CLASS": "Creek/Tributary"}, {"ROADTYPE": "Alley"},
        {"MTFCC": "R1011"}, {"MTFCC": "S1710"}, {"rw_type": "14"}, {"rw_type": "4"}, {"waterway": "river"},
        {"STRUCTURE_TYPE": "Tunnel"}, {"roadStructure": "Road In Tunnel"}, {"CLASS": "Light Rail"},
        {"CLASS": "Multi-Use Path"}, {"STREETTYPE": "RAILROAD"}, {"STATUS": "Proposed"},
        {"road_flags": [{"values": ["is_tunnel"]}]},
    ]);
    assert_flown(&street, &others, 0.6);
    let overture = json!([{"subtype": "road", "class": "footway"}, {"subtype": "rail"}]);
    assert_flown(&json!({"subtype": "road", "class": "primary"}), &overture, 0.6);
    let streets = json!([
        {"MTFCC": "S1400"}, {"rw_type": "1"}, {"FCLASS": "Collector"}, {"FCLASS": 3, "CODE": 6101},
        {"NAME": "Railroad", "TYPE": "Trail"}, {"RAILWAY": "N"}, {"HIGHWAY": "I-95"},
        {"CLASS": "Private Road"}, {"CLASS": "Bike Boulevard"}, {"STATUS": "Water main works"},
    ]);
    assert_flown(&street, &streets, 1.0);
    assert_eq!(imported(street_and(&street, &street)).network.attribution, None);
}

#[test]
fn a_highway_column_of_a_portals_own_is_read_only_if_roads_names_its_values() {
    let map = street_and(&json!({"HIGHWAY": "Arterial"}), &json!({"HIGHWAY": "Local"}));
    assert_warns(&imported(&map).report, "values such as \"arterial\"");
    let options = ImportOptions { roads: vec!["Arterial".into()], ..ImportOptions::default() };
    assert_eq!(import_bytes(&map, &options).unwrap().report.streets, 1);
    let mixed = street_and(&json!({"HIGHWAY": "Residential"}), &json!({"HIGHWAY": "Arterial"}));
    assert_warns(&imported(mixed).report, "1 of its 2 lines are left out");
}

#[test]
fn railways_are_flown_only_if_asked_for() {
    let rail = json!({"railway": "rail"});
    assert_refused(street_and(&rail, &rail), "its road classes are railway");
    let options = ImportOptions { roads: vec!["railway".into()], ..ImportOptions::default() };
    assert_eq!(import_bytes(street_and(&rail, &rail), &options).unwrap().report.streets, 3);
}

#[test]
fn the_outline_of_a_square_is_not_flown() {
    let ring = [[500, 0], [700, 0], [700, 200], [500, 200], [500, 0]];
    let map = |tags| Sketch::default().way(STREET, &[[0, 0], [500, 0]]).way(tags, &ring);
    let square = map("highway=residential area=yes");
    for bytes in [square.osm().into(), square.pbf(), square.overpass_json().into(), square.geojson().into()] {
        let report = imported(bytes).report;
        assert_eq!((report.streets, report.other_classes["outline of an area"].count), (1, 1));
    }
    assert_eq!(degree_at(&imported(map("highway=residential area=no").osm()).network, [500, 0]), 3);
}

#[test]
fn a_street_keeps_its_name_whichever_column_has_it() {
    let street = json!({"highway": "residential", "name": "Main Street"});
    for (mut other, expected) in [
        (json!({"name": "O'Donnell Street", "ref": "MD 40"}), Some("O'Donnell Street")),
        (json!({"name": "[\"O'Donnell Street\", 'Mill Road']"}), Some("O'Donnell Street")),
        (json!({"name": ["Mill Road", "Mill Bridge"]}), Some("Mill Road")),
        (json!({"ST_NAME": "MILL", "FULLNAME": "N MILL RD"}), Some("N MILL RD")),
        (json!({"ref": "I 83"}), Some("I 83")),
        (json!({"name": "nan"}), None),
    ] {
        other["highway"] = "residential".into();
        let network = imported(street_and(&street, &other)).network;
        let mut names: Vec<_> = network.edges.iter().map(|edge| edge.name.as_deref()).collect();
        assert_eq!(names.extract_if(.., |name| *name == Some("Main Street")).count(), 4, "{other}");
        assert_eq!(names, [expected; 2], "{other}");
    }
}
