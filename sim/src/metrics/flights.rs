//! Each flight's figures, from its request to its outcome.

use std::sync::Arc;

use unet_airspace::{Airspace, accel_over_a_second};
use unet_protocol::{BookingId, Custody, FlightId, Landing, Note, Outcome, Plan, Span, Step, Time, Waypoint};

use super::{Metrics, operators};
use crate::checkers::progress::progress;

/// A flight between its request and its outcome.
#[derive(Default)]
pub(super) struct OpenFlight {
    requested: Time,
    /// The booking that it holds, and its whole plan: what it has flown, then what it will.
    held: Option<(BookingId, Arc<Plan>)>,
    pub prices: operators::Prices,
    launched: Option<Time>,
    last: Option<Waypoint>,
    /// Its true positions since it first strayed. Until then its plan says where it was.
    since_straying: Vec<Waypoint>,
    pub custody: Custody,
}

impl OpenFlight {
    /// Gives the position before this one.
    pub fn moved(&mut self, position: Waypoint) -> Option<Waypoint> {
        if !self.since_straying.is_empty() {
            self.since_straying.push(position);
        }
        self.last.replace(position)
    }

    /// The planned time of the farthest point of its plan that it truly reached.
    fn reached(&self, air: &Airspace, plan: &Plan, landing: Landing, arrival: Time) -> Time {
        if self.since_straying.is_empty() {
            return if landing == Landing::AsCommanded { Time::NEVER } else { arrival };
        }
        let progress = progress(air, plan, &self.since_straying).into_iter();
        let reached = match landing {
            // Where a rogue's line happens to meet its plan again, it has not flown the lanes between.
            Landing::OffPlan => progress.map_while(|reached| reached).last(),
            _ => progress.flatten().last(),
        };
        reached.unwrap_or(plan.start)
    }
}

/// It leaves out the first and the last second, since a point mass appears and vanishes at speed.
fn greatest_accel_mps2(waypoints: &[Waypoint]) -> f64 {
    let under_way = waypoints[0].at + Span::SECOND..=waypoints[waypoints.len() - 1].at - Span::SECOND;
    let corners = waypoints.iter().filter(|corner| under_way.contains(&corner.at));
    corners.map(|corner| accel_over_a_second(waypoints, corner.at)).fold(0.0, f64::max)
}

impl Metrics {
    pub(super) fn uav_note(&mut self, flight: FlightId, note: &Note) {
        let now = self.now;
        let state = self.open.get_or_insert_with(flight, OpenFlight::default);
        let record = &mut self.records[flight.index()];
        match note {
            Note::Requested => state.requested = now,
            Note::Adopted { booking, plan, .. } => self.adopted(*booking, plan),
            Note::Dropped { displaced, .. } => {
                state.held = None;
                self.summary.rebookings += 1;
                self.summary.displaced += u64::from(*displaced);
            }
            Note::Launched => self.launched(flight),
            Note::Down { landing, energy_mwh } => {
                record.energy_wh = *energy_mwh as f64 / 1e3;
                self.down(flight, *landing);
            }
            Note::Strayed(is_off) => {
                if state.since_straying.is_empty() {
                    state.since_straying = Vec::from_iter(state.last);
                }
                self.alarms.strayed(now, flight, *is_off);
            }
            Note::LinkLost(lost) => self.summary.links_lost += u64::from(*lost),
            Note::Ended { outcome, reason } => {
                record.outcome = Some(*outcome);
                record.reason = reason.clone();
                let fell_short = matches!(outcome, Outcome::Diverted | Outcome::ForcedLanding);
                self.summary.emergency_landings += u64::from(fell_short);
                self.alarms.ended(flight, &mut self.summary);
                self.summary.duration_s = now.secs();
                if *outcome == Outcome::Refused {
                    self.blame_closures(flight, None);
                }
            }
            _ => {}
        }
        if self.records[flight.index()].outcome.is_some() {
            self.open.remove(&flight);
        }
    }

    fn adopted(&mut self, booking: BookingId, plan: &Arc<Plan>) {
        let state = self.open.get_mut(&booking.flight).expect("a UAV adopts only its own bookings");
        let record = &mut self.records[booking.flight.index()];
        record.negotiation.get_or_insert(self.now - state.requested);
        let old_plan = state.held.as_ref().map(|(_, old)| &**old);
        state.prices.agree(&self.config.rules.air, booking, plan, old_plan);
        let Some((_, old)) = &state.held else {
            state.held = Some((booking, plan.clone()));
            return self.blame_closures(booking.flight, Some(plan.start));
        };
        state.held = Some((booking, Arc::new(self.config.rules.air.spliced(old, plan))));
        self.books.flown(booking);
        record.reroutes += u32::from(!plan.escapes());
        self.summary.reroutes += u64::from(!plan.escapes());
    }

    fn launched(&mut self, flight: FlightId) {
        let state = self.open.get_mut(&flight).expect("it has just been entered");
        let (booking, plan) = state.held.as_ref().expect("a UAV starts only on a plan");
        state.launched = Some(self.now);
        self.airborne += 1;
        self.summary.peak_airborne = self.summary.peak_airborne.max(self.airborne);
        self.records[flight.index()].sta = Some(plan.start);
        self.books.flown(*booking);
        let delay_s = (plan.start - self.config.setup.flights[flight.index()].eta).secs();
        let router = &mut self.summary.routers[booking.router.index()];
        router.flights += 1;
        router.mean_delay_s += (delay_s - router.mean_delay_s) / router.flights as f64;
    }

    fn down(&mut self, flight: FlightId, landing: Landing) {
        let state = self.open.get(&flight).expect("it has just been entered");
        let (Some((_, plan)), Some(launched)) = (state.held.clone(), state.launched) else {
            unreachable!("only a UAV that started comes down")
        };
        let prices = state.prices.clone();
        let arrival = state.last.map_or(self.now, |last| last.at);
        self.airborne -= 1;
        self.summary.flight_seconds += (arrival - launched).secs();
        let config = self.config.clone();
        let air = &config.rules.air;
        let reached = state.reached(air, &plan, landing, arrival);
        let accel_mps2 = greatest_accel_mps2(&air.waypoints(&plan));
        self.summary.max_accel_mps2 = Some(self.summary.max_accel_mps2.unwrap_or(0.0).max(accel_mps2));
        let mut lanes = Vec::new();
        for (enter, _, step) in air.schedule(&plan).take_while(|&(enter, ..)| enter <= reached) {
            match step {
                Step::Hover { span, .. } => self.summary.hover_seconds += span.secs(),
                Step::Swap { .. } => self.summary.battery_swaps += 1,
                Step::Lane(edge) => lanes.push((enter, edge)),
                _ => {}
            }
        }
        let origin = lanes.first().map(|&(_, edge)| air.graph().tail(edge));
        let onward = lanes.iter().map(|&(_, edge)| air.graph().head(edge));
        let record = &mut self.records[flight.index()];
        record.route = origin.into_iter().chain(onward).collect();
        record.arrival = Some(arrival);
        operators::charge(&config, &prices, &mut self.summary.snets, &lanes);
        if let (Landing::AsCommanded, Some(&Step::Escape { edge, exit })) = (landing, plan.steps.last()) {
            let (capacity, dwell) = air.site_capacity();
            let there = self.landings.get_or_insert_with(air.site(edge, exit), Vec::new);
            there.retain(|&landed| arrival - landed < dwell);
            self.summary.site_overflows += u64::from(there.len() >= capacity);
            there.push(arrival);
        }
    }
}
