//! The faults of a variation, family by family. Every one of them ends.

use super::draft::{Draft, tidy};
use super::survey::Receiver;
use crate::faults::{Area, FaultKind, FaultSpec, Trigger};
use crate::scenario::LinkOverrides;

/// The scenario's own faults, and its links' losses and duplicates, which end with the others.
pub(super) fn own(draft: &mut Draft<'_>) {
    let for_s = Some(draft.storm_s());
    let kept = draft
        .base
        .scenario
        .faults
        .iter()
        .map(|fault| FaultSpec { for_s: fault.for_s.or(for_s), ..fault.clone() });
    let scenario = &mut draft.setup.scenario;
    scenario.faults.extend(kept);
    let links = &mut scenario.links;
    let all = [&mut links.loss, &mut links.corrupt, &mut links.duplicate].map(std::mem::take);
    let shares =
        |own: &mut LinkOverrides| [&mut own.loss, &mut own.corrupt, &mut own.duplicate].map(Option::take);
    let (ground, cellular) = (shares(&mut links.ground), shares(&mut links.cellular));
    for (own, from, to) in
        [(ground, "ground", "ground"), (cellular, "uav", "ground"), (cellular, "ground", "uav")]
    {
        for (index, kind) in
            [FaultKind::Loss, FaultKind::Corrupt, FaultKind::Duplicate].into_iter().enumerate()
        {
            let probability = Some(own[index].unwrap_or(all[index])).filter(|&share| share > 0.0);
            let (from, to) = (Some(from.into()), Some(to.into()));
            scenario.faults.extend(probability.map(|_| FaultSpec {
                probability,
                from,
                to,
                for_s,
                ..FaultSpec::new(kind)
            }));
        }
    }
}

/// A link fault of this kind, which strikes each message with some chance.
fn on_links(draft: &mut Draft<'_>, kind: FaultKind, chances: &[f64]) -> FaultSpec {
    let late = matches!(kind, FaultKind::Delay | FaultKind::Duplicate);
    FaultSpec {
        probability: Some(draft.pick(chances)).filter(|&chance| chance < 1.0),
        delay_ms: late.then(|| tidy(draft.lapse_s() * 1e3).min(60_000.0)),
        ..draft.spell(kind)
    }
}

pub(super) fn loss(draft: &mut Draft<'_>) {
    draft.add(1, |draft| on_links(draft, FaultKind::Loss, &[0.05, 0.15, 0.3, 0.5]));
}

pub(super) fn duplicates(draft: &mut Draft<'_>) {
    draft.add(2, |draft| on_links(draft, FaultKind::Duplicate, &[0.1, 0.3, 1.0]));
}

pub(super) fn delays(draft: &mut Draft<'_>) {
    draft.add(2, |draft| on_links(draft, FaultKind::Delay, &[0.05, 0.2, 0.5]));
}

pub(super) fn corruption(draft: &mut Draft<'_>) {
    draft.add(1, |draft| on_links(draft, FaultKind::Corrupt, &[0.05, 0.3]));
}

/// Mostly one of the protocol's own kinds of message, with an actor that may receive it.
fn delivery(draft: &mut Draft<'_>) -> (String, String) {
    let survey = draft.survey;
    let seen: Vec<_> = survey.deliveries.iter().collect();
    let kind = match seen.is_empty() {
        _ if !survey.kinds.is_empty() && draft.chance(0.7) => draft.pick(&survey.kinds),
        false => draft.pick(&seen).0.clone(),
        true => "request".into(),
    };
    let known: Vec<_> = seen.iter().filter(|seen| seen.0 == kind).map(|seen| seen.1).collect();
    let to = match draft.pick(if known.is_empty() { &[Receiver::Snet, Receiver::Router] } else { &known }) {
        Receiver::Snet => draft.snet(),
        Receiver::Router => draft.router(),
        Receiver::Uav => draft.uav(),
    };
    (kind, to)
}

/// Faults that single out one kind of message reach states that even heavy loss of all kinds seldom does.
pub(super) fn aimed(draft: &mut Draft<'_>) {
    draft.add(4, |draft| {
        let kind = draft.pick(&[FaultKind::Loss, FaultKind::Loss, FaultKind::Delay, FaultKind::Duplicate]);
        let (message, to) = delivery(draft);
        let to = draft.chance(0.3).then_some(to);
        FaultSpec { message: Some(message), to, ..on_links(draft, kind, &[0.3, 0.6, 0.85, 1.0]) }
    });
}

pub(super) fn partitions(draft: &mut Draft<'_>) {
    draft.add(3, |draft| {
        let (one, other) = (draft.station(), draft.station());
        let other =
            if draft.chance(0.5) && other != one { other } else { draft.pick(&["ground", "uav"]).into() };
        let (from, to) = if draft.chance(0.5) { (one, other) } else { (other, one) };
        let one_way = draft.chance(0.4).then_some(true);
        FaultSpec { from: Some(from), to: Some(to), one_way, ..draft.episode(FaultKind::Partition) }
    });
}

pub(super) fn coverage_holes(draft: &mut Draft<'_>) {
    draft.add(2, |draft| {
        let (graph, edge) = (draft.air.graph(), draft.edge());
        let radius_m = tidy(graph.length_mm(edge) as f64 / 1e3 * draft.scale(0.2, 2.0));
        let area = Area {
            node: Some(graph.name(graph.head(edge)).into()),
            radius_m: Some(radius_m),
            ..Area::default()
        };
        let fault =
            FaultSpec { for_s: Some(draft.scale(2.0, 120.0)), ..draft.episode(FaultKind::CoverageHole) };
        match draft.chance(0.5) {
            true => FaultSpec { area: Some(area), ..fault },
            false => FaultSpec { target: Some(draft.uav()), ..fault },
        }
    });
}

fn at_station(draft: &mut Draft<'_>, kind: FaultKind) -> FaultSpec {
    let target =
        if draft.chance(0.1) { draft.pick(&["snet", "router", "ground"]).into() } else { draft.station() };
    FaultSpec { target: Some(target), ..draft.episode(kind) }
}

/// Half of all restarts are at once, so that the messages under way meet an actor that has forgotten them.
fn downtime_s(draft: &mut Draft<'_>) -> Option<f64> {
    Some(if draft.chance(0.5) { 0.0 } else { draft.lapse_s() })
}

pub(super) fn crashes(draft: &mut Draft<'_>) {
    draft.add(4, |draft| FaultSpec { for_s: downtime_s(draft), ..at_station(draft, FaultKind::Crash) });
}

pub(super) fn triggered_crashes(draft: &mut Draft<'_>) {
    draft.add(3, |draft| {
        let (message, to) = delivery(draft);
        let target = (to.starts_with("uav") || draft.chance(0.3)).then(|| draft.station());
        let nth = Some(1 + draft.below(draft.routes.len().min(4)) as u32).filter(|&nth| nth > 1);
        let on = Some(Trigger { to, message, flight: None, nth });
        FaultSpec { on, target, for_s: downtime_s(draft), ..FaultSpec::new(FaultKind::Crash) }
    });
}

/// An sNet crashes just as it writes a booking down, or just after.
pub(super) fn crashes_at_writes(draft: &mut Draft<'_>) {
    let kinds: Vec<_> = draft.survey.writes.iter().cloned().collect();
    if !kinds.is_empty() {
        draft.add(2, |draft| {
            let nth = draft.pick(&[None, None, Some(2), Some(3)]);
            let on = Some(Trigger { to: draft.snet(), message: draft.pick(&kinds), flight: None, nth });
            FaultSpec { on, for_s: downtime_s(draft), ..FaultSpec::new(FaultKind::Crash) }
        });
    }
}

pub(super) fn pauses(draft: &mut Draft<'_>) {
    draft.add(3, |draft| at_station(draft, FaultKind::Pause));
}

pub(super) fn slow(draft: &mut Draft<'_>) {
    draft.add(2, |draft| FaultSpec {
        target: Some(draft.station()),
        service_ms: Some(draft.scale(5.0, 500.0)),
        queue: draft.pick(&[None, Some(2), Some(10)]),
        ..draft.spell(FaultKind::Slow)
    });
}

pub(super) fn clocks(draft: &mut Draft<'_>) {
    draft.add(3, |draft| FaultSpec {
        target: Some(draft.station()),
        offset_s: Some(draft.scale(0.2, 30.0) * draft.pick(&[-1.0, 1.0])),
        drift_ppm: draft.chance(0.2).then(|| draft.scale(100.0, 50_000.0) * draft.pick(&[-1.0, 1.0])),
        ..draft.spell(FaultKind::Clock)
    });
}

/// Closes an edge ahead of a flight, mostly while it is in the air.
pub(super) fn closures(draft: &mut Draft<'_>) {
    draft.add(2, |draft| {
        let (graph, flight) = (draft.air.graph(), draft.below(draft.routes.len()).min(draft.below(3)));
        let edges = draft.routes[flight].len();
        let place = draft.below(edges).max(draft.below(edges));
        let (edge, due_s) = (draft.routes[flight][place], draft.due_s(flight, place));
        let at_s =
            if draft.chance(0.75) { draft.between(draft.due_s(flight, 0), due_s) } else { draft.moment_s() };
        FaultSpec {
            edge: Some([graph.tail(edge), graph.head(edge)].map(|node| graph.name(node).into())),
            at_s: Some(at_s),
            for_s: Some(tidy((due_s - at_s).max(0.0) + draft.scale(10.0, 120.0))),
            notice_s: draft.chance(0.2).then(|| draft.scale(1.0, 30.0)),
            ..FaultSpec::new(FaultKind::Closure)
        }
    });
}

fn in_flight(draft: &mut Draft<'_>, kind: FaultKind) -> FaultSpec {
    FaultSpec {
        target: Some(draft.uav()),
        after_launch_s: Some(draft.scale(1.0, 60.0)),
        for_s: Some(draft.scale(2.0, 120.0)),
        ..FaultSpec::new(kind)
    }
}

pub(super) fn batteries(draft: &mut Draft<'_>) {
    draft.setup.scenario.fleet.battery_wh = Some(draft.scale(20.0, 100.0));
    draft.add(2, |draft| FaultSpec {
        remaining: Some(draft.scale(0.02, 0.3)),
        ..in_flight(draft, FaultKind::Battery)
    });
}

pub(super) fn gps(draft: &mut Draft<'_>) {
    draft.add(2, |draft| match draft.pick(&[FaultKind::GpsBias, FaultKind::GpsJump, FaultKind::GpsOutage]) {
        FaultKind::GpsOutage => in_flight(draft, FaultKind::GpsOutage),
        kind => FaultSpec {
            error_m: Some([(); 3].map(|()| draft.between(-10.0, 10.0))),
            ..in_flight(draft, kind)
        },
    });
}

pub(super) fn wind(draft: &mut Draft<'_>) {
    let most_mps = draft.setup.scenario.fleet.speed_mps;
    draft.add(1, |draft| FaultSpec {
        wind_mps: Some([(); 2].map(|()| draft.between(-most_mps, most_mps))),
        ..draft.spell(FaultKind::Wind)
    });
}

pub(super) fn airframes(draft: &mut Draft<'_>) {
    draft.add(2, |draft| {
        match draft.pick(&[FaultKind::LateStart, FaultKind::LostThrust, FaultKind::Rogue]) {
            kind @ FaultKind::LateStart => FaultSpec {
                target: Some(draft.uav()),
                offset_s: Some(draft.scale(0.5, 20.0)),
                ..FaultSpec::new(kind)
            },
            kind @ FaultKind::LostThrust => {
                FaultSpec { remaining: Some(draft.pick(&[0.0, 0.5])), ..in_flight(draft, kind) }
            }
            kind => in_flight(draft, kind),
        }
    });
}
