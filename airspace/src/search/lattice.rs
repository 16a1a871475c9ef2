//! The ways that a flight might go: places joined by stretches, with no cycle.
//!
//! The instants at which a UAV can be at each place are carried forward as sets, less the times taken. That finds
//! the earliest arrival exactly, although a UAV cannot wait except where a stretch says so.

use unet_protocol::{Ask, EdgeId, Plan, Profile, SectorId, Span, Step, Time, Times};

use super::{Found, entry};
use crate::Airspace;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PlaceId(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Place {
    /// The first and last times at which a UAV could be here if nothing were taken.
    range: Option<(Time, Time)>,
    /// For a place to start from: the steps that bring a UAV here, and how long they take.
    approach: Option<(Vec<Step>, Span)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Way {
    Fly { steps: Vec<(Span, Step)>, span: Span },
    Wait { edge: EdgeId, level: i8, most: Span },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Stretch {
    from: PlaceId,
    to: PlaceId,
    way: Way,
}

/// Add every stretch into a place before any out of it. Of two that arrive together, the one added first is flown.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Lattice {
    profile: Profile,
    places: Vec<Place>,
    stretches: Vec<Stretch>,
    /// The places to finish at, each with what it costs on top of the arrival time.
    ends: Vec<(PlaceId, Span)>,
}

impl Lattice {
    pub fn new(profile: Profile) -> Self {
        Self { profile, places: Vec::new(), stretches: Vec::new(), ends: Vec::new() }
    }

    pub fn stretches(&self) -> usize {
        self.stretches.len()
    }

    pub fn place(&mut self) -> PlaceId {
        self.places.push(Place { range: None, approach: None });
        PlaceId(self.places.len() - 1)
    }

    /// A place that a UAV can be at from `first` to `last`, having flown `approach`, which takes `span`.
    pub fn start(&mut self, (first, last): (Time, Time), approach: Vec<Step>, span: Span) -> PlaceId {
        self.places.push(Place { range: Some((first, last)), approach: Some((approach, span)) });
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
        self.join(Stretch { from, to, way: Way::Fly { steps, span } }, span, span);
    }

    /// Hovering for up to `most` at the holding point above the end of `edge`.
    pub fn wait(&mut self, from: PlaceId, to: PlaceId, edge: EdgeId, level: i8, most: Span) {
        self.join(Stretch { from, to, way: Way::Wait { edge, level, most } }, Span::ZERO, most);
    }

    fn join(&mut self, stretch: Stretch, least: Span, most: Span) {
        let Some((first, last)) = self.places[stretch.from.0].range else { return };
        let range = self.places[stretch.to.0].range.get_or_insert((first + least, last + most));
        *range = (range.0.min(first + least), range.1.max(last + most));
        self.stretches.push(stretch);
    }

    /// For each sNet concerned, its part of each stretch, with that stretch's index.
    pub fn asks(&self, air: &Airspace) -> Vec<(SectorId, Vec<(usize, Ask)>)> {
        let mut asks: Vec<(SectorId, Vec<(usize, Ask)>)> = Vec::new();
        for (index, stretch) in self.stretches.iter().enumerate() {
            let Some((from, last)) = self.places[stretch.from.0].range else { continue };
            let mut add = |until, delay, step| {
                for &keeper in air.keepers(step) {
                    let parts = entry(&mut asks, keeper);
                    match parts.last_mut() {
                        Some((known, ask)) if *known == index => ask.steps.push((delay, step)),
                        _ => parts.push((index, Ask { steps: vec![(delay, step)], from, until })),
                    }
                }
            };
            match stretch.way {
                Way::Wait { edge, level, most } => {
                    add(last + most, Span::ZERO, Step::Hover { edge, level, span: Span::ZERO })
                }
                Way::Fly { ref steps, .. } => {
                    for &(delay, step) in steps {
                        add(last, delay, step);
                        if let Some(escape) = air.standby(step) {
                            add(last, delay + air.duration(step, self.profile), escape);
                        }
                    }
                }
            }
        }
        asks
    }

    /// The cheapest way through, given the times taken on each stretch.
    pub fn best(&self, taken: &[Times]) -> Option<Found> {
        let at_start =
            |place: &Place| place.approach.as_ref().and(place.range).into_iter().collect::<Times>();
        let mut reached: Vec<Times> = self.places.iter().map(at_start).collect();
        let mut entered = Vec::with_capacity(taken.len());
        for (stretch, taken) in self.stretches.iter().zip(taken) {
            let enter = reached[stretch.from.0].without(taken);
            let arrive = match stretch.way {
                Way::Fly { span, .. } => enter.shifted(span),
                Way::Wait { most, .. } => enter
                    .intervals()
                    .iter()
                    .map(|&(first, last)| (first, wait_until(last, most, taken)))
                    .collect(),
            };
            reached[stretch.to.0] = reached[stretch.to.0].union(&arrive);
            entered.push(enter);
        }
        let arrivals = self
            .ends
            .iter()
            .filter_map(|&(place, cost)| reached[place.0].first().map(|at| (at + cost, place, at)));
        let (_, place, at) = arrivals.min_by_key(|arrival| arrival.0)?;
        self.walk_back(place, at, &entered, taken)
    }

    fn walk_back(
        &self,
        mut place: PlaceId,
        mut at: Time,
        entered: &[Times],
        taken: &[Times],
    ) -> Option<Found> {
        let mut backwards = Vec::new();
        while self.places[place.0].approach.is_none() {
            let mut into = self.stretches.iter().enumerate().filter(|(_, stretch)| stretch.to == place);
            let (stretch, since) = into.find_map(|(index, stretch)| {
                let since = match stretch.way {
                    Way::Fly { span, .. } => Some(at - span).filter(|&since| entered[index].contains(since)),
                    // The latest start is the shortest wait.
                    Way::Wait { most, .. } => entered[index]
                        .without(&Times::between(at + Span::TICK, Time::NEVER))
                        .last()
                        .filter(|&since| at <= wait_until(since, most, &taken[index])),
                };
                Some((stretch, since?))
            })?;
            match stretch.way {
                Way::Fly { ref steps, .. } => backwards.extend(steps.iter().rev().map(|&(_, step)| step)),
                Way::Wait { edge, level, .. } => {
                    backwards.extend((since < at).then_some(Step::Hover { edge, level, span: at - since }))
                }
            }
            (place, at) = (stretch.from, since);
        }
        let (approach, span) = self.places[place.0].approach.as_ref()?;
        let steps = approach.iter().chain(backwards.iter().rev()).copied().collect();
        Some(Found { plan: Plan { start: at - *span, profile: self.profile, steps }, branch: at })
    }
}

/// The last instant of a wait that starts at the free instant `since`.
fn wait_until(since: Time, most: Span, taken: &Times) -> Time {
    let next = taken.intervals().iter().find(|interval| interval.0 > since);
    next.map_or(since + most, |interval| (interval.0 - Span::TICK).min(since + most))
}
