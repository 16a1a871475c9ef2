use unet_actors::Protocols;
use unet_sim::Run;
use unet_sim::delays::Delays;
use unet_sim::scenario::Source;

use super::*;

/// Flies the paper's network with these further keys, and gives the finished page to `check`.
fn flown(keys: &str, check: impl FnOnce(&mut RunPage<'_>, &Run, &DelayTotals)) {
    let source = Source::parse("test", &format!("network.preset = 'paper'\n{keys}")).unwrap();
    let setup = source.resolve().unwrap().setup;
    let air = unet_sim::airspace(&setup).unwrap();
    let mut page = RunPage::new(&setup, &air, &std::env::temp_dir());
    let mut delays = Delays::new(&setup, &air);
    let observers: &mut [&mut dyn Observer] = &mut [&mut page, &mut delays];
    let run = unet_sim::run(&setup, &air, &Protocols::builtin(), &Default::default(), observers).unwrap();
    page.finish().unwrap();
    check(&mut page, &run, &delays.finish());
}

const NOISY: &str = "demand.flights = 120\ngps.sigma_m = 1.5\nlinks.loss = 0.1
faults = [{ kind = 'closure', edge = [11, 12], at_s = 100 }]";

#[test]
fn the_charts_agree_with_the_checkers_and_the_ledger() {
    flown(NOISY, |page, Run { summary, flights }, delays| {
        let nearest = |stats: &FlightStats| stats.nearest.map_or(f64::INFINITY, |nearest| nearest.distance);
        let least_m = page.stats.iter().map(nearest).fold(f64::INFINITY, f64::min);
        assert!((least_m - summary.min_separation_m.unwrap()).abs() < 0.002, "{least_m}");
        for (request, stats) in page.setup.flights.iter().zip(&page.stats) {
            let named = summary.violations.iter().any(|violation| violation.flights.contains(&request.name));
            assert_eq!(nearest(stats) < charts::limit_m(page), named, "flight {}", request.name);
        }
        let most = charts::traffic(page).airborne.into_iter().max().unwrap();
        assert_eq!(most as u64, summary.peak_airborne);
        let lanes: usize = flights.iter().map(|flight| flight.route.len().saturating_sub(1)).sum();
        assert!(summary.reroutes > 0);
        assert_eq!(delays.edges.iter().map(|edge| edge.flights).sum::<u64>(), lanes as u64);
    });
}

#[test]
fn thinning_keeps_every_flight_in_a_violation_and_says_so() {
    flown(NOISY, |page, Run { summary, .. }, delays| {
        let data = data::pack(page, summary, delays, 0).unwrap();
        let kept: Vec<_> = data.flights.iter().map(|&flight| &page.setup.flights[flight].name).collect();
        assert!(!summary.held() && kept.len() < 120, "{kept:?}");
        assert!(
            summary
                .violations
                .iter()
                .flat_map(|violation| &violation.flights)
                .all(|name| kept.contains(&name))
        );
        let words = format!("hold {} of the 120 flights", kept.len());
        let mut html = Vec::new();
        page::write(&mut html, page, summary, delays, data).unwrap();
        assert!(String::from_utf8(html).unwrap().contains(&words));
    });
}

#[test]
fn the_spool_gives_back_what_it_has_moved_to_disk() {
    let mut spool = Spool::new(&std::env::temp_dir());
    let extents = [&b"first"[..], &vec![0; 9 << 20], b"last"].map(|bytes| spool.put(bytes).unwrap());
    assert_eq!(spool.get(&[extents[2], extents[0]]).unwrap(), b"lastfirst");
}

#[test]
fn edges_outside_their_hours_are_closed() {
    flown(
        "demand.flights = 2\ntimetable = [{ edge = [11, 12], hours = [{ opens_s = 60 }] }]",
        |page, _, _| {
            let [(closure, None)] = &page.incidents.closures[..] else {
                panic!("not one closure, of no fault")
            };
            assert_eq!((closure.edges.len(), closure.until), (2, Time::from_secs(60.0)));
        },
    );
}
