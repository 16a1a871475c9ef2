//! The searches against plain enumeration, on small networks with one sNet.

use rand::RngExt;
use unet_protocol::{Ask, Craft, EdgeId, FlightId, NodeId, Profile, Request, RouterId, Stream};

use super::*;
use crate::settings::{AirspaceSettings, Junctions};
use crate::spec::NetworkSpec;
use crate::{Asker, Book};

const PROFILE: Profile = Profile { speed_mmps: 8000, climb_mmps: 8000, top_mmps: None, accel_mmps2: None };
const ASKER: Asker = Asker { flight: FlightId(999), profile: PROFILE, outranks: None };
const EARLIEST_ARRIVAL: Policy = Policy {
    routing: Routing::EarliestArrival,
    k: 1,
    max_detour_m: 1e5,
    max_edges: 1000,
    onward_only: false,
    holding: false,
    max_hold: Span::ZERO,
};

struct Case {
    air: Airspace,
    book: Book,
    to: NodeId,
}

impl Case {
    fn new(points: &[[f64; 2]], streets: &[(u32, u32, u32)], junctions: Junctions) -> Self {
        let network = NetworkSpec::streets(points, streets);
        let settings = AirspaceSettings { junctions, ..Default::default() };
        let air = Airspace::new(network.into(), &settings, &Default::default(), false).unwrap();
        Self { air, book: Book::default(), to: NodeId(points.len() as u32 - 1) }
    }

    /// A crooked grid of two rows and three columns with some diagonals, and other UAVs flying and hovering
    /// in it.
    fn random(random: &mut Stream, junctions: Junctions) -> Self {
        let mut near = |cell: u32| f64::from(cell) * 120.0 + random.random_range(-25.0..25.0);
        let points: Vec<_> = (0..6).map(|node| [near(node % 3), near(node / 3)]).collect();
        let mut streets = vec![(0, 1, 0), (1, 2, 0), (3, 4, 0), (4, 5, 0), (0, 3, 0), (1, 4, 0), (2, 5, 0)];
        streets.extend([(1, 3, 0), (2, 4, 0)].into_iter().filter(|_| random.random_bool(0.5)));
        let mut case = Self::new(&points, &streets, junctions);
        for _ in 0..random.random_range(40..400) {
            let edge = EdgeId(random.random_range(0..2 * streets.len() as u32));
            let onward = case.air.graph().outgoing(case.air.graph().head(edge));
            let to = onward[random.random_range(0..onward.len())];
            let step = match random.random_range(0..60) {
                0 => Step::Hover { edge, level: 0, span: Span::seconds(random.random_range(5..80)) },
                1..20 => Step::Lane(edge),
                _ => Step::Cross { from: edge, to, level: 0 },
            };
            case.take(random.random_range(-20.0..130.0), step);
        }
        case
    }

    fn claim(&self, flight: FlightId, plan: &Plan) -> Claim {
        let found = Found { plan: plan.clone(), branch: plan.start };
        found.claims(&self.air, BookingId::new(flight, RouterId(0), 0), 0, false).remove(0).1
    }

    fn take(&mut self, secs: f64, step: Step) {
        let plan = Plan { start: Time::from_secs(secs), profile: PROFILE, steps: [step].into() };
        self.book.insert(&self.air, self.claim(FlightId(self.book.claims().count() as u32), &plan));
    }

    /// What a router does: ask, and ask further ahead until there is a plan.
    /// It must be free, and pass no node twice.
    fn search(&mut self, policy: Policy) -> Plan {
        let craft = Craft { profile: PROFILE, range_m: None, gps_accuracy_mm: 0, link: true, certified: 0 };
        let mut earliest = Time::ZERO;
        let mut horizon = Span::seconds(5);
        let request = &Request {
            number: 1,
            origin: NodeId(0),
            destination: self.to,
            salt: 0,
            not_before: earliest,
            craft,
            priority: 0,
            missed: 0,
            avoid: Vec::new(),
            airborne: None,
        };
        let template = Question::new(ASKER.flight, craft, 0);
        loop {
            let goal = Goal {
                request,
                policy,
                earliest,
                horizon,
                longest_wait: Span::ZERO,
                closures: &[],
                refusers: &[],
                silent: &[],
                tolls: &[],
                given: &[],
                salt: 1,
            };
            let (search, questions) = Search::new(&self.air, &goal, &template).unwrap();
            let mut answer = Answer::default();
            answer.taken =
                questions[0].1.asks.iter().map(|ask| self.book.taken(&self.air, ASKER, ask)).collect();
            let answers = [(SectorId(0), answer)];
            if let Some(Found { plan, .. }) =
                search.plans(&self.air, &answers, &|plan| self.air.end(plan).secs()).into_iter().next()
            {
                assert_eq!(self.book.conflicts(&self.air, &self.claim(ASKER.flight, &plan)), []);
                assert!(self.routes().contains(&plan.edges().collect()), "{plan:?}");
                return plan;
            }
            earliest = search.resume();
            horizon = horizon * 4;
        }
    }

    /// Every route that passes no node twice.
    fn routes(&self) -> Vec<Vec<EdgeId>> {
        let graph = self.air.graph();
        let mut routes = Vec::new();
        let mut partial = vec![(vec![NodeId(0)], Vec::new())];
        while let Some((nodes, edges)) = partial.pop() {
            for &edge in graph.outgoing(nodes[nodes.len() - 1]) {
                let longer = [&edges[..], &[edge]].concat();
                match graph.head(edge) {
                    next if next == self.to => routes.push(longer),
                    next if !nodes.contains(&next) => partial.push(([&nodes[..], &[next]].concat(), longer)),
                    _ => {}
                }
            }
        }
        routes
    }

    /// The route at each combination of levels, each at its first free start.
    /// With `hovers`, waits of those lengths before any junction too.
    fn enumerate(&mut self, route: &[EdgeId], hovers: &[i64]) -> Vec<Plan> {
        let mut flights = vec![vec![Step::Lane(route[0])]];
        for pair in route.windows(2) {
            let hover = |&secs| vec![Step::Hover { edge: pair[0], level: 0, span: Span::seconds(secs) }];
            let mut longer = Vec::new();
            for wait in [Vec::new()].into_iter().chain(hovers.iter().map(hover)) {
                for crossing in self.air.geometry().movement(pair[0], pair[1]).crossings() {
                    longer.extend(
                        flights
                            .iter()
                            .map(|steps| [steps, &wait, &[crossing, Step::Lane(pair[1])][..]].concat()),
                    );
                }
            }
            flights = longer;
        }
        let first_free = |steps: Vec<Step>| {
            let plan = Plan { start: Time::ZERO, profile: PROFILE, steps: steps.into() };
            let steps = self.air.schedule(&plan).map(|(start, _, step)| (start - Time::ZERO, step)).collect();
            let ask = Ask { steps, from: Time::ZERO, until: Time::from_secs(1000.0) };
            let free = Times::between(ask.from, ask.until).without(&self.book.taken(&self.air, ASKER, &ask));
            Plan { start: free.first().unwrap(), ..plan }
        };
        flights.into_iter().map(first_free).collect()
    }

    /// The first arrival, and the first start that gives it.
    fn best(&mut self, hovers: &[i64]) -> (Time, Time) {
        let plans: Vec<_> = self.routes().iter().flat_map(|route| self.enumerate(route, hovers)).collect();
        plans.iter().map(|plan| (self.air.end(plan), plan.start)).min().unwrap()
    }
}

#[test]
fn earliest_arrival_is_the_best_of_every_route_level_and_start() {
    let mut random = unet_protocol::stream(1, "earliest arrival", 0);
    let mut gains = 0;
    let mut climbs = 0;
    for junctions in [Junctions::OnDemand, Junctions::Levels, Junctions::Flat].repeat(50) {
        let mut case = Case::random(&mut random, junctions);
        let plan = case.search(EARLIEST_ARRIVAL);
        assert_eq!((case.air.end(&plan), plan.start), case.best(&[]), "{junctions:?}");
        let shortest = case.search(Policy { routing: Routing::Shortest, ..EARLIEST_ARRIVAL });
        gains += u32::from(case.air.end(&plan) < case.air.end(&shortest));
        let climbed = plan.steps.iter().any(|step| matches!(step, Step::Cross { level: 1.., .. }));
        climbs += u32::from(climbed && junctions == Junctions::OnDemand);
    }
    assert!(gains > 50 && climbs > 3, "{gains} {climbs}");
}

/// Waits are of any length, so enumerating some only gives a bound.
#[test]
fn with_waits_it_is_no_later_than_any_enumerated_and_sometimes_sooner_than_without() {
    let mut random = unet_protocol::stream(1, "waits", 0);
    let mut gains = [0; 2];
    for _ in 0..40 {
        let mut case = Case::random(&mut random, Junctions::Flat);
        let hovering = Policy { max_hold: Span::seconds(30), ..EARLIEST_ARRIVAL };
        let [none, hovering, holding] = [EARLIEST_ARRIVAL, hovering, Policy { holding: true, ..hovering }]
            .map(|policy| {
                let plan = case.search(policy);
                case.air.end(&plan)
            });
        assert!(holding <= hovering && hovering <= case.best(&[3, 10, 30]).0);
        gains = [gains[0] + u32::from(hovering < none), gains[1] + u32::from(holding < hovering)];
    }
    assert!(gains[0] > 0 && gains[1] > 0, "{gains:?}");
}

/// It can start only at once or much later, and the last lane is blocked for about as long as the triangle
/// takes.
#[test]
fn it_does_not_fly_a_loop_to_pass_the_time() {
    let points = [[0.0, 0.0], [120.0, 0.0], [60.0, 120.0], [180.0, 120.0], [240.0, 0.0]];
    let mut case =
        Case::new(&points, &[(0, 1, 0), (1, 2, 0), (2, 3, 0), (3, 1, 0), (1, 4, 0)], Junctions::Flat);
    case.take(16.0, Step::Hover { edge: EdgeId(0), level: 0, span: Span::seconds(200) });
    case.take(0.0, Step::Hover { edge: EdgeId(8), level: 0, span: Span::seconds(60) });
    let plan = case.search(EARLIEST_ARRIVAL);
    assert!(plan.start > Time::from_secs(200.0), "{plan:?}");
    assert_eq!((case.air.end(&plan), plan.start), case.best(&[]));
}

#[test]
fn on_demand_levels_give_the_first_start_and_then_the_first_arrival() {
    let mut random = unet_protocol::stream(1, "first start", 0);
    for _ in 0..60 {
        let mut case = Case::random(&mut random, Junctions::OnDemand);
        let plan = case.search(Policy { routing: Routing::Shortest, ..EARLIEST_ARRIVAL });
        let plans = case.enumerate(&Vec::from_iter(plan.edges()), &[]);
        let times = |plan: &Plan| (plan.start, case.air.end(plan));
        assert_eq!(Some(times(&plan)), plans.iter().map(times).min());
    }
}

#[test]
fn yens_routes_are_the_shortest_and_the_best_of_them_is_chosen_whatever_the_horizon() {
    let mut random = unet_protocol::stream(1, "yen", 0);
    for k in (1..=12).cycle().take(60) {
        let mut case = Case::random(&mut random, Junctions::Levels);
        let mut routes = case.routes();
        routes.sort_by_key(|route| route.iter().map(|&edge| case.air.graph().length_mm(edge)).sum::<i64>());
        routes.truncate(k);
        assert_eq!(case.air.routes().k_shortest(routes[0].clone(), k, 1, &|_| true), routes);
        let plans: Vec<_> = routes.iter().flat_map(|route| case.enumerate(route, &[])).collect();
        let chosen = case.search(Policy { routing: Routing::KShortest, k, ..EARLIEST_ARRIVAL });
        assert_eq!(Some(case.air.end(&chosen)), plans.iter().map(|plan| case.air.end(plan)).min());
    }
}

#[test]
fn the_corridor_keeps_to_its_bounds() {
    let points = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [100.0, -300.0], [200.0, 0.0]];
    let streets = [(0, 1, 0), (1, 4, 0), (0, 2, 0), (2, 4, 0), (0, 3, 0), (3, 4, 0)];
    let Case { air, to, .. } = Case::new(&points, &streets, Junctions::Flat);
    let edges = |detour_m, most| {
        std::collections::BTreeSet::from_iter(air.routes().corridor(
            (NodeId(0), to),
            detour_m,
            most,
            1,
            &|_| true,
        ))
        .len()
    };
    assert_eq!(
        [edges(0.0, 9), edges(100.0, 9), edges(500.0, 9), edges(500.0, 4), edges(500.0, 1)],
        [2, 4, 6, 4, 2]
    );
}

#[test]
fn onward_routes_arrive_no_later_than_the_shortest_and_often_as_soon_as_any() {
    let mut random = unet_protocol::stream(1, "onward", 0);
    let mut gains = 0;
    for junctions in [Junctions::OnDemand, Junctions::Flat, Junctions::Levels].repeat(8) {
        let mut case = Case::random(&mut random, junctions);
        let any = Policy { max_hold: Span::seconds(20), ..EARLIEST_ARRIVAL };
        let policies = [any, Policy { onward_only: true, ..any }, Policy { max_edges: 1, ..any }];
        let [best, onward, shortest] = policies.map(|policy| {
            let plan = case.search(policy);
            case.air.end(&plan)
        });
        assert!(best <= onward && onward <= shortest, "{best} {onward} {shortest}");
        gains += u32::from(best == onward && onward < shortest);
    }
    assert!(gains >= 3, "{gains}");
}
