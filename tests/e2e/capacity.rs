//! `unet capacity`, and the causes of delay that every run gives.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_says};

/// One lane, which takes a flight every 2.5 s: 10 m at 4 m/s.
const ONE_LANE: &str = "
network.nodes = [{ id = 'a', x_m = 0, y_m = 0 }, { id = 'b', x_m = 60, y_m = 0 }]
network.edges = [{ from = 'a', to = 'b', name = '=Long <b> Lane' }]
demand.requests = [{ flight = 'only', origin = 'a', destination = 'b', eta_s = 0 }]";

/// A block whose south side has one lane for both directions.
const BLOCK: &str = "
fleet.speed_mps = 10
network.origin = { lon = -76.6, lat = 39.3 }
network.nodes = [
  { id = 'sw', x_m = 0, y_m = 0 }, { id = 'se', x_m = 150, y_m = 0 },
  { id = 'ne', x_m = 150, y_m = 150 }, { id = 'nw', x_m = 0, y_m = 150 },
]
network.edges = [
  { from = 'nw', to = 'ne', two_way = true, name = 'North Street' },
  { from = 'sw', to = 'nw', two_way = true, name = 'West Street' },
  { from = 'sw', to = 'se', two_way = true, name = 'Narrow Alley', lanes = 'single' },
  { from = 'se', to = 'ne', two_way = true, name = 'East Street' },
]";
const ALLEY: &str = "Narrow Alley, between West Street and East Street";

type Row = BTreeMap<String, String>;

fn table(sandbox: &Sandbox, name: &str) -> Vec<Row> {
    csv::Reader::from_path(sandbox.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn micros(seconds: &str) -> i64 {
    seconds.replace('.', "").parse().unwrap()
}

fn with(scenario: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", scenario);
    sandbox
}

/// Poisson arrivals at a server that takes a fixed time s wait ρs / 2(1 − ρ) on average, where ρ is the rate
/// times s. For s = 2.5 that is 1.25 s at 0.2 a second.
#[test]
fn one_lane_sustains_the_rate_that_queueing_theory_gives() {
    let sandbox = with(ONE_LANE);
    let printed = sandbox.ok("capacity s.toml --set demand.flights=400 --max-wait 1.25 --json");
    assert!(!printed.stderr.contains("warning"), "{}", printed.stderr);
    let found = printed.json();
    let [low, rate, high] =
        ["rate_low_per_s", "rate_per_s", "rate_high_per_s"].map(|key| found[key].as_f64().unwrap());
    assert!(low < 0.2 && 0.2 < high && low < rate && rate < high && high / low < 1.4, "{low} {rate} {high}");
    assert_eq!(found["settled"], true);
    assert_eq!(found["bottlenecks"][0]["nodes"], json!(["a", "b"]));
    assert_says(&sandbox.read("out/capacity-bottlenecks.csv"), &["'=Long <b> Lane"]);
    assert!(!sandbox.read("out/report.html").contains("<b> Lane"));
}

/// The lane cannot take more than 0.4 a second for long.
#[test]
fn a_rate_that_cannot_last_says_so_in_its_headline() {
    let sandbox = with(ONE_LANE);
    let printed = sandbox.ok("capacity s.toml --set demand.flights=60").stdout;
    assert_says(printed.lines().next().unwrap(), &["a lasting demand must be lower"]);
    let found: Value = serde_json::from_str(&sandbox.read("out/capacity.json")).unwrap();
    assert!(found["rate_per_s"].as_f64().unwrap() > 0.4 && found["settled"] == false);
    assert_says(&sandbox.read("out/report.html"), &["<h1>Capacity, for runs this short</h1>"]);
}

#[test]
fn a_rate_that_rests_on_refusals_or_on_a_closure_says_so() {
    let sandbox = with(BLOCK);
    let search = "capacity s.toml --set demand.flights=60 --seeds 1,2 --max-wait 5";
    let printed = sandbox.ok(&format!("{search} --set fleet.range_m=250")).stdout;
    assert_says(printed.lines().next().unwrap(), &["% are refused"]);
    let closure = "--set faults=[{kind=closure,node=nw,at_s=0,for_s=200}]";
    assert_says(&sandbox.ok(&format!("{search} {closure}")).stdout, &["Closures cause most of the delay"]);
}

#[test]
fn a_narrow_street_is_the_first_bottleneck_and_any_run_can_be_made_again() {
    let sandbox = with(BLOCK);
    let search = "capacity s.toml --set demand.flights=60 --seeds 1,2 --max-wait 5";
    assert_says(&sandbox.ok(&format!("{search} --jobs 1")).stdout, &["Capacity: ", "95% interval", ALLEY]);
    let found = sandbox.ok(&format!("{search} --jobs 3 --json --out again")).json();
    assert_eq!(sandbox.read("out/capacity.json"), sandbox.read("again/capacity.json"));
    assert_eq!(found["bottlenecks"][0]["place"], ALLEY);
    let page = sandbox.read("out/report.html");
    for figure in ["throughput", "delay", "bottlenecks"] {
        assert_says(&page, &[&sandbox.read(&format!("out/capacity-{figure}.svg"))]);
    }
    let last = table(&sandbox, "out/capacity-runs.csv").pop().unwrap();
    let keys = format!("--set demand.flights=60 --set demand.rate_per_s={}", last["rate_per_s"]);
    let again = sandbox.ok(&format!("run s.toml {keys} --seed {} --json --no-report", last["seed"])).json();
    assert_eq!(again["digest"], last["digest"]);
}

#[test]
fn a_rate_at_which_separation_is_lost_is_no_green_result() {
    let sandbox = with(BLOCK);
    let printed =
        sandbox.exits(1, "capacity s.toml --set demand.flights=40 --max-wait 3 --set gps.sigma_m=4");
    assert!(printed.stdout.starts_with("VIOLATED"), "{}", printed.stdout);
    assert_says(&sandbox.read("out/report.html"), &["<h1>Violated</h1>"]);
}

#[test]
fn a_search_with_no_answer_says_why_and_writes_nothing() {
    let sandbox = with(BLOCK);
    for (flags, words) in [
        ("--set fleet.range_m=10", "no flight was completed, and 20 of 20 were refused"),
        ("--set demand.lead_s=0 --max-wait 0.1", "no rate is sustained"),
        ("--max-wait 10000", "too short to find a limit"),
        ("--seeds 3", "two seeds"),
        ("--set demand.flights=3", "too few"),
        ("--out s.toml", "not a folder"),
    ] {
        let printed = sandbox.exits(2, &format!("capacity s.toml --set demand.flights=20 {flags}"));
        assert_says(&printed.stderr, &[words]);
    }
    assert_eq!(sandbox.list(""), ["s.toml"]);
}

#[test]
fn each_flights_causes_add_up_to_its_delay_and_the_tables_agree() {
    let sandbox = with(&format!(
        "{BLOCK}\ndemand = {{ flights = 80, rate_per_s = 0.4, lead_s = 0.2 }}\nlinks.loss = 0.1
        faults = [{{ kind = 'closure', edge = ['nw', 'ne'], at_s = 0, for_s = 12 }}]"
    ));
    assert_says(&sandbox.ok("run s.toml").stdout, &["delayed by", "negotiation", ALLEY]);
    let waits = table(&sandbox, "out/delays.csv");
    let sum = |rows: &[Row], column: &str, keep: &dyn Fn(&Row) -> bool| -> i64 {
        rows.iter().filter(|row| keep(row)).map(|row| micros(&row[column])).sum()
    };
    for flight in table(&sandbox, "out/details.csv") {
        let is_own = |wait: &Row| wait["flight"] == flight["flight"];
        assert_eq!(sum(&waits, "delay_s", &is_own), micros(&flight["delay_s"]));
        for cause in ["traffic", "closure", "negotiation"] {
            let of_cause = sum(&waits, "delay_s", &|wait| is_own(wait) && wait["cause"] == cause);
            assert_eq!(of_cause, micros(&flight[&format!("{cause}_delay_s")]));
        }
    }
    let placed = sum(&waits, "delay_s", &|wait| !wait["place"].is_empty());
    for (name, column) in [("out/bottlenecks.csv", "delay_s"), ("out/edges.csv", "caused_delay_s")] {
        assert!((sum(&table(&sandbox, name), column, &|_| true) - placed).abs() < 20, "{name}");
    }
}

#[test]
fn requests_on_a_clock_are_reported_on_it() {
    let sandbox = with(&format!("{BLOCK}\ndemand.file = 'r.csv'"));
    for (eta, read) in [
        ("2030-05-17T08:47:34.4-04:00", "2030-05-17T08:47:34.400-04:00"),
        ("2030-05-17 08:47:34", "2030-05-17T08:47:34.000"),
        ("8:47 AM", "08:47:00.000"),
        ("31654.4", ""),
    ] {
        sandbox.write("r.csv", format!("flight,origin,destination,eta_s\nx,sw,se,{eta}\n"));
        sandbox.ok("run s.toml --no-report");
        let details = table(&sandbox, "out/details.csv").remove(0);
        assert_eq!([&details["sta_time"], &details["origin_name"]], [read, "Narrow Alley & West Street"]);
    }
}

#[test]
fn a_gis_gets_the_loads_the_delays_the_names_and_the_dates() {
    let sandbox = with(&format!("{BLOCK}\ndemand.file = 'r.csv'"));
    let rows = "x,sw,se,2030-05-17T08:00:00+02:00\ny,se,sw,2030-05-17T08:00:01+02:00";
    sandbox.write("r.csv", format!("flight,origin,destination,eta_s\n{rows}\n"));
    let delay_s = sandbox.ok("run s.toml --no-report --json").json()["max_delay_s"].clone();
    assert!(delay_s.as_f64().unwrap() > 5.0);
    sandbox.ok("export out --format geojson --out run.geojson");
    let exported: Value = serde_json::from_str(&sandbox.read("run.geojson")).unwrap();
    let all = exported["features"].as_array().unwrap().iter().map(|feature| &feature["properties"]);
    let alley = all.clone().find(|edge| edge["from"] == "se" && edge["to"] == "sw").unwrap();
    assert_eq!([&alley["name"], &alley["flights"]], [&json!("Narrow Alley"), &json!(1)]);
    let tracks: Vec<_> = all.filter(|feature| feature["kind"] == "track").collect();
    assert_eq!(
        [&alley["caused_delay_s"], &tracks[1]["delay_s"], &tracks[1]["traffic_delay_s"]],
        [&delay_s; 3]
    );
    assert_eq!(tracks[0]["start"], "2030-05-17T06:00:00.000Z");

    sandbox.ok("export out --format geopackage --out run.gpkg");
    for map in ["run.geojson", "run.gpkg"] {
        assert_says(&sandbox.ok(&format!("run s.toml --set network.map={map} --out again")).stdout, &[ALLEY]);
    }
}
