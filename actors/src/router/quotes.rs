//! What a plan costs, at the fees that the sNets have quoted.

use std::collections::BTreeMap;

use unet_airspace::search::{Routing, Toll};
use unet_protocol::{Answer, BookingId, Craft, Note, Plan, SectorId, Tariff};

use crate::{Outbox, Rules};

/// A sector this many times dearer than flying is as good as shut, and sums of costs stay far from overflow.
const MOST_DEARNESS: f64 = 1e4;

/// Puts on record, for the bill, each quote behind a proposal that is not the scenario's own tariff.
pub(super) fn note_quotes(
    rules: &Rules,
    booking: BookingId,
    answers: &[(SectorId, Answer)],
    out: &mut Outbox,
) {
    for &(sector, ref answer) in answers {
        if answer.refusal.is_none() && answer.tariff != rules.terms.tariff(sector) {
            out.note(Note::Quoted { booking, sector, tariff: answer.tariff.unwrap_or_default() });
        }
    }
}

/// The last tariff heard from each sNet that charges. Only `k-shortest` has a use for them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Quotes(BTreeMap<SectorId, Tariff>);

impl Quotes {
    /// Whether any of these tariffs is news.
    pub fn learn(&mut self, rules: &Rules, answers: &[(SectorId, Answer)]) -> bool {
        if rules.router.routing != Routing::KShortest {
            return false;
        }
        let mut news = false;
        for (sector, answer) in answers {
            if let Some(tariff) = answer.tariff {
                let known = self.0.insert(*sector, tariff);
                news |= known != Some(tariff);
            } else if answer.refusal.is_none() {
                self.0.remove(sector);
            }
        }
        news
    }

    pub fn tolls(&self, rules: &Rules, craft: &Craft) -> Vec<Toll> {
        let router = &rules.router;
        if router.fee_weight <= 0.0 {
            return Vec::new();
        }
        let toll = |(&sector, tariff): (&SectorId, &Tariff)| {
            let speed_mps = craft.profile.speed_mps();
            let km_wh = rules.energy(craft.profile).cruise_wh_per_m() * 1e3;
            let km_flown = router.lateness_weight * 1e3 / speed_mps + router.energy_weight * km_wh;
            let km_fee = router.fee_weight * tariff.per_km as f64 / 1e6;
            let dearness = (1.0 + km_fee / km_flown.max(f64::MIN_POSITIVE)).min(MOST_DEARNESS);
            Toll { sector, dearness, per_flight: tariff.per_flight > 0 }
        };
        self.0.iter().map(toll).collect()
    }

    /// Lateness is counted from time zero, which adds the same to every plan for one request.
    pub fn cost(&self, rules: &Rules, plan: &Plan) -> f64 {
        let Rules { air, router, .. } = rules;
        let arrival_s = air.end(plan).secs();
        if router.routing != Routing::KShortest {
            return arrival_s;
        }
        let wh: f64 = rules.legs_wh(plan).into_iter().filter_map(|(_, wh)| wh).sum();
        let lengths = air.lengths_by_sector(plan.edges());
        let fees: f64 = lengths.iter().filter_map(|(sector, &mm)| Some(self.0.get(sector)?.fee(mm))).sum();
        router.lateness_weight * arrival_s + router.energy_weight * wh + router.fee_weight * fees
    }
}
