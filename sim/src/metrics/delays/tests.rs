use unet_actors::Protocols;

use super::*;
use crate::Run;
use crate::scenario::Source;

struct Collector<'a> {
    delays: Delays<'a>,
    waits: Vec<Vec<Wait>>,
}

impl Observer for Collector<'_> {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for (flight, waits) in events.iter().filter_map(|event| self.delays.record(event)) {
            self.waits[flight.index()] = waits;
        }
        Ok(())
    }
}

struct Flown {
    run: Run,
    waits: Vec<Vec<Wait>>,
    totals: DelayTotals,
    bottlenecks: Vec<Bottleneck>,
}

/// Whatever the scenario, each flight's waits must lead from its ETA to its STA with no gap.
fn fly(text: &str) -> Flown {
    let setup = Source::parse("test", text).unwrap().resolve().unwrap().setup;
    let air = crate::airspace(&setup).unwrap();
    let mut collector =
        Collector { delays: Delays::new(&setup, &air), waits: vec![Vec::new(); setup.flights.len()] };
    let run =
        crate::run(&setup, &air, &Protocols::builtin(), &Default::default(), &mut [&mut collector]).unwrap();
    for ((flight, record), waits) in setup.flights.iter().zip(&run.flights).zip(&collector.waits) {
        let mut reached = flight.eta;
        let is_joined = waits.iter().any(|wait| wait.stretches > 1);
        for wait in waits {
            assert!(is_joined || wait.from == reached, "{}: {waits:?}", flight.name);
            assert!(wait.length > Span::ZERO);
            reached += wait.length;
        }
        assert_eq!(reached, record.sta.unwrap_or(flight.eta), "{}: {waits:?}", flight.name);
    }
    let totals = collector.delays.finish();
    let bottlenecks = totals.bottlenecks(air.graph()).collect();
    Flown { run, waits: collector.waits, totals, bottlenecks }
}

const STREET: &str = "network.nodes = [{ id = 'a', x_m = 0, y_m = 0 }, { id = 'b', x_m = 200, y_m = 0 }]
network.edges = [{ from = 'a', to = 'b', two_way = true }]\n";
const LANE: Site = Site { edge: EdgeId(0), junction: None };

fn requests(count: usize) -> String {
    let request = |name| format!("{{ flight = {name}, origin = 'a', destination = 'b', eta_s = 100 }}");
    format!("demand.requests = [{}]\n", (0..count).map(request).collect::<Vec<_>>().join(", "))
}

/// Each wait's cause, and its length to a tenth of a second.
fn causes(waits: &[Wait]) -> Vec<(Cause, f64)> {
    waits.iter().map(|wait| (wait.cause, (wait.length.secs() * 10.0).round() / 10.0)).collect()
}

#[test]
fn a_queue_waits_for_each_flight_ahead_in_turn() {
    let flown = fly(&format!("{STREET}{}", requests(3)));
    let behind = |flight| Cause::Traffic { site: LANE, flight: FlightId(flight) };
    assert_eq!(causes(&flown.waits[0]), []);
    // 10 m at 4 m/s.
    assert_eq!(causes(&flown.waits[2]), [(behind(0), 2.5), (behind(1), 2.5)]);
    let [street] = &flown.bottlenecks[..] else { panic!("{:?}", flown.bottlenecks) };
    assert_eq!((street.flights, street.flights_delayed, street.x_m), (3, 2, 100.0));
    assert!((street.delay_s - 7.5).abs() < 0.01 && (street.share - 1.0).abs() < 1e-9);
}

#[test]
fn a_long_queue_is_one_wait_behind_its_last_flight() {
    let flown = fly(&format!("{STREET}{}", requests(41)));
    assert_eq!(causes(&flown.waits[40]), [(Cause::Traffic { site: LANE, flight: FlightId(39) }, 100.0)]);
    assert_eq!(flown.waits[40][0].stretches, 40);
}

#[test]
fn a_closed_street_is_charged_until_it_opens() {
    let hours = "timetable = [{ edge = ['a', 'b'], hours = [{ opens_s = 140 }] }]";
    let fault = "faults = [{ kind = 'closure', edge = ['a', 'b'], at_s = 50, for_s = 90 }]";
    let zone = "network.no_fly_zones = [{ centre_m = [100, 0], radius_m = 20, spells = [
        { from_s = 0, until_s = 140 }] }]";
    for (keys, barrier) in [(hours, Barrier::Hours), (fault, Barrier::Fault(0)), (zone, Barrier::Geozone(0))]
    {
        let flown = fly(&format!("{STREET}{}{keys}", requests(2)));
        let closed = (Cause::Closure { site: LANE, barrier }, 40.0);
        let queued = (Cause::Traffic { site: LANE, flight: FlightId(0) }, 2.5);
        assert_eq!(causes(&flown.waits[1]), [closed, queued], "{keys}");
    }
}

#[test]
fn a_booking_lost_to_a_closure_is_charged_to_it() {
    let fault = "faults = [{ kind = 'closure', edge = ['a', 'b'], at_s = 95, for_s = 45 }]";
    let flown = fly(&format!("{STREET}{}{fault}", requests(1)));
    assert_eq!(flown.run.summary.rebookings, 1);
    assert_eq!(causes(&flown.waits[0]), [(Cause::Closure { site: LANE, barrier: Barrier::Fault(0) }, 40.0)]);
}

#[test]
fn waiting_for_a_crashed_snet_is_the_negotiations() {
    let fault = "faults = [{ kind = 'crash', target = 'snet:1', at_s = 60, for_s = 70 }]";
    let flown = fly(&format!("{STREET}{}{fault}", requests(1)));
    let [(Cause::Negotiation, length_s)] = causes(&flown.waits[0])[..] else { panic!("{:?}", flown.waits) };
    assert!(length_s > 30.0 && flown.bottlenecks.is_empty());
}

/// With time to spare and one router, the first free start is always granted. So if any delay were left to
/// the negotiation, a cause would have been missed.
#[test]
fn traffic_explains_all_of_the_delay_in_every_kind_of_airspace() {
    for keys in [
        "",
        "router.protocol = 'chain'",
        "airspace.junctions = 'flat'",
        "fleet.accel_mps2 = 3",
        "airspace.junctions = 'on-demand'\nrouter.routing = 'earliest-arrival'",
        "airspace.junctions = 'unflown'\nairspace.spacing = 'fixed'",
        "airspace.pads = true\nrouter.routing = 'k-shortest'",
        "airspace.lanes = 'stacked'\nfleet.lost_link = 'escape'",
        "fleet.types = [{ name = 'slow' }, { name = 'fast', speed_mps = 9 }]",
    ] {
        let flown =
            fly(&format!("network.preset = 'paper'\ndemand = {{ flights = 50, rate_per_s = 3 }}\n{keys}"));
        let shares = flown.totals.shares();
        assert!(flown.totals.total_s() > 20.0 && shares.traffic > 0.9999, "{keys}: {shares:?}");
        let by_edge: f64 = flown.totals.edges.iter().map(|edge| edge.delay_s).sum();
        assert!((by_edge / flown.totals.total_s() - shares.traffic).abs() < 1e-9, "{keys}");
    }
}

#[test]
fn under_faults_the_waits_still_add_up_and_the_loads_are_the_routes() {
    let flown = fly("network.preset = 'paper'\ndemand = { flights = 80, lead_s = 1 }\nlinks.loss = 0.2
        router.count = 3\nfaults = [{ kind = 'closure', edge = [11, 12], at_s = 40, for_s = 200 }]");
    let shares = flown.totals.shares();
    assert!(shares.traffic > 0.05 && shares.negotiation > 0.05, "{shares:?}");
    let lanes: usize = flown.run.flights.iter().map(|flight| flight.route.len().saturating_sub(1)).sum();
    assert!(flown.run.summary.reroutes > 0);
    assert_eq!(flown.totals.edges.iter().map(|edge| edge.flights).sum::<u64>(), lanes as u64);
}

/// A grid of four by four, with one street changed. It is not among the busiest.
#[test]
fn a_planted_street_is_the_first_bottleneck() {
    let grid = |planted: &str| {
        let node = |n| format!("{{ id = {n}, x_m = {}, y_m = {} }}", n % 4 * 200, n / 4 * 200);
        let street = |(from, to)| {
            let keys = if (from, to) == (4, 8) { planted } else { "" };
            format!("{{ from = {from}, to = {to}, two_way = true {keys} }}")
        };
        let east = (0..16).filter(|n| n % 4 < 3).map(|n| (n, n + 1));
        let north = (0..12).map(|n| (n, n + 4));
        let nodes = (0..16).map(node).collect::<Vec<_>>().join(", ");
        let edges = east.chain(north).map(street).collect::<Vec<_>>().join(", ");
        let demand = "demand = { flights = 150, rate_per_s = 0.7 }\nfleet.speed_mps = 10";
        fly(&format!("network.nodes = [{nodes}]\nnetwork.edges = [{edges}]\n{demand}")).bottlenecks
    };
    let is_planted = |place: &Bottleneck| place.nodes == ["4", "8"];
    let unplanted_s = grid("").iter().find(|place| is_planted(place)).map_or(0.0, |place| place.delay_s);
    for planted in [", lanes = 'single'", ", speed_mps = 0.5"] {
        let found = grid(planted);
        assert!(
            is_planted(&found[0]) && found[0].delay_s > 5.0 * unplanted_s,
            "{planted}: {:?}",
            &found[..3]
        );
    }
}

#[test]
fn a_priority_flight_waits_for_traffic_that_does_not_give_way() {
    let requests = requests(3).replace("flight = 2,", "flight = 2, priority = 1,");
    let flown = fly(&format!("{STREET}{requests}faults = [{{ kind = 'loss', message = 'give-way' }}]"));
    let behind = |flight| (Cause::Traffic { site: LANE, flight: FlightId(flight) }, 2.5);
    assert_eq!(causes(&flown.waits[2]), [behind(0), behind(1)]);
}
