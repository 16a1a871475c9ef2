//! Fewer and plainer faults, and none left to chance.

use std::io;

use unet_protocol::{ActorId, Event, FlightId, LinkFault, Note, Time, What};

use super::{Case, Shrinker, Size, changed, rounder};
use unet_sim::faults::{Family, FaultKind, FaultSpec, explicit};
use unet_sim::scenario::{LinkOverrides, LinkSettings};
use unet_sim::{Observer, Options, RunError, Setup};

/// A longer list would make each run slower than removing flights first does.
const MOST_DRAWS: usize = 3000;
/// Faults are merged and simplified one by one only once they are this few.
const MOST_TUNED: usize = 60;

/// A run with more draws than this is cut down before any of its lists is worth trying.
const MOST_NOTED: usize = 100 * MOST_DRAWS;

/// What chance did to one message.
struct Draw {
    from: ActorId,
    to: ActorId,
    message: Box<str>,
    flight: Option<FlightId>,
    nth: u32,
    fault: LinkFault,
}

impl Draw {
    /// There is one or more of these every second for each UAV.
    fn is_routine(&self) -> bool {
        ["report", "contact"].contains(&&*self.message)
    }

    fn flight_name<'a>(&self, setup: &'a Setup) -> Option<&'a String> {
        Some(&setup.flights.get(self.flight?.index())?.name)
    }

    /// The fault that does the same to that one message.
    fn scripted(&self, setup: &Setup) -> FaultSpec {
        let (kind, delay) = match self.fault {
            LinkFault::Drop => (FaultKind::Loss, None),
            LinkFault::Corrupt => (FaultKind::Corrupt, None),
            LinkFault::Duplicate(delay) => (FaultKind::Duplicate, Some(delay)),
            LinkFault::Delay(delay) => (FaultKind::Delay, Some(delay)),
        };
        FaultSpec {
            from: Some(setup.actor_name(self.from)),
            to: Some(setup.actor_name(self.to)),
            message: Some(self.message.to_string()),
            flight: self.flight_name(setup).map(|name| name.as_str().into()),
            nth: Some(self.nth),
            delay_ms: delay.map(|delay| delay.micros() as f64 / 1e3),
            ..FaultSpec::new(kind)
        }
    }
}

/// The links' draws up to some time.
struct Draws {
    until: Time,
    noted: Vec<Draw>,
}

impl Observer for Draws {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events.iter().filter(|event| event.at <= self.until) {
            if let What::Note(Note::Drawn { to, ref kind, flight, nth, fault }) = event.what
                && self.noted.len() < MOST_NOTED
            {
                self.noted.push(Draw { from: event.actor, to, message: kind.clone(), flight, nth, fault });
            }
        }
        Ok(())
    }
}

/// Links with their latency and nothing random.
fn steady(links: &LinkSettings) -> LinkSettings {
    let only_latency =
        |own: &LinkOverrides| LinkOverrides { latency_ms: own.latency_ms, ..LinkOverrides::default() };
    LinkSettings {
        latency_ms: links.latency_ms,
        ground: only_latency(&links.ground),
        cellular: only_latency(&links.cellular),
        ..LinkSettings::default()
    }
}

fn is_random(fault: &FaultSpec) -> bool {
    fault.probability.is_some() || fault.rate_per_hour.is_some()
}

/// Replaces every rate and chance by what it came to.
/// Then taking one thing out no longer reshuffles the others.
pub(super) fn make_explicit(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let scenario = &shrinker.best.setup.scenario;
    if scenario.links == steady(&scenario.links) && !scenario.faults.iter().any(is_random) {
        return Ok(());
    }
    // A fault that strikes every time, or that is not needed at all, is plainer than any list.
    if shrinker.best.setup.flights.len() <= MOST_TUNED {
        remove(shrinker)?;
        for index in 0..shrinker.best.setup.scenario.faults.len().min(MOST_TUNED) {
            if shrinker.best.setup.scenario.faults[index].message.is_some() {
                shrinker.try_change(|setup| setup.scenario.faults[index].probability = None)?;
            }
        }
    }
    let lists = explicit_lists(shrinker)?;
    let random = shrinker.best.clone();
    // Timeouts follow from the jitter, and must stay as they were without it.
    let air = shrinker.runner.airspace(&random.setup)?;
    let hop_ms = unet_sim::rules(&random.setup, &air).slow_hop.micros() as f64 / 1e3;
    let candidate = |best: &Case, index: usize| {
        Some(changed(&best.setup, |Setup { scenario, .. }| {
            scenario.faults = lists[index].clone();
            scenario.links = steady(&scenario.links);
            scenario.router.hop_ms = Some(hop_ms);
        }))
    };
    if shrinker.keep_first_failing(lists.len(), candidate)?.is_some() {
        shrinker.last_random = Some(random);
    }
    Ok(())
}

/// Lists of faults that may stand for all that chance did before the failure. The last does for certain,
/// unless it is too long to be among them. The others leave out what seldom matters.
fn explicit_lists(shrinker: &Shrinker<'_>) -> Result<Vec<Vec<FaultSpec>>, RunError> {
    let Case { setup, failure, .. } = &shrinker.best;
    let mut draws = Draws { until: Time::from_secs(failure.time_s), noted: Vec::new() };
    // This run is cut short, and gives only its draws.
    let options = Options { note_draws: true, until: Some(draws.until), ..Options::default() };
    shrinker.runner.fly_with(setup, options, &mut [&mut draws])?;

    let air = shrinker.runner.airspace(setup)?;
    let mut scripted: Vec<_> = explicit(setup, air.graph())?.into_iter().map(|(_, fault)| fault).collect();
    scripted.retain(|fault| fault.at_s.unwrap_or(0.0) - fault.notice_s.unwrap_or(0.0) <= failure.time_s);
    scripted.retain(|fault| fault.kind.family() != Family::Link || fault.probability.is_none());

    let is_concerned =
        |draw: &Draw| draw.flight_name(setup).is_none_or(|name| failure.flights.contains(name));
    let choices: [&dyn Fn(&Draw) -> bool; 4] = [
        &|draw| !draw.is_routine() && is_concerned(draw),
        &|draw| !draw.is_routine() && !matches!(draw.fault, LinkFault::Delay(_)),
        &|draw| !draw.is_routine(),
        &|_| true,
    ];
    let mut lists = Vec::new();
    for is_chosen in choices {
        let chosen: Vec<_> = draws.noted.iter().filter(|draw| is_chosen(draw)).collect();
        if scripted.len() + chosen.len() <= MOST_DRAWS {
            let mut list = scripted.clone();
            list.extend(chosen.iter().map(|draw| draw.scripted(setup)));
            lists.push(list);
        }
    }
    lists.dedup();
    Ok(lists)
}

/// A rate is plainer than the long list of faults that is left if they are all needed, or time ran out.
pub(super) fn plainest(explicit: Case, random: Option<Case>) -> Case {
    let entries = |case: &Case| {
        let Size { flights, faults, .. } = Size::of(&case.setup);
        flights + faults
    };
    let is_long = explicit.setup.scenario.faults.len() > MOST_TUNED;
    random.filter(|random| is_long && entries(random) < entries(&explicit)).unwrap_or(explicit)
}

pub(super) fn remove(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    shrinker.minimise_list(
        |setup| setup.scenario.faults.len(),
        |setup, part| changed(setup, |setup| drop(setup.scenario.faults.drain(part))),
    )
}

/// One fault that covers both, by leaving out what they differ in.
fn covering(one: &FaultSpec, other: &FaultSpec) -> Option<FaultSpec> {
    fn shared<T: Clone + PartialEq>(one: &Option<T>, other: &Option<T>) -> Option<T> {
        one.clone().filter(|_| one == other)
    }
    let alike = one.kind == other.kind && one.kind.family() == Family::Link;
    alike.then(|| FaultSpec {
        from: shared(&one.from, &other.from),
        to: shared(&one.to, &other.to),
        message: shared(&one.message, &other.message),
        flight: shared(&one.flight, &other.flight),
        nth: shared(&one.nth, &other.nth),
        ..one.clone()
    })
}

/// Each fault that covers two others: for as long as they last, or for a part of the time to the failure.
fn wider_faults(Case { setup, failure, .. }: &Case, most: usize) -> Vec<FaultSpec> {
    let first_eta_s = setup.flights.first().map_or(0.0, |first| first.eta.secs());
    let first_s = (first_eta_s - setup.scenario.demand.lead_s).max(0.0);
    let ends_s = [0.05, 0.15, 0.3, 0.5, 0.7, 0.9]
        .map(|share| Time::from_secs(first_s + share * (failure.time_s - first_s)).secs());
    let faults = &setup.scenario.faults;
    let mut wider = Vec::new();
    for (index, one) in faults.iter().enumerate().take(MOST_TUNED) {
        for wide in faults[index + 1..].iter().filter_map(|other| covering(one, other)) {
            let spells = ends_s.into_iter().filter(|&end_s| end_s > 0.0 && wide.for_s.is_none()).map(Some);
            for for_s in [wide.for_s].into_iter().chain(spells) {
                let wide = FaultSpec { for_s, ..wide.clone() };
                if wider.len() == most {
                    return wider;
                }
                if !wider.contains(&wide) {
                    wider.push(wide);
                }
            }
        }
    }
    wider
}

/// The first, second and third commit are lost: so are all of them, for good or for a while.
pub(super) fn merge(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    loop {
        let wider = wider_faults(&shrinker.best, shrinker.affordable(4 * MOST_TUNED));
        let candidate = |best: &Case, index: usize| {
            let wide = &wider[index];
            let mut setup = best.setup.clone();
            setup.scenario.faults.retain(|fault| covering(wide, fault).as_ref() != Some(wide));
            setup.scenario.faults.push(wide.clone());
            (setup.scenario.faults.len() < best.setup.scenario.faults.len()).then_some(setup)
        };
        if shrinker.keep_first_failing(wider.len(), candidate)?.is_none() {
            return Ok(());
        }
    }
}

/// Plainer versions of one fault:
/// with fewer options, aimed at one actor or flight, shorter, or in rounder numbers.
fn plainer(fault: &FaultSpec, Case { setup, failure, .. }: &Case) -> Vec<FaultSpec> {
    let is_worth_aiming_at = |name: &String| !Size::of(setup).is_long() || failure.flights.contains(name);
    let mut plainer = vec![
        FaultSpec { drift_ppm: None, ..fault.clone() },
        FaultSpec { notice_s: None, ..fault.clone() },
        FaultSpec { queue: None, ..fault.clone() },
    ];
    if fault.kind == FaultKind::Corrupt {
        plainer.push(FaultSpec { kind: FaultKind::Loss, ..fault.clone() });
    }
    if fault.kind.family() == Family::Link && fault.kind != FaultKind::Partition && fault.flight.is_none() {
        for flight in setup.flights.iter().filter(|flight| is_worth_aiming_at(&flight.name)) {
            plainer.push(FaultSpec { flight: Some(flight.name.as_str().into()), ..fault.clone() });
        }
    }
    if fault.target.as_ref().is_some_and(|target| !target.contains(':')) {
        let is_candidate = |actor: &ActorId| {
            actor.flight().is_none_or(|flight| is_worth_aiming_at(&setup.flights[flight.index()].name))
        };
        for actor in setup.actors().filter(is_candidate).take(MOST_TUNED) {
            plainer.push(FaultSpec { target: Some(setup.actor_name(actor)), ..fault.clone() });
        }
    }
    if fault.message.is_some() && fault.nth.is_none() {
        plainer.push(FaultSpec { nth: Some(1), at_s: None, for_s: None, ..fault.clone() });
    }
    let times = fault.at_s.map(|at_s| rounder(at_s, &[1.0, 0.1, 0.01])).unwrap_or_default();
    plainer.extend(times.into_iter().map(|at_s| FaultSpec { at_s: Some(at_s), ..fault.clone() }));
    plainer.extend(lesser(fault.for_s, 1.0).map(|for_s| FaultSpec { for_s, ..fault.clone() }));
    plainer.extend(lesser(fault.delay_ms, 1e3).map(|delay_ms| FaultSpec { delay_ms, ..fault.clone() }));
    plainer.extend(lesser(fault.offset_s, 1.0).map(|offset_s| FaultSpec { offset_s, ..fault.clone() }));
    plainer.retain(|other| other != fault);
    plainer
}

/// Round lengths of time that are shorter than `value`, and then others near it.
/// `second` is one in its unit.
fn lesser(value: Option<f64>, second: f64) -> impl Iterator<Item = Option<f64>> {
    let size = value.map_or(0.0, f64::abs);
    let sign = value.map_or(1.0, f64::signum);
    let round = [0.0, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].map(|secs| secs * second);
    let shorter = round.into_iter().filter(move |&round| round < size);
    shorter.chain(rounder(size, &[second, second / 10.0])).map(move |size| Some(size * sign + 0.0))
}

pub(super) fn simplify(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    const MOST_CHANGES: usize = 8;
    for index in 0..shrinker.best.setup.scenario.faults.len().min(shrinker.affordable(MOST_TUNED)) {
        for _ in 0..MOST_CHANGES {
            let choices = plainer(&shrinker.best.setup.scenario.faults[index], &shrinker.best);
            let candidate = |best: &Case, choice: usize| {
                Some(changed(&best.setup, |setup| setup.scenario.faults[index] = choices[choice].clone()))
            };
            if shrinker.keep_first_failing(choices.len(), candidate)?.is_none() {
                break;
            }
        }
    }
    Ok(())
}
