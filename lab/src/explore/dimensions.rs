//! All that varies from run to run. To vary one more thing, add a row.
//!
//! Each row is on in only some runs (swarm testing), since one fault often hides what another would show.
//! Each has a random stream of its own, and may read what the rows above it have set.
//! A style of run (see `styles.rs`) is a list of these tables.

use unet_actors::settings::LostLink;

use super::variation::{FEW_FLIGHTS, FEW_SECTORS, Variation, rounded};
use super::{conditions, faults, operators, options, sequences, traffic};

pub(super) struct Dimension {
    pub name: &'static str,
    /// The scenario key that it changes, if it has one.
    /// `--set` of that key, or of a part of it, turns it off.
    pub key: &'static str,
    /// The share of runs in which it is on.
    pub share: f64,
    pub vary: fn(&mut Variation<'_>),
}

const fn row(name: &'static str, share: f64, vary: fn(&mut Variation<'_>)) -> Dimension {
    Dimension { name, key: name, share, vary }
}

/// A row whose name is not the key that it changes.
const fn keyed(name: &'static str, key: &'static str, share: f64, vary: fn(&mut Variation<'_>)) -> Dimension {
    Dimension { name, key, share, vary }
}

/// The shape of the airspace, which is built anew for each combination.
pub(super) const GEOMETRY: &[Dimension] = &[
    row("airspace.junctions", 0.35, options::junctions),
    row("airspace.ramp_deg", 0.3, options::slope),
    row("airspace.levels_below", 0.12, |variation| variation.setup.scenario.airspace.levels_below ^= true),
    row("airspace.crossing", 0.12, options::crossing),
    row("airspace.lanes", 0.15, options::lanes),
    row("airspace.pads", 0.15, |variation| variation.setup.scenario.airspace.pads ^= true),
    row("landing.stations", 0.12, options::stations),
];

/// The conditions that real UAVs fly in. These too need an airspace of their own.
pub(super) const CONDITIONS: &[Dimension] = &[
    row("fleet.accel_mps2", 0.7, conditions::acceleration),
    row("airspace.max_height_m", 0.5, conditions::height_limit),
    row("airspace.vertical_separation_m", 0.5, conditions::cylinders),
    row("network.ground", 0.3, conditions::hills),
    row("weather.wind_mps", 0.4, conditions::steady_wind),
    row("fleet.cruise_w", 0.2, conditions::energy_by_power),
    row("network.no_fly_zones", 0.3, conditions::geozone),
    GUSTS,
];

/// Separation is not guaranteed in them.
pub(super) const GUSTS: Dimension = row("weather.gust_mps", 0.3, conditions::gusts);

pub(super) const SETTINGS: &[Dimension] = &[
    row("router.count", 0.75, |variation| {
        variation.setup.scenario.router.count = variation.pick(&[2, 2, 3, 4])
    }),
    row("links.latency_ms", 0.3, |variation| {
        variation.setup.scenario.links.latency_ms = variation.pick(&[0.0, 5.0, 20.0, 20.0, 100.0, 200.0])
    }),
    row("links.jitter_ms", 0.25, |variation| {
        variation.setup.scenario.links.jitter_ms = variation.log_uniform(2.0, 200.0)
    }),
    row("store.write_ms", 0.4, |variation| {
        variation.setup.scenario.store.write_ms = variation.log_uniform(2.0, 100.0)
    }),
    row("router.timeout_ms", 0.15, |variation| {
        let hop_ms = variation.rules().slow_hop.secs() * 1e3;
        variation.setup.scenario.router.timeout_ms =
            Some(rounded(hop_ms * variation.pick(&[1.5, 6.0])).max(50.0));
    }),
    row("fleet.lost_link", 0.2, |variation| {
        let policy = &mut variation.setup.scenario.fleet.lost_link;
        *policy = if *policy == LostLink::Escape { LostLink::Continue } else { LostLink::Escape };
    }),
    row("demand.lead_s", 0.7, |variation| {
        variation.setup.scenario.demand.lead_s = variation.pick(&[0.0, 0.0, 2.0, 10.0, 60.0])
    }),
    row("demand.flights", 1.0, |variation| {
        variation.setup.scenario.demand.flights = Some(variation.pick(&[2, 3, 4, 6, 8, 12]))
    }),
];

pub(super) const WIDER_SETTINGS: &[Dimension] = &[keyed("many routers", "router.count", 0.1, |variation| {
    variation.setup.scenario.router.count = variation.pick(&[5, 5, 9, 17])
})];

/// The demand of a short run.
pub(super) const CROWD: &[Dimension] = &[
    keyed("a crowd", "demand.flights", 0.3, |variation| {
        variation.setup.scenario.demand.flights = Some(variation.pick(&[12, 18, FEW_FLIGHTS]))
    }),
    keyed("a fast fleet", "fleet.speed_mps", 0.5, traffic::fast_fleet),
];

pub(super) const LONG_DEMAND: &[Dimension] = &[
    keyed("hundreds of flights", "demand.flights", 1.0, |variation| {
        variation.setup.scenario.demand.flights = Some(variation.pick(&[40, 80, 160, 300, 320, 600]))
    }),
    keyed("a fast fleet", "fleet.speed_mps", 1.0, traffic::fast_fleet),
];

pub(super) const OVERLOAD_DEMAND: &[Dimension] = &[
    keyed("scores of flights", "demand.flights", 1.0, |variation| {
        variation.setup.scenario.demand.flights = Some(variation.pick(&[40, 80, 120]))
    }),
    keyed("a fast fleet", "fleet.speed_mps", 0.6, traffic::fast_fleet),
];

/// All of an endurance run but the scenario's own faults.
pub(super) const MARATHON: &[Dimension] = &[
    keyed("three routers", "router.count", 1.0, |variation| variation.setup.scenario.router.count = 3),
    keyed("thousands of flights", "demand.flights", 1.0, |variation| {
        variation.setup.scenario.demand.flights = Some(3000)
    }),
    keyed("a fast fleet", "fleet.speed_mps", 1.0, traffic::fast_fleet),
    row("trips", 1.0, traffic::endless_stream),
    row("steady loss", 0.5, sequences::steady_loss),
    row("priorities", 0.5, traffic::priorities),
    row("recurring crashes", 0.3, sequences::recurring_crashes),
];

/// The routers and the demand of a run with races.
pub(super) const RIVALS: &[Dimension] = &[
    keyed("rival routers", "router.count", 1.0, |variation| {
        variation.setup.scenario.router.count = variation.pick(&[2, 3, 4])
    }),
    keyed("a dozen flights", "demand.flights", 1.0, |variation| {
        variation.setup.scenario.demand.flights = Some(12)
    }),
];

pub(super) const STAMPEDE: &[Dimension] = &[row("trips", 1.0, traffic::stampede)];

pub(super) const RUSH: &[Dimension] = &[row("trips", 1.0, traffic::rush)];

pub(super) const TRIPS: &[Dimension] = &[row("trips", 1.0, traffic::trips)];

pub(super) const STREAM: &[Dimension] = &[
    row("trips", 1.0, traffic::stream),
    keyed("bookings far ahead", "demand.lead_s", 0.6, traffic::book_far_ahead),
];

pub(super) const FLEET: &[Dimension] =
    &[row("mixed speeds", 0.5, traffic::speeds), row("fleet.types", 0.2, options::types)];

pub(super) const JOINERS: &[Dimension] = &[row("joining flights", 0.4, traffic::joiners)];

pub(super) const TIMING: &[Dimension] = &[
    row("a second wave", 0.15, traffic::second_wave),
    keyed("bookings far ahead", "demand.lead_s", 0.4, traffic::book_far_ahead),
    keyed("an echo minutes later", "demand.lead_s", 0.15, sequences::echo_minutes_later),
    row("extreme priorities", 0.12, traffic::extreme_priorities),
];

/// The terms on which the flights are booked.
pub(super) const TERMS: &[Dimension] = &[
    row("priorities", 0.25, traffic::priorities),
    row("router.lease_s", 0.6, short_lease),
    row("router.routing", 0.3, options::routing),
    row("router.holding", 0.15, |variation| variation.setup.scenario.router.holding ^= true),
    row("fleet.range_m", 1.0, options::range),
    row("operators", 0.15, options::operators),
    row("timetable", 0.12, options::timetable),
];

pub(super) const PATIENCE: &[Dimension] = &[row("time for many sectors", 1.0, allow_for_sectors)];

/// Faults under which separation is guaranteed.
pub(super) const FAULTS: &[Dimension] = &[
    row("the scenario's faults", 1.0, faults::own),
    row("loss", 0.3, faults::loss),
    row("duplicates", 0.2, faults::duplicates),
    row("delays", 0.25, faults::delays),
    row("corruption", 0.05, faults::corruption),
    row("faults of one message kind", 0.6, faults::aimed),
    row("partitions", 0.2, faults::partitions),
    row("coverage holes", 0.15, faults::coverage_holes),
    row("crashes", 0.25, faults::crashes),
    row("crashes on a message", 0.3, faults::triggered_crashes),
    row("crashes at a write", 0.15, faults::crashes_at_writes),
    row("pauses", 0.15, faults::pauses),
    row("slow actors", 0.1, faults::slow),
    row("wrong clocks", 0.25, faults::clocks),
    row("changes", 1.0, operators::own),
    keyed("joins, splits and merges", "changes", 0.2, operators::moves),
    row("closures", 0.45, faults::closures),
];

pub(super) const SEQUENCES: &[Dimension] = &[
    row("repeated crashes", 0.22, sequences::repeated_crashes),
    row("stalled flights", 0.4, sequences::stalled_flights),
    row("a crash while one kind is lost", 0.2, sequences::crash_during_loss),
    row("steady loss", 0.3, sequences::steady_loss),
    row("an echo of the first life", 0.12, sequences::echo_of_first_life),
    row("a long outage", 0.1, sequences::long_outage),
    row("overlapping outages", 0.08, sequences::overlapping_outages),
    row("very late messages", 0.12, sequences::very_late_messages),
    row("a clock far wrong", 0.06, sequences::clock_far_wrong),
];

pub(super) const LONG_FAULTS: &[Dimension] = &[
    row("kinds lost in turn", 0.4, sequences::kinds_lost_in_turn),
    row("late copies", 0.5, sequences::late_copies),
    row("recurring crashes", 0.3, sequences::recurring_crashes),
    row("a crash loop", 0.04, sequences::crash_loop),
];

pub(super) const OVERLOAD_FAULTS: &[Dimension] = &[row("overload", 1.0, sequences::overload)];

/// What acts on all that the other rows have made.
pub(super) const LAST: &[Dimension] = &[
    row("fewer duplicates", 1.0, sequences::thin_duplicates),
    row("a late start", 0.08, sequences::start_late),
];

/// Faults under which separation is not guaranteed.
pub(super) const BEYOND: &[Dimension] = &[
    row("gps.sigma_m", 0.2, |variation| {
        variation.setup.scenario.gps.sigma_m = variation.log_uniform(0.1, 5.0)
    }),
    row("fleet.battery_wh", 0.2, faults::batteries),
    row("GPS faults", 0.2, faults::gps),
    row("wind", 0.2, faults::wind),
    row("airframe faults", 0.2, faults::airframes),
];

/// No shorter than a message takes to pass through every sNet of a route and back, or no
/// protocol could book at all.
fn short_lease(variation: &mut Variation<'_>) {
    let hops = 2 * variation.most_sectors() + 6;
    let least_s = (variation.rules().slow_hop.secs() * hops as f64).max(0.1);
    variation.setup.scenario.router.lease_s = Some(variation.log_uniform(least_s, 4.0 * least_s));
}

/// As an operator of such a network would: time for a protocol that visits the sNets one after another.
fn allow_for_sectors(variation: &mut Variation<'_>) {
    let sectors = variation.most_sectors();
    // Routes of the scenario's own network are for its own settings to cope with.
    if sectors <= FEW_SECTORS || !variation.is_generated {
        return;
    }
    let one_pass_s = variation.rules().slow_hop.secs() * sectors as f64;
    let timeout_s = variation.timeout_s().max(one_pass_s / 2.0);
    let router = &mut variation.setup.scenario.router;
    router.timeout_ms = Some(rounded(timeout_s * 1e3));
    router.lease_s = router.lease_s.map(|lease_s| rounded(lease_s.max(5.0 * one_pass_s)));
}
