//! Protocols played by child processes. These tests need `python3`.

use std::fs;

use crate::sandbox::{Printed, Sandbox, assert_says, finish, project};

const RUN: &str = "run paper-flown --json --no-report --set router.protocol=mine";
const STORMY: &str = "run crowded.toml --json --no-report --set router.protocol=mine --set demand.flights=30";

/// A folder with the Python examples, and `mine.py`, which has their names in scope.
pub fn with_program(code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for path in
        ["examples/python/unet_lines.py", "examples/python/ask_book.py", "tests/protocols/crowded.toml"]
    {
        fs::copy(project(path), sandbox.path(path.rsplit('/').next().unwrap())).unwrap();
    }
    // The tests choose their library by `unet_lines.py`, so an installed package must not come before it.
    sandbox.write("unet.py", "raise ImportError");
    sandbox.write("mine.py", format!("import os, sys, time\nfrom ask_book import *\n{code}\n"));
    sandbox
}

#[track_caller]
pub fn play(sandbox: &Sandbox, status: i32, line: &str) -> Printed {
    finish(status, sandbox.command(line).args(["--program", "mine=python3 mine.py"]))
}

fn ask_book() -> Sandbox {
    with_program("serve(AskBookRouter, AskBookSnet)")
}

#[test]
fn the_python_protocol_flies_the_paper_under_loss_twice_alike() {
    let sandbox = ask_book();
    let line = format!("{RUN} --no-trace --set links.loss=0.1 --set router.count=2");
    let summary = play(&sandbox, 0, &line).json();
    assert_eq!((&summary["outcomes"]["completed"], &summary["bookings_unused"]), (&1000.into(), &0.into()));
    assert_eq!(
        play(&sandbox, 0, &format!("{line} --hosts 3 --threads 3")).json()["digest"],
        summary["digest"]
    );
}

#[test]
fn a_process_for_each_life_of_each_actor_gives_the_same_run() {
    let shared = play(&ask_book(), 0, STORMY).json();
    assert_eq!(shared["crashes"], 3);
    let apart =
        with_program("open('starts', 'a').write('.')\nserve(AskBookRouter, AskBookSnet, shared=False)");
    assert_eq!(play(&apart, 0, STORMY).json()["digest"], shared["digest"]);
    assert!(apart.read("starts").len() > 8, "four sNets, four routers, and their restarts");
}

#[test]
fn a_crash_keeps_only_what_was_saved() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def on_start(self, saved):
        assert not hasattr(self, 'floors')
        super().on_start(saved)
        print(self.me, saved.get('life'), file=open('lives', 'a'))
        self.save('life', saved.get('life', 0) + 1)
serve(AskBookRouter, S)",
    );
    play(&sandbox, 0, STORMY);
    assert_says(&sandbox.read("lives"), &["snet:1 None\n", "snet:1 1\n"]);
}

#[test]
fn a_program_can_play_one_side_of_a_built_in_protocol() {
    let sandbox = with_program(
        "class S(Snet):
    def on_message(self, sender, kind, body):
        match body:
            case {'read': [booking, question]}:
                reply = {'snapshot': [booking, self.answer(question), []]}
            case {'write': [claim, _]}:
                done = self.reserve(claim) and self.persist(claim['booking'])
                reply = {'written' if done else 'conflict': claim['booking']}
            case {'release': booking}:
                self.free(booking)
                reply = {'released': booking}
        self.send(sender, '', None, reply)
serve('optimistic', S)",
    );
    let summary = play(&sandbox, 0, &format!("{RUN} --set demand.flights=20")).json();
    assert_eq!(summary["outcomes"]["completed"], 20);
}

#[test]
fn a_program_gets_back_off_from_the_shell() {
    let sandbox = ask_book();
    let outage =
        "faults=[{kind=slow,target=snet:3,service_ms=5},{kind=pause,target=snet:3,at_s=20,for_s=90}]";
    let line = format!("{RUN} --no-trace --set demand.flights=100");
    let calm = play(&sandbox, 0, &line).json();
    let summary = play(&sandbox, 0, &format!("{line} --set {outage}")).json();
    assert_eq!(summary["outcomes"]["completed"], 100);
    let sent = |summary: &serde_json::Value| summary["negotiation_messages"].as_u64().unwrap();
    assert!(sent(&summary) < 2 * sent(&calm), "{} against {}", sent(&summary), sent(&calm));
}

#[test]
fn a_router_that_leaves_out_answers_gets_no_plan_and_is_told_whose() {
    for (kept, routing) in [("{}", "shortest"), ("{}", "k-shortest"), ("WITHOUT_2", "earliest-arrival")] {
        let kept = kept.replace("WITHOUT_2", "{snet: a for snet, a in answers.items() if snet != 'snet:2'}");
        let sandbox = with_program(&format!(
            "class R(AskBookRouter):
    def propose(self, booking, answers):
        kept = {kept}
        claims = super().propose(booking, kept)
        assert set(claims or []) <= set(kept)
        return claims
serve(R, AskBookSnet)"
        ));
        let printed =
            play(&sandbox, 2, &format!("{RUN} --set demand.flights=20 --set router.routing={routing}"));
        let named = if kept == "{}" { "snet:" } else { "snet:2" };
        assert_says(&printed.stderr, &["`propose`", named]);
    }
}

#[test]
fn a_flight_is_billed_what_its_router_was_quoted() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def answer(self, question):
        answer = super().answer(question)
        if self.me == 'snet:1':
            answer['tariff'] = None
        if self.me == 'snet:2':
            answer['tariff'] = {'per_flight': 0, 'per_km': 7_000_000}
        return answer
serve(AskBookRouter, S)",
    );
    let operators = "operators=[{sector=1,fee_per_km=5},{sector=2,fee_per_km=5},{sector=3,fee_per_km=5}]";
    let summary = play(&sandbox, 0, &format!("{RUN} --set demand.flights=30 --set {operators}")).json();
    for (snet, per_km) in summary["snets"].as_array().unwrap().iter().zip([0.0, 7.0, 5.0, 0.0]) {
        let flown_km = snet["flown_km"].as_f64().unwrap();
        assert!(
            flown_km > 0.0 && (snet["revenue"].as_f64().unwrap() - per_km * flown_km).abs() < 1e-6,
            "{snet}"
        );
    }
}

#[test]
fn a_program_can_make_the_handoffs() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def on_hand_over(self, care, to):
        self.send(to, 'yours', None, care)
    def on_message(self, sender, kind, body):
        if kind == 'yours':
            self.take_care(body)
            self.send(sender, 'mine', None, body)
        elif kind == 'mine':
            open('dropped', 'a').write('.')
            self.drop_care(body)
        else:
            super().on_message(sender, kind, body)
serve(AskBookRouter, S)",
    );
    let handoffs = play(&sandbox, 0, &format!("{RUN} --set demand.flights=10")).json()["handoffs"].as_u64();
    assert!(handoffs > Some(0) && Some(sandbox.read("dropped").len() as u64) >= handoffs);
}

#[test]
fn routes_and_windows_are_asked_for_by_node_names() {
    let sandbox = with_program(
        "import json
class R(AskBookRouter):
    def on_start(self, saved):
        super().on_start(saved)
        told = [self.route('a', 'c'), self.route('a', 'c', [('b', 'c')]),
                self.windows(['a', 'b'], ['a', 'b'])]
        open('told', 'w').write(json.dumps(told))
serve(R, AskBookSnet)",
    );
    fs::copy(project("tests/protocols/displaced.toml"), sandbox.path("line.toml")).unwrap();
    play(&sandbox, 0, "run line.toml --set router.protocol=mine");
    let told: serde_json::Value = serde_json::from_str(&sandbox.read("told")).unwrap();
    assert_eq!(told[0]["nodes"], serde_json::json!(["a", "b", "c"]));
    assert_eq!(told[0]["snets"], serde_json::json!(["snet:west", "snet:east"]));
    assert!(told[1].is_null());
    // 10 m at 4 m/s.
    let window: [[f64; 2]; 1] = serde_json::from_value(told[2].clone()).unwrap();
    assert!((window[0][0] + 2.5).abs() < 0.001 && (window[0][1] - 2.5).abs() < 0.001, "{window:?}");
}

#[test]
fn windows_follow_a_types_rate_of_climb() {
    let told = |keys: &str, types: &str| {
        let sandbox = with_program(&format!(
            "class R(AskBookRouter):
    def on_start(self, saved):
        super().on_start(saved)
        open('told', 'w').write(str(self.windows(['1', '4', '8'], ['3', '4', '8'], types={types})))
serve(R, AskBookSnet)"
        ));
        play(&sandbox, 0, &format!("{RUN} --set demand.flights=1 {keys}"));
        sandbox.read("told")
    };
    let heavy = "--set fleet.types=[{name='heavy',climb_mps=1}]";
    let of_the_type = told(heavy, "('heavy', 'heavy')");
    assert_eq!(of_the_type, told("--set fleet.climb_mps=1", "None"));
    assert_ne!(of_the_type, told(heavy, "(None, None)"));
}

/// Runs an sNet that does this when it is asked to book, and gives the error.
fn misbehave(code: &str, flags: &str) -> (Sandbox, String) {
    let sandbox = with_program(&format!(
        "class S(AskBookSnet):
    def on_message(self, sender, kind, body):
        if kind == 'book':
            print('about to book')
            {code}
        super().on_message(sender, kind, body)
def raw(text):
    os.write(1, text.encode())
serve(AskBookRouter, S)"
    ));
    let error = play(&sandbox, 2, &format!("{RUN} --set demand.flights=3 {flags}")).stderr;
    assert_says(&error, &["snet:", " failed at -", "program `mine` (python3 mine.py)", "about to book"]);
    assert!(!sandbox.path("out").exists());
    (sandbox, error)
}

#[test]
fn a_program_that_crashes_or_prints_rubbish_is_named_with_the_cause() {
    for (code, cause) in [
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(7)", "exit status: 7"),
        ("raw('hello \\x1b[2J\\n')", "printed `hello \u{fffd}[2J`, which is not JSON"),
        ("raw('{\"call\": \"resrve\"}\\n')", "unknown variant `resrve`"),
        ("raw('{\"call\": \"done\", \"id\": 0}\\n')", "the event under way has the id"),
        ("while True: raw('\\n' * 10000)", "more than 100000 lines"),
        ("while True: raw('x' * 1000000)", "32 MiB"),
    ] {
        assert_says(&misbehave(code, "").1, &[cause]);
    }
}

#[test]
fn a_call_that_names_what_does_not_exist_is_refused() {
    for (code, cause) in [
        ("body[1]['steps'] = [[0, {'lane': 9999}]]", "is not in the network"),
        ("body[1]['profile'] = body[1]['profile'].replace('4000', '0')", "a speed is zero"),
        ("body[1]['booking'].flight = 3", "there is no flight 3"),
        ("self.send('router:2', 'hi', None, None)", "there is no sNet or router \"router:2\""),
        ("self.send(sender, 'clearance', None, None)", "one of unet's own"),
        ("Router.clear(self, body[0])", "only a router can"),
    ] {
        assert_says(&misbehave(code, "").1, &[cause]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_that_hangs_is_ended_with_all_that_it_started() {
    let code = "os.fork(); print(os.getpid(), file=open('ids', 'a')); time.sleep(100)";
    let (sandbox, error) = misbehave(code, "--program-timeout 4");
    assert_says(&error, &["did not finish within 4 s"]);
    let ids = sandbox.read("ids");
    assert_eq!(ids.lines().count(), 2);
    for id in ids.lines() {
        // An orphan that is dead may wait a while to be reaped, but has no command line.
        assert!(fs::read(format!("/proc/{id}/cmdline")).unwrap_or_default().is_empty());
    }
}

#[test]
fn only_the_command_line_starts_a_program() {
    let sandbox = with_program("open('started', 'w')");
    sandbox.write("theirs.toml", "network.preset = 'paper'\nrouter.protocol = 'python3 mine.py'");
    assert_says(&sandbox.exits(2, "run theirs.toml").stderr, &["--program"]);
    assert!(play(&sandbox, 0, "protocols").stdout.ends_with("\nmine\n"));
    play(&sandbox, 0, "run paper-flown --set demand.flights=1");
    assert!(!sandbox.path("started").exists());
}

#[test]
fn a_wrong_flag_or_greeting_is_bad_input() {
    let sandbox = with_program("print('{\"call\": \"ready\", \"version\": 2}', flush=True); input()");
    assert_says(&play(&sandbox, 2, RUN).stderr, &["speaks version 2"]);
    for (given, cause) in [
        ("mine", "there is no `=`"),
        ("mine=", "there is no command"),
        ("mine='open", "a quote is not closed"),
        ("chain=python3 mine.py", "already a protocol"),
        ("mine=./absent; touch shell", "cannot be started"),
    ] {
        assert_says(&finish(2, sandbox.command(RUN).args(["--program", given])).stderr, &[cause]);
    }
    assert!(!sandbox.path("shell").exists());
}

#[test]
fn a_trace_shows_its_bodies_without_the_program_and_replays_only_with_it() {
    let sandbox = with_program("open('started', 'w')\nserve(AskBookRouter, AskBookSnet)");
    play(&sandbox, 0, &format!("{RUN} --set demand.flights=2"));
    fs::remove_file(sandbox.path("started")).unwrap();
    assert_says(&sandbox.ok("trace out/run.trace --json").stdout, &["\"booked\"", "\"taken\""]);
    assert_says(&sandbox.exits(2, "replay out/run.trace").stderr, &["--program"]);
    assert!(!sandbox.path("started").exists());
    play(&sandbox, 0, "replay out/run.trace");
}

#[test]
fn explore_passes_the_python_protocol_and_catches_one_deleted_line() {
    let sandbox = ask_book();
    let explore = "explore paper-flown --set router.protocol=mine --out found";
    play(&sandbox, 0, &format!("{explore} --runs 20"));
    let sound = sandbox.read("ask_book.py");
    sandbox.write("ask_book.py", sound.replace("self.persist(booking)", ""));
    play(&sandbox, 0, &format!("{RUN} --set demand.flights=20"));
    let printed = play(&sandbox, 1, &format!("{explore} --runs 2000 --fresh"));
    assert_says(&printed.stderr, &["failed: double-booking", "shrinking it"]);
    assert_says(&printed.stdout, &["LOSES", "(not on disk)"]);
    assert_says(&printed.stdout, &["again: unet run found/minimal.toml --program 'mine=python3 mine.py'\n"]);
    assert_says(&sandbox.read("found/report.html"), &["unet run minimal.toml --program "]);
    // A crash or a move of the sector loses what was not persisted.
    let minimal = sandbox.read("found/minimal.toml");
    assert!(minimal.contains("crash") || minimal.contains("[[changes]]"), "{minimal}");
    play(&sandbox, 1, "run found/minimal.toml");
    sandbox.write("ask_book.py", sound);
    play(&sandbox, 0, "run found/minimal.toml");
}

/// The library as it was released, which offers nothing that came later.
fn with_first_library(code: &str) -> Sandbox {
    let sandbox = with_program(code);
    fs::copy(project("tests/fixtures/lines-v1/unet_lines.py"), sandbox.path("unet_lines.py")).unwrap();
    sandbox
}

/// Sweeps four seeds, one after another, and gives the table with their digests.
fn four_runs(sandbox: &Sandbox) -> String {
    let keys = "--set router.protocol=mine --set demand.flights=6";
    play(sandbox, 0, &format!("sweep crowded.toml {keys} --seeds 1..4 --jobs 1"));
    assert_says(&sandbox.read("out/runs.csv"), &["digest"]);
    sandbox.read("out/runs.csv")
}

/// Its messages show any state that an earlier run has left in the process.
const LEAKY: &str = "import itertools, random
open('starts', 'a').write('.')
log = open('log', 'a')
random.seed(1)
sent = itertools.count()
class R(AskBookRouter):
    def on_start(self, saved):
        log.write(self.me[-1])
        super().on_start(saved)
    def set_timer(self, after_s, body):
        super().set_timer(after_s + (random.random() + next(sent)) / 1000, body)
    def send(self, to, kind, flight, body):
        super().send(to, kind, flight, body)
        self.reached(f'{random.random()} {next(sent)}')
serve(R, AskBookSnet)";

#[cfg(unix)]
#[test]
fn a_process_that_is_reused_gives_the_runs_of_the_first_librarys_fresh_ones() {
    let fresh = with_first_library(LEAKY);
    let reused = with_program(LEAKY);
    assert_eq!(four_runs(&reused), four_runs(&fresh));
    assert_eq!(fresh.read("starts").len(), 4);
    assert_eq!(reused.read("starts").len(), 2);
    assert_eq!(reused.read("log"), fresh.read("log"));
}

#[test]
fn sealed_values_change_nothing_in_messages_timers_or_the_store() {
    let code = |types: &str, option: &str| {
        format!(
            "class S(AskBookSnet):
    def on_message(self, sender, kind, body):
        if kind == 'ask':
            assert (type(body[1]['asks']), type(body[1]['craft'])) == ({types})
            self.save('last', body)
            self.set_timer(0.01, [sender, body])
        else:
            super().on_message(sender, kind, body)
    def on_timer(self, body):
        super().on_message(body[0], 'ask', body[1])
    def on_start(self, saved):
        super().on_start(saved)
        if 'last' in saved:
            self.reached(str(len(self.relevant_to_question(saved['last'][1]))))
serve(AskBookRouter, S{option})"
        )
    };
    let digest = |code: &str| play(&with_program(code), 0, STORMY).json()["digest"].take();
    assert_eq!(digest(&code("str, str", "")), digest(&code("list, dict", ", sealed=False")));
    assert_says(&misbehave("self.send(sender, 'x', None, 'unet-sealed:[')", "").1, &["was changed"]);
}

#[test]
fn an_event_that_is_skipped_changes_nothing() {
    let code = "import unet_lines
dispatch = unet_lines._dispatch
unet_lines._dispatch = lambda side, event: (open(event['event'], 'w'), dispatch(side, event))
class R(AskBookRouter):
    on_forget = Router.on_forget
serve(R, AskBookSnet)";
    let line = format!("{RUN} --set demand.flights=5");
    let told = with_first_library(code);
    let spared = with_program(code);
    assert_eq!(play(&spared, 0, &line).json()["digest"], play(&told, 0, &line).json()["digest"]);
    assert!(told.path("forget").exists() && !spared.path("forget").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_reused_program_leaves_no_process_behind_however_it_ends() {
    for (status, code, cause) in [
        (0, "pass", ""),
        (1, "os._exit(7)", "exit status: 7"),
        (1, "os.kill(os.getpid(), 9)", "signal: 9"),
        (1, "time.sleep(100)", "did not finish within 3 s"),
        (130, "os.kill(unet, 2)", "interrupted"),
    ] {
        let sandbox = with_program(&format!(
            "unet, first = os.getppid(), os.getpid()
class R(AskBookRouter):
    def on_start(self, saved):
        super().on_start(saved)
        print(first, os.getpid(), file=open('ids', 'a'))
        if self.run.seed == 3 and not os.path.exists('struck'):
            assert os.getpid() != first
            open('struck', 'w')
            {code}
serve(R, AskBookSnet)"
        ));
        let keys = "--set router.protocol=mine --set demand.flights=2 --program-timeout 3";
        let mut command = sandbox.command(&format!("sweep paper-flown {keys} --seeds 1..4 --jobs 1"));
        let ended = command.args(["--program", "mine=python3 mine.py"]).output().unwrap();
        let printed = String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat()).into_owned();
        assert_says(&printed, &[cause]);
        assert_eq!(ended.status.code().map(|code| code.min(1)), Some(status.min(1)), "{printed}");
        assert!(sandbox.path("struck").exists());
        for id in sandbox.read("ids").split_whitespace() {
            assert!(fs::read(format!("/proc/{id}/cmdline")).unwrap_or_default().is_empty(), "{code}");
        }
    }
}

#[test]
fn a_traceback_is_told_as_lines() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def on_message(self, sender, kind, body):
        1 / 0
serve(AskBookRouter, S)",
    );
    let printed = play(&sandbox, 1, "shrink paper-flown --set router.protocol=mine --set demand.flights=1");
    let files =
        ["story.txt", "minimal.toml", "failure.toml"].map(|name| sandbox.read(&format!("out/{name}")));
    for text in files.iter().chain([&printed.stdout, &printed.stderr]) {
        let lines: Vec<_> = text.lines().map(|line| line.trim_start_matches(['#', ' '])).collect();
        assert!(lines.contains(&"ZeroDivisionError: division by zero") && !text.contains("\\n"), "{text}");
    }
    play(&sandbox, 2, "run out/failure.toml");
}
