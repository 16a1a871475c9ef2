//! The state machines, fed by hand with no runtime.

use std::sync::Arc;

use unet_airspace::Airspace;
use unet_airspace::spec::NetworkSpec;
use unet_protocol::*;

use crate::protocols::hold_commit::{self, Message as Own};
use crate::*;

fn rules() -> Shared {
    rules_on(NetworkSpec::streets(&[[0.0, 0.0], [200.0, 0.0]], &[(0, 1, 0)])).shared()
}

pub(crate) fn rules_on(network: NetworkSpec) -> Rules {
    Rules {
        air: Arc::new(
            Airspace::new(network.into(), &Default::default(), &Default::default(), false).unwrap(),
        ),
        seed: 1,
        fleet: Default::default(),
        router: Default::default(),
        snet: Default::default(),
        terms: Default::default(),
        columns: Default::default(),
        report_interval: Span::SECOND,
        slow_hop: Span::from_millis(50.0),
    }
}

fn feed(actor: &mut dyn Actor, secs: f64, input: Input<'_>) -> Vec<Effect> {
    let mut out = Outbox::default();
    actor.handle(Time::from_secs(secs), input, &mut out);
    out.effects
}

fn sent(effects: &[Effect]) -> Vec<&str> {
    effects
        .iter()
        .filter_map(
            |effect| if let Effect::Send { message, .. } = effect { Some(message.kind()) } else { None },
        )
        .collect()
}

fn tell(snet: &mut dyn Actor, secs: f64, message: Own) -> Vec<Effect> {
    let payload = Payload { kind: message.kind(), flight: None, body: wire::encode(&message) };
    feed(snet, secs, Input::Message(RouterId(0).into(), &Message::Protocol(Arc::new(payload))))
}

fn booking(flight: u32, serial: u64) -> BookingId {
    BookingId::new(FlightId(flight), RouterId(0), serial)
}

fn plan() -> Plan {
    Plan {
        start: Time::from_secs(100.0),
        profile: Profile::new(4.0, 4.0),
        steps: [Step::Lane(EdgeId(0))].into(),
    }
}

/// A hold on the same slot, whichever the flight.
fn hold(flight: u32) -> Own {
    let Plan { start, profile, steps } = plan();
    Own::Hold(Claim::new(booking(flight, 0), profile, start, [(start, steps[0])].into()))
}

fn snet() -> Snet<hold_commit::Snet> {
    Snet::new(rules(), SectorId(0), Default::default())
}

#[test]
fn a_hold_blocks_others_until_it_lapses_and_then_cannot_be_committed() {
    let snet = &mut snet();
    let held = tell(snet, 0.0, hold(1));
    assert_eq!(sent(&held), ["held"]);
    assert_eq!(sent(&tell(snet, 1.0, hold(1))), ["held"]);
    assert_eq!(sent(&tell(snet, 1.0, hold(2))), ["denied"]);
    let lapse = held.iter().find_map(|effect| {
        if let Effect::Timer { timer: timer @ Timer::Protocol(_), .. } = effect { Some(timer) } else { None }
    });
    feed(snet, 5.0, Input::Timer(lapse.unwrap()));
    assert_eq!(sent(&tell(snet, 6.0, Own::Commit(booking(1, 0)))), ["denied"]);
    assert_eq!(sent(&tell(snet, 6.0, hold(2))), ["held"]);
}

/// It answers with what `reserve` says, and nothing else.
#[derive(Default)]
struct Bare;

impl SnetSide for Bare {
    type Message = Own;
    type Timer = ();

    fn message(&mut self, from: ActorId, message: Own, cx: &mut SnetContext<'_, Self>) {
        let Own::Hold(claim) = message else { panic!("{message:?}") };
        let reply = if cx.reserve(&claim) { Own::Held(claim.booking) } else { Own::Denied(claim.booking) };
        cx.send(from, &reply);
    }
}

#[test]
fn a_different_claim_of_a_booking_in_the_book_is_denied() {
    let later = Time::from_secs(500.0);
    let other = Claim::new(booking(1, 0), plan().profile, later, [(later, plan().steps[0])].into());
    let snets: [&mut dyn Actor; 2] = [&mut Snet::new(rules(), SectorId(0), Bare), &mut snet()];
    for snet in snets {
        assert_eq!(sent(&tell(snet, 0.0, hold(1))), ["held"]);
        assert_eq!(sent(&tell(snet, 0.1, Own::Hold(other.clone()))), ["denied"]);
        assert_eq!(sent(&tell(snet, 0.2, hold(1))), ["held"]);
    }
}

fn store_of(effects: Vec<Effect>) -> Store {
    effects
        .into_iter()
        .filter_map(
            |effect| if let Effect::Write { key, value } = effect { Some((key, value?)) } else { None },
        )
        .collect()
}

#[test]
fn a_commit_outlives_a_crash() {
    let before = &mut snet();
    tell(before, 0.0, hold(1));
    let store = store_of(tell(before, 0.1, Own::Commit(booking(1, 0))));
    let after = &mut snet();
    feed(after, 10.0, Input::Start(Some(&store)));
    assert_eq!(sent(&tell(after, 10.0, hold(2))), ["denied"]);
}

#[test]
fn a_slot_forgotten_by_a_fast_clock_is_not_granted_again() {
    let snet = &mut snet();
    tell(snet, 0.0, hold(1));
    tell(snet, 0.1, Own::Commit(booking(1, 0)));
    // The first housekeeping after a leap trusts nothing.
    assert!(
        !feed(snet, 999.0, Input::Timer(&Timer::Housekeeping))
            .iter()
            .any(|effect| matches!(effect, Effect::Note { .. }))
    );
    let round = feed(snet, 1000.0, Input::Timer(&Timer::Housekeeping));
    assert!(round.contains(&Effect::Note {
        note: Note::Freed { booking: booking(1, 0), why: Freed::Past },
        synced: false
    }));
    assert_eq!(sent(&tell(snet, 1000.5, hold(2))), ["denied"]);
    let set_back = tell(snet, 1.0, hold(2));
    assert_eq!(sent(&set_back), ["denied"]);
    assert!(store_of(set_back).contains_key(&Key::Claim(booking(1, 0))));
}

pub(crate) fn mission() -> Mission {
    let craft =
        Craft { profile: plan().profile, range_m: None, gps_accuracy_mm: 0, link: true, certified: 0 };
    Mission {
        origin: NodeId(0),
        destination: NodeId(1),
        eta: plan().start,
        craft,
        priority: 0,
        router: RouterId(0),
        salt: 0,
    }
}

#[test]
fn a_uav_takes_one_clearance_and_does_not_start_unless_checked_in() {
    let uav = &mut Uav::new(rules(), FlightId(1), mission());
    assert_eq!(sent(&feed(uav, 70.0, Input::Start(None))), ["request"]);
    let mut offer = |serial| {
        let clearance = Clearance {
            request: 1,
            booking: booking(1, serial),
            plan: plan(),
            branch: plan().start,
            sectors: [SectorId(0)].into(),
            until: Time::from_secs(150.0),
        };
        feed(uav, 71.0, Input::Message(RouterId(0).into(), &Message::Clearance(Arc::new(clearance))))
    };
    assert_eq!(sent(&offer(0)), ["accept", "check-in"]);
    assert_eq!(sent(&offer(0)), ["accept"]);
    assert_eq!(sent(&offer(1)), ["cancel"]);
    let at_sta = feed(uav, 100.0, Input::Timer(&Timer::Launch(1)));
    assert_eq!(sent(&at_sta), ["leave", "cancel", "request"]);
    assert!(!at_sta.iter().any(|effect| matches!(effect, Effect::Fly(_))));
}
