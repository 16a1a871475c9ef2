use serde_json::{Value, json};

use super::*;
use crate::scenario::{Resolved, Source, to_toml};

/// A square of about 220 m near the paper's network, if that is put at 6° east on the equator.
fn square() -> Value {
    json!([[[6.0, 0.0], [6.002, 0.0], [6.002, 0.002], [6.0, 0.002], [6.0, 0.0]]])
}

fn ed269(changes: Value) -> Value {
    let volume = json!({
        "uomDimensions": "M", "lowerLimit": 50, "lowerVerticalReference": "AGL",
        "upperLimit": 120, "upperVerticalReference": "AGL",
        "horizontalProjection": { "type": "Polygon", "coordinates": square() },
    });
    let mut zone = json!({
        "identifier": "Z1", "name": "Harbour", "type": "COMMON", "restriction": "PROHIBITED",
        "applicability": [{ "permanent": "YES" }], "geometry": [volume],
    });
    for (pointer, value) in changes.as_object().unwrap() {
        *zone.pointer_mut(pointer).unwrap() = value.clone();
    }
    zone
}

fn feature(geometry: Value, properties: Value) -> Value {
    json!({ "type": "Feature", "geometry": geometry, "properties": properties })
}

fn load_bytes(bytes: &[u8], keys: &str) -> Result<Resolved, InputError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("zones.json"), bytes).unwrap();
    let text = format!(
        "demand.flights = 1\n[network]\npreset = 'paper'\norigin = {{ lon = 6, lat = 0 }}\n\
         geozones = 'zones.json'\n{keys}"
    );
    Source::parse(folder.path().join("s.toml"), &text)?.resolve()
}

fn load(document: &Value, keys: &str) -> Result<Resolved, InputError> {
    load_bytes(document.to_string().as_bytes(), keys)
}

fn zones(document: &Value, keys: &str) -> Vec<Geozone> {
    load(document, keys).unwrap().setup.network.geozones.clone()
}

#[test]
fn every_layout_of_a_file_gives_the_same_zone() {
    let zone = ed269(json!({}));
    let expected = zones(&json!({ "features": [zone] }), "");
    let [Geozone { name, lower_m: Some(50.0), upper_m: Some(120.0), outline_m, .. }] = &expected[..] else {
        panic!("{expected:?}")
    };
    assert_eq!((name.as_str(), outline_m[0]), ("Harbour", [0.0, 0.0]));
    let layer =
        json!({ "lower": 50, "lowerReference": "AGL", "upper": 120, "upperReference": "AGL", "uom": "m" });
    let polygon = json!({ "type": "Polygon", "coordinates": square() });
    let layered = json!({ "type": "MultiPolygon", "coordinates": [square()], "layer": layer });
    let names = json!([{ "text": "Hafen", "lang": "de-DE" }, { "text": "Harbour ", "lang": "en-GB" }]);
    let ed318 = json!({ "name": names, "type": "REQ_AUTHORIZATION", "limitedApplicability": null });
    let collection = json!({ "type": "GeometryCollection", "geometries": [polygon], "layer": layer });
    for document in [
        json!({ "formatVersion": "1.0.0", "UASZoneList": [zone] }),
        json!({ "data": { "ed269": { "features": [zone] } } }),
        json!([zone]),
        zone.clone(),
        ed269(json!({ "/geometry": zone["geometry"][0] })),
        ed269(json!({ "/geometry/0/upperLimit": "120", "/restriction": "Req Authorisation" })),
        json!({ "type": "FeatureCollection", "features": [feature(layered, ed318.clone())] }),
        feature(collection, ed318),
        feature(polygon, zone.clone()),
    ] {
        assert_eq!(zones(&document, ""), expected, "{document}");
    }
    let saved = format!("\u{feff}{zone:#}\n").replace('\n', "\r\n");
    assert_eq!(load_bytes(saved.as_bytes(), "").unwrap().setup.network.geozones, expected);
}

#[test]
fn a_plain_polygon_forbids_every_height_for_good() {
    let polygon = json!({ "type": "Polygon", "coordinates": square() });
    for document in [polygon.clone(), feature(polygon, json!({ "type": "park", "upper": "Town" }))] {
        let resolved = load(&document, "").unwrap();
        let zone = &resolved.setup.network.geozones[0];
        assert_eq!((zone.lower_m, zone.upper_m, zone.spells.len()), (None, None, 0));
        assert_eq!((zone.name.as_str(), resolved.warnings.len()), ("zone 1", 0));
    }
}

#[test]
fn feet_apply_to_heights_but_not_to_a_radius() {
    let circle = json!({ "type": "Circle", "center": [6.0, 0.0], "radius": 1000 });
    let zone =
        ed269(json!({ "/geometry/0/uomDimensions": "FT", "/geometry/0/horizontalProjection": circle }));
    let resolved = load(&zone, "").unwrap();
    let read = &resolved.setup.network.geozones[0];
    assert_eq!((read.circle(), read.upper_m), (Some(([0.0, 0.0], 1000.0)), Some(120.0 * 0.3048)));
    assert!(resolved.warnings[0].contains("read as metres"));
    let point = json!({
        "type": "Point", "coordinates": [6.0, 0.0], "extent": { "subType": "Circle", "radius": 1000 },
        "layer": { "upper": 100, "upperReference": "AGL", "uom": "ft" },
    });
    let read = &zones(&feature(point, json!({})), "")[0];
    assert_eq!((read.radius_m, read.upper_m), (Some(1000.0), Some(30.48)));
}

#[test]
fn a_ring_is_a_hole_only_inside_its_outline() {
    let ring = |west: f64, width: f64| {
        json!([[west, -width], [west + width, -width], [west + width, width], [west, width]])
    };
    let large = ring(6.0, 0.004);
    let small = ring(6.001, 0.001);
    let touching = json!([[6.0, -0.004], [6.002, 0.0], [6.001, 0.0]]);
    for (rings, holes) in [
        (json!([large, small]), &[1][..]),
        (json!([large, touching]), &[1]),
        (json!([small, large]), &[0, 0]),
        (json!([large, large]), &[0, 0]),
        (json!([large, ring(6.003, 0.002)]), &[0, 0]),
        (json!([large, ring(6.006, 0.001), small]), &[1, 0]),
    ] {
        let resolved = load(&json!({ "type": "Polygon", "coordinates": rings }), "").unwrap();
        let read: Vec<_> = resolved.setup.network.geozones.iter().map(|zone| zone.holes_m.len()).collect();
        assert_eq!((&read[..], resolved.warnings.len()), (holes, holes.len() - 1), "{rings}");
    }
}

#[test]
fn a_top_of_zero_is_no_top() {
    let zone = ed269(json!({ "/geometry/0/lowerLimit": 0, "/geometry/0/upperLimit": 0 }));
    let resolved = load(&zone, "").unwrap();
    assert_eq!(resolved.setup.network.geozones[0].upper_m, None);
    assert!(resolved.warnings[0].contains("no top"));
}

#[test]
fn time_zero_must_be_that_of_requests_on_a_wall_clock() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("z.json"), ed269(json!({})).to_string()).unwrap();
    for (eta, start, error) in [
        ("90", "2030-05-17T12:00+02:00", None),
        ("12:00:00", "2030-05-17T00:00+02:00", None),
        ("12:00:00", "2030-05-17T12:00+02:00", Some("12.00 hours after")),
        ("2030-05-17T12:00:00", "2030-05-17T00:00+02:00", None),
        ("2030-05-18T12:00:00", "2030-05-17T00:00+02:00", Some("24.00 hours before")),
        ("2030-05-17T12:00:00+02:00", "2030-05-16T22:00Z", None),
        ("2030-05-17T12:00:00Z", "2030-05-17T00:00+02:00", Some("2.00 hours before")),
    ] {
        let requests = format!("flight,origin,destination,eta\na,1,23,{eta}");
        std::fs::write(folder.path().join("r.csv"), requests).unwrap();
        let text = format!(
            "demand.file = 'r.csv'\n[network]\npreset = 'paper'\norigin = {{ lon = 6, lat = 0 }}\n\
             geozones = 'z.json'\ngeozones_start = '{start}'"
        );
        let found = Source::parse(folder.path().join("s.toml"), &text).unwrap().resolve().err();
        assert_eq!(found.is_some(), error.is_some(), "{eta} {start}: {found:?}");
        assert!(found.zip(error).is_none_or(|(found, part)| found.cause.contains(part)), "{eta} {start}");
    }
}

#[test]
fn without_terrain_heights_above_the_sea_make_the_zone_larger() {
    let above_sea = |upper| {
        let changes = json!({
            "/geometry/0/lowerVerticalReference": "AMSL", "/geometry/0/upperVerticalReference": "AMSL",
            "/geometry/0/upperLimit": upper,
        });
        let resolved = load(&ed269(changes), "").unwrap();
        assert!(resolved.warnings[0].contains("need `network.terrain`"));
        let zone = &resolved.setup.network.geozones[0];
        (zone.lower_m, zone.upper_m, zone.upper_above)
    };
    assert_eq!(above_sea(300), (None, Some(300.0), Datum::Sea));
    assert_eq!(above_sea(99999), (None, None, Datum::Ground));
}

#[test]
fn the_scenario_says_which_kinds_forbid_flight() {
    let count = |kind, keys| zones(&ed269(json!({ "/restriction": kind })), keys).len();
    assert_eq!([count("CONDITIONAL", ""), count("NO_RESTRICTION", ""), count("USPACE", "")], [1, 0, 0]);
    let only = "geozones_forbid = ['prohibited']";
    assert_eq!(
        [count("PROHIBITED", only), count("REQ_AUTHORISATION", only), count("DANGER", only)],
        [1, 0, 1]
    );
}

/// The first two spells of a zone, from noon UTC on Friday 17 May 2030.
fn spells(period: Value) -> Option<Vec<(f64, Option<f64>)>> {
    let zone = ed269(json!({ "/applicability": [period] }));
    let read = zones(&zone, "geozones_start = 2030-05-17T14:00:00+02:00").pop()?;
    let hours = |secs: f64| (secs / 36.0).round() / 100.0;
    Some(read.spells.iter().take(2).map(|spell| (hours(spell.from_s), spell.until_s.map(hours))).collect())
}

#[test]
fn dates_and_weekly_hours_become_spells_on_the_runs_clock() {
    let dated = |start, end| spells(json!({ "permanent": "NO", "startDateTime": start, "endDateTime": end }));
    assert_eq!(dated("2030-05-17T15:00+02:00", "2030-05-17T14:30:00.000Z"), Some(vec![(1.0, Some(2.5))]));
    assert_eq!(dated("2020-01-01T00:00Z", "2030-05-17"), Some(vec![(0.0, Some(12.0))]));
    assert_eq!(dated("2020-01-01T00:00Z", "2030-05-17T12:00Z"), None);
    assert_eq!(dated("2020-01-01T00:00Z", ""), Some(vec![]));
    let weekly = |day, start, end| {
        spells(json!({ "schedule": [{ "day": [day], "startTime": start, "endTime": end }] })).unwrap()
    };
    assert_eq!(weekly("SAT", "10:00:00.00Z", "12:00Z"), [(22.0, Some(24.0)), (190.0, Some(192.0))]);
    assert_eq!(weekly("ANY", "22:00Z", "13:00Z"), [(0.0, Some(1.0)), (10.0, Some(25.0))]);
    // Saturday begins there on Friday in UTC.
    assert_eq!(weekly("SAT", "00:00+10:00", "01:00+10:00")[0], (2.0, Some(3.0)));
    assert_eq!(weekly("ANY", "00:00Z", "23:59Z"), []);
}

#[test]
fn hours_may_go_by_the_sun() {
    // On the equator the day lasts 12 h 7 min. In mid-May, noon at 6° east is at 11:32 UTC.
    let night = json!({ "dailyPeriod": [{ "day": ["ANY"], "startEvent": "SS", "endEvent": "SR" }] });
    let (from_h, until_h) = spells(night).unwrap()[0];
    let spare_h = 5.0 / 60.0;
    assert!((from_h + spare_h - 5.6).abs() < 0.03 && (until_h.unwrap() - spare_h - 17.48).abs() < 0.03);
    let midsummer = 22_086;
    assert!(sun::time_s(sun::Event::Sunset, midsummer, LonLat { lon: 19.0, lat: 69.6 }).is_none());
}

#[test]
fn without_a_date_a_scheduled_zone_is_always_in_force() {
    let past = json!({ "permanent": "NO", "endDateTime": "2001-01-01T00:00:00Z" });
    let resolved = load(&ed269(json!({ "/applicability": [past] })), "").unwrap();
    assert_eq!(resolved.setup.network.geozones[0].spells, []);
    assert!(resolved.warnings[0].contains("network.geozones_start"));
}

#[test]
fn a_zone_of_all_the_world_but_a_hole_counts_only_outside_the_hole() {
    let world = |east| {
        let globe = json!([[-180, -90], [180, -90], [180, 90], [-180, 90]]);
        let hole = json!([[5, -1], [east, -1], [east, 1], [5, 1]]);
        zones(&json!({ "type": "Polygon", "coordinates": [globe, hole] }), "")
    };
    assert_eq!(world(7.0), []);
    let east_m = world(6.001)[0].holes_m[0].iter().map(|corner| corner[0]).fold(f64::MIN, f64::max);
    assert!((east_m - 111.3).abs() < 0.1, "{east_m}");
}

#[test]
fn a_written_scenario_holds_its_zones() {
    let hours = json!({ "schedule": [{ "day": ["MON"], "startTime": "07:00Z", "endTime": "16:00Z" }] });
    let zone = ed269(json!({ "/applicability": [hours], "/geometry/0/upperVerticalReference": "AMSL" }));
    let setup = load(&zone, "geozones_start = '2030-05-17T12:00Z'").unwrap().setup;
    let again = Source::parse("again", &to_toml(&setup)).unwrap().resolve().unwrap().setup;
    assert_eq!(again.network, setup.network);
}

#[test]
fn bad_input_names_its_place_and_cause() {
    let changed = |pointer: &str, value: Value| json!({ "features": [ed269(json!({ pointer: value }))] });
    let shape = "/geometry/0/horizontalProjection";
    let circle = |lon, lat| json!({ "type": "Circle", "center": [lon, lat], "radius": 90 });
    for (document, parts) in [
        (
            changed("/geometry/0/uomDimensions", json!("NM")),
            ["features[0].geometry[0].uomDimensions", "unit"],
        ),
        (changed("/geometry/0/upperVerticalReference", json!("STD")), ["\"Harbour\"", "known reference"]),
        (changed("/geometry/0/upperLimit", json!(40)), ["geometry[0]", "lower limit is above"]),
        (changed("/geometry/0/upperLimit", json!("high")), ["upperLimit", "not a number"]),
        (changed("/geometry", json!([])), ["features[0].geometry", "empty"]),
        (changed("/applicability", json!([{ "endDateTime": "soon" }])), ["endDateTime", "not a date"]),
        (changed(shape, json!({ "type": "LineString" })), ["horizontalProjection.type", "enclose an area"]),
        (changed(shape, circle(16, 0)), ["does not cover the network", "11"]),
        (changed(shape, circle(0, 6)), ["does not cover the network", "swapped"]),
        (changed(shape, circle(650_000, 5_000_000)), ["center", "650000"]),
        (json!({ "metadata": { "validFrom": {} }, "features": [] }), ["metadata.validFrom", "not a date"]),
        (json!({ "error": "not found" }), ["no list of geozones", "ED-318"]),
    ] {
        let error = load(&document, "").unwrap_err().to_string();
        assert!(error.contains("zones.json") && parts.iter().all(|part| error.contains(part)), "{error}");
    }
    for (keys, part) in [
        ("geozones_start = 2030-05-17T12:00:00", "no offset from UTC"),
        ("no_fly_zones = [{ radius_m = 5 }]", "neither a polygon nor a circle"),
    ] {
        let error = load(&ed269(json!({})), keys).unwrap_err().to_string();
        assert!(error.contains("s.toml:6:") && error.contains(part), "{error}");
    }
}

#[test]
fn no_zone_is_lost_beside_another_list_or_a_wrappers_own_area() {
    let zone = ed269(json!({}));
    assert_eq!(zones(&json!({ "features": [zone], "UASZoneList": [zone] }), "").len(), 2);
    let area = json!({ "type": "Polygon", "coordinates": square() });
    let wrapped = zones(&json!({ "geometry": area, "data": { "features": [zone] } }), "");
    assert!(wrapped.iter().any(|zone| zone.name == "Harbour"));
}

#[test]
fn a_unit_under_a_name_that_is_not_read_is_refused() {
    let area = json!({ "type": "Polygon", "coordinates": square() });
    let point = json!({ "type": "Point", "coordinates": [6, 0] });
    let circle = json!({ "type": "Point", "coordinates": [6, 0], "extent": { "radius": 1, "uom": "NM" } });
    for document in [
        feature(circle, json!({})),
        feature(point.clone(), json!({ "radius": 0.5, "radius_unit": "km" })),
        feature(area, json!({ "lowerLimit": 100, "lowerLimitUnit": "FT" })),
    ] {
        assert!(load(&document, "").err().unwrap().cause.contains("a unit is not read"), "{document}");
    }
    assert_eq!(zones(&feature(point, json!({ "radius": 50, "unit": "Tower", "state": "NM" })), "").len(), 1);
}

/// The centre is 4.5° east along the equator, which is 500,937.7 m.
#[test]
fn a_circle_with_a_far_centre_reaches_as_far_as_it_does_on_the_globe() {
    let point = json!({ "type": "Point", "coordinates": [10.5, 0] });
    let zone = &zones(&feature(point, json!({ "radius": 500_940 })), "")[0];
    let beyond_origin_m = zone.radius_m.unwrap() - zone.centre_m.unwrap()[0];
    assert!((0.0..2000.0).contains(&beyond_origin_m), "{beyond_origin_m}");
}
