//! Watching UAVs from their reports alone, and protecting the space of those that are late or silent.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::DVec3;
use unet_airspace::{Airspace, distance_to_segment};
use unet_protocol::{
    Care, Closure, Conformance, EdgeId, FlightId, Message, Note, Plan, Point, Report, SectorId, Span, Step,
    Time,
};

use super::SnetShell;
use super::care::Track;
use super::warnings::Hazard;
use crate::Outbox;
use crate::backoff::SecondlyBackoff;

/// Reports in a row that must be off the plan before the alarm. One alone is usually noise.
const REPORTS_TO_ALARM: u32 = 3;
/// A report this overdue is asked for.
const PROMPT_AFTER: Span = Span::seconds(2);
/// How far ahead a space is protected. It is renewed half-way.
const PROTECTION_SPAN: Span = Span::seconds(60);
/// A UAV is no longer prompted this long after both its last report and the end of its plan. It stays in the
/// sNet's care, since it may be very late or the sNet's clock fast, and its next report resumes the tracking.
const GIVE_UP_AFTER: Span = Span::seconds(600);
/// Nor before this many prompts, which take about five minutes by any clock.
const LEAST_PROMPTS: u32 = 50;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Protection {
    pub space: Arc<Closure>,
    /// Whether flights already booked there must leave. A silent UAV that conformed is still on its booked
    /// plan as far as anyone knows, so the flights behind it keep theirs, and only new bookings are kept out.
    pub diverts: bool,
}

fn distance_to_line(point: DVec3, line: &[Point]) -> f64 {
    let to_segment = |pair: &[Point]| distance_to_segment(point, [pair[0].metres(), pair[1].metres()]);
    line.windows(2).map(to_segment).fold(f64::INFINITY, f64::min)
}

/// The edge of this step, and the next one.
fn edges_from(plan: &Plan, step: usize) -> BTreeSet<EdgeId> {
    plan.steps[step..].iter().take(3).map(|step| step.edge()).collect()
}

/// The step of its plan that a stray UAV is nearest to, and the edges that it may soon be in.
fn whereabouts(air: &Airspace, plan: &Plan, due: usize, position: DVec3) -> (Step, BTreeSet<EdgeId>) {
    let reach = 2.0 * air.settings().planning_m();
    let distances = plan.steps[..=due].iter().map(|&step| distance_to_line(position, &air.points(step)));
    let (nearest, distance) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((due, 0.0));
    if distance < reach {
        return (plan.steps[nearest], edges_from(plan, nearest));
    }
    (plan.steps[nearest], air.lanes_near(position, 2.0 * reach).collect())
}

impl Track {
    fn set_state(&mut self, state: Conformance, out: &mut Outbox) {
        if self.state != state {
            self.state = state;
            out.note(Note::Conformance { flight: self.care.flight(), state });
        }
    }

    fn is_astray(&self) -> bool {
        self.reports_off_plan >= REPORTS_TO_ALARM
    }

    /// Notes the sector that the UAV is to be handed to, if any, and starts the handoff if that is news.
    fn hand_to(&mut self, next: Option<SectorId>, handoffs: &mut Vec<(Care, SectorId)>) {
        if let Some(sector) = next
            && self.handing_to != next
        {
            handoffs.push((self.next_care(), sector));
            self.handoffs = SecondlyBackoff::default();
        }
        self.handing_to = next;
    }
}

impl SnetShell {
    pub(super) fn report(&mut self, now: Time, flight: FlightId, report: &Report, out: &mut Outbox) {
        self.clock.compare(&self.rules, now, report.at);
        // A report may come after its UAV has left, or after a later report.
        let Some(track) = self.tracks.get_mut(&flight) else { return };
        if report.at <= track.reported {
            return;
        }
        track.reported = report.at;
        track.last_heard = now;
        track.prompts = SecondlyBackoff::default();
        track.dormant = false;
        let knows_plan = report.revision == track.revision;
        if report.wants_reply || !knows_plan {
            out.send(flight, track.contact());
        }
        if !knows_plan {
            return;
        }

        let air = &self.rules.air;
        let position = report.position.metres();
        let planned = track.cursor.advance(air, &track.care.filed.plan, report.at);
        let off_plan = planned.distance(position) > self.rules.tolerance_m();
        if off_plan {
            track.reports_off_plan += 1;
            // The clock may have been set back.
            track.last_on_plan = track.last_on_plan.min(now);
        } else {
            track.reports_off_plan = 0;
            track.last_on_plan = now;
        }
        if track.is_astray() {
            return self.stray_report(now, flight, position, out);
        }

        let sector = track.cursor.watcher();
        let next = (sector != self.id && !off_plan).then_some(sector);
        track.hand_to(next, &mut self.handoffs);
        if track.state != Conformance::Conforming {
            track.set_state(Conformance::Conforming, out);
            self.protections.remove(&flight);
        }
    }

    /// Follows a nonconforming UAV by where it is, and not by where it should be.
    fn stray_report(&mut self, now: Time, flight: FlightId, position: DVec3, out: &mut Outbox) {
        let air = &self.rules.air;
        let track = self.tracks.get_mut(&flight).expect("the report is of a tracked UAV");
        let (step, edges) = whereabouts(air, &track.care.filed.plan, track.cursor.index(), position);
        let sector = air.watcher(step);
        let next = (sector != self.id).then_some(sector);
        track.hand_to(next, &mut self.handoffs);
        if now - track.last_on_plan > Span::from_secs(self.rules.snet.recover_s) {
            track.set_state(Conformance::Contingent, out);
            out.send(flight, Message::Land { sortie: track.care.custody.sortie });
        } else {
            track.set_state(Conformance::Nonconforming, out);
        }
        self.renew_protection(now, flight, edges, true, out);
    }

    /// Repeats unanswered handoffs, prompts UAVs whose reports are overdue, and protects the silent ones.
    pub(super) fn check_tracks(&mut self, now: Time, out: &mut Outbox) {
        let air = &self.rules.air;
        let silence = Span::from_secs(self.rules.snet.silence_s);
        let time = self.clock.corrected(now);
        let mut to_protect = Vec::new();
        for (&flight, track) in self.tracks.iter_mut().filter(|(_, track)| !track.dormant) {
            if let Some(sector) = track.handing_to
                && track.handoffs.is_due(&self.rules, flight.0.into())
            {
                self.handoffs.push((track.next_care(), sector));
            }
            if track.last_heard > now {
                // It has yet to start, or else the clock has been set back.
                track.last_heard = track.last_heard.min(now.max(track.care.filed.plan.start));
            }
            let overdue = now - track.last_heard - self.rules.report_interval;
            if overdue <= PROMPT_AFTER.min(silence) {
                continue;
            }
            if track.prompts.is_due(&self.rules, flight.0.into()) {
                out.send(flight, track.contact());
            }
            let filed = track.care.filed.clone();
            let is_long_gone = overdue > GIVE_UP_AFTER && time > air.end(&filed.plan) + GIVE_UP_AFTER;
            if is_long_gone && track.prompts.tries >= LEAST_PROMPTS {
                track.dormant = true;
                out.reached("silent UAV given up");
            } else if track.is_astray() {
                if let Some(protection) = self.protections.get(&flight) {
                    to_protect.push((flight, protection.space.edges.iter().copied().collect(), true));
                }
            } else if overdue > silence {
                track.set_state(Conformance::Silent, out);
                if time < air.end(&filed.plan) {
                    let mut cursor = track.cursor.clone();
                    cursor.advance(air, &filed.plan, time);
                    to_protect.push((flight, edges_from(&filed.plan, cursor.index()), false));
                }
            }
        }
        for (flight, edges, diverts) in to_protect {
            self.renew_protection(now, flight, edges, diverts, out);
        }
    }

    fn renew_protection(
        &mut self,
        now: Time,
        flight: FlightId,
        edges: BTreeSet<EdgeId>,
        diverts: bool,
        out: &mut Outbox,
    ) {
        let time = self.clock.corrected(now);
        let still_serves = |known: &&Protection| {
            known.diverts == diverts
                && known.space.edges.iter().eq(&edges)
                && known.space.from <= time
                && known.space.until > time + PROTECTION_SPAN / 2
        };
        let space = match self.protections.get(&flight).filter(still_serves) {
            Some(known) => known.space.clone(),
            None => Arc::new(Closure {
                edges: edges.iter().copied().collect(),
                from: time,
                until: time + PROTECTION_SPAN,
            }),
        };
        if diverts {
            let graph = self.rules.air.graph();
            let owners: BTreeSet<_> = edges.iter().map(|&edge| graph.sector(edge)).collect();
            for owner in owners.into_iter().filter(|&owner| owner != self.id) {
                out.send(owner, Message::Protect { flight, space: space.clone() });
            }
        }
        self.protect(now, flight, Protection { space, diverts }, out);
    }

    pub(super) fn protect(&mut self, now: Time, flight: FlightId, protection: Protection, out: &mut Outbox) {
        // A neighbour repeats its `protect`, and an old one may come after a new one. But one that has yet to
        // begin is not newer: it was made by a fast clock.
        let latest_start = self.clock.corrected(now) + self.rules.clock_tolerance();
        if let Some(known) = self.protections.get(&flight) {
            let is_newer = known.space.from > protection.space.from && known.space.from <= latest_start;
            if *known == protection || is_newer {
                return;
            }
        }
        out.reached("space protected");
        if protection.diverts {
            self.warn_of(now, Hazard::Stray(flight, &protection.space), out);
        }
        self.protections.insert(flight, protection);
    }
}
