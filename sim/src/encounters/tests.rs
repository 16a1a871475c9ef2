use std::io;

use glam::DVec3;
use unet_actors::Protocols;
use unet_protocol::{Event, FlightId, Message, What};

use super::*;
use crate::checkers::motion::{Protected, Sample};
use crate::scenario::Source;
use crate::{Observer, Options};

const STREET: &str = r#"
snet.tolerance_m = 1000
network.nodes = [{ id = "A", x_m = 0, y_m = 0 }, { id = "B", x_m = 300, y_m = 0 }]
network.edges = [{ from = "A", to = "B", two_way = true }]
demand.requests = [
  { flight = "east", origin = "A", destination = "B", eta_s = 100 },
  { flight = "west", origin = "B", destination = "A", eta_s = 100 },
]
"#;

fn street(keys: &str) -> Setup {
    Source::parse("test", &format!("{keys}\n{STREET}")).unwrap().resolve().unwrap().setup
}

fn fly(setup: &Setup, observers: &mut [&mut dyn Observer]) {
    let options = Options { hosts: Some(1), ..Options::default() };
    crate::run(setup, &crate::airspace(setup).unwrap(), &Protocols::builtin(), &options, observers).unwrap();
}

fn encounters<'a>(
    setup: &'a Setup,
    air: &'a Arc<Airspace>,
    tracker: Tracker,
    timing: FixTiming,
) -> Encounters<'a> {
    static GOES_ON: AtomicBool = AtomicBool::new(false);
    Encounters::new(setup, air, tracker, timing, &Responses::default(), &GOES_ON)
}

/// The positions that the first flight reported.
#[derive(Default)]
struct Reports(Vec<Sample>);

impl Observer for Reports {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            if let What::Received { from, message: Message::Report(report), .. } = &event.what
                && from.flight() == Some(FlightId(0))
            {
                self.0.push(Sample { secs: report.at.secs(), position: report.position.metres() });
            }
        }
        Ok(())
    }
}

/// This is what ties the estimate to the simulator: it fails if the airframe comes to do anything else.
#[test]
fn a_true_track_is_the_track_without_error_plus_the_offsets() {
    for keys in [
        "gps.sigma_m = 3",
        "gps = { sigma_m = 4, correlation_s = 1 }\nairspace.pads = true",
        "gps = { sigma_m = 2, report_interval_s = 0.25 }\nfleet.speed_mps = 7",
        "gps.sigma_m = 2\nfleet = { speed_mps = 7, accel_mps2 = 3 }\nairspace.pads = true",
        "gps.sigma_m = 2\nfleet = { speed_mps = 7, accel_mps2 = 3 }\nweather.wind_mps = [2, 1]",
        "gps.sigma_m = 3\nfaults = [{ kind = 'wind', wind_mps = [1, 1] }]",
    ] {
        let setup = street(keys);
        let air = crate::airspace(&setup).unwrap();
        let mut planned = Tracker::default();
        fly(&without_gps_error(&setup), &mut [&mut planned]);
        let mut flown = Tracker::default();
        let mut reports = Reports::default();
        fly(&setup, &mut [&mut flown, &mut reports]);
        let [planned, flown] = [planned, flown]
            .map(|tracker| encounters(&setup, &air, tracker, FixTiming::FromLaunch).traffic.0.remove(0));

        let navigation = planned.navigation;
        let aim = |report: &Sample| (flown.position(report.secs) - report.position) / navigation.sigma_m;
        let mut offsets = Vec::new();
        navigation.fly(&reports.0.iter().map(aim).collect::<Vec<_>>(), &mut offsets);
        assert!(offsets.len() > 25);
        for secs in reports.0.windows(2).map(|pair| pair[0].secs + 0.3 * navigation.period_s) {
            let (fix, share) = planned.fix(secs);
            let modelled = planned.position(secs) + offsets[fix].lerp(offsets[fix + 1], share);
            assert!(modelled.distance(flown.position(secs)) < 0.01, "{keys} at {secs} s");
        }
    }
}

/// A straight track for 12 s from its launch, which passes `middle` at time 6.
fn straight(launch_s: f64, middle: [f64; 3], velocity: [f64; 3]) -> Vec<Sample> {
    let at = |secs| Sample { secs, position: DVec3::from(middle) + DVec3::from(velocity) * (secs - 6.0) };
    vec![at(launch_s), at(launch_s + 12.0)]
}

/// The share of plain samples in which the two tracks lose separation, by the checker's geometry.
fn plain_share(traffic: &Traffic, protected: Protected, samples: u32) -> f64 {
    let mut random = stream(1, "plain", 0);
    let mut aims = [DVec3::ZERO; 13];
    let mut offsets = Vec::new();
    let mut is_hit = || {
        let [a, b] = [&traffic.0[0], &traffic.0[1]].map(|track| {
            track.navigation.draw(&[], DVec3::X, &mut random, &mut aims);
            track.navigation.fly(&aims, &mut offsets);
            let sample = |secs: f64| {
                let (fix, share) = track.fix(secs);
                Sample { secs, position: track.position(secs) + offsets[fix].lerp(offsets[fix + 1], share) }
            };
            let fixes = (1..=12).map(|fix| track.fix_s(fix));
            [track.launch_s()].into_iter().chain(fixes).chain([track.end_s()]).map(sample).collect::<Vec<_>>()
        });
        protected.intrusion(&a, &b, -20.0, 20.0).is_some()
    };
    (0..samples).filter(|_| is_hit()).count() as f64 / f64::from(samples)
}

#[test]
fn every_kind_of_encounter_agrees_with_plain_sampling() {
    let east = [4.0, 0.0, 0.0];
    let classes = "fleet.types = [{ name = 'rtk', gps_sigma_m = 0 }, { name = 'poor', gps_sigma_m = 4 }]";
    let cylinder = "gps.sigma_m = 2\nairspace.vertical_separation_m = 4";
    let sluggish = "gps = { sigma_m = 2, correlation_s = 5 }\nfleet.accel_mps2 = 2";
    let cases = [
        (Geometry::Crossing, cylinder, straight(0.3, [0.0, 0.0, 10.0], [0.0, 9.0, 0.0])),
        (Geometry::Following, cylinder, straight(0.3, [14.0, 0.0, 8.0], east)),
        (Geometry::Following, sluggish, straight(0.3, [17.0, 0.0, 0.0], east)),
        (Geometry::HeadOn, "gps.sigma_m = 2", straight(0.4, [0.0, 15.0, 0.0], [-4.0, 0.0, 0.0])),
        (Geometry::Crossing, classes, straight(0.0, [0.0, 0.0, 18.0], [0.0, 4.0, 0.0])),
        (
            Geometry::Following,
            "gps = { sigma_m = 2, correlation_s = 2 }",
            straight(0.5, [-17.0, 0.0, 0.0], east),
        ),
        (
            Geometry::Climbing,
            "gps = { sigma_m = 4, correlation_s = 0.5 }",
            straight(-2.7, [0.0, 15.0, 0.0], [0.0, 0.0, 3.0]),
        ),
        (
            Geometry::Hovering,
            "gps = { sigma_m = 3, correlation_s = 1 }",
            straight(5.0, [0.0, 17.0, 0.0], [0.0; 3]),
        ),
    ];
    for (geometry, keys, other) in cases {
        let mut setup = street(keys);
        for (flight, kind) in setup.flights.iter_mut().zip(&setup.scenario.fleet.types) {
            flight.uav_type = Some(kind.name.0.clone());
        }
        let tracks = [(FlightId(0), straight(0.0, [0.0; 3], east)), (FlightId(1), other)];
        let air = crate::airspace(&setup).unwrap();
        let encounters =
            encounters(&setup, &air, Tracker(tracks.into()), FixTiming::Drawn { seed: 1, turn: 0 });
        let expected = encounters.expect(Hazard::Loss).unwrap();
        let plain = plain_share(&encounters.traffic, Protected::separation(&setup.scenario.airspace), 40_000);
        let error = (expected.squares + plain / 40_000.0).sqrt();
        assert!(error < 0.1 * plain, "{geometry:?}: {plain} ± {error}");
        assert!((expected.pairs - plain).abs() < 3.5 * error, "{geometry:?}: {} {plain}", expected.pairs);
        assert_eq!(expected.geometries.into_keys().collect::<Vec<_>>(), [geometry]);
    }
}
