//! Drawing a variation of the scenario from a run's number, or deriving one from an earlier variation.

use std::collections::BTreeSet;
use std::sync::Arc;

use unet_actors::columns::ROUTE;
use unet_airspace::Airspace;
use unet_airspace::settings::Spacing;
use unet_protocol::{EdgeId, mix, stream};
use unet_sim::Flight;
use unet_sim::Setup;
use unet_sim::faults::FaultSpec;
use unet_sim::scenario::{NetworkSettings, Scenario};

use super::Scope;
use super::dimensions::{BEYOND, CONDITIONS, Dimension, GEOMETRY, GUSTS};
use super::mutations::MUTATIONS;
use super::networks::{self, SHAPES};
use super::styles::{ENDURANCE, OPENING, RACE, Style, WIDE};
use super::survey::Survey;
use super::variation::{FEW_SECTORS, FIRST_REQUEST_S, Variation};
use crate::runner::Runner;

/// With more edges and obstacles than this, building an airspace would take far longer than a run in it.
const MOST_REBUILT: usize = 500;
/// How long a UAV waits for each flight beyond a dozen, which may all be ahead of it at its router.
const TIMEOUTS_PER_FLIGHT: f64 = 10.0;

/// A variation that is ready to fly.
#[derive(Clone)]
pub(super) struct Candidate {
    pub setup: Setup,
    pub air: Arc<Airspace>,
    /// Each flight's shortest route.
    pub routes: Vec<Vec<EdgeId>>,
    /// What is on in this run and not in all.
    pub varied: BTreeSet<String>,
    /// That of the sample that it is, or descends from.
    pub style: &'static Style,
    /// How many follow-ups in a row have led to it.
    pub follow_ups: u32,
}

/// What variations are drawn from: the scenario, on its own network or a generated one.
pub(super) struct Ground {
    pub base: Setup,
    pub air: Arc<Airspace>,
    pub survey: Survey,
}

pub(super) struct Sampler<'a> {
    pub runner: &'a Runner,
    pub scope: Scope,
    pub own: Ground,
}

/// Whether a setup's airspace is built in about the time that a run takes.
pub(super) fn is_small(setup: &Setup) -> bool {
    setup.network.edges.len() + setup.network.obstacles.len() <= MOST_REBUILT
}

impl Sampler<'_> {
    pub fn seed(&self, run: u64) -> u64 {
        mix(self.own.base.scenario.seed, run)
    }

    pub fn may_vary(&self, key: &str) -> bool {
        let is_beyond = BEYOND.iter().chain([&GUSTS]).any(|dimension| dimension.key == key);
        (self.scope.outside_envelope || !is_beyond)
            && !self.scope.pinned.iter().any(|pinned| overlap(pinned, key))
    }

    /// The paper's spacing is safe only in the airspace that it was chosen for.
    fn has_exact_spacing(&self) -> bool {
        self.own.base.scenario.airspace.spacing == Spacing::Exact
    }

    /// Not if the scenario has lists that are about places in its own network.
    fn may_generate(&self) -> bool {
        let Scenario { operators, timetable, changes, landing, .. } = &self.own.base.scenario;
        let names_places = !(operators.is_empty() && timetable.is_empty() && changes.is_empty());
        let has_sites = !(landing.sites.is_empty() && landing.stations.is_empty());
        self.may_vary("network") && self.has_exact_spacing() && !names_places && !has_sites
    }

    /// The table, if its dimensions can have the airspace built anew.
    fn if_rebuilt(&self, base: &Setup, table: &'static [Dimension]) -> &'static [Dimension] {
        if is_small(base) && self.has_exact_spacing() { table } else { &[] }
    }

    /// A setup's airspace, unless it is invalid or lacks an edge that trips may have been drawn on.
    fn airspace_like(&self, setup: &Setup, drawn_in: &Airspace) -> Option<Arc<Airspace>> {
        let own = drawn_in.graph();
        let built = self.runner.airspace(setup).ok();
        built.filter(|air| own.edges().all(|edge| own.is_flown(edge) == air.graph().is_flown(edge)))
    }

    /// The names of all that is on in only some runs.
    pub fn variable(&self) -> BTreeSet<&'static str> {
        let styles: Vec<_> = WIDE
            .iter()
            .map(|&(style, _)| style)
            .chain([&ENDURANCE, &RACE])
            .chain(OPENING.iter().copied())
            .collect();
        let tables = styles.iter().flat_map(|style| style.tables).map(|&(table, _)| table);
        let dimensions = tables
            .chain([GEOMETRY, CONDITIONS].map(|table| self.if_rebuilt(&self.own.base, table)))
            .flatten();
        let dimensions = dimensions.filter(|dimension| dimension.share < 1.0 && self.may_vary(dimension.key));
        let mutations = MUTATIONS.iter().filter(|mutation| self.may_vary(mutation.key));
        let mut names: BTreeSet<_> = dimensions.map(|dimension| dimension.name).collect();
        names.extend(styles.iter().map(|style| style.name));
        names.extend(mutations.map(|mutation| mutation.name));
        if self.may_generate() {
            names.extend(SHAPES);
        }
        names
    }

    /// A pure function of the scenario, the run's number and the style.
    pub fn sample(&self, run: u64, style: &'static Style) -> Candidate {
        let seed = self.seed(run);
        let mut varied = BTreeSet::from([style.name.to_owned()]);
        let generated = self.generate(seed, style);
        let ground = generated.as_ref().map_or(&self.own, |(ground, _)| ground);
        let mut variation = blank(ground, seed);
        variation.is_plain = style.is_small();
        if let Some((_, shape)) = generated {
            variation.is_generated = true;
            varied.insert(shape.into());
        }

        let mut reshaped =
            self.vary(&mut variation, self.if_rebuilt(&ground.base, GEOMETRY), style.geometry, seed);
        let air = self.airspace_like(&variation.setup, &ground.air);
        if air.is_none() {
            variation.setup.scenario.airspace = ground.base.scenario.airspace.clone();
            variation.setup.scenario.landing = ground.base.scenario.landing.clone();
            reshaped.clear();
        }
        varied.extend(reshaped);

        let mut variation = Variation { air: air.as_ref().unwrap_or(&ground.air), ..variation };
        for &(table, factor) in style.tables {
            varied.extend(self.vary(&mut variation, table, factor, seed));
        }
        keep_routers(&mut variation);
        // The fleet that was drawn may need longer to brake.
        let air =
            self.airspace_like(&variation.setup, variation.air).unwrap_or_else(|| variation.air.clone());
        self.finish(Variation { air: &air, ..variation }, style, varied)
    }

    /// The sample in some of the conditions that real UAVs fly in; or as it is, if its airspace lacks the
    /// room.
    pub fn in_real_conditions(&self, run: u64, sample: Candidate) -> Candidate {
        let mut variation = self.resume(run, &sample);
        let table = self.if_rebuilt(&sample.setup, CONDITIONS);
        let mut varied = self.vary(&mut variation, table, 1.0, self.seed(run));
        varied.extend(sample.varied.iter().cloned());
        let Some(air) = self.airspace_like(&variation.setup, &sample.air) else { return sample };
        let candidate = self.finish(Variation { air: &air, ..variation }, sample.style, varied);
        if self.is_valid(&candidate) { candidate } else { sample }
    }

    /// A candidate as a variation again, with the random numbers of this run.
    fn resume<'a>(&'a self, run: u64, candidate: &'a Candidate) -> Variation<'a> {
        Variation {
            setup: candidate.setup.clone(),
            air: &candidate.air,
            routes: candidate.routes.clone(),
            ..blank(&self.own, self.seed(run))
        }
    }

    fn is_valid(&self, Candidate { setup, air, .. }: &Candidate) -> bool {
        unet_sim::validate(setup, air, &self.runner.protocols).is_ok()
    }

    /// The parent with a change. `None` if that is no valid scenario.
    pub fn derive(
        &self,
        run: u64,
        parent: &Candidate,
        names: &[&str],
        change: impl FnOnce(&mut Variation<'_>),
    ) -> Option<Candidate> {
        let mut variation = self.resume(run, parent);
        change(&mut variation);
        let mut varied = parent.varied.clone();
        varied.extend(names.iter().map(|&name| name.to_owned()));
        Some(self.finish(variation, parent.style, varied)).filter(|child| self.is_valid(child))
    }

    fn finish(
        &self,
        mut variation: Variation<'_>,
        style: &'static Style,
        varied: BTreeSet<String>,
    ) -> Candidate {
        variation.setup.scenario.checks = self.own.base.scenario.checks.clone();
        lend_columns(&self.own.base.flights, &mut variation.setup.flights);
        require_settling(&mut variation);
        let Variation { setup, air, routes, .. } = variation;
        Candidate { setup, air: air.clone(), routes, varied, style, follow_ups: 0 }
    }

    /// The scenario on a generated network, and the shape of that. `None` is the scenario's own.
    fn generate(&self, seed: u64, style: &Style) -> Option<(Ground, &'static str)> {
        let mut variation = Variation { random: stream(seed, "network", 0), ..blank(&self.own, seed) };
        if !variation.chance(style.generated) || !self.may_generate() {
            return None;
        }
        let can_wait = self.may_vary("router.timeout_ms") && self.may_vary("router.lease_s");
        let most_sectors = if can_wait { style.most_sectors } else { style.most_sectors.min(FEW_SECTORS) };
        let generated = networks::generate(&mut variation, style.shapes, most_sectors);
        let mut base = variation.setup;
        base.scenario = Scenario { network: NetworkSettings::default(), ..self.own.base.scenario.clone() };
        base.network = Arc::new(generated.network);
        let air = self.runner.airspace(&base).ok()?;
        // The scenario's own faults may name what this network lacks.
        unet_sim::validate(&base, &air, &self.runner.protocols).ok()?;
        base.flights = generated.trips;
        let survey = Survey { borders: Survey::new(air.graph(), &[]).borders, ..self.own.survey.clone() };
        Some((Ground { base, air, survey }, generated.shape))
    }

    /// Turns each dimension on by chance, and names those that are on in only some runs.
    fn vary(
        &self,
        variation: &mut Variation<'_>,
        table: &[Dimension],
        factor: f64,
        seed: u64,
    ) -> BTreeSet<String> {
        let mut varied = BTreeSet::new();
        for dimension in table.iter().filter(|dimension| self.may_vary(dimension.key)) {
            variation.random = stream(seed, dimension.name, 0);
            let is_always_on = dimension.share >= 1.0;
            if variation.chance(if is_always_on { 1.0 } else { dimension.share * factor }) {
                (dimension.vary)(variation);
                if !is_always_on {
                    varied.insert(dimension.name.to_owned());
                }
            }
        }
        varied
    }
}

/// The scenario with no flights and no faults.
fn blank(Ground { base, air, survey }: &Ground, seed: u64) -> Variation<'_> {
    // Small enough for TOML's integers, and for people.
    let scenario = Scenario { seed: seed >> 40, faults: Vec::new(), ..base.scenario.clone() };
    Variation {
        setup: Setup {
            title: base.title.clone(),
            scenario,
            network: base.network.clone(),
            ..Setup::default()
        },
        base,
        air,
        survey,
        random: stream(seed, "", 0),
        routes: Vec::new(),
        is_plain: false,
        is_generated: false,
    }
}

/// Whether one dotted key is the other, or a part of it.
fn overlap(one: &str, other: &str) -> bool {
    one.split('.').zip(other.split('.')).all(|(one, other)| one == other)
}

/// A policy may count on a bid, so new flights get the further columns of the scenario's own, in turn.
fn lend_columns(own: &[Flight], flights: &mut [Flight]) {
    for (flight, lender) in flights.iter_mut().zip(own.iter().cycle()) {
        if flight.columns.is_empty() {
            flight.columns = lender.columns.clone();
        }
        flight.columns.remove(ROUTE);
    }
}

/// The scenario's own faults may name more routers than were drawn.
fn keep_routers(variation: &mut Variation<'_>) {
    let named = variation.base.scenario.faults.iter().flat_map(FaultSpec::routers).max();
    let count = &mut variation.setup.scenario.router.count;
    *count = named.unwrap_or(1).max(*count);
}

/// Asks for every request to be settled after the faults, and keeps the UAVs asking for long enough to tell.
fn require_settling(variation: &mut Variation<'_>) {
    let rules = variation.rules();
    let calm_after_s = variation.calm_from_s() - (variation.first_request_s() - FIRST_REQUEST_S).round();
    let queued = variation.setup.flights.len().saturating_sub(12);
    let queue_s = queued as f64 * TIMEOUTS_PER_FLIGHT * rules.timeout().secs();
    let scenario = &mut variation.setup.scenario;
    // An actor whose clock is ahead takes a booking for past, and stops releasing it, that much too soon.
    let error_s = |fault: &FaultSpec| {
        fault.offset_s.unwrap_or(0.0).abs()
            + fault.drift_ppm.unwrap_or(0.0).abs() / 1e6 * fault.for_s.unwrap_or(0.0)
    };
    let needed_s = unet_sim::settling_time(&rules).secs();
    let clock_error_s: f64 = scenario.faults.iter().map(error_s).sum();
    let settle_s = *scenario.checks.settle_s.get_or_insert((needed_s + clock_error_s).ceil());
    scenario.fleet.give_up_s = (calm_after_s + queue_s + 3.0 * settle_s).ceil().min(1e6);
}
