//! The ways that a flight might go: places joined by stretches.
//!
//! The instants at which a UAV can be at each place are carried forward as sets, less the times taken.
//! That finds the earliest arrival exactly, although a UAV cannot wait except where a stretch says so.

use unet_protocol::{Ask, EdgeId, NodeId, Plan, Profile, SectorId, Span, Step, Time, Times};

use super::{Found, entry};
use crate::Airspace;

/// How much later than the quickest way a search from one start looks, before it looks at every way.
const LATENESSES: [Span; 2] = [Span::seconds(60), Span::seconds(300)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PlaceId(pub usize);

impl PlaceId {
    /// The ground, for a flight that has yet to start.
    pub const FIRST: Self = Self(0);
}

/// One sNet's asks, each with the candidate and the stretch that it is for.
type Asks = Vec<((usize, usize), Ask)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    /// The first and last times at which a UAV could be here if nothing were taken.
    pub range: Option<(Time, Time)>,
    /// The node that it stands for, where a route could come to one twice.
    pub node: Option<NodeId>,
    /// For a place to start from: the steps that bring a UAV here, and how long they take.
    approach: Option<(Vec<Step>, Span)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Motion {
    Fly { steps: Vec<(Span, Step)>, span: Span },
    Wait { edge: EdgeId, level: i8, most: Span },
}

impl Motion {
    pub fn least(&self) -> Span {
        if let Self::Fly { span, .. } = self { *span } else { Span::ZERO }
    }

    /// When a UAV that ends this motion at `at` began it, given the instants at which it could have.
    fn entered_at(&self, at: Time, entered: &Times, taken: &Times) -> Option<Time> {
        match *self {
            Self::Fly { span, .. } => Some(at - span).filter(|&since| entered.contains(since)),
            // Before a flat junction it waits where the conflict is, rather than slowing down earlier.
            Self::Wait { most, level: 0, .. } if !taken.contains(at) => {
                not_before(entered, wait_since(at, most, taken)).filter(|&since| since <= at)
            }
            // The latest start is the shortest wait.
            Self::Wait { most, .. } => {
                let since = entered.without(&Times::between(at + Span::TICK, Time::NEVER)).last()?;
                (at <= wait_until(since, most, taken)).then_some(since)
            }
        }
    }

    /// Adds its steps, last first, given how long it took.
    pub fn push_reversed(&self, took: Span, backwards: &mut Vec<Step>) {
        match *self {
            Self::Fly { ref steps, .. } => backwards.extend(steps.iter().rev().map(|&(_, step)| step)),
            Self::Wait { edge, level, .. } => {
                if took > Span::ZERO {
                    backwards.push(Step::Hover { edge, level, span: took });
                }
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Stretch {
    pub from: PlaceId,
    pub to: PlaceId,
    pub motion: Motion,
}

/// Which is flown, of the stretches that bring a UAV to a place at one instant.
#[derive(Clone, Copy)]
enum Tie {
    FirstAdded,
    /// The one before which it is latest already. So it loses its time on the ground, in nobody's way.
    LateSoonest,
}

/// Add every stretch into a place before any out of it.
/// Only [`by_any_route`](Self::by_any_route) takes them in any order, and cycles too.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Lattice {
    pub profile: Profile,
    /// No wait ends later than this after a UAV could first be there.
    /// Else each would widen all the asks after it.
    most_lag: Span,
    pub places: Vec<Place>,
    pub stretches: Vec<Stretch>,
    /// The places to finish at, each with what it costs on top of the arrival time.
    pub ends: Vec<(PlaceId, Span)>,
}

impl Lattice {
    pub fn new(profile: Profile, most_lag: Span) -> Self {
        Self { profile, most_lag, places: Vec::new(), stretches: Vec::new(), ends: Vec::new() }
    }

    pub fn stretches(&self) -> usize {
        self.stretches.len()
    }

    pub fn place(&mut self) -> PlaceId {
        self.places.push(Place { range: None, node: None, approach: None });
        PlaceId(self.places.len() - 1)
    }

    pub fn place_at(&mut self, node: NodeId) -> PlaceId {
        let place = self.place();
        self.places[place.0].node = Some(node);
        place
    }

    /// A place that a UAV can be at from `first` to `last`, having flown `approach`, which takes `span`.
    pub fn start(&mut self, (first, last): (Time, Time), approach: Vec<Step>, span: Span) -> PlaceId {
        self.places.push(Place { range: Some((first, last)), node: None, approach: Some((approach, span)) });
        PlaceId(self.places.len() - 1)
    }

    pub fn end(&mut self, cost: Span) -> PlaceId {
        let place = self.place();
        self.ends.push((place, cost));
        place
    }

    pub fn fly(&mut self, air: &Airspace, from: PlaceId, to: PlaceId, steps: impl IntoIterator<Item = Step>) {
        let mut span = Span::ZERO;
        let delayed = |step| {
            let delay = span;
            span += air.duration(step, self.profile);
            (delay, step)
        };
        let steps = steps.into_iter().map(delayed).collect();
        self.join(Stretch { from, to, motion: Motion::Fly { steps, span } }, span, span);
    }

    /// Hovering for up to `most` at the holding point above the end of `edge`.
    pub fn wait(&mut self, from: PlaceId, to: PlaceId, edge: EdgeId, level: i8, most: Span) {
        let lag = self.places[from.0].range.map_or(Span::ZERO, |(first, last)| last - first);
        let further = (self.most_lag - lag).clamp(Span::ZERO, most);
        self.join(Stretch { from, to, motion: Motion::Wait { edge, level, most } }, Span::ZERO, further);
    }

    /// The last instant of a wait that is asked about.
    fn wait_limit(&self, stretch: &Stretch) -> Time {
        self.places[stretch.to.0].range.map_or(Time::DAWN, |(_, last)| last)
    }

    /// For each stretch, the times that a UAV could reach although they are not asked about.
    /// They count as taken.
    pub fn unasked(&self) -> Vec<Times> {
        let beyond = |stretch: &Stretch| match stretch.motion {
            Motion::Fly { .. } => Times::default(),
            Motion::Wait { .. } => Times::between(self.wait_limit(stretch) + Span::TICK, Time::NEVER),
        };
        self.stretches.iter().map(beyond).collect()
    }

    fn join(&mut self, stretch: Stretch, least: Span, most: Span) {
        if let Some((first, last)) = self.places[stretch.from.0].range {
            let range = self.places[stretch.to.0].range.get_or_insert((first + least, last + most));
            *range = (range.0.min(first + least), range.1.max(last + most));
        }
        self.stretches.push(stretch);
    }

    /// Adds to each sNet's asks its part of each stretch, with `candidate` and that stretch's index.
    pub fn ask(&self, air: &Airspace, candidate: usize, asks: &mut Vec<(SectorId, Asks)>) {
        for (index, stretch) in self.stretches.iter().enumerate() {
            let index = (candidate, index);
            let Some((from, last)) = self.places[stretch.from.0].range else { continue };
            let mut add = |until, delay, step| {
                for &sector in air.booking_sectors(step) {
                    let parts = entry(asks, sector);
                    match parts.last_mut() {
                        Some((known, ask)) if *known == index => ask.steps.push((delay, step)),
                        _ => parts.push((index, Ask { steps: vec![(delay, step)], from, until })),
                    }
                }
            };
            match stretch.motion {
                Motion::Wait { edge, level, .. } => {
                    add(self.wait_limit(stretch), Span::ZERO, Step::Hover { edge, level, span: Span::ZERO })
                }
                Motion::Fly { ref steps, .. } => {
                    for &(delay, step) in steps {
                        add(last, delay, step);
                        if let Some(escape) = air.standby(step) {
                            add(last, delay + air.duration(step, self.profile), escape);
                        }
                    }
                }
            }
        }
    }

    /// The way through that starts first, and of those the one that arrives first.
    pub fn by_first_start(&self, taken: &[Times]) -> Option<Found> {
        if self.stretches.len() == 1 {
            return self.by_first_arrival(taken);
        }
        // The instants at each place from which an end can be reached.
        let mut onward = vec![Times::default(); self.places.len()];
        for (end, _) in &self.ends {
            onward[end.0] = Times::between(Time::DAWN, Time::NEVER);
        }
        for (stretch, taken) in self.stretches.iter().zip(taken).rev() {
            let enter = onward[stretch.to.0].shifted(Span::ZERO - stretch.motion.least()).without(taken);
            let enter = match stretch.motion {
                Motion::Fly { .. } => enter,
                Motion::Wait { most, .. } => {
                    let begun_earlier =
                        |&(first, last): &(Time, Time)| (wait_since(first, most, taken), last);
                    enter.intervals().iter().map(begun_earlier).collect()
                }
            };
            onward[stretch.from.0] = onward[stretch.from.0].union(&enter);
        }
        let (first, last) = self.places[PlaceId::FIRST.0].range?;
        let start = not_before(&onward[PlaceId::FIRST.0], first).filter(|&start| start <= last)?;
        let mut reached = vec![Times::default(); self.places.len()];
        reached[PlaceId::FIRST.0] = Times::between(start, start);
        // Choices of level reach a place at many instants. Most are too late to matter, so they are looked
        // at only if no way arrives sooner.
        let to_go = self.least_to_go();
        let quickest = start + to_go[PlaceId::FIRST.0]?;
        let within = |lateness: Span| {
            let latest =
                |place: PlaceId| to_go[place.0].map_or(Time::DAWN, |to_go| quickest + lateness - to_go);
            self.cheapest(reached.clone(), taken, Some(&latest), Tie::FirstAdded)
        };
        LATENESSES
            .into_iter()
            .find_map(within)
            .or_else(|| self.cheapest(reached.clone(), taken, None, Tie::FirstAdded))
    }

    /// The least time from each place to an end, with that end's cost.
    fn least_to_go(&self) -> Vec<Option<Span>> {
        let mut to_go = vec![None; self.places.len()];
        for &(end, cost) in &self.ends {
            to_go[end.0] = Some(cost);
        }
        for stretch in self.stretches.iter().rev() {
            let this_way = to_go[stretch.to.0].map(|rest| rest + stretch.motion.least());
            to_go[stretch.from.0] = [to_go[stretch.from.0], this_way].into_iter().flatten().min();
        }
        to_go
    }

    /// The cheapest way through, given the times taken on each stretch.
    pub fn by_first_arrival(&self, taken: &[Times]) -> Option<Found> {
        self.cheapest(self.starts(), taken, None, Tie::FirstAdded)
    }

    /// The same for a corridor with no cycles, within the times that [`keep_within`](Self::keep_within) left.
    pub fn by_onward_route(&self, taken: &[Times]) -> Option<Found> {
        let latest = |place: PlaceId| self.places[place.0].range.map_or(Time::DAWN, |(_, last)| last);
        self.cheapest(self.starts(), taken, Some(&latest), Tie::LateSoonest)
    }

    /// The instants at which a UAV can start from each place.
    fn starts(&self) -> Vec<Times> {
        let at_start = |place: &Place| match place.range {
            Some((first, last)) if place.approach.is_some() => Times::between(first, last),
            _ => Times::default(),
        };
        self.places.iter().map(at_start).collect()
    }

    /// `latest` gives the last instant at each place that is of interest.
    fn cheapest(
        &self,
        mut reached: Vec<Times>,
        taken: &[Times],
        latest: Option<&dyn Fn(PlaceId) -> Time>,
        tie: Tie,
    ) -> Option<Found> {
        let mut entered = Vec::with_capacity(taken.len());
        for (stretch, taken) in self.stretches.iter().zip(taken) {
            let enter = reached[stretch.from.0].without(taken);
            let mut arrive = match stretch.motion {
                Motion::Fly { span, .. } => enter.shifted(span),
                Motion::Wait { most, .. } => {
                    let ended_later = |&(first, last): &(Time, Time)| (first, wait_until(last, most, taken));
                    enter.intervals().iter().map(ended_later).collect()
                }
            };
            if let Some(latest) = latest.map(|latest| latest(stretch.to))
                && arrive.last().is_some_and(|last| last > latest)
            {
                arrive = arrive.without(&Times::between(latest + Span::TICK, Time::NEVER));
            }
            reached[stretch.to.0] = reached[stretch.to.0].union(&arrive);
            entered.push(enter);
        }
        let arrivals = self
            .ends
            .iter()
            .filter_map(|&(place, cost)| reached[place.0].first().map(|at| (at + cost, place, at)));
        let (_, place, at) = arrivals.min_by_key(|arrival| arrival.0)?;
        self.walk_back(place, at, &entered, taken, tie)
    }

    fn walk_back(
        &self,
        mut place: PlaceId,
        mut at: Time,
        entered: &[Times],
        taken: &[Times],
        tie: Tie,
    ) -> Option<Found> {
        let mut backwards = Vec::new();
        while self.places[place.0].approach.is_none() {
            let into = self.stretches.iter().enumerate().filter(|(_, stretch)| stretch.to == place);
            let mut ways = into.filter_map(|(index, stretch)| {
                let since = stretch.motion.entered_at(at, &entered[index], &taken[index])?;
                Some((stretch, since))
            });
            let (stretch, since) = match tie {
                Tie::FirstAdded => ways.next()?,
                Tie::LateSoonest => ways.min_by_key(|&(stretch, since)| {
                    self.places[stretch.from.0].range.map(|(first, _)| first - since)
                })?,
            };
            stretch.motion.push_reversed(at - since, &mut backwards);
            place = stretch.from;
            at = since;
        }
        Some(self.found(place, at, &backwards))
    }

    /// The plan that leaves the starting place `place` at `at`.
    pub fn found(&self, place: PlaceId, at: Time, backwards: &[Step]) -> Found {
        let (approach, span) =
            self.places[place.0].approach.clone().expect("a plan begins at a starting place");
        let steps = approach.into_iter().chain(backwards.iter().rev().copied()).collect();
        Found { plan: Plan { start: at - span, profile: self.profile, steps }, branch: at }
    }
}

fn not_before(times: &Times, time: Time) -> Option<Time> {
    times.intervals().iter().find(|interval| interval.1 >= time).map(|interval| interval.0.max(time))
}

/// The first instant of a wait that ends at the free instant `until`.
fn wait_since(until: Time, most: Span, taken: &Times) -> Time {
    let before = taken.intervals().iter().rfind(|interval| interval.1 < until);
    before.map_or(until - most, |interval| (interval.1 + Span::TICK).max(until - most))
}

/// The last instant of a wait that starts at the free instant `since`.
pub(super) fn wait_until(since: Time, most: Span, taken: &Times) -> Time {
    let next = taken.intervals().iter().find(|interval| interval.0 > since);
    next.map_or(since + most, |interval| (interval.0 - Span::TICK).min(since + most))
}
