//! Small maps drawn in metres, and written in each format.

use std::fmt::Write as _;
use std::io::Write as _;

use serde_json::{Map, Value, json};

use crate::projection::Projection;
use crate::spec::{LonLat, NetworkSpec};

pub const STREET: &str = "highway=residential";
pub const CARRIAGEWAY: &str = "highway=primary oneway=yes name=Avenue";
const ORIGIN: LonLat = LonLat { lon: 139.7, lat: 35.7 };

/// Ways share a node wherever they have the same point. Ids count from 1 in order of appearance.
#[derive(Clone, Debug, Default)]
pub struct Sketch {
    points: Vec<[i32; 2]>,
    ways: Vec<(Vec<usize>, &'static str)>,
}

pub fn place([x, y]: [i32; 2]) -> LonLat {
    let place = Projection::new(ORIGIN).to_degrees([x.into(), y.into()]);
    LonLat { lon: (place.lon * 1e7).round() / 1e7, lat: (place.lat * 1e7).round() / 1e7 }
}

pub fn coordinates(points: &[[i32; 2]]) -> Vec<[f64; 2]> {
    points.iter().map(|&point| place(point)).map(|place| [place.lon, place.lat]).collect()
}

/// The node within 3 m of a point of the sketch.
pub fn node_at(network: &NetworkSpec, point: [i32; 2]) -> Option<usize> {
    let [x, y] = Projection::new(network.origin.unwrap()).to_metres(place(point));
    network.nodes.iter().position(|node| libm::hypot(node.position[0] - x, node.position[1] - y) < 3.0)
}

pub fn degree_at(network: &NetworkSpec, point: [i32; 2]) -> usize {
    node_at(network, point)
        .map_or(0, |node| network.edges.iter().filter(|edge| edge.from as usize == node).count())
}

/// A crossroads with a bent arm, a block, a tunnel and a footway.
pub fn town() -> Sketch {
    Sketch::default()
        .way(STREET, &[[-200, 0], [0, 0], [200, 0], [400, 0]])
        .way("highway=primary_link oneway=yes", &[[0, -200], [0, 0], [0, 200], [-100, 300], [-100, 400]])
        .way(STREET, &[[200, 0], [200, 200], [0, 200]])
        .way("highway=primary tunnel=yes", &[[400, 0], [400, -300]])
        .way("highway=footway", &[[-200, 0], [0, -200]])
}

fn tags(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(' ').filter_map(|tag| tag.split_once('='))
}

fn properties(text: &str) -> Map<String, Value> {
    tags(text).map(|(key, value)| (key.into(), value.into())).collect()
}

impl Sketch {
    pub fn way(mut self, tags: &'static str, points: &[[i32; 2]]) -> Self {
        let id = |point: &[i32; 2]| {
            if !self.points.contains(point) {
                self.points.push(*point);
            }
            self.points.iter().position(|known| known == point).unwrap() + 1
        };
        let ids = points.iter().map(id).collect();
        self.ways.push((ids, tags));
        self
    }

    fn nodes(&self) -> impl Iterator<Item = (usize, LonLat)> {
        (1..).zip(self.points.iter().map(|&point| place(point)))
    }

    fn line(&self, ids: &[usize]) -> Vec<[f64; 2]> {
        coordinates(&ids.iter().map(|id| self.points[id - 1]).collect::<Vec<_>>())
    }

    /// One element a line.
    pub fn osm(&self) -> String {
        let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\">\n");
        for (id, LonLat { lon, lat }) in self.nodes() {
            writeln!(text, r#"<node id="{id}" lat="{lat}" lon="{lon}"/>"#).unwrap();
        }
        for ((ids, way_tags), id) in self.ways.iter().zip(1..) {
            write!(text, r#"<way id="{id}">"#).unwrap();
            ids.iter().for_each(|id| write!(text, r#"<nd ref="{id}"/>"#).unwrap());
            tags(way_tags).for_each(|(key, value)| write!(text, r#"<tag k="{key}" v="{value}"/>"#).unwrap());
            text += "</way>\n";
        }
        text + "</osm>\n"
    }

    pub fn geojson(&self) -> String {
        let feature = |(ids, tags): &(Vec<usize>, &str)| {
            let geometry = json!({"type": "LineString", "coordinates": self.line(ids)});
            json!({"type": "Feature", "properties": properties(tags), "geometry": geometry})
        };
        json!({"type": "FeatureCollection", "features": self.ways.iter().map(feature).collect::<Vec<_>>()})
            .to_string()
    }

    /// As `out geom` gives it.
    pub fn overpass_json(&self) -> String {
        let way = |((ids, tags), id): (&(Vec<usize>, &str), u32)| {
            let geometry: Vec<_> =
                self.line(ids).iter().map(|[lon, lat]| json!({"lon": lon, "lat": lat})).collect();
            json!({"type": "way", "id": id, "nodes": ids, "geometry": geometry, "tags": properties(tags)})
        };
        json!({"version": 0.6, "elements": self.ways.iter().zip(1..).map(way).collect::<Vec<_>>()})
            .to_string()
    }

    /// Each way is an edge in each direction, so ways must meet only at their ends.
    pub fn graphml(&self) -> String {
        let mut text = String::from(r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#);
        for name in ["x", "y", "crs", "geometry", "highway", "tunnel", "osmid"] {
            writeln!(text, r#"<key id="d-{name}" attr.name="{name}" attr.type="string"/>"#).unwrap();
        }
        let data =
            |name: &str, value: &dyn std::fmt::Display| format!(r#"<data key="d-{name}">{value}</data>"#);
        text += "<graph edgedefault=\"directed\">";
        for (id, place) in self.nodes() {
            writeln!(text, r#"<node id="{id}">{}{}</node>"#, data("y", &place.lat), data("x", &place.lon))
                .unwrap();
        }
        for (ids, way_tags) in &self.ways {
            for ids in [ids.clone(), ids.iter().rev().copied().collect()] {
                let points: Vec<_> =
                    self.line(&ids).iter().map(|[lon, lat]| format!("{lon} {lat}")).collect();
                write!(text, r#"<edge source="{}" target="{}">"#, ids[0], ids[ids.len() - 1]).unwrap();
                text.extend(tags(way_tags).chain([("osmid", "1")]).map(|(key, value)| data(key, &value)));
                writeln!(text, "{}</edge>", data("geometry", &format!("LINESTRING ({})", points.join(", "))))
                    .unwrap();
            }
        }
        text + &data("crs", &"epsg:4326") + "</graph></graphml>"
    }

    pub fn pbf(&self) -> Vec<u8> {
        let mut strings = vec![""];
        let mut ways = Vec::new();
        for ((ids, way_tags), id) in self.ways.iter().zip(1..) {
            let first = strings.len() as u64;
            strings.extend(tags(way_tags).flat_map(|(key, value)| [key, value]));
            let every_other =
                |from| (from..strings.len() as u64).step_by(2).flat_map(varint).collect::<Vec<_>>();
            let refs = deltas(ids.iter().map(|&id| id as i64));
            let way = [
                number(1, id),
                field(2, &every_other(first)),
                field(3, &every_other(first + 1)),
                field(8, &refs),
            ];
            ways.extend(field(3, &way.concat()));
        }
        let column =
            |of: fn(LonLat) -> f64| deltas(self.nodes().map(|node| (of(node.1) * 1e7).round() as i64));
        let ids = deltas(self.nodes().map(|node| node.0 as i64));
        let dense = [field(1, &ids), field(8, &column(|it| it.lat)), field(9, &column(|it| it.lon))].concat();
        let table: Vec<u8> = strings.iter().flat_map(|text| field(1, text.as_bytes())).collect();
        let data = [field(1, &table), field(2, &field(2, &dense)), field(2, &ways)].concat();
        [pbf_block("OSMHeader", &field(4, b"DenseNodes")), pbf_block("OSMData", &data)].concat()
    }
}

pub fn pbf_block(kind: &str, content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    let blob = field(3, &encoder.finish().unwrap());
    let header = [field(1, kind.as_bytes()), number(3, blob.len() as u64)].concat();
    [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
}

fn varint(value: u64) -> Vec<u8> {
    if value < 0x80 { vec![value as u8] } else { [vec![value as u8 | 0x80], varint(value >> 7)].concat() }
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn field(field: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(bytes.len() as u64), bytes].concat()
}

fn deltas(values: impl Iterator<Item = i64>) -> Vec<u8> {
    let steps = values.scan(0, |last, value| Some(value - std::mem::replace(last, value)));
    steps.flat_map(|step| varint((step << 1 ^ step >> 63) as u64)).collect()
}
