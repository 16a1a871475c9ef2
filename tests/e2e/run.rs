//! `unet run` and the files that it writes.

use std::fs;

use crate::sandbox::{Sandbox, assert_says, finish, project};

const SMALL: &str = "run paper-flown --set demand.flights=40";

fn rows(sandbox: &Sandbox, file: &str) -> Vec<Vec<String>> {
    let reader = csv::ReaderBuilder::new().has_headers(false).from_path(sandbox.path(file)).unwrap();
    reader.into_records().map(|row| row.unwrap().iter().map(String::from).collect()).collect()
}

/// Every file of the output folder, with its bytes.
fn results(sandbox: &Sandbox) -> Vec<(String, Vec<u8>)> {
    let read = |name: String| (name.clone(), fs::read(sandbox.path("out").join(name)).unwrap());
    sandbox.list("out").into_iter().map(read).collect()
}

#[test]
fn a_run_gives_its_verdict_first_and_writes_the_documented_files() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok(&format!("{SMALL} --tracks"));
    assert!(printed.stdout.starts_with("SAFE: ") && printed.stderr.is_empty(), "{printed:?}");
    assert_says(&printed.stdout, &["40 of 40 completed"]);
    let [flights, details, tracks] =
        ["flights", "details", "tracks"].map(|name| rows(&sandbox, &format!("out/{name}.csv")));
    assert_eq!(flights[0].join(","), "flight,origin,destination,eta_s,sta_s,arrival_s,outcome,route");
    assert_eq!(tracks[0].join(","), "flight,t_s,x_m,y_m,z_m");
    assert_eq!((flights.len(), details.len()), (41, 41));
    for (row, number) in flights[1..].iter().zip(1..) {
        let route: Vec<&str> = row[7].split(' ').collect();
        assert_eq!([&row[0], &row[1], &row[2]], [&number.to_string(), route[0], route[route.len() - 1]]);
        let times: Vec<&String> =
            tracks.iter().filter(|track| track[0] == row[0]).map(|track| &track[1]).collect();
        assert_eq!(
            [times[0], times[times.len() - 1]],
            [&row[4], &row[5]],
            "a track runs from STA to arrival"
        );
    }

    let summary = sandbox.ok(&format!("{SMALL} --json"));
    assert_eq!(summary.stdout, sandbox.read("out/summary.json"));
    let manual = fs::read_to_string(project("docs/commands.md")).unwrap();
    let summary = summary.json();
    for name in summary.as_object().unwrap().keys().chain(&flights[0]).chain(&details[0]).chain(&tracks[0]) {
        assert!(manual.contains(&format!("`{name}`")), "docs/commands.md does not explain {name}");
    }
}

#[test]
fn the_digest_follows_the_seed_and_not_the_hosting() {
    let sandbox = Sandbox::new();
    let digest = |flags| sandbox.ok(&format!("{SMALL} --json {flags}")).json()["digest"].clone();
    let first = digest("");
    for flags in
        ["--seed 1", "--hosts 1", "--hosts 0", "--threads 2", "--tracks", "-v", "--no-trace --no-report"]
    {
        assert_eq!(digest(flags), first, "{flags}");
    }
    assert_ne!(digest("--seed 2"), first);
    assert_eq!(digest("--seed 2 --set seed=3"), digest("--set seed=2"));
}

#[test]
fn only_a_checked_flight_is_called_safe() {
    let sandbox = Sandbox::new();
    for (line, start) in [
        ("run paper-delays --set demand.flights=40", "Separation not checked"),
        ("run paper-flown --set demand.flights=0", "Nothing flew"),
    ] {
        let printed = sandbox.ok(line).stdout;
        assert!(printed.starts_with(start) && !printed.to_lowercase().contains("safe"), "{printed}");
    }
}

#[test]
fn a_violation_exits_with_1_and_is_listed() {
    let sandbox = Sandbox::new();
    let printed =
        sandbox.exits(1, &format!("{SMALL} --set airspace.spacing=fixed --set airspace.t_min_s=0.5")).stdout;
    let summary: serde_json::Value = serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    assert!(printed.starts_with("VIOLATED: "), "{printed}");
    assert_says(&printed, &[summary["violations"][0]["message"].as_str().unwrap()]);
}

#[test]
fn refused_flights_have_reasons_and_names_stay_text() {
    let sandbox = Sandbox::new();
    let nodes = "[{ id = 'a', x_m = 0, y_m = 0 }, { id = '@b', x_m = 400, y_m = 0 }]";
    sandbox.write("s.toml", format!("[network]\nnodes = {nodes}\nedges = [{{ from = 'a', to = '@b' }}]"));
    sandbox.write("r.csv", "flight;eta_s;origin;destination\n\"x\ny\";2;a;a\n=SUM(A1);0,5;a;@b\n-1.5;1;@b;a");
    let printed = sandbox.ok("run s.toml --set demand.file=r.csv --tracks").stdout;
    assert_says(&printed, &["1 of 3 completed", "2 refused, such as flight -1.5: "]);
    let flights = rows(&sandbox, "out/flights.csv");
    assert_eq!(flights[1][..5], ["'=SUM(A1)", "a", "'@b", "0.500000", "0.500000"]);
    assert_eq!(flights[2], ["-1.5", "'@b", "a", "1.000000", "", "", "refused", ""]);
    assert_eq!(
        rows(&sandbox, "out/details.csv")[3][..3],
        ["x\ny", "refused", "its origin and destination are the same node"]
    );
    assert_eq!(rows(&sandbox, "out/tracks.csv")[1][0], "'=SUM(A1)");
}

#[test]
fn logs_are_in_virtual_time() {
    let sandbox = Sandbox::new();
    let log = || sandbox.ok("run paper-flown --set demand.flights=2 --json -vv").stderr;
    let times: Vec<f64> =
        log().lines().map(|line| line.split_whitespace().next().unwrap().parse().unwrap()).collect();
    assert!(times.is_sorted() && times[times.len() - 1] > 60.0, "{times:?}");
    assert_eq!(log(), log());
}

#[test]
fn a_new_run_removes_stale_results_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{SMALL} --tracks --out paper-flown"));
    sandbox.write("paper-flown/notes.csv", "mine");
    sandbox.ok(&format!("{SMALL} --no-trace --no-report --out paper-flown"));
    assert_eq!(
        sandbox.list("paper-flown"),
        [
            "bottlenecks.csv",
            "delays.csv",
            "details.csv",
            "edges.csv",
            "flights.csv",
            "notes.csv",
            "summary.json"
        ]
    );
    assert_says(&sandbox.exits(2, &format!("{SMALL} --out paper-flown/notes.csv")).stderr, &["not a folder"]);
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_earlier_results_whole() {
    let sandbox = Sandbox::new();
    sandbox.ok(SMALL);
    let earlier = results(&sandbox);
    // A limit on file size fails a write as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" {SMALL} --seed 2 --tracks");
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(sandbox.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_unet")]);
    assert_says(&finish(2, &mut shell).stderr, &["cannot write", "earlier results are whole"]);
    assert!(results(&sandbox) == earlier);
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_earlier_results_whole() {
    let sandbox = Sandbox::new();
    sandbox.ok(SMALL);
    let earlier = results(&sandbox);
    let mut long = sandbox.command("run paper-flown --set demand.flights=100000 --set demand.rate_per_s=0.5");
    let mut child = long.stderr(std::process::Stdio::piped()).spawn().unwrap();
    while sandbox.list("out").len() == earlier.len() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    finish(0, std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert_says(&String::from_utf8_lossy(&output.stderr), &["interrupted", "earlier results are whole"]);
    assert!(results(&sandbox) == earlier);
}

#[test]
fn a_panic_in_the_pbf_reader_shows_only_as_an_error() {
    let block = |kind: &str, content: &[u8]| {
        let blob = [&[0x0a, content.len() as u8], content].concat();
        let header = [&[0x0a, kind.len() as u8], kind.as_bytes(), &[0x18, blob.len() as u8]].concat();
        [&[0, 0, 0, header.len() as u8], &header[..], &blob].concat()
    };
    // One empty string, and one relation whose member has type 9.
    let data = b"\x0a\x02\x0a\x00\x12\x0d\x22\x0b\x08\x01\x42\x01\x00\x4a\x01\x02\x52\x01\x09";
    let sandbox = Sandbox::new();
    sandbox.write("bad.pbf", [block("OSMHeader", b""), block("OSMData", data)].concat());
    let said =
        sandbox.exits(2, "check paper-flown --set network.map=bad.pbf --set network.buildings=true").stderr;
    assert_says(&said, &["block 2", "a value is out of range"]);
    assert!(!said.contains("panicked"), "{said}");
}

#[test]
fn a_file_cannot_steer_the_terminal_through_an_error() {
    let sandbox = Sandbox::new();
    for text in ["network.preset = 'paper'\n\"\\u001b[2Jx\" = 1", r#"network.map = "\u001b[2Jx""#] {
        sandbox.write("theirs.toml", text);
        let said = sandbox.exits(2, "check theirs.toml").stderr;
        assert!(said.contains(r"\u{1b}[2Jx") && !said.contains('\u{1b}'), "{said:?}");
    }
}
