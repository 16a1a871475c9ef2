//! Whole runs, judged by a separation checker that shares no code with the product.

use std::process::Command;

use serde_json::Value;

use crate::sandbox::{Sandbox, finish, shared};

/// The run's summary and the script's, both of which must exit with `status`.
#[track_caller]
pub fn judged(sandbox: &Sandbox, status: i32, run: &mut Command, max_speed_mps: f64) -> (Value, Value) {
    let summary = finish(status, run.args(["--tracks", "--json", "--no-trace", "--no-report"])).json();
    let mut script = Command::new("python3");
    script.arg(shared("tools/check_tracks.py")).arg(sandbox.path("out/tracks.csv"));
    let found =
        finish(status, script.args(["--separation", "10", "--max-speed", &max_speed_mps.to_string()])).json();
    (summary, found)
}

#[track_caller]
fn assert_all_completed(summary: &Value, found: &Value) {
    assert_eq!(
        [&summary["outcomes"]["completed"], &found["flights"]],
        [1000, 1000],
        "{}",
        summary["outcomes"]
    );
}

#[test]
#[ignore = "needs ../shared"]
fn paper_flown_is_safe_with_a_max_delay_within_a_minute() {
    let sandbox = Sandbox::new();
    let max_delays = (1..=7).map(|seed| {
        let (summary, found) =
            judged(&sandbox, 0, &mut sandbox.command(&format!("run paper-flown --seed {seed}")), 4.0);
        assert_all_completed(&summary, &found);
        summary["max_delay_s"].as_f64().unwrap()
    });
    let mean = max_delays.sum::<f64>() / 7.0;
    assert!(mean <= 60.0, "{mean}");
}

#[test]
#[ignore = "needs ../shared"]
fn both_checkers_find_the_same_losses_under_fixed_spacing() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.command("run paper-flown --set airspace.spacing=fixed --set airspace.t_min_s=2");
    let (summary, found) = judged(&sandbox, 1, &mut run, 4.0);
    let [ours, theirs] = [&summary, &found].map(|report| report["min_separation_m"].as_f64().unwrap());
    assert!(ours < 10.0 && (ours - theirs).abs() < 0.001, "{ours} and {theirs}");
    assert_eq!((&summary["separation_losses"], &found["jumps"]), (&found["pairs_in_loss"], &0.into()));
}

#[test]
#[ignore = "needs ../shared"]
fn every_map_is_flown_safely_with_no_settings_of_its_own() {
    let files = std::fs::read_dir(shared("maps")).unwrap().map(|entry| entry.unwrap().path());
    let maps: Vec<_> = files.filter(|path| path.to_string_lossy().contains(".osm")).collect();
    assert!(!maps.is_empty());
    for map in maps {
        let sandbox = Sandbox::new();
        let on_map = |command: &str| {
            let keys = "--set network.sectors=9 --set router.count=3 --set fleet.speed_mps=10 --set";
            let mut command = sandbox.command(&format!("{command} paper-flown {keys}"));
            command.arg(format!("network.map={}", map.display()));
            command
        };
        let kept = finish(0, on_map("check").arg("--json")).json()["import"]["kept_share"].as_f64().unwrap();
        println!("{}: kept {kept}", map.display());
        assert!(kept >= 0.9);
        let (summary, found) = judged(&sandbox, 0, &mut on_map("run"), 10.0);
        assert_all_completed(&summary, &found);
    }
}
