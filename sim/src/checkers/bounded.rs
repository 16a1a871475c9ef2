//! A protocol's messages and stores stay within the scenario's limits.
//!
//! Messages are judged flight by flight, with a token bucket. Each attempt to book brings one limit's worth
//! of tokens, and each of the protocol's messages takes one. Trouble justifies repeats, so it refills the
//! bucket.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use unet_protocol::{ActorId, Event, FlightId, Lookup, Loss, Message, Note, Request, Span, Time, What};

use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::{CheckSettings, Scenario};

/// An empty bucket is full again after this many timeouts of trouble. Trouble lasts as long after a message
/// is lost or late.
const REFILL_TIMEOUTS: i64 = 10;
/// The share of the limit that may be sent in reply to a message that is late or a copy.
const REPLIES: f64 = 0.1;
/// A store has not grown if it ends within this many times its earlier swing above its earlier floor, or
/// within this many bytes of its earlier peak. One that grows with every flight ends at three times its
/// swing.
const STEADY_SWINGS: f64 = 2.0;
const STEADY_BYTES: f64 = 256.0;

pub(super) struct BoundedChecker {
    config: Arc<RunConfig>,
    timeout: Span,
    trouble: Trouble,
    /// `None` is for the messages about no flight, to which every attempt counts.
    buckets: Lookup<Option<FlightId>, Bucket>,
    last_crash: Time,
    crashes: Lookup<ActorId, u32>,
    stores: BTreeMap<ActorId, StoreSize>,
    /// The flight that asked last, by which a finding about no flight is named.
    latest: FlightId,
    /// The flights that have been cleared, or have ended.
    answered: BTreeSet<FlightId>,
    ended: usize,
}

/// A clock that runs only while a fault is in force on the ground, or a message was lost or late just before.
struct Trouble {
    in_force: u32,
    until: Time,
    read_at: Time,
    elapsed: Span,
}

impl Trouble {
    fn elapsed(&mut self, now: Time) -> Span {
        let until = if self.in_force > 0 { now } else { self.until.min(now) };
        self.elapsed += (until - self.read_at).max(Span::ZERO);
        self.read_at = now;
        self.elapsed
    }

    fn extend(&mut self, now: Time, by: Span) {
        self.elapsed(now);
        self.until = now + by;
    }
}

#[derive(Default)]
struct Bucket {
    attempts: u64,
    /// In limits.
    tokens: f64,
    /// The reading of the trouble's clock at the last refill.
    refilled: Span,
    messages: u64,
    /// The number of the flight's latest request, and the lives of routers that have heard it.
    request: u32,
    heard_by: Vec<Life>,
    is_reported: bool,
}

/// An actor, and how often it had crashed.
type Life = (ActorId, u32);

#[derive(Default)]
struct StoreSize {
    bytes: i64,
    /// The most before half of the flights had been answered.
    early_peak: i64,
    /// The least in the second quarter. It holds whatever the protocol saves once and for all.
    early_floor: Option<i64>,
    is_reported: bool,
}

impl BoundedChecker {
    fn limits(&self) -> &CheckSettings {
        &self.config.setup.scenario.checks
    }

    fn attempt(&mut self, flight: FlightId) {
        for owner in [Some(flight), None] {
            let bucket = self.buckets.get_or_insert_with(owner, Bucket::default);
            bucket.attempts += 1;
            bucket.tokens += 1.0;
        }
    }

    /// A router that has not heard of a request, or has forgotten it in a crash, starts an attempt that no
    /// note shows. So does each request for a new route in flight.
    fn request(&mut self, flight: FlightId, request: &Request, router: ActorId) {
        let life = (router, self.crashes.get(&router).copied().unwrap_or(0));
        let bucket = self.buckets.get_or_insert_with(Some(flight), Bucket::default);
        if request.number > bucket.request {
            bucket.request = request.number;
            bucket.heard_by.clear();
        }
        let is_news = !bucket.heard_by.contains(&life);
        if is_news {
            bucket.heard_by.push(life);
        }
        // The UAV's own note stands for the first attempt on the ground.
        if request.airborne.is_some() || is_news && bucket.heard_by.len() > 1 {
            self.attempt(flight);
        }
    }

    fn note_trouble(&mut self, now: Time) {
        self.trouble.extend(now, self.timeout * REFILL_TIMEOUTS);
    }

    /// Takes a token for a message; or, for one that is late or a copy, gives some for its replies.
    fn message(&mut self, now: Time, message: &Message, is_stale: bool, found: &mut Vec<Finding>) {
        let Message::Protocol(payload) = message else { return };
        let Some(limit) = self.limits().message_limit(payload.flight.is_some()) else { return };
        let troubled = self.trouble.elapsed(now);
        let bucket = self.buckets.get_or_insert_with(payload.flight, Bucket::default);
        // Actors may talk before any flight has asked.
        if bucket.attempts == 0 {
            return;
        }
        let full = bucket.attempts as f64;
        let refill = full * (troubled - bucket.refilled).secs() / (self.timeout * REFILL_TIMEOUTS).secs();
        bucket.tokens = bucket.tokens.max((bucket.tokens + refill).min(full));
        bucket.refilled = troubled;
        bucket.messages += 1;
        let token = 1.0 / limit.max(1) as f64;
        bucket.tokens += if is_stale { REPLIES } else { -token };
        // Half a token allows for rounding.
        if bucket.tokens < -token / 2.0 && !std::mem::replace(&mut bucket.is_reported, true) {
            let Bucket { messages, attempts, .. } = bucket;
            let subject =
                if payload.flight.is_some() { "had taken" } else { "had asked last, and all had taken" };
            let attempts = if *attempts == 1 { "1 attempt".into() } else { format!("{attempts} attempts") };
            let what = format!(
                "{subject} {messages} messages in {attempts}, the last a `{}`: \
                 more than {limit} for each, beyond what faults excuse",
                payload.kind
            );
            found.push(Finding::new(&[payload.flight.unwrap_or(self.latest)], now, what));
        }
    }

    fn saved(&mut self, now: Time, actor: ActorId, growth_bytes: i64, found: &mut Vec<Finding>) {
        let setup = &self.config.setup;
        let store = self.stores.entry(actor).or_default();
        let quarter = 4 * self.answered.len() / setup.flights.len();
        if quarter > 0 {
            store.early_floor.get_or_insert(store.bytes);
        }
        store.bytes += growth_bytes;
        if quarter < 2 {
            store.early_peak = store.early_peak.max(store.bytes);
            store.early_floor = store.early_floor.map(|floor| floor.min(store.bytes));
        }
        if let Some(limit) = setup.scenario.checks.store_bytes
            && store.bytes.unsigned_abs() > limit
            && !std::mem::replace(&mut store.is_reported, true)
        {
            let name = setup.actor_name(actor);
            let what =
                format!("had asked last when {name} had saved {} bytes, more than {limit}", store.bytes);
            found.push(Finding::new(&[self.latest], now, what));
        }
    }

    fn note(&mut self, now: Time, actor: ActorId, note: &Note, found: &mut Vec<Finding>) {
        match (note, actor.flight()) {
            (Note::Requested, Some(flight)) => {
                self.latest = flight;
                self.attempt(flight);
            }
            (Note::Dropped { .. }, Some(flight)) | (&Note::Retried { flight }, _) => self.attempt(flight),
            (Note::Adopted { .. }, Some(flight)) => drop(self.answered.insert(flight)),
            (Note::Ended { .. }, Some(flight)) => {
                self.answered.insert(flight);
                self.ended += 1;
            }
            (Note::Crashed, _) => {
                self.last_crash = now;
                *self.crashes.get_or_insert_with(actor, || 0) += 1;
            }
            (&Note::Fault { active, .. }, None) => {
                self.note_trouble(now);
                self.trouble.in_force =
                    self.trouble.in_force.saturating_add_signed(if active { 1 } else { -1 });
            }
            (Note::Touched { .. } | Note::SectorGiven { .. } | Note::SectorTaken { .. }, _) => {
                self.note_trouble(now)
            }
            (&Note::Saved { growth_bytes }, _) => self.saved(now, actor, growth_bytes, found),
            _ => {}
        }
    }
}

impl Checker for BoundedChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let checks = &config.setup.scenario.checks;
        let has_limits = checks.message_limit(false).is_some() || checks.limits_stores();
        (has_limits && !config.setup.flights.is_empty()).then(|| Self {
            config: config.clone(),
            timeout: config.rules.timeout(),
            trouble: Trouble { in_force: 0, until: Time::DAWN, read_at: Time::DAWN, elapsed: Span::ZERO },
            buckets: Lookup::default(),
            last_crash: Time::DAWN,
            crashes: Lookup::default(),
            stores: BTreeMap::new(),
            latest: FlightId(0),
            answered: BTreeSet::new(),
            ended: 0,
        })
    }

    fn why_unchecked() -> &'static str {
        "needs a limit under checks"
    }

    fn failure(_: &Scenario) -> String {
        "the protocol's messages or its store went beyond their limit".into()
    }

    fn event(&mut self, &Event { at, actor, ref what }: &Event, found: &mut Vec<Finding>) {
        match what {
            What::Received { from, delay, copy, message } => {
                let is_stale = *copy || *delay > self.timeout;
                if is_stale {
                    self.note_trouble(at);
                }
                if let (Message::Request(request), Some(flight)) = (message, from.flight()) {
                    self.request(flight, request, actor);
                }
                self.message(at, message, is_stale, found);
            }
            What::Lost { loss, message, .. } => {
                self.note_trouble(at);
                // What a queue loses was sent over a long time, and is noted all at once.
                let was_just_sent = matches!(loss, Loss::Dropped | Loss::Corrupted | Loss::Partitioned)
                    || *loss == Loss::ReceiverDown && at > self.last_crash;
                if was_just_sent {
                    self.message(at, message, false, found);
                }
            }
            What::Note(note) => self.note(at, actor, note, found),
            What::Moved(_) => {}
        }
    }

    fn finish(&mut self, end: Time, found: &mut Vec<Finding>) {
        let setup = &self.config.setup;
        let flights = setup.flights.len();
        let Some(limit) = self.limits().store_growth_bytes.filter(|_| self.ended >= flights) else { return };
        let allowed = (limit * flights as f64 / 2.0).max(STEADY_BYTES);
        for (&actor, &StoreSize { bytes, early_peak, early_floor, .. }) in &self.stores {
            let floor = early_floor.unwrap_or(bytes);
            let is_beyond_swing = (bytes - floor) as f64 > STEADY_SWINGS * (early_peak - floor) as f64;
            if (bytes - early_peak) as f64 > allowed && is_beyond_swing {
                let what = format!(
                    "was the last of {flights}, and left {} with {bytes} bytes saved, against at most \
                     {early_peak} during the first half: the store grows with the flights served",
                    setup.actor_name(actor)
                );
                found.push(Finding::new(&[self.latest], end, what));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{NodeId, Payload, RouterId, SectorId};

    use super::*;
    use crate::checkers::tests::Script;

    /// Flight 0 asks, and then an sNet gets a message about it every tenth of a second.
    fn chatter(messages: u32) -> Script {
        let mut script = Script::new("checks.messages_per_booking = 40");
        script.note(0.0, FlightId(0), Note::Requested);
        for number in 1..=messages {
            let payload = Payload { kind: "ping".into(), flight: Some(FlightId(0)), body: Vec::new() };
            let message = Message::Protocol(payload.into());
            let received =
                What::Received { from: RouterId(0).into(), delay: Span::ZERO, copy: false, message };
            script.event(f64::from(number) / 10.0, SectorId(0), received);
        }
        script
    }

    fn findings(script: &Script) -> usize {
        script.findings::<BoundedChecker>().len()
    }

    #[test]
    fn each_attempt_may_take_the_limit_and_no_more() {
        assert_eq!(findings(&chatter(40)), 0);
        assert_eq!(findings(&chatter(41)), 1);
        assert_eq!(findings(chatter(80).note(1.0, RouterId(0), Note::Retried { flight: FlightId(0) })), 0);
        assert_eq!(findings(chatter(80).note(1.0, RouterId(0), Note::Retried { flight: FlightId(1) })), 1);
    }

    #[test]
    fn a_request_is_another_attempt_only_to_a_router_that_does_not_know_of_it() {
        let asked_again = |router, has_crashed| {
            let mut script = chatter(80);
            let request = Arc::new(Request {
                number: 1,
                origin: NodeId(0),
                destination: NodeId(2),
                salt: 0,
                not_before: Time::ZERO,
                craft: script.config.setup.vehicle(FlightId(0)).craft,
                priority: 0,
                missed: 0,
                avoid: Vec::new(),
                airborne: None,
            });
            if has_crashed {
                script.note(0.5, RouterId(0), Note::Crashed);
            }
            for (secs, router) in [(0.0, RouterId(0)), (1.0, router)] {
                let message = Message::Request(request.clone());
                let from = FlightId(0).into();
                script.event(secs, router, What::Received { from, delay: Span::ZERO, copy: false, message });
            }
            findings(&script)
        };
        assert_eq!(asked_again(RouterId(0), false), 1);
        assert_eq!(asked_again(RouterId(0), true), 0);
        assert_eq!(asked_again(RouterId(1), false), 0);
    }

    #[test]
    fn a_fault_excuses_repeats_only_while_it_lasts() {
        let with_fault_until = |secs| {
            let mut script = chatter(1000);
            script.note(0.0, SectorId(1), Note::Fault { index: 0, active: true });
            findings(script.note(secs, SectorId(1), Note::Fault { index: 0, active: false }))
        };
        assert_eq!(with_fault_until(99.0), 0);
        assert_eq!(with_fault_until(90.0), 1);
    }

    /// Each of the four flights changes the store by so much, and then ends.
    fn store(keys: &str, growths: [i64; 4]) -> usize {
        let mut script = Script::new(keys);
        for (flight, growth_bytes) in (0..).zip(growths) {
            let ended = Note::Ended { outcome: unet_protocol::Outcome::Completed, reason: "".into() };
            script.note(f64::from(flight), SectorId(0), Note::Saved { growth_bytes });
            script.note(f64::from(flight) + 0.5, FlightId(flight), ended);
        }
        findings(&script)
    }

    #[test]
    fn a_store_may_fill_up_but_not_grow_with_every_flight() {
        assert_eq!(store("checks.store_growth_bytes = 1", [500, 500, 500, 500]), 1);
        assert_eq!(store("checks.store_growth_bytes = 1", [90_000, 500, 500, 500]), 1);
        assert_eq!(store("checks.store_growth_bytes = 1", [500, 500, 100, 0]), 0);
        assert_eq!(store("checks.store_growth_bytes = 1", [500, 500, 400, 0]), 0);
        assert_eq!(store("checks.store_growth_bytes = 1", [500, -500, 5000, -5000]), 0);
        assert_eq!(store("checks.store_growth_bytes = 500", [500, 500, 500, 500]), 0);
    }

    #[test]
    fn a_store_may_never_exceed_its_size() {
        assert_eq!(store("checks.store_bytes = 1000", [500, 500, -500, 500]), 0);
        assert_eq!(store("checks.store_bytes = 1000", [500, 501, 1, -1002]), 1);
    }
}
