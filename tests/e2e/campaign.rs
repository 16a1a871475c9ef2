//! `unet sweep`, `unet compare` and `unet merge`

use std::collections::BTreeMap;
use std::fs;
use std::process::Stdio;
use std::time::Duration;

use crate::sandbox::{Sandbox, assert_says, project};

const SWEEP: &str = "sweep paper-flown --set demand.flights=5 --set fleet.speed_mps=15 \
                     --vary links.loss=0,0.2 --vary router.count=1,2 --seeds 1..3";

fn rows(sandbox: &Sandbox, file: &str) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(sandbox.path(file)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn number(row: &BTreeMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn tables(sandbox: &Sandbox, folder: &str) -> [String; 2] {
    ["runs.csv", "means.csv"].map(|name| sandbox.read(&format!("{folder}/{name}")))
}

#[test]
fn a_row_is_what_unet_run_gives_and_the_means_are_of_the_rows() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.ok(SWEEP).stdout, &["SAFE: every property held in 12 runs", "max_delay_s"]);
    let runs = rows(&sandbox, "out/runs.csv");
    let means = rows(&sandbox, "out/means.csv");
    assert_eq!((runs.len(), means.len()), (12, 4));
    assert_eq!(["links.loss", "router.count", "seed"].map(|column| &runs[7][column]), ["0.2", "1", "2"]);
    let run = "run paper-flown --set demand.flights=5 --set fleet.speed_mps=15 --set links.loss=0.2 --seed 2";
    let summary = sandbox.ok(&format!("{run} --json --no-report --out one")).json();
    assert_eq!(summary["digest"], runs[7]["digest"]);

    let sample: Vec<f64> = runs[6..9].iter().map(|row| number(row, "messages")).collect();
    let mean = sample.iter().sum::<f64>() / 3.0;
    let variance = sample.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / 2.0;
    assert!((number(&means[2], "messages_mean") - mean).abs() < 1e-5);
    assert!((number(&means[2], "messages_ci95") / (4.302653 * (variance / 3.0).sqrt()) - 1.0).abs() < 1e-5);
}

#[test]
fn a_violation_in_any_run_exits_with_1_and_unchecked_runs_are_not_called_safe() {
    let sandbox = Sandbox::new();
    let sweep = "sweep paper-flown --set demand.flights=30 --set airspace.t_min_s=0.5 \
                 --vary airspace.spacing=exact,fixed --seeds 1";
    assert_says(
        &sandbox.exits(1, sweep).stdout,
        &["VIOLATED in 1 of 2 runs", "airspace.spacing=fixed, seed 1"],
    );
    assert_eq!(
        rows(&sandbox, "out/runs.csv").iter().map(|row| &row["held"]).collect::<Vec<_>>(),
        ["true", "false"]
    );
    sandbox.ok(&format!("{sweep} --shard 1/2 --out a"));
    sandbox.exits(1, &format!("{sweep} --shard 2/2 --out b"));
    sandbox.exits(1, "merge a b --out merged");

    let text = sandbox.ok("sweep paper-delays --set demand.flights=3 --seeds 1 --fresh").stdout;
    assert!(text.contains("separation was not checked") && !text.contains("SAFE"));
    assert_eq!(rows(&sandbox, "out/runs.csv")[0]["separation_losses"], "");
}

#[test]
fn every_value_is_checked_before_any_run() {
    let sandbox = Sandbox::new();
    for (arguments, says) in [
        ("sweep paper-flown --vary links.loss=0,0.1,2", "links.loss=2: 2 is out of range"),
        ("sweep paper-flown --vary links.los=0,1", "did you mean `loss`"),
        ("sweep paper-flown --vary links.loss=0,0", "given twice"),
        ("sweep paper-flown --vary seed=1,2", "--seeds"),
        ("sweep paper-flown --set seed=1", "--seeds"),
        ("sweep paper-flown --seeds 7..1", "smaller first"),
        ("sweep paper-flown --shard 0/2", "from 1 to N"),
        (
            "sweep paper-flown --set faults=[{kind=crash,target=router:2}] --vary router.count=2,1",
            "with router.count=1",
        ),
        ("compare paper-flown --protocols hold-commit,chian", "did you mean `chain`"),
        ("compare paper-flown --set router.protocol=chain", "--protocols"),
    ] {
        assert_says(&sandbox.exits(2, arguments).stderr, &[says]);
    }
    assert!(sandbox.list(".").is_empty());
}

#[test]
fn a_sweep_killed_and_resumed_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    let sweep = SWEEP.replace("1..3", "1..25");
    sandbox.ok(&format!("{sweep} --jobs 3 --out whole"));
    let stored = || fs::read_to_string(sandbox.path("out/runs.jsonl")).unwrap_or_default();
    let mut child = sandbox.command(&format!("{sweep} --jobs 1")).stdout(Stdio::null()).spawn().unwrap();
    while stored().matches('\n').count() < 4 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!sandbox.path("out/runs.csv").exists(), "it must be killed midway");
    // As if the kill had come during a write, and the disk had spoilt an earlier line.
    let journal = stored().replacen("\"requested\":5", "\"requested\":6", 1);
    sandbox.write("out/runs.jsonl", &journal[..journal.len() - 30]);
    let kept = journal.lines().nth(1).unwrap();

    assert_says(&sandbox.ok(&sweep).stderr, &["resuming"]);
    assert_eq!(tables(&sandbox, "out"), tables(&sandbox, "whole"));
    assert_eq!(stored().matches(kept).count(), 1, "a stored run is kept, not stored again");
}

#[test]
fn shards_merge_to_the_same_bytes_and_missing_or_foreign_ones_are_named() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{SWEEP} --out whole"));
    for shard in 1..=3 {
        sandbox.ok(&format!("{SWEEP} --shard {shard}/3 --out s{shard}"));
    }
    sandbox.ok(&format!("{SWEEP} --set links.latency_ms=10 --shard 2/3 --out slow"));
    sandbox.write("half/campaign.json", sandbox.read("s2/campaign.json"));
    sandbox.write("half/runs.jsonl", sandbox.read("s2/runs.jsonl").lines().next().unwrap());
    for (folders, says) in [
        ("s1 s3", &["missing 4 of 12 runs: 1, 4, 7, 10", "shard 2/3 is missing"][..]),
        ("s1 half s3", &["shard 2/3 in half is not finished"]),
        ("s1 slow s3", &["slow is not of the same campaign as s1"]),
        ("s1 s2 s3 s4", &["s4: there is no such folder"]),
    ] {
        assert_says(&sandbox.exits(2, &format!("merge {folders}")).stderr, says);
        assert!(!sandbox.path("out").exists());
    }
    sandbox.ok("merge s3 s1 half s2");
    assert_eq!(tables(&sandbox, "out"), tables(&sandbox, "whole"));
}

#[test]
fn a_folder_is_refused_if_its_runs_may_not_be_this_campaigns() {
    let sandbox = Sandbox::new();
    let sweep = "sweep mine.toml --seeds 1..2";
    let scenario = "network.preset = 'paper'\ndemand.file = 'requests.csv'";
    sandbox.write("mine.toml", scenario);
    sandbox.write("requests.csv", "flight,origin,destination,eta_s\na,1,4,0\n");
    sandbox.ok(sweep);
    let before = tables(&sandbox, "out");
    let manifest = sandbox.read("out/campaign.json");
    let refused = |line: &str, says: &str| {
        assert_says(&sandbox.exits(2, line).stderr, &[says]);
        assert_eq!(tables(&sandbox, "out"), before);
    };
    refused("sweep mine.toml --seeds 2..3", "its `seeds` is [1,2], not [2,3]");
    refused("sweep mine.toml --seeds 1..3 --set links.loss=0.1", "different campaign");
    refused("compare mine.toml", "it is from `unet sweep`");

    let held_open = fs::File::open(sandbox.path("out/runs.jsonl")).unwrap();
    held_open.lock().unwrap();
    refused(sweep, "another unet is at work");
    held_open.unlock().unwrap();

    sandbox.write("out/campaign.json", manifest.replace("\"build\": \"", "\"build\": \"x"));
    refused(sweep, "a different build");
    sandbox.write("out/campaign.json", manifest.replace("\"version\": 1", "\"version\": 2"));
    refused(sweep, "of version 2");
    sandbox.write("out/campaign.json", &manifest);

    // Runs that this program would not give, as after an edit to a protocol outside it.
    sandbox.ok("sweep mine.toml --seeds 1..2 --set links.latency_ms=10 --out other");
    sandbox.write("out/runs.jsonl", sandbox.read("other/runs.jsonl"));
    refused(sweep, "now comes out differently");

    sandbox.write("requests.csv", "flight,origin,destination,eta_s\na,1,5,0\n");
    refused(sweep, "different campaign");
    refused("sweep mine.toml --seeds 1..3", "different campaign");
    sandbox.ok(&format!("{sweep} --fresh"));
    assert_ne!(tables(&sandbox, "out"), before);
}

#[test]
fn adding_seeds_and_values_reuses_the_stored_runs() {
    let sandbox = Sandbox::new();
    let smaller = SWEEP.replace("1..3", "2..3").replace("0,0.2", "0.2");
    sandbox.ok(&format!("{SWEEP} --out whole"));
    sandbox.ok(&smaller);
    assert_says(&sandbox.ok(SWEEP).stderr, &["resuming: out holds 4 runs"]);
    assert_eq!(tables(&sandbox, "out"), tables(&sandbox, "whole"));
    assert_eq!(sandbox.read("out/runs.jsonl").lines().count(), 12);

    // The same in shards, and in the folder that they are merged into.
    for sweep in [&smaller, SWEEP] {
        sandbox.ok(&format!("{sweep} --shard 1/2 --out a"));
        sandbox.ok(&format!("{sweep} --shard 2/2 --out b"));
        sandbox.ok("merge a b --out merged");
    }
    assert_eq!(tables(&sandbox, "merged"), tables(&sandbox, "whole"));
}

#[test]
fn a_mishap_that_was_never_seen_has_an_upper_bound_and_no_interval_goes_below_zero() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.ok(SWEEP).stdout, &["No collision in", "shows only a rate below"]);
    for row in rows(&sandbox, "out/means.csv") {
        let collisions = ["mean", "low", "high", "ci95"].map(|part| &row[&format!("collisions_{part}")]);
        // The mean at which three runs have none one time in 40 is ln 40 / 3.
        assert_eq!(collisions, ["0", "0", "1.229626", "1.229626"]);
        assert!(row.iter().all(|(name, value)| !(name.ends_with("_low") && value.starts_with('-'))));
    }
}

#[test]
fn protocols_are_compared_seed_by_seed() {
    let sandbox = Sandbox::new();
    let compare = "compare paper-flown --set demand.flights=8 --set router.count=2 --seeds 1..3";
    assert_says(
        &sandbox.ok(compare).stdout,
        &["hold-commit", "chain", "optimistic", "router_fairness", "retries"],
    );
    let means = rows(&sandbox, "out/means.csv");
    let differences = rows(&sandbox, "out/differences.csv");
    assert_eq!([&differences[0]["router.protocol"], &differences[0]["baseline"]], ["chain", "hold-commit"]);
    let messages = |row| number(row, "negotiation_messages_mean");
    assert!((messages(&differences[0]) - (messages(&means[1]) - messages(&means[0]))).abs() < 1e-5);
    // The same flights take the same routes, whose spread between seeds therefore cancels.
    assert!(
        number(&means[1], "flight_seconds_ci95") > 1.0
            && number(&differences[0], "flight_seconds_ci95") < 1e-3
    );

    sandbox.ok(&format!("{compare} --shard 1/2 --out a"));
    sandbox.ok(&format!("{compare} --shard 2/2 --out b"));
    sandbox.ok("merge a b --out merged");
    assert_eq!(sandbox.read("merged/differences.csv"), sandbox.read("out/differences.csv"));
}

/// Never rewrite this fixture: it stands for the folders that users have.
#[test]
fn a_stored_campaign_of_version_1_still_merges() {
    let sandbox = Sandbox::new();
    let fixture = project("tests/fixtures/campaign-v1");
    for name in ["campaign.json", "runs.jsonl"] {
        sandbox.write(&format!("stored/{name}"), fs::read(fixture.join(name)).unwrap());
    }
    sandbox.ok("merge stored");
    let then = fs::read_to_string(fixture.join("runs.csv")).unwrap();
    let now = sandbox.read("out/runs.csv");
    assert_eq!(then.lines().count(), now.lines().count());
    assert!(then.lines().zip(now.lines()).all(|(then, now)| now.starts_with(then)), "{now}");
}
