//! Every option combined at random on irregular networks, under message faults and a closure.

use std::collections::{BTreeMap, BTreeSet};

use unet_actors::Protocols;
use unet_sim::scenario::Source;

use crate::flown::Flown;

const NODES: u64 = 9;
const FLIGHTS: u64 = 20;

struct Dice(u64);

impl Dice {
    fn below(&mut self, count: u64) -> u64 {
        self.0 = unet_protocol::mix(self.0, 1);
        self.0 % count
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn list(&mut self, count: u64, mut entry: impl FnMut(&mut Self, u64) -> String) -> String {
        format!("[{}]", (0..count).map(|index| entry(self, index)).collect::<Vec<_>>().join(",\n"))
    }
}

/// Random points joined by a tree and a few more streets, which bend, slope and cross where they will.
fn network(dice: &mut Dice) -> String {
    let hills_m = 1 + 25 * dice.below(2);
    let nodes = dice.list(NODES, |dice, id| {
        format!(
            "{{ id = {id}, x_m = {}.{id}, y_m = {}, z_m = {} }}",
            dice.below(500),
            dice.below(500),
            dice.below(hills_m)
        )
    });
    let ends: BTreeSet<_> = (1..NODES).chain(4..NODES).map(|to| (dice.below(to), to)).collect();
    let ends = Vec::from_iter(ends);
    let edges = dice.list(ends.len() as u64, |dice, index| {
        let (from, to) = ends[index as usize];
        let bends = dice.below(5) / 3;
        let via = dice.list(bends, |dice, _| format!("[{}, {}.5]", dice.below(500), dice.below(500)));
        let own = dice.pick(&[
            "",
            "",
            "",
            "",
            ", speed_mps = 18",
            ", speed_mps = 5",
            ", lanes = 'single'",
            ", lanes = 'stacked'",
        ]);
        // So that every sector exists, 0 has two streets, and 1 is its neighbour.
        let sector = if to <= 4 { (to - 1) % 3 } else { dice.below(3) };
        format!("{{ from = {from}, to = {to}, two_way = true, sector = {sector}, via = {via}{own} }}")
    });
    let count = 12 * dice.below(3);
    let obstacles = dice.list(count, |dice, _| {
        let x = dice.below(500);
        let y = dice.below(500);
        let width = 5 + dice.below(70);
        let depth = 5 + dice.below(70);
        let height_m = if dice.below(30) == 0 { 300 } else { 5 + dice.below(70) };
        format!(
            "{{ outline_m = [[{x}, {y}], [{}, {y}], [{x}, {}]], height_m = {height_m} }}",
            x + width,
            y + depth
        )
    });
    format!("[network]\nnodes = {nodes}\nedges = {edges}\nobstacles = {obstacles}\n")
}

/// A limit, a cylinder and hills, each or not. Gives keys of `[network]`, and the start of `[airspace]`.
fn heights(seed: u64, cylinders: &[&str]) -> [String; 2] {
    let dice = &mut Dice(!seed);
    let limit = dice.pick(&["", "max_height_m = 120", "max_height_m = 75"]);
    let cylinder = dice.pick(cylinders);
    let rows = dice.list(8, |dice, _| dice.list(8, |dice, _| (300 + dice.below(45)).to_string()));
    let grid = format!("lon = -0.001, lat = 0.006, step_deg = [0.001, 0.001], z_m = {rows}");
    let hills = format!("origin = {{ lon = 0, lat = 0 }}\nground = {{ {grid} }}\n");
    [if dice.below(3) == 0 { hills } else { String::new() }, format!("[airspace]\n{limit}\n{cylinder}")]
}

/// Terms, timetables and changes, which are keys of no table.
fn operators(dice: &mut Dice) -> String {
    let options: [&[&str]; 3] = [
        &[
            "",
            "operators = [{ sector = 0, fee_per_km = 500 }, { sector = 1, fee_per_flight = 50 }]",
            "operators = [{ sector = 1, hours = [{ closes_s = 60 }, { opens_s = 120 }] }, \
             { sector = 2, max_gps_accuracy_m = 5 }]",
        ],
        &[
            "",
            "timetable = [{ edge = [0, 1], hours = [{ opens_s = 20, closes_s = 90 }, { opens_s = 150 }] }]",
        ],
        &[
            "",
            "changes = [{ kind = 'join', at_s = 25, snet = 1 }]",
            "changes = [{ kind = 'split', at_s = 40, snet = 0, edges = [[0, 1]] }]",
            "changes = [{ kind = 'merge', at_s = 30, snet = 1, into = 0 }, \
             { kind = 'split', at_s = 70, snet = 0, into = 1 }]",
        ],
    ];
    options.map(|choices| dice.pick(choices)).join("\n")
}

fn scenario(seed: u64, protocols: &[&str], cylinders: &[&str]) -> String {
    let dice = &mut Dice(seed);
    let types = "types = [{ name = 'a', speed_mps = 6, climb_mps = 2, top_speed_mps = 9 }, \
        { name = 'b', speed_mps = 15, gps_accuracy_m = 8 }]";
    let [hills, airspace] = heights(seed, cylinders);
    let options: &[&[&str]] = &[
        &[&airspace],
        &[
            "",
            "junctions = 'on-demand'",
            "junctions = 'ramps'",
            "junctions = 'flat'",
            "junctions = 'unflown'",
        ],
        &["", "levels_below = true"],
        &["", "crossing = 'centre'", "crossing = 'straight'"],
        &["", "", "ramp_deg = 50"],
        &["", "", "lanes = 'single'", "lanes = 'stacked'"],
        &["", "pads = true"],
        &["", "margin_m = 1"],
        &["", "altitude_m = 18", "altitude_m = 60"],
        &["[landing]"],
        &["", "", "sites = [0, 3, 6]"],
        &["", "stations = [{ node = 1 }, { node = 2, bays = 2 }]"],
        &["[fleet]\nspeed_mps = 10"],
        &["", types],
        &["", "", "range_m = 700"],
        &["", "", "lost_link = 'escape'"],
        &["[links]\njitter_ms = 30"],
        &["", "loss = 0.05"],
        &["", "duplicate = 0.1\nreorder = 0.1"],
        &["[router]\ncount = 2"],
        &["", "routing = 'k-shortest'", "routing = 'earliest-arrival'"],
        &["", "holding = true"],
    ];
    let options: Vec<_> = options.iter().map(|choices| dice.pick(choices)).collect();
    let node = dice.below(NODES);
    let at_s = 30 + dice.below(60);
    format!(
        "seed = {seed}\n{}\n{}{}\nprotocol = '{}'\n[demand]\nflights = {FLIGHTS}\nrate_per_s = 0.3\n\
         [[faults]]\nkind = 'closure'\nnode = {node}\nat_s = {at_s}\nfor_s = 200\n\
         [[faults]]\nkind = 'coverage-hole'\n\
         area = {{ centre_m = [250, 250], radius_m = 120 }}\nat_s = 60\nfor_s = 40\n",
        operators(dice),
        network(dice) + &hills,
        options.join("\n"),
        dice.pick(protocols),
    )
}

/// `UNET_CASES` asks for more than the usual few.
#[test]
fn no_combination_of_options_breaks_a_property() {
    let cases = std::env::var("UNET_CASES").map_or(60, |cases| cases.parse().unwrap());
    let protocols = Protocols::builtin();
    let mut seen = BTreeMap::<String, u64>::new();
    let names: Vec<_> = protocols.names().filter(|name| !name.starts_with("broken/")).collect();
    for seed in 0..cases {
        let text = scenario(seed, &names, &["", "vertical_separation_m = 3", "vertical_separation_m = 14"]);
        let setup = Source::parse("random", &text).and_then(|source| source.resolve()).unwrap().setup;
        let options = unet_sim::Options { hosts: Some(1), ..Default::default() };
        let run = unet_sim::run(&setup, &unet_sim::airspace(&setup).unwrap(), &protocols, &options, &mut []);
        let summary = run.unwrap_or_else(|error| panic!("{error}\n{text}")).summary;
        assert!(summary.held(), "{}\n{text}", summary.violations[0].message);
        let effects = [
            ("rerouted", summary.reroutes),
            ("swaps", summary.battery_swaps),
            ("hovered", summary.hover_seconds as u64),
            ("moves", summary.moves.len() as u64),
            ("revenue", summary.snets.iter().map(|snet| snet.revenue as u64).sum()),
        ];
        for (name, count) in
            summary.outcomes.into_iter().chain(effects.map(|(name, count)| (name.into(), count)))
        {
            *seen.entry(name).or_default() += count;
        }
    }
    println!("{seen:?}");
    assert!(
        seen["completed"] > cases * FLIGHTS / 2
            && seen["diverted"] > 0
            && seen.values().all(|&count| count > 0),
        "{seen:?}"
    );
}

/// The same networks and options, with a limit for the fleet and perhaps another for one of its types.
#[test]
fn with_acceleration_and_cylinders_no_combination_breaks_a_property_or_the_limit() {
    let cases = std::env::var("UNET_CASES").map_or(40, |cases| cases.parse().unwrap());
    let protocols = Protocols::builtin();
    let names: Vec<_> = protocols.names().filter(|name| !name.starts_with("broken/")).collect();
    let mut completed = 0;
    let mut changed_plans = 0;
    for seed in 1000..1000 + cases {
        let dice = &mut Dice(seed << 32);
        let fleet = format!("[fleet]\naccel_mps2 = {}", dice.pick(&["0.8", "3", "3", "9"]));
        let slow_type = format!("name = 'a'{}", dice.pick(&["", ", accel_mps2 = 1.5"]));
        let cylinders =
            ["vertical_separation_m = 4", "vertical_separation_m = 8", "vertical_separation_m = 15"];
        let text = scenario(seed, &names, &cylinders)
            .replace("[router]", dice.pick(&["[router]", "[router]\nonward_only = true"]))
            .replace("[fleet]", &fleet)
            .replace("name = 'a'", &slow_type);
        let flown = Flown::new(Source::parse("random", &text).unwrap().resolve().unwrap().setup);
        assert!(flown.summary.held(), "{}\n{text}", flown.summary.violations[0].message);
        for flight in &flown.setup.flights {
            let limit_mps2 = flown.setup.vehicle(flown.id(&flight.name)).craft.profile.accel_mps2().unwrap();
            let accel_mps2 = flown.greatest_accel_mps2(&flight.name);
            assert!(accel_mps2 <= limit_mps2, "flight {}: {accel_mps2}\n{text}", flight.name);
        }
        completed += flown.summary.completed();
        changed_plans += flown.summary.reroutes + flown.summary.emergency_landings;
    }
    assert!(completed > cases * FLIGHTS / 2 && changed_plans > 0, "{completed} {changed_plans}");
}
