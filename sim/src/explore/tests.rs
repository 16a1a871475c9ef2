use unet_actors::protocols::hold_commit::{Lapse, Message, Router, Snet};
use unet_actors::{Protocols, SnetContext, SnetSide};
use unet_protocol::ActorId;

use super::*;
use crate::scenario::{Source, to_toml};

fn setup(text: &str) -> Setup {
    Source::parse("test", text).unwrap().resolve().unwrap().setup
}

#[test]
fn variations_are_scenarios_that_load_and_stay_inside_the_envelope_unless_asked() {
    let bench = Bench::new(Protocols::builtin(), None);
    let base =
        setup("network.preset = 'paper'\ngps.sigma_m = 3\nlinks.loss = 0.1\n[[faults]]\nkind = 'rogue'");
    for outside_envelope in [false, true] {
        let scope = Scope { outside_envelope, pinned: vec!["router.count".into()] };
        let explorer = Explorer::new(&bench, &base, &scope).unwrap();
        assert_eq!(explorer.warnings.len(), if outside_envelope { 0 } else { 2 });
        for run in 0..150 {
            let (varied, _) = explorer.variation(run);
            let loaded = setup(&to_toml(&varied));
            assert_eq!(
                (&loaded.flights, &loaded.scenario.faults),
                (&varied.flights, &varied.scenario.faults)
            );
            crate::validate(&loaded, &explorer.air, &bench.protocols).unwrap();
            assert_eq!(inside_envelope(&varied.scenario), !outside_envelope);
            assert_eq!((varied.scenario.router.count, varied.scenario.links.loss), (1, 0.0));
            assert!(varied.scenario.faults.iter().all(|fault| fault.for_s.or(fault.offset_s).is_some()));
        }
    }
}

#[derive(Default)]
struct Panicking(Snet);

impl SnetSide for Panicking {
    type Message = Message;
    type Timer = Lapse;

    fn message(&mut self, from: ActorId, message: Message, cx: &mut SnetContext<'_, Self>) {
        if let Message::Commit(booking) = message {
            assert!(cx.claim(booking).is_some(), "a commit always follows a hold");
        }
        self.0.message(from, message, &mut cx.inner());
    }
}

#[test]
fn a_panic_is_a_finding_that_shrinks_and_has_a_story() {
    let bench = Bench::new(Protocols::builtin().with::<Router, Panicking>("hold-commit"), None);
    let explorer = Explorer::new(&bench, &setup("network.preset = 'paper'"), &Scope::default()).unwrap();
    let aborts =
        |run: &u64| explorer.trial(*run).unwrap().failure.is_some_and(|failure| failure.property.is_none());
    let minimal = explorer.minimal((0..200).find(aborts).unwrap(), 200).unwrap().unwrap();
    assert!(minimal.failure.message.contains("a commit always follows a hold"), "{:?}", minimal.failure);
    assert!(minimal.setup.flights.len() <= 2 && minimal.setup.scenario.faults.len() <= 4);
    assert!(minimal.story.steps.iter().any(|step| step.message.as_deref() == Some("held")));
}
