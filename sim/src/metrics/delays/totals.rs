//! A run's delay, added up by flight, by edge and by place.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use unet_airspace::Graph;
use unet_protocol::{EdgeId, FlightId, Span};

use super::places::opposite;
use super::{Cause, Place, Wait};
use crate::Setup;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct ByCause<T> {
    pub traffic: T,
    pub closure: T,
    pub negotiation: T,
}

impl<T: Copy> ByCause<T> {
    /// Each under the name that [`Cause::name`] gives it.
    pub fn named(self) -> [(&'static str, T); 3] {
        [("traffic", self.traffic), ("closure", self.closure), ("negotiation", self.negotiation)]
    }

    fn of(&mut self, cause: Cause) -> &mut T {
        match cause {
            Cause::Traffic { .. } => &mut self.traffic,
            Cause::Closure { .. } => &mut self.closure,
            Cause::Negotiation => &mut self.negotiation,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct EdgeTotals {
    /// The flights that flew it.
    pub flights: u64,
    /// The delay of flights whose way along it was taken or closed, in its lane or in a junction at its end.
    pub delay_s: f64,
    /// The part of that in the junctions.
    pub junction_delay_s: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct PlaceTotals {
    delay_s: f64,
    closure_s: f64,
    flights_delayed: u64,
}

#[derive(Clone, Debug, Default)]
pub struct DelayTotals {
    /// In request order. Zero for a flight that never started.
    pub flights: Vec<ByCause<Span>>,
    pub edges: Vec<EdgeTotals>,
    seconds: ByCause<f64>,
    /// For each node, the flights that started there.
    departures: Vec<u64>,
    places: BTreeMap<Place, PlaceTotals>,
}

/// A place, and the delay that it caused.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Bottleneck {
    #[serde(skip)]
    pub at: Place,
    /// In words.
    pub place: String,
    /// `street` or `junction`.
    pub kind: &'static str,
    /// The id of a junction's node, or of a street's two.
    pub nodes: Vec<String>,
    /// The junction, or the middle of the street.
    pub x_m: f64,
    pub y_m: f64,
    pub delay_s: f64,
    /// Of all the delay, the negotiation's included.
    pub share: f64,
    /// The part of `delay_s` for which it was closed.
    pub closure_s: f64,
    /// The flights that used it.
    pub flights: u64,
    pub flights_delayed: u64,
}

impl DelayTotals {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            flights: vec![ByCause::default(); setup.flights.len()],
            edges: vec![EdgeTotals::default(); setup.network.edges.len()],
            departures: vec![0; setup.network.nodes.len()],
            ..Self::default()
        }
    }

    pub(super) fn add_waits(&mut self, graph: &Graph, flight: FlightId, waits: &[Wait]) {
        let mut met = BTreeSet::new();
        for &Wait { length, cause, .. } in waits {
            *self.flights[flight.index()].of(cause) += length;
            *self.seconds.of(cause) += length.secs();
            let Some(site) = cause.site() else { continue };
            let edge = &mut self.edges[site.edge.index()];
            edge.delay_s += length.secs();
            if site.junction.is_some() {
                edge.junction_delay_s += length.secs();
            }
            let place = site.place(graph);
            let totals = self.places.entry(place).or_default();
            totals.delay_s += length.secs();
            totals.flights_delayed += u64::from(met.insert(place));
            if let Cause::Closure { .. } = cause {
                totals.closure_s += length.secs();
            }
        }
    }

    pub(super) fn add_route(&mut self, graph: &Graph, edges: &[EdgeId]) {
        if let Some(&first) = edges.first() {
            self.departures[graph.tail(first).index()] += 1;
        }
        for edge in edges {
            self.edges[edge.index()].flights += 1;
        }
    }

    /// Adds another run on the same network. Its flights follow these.
    pub fn add_run(&mut self, other: &Self) {
        self.flights.extend(&other.flights);
        self.seconds.traffic += other.seconds.traffic;
        self.seconds.closure += other.seconds.closure;
        self.seconds.negotiation += other.seconds.negotiation;
        for (mine, theirs) in self.edges.iter_mut().zip(&other.edges) {
            mine.flights += theirs.flights;
            mine.delay_s += theirs.delay_s;
            mine.junction_delay_s += theirs.junction_delay_s;
        }
        for (mine, theirs) in self.departures.iter_mut().zip(&other.departures) {
            *mine += theirs;
        }
        for (&place, theirs) in &other.places {
            let mine = self.places.entry(place).or_default();
            mine.delay_s += theirs.delay_s;
            mine.closure_s += theirs.closure_s;
            mine.flights_delayed += theirs.flights_delayed;
        }
    }

    /// The sum of every flight's delay.
    pub fn total_s(&self) -> f64 {
        self.seconds.traffic + self.seconds.closure + self.seconds.negotiation
    }

    /// Each cause's share of all the delay. They are 0 if there is none.
    pub fn shares(&self) -> ByCause<f64> {
        let share = |seconds: f64| if self.total_s() > 0.0 { seconds / self.total_s() } else { 0.0 };
        let ByCause { traffic, closure, negotiation } = self.seconds;
        ByCause { traffic: share(traffic), closure: share(closure), negotiation: share(negotiation) }
    }

    pub fn caused_at(&self, place: Place) -> f64 {
        self.places.get(&place).map_or(0.0, |totals| totals.delay_s)
    }

    /// Every place that caused any delay, the worst first.
    pub fn bottlenecks(&self, graph: &Graph) -> impl ExactSizeIterator<Item = Bottleneck> {
        let mut places: Vec<_> = self.places.iter().collect();
        places.sort_by(|a, b| b.1.delay_s.total_cmp(&a.1.delay_s));
        places.into_iter().map(move |(&place, totals)| self.bottleneck(graph, place, totals))
    }

    fn bottleneck(&self, graph: &Graph, at: Place, totals: &PlaceTotals) -> Bottleneck {
        let flown = |edge: &EdgeId| self.edges[edge.index()].flights;
        let (kind, position, flights) = match at {
            Place::Street(edge) => {
                let line = graph.centre_line(edge);
                let middle = line[(line.len() - 1) / 2].midpoint(line[line.len() / 2]);
                ("street", middle, flown(&edge) + opposite(graph, edge).as_ref().map_or(0, flown))
            }
            Place::Junction(node) => {
                let arrivals: u64 = graph.incoming(node).iter().map(flown).sum();
                ("junction", graph.position(node), arrivals + self.departures[node.index()])
            }
        };
        Bottleneck {
            at,
            place: at.describe(graph),
            kind,
            nodes: at.nodes(graph).into_iter().map(|node| graph.name(node).to_owned()).collect(),
            x_m: position.x,
            y_m: position.y,
            delay_s: totals.delay_s,
            share: totals.delay_s / self.total_s(),
            closure_s: totals.closure_s,
            flights,
            flights_delayed: totals.flights_delayed,
        }
    }
}
