//! Battery-swap stations: their bays, and the step that lands in one, waits, and climbs to the next lane.
//!
//! Each bay is a spot of its own on the ground. A UAV standing in one is a piece of no length like any hover, so
//! conflict windows keep a station to its capacity, and the separation checker sees the whole stop.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId, Point, Profile, Span, Step};

use crate::layout::Port;
use crate::obstacles::Skyline;
use crate::settings::StationEntry;
use crate::shape::Points;
use crate::{Airspace, UnknownSite};

/// Bays are looked for this many spacings each way from the node.
const GRID: i32 = 12;

#[derive(Clone, Copy)]
struct Bay {
    ground: Point,
    /// The z at which UAVs cross to it: beneath the lanes and above the other bays, or else over the obstacles.
    approach_z: f64,
}

impl Bay {
    fn descent(self, port: Point) -> [Point; 4] {
        [port, port.at_height(self.approach_z), self.ground.at_height(self.approach_z), self.ground]
    }
}

pub(crate) struct Station {
    bays: Vec<Bay>,
    pub swap: Span,
    /// The longest way between a port and a bay.
    pub approach_m: f64,
    /// The distance from the node to its farthest bay, seen from above.
    pub radius_m: f64,
}

pub(crate) type Stations = BTreeMap<NodeId, Station>;

impl Airspace {
    /// The stations with bays, and those without.
    pub(crate) fn lay_out_stations(
        &self,
        entries: &[StationEntry],
        skyline: &Skyline<'_>,
    ) -> Result<(Stations, Stations), UnknownSite> {
        let mut stations = Stations::new();
        for (index, entry) in entries.iter().enumerate() {
            let unknown = || UnknownSite { index, name: entry.node.0.clone(), is_station: true };
            let node = self.graph.node_named(&entry.node.0).ok_or_else(unknown)?;
            stations.insert(node, self.lay_out_station(node, entry, skyline));
        }
        Ok(stations.into_iter().partition(|(_, station)| !station.bays.is_empty()))
    }

    /// The bays are the nearest points of a grid that leave the ground beneath the node and its ports free, since
    /// escapes come down there.
    fn lay_out_station(&self, node: NodeId, entry: &StationEntry, skyline: &Skyline<'_>) -> Station {
        let (centre, spacing) = (self.graph.position(node), SQRT_2 * self.settings.planning_m());
        let ports: Vec<_> = Port::all(&self.graph, node).map(|port| self.layout.port(port)).collect();
        let mut cells: Vec<_> =
            (-GRID..=GRID).flat_map(|x| (-GRID..=GRID).map(move |y| (x * x + y * y, x, y))).collect();
        cells.sort_unstable();
        let spots = cells[1..]
            .iter()
            .map(|&(_, x, y)| centre + (DVec2::new(x.into(), y.into()) * spacing).extend(0.0));
        let is_free =
            |spot: &DVec3| ports.iter().all(|port| (port.metres() - *spot).truncate().length() >= spacing);
        let bay_at = |spot| self.bay(spot, &ports, skyline);
        let bays: Vec<_> = spots.filter(is_free).filter_map(bay_at).take(entry.bays.into()).collect();
        let ways = bays.iter().flat_map(|&bay| ports.iter().map(move |&port| bay.descent(port)));
        let reaches = bays.iter().map(|bay| (bay.ground.metres() - centre).truncate().length());
        Station {
            swap: Span::from_secs(entry.swap_s),
            approach_m: ways.map(|way| length_m(&way)).fold(0.0, f64::max),
            radius_m: reaches.fold(0.0, f64::max),
            bays,
        }
    }

    /// A bay at this spot, if it is open ground that every port can reach below the ceiling.
    fn bay(&self, spot: DVec3, ports: &[Point], skyline: &Skyline<'_>) -> Option<Bay> {
        let floors = ports.iter().map(|port| skyline.floor([port.metres().truncate(), spot.truncate()]).z);
        let floor = floors.fold(f64::NEG_INFINITY, f64::max);
        let beneath_lanes = spot.z + self.settings.altitude_m() - self.settings.escape_drop_m();
        (skyline.is_open(spot.truncate()) && floor <= beneath_lanes.max(spot.z + self.settings.ceiling_m()))
            .then(|| Bay { ground: Point::from_metres(spot), approach_z: floor.max(beneath_lanes) })
    }

    pub(crate) fn station(&self, node: NodeId) -> Option<&Station> {
        self.stations.get(&node)
    }

    /// The node at which a step swaps the battery, if it does.
    pub(crate) fn station_of(&self, step: Step) -> Option<NodeId> {
        if let Step::Swap { from, .. } = step { Some(self.graph.head(from)) } else { None }
    }

    /// The ways from one lane into the next through a bay, nearest bay first. None where there is no station.
    pub(crate) fn swaps(&self, from: EdgeId, to: EdgeId) -> impl Iterator<Item = Step> + use<> {
        let bays = self.station(self.graph.head(from)).map_or(0, |station| station.bays.len());
        (0..bays as u8).map(move |bay| Step::Swap { from, to, bay })
    }

    /// The bay comes twice, for the start and the end of the swap.
    pub(crate) fn swap_points(&self, from: EdgeId, to: EdgeId, bay: u8) -> Points {
        let (lane, bay) = (self.lane(from), self.stations[&self.graph.head(from)].bays[usize::from(bay)]);
        let climb = bay.descent(self.lane(to)[0]).into_iter().rev();
        bay.descent(lane[lane.len() - 1]).into_iter().chain(climb).collect()
    }

    /// How long a step stands still at the start of its piece with this index, if it does.
    pub(crate) fn swap_time(&self, step: Step, piece: usize) -> Option<Span> {
        self.station_of(step).filter(|_| piece == 3).map(|node| self.stations[&node].swap)
    }

    /// Whether a UAV that goes from one point to the other is standing in a bay, where its battery is swapped.
    pub fn stands_in_bay(&self, from: Point, to: Point) -> bool {
        from == to && self.stations.values().any(|station| station.bays.iter().any(|bay| bay.ground == from))
    }

    /// The longest distance flown on one battery. Hovering counts as the distance that could be flown in its time.
    pub(crate) fn longest_leg_m(&self, steps: &[Step], profile: Profile) -> u32 {
        let (mut longest, mut leg) = (0.0, 0.0);
        for &step in steps {
            match (step, self.points(step)) {
                (Step::Hover { span, .. }, _) => leg += span.secs() * profile.speed_mps(),
                (Step::Swap { .. }, points) => {
                    (longest, leg) = (f64::max(longest, leg + length_m(&points[..4])), length_m(&points[4..]))
                }
                (_, points) => leg += length_m(&points),
            }
        }
        f64::max(longest, leg).ceil() as u32
    }
}

fn length_m(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| pair[0].metres().distance(pair[1].metres())).sum()
}
