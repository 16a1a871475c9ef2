//! An exported network reads back exactly, and follows the edits that a GIS makes.

use serde_json::{Value, json};

use super::*;
use crate::spec::{LonLat, NodeSpec};

const ORIGIN: LonLat = LonLat { lon: -8.6, lat: 41.1 };

/// Has what a map import would not leave: heights, a one-way edge, a 5 m street and a 1 cm bend.
pub(super) fn network() -> NetworkSpec {
    let node = |id: &str, position, terminal| NodeSpec { id: id.into(), position, terminal };
    let edge = |from, to, via: &[[f64; 3]], sector| EdgeSpec {
        from,
        to,
        via: via.into(),
        sector,
        ..Default::default()
    };
    let bend = [[100.0, 0.01, 1.0]];
    NetworkSpec {
        nodes: vec![
            node("7", [0.0, 0.0, 0.0], true),
            node("8", [200.0, 0.0, 2.5], false),
            node("c", [200.0, 300.123, 0.0], false),
            node("d", [205.0, 300.123, 0.0], true),
        ],
        edges: vec![
            edge(0, 1, &bend, 1),
            edge(1, 0, &bend, 1),
            edge(1, 2, &[], 0),
            edge(2, 1, &[], 0),
            edge(2, 3, &[], 0),
        ],
        sectors: vec!["2".into(), "10".into()],
        origin: Some(ORIGIN),
        attribution: Some("ours".into()),
        ..NetworkSpec::default()
    }
}

fn spot(origin: LonLat, [x, y, z]: [f64; 3]) -> Value {
    let place = Projection::new(origin).to_degrees([x, y]);
    json!([place.lon, place.lat, z])
}

fn line(properties: Value, points: &[[f64; 2]]) -> Value {
    let flat = |&point| Projection::new(ORIGIN).to_degrees(point);
    feature(
        properties,
        "LineString",
        points.iter().map(flat).map(|place| json!([place.lon, place.lat])).collect(),
    )
}

pub(super) fn export(network: &NetworkSpec) -> Value {
    let origin = network.origin.unwrap();
    let nodes = network.nodes.iter().map(|node| {
        feature(
            json!({"kind": "node", "id": node.id, "terminal": node.terminal}),
            "Point",
            spot(origin, node.position),
        )
    });
    let edges = network.edges.iter().map(|edge| {
        let [from, to] = [edge.from, edge.to].map(|node| &network.nodes[node as usize]);
        let points = [&[from.position], &edge.via[..], &[to.position]].concat();
        let sector = &network.sectors[edge.sector as usize];
        let properties =
            json!({"kind": "edge", "from": from.id, "to": to.id, "sector": sector, "name": edge.name});
        feature(properties, "LineString", points.into_iter().map(|point| spot(origin, point)).collect())
    });
    let track = line(json!({"kind": "track"}), &[[0.0, 0.0], [900.0, 0.0]]);
    let features: Vec<_> = nodes.chain(edges).chain([track]).collect();
    json!({
        "type": "FeatureCollection",
        "unet_origin": [origin.lon, origin.lat],
        "attribution": network.attribution,
        "features": features,
    })
}

fn edited(edit: impl FnOnce(&mut Vec<Value>)) -> Result<Imported, InputError> {
    let mut file = export(&network());
    edit(file["features"].as_array_mut().unwrap());
    import_bytes(file.to_string(), &ImportOptions::default())
}

/// Each edge as "from to sector".
fn edges(network: &NetworkSpec) -> Vec<String> {
    let id = |node: u32| &network.nodes[node as usize].id;
    let edges = network.edges.iter();
    edges
        .map(|edge| format!("{} {} {}", id(edge.from), id(edge.to), network.sectors[edge.sector as usize]))
        .collect()
}

#[test]
fn an_export_reads_back_exactly() {
    assert_eq!(edited(|_| ()).unwrap().network, network());
    let with_sectors = |count| {
        let options = ImportOptions { sectors: Some(count), ..ImportOptions::default() };
        import_bytes(export(&network()).to_string(), &options).unwrap().network
    };
    assert_eq!(with_sectors(2), network());
    assert_eq!(with_sectors(3).sectors, ["1", "2", "3"]);
}

#[test]
fn a_gis_may_change_types_and_add_blank_columns() {
    let resaved = edited(|features| {
        features[0]["properties"] = json!({"KIND": "node", "id": 7.0, "terminal": 1, "from": null});
        features[4]["properties"] = json!({"kind": "edge", "id": null, "from": 7, "to": 8, "sector": 10});
        features[4]["geometry"] =
            json!({"type": "MultiLineString", "coordinates": [features[4]["geometry"]["coordinates"]]});
        features[5]["properties"]["sector"] = Value::Null;
    });
    assert_eq!(resaved.unwrap().network, network());
}

#[test]
fn the_lines_alone_are_enough() {
    let mut file = export(&network());
    file["features"].as_array_mut().unwrap().drain(..4);
    file["unet_origin"] = Value::Null;
    assert_eq!(
        edges(&import_bytes(file.to_string(), &ImportOptions::default()).unwrap().network),
        edges(&network())
    );
}

#[test]
fn a_moved_node_takes_its_edges_along() {
    let mut expected = network();
    expected.nodes[1].position = [250.0, -40.0, 2.5];
    let moved =
        edited(|features| features[1]["geometry"]["coordinates"] = spot(ORIGIN, expected.nodes[1].position));
    assert_eq!(moved.unwrap().network, expected);
}

#[test]
fn an_added_line_is_two_way_and_joins_a_node_or_a_street() {
    let added = edited(|features| features.push(line(json!({"kind": null}), &[[3.0, 4.0], [196.0, 150.0]])))
        .unwrap()
        .network;
    let expected =
        ["7 8 10", "8 7 10", "8 n1 2", "c n1 2", "c d 2", "7 n1 10", "n1 7 10", "n1 c 2", "n1 8 2"];
    assert_eq!(edges(&added), expected);
    assert_eq!(added.nodes[4].position[..2], [200.0, 150.0]);
}

#[test]
fn the_halves_of_a_split_edge_meet_at_a_new_node() {
    let Imported { network, report } = edited(|features| {
        let properties = features[6]["properties"].clone();
        features[6] = line(properties.clone(), &[[200.0, 0.0], [200.0, 100.0]]);
        features.push(line(properties, &[[200.0, 100.0], [200.0, 300.123]]));
    })
    .unwrap();
    assert_eq!(edges(&network)[2..], ["8 n1 2", "c n1 2", "c d 2", "n1 c 2", "n1 8 2"]);
    assert!(report.notes[0].starts_with("2 ends"));
}

#[test]
fn impossible_edits_name_their_feature() {
    let message = |edit: fn(&mut Vec<Value>)| edited(edit).unwrap_err().to_string();
    assert!(
        message(|it| it[1]["properties"]["id"] = "7".into())
            .contains("feature 2: two nodes have the id \"7\"")
    );
    assert!(
        message(|it| it[1]["properties"]["id"] = "a b".into()).contains("feature 2: the node id \"a b\"")
    );
    let ring = |it: &mut Vec<Value>| it.push(line(json!({}), &[[0.0, 0.0], [0.0, 90.0], [1.0, 0.0]]));
    assert!(message(ring).contains("feature 11: the line ends at the node that it starts from"));
}
