//! Battery-swap stations: their bays, and the step that lands in one, waits, and climbs to the next lane.
//!
//! Each bay is a spot of its own on the ground. A UAV standing in one is a piece of no length like any hover,
//! so conflict windows keep a station to its capacity, and the separation checker sees the whole stop.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId, Point, Span};

use super::headroom::{Headroom, Room};
use super::layout::{Layout, Port};
use super::polyline::{Points, length_m};
use crate::error::UnknownSite;
use crate::settings::StationEntry;

/// The corners from a port down to a bay. A swap is that descent, the stop, and a climb of as many corners.
pub(super) const DESCENT_CORNERS: usize = 4;
/// Bays are looked for this many spacings each way from the node.
const GRID: i32 = 12;

#[derive(Clone, Copy)]
struct Bay {
    ground: Point,
    /// The z at which UAVs cross to it: beneath the lanes and above the other bays, or else over the
    /// obstacles.
    approach_z: f64,
}

impl Bay {
    /// A bay at this spot, if it is open ground that every port can reach below the ceiling.
    fn new(spot: DVec3, ports: &[Point], headroom: &Headroom<'_>) -> Option<Self> {
        let settings = headroom.settings;
        if !headroom.is_open(spot.truncate()) {
            return None;
        }
        let approaches = ports.iter().map(|port| [port.metres().truncate(), spot.truncate()]);
        let beneath_lanes = |ground_z: f64| ground_z + settings.altitude_m() - settings.escape_drop_m();
        if headroom.is_needed() {
            let ground = spot.with_z(headroom.ground.height(spot.truncate()));
            let band = approaches.map(|track| headroom.room(track)).fold(Room::ANY, Room::and).band();
            let approach_z = band.nearest(beneath_lanes(ground.z));
            return (!band.is_empty()).then(|| Self { ground: Point::from_metres(ground), approach_z });
        }
        let floor = approaches.map(|track| headroom.skyline.floor(track).z).fold(f64::NEG_INFINITY, f64::max);
        let highest = beneath_lanes(spot.z).max(spot.z + settings.ceiling_m());
        let approach_z = floor.max(beneath_lanes(spot.z));
        (floor <= highest).then(|| Self { ground: Point::from_metres(spot), approach_z })
    }

    fn descent(self, port: Point) -> [Point; DESCENT_CORNERS] {
        [port, port.at_height(self.approach_z), self.ground.at_height(self.approach_z), self.ground]
    }
}

pub(crate) struct SwapStation {
    bays: Vec<Bay>,
    pub swap: Span,
    /// The longest way between a port and a bay.
    pub approach_m: f64,
    /// The distance from the node to its farthest bay, seen from above.
    pub radius_m: f64,
}

impl SwapStation {
    /// The bays are the nearest points of a grid that leave the ground beneath the node and its ports free,
    /// since escapes come down there.
    fn new(layout: &Layout, headroom: &Headroom<'_>, node: NodeId, entry: &StationEntry) -> Self {
        let centre = layout.graph.position(node);
        let spacing = SQRT_2 * layout.settings.planning_m();
        let ports: Vec<_> = Port::all(&layout.graph, node).map(|port| layout.port(port)).collect();
        let mut cells: Vec<_> =
            (-GRID..=GRID).flat_map(|x| (-GRID..=GRID).map(move |y| (x * x + y * y, x, y))).collect();
        cells.sort_unstable();
        let spots = cells[1..]
            .iter()
            .map(|&(_, x, y)| centre + (DVec2::new(x.into(), y.into()) * spacing).extend(0.0));
        let is_free =
            |spot: &DVec3| ports.iter().all(|port| (port.metres() - *spot).truncate().length() >= spacing);
        let bay_at = |spot| Bay::new(spot, &ports, headroom);
        let bays: Vec<_> = spots.filter(is_free).filter_map(bay_at).take(entry.bays.into()).collect();
        let ways = bays.iter().flat_map(|&bay| ports.iter().map(move |&port| bay.descent(port)));
        let reaches = bays.iter().map(|bay| (bay.ground.metres() - centre).truncate().length());
        Self {
            swap: Span::from_secs(entry.swap_s),
            approach_m: ways.map(|way| length_m(&way)).fold(0.0, f64::max),
            radius_m: reaches.fold(0.0, f64::max),
            bays,
        }
    }

    pub fn bays(&self) -> u8 {
        self.bays.len() as u8
    }

    /// The corners of a swap. The bay comes twice, for the start and the end of the stop.
    pub fn swap_points(&self, layout: &Layout, from: EdgeId, to: EdgeId, bay: u8) -> Points {
        let bay = self.bays[usize::from(bay)];
        let descent = bay.descent(layout.port(Port::end(from)));
        let climb = bay.descent(layout.port(Port::start(to))).into_iter().rev();
        descent.into_iter().chain(climb).collect()
    }
}

pub(crate) struct SwapStations {
    usable: BTreeMap<NodeId, SwapStation>,
    /// The nodes of the stations that obstacles leave no bay. Sorted.
    pub dropped: Vec<NodeId>,
}

impl SwapStations {
    pub fn new(
        layout: &Layout,
        headroom: &Headroom<'_>,
        entries: &[StationEntry],
    ) -> Result<Self, UnknownSite> {
        let mut stations = BTreeMap::new();
        for (index, entry) in entries.iter().enumerate() {
            let unknown = || UnknownSite { index, name: entry.node.0.clone(), is_station: true };
            let node = layout.graph.node_named(&entry.node.0).ok_or_else(unknown)?;
            stations.insert(node, SwapStation::new(layout, headroom, node, entry));
        }
        let (usable, dropped): (BTreeMap<_, _>, _) =
            stations.into_iter().partition(|(_, station)| !station.bays.is_empty());
        Ok(Self { usable, dropped: dropped.into_keys().collect() })
    }

    pub fn at(&self, node: NodeId) -> Option<&SwapStation> {
        self.usable.get(&node)
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.usable.keys().copied()
    }

    pub fn is_bay(&self, point: Point) -> bool {
        let mut bays = self.usable.values().flat_map(|station| &station.bays);
        bays.any(|bay| bay.ground == point)
    }
}
