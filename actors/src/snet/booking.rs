//! An sNet's side of booking: admission, free times, and claims.

use std::sync::Arc;

use unet_airspace::Asker;
use unet_protocol::{
    Answer, Ask, BookingId, Claim, Closure, FlightId, Freed, Message, Note, Profile, Question, Refusal, Span,
    Step, Time, Times,
};

use super::SnetShell;
use crate::operators::Operator;
use crate::{Key, Outbox};

/// How far beyond a claim's start another is looked for.
const OFFER_HORIZON: Span = Span::seconds(3600);

impl SnetShell {
    /// The first sNet judges the range and the link. Each sNet applies its own rules to flights on its own
    /// edges.
    fn admit(&self, question: &Question) -> Result<(), Refusal> {
        let craft = &question.craft;
        if let (Some(distance_m), Some(range_m)) = (question.distance_m, craft.range_m)
            && range_m < distance_m
        {
            return Err(Refusal::Range { distance_m, range_m });
        }
        let operator = self.rules.terms.operators.get(&self.id);
        let allowed_m = operator.and_then(|operator| operator.max_gps_accuracy_m);
        let allowed_mm = (allowed_m.unwrap_or(self.rules.snet.max_gps_accuracy_m) * 1e3).round() as u32;
        if craft.gps_accuracy_mm > allowed_mm && self.is_asked_for_lanes(question) {
            return Err(Refusal::Gps { has_mm: craft.gps_accuracy_mm, allowed_mm });
        }
        let is_first_snet = question.distance_m.is_some();
        if is_first_snet && !craft.link {
            return Err(Refusal::Link);
        }
        operator.map_or(Ok(()), |operator| self.check_certifications(operator, question))
    }

    fn check_certifications(&self, operator: &Operator, question: &Question) -> Result<(), Refusal> {
        let lacks = |label: &&String| question.craft.certified & self.rules.fleet.certificate(label) == 0;
        match operator.certifications.iter().find(lacks) {
            Some(label) if self.is_asked_for_lanes(question) => {
                Err(Refusal::Certification { snet: operator.sector.0.clone(), needs: label.clone() })
            }
            _ => Ok(()),
        }
    }

    /// Whether a question is about its own lanes, and not only a neighbour's that pass close by.
    fn is_asked_for_lanes(&self, question: &Question) -> bool {
        let mut steps = question.asks.iter().flat_map(|ask| &ask.steps);
        steps.any(|&(_, step)| matches!(step, Step::Lane(_)) && self.rules.air.watcher(step) == self.id)
    }

    /// The closures and protected spaces that a flight must keep out of.
    fn closed_spaces(&self, flight: FlightId) -> impl Iterator<Item = &Arc<Closure>> {
        let protected = self.protections.iter().filter(move |(owner, _)| **owner != flight);
        let planned = &self.rules.terms.closures;
        self.closures.iter().chain(planned).chain(protected.map(|(_, protection)| &protection.space))
    }

    /// The start times within an ask's range that a closure rules out.
    fn barred_starts(&self, closure: &Closure, ask: &Ask, profile: Profile) -> Times {
        let air = &self.rules.air;
        let barred = |&(delay, step): &(Span, Step)| match step {
            Step::Lane(edge) if closure.covers(edge) => {
                let start = Time::ZERO + delay;
                let (enter, leave) =
                    air.time_in_lane(edge, profile, start, start + air.duration(step, profile));
                let first = closure.from - (leave - Time::ZERO);
                let last = closure.until - (enter - Time::ZERO);
                Some((first.max(ask.from), last.min(ask.until)))
            }
            _ => None,
        };
        ask.steps.iter().filter_map(barred).collect()
    }

    pub(super) fn answer(&mut self, now: Time, question: &Question) -> Answer {
        let mut answer = Answer::default();
        if let Err(refusal) = self.admit(question) {
            answer.refusal = Some(refusal);
            return answer;
        }
        // A UAV that starts before it could be asked to give way is as good as started.
        let too_late = self.clock.corrected(now) + self.rules.notice(0);
        let outranks = (question.priority > 0).then_some((question.priority, too_late));
        let asker = Asker { flight: question.flight, profile: question.craft.profile, outranks };
        answer.tariff = self.rules.terms.tariff(self.id);
        for ask in &question.asks {
            let taken = self.taken(asker, ask, &mut answer.closures);
            answer.taken.push(taken);
        }
        answer
    }

    /// The starts that are booked, past or closed. The closures that are in the way join `closures`.
    fn taken(&mut self, asker: Asker, ask: &Ask, closures: &mut Vec<Closure>) -> Times {
        let mut taken = self.book.taken(&self.rules.air, asker, ask);
        let expired_until = self.expired.until();
        if ask.from < expired_until {
            taken = taken.union(&Times::between(ask.from, expired_until));
        }
        for closure in self.closed_spaces(asker.flight) {
            let barred = self.barred_starts(closure, ask, asker.profile);
            if barred.first().is_none() {
                continue;
            }
            taken = taken.union(&barred);
            if !closures.contains(closure) {
                closures.push(Closure::clone(closure));
            }
        }
        taken
    }

    pub(super) fn next_start(&mut self, claim: &Claim) -> Option<Time> {
        let steps = claim.steps.iter().map(|&(start, step)| (start - claim.start, step)).collect();
        let ask = Ask { steps, from: claim.start, until: claim.start + OFFER_HORIZON };
        let asker = Asker { flight: claim.booking.flight, profile: claim.profile, outranks: None };
        let taken = self.taken(asker, &ask, &mut Vec::new());
        Times::between(ask.from, ask.until).without(&taken).first()
    }

    pub(super) fn reserve(&mut self, now: Time, claim: &Claim, out: &mut Outbox) -> bool {
        if let Some(held) = self.book.get(claim.booking) {
            return held == claim;
        }
        let expired_until = self.expired.until();
        let is_expired = |&(start, _): &(Time, Step)| claim.branch <= start && start < expired_until;
        let is_in_the_way = |closure: &Arc<Closure>| self.entry(claim, closure, claim.branch).is_some();
        if claim.steps.iter().any(is_expired)
            || self.closed_spaces(claim.booking.flight).any(is_in_the_way)
            || !self.book.has_room(&self.rules.air, claim)
        {
            return false;
        }
        let conflicts = self.book.conflicts(&self.rules.air, claim);
        if conflicts.is_empty() {
            self.insert_claim(claim.clone(), out);
            return true;
        }
        let is_outranked = |booking| {
            let other = self.book.get(booking).expect("a conflict is with a claim in the book");
            other.priority < claim.priority && other.start > self.clock.corrected(now)
        };
        if claim.displaces && conflicts.iter().all(|&(booking, ..)| is_outranked(booking)) {
            // The slots stay theirs until their UAVs give them up. So this attempt fails, and the next one
            // gets them.
            for &(booking, ..) in &conflicts {
                out.send(booking.flight, Message::GiveWay { booking });
            }
        }
        false
    }

    pub(super) fn insert_claim(&mut self, claim: Claim, out: &mut Outbox) {
        out.note(Note::Reserved { booking: claim.booking });
        self.book.insert(&self.rules.air, claim);
    }

    pub(super) fn persist(&mut self, booking: BookingId, out: &mut Outbox) -> bool {
        let Some(claim) = self.book.get(booking) else { return false };
        if self.persisted.insert(booking) {
            out.write(Key::Claim(booking), claim);
            out.note_synced(Note::Persisted { booking });
        }
        true
    }

    pub(super) fn free(&mut self, booking: BookingId, out: &mut Outbox) {
        self.expired.release(booking);
        self.remove_claim(booking, Freed::Released, out);
    }

    pub(super) fn remove_claim(&mut self, booking: BookingId, why: Freed, out: &mut Outbox) {
        if self.book.remove(booking).is_some() {
            out.note(Note::Freed { booking, why });
        }
        if self.persisted.remove(&booking) {
            out.erase(Key::Claim(booking));
        }
    }
}
