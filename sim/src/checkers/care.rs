//! Every airborne UAV is in some sNet's care.
//!
//! Care is what an sNet has durably recorded, so it lasts through that sNet's crash.

use glam::DVec3;
use smallvec::SmallVec;
use unet_protocol::{FlightId, Lookup, SectorId, Time};

use super::Finding;
use crate::summary::Property;

#[derive(Default)]
pub(crate) struct Care {
    carers: Lookup<FlightId, SmallVec<[SectorId; 4]>>,
}

impl Care {
    /// Whether this is news: a restarted sNet takes up the same care again.
    pub fn taken(&mut self, flight: FlightId, sector: SectorId) -> bool {
        let carers = self.carers.get_or_insert_with(flight, SmallVec::new);
        let news = !carers.contains(&sector);
        carers.extend(news.then_some(sector));
        news
    }

    pub fn dropped(&mut self, flight: FlightId, sector: SectorId) {
        if let Some(carers) = self.carers.get_mut(&flight) {
            carers.retain(|carer| *carer != sector);
            if carers.is_empty() {
                self.carers.remove(&flight);
            }
        }
    }

    pub fn carers(&self, flight: FlightId) -> &[SectorId] {
        self.carers.get(&flight).map_or(&[], |carers| carers)
    }

    /// The violation, if this airborne UAV is in nobody's care.
    pub fn check(&self, flight: FlightId, now: Time, position: Option<DVec3>) -> Option<Finding> {
        let what = "was airborne in no sNet's care";
        self.carers(flight).is_empty().then(|| Finding::new(Property::Care, &[flight], now, position, what))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn care_dropped_before_it_is_taken_elsewhere_is_found() {
        let (mut care, flight) = (Care::default(), FlightId(0));
        care.taken(flight, SectorId(0));
        care.taken(flight, SectorId(1));
        care.dropped(flight, SectorId(0));
        assert_eq!(care.check(flight, Time::ZERO, None), None);
        care.dropped(flight, SectorId(1));
        assert_eq!(care.check(flight, Time::ZERO, None).unwrap().flights, [flight]);
    }
}
