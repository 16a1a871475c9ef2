//! The paper's variants in a variation: junctions, lanes, stations, fleets, routing and the operators' terms.
//!
//! A list that the scenario fills itself is left as it is.

use unet_actors::operators::{Hours, Operator, TimetableEntry};
use unet_actors::settings::UavType;
use unet_airspace::search::Routing;
use unet_airspace::settings::{Crossing, Junctions, Lanes, StationEntry};

use super::draft::{Draft, tidy};

const LABEL: &str = "night";
/// A type that declares this accuracy is admitted by default, but not by a strict operator.
const COARSE_GPS_M: f64 = 8.0;

/// One of the choices that the scenario does not have already.
fn other<T: Clone + PartialEq>(draft: &mut Draft<'_>, own: T, choices: &[T]) -> T {
    draft.pick(&Vec::from_iter(choices.iter().filter(|&choice| *choice != own).cloned()))
}

pub(super) fn junctions(draft: &mut Draft<'_>) {
    use Junctions::{Flat, Levels, OnDemand, Ramps, Unflown};
    let choices = [Levels, OnDemand, OnDemand, OnDemand, Flat, Flat, Ramps, Unflown];
    draft.setup.scenario.airspace.junctions = other(draft, draft.base.scenario.airspace.junctions, &choices);
}

/// A slope would turn the paper's junction into another kind, which is for `junctions` to do.
pub(super) fn slope(draft: &mut Draft<'_>) {
    if matches!(draft.setup.scenario.airspace.junctions, Junctions::OnDemand | Junctions::Ramps) {
        draft.setup.scenario.airspace.ramp_deg = Some(draft.pick(&[45.0, 70.0]));
    }
}

pub(super) fn crossing(draft: &mut Draft<'_>) {
    let airspace = &mut draft.setup.scenario.airspace;
    airspace.crossing = Some(if airspace.crosses_straight() { Crossing::Centre } else { Crossing::Straight });
}

pub(super) fn lanes(draft: &mut Draft<'_>) {
    let choices = [Lanes::SideBySide, Lanes::Single, Lanes::Stacked];
    draft.setup.scenario.airspace.lanes = other(draft, draft.base.scenario.airspace.lanes, &choices);
}

/// At half of the nodes, so that short trips pass some.
pub(super) fn stations(draft: &mut Draft<'_>) {
    if draft.setup.scenario.landing.stations.is_empty() {
        let (graph, bays, swap_s) = (draft.air.graph(), draft.pick(&[1, 2]), draft.pick(&[5.0, 30.0]));
        let nodes = graph.nodes().filter(|_| draft.chance(0.5));
        let stations = nodes.map(|node| StationEntry { node: graph.name(node).into(), bays, swap_s });
        draft.setup.scenario.landing.stations = stations.collect();
    }
}

/// Where there are stations, the longest trip mostly needs one.
pub(super) fn range(draft: &mut Draft<'_>) {
    if !draft.setup.scenario.landing.stations.is_empty() && draft.chance(0.8) {
        let length_m = |route: &Vec<_>| draft.air.distance_m(&draft.air.steps_along(route));
        let longest_m = draft.routes.iter().map(length_m).fold(1.0, f64::max);
        draft.setup.scenario.fleet.range_m = Some(tidy(longest_m * draft.between(0.7, 1.0)));
    }
}

/// Each flight's speed is a dimension of its own.
pub(super) fn types(draft: &mut Draft<'_>) {
    let slower = draft.pick(&[0.3, 0.6]);
    let (fleet, admitted_m) = (&mut draft.setup.scenario.fleet, draft.base.scenario.snet.max_gps_accuracy_m);
    if fleet.types.is_empty() {
        let light = UavType { name: "light".into(), certified: vec![LABEL.into()], ..UavType::default() };
        let heavy = UavType {
            name: "heavy".into(),
            climb_mps: fleet.climb_mps.or(Some(tidy(fleet.speed_mps * slower).max(0.01))),
            gps_accuracy_m: fleet.gps_accuracy_m.or(Some(COARSE_GPS_M.min(admitted_m))),
            ..UavType::default()
        };
        fleet.types = vec![light, heavy];
    }
}

pub(super) fn routing(draft: &mut Draft<'_>) {
    let choices = [Routing::Shortest, Routing::KShortest, Routing::EarliestArrival];
    draft.setup.scenario.router.routing = other(draft, draft.base.scenario.router.routing, &choices);
}

/// Closed at first, for a while, or for good, from about when the flights are there.
fn hours(draft: &mut Draft<'_>) -> Vec<Hours> {
    let closes_s = draft.between(1.0, draft.storm_s()).ceil();
    let before = Hours { opens_s: 0.0, closes_s: Some(closes_s) };
    let after = Hours { opens_s: closes_s + draft.scale(5.0, 120.0).ceil(), closes_s: None };
    draft.pick(&[vec![after], vec![before, after], vec![before, after], vec![before]])
}

pub(super) fn operators(draft: &mut Draft<'_>) {
    if !draft.setup.scenario.operators.is_empty() {
        return;
    }
    let labels: Vec<String> = draft.setup.scenario.fleet.labels().into_iter().map(String::from).collect();
    let graph = draft.air.graph();
    let mut sectors = [(); 3].map(|()| graph.sector(draft.edge())).to_vec();
    sectors.sort_unstable();
    sectors.dedup();
    for sector in sectors {
        let operator = Operator {
            sector: graph.spec().sectors[sector.index()].as_str().into(),
            fee_per_flight: draft.pick(&[0.0, 100.0]),
            fee_per_km: draft.pick(&[0.0, 10.0, 1000.0]),
            max_gps_accuracy_m: draft.chance(0.2).then_some(COARSE_GPS_M / 2.0),
            certifications: labels.iter().take(draft.chance(0.2).into()).cloned().collect(),
            hours: if draft.chance(0.3) { hours(draft) } else { Vec::new() },
        };
        draft.setup.scenario.operators.push(operator);
    }
}

pub(super) fn timetable(draft: &mut Draft<'_>) {
    if draft.setup.scenario.timetable.is_empty() {
        let (graph, edge) = (draft.air.graph(), draft.edge());
        let edge = [graph.tail(edge), graph.head(edge)].map(|node| graph.name(node).into());
        let entry = TimetableEntry { edge, one_way: draft.chance(0.3), hours: hours(draft) };
        draft.setup.scenario.timetable.push(entry);
    }
}
