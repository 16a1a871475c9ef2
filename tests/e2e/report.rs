//! The reports as files. `tests/browser` opens them.

use crate::sandbox::{Sandbox, assert_says};

const FAULTED: &str = "run paper-flown --set demand.flights=40 --set links.loss=0.1 --set gps.sigma_m=4";

#[test]
fn a_trace_gives_the_same_report_as_its_run_however_that_was_hosted() {
    let sandbox = Sandbox::new();
    sandbox.exits(1, FAULTED);
    sandbox.exits(1, &format!("{FAULTED} --no-report --hosts 3 --threads 2 --out other"));
    assert!(!sandbox.path("other/report.html").exists());
    assert_says(&sandbox.exits(1, "report other").stdout, &["VIOLATED", "report.html"]);
    sandbox.exits(1, "report other/run.trace --out talk.html");
    let page = sandbox.read("out/report.html");
    assert!(page == sandbox.read("other/report.html") && page == sandbox.read("talk.html"));
}

#[test]
fn a_bad_trace_leaves_the_earlier_report() {
    let sandbox = Sandbox::new();
    sandbox.ok("run paper-flown --set demand.flights=5");
    let (page, trace) = (sandbox.read("out/report.html"), std::fs::read(sandbox.path("out/run.trace")).unwrap());
    assert_says(&sandbox.exits(2, "report out --out out/run.trace").stderr, &["the trace itself"]);
    sandbox.write("out/run.trace", &trace[..trace.len() - 20]);
    assert_says(&sandbox.exits(2, "report out").stderr, &["run.trace"]);
    assert_says(&sandbox.exits(2, "report absent").stderr, &["no such file"]);
    assert!(page == sandbox.read("out/report.html"));
}
