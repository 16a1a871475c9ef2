//! Battery-swap stations: their bays, and the step that lands in one, waits, and climbs to the next lane.
//!
//! Each bay is a spot of its own on the ground. A UAV standing in one is a piece of no length like any hover, so
//! conflict windows keep a station to its capacity, and the separation checker sees the whole stop.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId, Point, Profile, Span, Step};

use crate::settings::StationEntry;
use crate::shape::Points;
use crate::{Airspace, UnknownSite};

/// Bays are looked for this many spacings each way from the node.
const GRID: i32 = 12;

pub(crate) struct Station {
    bays: Vec<Point>,
    pub swap: Span,
    /// The longest way between a port and a bay.
    pub approach_m: f64,
    /// The distance from the node to its farthest bay, seen from above.
    pub radius_m: f64,
}

pub(crate) type Stations = BTreeMap<NodeId, Station>;

impl Airspace {
    pub(crate) fn lay_out_stations(&self, entries: &[StationEntry]) -> Result<Stations, UnknownSite> {
        let mut stations = Stations::new();
        for (index, entry) in entries.iter().enumerate() {
            let unknown = || UnknownSite { index, name: entry.node.0.clone(), is_station: true };
            let node = self.graph.node_named(&entry.node.0).ok_or_else(unknown)?;
            stations.insert(node, self.lay_out_station(node, entry));
        }
        Ok(stations)
    }

    /// The bays are the nearest points of a grid that leave the ground beneath the node and its ports free, since
    /// escapes come down there.
    fn lay_out_station(&self, node: NodeId, entry: &StationEntry) -> Station {
        let (centre, spacing) = (self.graph.position(node), SQRT_2 * self.settings.planning_m());
        let ends = self.graph.incoming(node).iter().filter_map(|&edge| self.lane(edge).last().copied());
        let ports: Vec<_> =
            ends.chain(self.graph.outgoing(node).iter().map(|&edge| self.lane(edge)[0])).collect();
        let mut cells: Vec<_> =
            (-GRID..=GRID).flat_map(|x| (-GRID..=GRID).map(move |y| (x * x + y * y, x, y))).collect();
        cells.sort_unstable();
        let spots = cells[1..]
            .iter()
            .map(|&(_, x, y)| centre + (DVec2::new(x.into(), y.into()) * spacing).extend(0.0));
        let is_free =
            |spot: &DVec3| ports.iter().all(|port| (port.metres() - *spot).truncate().length() >= spacing);
        let bays: Vec<_> = spots.filter(is_free).map(Point::from_metres).take(entry.bays.into()).collect();
        let ways = bays.iter().flat_map(|&bay| ports.iter().map(move |&port| self.descent(port, bay)));
        let reaches = bays.iter().map(|bay| (bay.metres() - centre).truncate().length());
        Station {
            swap: Span::from_secs(entry.swap_s),
            approach_m: ways.map(|way| length_m(&way)).fold(0.0, f64::max),
            radius_m: reaches.fold(0.0, f64::max),
            bays,
        }
    }

    /// From a port down to a bay, crossing beneath the lanes and above the UAVs in other bays.
    fn descent(&self, port: Point, bay: Point) -> [Point; 4] {
        let drop = (2.0 * self.settings.planning_m()).min(self.altitude_m / 2.0);
        let height = bay.metres().z + self.altitude_m - drop;
        [port, port.at_height(height), bay.at_height(height), bay]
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
        let climb = self.descent(self.lane(to)[0], bay).into_iter().rev();
        self.descent(lane[lane.len() - 1], bay).into_iter().chain(climb).collect()
    }

    /// How long a step stands still at the start of its piece with this index, if it does.
    pub(crate) fn swap_time(&self, step: Step, piece: usize) -> Option<Span> {
        self.station_of(step).filter(|_| piece == 3).map(|node| self.stations[&node].swap)
    }

    /// Whether a UAV that goes from one point to the other is standing in a bay, where its battery is swapped.
    pub fn stands_in_bay(&self, from: Point, to: Point) -> bool {
        from == to && self.stations.values().any(|station| station.bays.contains(&from))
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
