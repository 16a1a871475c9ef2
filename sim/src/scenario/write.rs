//! Writes a [`Setup`] back as a scenario file.

use serde_json::{Map, Value};
use unet_airspace::Name;
use unet_airspace::spec::NetworkSpec;
use unet_protocol::NodeId;

use super::schema::{allows, inside, schema};
use super::{
    DemandSettings, EdgeEntry, NetworkSettings, NodeEntry, ObstacleEntry, Origin, RequestSpec, Scenario,
    Setup, demand, network,
};

/// A scenario that needs no other file and loads to the same run. Keys at their defaults are left out.
///
/// A preset and generated demand stay as they are if they still give the setup's network and flights.
pub fn to_toml(setup: &Setup) -> String {
    let mut scenario =
        Scenario { network: network_table(setup), demand: demand_table(setup), ..setup.scenario.clone() };
    // The network is written with the parts that split off as sectors.
    for change in &mut scenario.changes {
        change.edges = None;
        change.area = None;
    }
    let mut document = serde_json::to_value(&scenario).expect("a scenario's maps have text for keys");
    prune(&mut document, schema(), true);
    let mut text = format!("version = {}\n", scenario.version);
    if let Value::Object(keys) = &document {
        write_table(&mut text, "", keys);
    }
    text
}

fn network_table(setup: &Setup) -> NetworkSettings {
    let given = &setup.scenario.network;
    let spec = &*setup.network;
    if given.preset.is_some()
        && given.map.is_none()
        && given.obstacles_file.is_none()
        && given.geozones.is_none()
        && network::build(given, None).is_ok_and(|built| built == *spec)
    {
        return given.clone();
    }
    let nodes = spec.nodes.iter().map(|node| {
        let [x_m, y_m, z_m] = node.position;
        NodeEntry { id: node.id.as_str().into(), x_m, y_m, z_m, terminal: node.terminal }
    });
    let obstacles = spec.obstacles.iter().map(|obstacle| ObstacleEntry {
        name: obstacle.name.clone(),
        outline_m: obstacle.outline.clone(),
        height_m: obstacle.height_m,
    });
    let edges = edge_entries(spec);
    let sorted = spec.sectors == ["1"] || spec.sectors == network::named_sectors(&edges);
    NetworkSettings {
        origin: spec.origin.map(|at| Origin { lon: at.lon, lat: at.lat }),
        attribution: spec.attribution.clone(),
        sector_order: spec.sectors.iter().filter(|_| !sorted).map(|name| name.as_str().into()).collect(),
        nodes: nodes.collect(),
        edges,
        obstacles: obstacles.collect(),
        no_fly_zones: spec.geozones.clone(),
        ground: spec.terrain.clone(),
        ..Default::default()
    }
}

/// The order of edges is part of a run, so only neighbours are joined into a two-way entry.
fn edge_entries(spec: &NetworkSpec) -> Vec<EdgeEntry> {
    let mut entries = Vec::new();
    let mut edges = spec.edges.iter().peekable();
    while let Some(edge) = edges.next() {
        entries.push(EdgeEntry {
            from: id(spec, NodeId(edge.from)),
            to: id(spec, NodeId(edge.to)),
            two_way: edges.next_if(|&next| *next == network::reversed(edge)).is_some(),
            sector: (spec.sectors != ["1"]).then(|| spec.sectors[edge.sector as usize].as_str().into()),
            via: edge.via.iter().map(|bend| bend.to_vec()).collect(),
            speed_mps: edge.speed_mps,
            lanes: edge.lanes,
            name: edge.name.clone(),
        });
    }
    entries
}

fn id(spec: &NetworkSpec, node: NodeId) -> Name {
    spec.nodes[node.index()].id.as_str().into()
}

fn demand_table(setup: &Setup) -> DemandSettings {
    let given = &setup.scenario.demand;
    let spec = &*setup.network;
    if given.file.is_none()
        && demand::flights(&setup.scenario, spec).is_ok_and(|drawn| drawn == setup.flights)
    {
        return given.clone();
    }
    let requests = setup.flights.iter().map(|flight| RequestSpec {
        flight: flight.name.as_str().into(),
        origin: flight.origin.map(|node| id(spec, node)),
        destination: flight.destination.map(|node| id(spec, node)),
        eta_s: flight.eta.secs(),
        speed_mps: flight.speed_mps,
        uav_type: flight.uav_type.as_deref().map(Name::from),
        priority: Some(flight.priority).filter(|&priority| priority > 0),
        router: flight.router.map(|router| router + 1),
        refused: flight.refused.clone(),
        columns: flight.columns.clone(),
    });
    DemandSettings {
        flights: setup.flights.is_empty().then_some(0),
        lead_s: given.lead_s,
        requests: requests.collect(),
        ..Default::default()
    }
}

/// Removes what goes without saying. In a list's entry, an empty table still says that it is there.
fn prune(value: &mut Value, schema: &Value, outside_lists: bool) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| prune(item, &schema["items"], false)),
        Value::Object(keys) => keys.retain(|name, value| {
            let schema = inside(schema, name).unwrap_or(&Value::Null);
            if value.is_null() || *value == schema["default"] {
                return false;
            }
            prune(value, schema, outside_lists);
            !(outside_lists && value.as_object().is_some_and(Map::is_empty))
        }),
        Value::String(name) if allows(schema, "integer") => {
            if let Some(number) = name.parse::<i64>().ok().filter(|number| number.to_string() == *name) {
                *value = number.into();
            }
        }
        _ => {}
    }
}

/// Tables get headers, and so do the entries of a list at the top. Lists further in take a line an entry.
fn write_table(text: &mut String, path: &str, keys: &Map<String, Value>) {
    let is_entries = |value: &Value| value.get(0).is_some_and(Value::is_object);
    let has_header = |value: &Value| value.is_object() || (path.is_empty() && is_entries(value));
    let (later, now): (Vec<_>, Vec<_>) = keys.iter().partition(|(_, value)| has_header(value));
    if !path.is_empty() && !now.is_empty() {
        *text += &format!("\n[{path}]\n");
    }
    for (name, value) in now {
        match value.as_array().filter(|_| is_entries(value)) {
            Some(entries) => {
                *text += &format!("{name} = [\n");
                text.extend(entries.iter().map(|entry| format!("  {},\n", inline(entry))));
                *text += "]\n";
            }
            None => *text += &format!("{name} = {}\n", inline(value)),
        }
    }
    for (name, value) in later {
        if let Value::Object(keys) = value {
            write_table(text, format!("{path}.{name}").trim_start_matches('.'), keys);
        }
        for entry in value.as_array().into_iter().flatten().filter_map(Value::as_object) {
            *text += &format!("\n[[{name}]]\n");
            text.extend(entry.iter().map(|(name, value)| format!("{name} = {}\n", inline(value))));
        }
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(keys) => {
            let pairs: Vec<String> =
                keys.iter().map(|(name, value)| format!("{name} = {}", inline(value))).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        // As an integer, -0 would lose its sign.
        Value::Number(number) if number.to_string() != "-0.0" => {
            number.to_string().trim_end_matches(".0").into()
        }
        // JSON's escapes are all TOML's, which has one more character to escape.
        _ => value.to_string().replace('\u{7f}', "\\u007f"),
    }
}
