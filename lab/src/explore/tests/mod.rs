use std::collections::BTreeSet;

use unet_actors::protocols::hold_commit::{Lapse, Message, Router, Snet};
use unet_actors::{Protocols, SnetContext, SnetSide};
use unet_protocol::{ActorId, What};

use super::family::OPENING_RUNS;
use super::styles::{ENDURANCE, WIDE};
use super::*;
use crate::shrink::shrink;
use unet_sim::faults::inside_envelope;
use unet_sim::scenario::{Scenario, Source, to_toml};

mod planted;

fn setup(text: &str) -> Setup {
    Source::parse("test", text).unwrap().resolve().unwrap().setup
}

#[track_caller]
fn assert_loads(varied: &Setup, runner: &Runner) {
    let loaded = setup(&to_toml(varied));
    assert_eq!(loaded.flights, varied.flights);
    assert_eq!(loaded.network, varied.network);
    assert_eq!(loaded.scenario.faults, varied.scenario.faults);
    unet_sim::validate(&loaded, &runner.airspace(&loaded).unwrap(), &runner.protocols).unwrap();
}

#[test]
fn variations_are_scenarios_that_load_and_stay_inside_the_envelope_unless_asked() {
    let runner = Runner::new(Protocols::builtin(), None);
    let base =
        setup("network.preset = 'paper'\ngps.sigma_m = 3\nlinks.loss = 0.1\n[[faults]]\nkind = 'rogue'");
    for outside_envelope in [false, true] {
        let scope = Scope { outside_envelope, pinned: vec!["router.count".into()] };
        let explorer = Explorer::new(&runner, &base, &scope).unwrap();
        assert_eq!(explorer.warnings.len(), if outside_envelope { 0 } else { 2 });
        for &(style, weight) in WIDE.iter().chain(&[(&ENDURANCE, 0.005)]) {
            for run in 0..(200.0 * weight) as u64 {
                let varied = explorer.sampler.sample(run, style).setup;
                assert_loads(&varied, &runner);
                assert_eq!(inside_envelope(&varied.scenario), !outside_envelope);
                assert_eq!((varied.scenario.router.count, varied.scenario.links.loss), (1, 0.0));
                assert!(varied.scenario.faults.iter().all(|fault| fault.for_s.or(fault.offset_s).is_some()));
            }
        }
    }
}

#[test]
fn real_conditions_are_each_drawn_as_scenarios_that_load_and_gusts_only_outside_the_envelope() {
    let runner = Runner::new(Protocols::builtin(), None);
    let base = setup("network.preset = 'paper'\nweather.gust_mps = 0.1");
    for outside_envelope in [false, true] {
        let explorer =
            Explorer::new(&runner, &base, &Scope { outside_envelope, ..Scope::default() }).unwrap();
        let mut varied = BTreeSet::new();
        for run in 0..16 {
            let sample = explorer.sampler.sample(run, &styles::SHORT);
            let candidate = explorer.sampler.in_real_conditions(run, sample);
            assert_loads(&candidate.setup, &runner);
            assert_eq!(inside_envelope(&candidate.setup.scenario), !outside_envelope);
            varied.extend(candidate.varied);
        }
        let never = dimensions::CONDITIONS.iter().map(|row| row.name).filter(|&name| !varied.contains(name));
        assert_eq!(never.count(), usize::from(!outside_envelope), "{varied:?}");
    }
}

#[test]
fn a_steered_run_is_the_same_whether_or_not_those_before_it_were_just_made() {
    let runner = Runner::new(Protocols::builtin(), None);
    let explorer = Explorer::new(&runner, &setup("network.preset = 'paper'"), &Scope::default()).unwrap();
    let runs = OPENING_RUNS..OPENING_RUNS + 12;
    let trials: Vec<_> = runs.clone().map(|run| explorer.trial(run).unwrap()).collect();
    assert!(trials.iter().flat_map(|trial| &trial.reached.varied).any(|name| name.starts_with("aimed")));
    assert_eq!(explorer.trial(runs.end - 1).unwrap(), trials[11]);
}

#[test]
fn every_mutant_is_a_scenario_that_loads() {
    let runner = Runner::new(Protocols::builtin(), None);
    let explorer = Explorer::new(&runner, &setup("network.preset = 'paper'"), &Scope::default()).unwrap();
    let parent = explorer.sampler.sample(0, &PLAIN);
    let sightings = explorer.observe(&parent).unwrap().behaviour.transitions.into_values();
    for (run, (sighting, mutation)) in (0..).zip(sightings.zip(mutations::MUTATIONS.iter().cycle())) {
        let moment = sighting.moment(&parent.setup);
        let mutant =
            explorer.sampler.derive(run, &parent, &[], |variation| (mutation.apply)(variation, &moment));
        let mutant = mutant.expect(mutation.name).setup;
        assert!(mutant.scenario.faults.starts_with(&parent.setup.scenario.faults) && mutant != parent.setup);
        assert_loads(&mutant, &runner);
    }
}

#[test]
fn generated_routes_re_enter_a_sector_and_cross_many_unless_the_network_is_set() {
    let runner = Runner::new(Protocols::builtin(), None);
    // For each route, how often it enters a sector, and how many there are.
    let crossings = |pinned: Vec<String>| {
        let scope = Scope { pinned, ..Scope::default() };
        let explorer = Explorer::new(&runner, &setup("network.preset = 'paper'"), &scope).unwrap();
        let mut crossings = BTreeSet::new();
        for run in 0..80 {
            let Candidate { air, routes, .. } = explorer.sampler.sample(run, WIDE[1].0);
            for route in routes {
                let mut sectors: Vec<_> = route.iter().map(|&edge| air.graph().sector(edge)).collect();
                sectors.dedup();
                crossings.insert((sectors.len(), BTreeSet::from_iter(sectors).len()));
            }
        }
        crossings
    };
    let free = crossings(Vec::new());
    assert!(free.contains(&(3, 2)) && free.iter().any(|&(_, sectors)| sectors > 8), "{free:?}");
    assert!(crossings(vec!["network.sectors".into()]).iter().all(|&(_, sectors)| sectors <= 4));
}

fn variations(text: &str, pinned: &[&str]) -> Vec<Setup> {
    let runner = Runner::new(Protocols::builtin(), None);
    let scope = Scope { pinned: pinned.iter().map(|&key| key.into()).collect(), ..Scope::default() };
    let explorer = Explorer::new(&runner, &setup(text), &scope).unwrap();
    (0..120).map(|run| explorer.plain(run)).collect()
}

#[test]
fn every_option_is_varied_unless_it_or_a_part_of_it_is_set() {
    let keys = [
        "airspace.junctions",
        "airspace.ramp_deg",
        "airspace.levels_below",
        "airspace.crossing",
        "airspace.lanes",
        "airspace.pads",
        "landing.stations",
        "fleet.types",
        "fleet.range_m",
        "router.routing",
        "router.holding",
        "operators",
        "timetable",
        "changes",
    ];
    let varied = |pinned: &[&str]| {
        let all = variations("network.preset = 'paper'", pinned);
        let all: Vec<_> = all.iter().map(|setup| serde_json::to_value(&setup.scenario).unwrap()).collect();
        let differs = |key: &&str| {
            let pointer = format!("/{}", key.replace('.', "/"));
            all.iter().any(|scenario| scenario.pointer(&pointer) != all[0].pointer(&pointer))
        };
        Vec::from_iter(keys.into_iter().filter(differs))
    };
    assert_eq!(varied(&[]), keys);
    assert_eq!(varied(&keys), [""; 0]);
    assert_eq!(varied(&["airspace", "landing.stations.0.bays", "fleet.types.1.share"]), keys[9..]);
}

#[test]
fn a_large_network_keeps_its_airspace_and_has_the_other_options_varied() {
    let nodes: String = (0..300).map(|id| format!("{{ id = {id}, x_m = {}, y_m = 0 }},", 150 * id)).collect();
    let edges: String =
        (1..300).map(|to| format!("{{ from = {}, to = {to}, two_way = true }},", to - 1)).collect();
    let all =
        variations(&format!("[network]\nnodes = [{nodes}]\nedges = [{edges}]\n[demand]\nflights = 0"), &[]);
    let usual = Scenario::default();
    assert!(all.iter().all(|varied| varied.scenario.airspace == usual.airspace));
    assert!(all.iter().all(|varied| varied.scenario.landing == usual.landing));
    assert!(all.iter().any(|varied| varied.scenario.router.routing != usual.router.routing));
}

#[derive(Default)]
struct Panicking(Snet);

impl SnetSide for Panicking {
    type Message = Message;
    type Timer = Lapse;

    fn message(&mut self, from: ActorId, message: Message, cx: &mut SnetContext<'_, Self>) {
        if let Message::Commit(booking) = message {
            assert!(cx.claim(booking).is_some(), "a commit always follows a hold");
        }
        self.0.message(from, message, &mut cx.inner());
    }
}

#[test]
fn a_panic_is_a_finding_that_shrinks_and_has_a_story() {
    let runner = Runner::new(Protocols::builtin().with::<Router, Panicking>("hold-commit"), None);
    let explorer = Explorer::new(&runner, &setup("network.preset = 'paper'"), &Scope::default()).unwrap();
    let mut trials = (0..200).map(|run| explorer.trial(run).unwrap());
    let aborted =
        trials.find(|trial| trial.failure.as_ref().is_some_and(|failure| failure.property.is_none()));
    let failing = aborted.unwrap().failed.unwrap();
    let minimal = shrink(&runner, &failing).unwrap().unwrap();
    assert!(minimal.failure.message.contains("a commit always follows a hold"), "{:?}", minimal.failure);
    let Setup { flights, scenario, .. } = &minimal.setup;
    assert!(flights.len() <= 4 && flights.len() + scenario.faults.len() <= 6, "{}", to_toml(&minimal.setup));
    let is_held = |what: &What| matches!(what, What::Received { message, .. } if message.kind() == "held");
    assert!(minimal.story.events.iter().any(|event| is_held(&event.what)));
}

#[test]
fn shrinking_takes_away_the_options_that_a_failure_does_not_need() {
    let runner = Runner::new(Protocols::builtin(), None);
    let text = "network.preset = 'paper'
        airspace = { junctions = 'on-demand', ramp_deg = 45, lanes = 'stacked', pads = true }
        landing.stations = [{ node = 4 }, { node = 8 }]
        router = { protocol = 'broken/dropped-handoff', routing = 'k-shortest', holding = true }
        fleet.types = [{ name = 'a', certified = ['night'] }]
        operators = [{ sector = 1, certifications = ['night'] }]
        timetable = [{ edge = [6, 16], hours = [{ opens_s = 9 }] }]
        faults = [{ kind = 'loss', message = 'handoff' }]
        demand.requests = [{ flight = 1, origin = 3, destination = 28, eta_s = 0 }]";
    let Scenario { airspace, landing, router, fleet, operators, timetable, .. } =
        shrink(&runner, &setup(text)).unwrap().unwrap().setup.scenario;
    let usual = Scenario::default();
    assert_eq!((airspace, landing, fleet), (usual.airspace, usual.landing, usual.fleet));
    assert_eq!((router.routing, router.holding), (usual.router.routing, false));
    assert!(operators.is_empty() && timetable.is_empty());
}
