//! A run is the same however it is hosted, and an actor that panics ends it with a name.

use unet_actors::protocols::hold_commit;
use unet_actors::{Protocols, SnetContext, SnetSide};
use unet_protocol::ActorId;
use unet_sim::Options;

use crate::flown::setup;
use crate::sandbox::{Sandbox, project};

/// Every bundled scenario, cut short, which takes in every family of faults and every variant.
#[test]
fn every_bundled_scenario_has_one_digest_however_it_is_hosted() {
    for file in std::fs::read_dir(project("scenarios")).unwrap() {
        let path = file.unwrap().path();
        let mut setup = setup(path.file_stem().unwrap().to_str().unwrap(), &[]);
        setup.flights.truncate(60);
        let air = unet_sim::airspace(&setup).unwrap();
        let summary = |hosts, threads| {
            let options = Options { hosts: Some(hosts), threads, ..Default::default() };
            unet_sim::run(&setup, &air, &Protocols::builtin(), &options, &mut []).unwrap().summary
        };
        let alone = summary(1, 1);
        assert_eq!([summary(0, 1), summary(3, 1)], [alone.clone(), alone], "{path:?}");
    }
}

#[test]
fn faulted_runs_replay_in_another_process_on_two_threads() {
    let sandbox = Sandbox::new();
    for (name, status) in [
        ("lossy-links", 0),
        ("crash", 0),
        ("slow-snet", 0),
        ("closure", 0),
        ("flight-faults", 0),
        ("gps-noise", 0),
        ("wind", 1),
    ] {
        let run = sandbox.exits(status, &format!("run {name} --json --no-report --hosts 1")).json();
        assert_eq!(sandbox.exits(status, "replay out/run.trace --json --threads 2").json(), run, "{name}");
    }
}

#[derive(Default)]
struct Panics;

impl SnetSide for Panics {
    type Message = hold_commit::Message;
    type Timer = ();

    fn message(&mut self, _: ActorId, _: Self::Message, cx: &mut SnetContext<'_, Self>) {
        assert_ne!(cx.me().sector().unwrap().0, 0, "planted");
    }
}

#[test]
fn a_panic_names_its_actor_and_time() {
    let setup = setup("priority", &["router.protocol=panics"]);
    let protocols = Protocols::builtin().with::<hold_commit::Router, Panics>("panics");
    for (hosts, threads) in [(1, 1), (0, 2)] {
        let options = Options { hosts: Some(hosts), threads, ..Default::default() };
        let error =
            unet_sim::run(&setup, &unet_sim::airspace(&setup).unwrap(), &protocols, &options, &mut [])
                .unwrap_err()
                .to_string();
        assert!(
            error.starts_with("snet:1 failed at -29.900000 s: it panicked") && error.contains("planted"),
            "{error}"
        );
    }
}
