//! Sharing a flight's delay among all that stood in its way.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use unet_protocol::{Span, Time};

use super::{Cause, Place, Wait};

/// In an overload each flight waits for all those ahead, so listing every stretch would take the square of
/// the number of flights.
const MOST_STRETCHES: usize = 32;

/// The starts that one cause rules out: from `from`, and before `until`.
#[derive(Clone, Copy)]
pub(super) struct Obstruction {
    pub from: Time,
    pub until: Time,
    pub cause: Cause,
}

/// Obstructions by place. Each place has its number in the order in which they were first named.
#[derive(Default)]
pub(super) struct Obstructions(BTreeMap<Place, (usize, Vec<Obstruction>)>);

impl Obstructions {
    pub fn at(&mut self, place: Place) -> &mut Vec<Obstruction> {
        let order = self.0.len();
        &mut self.0.entry(place).or_insert((order, Vec::new())).1
    }
}

/// A delay whose causes are being found.
pub(super) struct Unexplained {
    /// The starts that have no cause yet, in order. Each range leaves out its end.
    open: Vec<(Time, Time)>,
    waits: Vec<Wait>,
}

impl Unexplained {
    pub fn between(eta: Time, sta: Time) -> Self {
        let open = if eta == sta { Vec::new() } else { vec![(eta, sta)] };
        Self { open, waits: Vec::new() }
    }

    /// Several places often rule out one start, as all along the route of a flight ahead. The place that
    /// rules out the most is charged first, since easing any other would leave it in the way. Of equals, it
    /// is the one that is listed first.
    pub fn blame(&mut self, Obstructions(by_place): Obstructions) {
        let mut places: Vec<_> = by_place.into_values().map(|(order, all)| (order, in_turn(all))).collect();
        places.sort_by_cached_key(|(order, turns)| {
            let ruled_out: i64 = turns.iter().map(|turn| (turn.until - turn.from).micros()).sum();
            (Reverse(ruled_out), *order)
        });
        for obstruction in places.into_iter().flat_map(|(_, turns)| turns) {
            if self.open.is_empty() {
                return;
            }
            self.charge(obstruction);
        }
    }

    /// Gives the obstruction those of its starts that are still open.
    fn charge(&mut self, Obstruction { from, until, cause }: Obstruction) {
        let first = self.open.partition_point(|range| range.1 <= from);
        let after = self.open.partition_point(|range| range.0 < until);
        if first >= after {
            return;
        }
        for &(start, end) in &self.open[first..after] {
            let start = start.max(from);
            self.waits.push(Wait { from: start, length: end.min(until) - start, cause, stretches: 1 });
        }
        let left_over = [(self.open[first].0, from), (until, self.open[after - 1].1)];
        self.open.splice(first..after, left_over.into_iter().filter(|range| range.0 < range.1));
    }

    /// What nothing in the airspace explains is the negotiation's.
    pub fn finish(mut self) -> Vec<Wait> {
        for (from, until) in self.open {
            self.waits.push(Wait { from, length: until - from, cause: Cause::Negotiation, stretches: 1 });
        }
        self.waits.sort_by_key(|wait| wait.from);
        self.waits.dedup_by(|next, last| {
            let continues = next.cause == last.cause;
            if continues {
                last.length += next.length;
            }
            continues
        });
        if self.waits.len() > MOST_STRETCHES { by_site(self.waits) } else { self.waits }
    }
}

/// Joins the waits that differ only in the flight that was in the way.
fn by_site(waits: Vec<Wait>) -> Vec<Wait> {
    let is_alike = |one: Cause, other: Cause| match (one, other) {
        (Cause::Traffic { .. }, Cause::Traffic { .. }) => one.site() == other.site(),
        _ => one == other,
    };
    let mut joined: Vec<Wait> = Vec::new();
    for wait in waits {
        match joined.iter_mut().find(|earlier| is_alike(earlier.cause, wait.cause)) {
            Some(earlier) => {
                earlier.length += wait.length;
                earlier.cause = wait.cause;
                earlier.stretches += 1;
            }
            None => joined.push(wait),
        }
    }
    joined
}

/// Cuts one place's obstructions so that none overlaps another. Where the last ends, the next is the one that
/// lasts longest from there.
fn in_turn(mut obstructions: Vec<Obstruction>) -> Vec<Obstruction> {
    obstructions.retain(|obstruction| obstruction.until - obstruction.from > Span::ZERO);
    obstructions.sort_by_key(|obstruction| obstruction.from);
    // The turns take the places of obstructions that have been passed.
    let mut turns = 0;
    let mut next = 0;
    let mut reached = Time::DAWN;
    while let Some(first) = obstructions.get(next) {
        let from = reached.max(first.from);
        let mut longest = *first;
        while let Some(begun) = obstructions.get(next).filter(|obstruction| obstruction.from <= from) {
            if begun.until >= longest.until {
                longest = *begun;
            }
            next += 1;
        }
        if longest.until > from {
            obstructions[turns] = Obstruction { from, ..longest };
            turns += 1;
            reached = longest.until;
        }
    }
    obstructions.truncate(turns);
    obstructions
}
