//! Steering: which variation comes next, given what the earlier runs of its family did.
//!
//! A family is a fixed number of consecutive runs. It learns from no other, so families can be made in any
//! order, on any cores and machines, with the same result.

use std::collections::BTreeMap;

use rand::RngExt;
use unet_protocol::{Stream, stream};

use super::behaviour::{Behaviour, Sighting, Transition};
use super::leads::Lead;
use super::mutations::MUTATIONS;
use super::sampler::{Candidate, Sampler};
use super::styles::{ENDURANCE, LONG, OPENING, RACE, SHORT, WIDE};

pub(super) const FAMILY_RUNS: u64 = 32;
/// The first runs are small samples, which are the quickest to find a plain bug and the easiest to shrink.
pub(super) const OPENING_RUNS: u64 = 2 * FAMILY_RUNS;
/// One run in this many is an endurance run, starting with the run of this number.
const ENDURANCE_EVERY: u64 = 512;
pub const FIRST_ENDURANCE_RUN: u64 = 203;
/// A family starts with this many samples, and then this share of its runs are mutants.
const FOUNDERS: u64 = 4;
const MUTANT_SHARE: f64 = 0.55;
/// It ends with this many short samples in real conditions. Those try the airspace more than the protocol, so
/// they get no mutants.
const CLOSING_RUNS: u64 = 2;
/// A lead is given up after this many follow-ups in a row.
const MOST_FOLLOW_UPS: u32 = 2;
/// A run of this many events is half as likely to be mutated as a tiny one that did as much.
const COSTLY_EVENTS: f64 = 10_000.0;

/// How many runs have made each transition.
pub(super) type Familiarity = BTreeMap<Transition, u32>;

/// A run that made a transition that none before it had.
struct Parent {
    candidate: Candidate,
    novelties: Vec<(Transition, Sighting)>,
    events: usize,
}

pub(super) struct Family {
    /// The number of the run that is to be drawn.
    pub next: u64,
    familiarity: Familiarity,
    parents: Vec<Parent>,
    /// The last run, with its leads.
    last: Option<(Candidate, Vec<Lead>)>,
    /// The runs that each kind of follow-up has taken.
    follow_ups: BTreeMap<&'static str, u32>,
}

impl Family {
    /// The family of this run, before its first. `familiarity` is that of the pilot runs.
    pub fn of(run: u64, familiarity: Familiarity) -> Self {
        let next = run - run % FAMILY_RUNS;
        Self { next, familiarity, parents: Vec::new(), last: None, follow_ups: BTreeMap::new() }
    }

    pub fn draw(&mut self, sampler: &Sampler<'_>) -> Candidate {
        let run = self.next;
        self.next += 1;
        let random = &mut stream(sampler.seed(run), "family", 0);
        if run % ENDURANCE_EVERY == FIRST_ENDURANCE_RUN {
            return sampler.sample(run, &ENDURANCE);
        }
        if run == 0 {
            return sampler.sample(run, &RACE);
        }
        if run >= OPENING_RUNS && run % FAMILY_RUNS >= FAMILY_RUNS - CLOSING_RUNS {
            return sampler.in_real_conditions(run, sampler.sample(run, &SHORT));
        }
        if let Some(candidate) = self.follow_up(run, sampler) {
            return candidate;
        }
        if run < OPENING_RUNS {
            return sampler.sample(run, OPENING[run as usize % OPENING.len()]);
        }
        if run % FAMILY_RUNS >= FOUNDERS
            && random.random::<f64>() < MUTANT_SHARE
            && let Some(candidate) = self.mutant(run, sampler, random)
        {
            return candidate;
        }
        let (style, _) = weighted(random, WIDE, |&(_, weight)| weight).expect("there are styles");
        sampler.sample(run, style)
    }

    /// Takes in a run that held.
    pub fn learn(&mut self, candidate: Candidate, behaviour: Behaviour, leads: Vec<Lead>) {
        let mut novelties = Vec::new();
        for (transition, sighting) in behaviour.transitions {
            let runs = self.familiarity.entry(transition).or_default();
            if *runs == 0 {
                novelties.push((transition, sighting));
            }
            *runs += 1;
        }
        if *candidate.style == ENDURANCE {
            return;
        }
        if !novelties.is_empty() {
            self.parents.push(Parent { candidate: candidate.clone(), novelties, events: behaviour.events });
        }
        self.last = Some((candidate, leads));
    }

    fn follow_up(&mut self, run: u64, sampler: &Sampler<'_>) -> Option<Candidate> {
        let (parent, leads) = self.last.take().filter(|(last, _)| last.follow_ups < MOST_FOLLOW_UPS)?;
        for lead in leads {
            let follow_up = lead.follow_up();
            let taken = self.follow_ups.entry(follow_up.name).or_default();
            let is_due = match lead {
                // The usual protocols never give these.
                Lead::Gap(_) | Lead::Volatile { .. } => true,
                Lead::PastTooSoon => run >= OPENING_RUNS && parent.follow_ups == 0,
                Lead::Counters(_) => *parent.style == LONG && parent.follow_ups == 0,
            };
            if is_due && *taken < follow_up.most_runs && sampler.may_vary(follow_up.key) {
                *taken += 1;
                let child =
                    sampler.derive(run, &parent, &[follow_up.name], |variation| lead.pursue(variation))?;
                return Some(Candidate { follow_ups: parent.follow_ups + 1, ..child });
            }
        }
        None
    }

    /// A mutant repeats its parent's transitions up to its moment. That makes them familiar, so the search
    /// moves on by itself.
    fn mutant(&self, run: u64, sampler: &Sampler<'_>, random: &mut Stream) -> Option<Candidate> {
        let rarity = |(transition, _): &(Transition, Sighting)| 1.0 / f64::from(self.familiarity[transition]);
        let promise = |parent: &Parent| {
            let rarities: f64 = parent.novelties.iter().map(rarity).sum();
            rarities.sqrt() / (1.0 + parent.events as f64 / COSTLY_EVENTS)
        };
        let parent = weighted(random, &self.parents, promise)?;
        let allowed: Vec<_> = MUTATIONS.iter().filter(|mutation| sampler.may_vary(mutation.key)).collect();
        let (_, sighting) = weighted(random, &parent.novelties, rarity)?;
        let moment = sighting.moment(&parent.candidate.setup);
        let mut mutations = Vec::new();
        for _ in 0..random.random_range(1..=2u32) {
            mutations.push(*weighted(random, &allowed, |mutation| mutation.weight)?);
        }
        let names: Vec<_> = mutations.iter().map(|mutation| mutation.name).collect();
        sampler.derive(run, &parent.candidate, &names, |variation| {
            for mutation in &mutations {
                (mutation.apply)(variation, &moment);
            }
        })
    }
}

/// `None` if there are no choices.
fn weighted<'a, T>(random: &mut Stream, choices: &'a [T], weight: impl Fn(&T) -> f64) -> Option<&'a T> {
    let mut left = random.random::<f64>() * choices.iter().map(&weight).sum::<f64>();
    for choice in choices {
        left -= weight(choice);
        if left < 0.0 {
            return Some(choice);
        }
    }
    choices.last()
}
