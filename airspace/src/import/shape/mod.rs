//! Shapes a street map into a route network. `docs/maps.md` describes the steps.

mod clusters;
mod coverage;
mod crossings;
pub(super) mod finish;
mod graph;
mod inherited;
mod losses;
mod overpasses;
pub(super) mod polyline;
mod segments;
mod selection;
mod snapping;
mod thinning;
mod ties;

use self::clusters::Clusters;
use self::graph::Graph;
use self::losses::Unjoined;
use self::segments::Segments;
use super::report::{ImportReport, Merged};
use super::street_map::{StreetMap, out_of_reach};
use super::{ImportOptions, KEPT_WITHIN_M, Problem, limits, obstacles, problem};
use crate::projection::Projection;
use crate::spec::NetworkSpec;

/// Points nearer than this are the same point, drawn twice.
const TOUCHING_M: f64 = 2.0;
/// Each round of merging makes new neighbours. A fourth finds next to none.
const ROUNDS: usize = 3;
/// The default merge distance shrinks until this share of the streets is kept.
const LEAST_KEPT_SHARE: f64 = 0.92;

pub(super) fn shape(
    map: &StreetMap,
    options: &ImportOptions,
    report: &mut ImportReport,
) -> Result<NetworkSpec, Problem> {
    report.kept_within_m = KEPT_WITHIN_M;
    let (projection, mut segments) = selection::flyable(map, &options.roads, report)?;
    if map.drawn {
        snapping::join(&mut segments);
    }
    let mut unjoined = Unjoined::default();
    if options.join_crossings {
        report.joined_crossings = crossings::join(&mut segments)?;
    } else if map.drawn {
        unjoined = Unjoined::count(&segments);
    }
    let vertices = segments.degrees().into_iter().filter(|&degree| degree > 0).count();
    report.disconnected = segments.keep_largest_component();
    report.connected_km = check_extent(&segments, &projection)? / 1000.0;
    let mapped = Graph::new(&segments, std::iter::empty()).0.streets;
    let mut merge_m = options.merge_m.max(TOUCHING_M);
    let mut network = loop {
        let (mut graph, merged) = merge(segments.clone(), merge_m);
        report.merged = merged;
        finish::split_loops_and_parallels(&mut graph);
        finish::simplify(&mut graph, merge_m / 2.0, options.simplify_m);
        let network = finish::network(&graph, &map.vertices);
        report.kept_share = coverage::kept_share(&mapped, &network, KEPT_WITHIN_M);
        let may_shrink = options.merge_m == ImportOptions::default().merge_m && merge_m > TOUCHING_M;
        if report.kept_share >= LEAST_KEPT_SHARE || !may_shrink {
            break network;
        }
        merge_m = (0.7 * merge_m).floor();
    };
    if network.edges.is_empty() {
        return Err(problem(format!("no street is left once junctions within {merge_m} m are merged")));
    }
    if merge_m < options.merge_m {
        report
            .notes
            .push(format!("the streets are so dense that only junctions within {merge_m} m were merged"));
    }
    losses::warn(unjoined, vertices, report);
    report.kept_km =
        coverage::straight_pieces(&network).map(|[from, to]| from.distance(to)).sum::<f64>() / 1000.0;
    report.streets = network.edges.len() / 2;
    network.origin = Some(projection.origin());
    network.attribution.clone_from(&map.attribution);
    inherited::mark(&mut network, &segments, options);
    network.obstacles = obstacles::of_map(map, &projection, report);
    Ok(network)
}

/// Returns the streets' length.
fn check_extent(segments: &Segments, projection: &Projection) -> Result<f64, Problem> {
    let mut points = segments.all.iter().flat_map(|segment| segments.span(segment));
    if let Some(far) = points.find(|point| point.length() > limits::REACH_M) {
        return Err(out_of_reach(projection, projection.to_degrees(far.into())));
    }
    let length_m: f64 = segments.all.iter().map(|segment| segments.length_m(segment)).sum();
    if length_m > limits::STREET_LENGTH_M {
        let cause =
            format!("holds more than the limit of {} km of streets", limits::STREET_LENGTH_M / 1000.0);
        return Err(problem(cause).with_hint(limits::CROP_HINT));
    }
    Ok(length_m)
}

fn merge(mut segments: Segments, merge_m: f64) -> (Graph, Merged) {
    let mut merged = Merged::default();
    let mut graph = merge_tied(&mut segments, merge_m, &mut merged);
    let mut round = 0;
    loop {
        thinning::open_loops(&mut graph, merge_m, &mut merged.inside_junctions);
        thinning::merge_parallels(&mut graph, merge_m, &mut merged.side_by_side);
        thinning::drop_slip_roads(&mut graph, 0.6 * merge_m, &mut merged.side_by_side);
        graph.join_through_streets();
        if round < ROUNDS {
            thinning::drop_stubs(&mut graph, merge_m, &mut merged.stubs);
            graph.join_through_streets();
        }
        round += 1;
        // After the last round, go on only to be sure that no street is left with no length.
        let mut clusters = Clusters::new(&mut graph, if round < ROUNDS { merge_m } else { TOUCHING_M });
        clusters.merge_short_streets();
        if clusters.finish(&mut merged.inside_junctions) == 0 && round >= ROUNDS {
            return (graph, merged);
        }
    }
}

/// The graph, with its roundabouts, the junctions across its divided roads and its short streets merged.
fn merge_tied(segments: &mut Segments, merge_m: f64, merged: &mut Merged) -> Graph {
    let roundabouts = ties::roundabouts(segments, merge_m);
    let ties = ties::across_divided_roads(segments, merge_m);
    let pinned = ties.iter().flatten().chain(roundabouts.iter().flat_map(|ring| &ring.junctions));
    let (mut graph, junction_of) = Graph::new(segments, pinned.copied());
    let junction = |vertex: u32| junction_of[vertex as usize].expect("a pinned vertex is a junction");
    let mut clusters = Clusters::new(&mut graph, merge_m);
    merged.roundabouts = roundabouts.len();
    for mut roundabout in roundabouts {
        for vertex in &mut roundabout.junctions {
            *vertex = junction(*vertex);
        }
        clusters.merge_roundabout(&roundabout);
    }
    clusters.merge_pairs(ties.iter().map(|tie| tie.map(junction)).collect());
    clusters.merge_short_streets();
    clusters.finish(&mut merged.inside_junctions);
    graph
}
