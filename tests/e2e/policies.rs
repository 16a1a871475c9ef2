//! Policies on top of protocols, the further columns that they read, and metrics and invariants of one's own.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use unet::{
    FlightId, FlightPlan, FlightRequest, PolicyContext, Property, Protocols, Route, RouterPolicy, Scenario,
    Span,
};

use crate::programs::{play, with_program};
use crate::sandbox::{Sandbox, assert_says};

/// From `a` to `d` it is 400 m through `b`, and 500 m through `c`.
const DIAMOND: &str = "fleet.speed_mps = 10\n\
    [network]\n\
    nodes = [{ id = 'a', x_m = 0, y_m = 0 }, { id = 'b', x_m = 200, y_m = 0 }, \
             { id = 'c', x_m = 200, y_m = 150 }, { id = 'd', x_m = 400, y_m = 0 }]\n\
    edges = [{ from = 'a', to = 'b', sector = 1 }, { from = 'b', to = 'd', sector = 1 }, \
             { from = 'a', to = 'c', sector = 2 }, { from = 'c', to = 'd', sector = 2 }]\n";

/// Three flights ask for one slot.
const BIDDERS: &str = "[demand]\nrequests = [\n\
    { flight = 'x', origin = 'a', destination = 'd', eta_s = 0, columns = { bid = 1, operator = 'low' } },\n\
    { flight = 'y', origin = 'a', destination = 'd', eta_s = 0, columns = { bid = 7, operator = 'top' } },\n\
    { flight = 'z', origin = 'a', destination = 'd', eta_s = 0, columns = { bid = 4, operator = 'low' } }]\n";

const RUN: &str = "run s.toml --json --no-report --set router.protocol=mine";

fn with_policy(body: &str, serving: &str) -> Sandbox {
    let code = format!("from unet_lines import Policy\nclass P(Policy):\n{body}\nserve({serving}policy=P)");
    let sandbox = with_program(&code);
    sandbox.write("s.toml", diamond(BIDDERS));
    sandbox
}

fn diamond(rest: &str) -> String {
    format!("{DIAMOND}{rest}")
}

/// One column of `flights.csv`.
fn column(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(sandbox.path("out/flights.csv")).unwrap();
    let place = reader.headers().unwrap().iter().position(|heading| heading == name).unwrap();
    reader.records().map(|row| row.unwrap()[place].to_owned()).collect()
}

/// Serves each second's requests by their bids, and charges each the next bid.
#[derive(Default)]
struct Auction {
    bids: Vec<(FlightId, f64)>,
    prices: BTreeMap<FlightId, f64>,
}

impl RouterPolicy for Auction {
    fn request(&mut self, request: &FlightRequest, cx: &mut PolicyContext<'_>) {
        if self.bids.is_empty() {
            cx.set_timer(Span::from_secs(1.0), "close");
        }
        self.bids.push((request.flight, request.number("bid").unwrap()));
    }

    fn timer(&mut self, _: &str, cx: &mut PolicyContext<'_>) {
        let bids = std::mem::take(&mut self.bids);
        for &(flight, bid) in &bids {
            let lower = bids.iter().map(|other| other.1).filter(|&other| other < bid);
            self.prices.insert(flight, lower.fold(0.0, f64::max));
            cx.serve(flight, -bid);
        }
    }

    fn cleared(&mut self, request: &FlightRequest, _: &FlightPlan, cx: &mut PolicyContext<'_>) {
        let price = self.prices[&request.flight];
        cx.add("revenue", price);
        cx.observe("price", price);
        cx.invariant("nobody pays over its bid", Some(request.flight), Some(price) <= request.number("bid"));
    }
}

#[derive(Default)]
struct LongWay;

impl RouterPolicy for LongWay {
    fn routes(&mut self, request: &FlightRequest, cx: &mut PolicyContext<'_>) -> Vec<Route> {
        cx.shortest_routes(request, 5, &[])
    }

    fn choose(&mut self, _: &FlightRequest, plans: &[FlightPlan], _: &mut PolicyContext<'_>) -> usize {
        plans.iter().position(|plan| plan.route.length_m == 500.0).unwrap()
    }
}

#[derive(Default)]
struct Idle;

impl RouterPolicy for Idle {}

#[test]
fn a_policy_in_rust_orders_requests_and_chooses_plans_under_every_protocol() {
    for protocol in ["hold-commit", "chain", "optimistic"] {
        let protocols = Protocols::builtin()
            .with_policy::<Auction>("auction", protocol)
            .with_policy::<LongWay>("long", protocol);
        let run = |name| {
            let scenario = Scenario::parse(&diamond(BIDDERS)).unwrap();
            scenario.set("router.protocol", name).unwrap().run(&protocols).unwrap()
        };
        let auction = run("auction");
        assert!(auction.held() && auction.checked.contains(&Property::Invariant));
        assert_eq!((auction.totals["revenue"], auction.means["price"]), (5.0, 5.0 / 3.0));
        let [low, top] = &auction.flight_operators[..] else { panic!("{:?}", auction.flight_operators) };
        assert_eq!((low.completed, top.mean_delay_s, auction.operator_fairness), (2, Some(0.0), Some(0.5)));

        let first_come = run(protocol);
        assert!(first_come.flight_operators[1].mean_delay_s > Some(0.0));
        assert!(!first_come.checked.contains(&Property::Invariant));
        assert_eq!(run("long").snets.iter().map(|snet| snet.flown_km).collect::<Vec<_>>(), [0.0, 1.5]);
    }
}

#[test]
fn a_policy_that_overrides_nothing_changes_nothing() {
    let protocols = Protocols::builtin().with_policy::<Idle>("idle", "hold-commit");
    let digest = |name| {
        let scenario = Scenario::open(crate::sandbox::project("tests/protocols/crowded.toml")).unwrap();
        scenario.set("router.protocol", name).unwrap().run(&protocols).unwrap().digest
    };
    assert_eq!(digest("idle"), digest("hold-commit"));
}

#[test]
fn a_policy_in_python_works_over_a_built_in_protocol_and_over_its_programs_own() {
    let body = "    def on_routes(self, request): return self.shortest_routes(request, 1) + [['a', 'c', 'd']]
    def on_choose(self, request, plans):
        return max(plans, key=lambda plan: plan.length_m * (request.columns['bid'] - 2))
    def on_cleared(self, request, plan): self.add('metres', plan.length_m)";
    for serving in [
        "",
        "'chain', 'chain', ",
        "AskBookRouter, AskBookSnet, ",
        "AskBookRouter, AskBookSnet, shared=False, ",
    ] {
        let sandbox = with_policy(body, serving);
        assert_eq!(play(&sandbox, 0, RUN).json()["totals"], json!({ "metres": 1400.0 }), "{serving}");
        assert_eq!(column(&sandbox, "route"), ["a b d", "a c d", "a c d"]);
        play(&sandbox, 0, "replay out/run.trace");
    }
}

#[test]
fn a_policy_that_serves_nobody_is_a_violation_and_a_wrong_answer_an_error() {
    let summary = play(&with_policy("    def on_request(self, request): pass", ""), 1, RUN).json();
    assert_eq!(summary["violations"][0]["property"], "service");
    for (body, cause) in [
        ("def on_routes(self, r): return [['a', 'd']]", r#"no edge leads from "a" to "d""#),
        ("def on_routes(self, r): return [['a', 'b']]", r#"and the flight from "a" to "d""#),
        ("def on_routes(self, r): return self.shortest_routes(r, 1, [('a', 'q')])", r#"no node "q""#),
        ("def on_cleared(self, r, p): self.add('../Fee')", "needs a name of 1 to 40"),
        ("def on_cleared(self, r, p): self.add('fee', 1e300)", "1e300"),
    ] {
        assert_says(&play(&with_policy(&format!("    {body}"), ""), 2, RUN).stderr, &["router:1", cause]);
    }
    for (body, cause) in [
        ("def on_route(self, r): pass", "P.on_route is never called"),
        ("async def on_cleared(self, r, p): pass", "cannot be async"),
        ("def on_cleared(self, r, p): self.invariant('x', None, lambda: False)", "give True or False"),
        ("def on_routes(self, r): return ['a', 'b', 'd']", "must return a list of Routes"),
    ] {
        assert_says(&play(&with_policy(&format!("    {body}"), ""), 2, RUN).stderr, &[cause]);
    }
}

#[test]
fn a_held_request_flies_under_a_slow_router_clock() {
    let body = "    def on_request(self, request): self.set_timer(40, request.flight)
    def on_timer(self, flight): self.serve(flight)";
    let sandbox = with_policy(body, "");
    let slow = "--set faults=[{kind=clock,target=router:1,offset_s=-60}] --set checks.settle_s=100";
    assert_eq!(play(&sandbox, 0, &format!("{RUN} {slow}")).json()["outcomes"]["completed"], 3);
}

#[test]
fn explore_shrinks_a_broken_invariant_and_keeps_the_columns_that_it_needs() {
    let body = "    seen = 0
    def on_cleared(self, request, plan):
        self.seen += request.columns['bid'] > 0
        self.invariant('one bidder only', request.flight, self.seen < 2)";
    let sandbox = with_policy(body, "");
    let printed = play(&sandbox, 1, "explore s.toml --set router.protocol=mine --runs 20 --out found");
    assert_says(&printed.stdout, &["BREAKS the invariant \"one bidder only\""]);
    let again = play(&sandbox, 1, "run found/minimal.toml --json --no-report").json();
    assert_eq!((&again["requested"], &again["violations"][0]["property"]), (&json!(2), &json!("invariant")));
    assert_says(&sandbox.ok("trace out/run.trace --notes --kind asserted").stdout, &["one bidder only"]);
}

#[test]
fn an_own_metric_reaches_a_sweeps_tables_and_figures_and_a_missing_total_is_0() {
    let body = "    def on_cleared(self, request, plan):
        if plan.start_s > 5: self.add('late'); self.observe('start_s', plan.start_s)";
    let sandbox = with_policy(body, "");
    let printed =
        play(&sandbox, 0, "sweep s.toml --set router.protocol=mine --vary fleet.speed_mps=1,20 --seeds 1");
    assert_says(&printed.stdout, &["totals.late", "means.start_s", "operator_fairness"]);
    let runs = sandbox.read("out/runs.csv");
    let ends: Vec<_> = runs.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!(ends, ["totals.late", "2", "0"]);
    assert!(sandbox.read("out/means.csv").contains("totals.late_mean"));
    assert!(sandbox.path("out/totals.late.svg").exists());
}

#[test]
fn a_request_flies_its_own_route_unless_that_is_closed_for_good() {
    let sandbox = Sandbox::new();
    let columns = "further_columns = [{ name = 'route' }, { name = 'operator', heading = 'Firm' }]";
    sandbox.write("s.toml", diamond(&format!("[demand]\nfile = 'r.csv'\n{columns}\n")));
    sandbox.write("r.csv", "flight,eta_s,origin,destination,Route,firm\nx,0,a,d,a c d,007\ny,0,a,d,,NA\n");
    for routing in ["shortest", "k-shortest", "earliest-arrival"] {
        let printed = sandbox.ok(&format!("run s.toml --no-report --set router.routing={routing}"));
        assert_says(&printed.stdout, &["007: 1 of 1 completed", "NA: 1 of 1"]);
        assert_eq!((&*column(&sandbox, "route")[0], &*printed.stderr), ("a c d", ""));
    }
    for (lasting, route) in [("for_s = 100", "a c d"), ("", "a b d")] {
        let closure = format!("[[faults]]\nkind = 'closure'\nedge = ['c', 'd']\n{lasting}");
        sandbox.write("closed.toml", sandbox.read("s.toml") + &closure);
        sandbox.ok("run closed.toml --no-report");
        assert_eq!(column(&sandbox, "route")[0], route);
    }
    for (row, cause) in [("a d", "no edge leads"), ("a c", "it leads from"), ("a q d", "no node")] {
        sandbox.write("r.csv", format!("flight,eta_s,origin,destination,route,firm\nx,0,a,d,{row},\n"));
        assert_says(&sandbox.exits(2, "run s.toml").stderr, &["r.csv", "flight \"x\"", cause]);
    }
    sandbox.write("r.csv", "flight,eta_s,origin,destination,route\nx,0,a,d,\n");
    assert_says(&sandbox.exits(2, "run s.toml").stderr, &["r.csv:1", "no heading \"Firm\""]);
}

#[test]
fn further_columns_are_numbers_as_the_file_writes_them_or_are_drawn() {
    let sandbox = with_policy(
        "    def on_cleared(self, request, plan): self.add('bids', request.columns.get('bid', 100))",
        "",
    );
    let bids = |demand: &str| -> Value {
        sandbox.write("s.toml", diamond(&format!("[demand]\n{demand}")));
        play(&sandbox, 0, RUN).json()["totals"]["bids"].clone()
    };
    sandbox.write("r.csv", "flight;eta_s;origin;destination;Bid\nx;0;a;d;1,5\ny;9;a;d;2\nz;20;a;d;n/a\n");
    assert_eq!(bids("file = 'r.csv'\nfurther_columns = [{ name = 'bid' }]"), 103.5);
    assert_says(&sandbox.read("out/details.csv"), &[",columns.bid\n", ",1.5\n"]);
    assert_eq!(bids("file = 'r.csv'"), 300.0);
    let drawn = bids("file = 'r.csv'\nfurther_columns = [{ name = 'bid', values = [10, 20] }]");
    assert!([30.0, 40.0, 50.0, 60.0].contains(&drawn.as_f64().unwrap()), "{drawn}");

    sandbox.write(
        "s.toml",
        diamond("[demand]\nfile = 'r.csv'\nfurther_columns = [{ name = 'bid' }, { name = 'id' }]"),
    );
    sandbox.write("r.csv", "flight,eta_s,origin,destination,bid,id\nx,0,a,d,10,007\ny,0,a,d,9 €,8\n");
    assert_says(&sandbox.ok("run s.toml --no-report").stderr, &["r.csv:3", "the whole column bid is text"]);
    assert_says(&sandbox.read("out/details.csv"), &[",10,007\n"]);
}

/// The sNets take 10 s to answer, which is longer than an attempt lasts by itself.
#[test]
fn a_protocol_can_lengthen_its_attempts_and_read_the_request() {
    let slow = "class S(AskBookSnet):
    def on_message(self, sender, kind, body):
        if kind == 'ask': self.set_timer(10, [sender, kind, body])
        else: super().on_message(sender, kind, body)
    def on_timer(self, body): super().on_message(*body)
class R(AskBookRouter):
    def on_negotiate(self, booking, questions, replaces):
        self.extend(booking, self.request_of(booking.flight).columns['bid'] + EXTRA)
        super().on_negotiate(booking, questions, replaces)
serve(R, S)";
    for (extra_s, status) in [("10", 0), ("0", 1)] {
        let sandbox = with_program(&slow.replace("EXTRA", extra_s));
        sandbox.write("s.toml", diamond(&BIDDERS.replace("[demand]", "[demand]\nlead_s = 60")));
        play(&sandbox, status, &format!("{RUN} --set fleet.give_up_s=120"));
    }
}

/// The sNet hides its book from questions, so only its offers can place the later flights.
#[test]
fn an_snet_can_offer_another_start() {
    let sandbox = with_program(
        "class S(AskBookSnet):
    def answer(self, question):
        answer = super().answer(question)
        return answer | {'taken': [[] for _ in answer['taken']]}
    def on_message(self, sender, kind, body):
        if kind == 'book' and (start := self.next_start(body[1])) > body[1]['start']:
            self.send(sender, 'offer', body[0].flight, [body[0], start])
        else: super().on_message(sender, kind, body)
class R(AskBookRouter):
    def on_message(self, sender, kind, body):
        if kind == 'offer': self.postpone(*body)
        else: super().on_message(sender, kind, body)
serve(R, S, sealed=False)",
    );
    sandbox.write("s.toml", diamond(BIDDERS));
    let offered = play(&sandbox, 0, RUN).json();
    let asked = sandbox.ok("run s.toml --json --no-report").json();
    assert_eq!(offered["max_delay_s"], asked["max_delay_s"]);
    assert!(offered["retries"].as_u64() >= Some(2), "{offered}");
}
