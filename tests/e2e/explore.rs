//! `unet explore` and `unet shrink`, the broken protocols, and the bugs that were found in the real ones.

use std::fs;

use serde_json::Value;

use crate::programs::{play, with_program};
use crate::sandbox::{Sandbox, assert_says, project};

const REAL: [&str; 3] = ["hold-commit", "chain", "optimistic"];
/// These need many flights to show their bugs, so shrinking them takes too long for a test.
const LONG: [(&str, &str); 2] = [("broken/byte-sequence", "double-booking"), ("broken/ticks", "bounded")];
/// So that no result depends on how busy the machine is.
const UNHURRIED: &str = "--shrink-budget 3600";

fn broken(sandbox: &Sandbox) -> Vec<String> {
    let names: Vec<_> = sandbox
        .ok("protocols")
        .stdout
        .lines()
        .filter(|name| name.starts_with("broken/"))
        .map(String::from)
        .collect();
    assert!(names.len() >= 8, "{names:?}");
    names
}

/// Runs a folder's `minimal.toml`, which must be small and fail, and gives the summary.
#[track_caller]
fn run_minimal(sandbox: &Sandbox, folder: &str) -> Value {
    let summary =
        sandbox.exits(1, &format!("run {folder}/minimal.toml --json --no-report --no-trace")).json();
    let flights = summary["requested"].as_u64().unwrap();
    let faults = summary["faults"].as_array().unwrap().len();
    assert!(flights <= 4 && faults <= 5, "{}", sandbox.read(&format!("{folder}/minimal.toml")));
    summary
}

#[test]
fn every_broken_protocol_is_caught_and_shrunk_to_a_scenario_that_fails() {
    let sandbox = Sandbox::new();
    for name in broken(&sandbox).into_iter().filter(|name| LONG.iter().all(|(long, _)| long != name)) {
        let line = format!("explore paper-flown --set router.protocol={name} --runs 2000 {UNHURRIED}");
        let printed = sandbox.exits(1, &format!("{line} --out {name}"));
        let violations = run_minimal(&sandbox, &name)["violations"].take();
        let results: Value = serde_json::from_str(&sandbox.read(&format!("{name}/explore.json"))).unwrap();
        let property = &results["minimal"]["failure"]["property"];
        assert!(violations.as_array().unwrap().iter().any(|violation| violation["property"] == *property));
        assert_says(&printed.stdout, &["FAILED", "request", "VIOLATED", "minimal.toml"]);
        assert_says(&sandbox.read(&format!("{name}/story.txt")), &["-> router:", "VIOLATED"]);
        let faults = sandbox.read(&format!("{name}/minimal.toml")).matches("[[faults]]").count();
        assert_eq!(sandbox.read(&format!("{name}/story.txt")).matches("  FAULT ").count(), faults);
        if ["broken/old-epoch", "broken/seen-flights"].contains(&name.as_str()) {
            // Their faults may name messages that only the protocol of sessions has.
            continue;
        }
        // The fault is the protocol's, not the scenario's.
        sandbox
            .ok(&format!("run {name}/minimal.toml --set router.protocol=hold-commit --no-report --no-trace"));
    }
}

#[test]
fn the_bugs_that_need_long_runs_are_caught() {
    let sandbox = Sandbox::new();
    for (name, property) in LONG {
        let line = format!("explore paper-flown --set router.protocol={name} --shrink-budget 0 --out {name}");
        assert_says(&sandbox.exits(1, &line).stdout, &[&format!("VIOLATED {property}")]);
        sandbox.exits(1, &format!("run {name}/failure.toml --no-report --no-trace"));
    }
}

#[test]
fn every_broken_protocol_passes_with_one_router_and_no_faults() {
    let sandbox = Sandbox::new();
    for name in broken(&sandbox) {
        let line = format!(
            "run paper-flown --set router.protocol={name} --set demand.flights=100 --set checks.settle_s=30"
        );
        assert_eq!(
            sandbox.ok(&format!("{line} --json --no-report --no-trace")).json()["outcomes"]["completed"],
            100
        );
    }
}

#[test]
fn the_real_protocols_pass_and_reach_every_message_of_their_own() {
    let sandbox = Sandbox::new();
    for name in REAL {
        let printed =
            sandbox.ok(&format!("explore paper-flown --set router.protocol={name} --runs 300 --out {name}"));
        assert_says(&printed.stdout, &["PASSED", "300 runs", "never"]);
        assert_says(
            &printed.stdout,
            &["refused", "messages a flight", "19 runs in a fresh process", "not checked"],
        );
        assert!(!sandbox.path(&format!("{name}/minimal.toml")).exists());
        let results: Value = serde_json::from_str(&sandbox.read(&format!("{name}/explore.json"))).unwrap();
        let messages = &results["coverage"]["messages"];
        let states = &results["coverage"]["states"];
        let never = messages.as_object().unwrap().iter().filter(|(_, runs)| **runs == 0);
        assert!(
            never.into_iter().all(|(kind, _)| ["land", "protect", "refused"].contains(&kind.as_str())),
            "{messages}"
        );
        assert!(states["rerouted in flight"] != 0 && states["sNet recovered bookings"] != 0);
        assert_eq!(states["battery low"], 0);
        assert_eq!([&results["figures"]["most_requested"], &results["figures"]["growth_runs"]], [3000, 1]);
    }
}

#[test]
fn the_result_is_the_same_on_any_number_of_cores_and_from_shards() {
    let sandbox = Sandbox::new();
    let line = "explore paper-flown --set router.protocol=broken/early-launch --runs 400";
    for (threads, out) in [("1", "one"), ("3", "three")] {
        let mut command = sandbox.command(&format!("{line} --jobs {threads} {UNHURRIED} --out {out}"));
        crate::sandbox::finish(1, command.env("RAYON_NUM_THREADS", threads));
    }
    for shard in 1..=2 {
        sandbox.command(&format!("{line} --shard {shard}/2 --out shard-{shard}")).output().unwrap();
    }
    sandbox.exits(1, &format!("merge shard-1 shard-2 {UNHURRIED} --out merged"));
    for file in ["minimal.toml", "story.txt", "explore.json"] {
        let [one, three, merged] =
            ["one", "three", "merged"].map(|out| sandbox.read(&format!("{out}/{file}")));
        assert!(one == three && one == merged, "{file}");
    }
}

#[test]
fn steered_runs_are_the_same_after_a_resume_and_from_shards() {
    let sandbox = Sandbox::new();
    let line = "explore paper-flown --runs 100";
    sandbox.ok(&format!("{line} --jobs 1 --out whole"));
    let whole = sandbox.read("whole/runs.jsonl");
    // It was stopped in the middle of a family.
    sandbox.write("resumed/campaign.json", sandbox.read("whole/campaign.json"));
    sandbox.write("resumed/runs.jsonl", whole.split_inclusive('\n').take(80).collect::<String>());
    sandbox.ok(&format!("{line} --jobs 1 --out resumed"));
    for shard in 1..=3 {
        sandbox.ok(&format!("{line} --shard {shard}/3 --out shard-{shard}"));
    }
    assert_says(&sandbox.exits(2, "merge shard-1 shard-2 --out merged").stderr, &["shard 3/3 is missing"]);
    sandbox.ok("merge shard-1 shard-2 shard-3 --out merged");
    assert!(whole.contains("aimed: "));
    assert!(sandbox.read("resumed/runs.jsonl") == whole && sandbox.read("merged/runs.jsonl") == whole);
}

/// Explores `ask-book` with an sNet that names a state at each start. That must fail `determinism`.
#[track_caller]
fn explore_naming(state: &str, way: &str) {
    let sandbox = with_program(&format!(
        "started = []
class Telling(AskBookSnet):
    def on_start(self, saved):
        super().on_start(saved)
        started.append(self)
        self.reached({state})
serve(AskBookRouter, Telling, reuse=False)"
    ));
    let printed = play(&sandbox, 1, "explore paper-flown --set router.protocol=mine --runs 32 --out found");
    assert_says(&printed.stdout, &["VIOLATED determinism", way, "cannot be shrunk", "unet replay"]);
    assert_says(&sandbox.read("found/failure.toml"), &["determinism", "first with"]);
}

#[test]
fn a_program_that_differs_from_process_to_process_fails() {
    explore_naming("str(os.getpid())", "in a fresh process");
}

#[test]
fn a_program_whose_actors_share_a_variable_fails_with_shared_off() {
    explore_naming("str(len(started))", "with `shared` off");
}

const EXPLORE_MINE: &str = "explore paper-flown --set router.protocol=mine --shrink-budget 0";

#[test]
fn stored_runs_do_not_vouch_for_a_program_whose_module_was_edited() {
    let sandbox = with_program("serve(AskBookRouter, AskBookSnet)");
    let line = format!("{EXPLORE_MINE} --runs 1");
    play(&sandbox, 0, &line);
    assert_says(&play(&sandbox, 0, &line).stderr, &["resuming"]);
    sandbox.write("ask_book.py", sandbox.read("ask_book.py") + "# an edit that no stored run shows\n");
    assert_says(&play(&sandbox, 2, &line).stderr, &["edited", "--fresh"]);
}

#[test]
fn a_heartbeat_does_not_hide_releases_that_never_end() {
    let sandbox = with_program(
        "class R(AskBookRouter):
    def on_start(self, saved):
        super().on_start(saved)
        self.set_timer(60.0, 'beat')
    def on_timer(self, body):
        if body != 'beat':
            return super().on_timer(body)
        for snet in self.run.snets:
            self.send(snet, 'beat', None, None)
        self.set_timer(60.0, 'beat')
    def released(self, booking):
        pass
class S(AskBookSnet):
    def on_message(self, sender, kind, body):
        if kind != 'beat':
            super().on_message(sender, kind, body)
serve(R, S)",
    );
    assert_says(&play(&sandbox, 1, &format!("{EXPLORE_MINE} --runs 32")).stdout, &["VIOLATED bounded"]);
}

#[test]
fn a_program_that_stalls_in_one_try_of_two_is_an_error_and_no_finding() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def on_start(self, saved):
        print(self.run.seed, os.getpid(), file=open('runs', 'a'))
        runs = [tuple(map(int, line.split())) for line in open('runs')]
        # The first seed is a pilot run's. Any other comes to a second process only to be repeated.
        processes = {pid for seed, pid in runs if seed == self.run.seed}
        if self.run.seed != runs[0][0] and len(processes) > 1:
            time.sleep(60)
        super().on_start(saved)
serve(AskBookRouter, S)",
    );
    let printed = play(&sandbox, 2, &format!("{EXPLORE_MINE} --runs 1 --jobs 1 --program-timeout 5"));
    assert_says(&printed.stderr, &["--program-timeout", "another try"]);
}

#[test]
fn a_run_with_random_faults_shrinks_from_its_folder_to_explicit_ones() {
    let sandbox = Sandbox::new();
    let keys = "--set demand.flights=60 --set links.loss=0.1 --set links.jitter_ms=20 --set router.count=3";
    sandbox.exits(
        1,
        &format!("run paper-flown {keys} --set router.protocol=broken/dropped-handoff --no-report --out big"),
    );
    let shrunk = sandbox.exits(1, "shrink big --out small --json").json();
    assert!(
        shrunk["original"]["flights"] == 60
            && shrunk["size"]["flights"] == 1
            && shrunk["size"]["routers"] == 1
    );
    assert_eq!(run_minimal(&sandbox, "small")["violations"][0]["property"], "care");
    let scenario = sandbox.read("small/minimal.toml");
    assert_says(&scenario, &["`handoff`", "is lost."]);
    assert!(!scenario.contains("loss =") && !scenario.contains("jitter"), "{scenario}");

    assert_says(&sandbox.exits(2, "shrink big --seed 2").stderr, &["cannot be changed"]);
    assert_says(&sandbox.ok(&format!("shrink paper-flown {keys} --out none")).stdout, &["nothing to shrink"]);
    assert!(!sandbox.path("none").exists());
}

#[test]
fn a_network_of_ones_own_is_cut_down_to_the_streets_that_matter() {
    let sandbox = Sandbox::new();
    let nodes = (0..40).map(|id| format!("{{ id = {id}, x_m = {}, y_m = 0 }},", 150 * id));
    let edges = (1..40).map(|to| format!("{{ from = {}, to = {to}, two_way = true }},", to - 1));
    let (nodes, edges): (String, String) = (nodes.collect(), edges.collect());
    sandbox.write("road.toml", format!("[network]\nsectors = 4\nnodes = [{nodes}]\nedges = [{edges}]"));
    sandbox.exits(1, "explore road.toml --set router.protocol=broken/dropped-handoff --out found");
    run_minimal(&sandbox, "found");
    assert!(sandbox.read("found/minimal.toml").matches("x_m").count() <= 6);
}

#[test]
fn each_life_of_a_router_may_send_the_messages_of_an_attempt() {
    let sandbox = Sandbox::new();
    sandbox
        .write("crashes.toml", fs::read(project("tests/protocols/attempt-after-each-crash.toml")).unwrap());
    let line = "run crashes.toml --set router.protocol=chain --no-report --no-trace";
    sandbox.ok(line);
    let printed = sandbox.exits(1, &format!("{line} --set checks.messages_per_booking=10"));
    assert_says(&printed.stdout, &["beyond what faults excuse"]);
}

#[test]
fn bugs_that_were_found_stay_fixed() {
    let sandbox = Sandbox::new();
    let files: Vec<_> =
        fs::read_dir(project("tests/regressions")).unwrap().map(|entry| entry.unwrap()).collect();
    assert!(!files.is_empty());
    for file in files {
        let name = file.file_name().into_string().unwrap();
        sandbox.write(&name, fs::read(file.path()).unwrap());
        for protocol in REAL {
            sandbox.ok(&format!("run {name} --set router.protocol={protocol} --no-report --no-trace"));
        }
    }
}
