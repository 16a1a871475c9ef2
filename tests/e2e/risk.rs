//! `unet risk`

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_says};

/// Two UAVs pass each other once, on lanes √200 m apart, with alarms off.
fn head_on(pairs: u32) -> Sandbox {
    let mut text = String::from(
        "fleet.speed_mps = 15\nsnet.tolerance_m = 1000\n\
         network.nodes = [{ id = 'W', x_m = 0, y_m = 0 }, { id = '<E>', x_m = 150, y_m = 0 }]\n\
         network.edges = [{ from = 'W', to = '<E>', two_way = true }]\n",
    );
    for pair in 0..pairs {
        // Each pair meets at another point between two fixes.
        let late_s = f64::from(pair % 20) / 10.0;
        for (name, from, to, eta_s) in [("e", "W", "<E>", 0.0), ("w", "<E>", "W", late_s)] {
            let eta_s = eta_s + f64::from(20 * pair);
            text += &format!("[[demand.requests]]\nflight = '{name}{pair}'\neta_s = {eta_s}\n");
            text += &format!("origin = '{from}'\ndestination = '{to}'\n");
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", text);
    sandbox
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn left_out(risk: &Value) -> Vec<&str> {
    risk["left_out"].as_array().unwrap().iter().map(|omission| omission["kind"].as_str().unwrap()).collect()
}

/// The chances are the noncentral χ² distribution's, with two degrees of freedom. They are averaged over
/// where the pass falls between each UAV's fixes, since an offset there blends two errors and varies less.
#[test]
fn a_head_on_pass_has_the_chance_of_the_closed_form() {
    let sandbox = head_on(1);
    for (sigma_m, hazard, chance) in
        [(2.0, "losses", 5.568e-02), (0.5, "losses", 1.589e-09), (1.7, "collisions", 4.182e-09)]
    {
        let risk = sandbox.ok(&format!("risk s.toml --set gps.sigma_m={sigma_m} --runs 8 --json")).json();
        let [low, mean, high, hourly] = ["per_run_low", "per_run", "per_run_high", "per_flight_hour"]
            .map(|key| number(&risk[hazard][key]));
        assert!((0.9..1.1).contains(&(mean / chance)), "{sigma_m} m, {hazard}: {mean}");
        assert!(0.0 < low && low < mean && mean < high && high < 1.3 * mean);
        assert!((hourly * number(&risk["flight_hours"]) / mean - 1.0).abs() < 1e-9);
        assert_eq!(left_out(&risk), ["model"]);
        assert_eq!(risk["encounters"][0]["kind"], "head-on");
    }
}

#[test]
fn it_counts_what_the_checker_counts_when_the_airframe_cannot_keep_up() {
    let sandbox = head_on(300);
    let keys = "--set gps.sigma_m=6 --set gps.correlation_s=1 --set fleet.airspeed_reserve=0.1 \
                --set airspace.collision_m=8 --set airspace.vertical_separation_m=6";
    let risk = sandbox.ok(&format!("risk s.toml {keys} --runs 4 --json")).json();
    sandbox.exits(1, &format!("sweep s.toml {keys} --seeds 1..12 --out plain"));
    let mut runs = csv::Reader::from_path(sandbox.path("plain/runs.csv")).unwrap();
    let runs: Vec<std::collections::BTreeMap<String, String>> =
        runs.deserialize().map(Result::unwrap).collect();
    for (hazard, column) in [("losses", "separation_losses"), ("collisions", "collisions")] {
        let counted: f64 = runs.iter().map(|run| run[column].parse::<f64>().unwrap()).sum();
        let expected = 12.0 * number(&risk[hazard]["per_run"]);
        assert!(
            counted > 100.0 && (counted - expected).abs() < 3.5 * expected.sqrt(),
            "{counted} {expected}"
        );
    }
}

#[test]
fn the_least_margin_meets_the_target_and_a_tenth_of_a_metre_less_does_not() {
    let sandbox = head_on(1);
    let command = "risk s.toml --set gps.sigma_m=2 --runs 3 --target-losses 1e-7";
    assert_says(
        &sandbox.ok(command).stdout,
        &["The least margin that keeps within 1e-7 losses", "Without pads"],
    );
    let risk: Value = serde_json::from_str(&sandbox.read("out/risk.json")).unwrap();
    let least_m = number(&risk["target"]["margin_m"]);
    let high = |margin_m: f64| {
        let line = format!("risk s.toml --set gps.sigma_m=2 --runs 3 --set airspace.margin_m={margin_m:.1}");
        number(&sandbox.ok(&format!("{line} --json --out one")).json()["losses"]["per_flight_hour_high"])
    };
    assert!(high(least_m) <= 1e-7 && high(least_m - 0.1) > 1e-7);
    let page = sandbox.read("out/report.html");
    assert_says(&page, &["does not meet the target", "Risk against margin", "&lt;E&gt;"]);
    assert!(!page.contains("<E>"));
    assert_eq!(sandbox.ok(&format!("{command} --jobs 1 --json")).json(), risk);
}

#[test]
fn alarms_that_only_the_least_margin_brings_are_said() {
    let sandbox = head_on(1);
    let keys = "--set snet.tolerance_m= --set gps.sigma_m=1 --set airspace.margin_m=10 --runs 2";
    let printed = sandbox.ok(&format!("risk s.toml {keys} --target-losses 1e-3")).stdout;
    assert_says(&printed, &["apart from what is left out", "With that margin: Alarms are on"]);
    assert_eq!(left_out(&serde_json::from_str(&sandbox.read("out/risk.json")).unwrap()), ["model"]);
}

#[test]
fn what_is_not_modelled_is_said_and_nothing_reads_as_zero_for_lack_of_samples() {
    let sandbox = head_on(1);
    let risk = |keys: &str| sandbox.ok(&format!("risk s.toml --runs 2 --json {keys}")).json();
    let remote = risk("--set gps.sigma_m=0.1");
    assert_eq!(remote["collisions"]["upper_bound_only"], true);
    assert!(number(&remote["collisions"]["per_run"]) > 0.0);
    assert_eq!(left_out(&risk("")), ["no-gps-error", "model"]);
    assert_says(&sandbox.read("out/report.html"), &["With perfect GPS, 0 losses"]);
    assert_eq!(left_out(&risk("--set gps.sigma_m=1 --set snet.tolerance_m=2")), ["alarms", "model"]);
    assert_eq!(left_out(&risk("--set gps.sigma_m=1 --set weather.gust_mps=0.1")), ["gusts", "model"]);
    let fault = "--set faults=[{kind=gps-degraded,sigma_m=0.1}]";
    assert_eq!(left_out(&risk(&format!("--set gps.sigma_m=1 {fault}"))), ["faults", "model"]);
    // Two quiet runs are no evidence about a fault.
    for sigma_m in [0.0, 0.1] {
        let line =
            format!("risk s.toml --runs 2 --set gps.sigma_m={sigma_m} {fault} --target-collisions 1e-7");
        assert_says(&sandbox.exits(1, &line).stdout, &["NOT MET", "gps-degraded (fault 1)", "only counted"]);
    }
}

#[test]
fn bad_input_is_refused_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    for (arguments, says) in [
        ("paper-delays", "no geometry"),
        ("paper-flown --set demand.flights=2 --target-losses 1e-7", "with perfect GPS"),
        ("paper-flown --runs 1", "from 2"),
        ("paper-flown --target-losses 0", "--target-losses"),
        ("paper-flown --target-collisions nan", "--target-collisions"),
        ("paper-flown --set demand.flights=2 --set fleet.range_m=1", "nothing flew"),
    ] {
        assert_says(&sandbox.exits(2, &format!("risk {arguments}")).stderr, &[says]);
    }
    assert!(sandbox.list(".").is_empty());
}
