//! What a height limit and terrain do to the layout.

use glam::DVec2;
use rand::RngExt;
use unet_protocol::{EdgeId, Exit, NodeId, Profile, Span, Step};

use crate::Airspace;
use crate::settings::{AirspaceSettings, LandingSettings, StationEntry};
use crate::spec::{NetworkSpec, Obstacle};
use crate::terrain::tests::on_hills;

const CENTRE: NodeId = NodeId(0);
const TO_EAST: EdgeId = EdgeId(0);
const FROM_EAST: EdgeId = EdgeId(1);

fn crossroads() -> NetworkSpec {
    let points = [[0.0, 0.0], [900.0, 0.0], [0.0, 400.0], [-400.0, 0.0], [0.0, -400.0]];
    NetworkSpec::streets(&points, &[(0, 1, 0), (0, 2, 0), (0, 3, 0), (0, 4, 0)])
}

fn block([west, south]: [f64; 2], side_m: f64, height_m: f64) -> Obstacle {
    let [east, north] = [west + side_m, south + side_m];
    let outline = vec![[west, south], [east, south], [east, north], [west, north]];
    Obstacle { name: "block".into(), outline, height_m }
}

fn build(network: NetworkSpec, settings: &str) -> Airspace {
    let settings: AirspaceSettings = serde_json::from_str(settings).unwrap();
    Airspace::new(network.into(), &settings, &LandingSettings::default(), false).unwrap()
}

/// Every step that the airspace admits, on any level.
fn every_step(air: &Airspace) -> Vec<Step> {
    let graph = air.graph();
    let mut steps = Vec::new();
    for edge in graph.edges() {
        steps.extend([Step::Lane(edge), Step::TakeOff(edge), Step::Land(edge)]);
        steps.extend([Exit::Start, Exit::End].map(|exit| Step::Escape { edge, exit }));
        for &to in graph.outgoing(graph.head(edge)) {
            steps.extend(air.geometry().swaps(edge, to));
            steps.extend(air.geometry().movement(edge, to).all_crossings());
            for level in air.geometry().layout.holding_levels(graph.head(edge)) {
                let holding = [Step::Climb { edge, level }, Step::Rejoin { from: edge, to, level }];
                assert!(!graph.is_flown(edge) || holding.iter().all(|&step| air.knows(step)));
                steps.extend(holding);
            }
        }
    }
    steps.retain(|&step| air.knows(step));
    steps
}

#[test]
fn levels_close_up_under_a_limit_and_those_with_no_room_are_counted() {
    for (keys, heights, holds, no_headroom) in [
        (r#""max_height_m": 1000"#, &[80.0, 120.0, 160.0, 200.0][..], &[4, 5][..], 0),
        (r#""max_height_m": 120"#, &[44.0, 66.0, 88.0, 110.0], &[2, 3], 0),
        (r#""max_height_m": 120, "altitude_m": 80"#, &[80.0, 102.0], &[1], 1),
        (
            r#""max_height_m": 120, "altitude_m": 80, "levels_below": true"#,
            &[36.0, 58.0, 80.0, 102.0],
            &[1],
            0,
        ),
        (r#""max_height_m": 40"#, &[35.0], &[], 1),
    ] {
        let air = build(crossroads(), &format!(r#"{{"margin_m": 5, {keys}}}"#));
        let junction = air.junction(CENTRE);
        let levels = -junction.below..junction.levels - junction.below;
        let found: Vec<_> = levels.map(|level| air.level_height(CENTRE, level).round()).collect();
        assert_eq!(found, heights, "{keys}");
        assert_eq!(&air.geometry().layout.holding_levels(CENTRE)[..], holds, "{keys}");
        assert_eq!(air.lost_levels().no_headroom, no_headroom, "{keys}");
        assert!(!air.knows(Step::Hover { edge: FROM_EAST, level: 30, span: Span::ZERO }));
    }
}

#[test]
fn neighbouring_levels_of_a_flat_cylinder_do_not_conflict() {
    let air = build(crossroads(), r#"{"vertical_separation_m": 3, "max_height_m": 20}"#);
    let hover = |level| (Step::Hover { edge: FROM_EAST, level, span: Span::SECOND }, Profile::new(4.0, 4.0));
    assert!(air.level_height(CENTRE, 1) - air.level_height(CENTRE, 0) < 4.0);
    assert!(air.windows(hover(0), hover(1)).is_empty() && !air.windows(hover(1), hover(1)).is_empty());
}

#[test]
fn a_lane_climbs_over_a_block_and_leaves_its_junctions_low() {
    let network = NetworkSpec { obstacles: vec![block([440.0, -20.0], 40.0, 90.0)], ..crossroads() };
    let air = build(network, r#"{"max_height_m": 120}"#);
    let heights: Vec<_> = air.lane(TO_EAST).iter().map(|corner| corner.metres().z.round()).collect();
    assert_eq!(heights, [40.0, 40.0, 95.0, 95.0, 40.0, 40.0]);
}

#[test]
fn a_lane_moves_to_the_middle_to_pass_a_tower_or_else_is_not_flown() {
    let beside = |south_m| {
        let network = NetworkSpec { obstacles: vec![block([440.0, south_m], 40.0, 111.0)], ..crossroads() };
        build(network, r#"{"max_height_m": 120, "margin_m": 5}"#)
    };
    let air = beside(-52.0);
    assert!(air.obstruction().unflown.is_empty());
    assert!(air.lane(TO_EAST).iter().all(|corner| corner.metres().y == 0.0));
    let unflown = beside(-45.0).obstruction().unflown;
    assert_eq!(unflown.len(), 1);
    assert_eq!(unflown[0].reason, "obstacle \"block\" cannot be cleared below the height limit");
}

#[test]
fn a_lane_up_an_even_slope_is_straight_and_a_cliff_too_high_is_not_flown() {
    let air = build(on_hills(crossroads(), |at| 500.0 + 0.1 * at.x), r#"{"max_height_m": 120}"#);
    assert_eq!(air.lane(TO_EAST).len(), 2);
    let cliff = on_hills(crossroads(), |at| if at.x > 400.0 { 600.0 } else { 0.0 });
    let unflown = build(cliff, r#"{"max_height_m": 120}"#).obstruction().unflown;
    assert_eq!(unflown[0].reason, "the ground cannot be cleared below the height limit");
}

#[test]
fn on_random_hills_every_step_keeps_between_the_ground_and_the_limit() {
    let mut random = unet_protocol::stream(1, "hills", 0);
    let mut flown = 0;
    for round in 0..24 {
        let mut place = || [(); 2].map(|()| random.random_range(-500.0..500.0));
        let points = [(); 6].map(|()| place());
        let mut network =
            NetworkSpec::streets(&points, &[(0, 1, 0), (0, 2, 0), (0, 3, 0), (3, 4, 0), (4, 5, 0)]);
        network.obstacles = (0..12).map(|index| block(place(), 50.0, f64::from(index) * 9.0)).collect();
        let relief_m = random.random_range(5.0..70.0);
        let hills = |at: DVec2| relief_m * libm::sin(at.x / 90.0) * libm::cos(at.y / 130.0);
        if round % 4 == 3 {
            for node in &mut network.nodes {
                node.position[2] = hills(DVec2::from_slice(&node.position));
            }
        } else {
            network = on_hills(network, hills);
        }
        let junctions = ["levels", "on-demand", "ramps"][round % 3];
        let lanes = ["side-by-side", "stacked"][round / 12];
        let settings = serde_json::json!({ "max_height_m": 120, "margin_m": 3, "pads": true,
            "levels_below": round % 2 == 0, "junctions": junctions, "lanes": lanes });
        let landing = LandingSettings {
            sites: vec!["1".into(), "5".into()],
            stations: vec![StationEntry { node: "4".into(), bays: 2, swap_s: 9.0 }],
            ..Default::default()
        };
        let air = Airspace::new(network.into(), &serde_json::from_value(settings).unwrap(), &landing, false);
        let air = air.unwrap();
        for step in every_step(&air) {
            flown += u32::from(matches!(step, Step::Lane(_)));
            for pair in air.points(step).windows(2) {
                let [from, to] = [pair[0].metres(), pair[1].metres()];
                let least_m = if from.truncate() == to.truncate() { 0.0 } else { 8.0 };
                for at in (0..=20).map(|part| from.lerp(to, f64::from(part) / 20.0)) {
                    let height_m = at.z - air.ground().height(at.truncate());
                    assert!((least_m - 0.001..117.001).contains(&height_m), "{round}: {step:?} {height_m}");
                }
            }
        }
    }
    assert!(flown > 180, "{flown}");
}
