//! What is published to every actor before a run: the airspace and the agreed settings.

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_airspace::performance::Energy;
use unet_protocol::{FlightId, Plan, Profile, Span, Time, Uncompared, Waypoint};

use crate::columns::Columns;
use crate::operators::Terms;
use crate::settings::{FleetSettings, RouterSettings, SnetSettings};

pub type Shared = Uncompared<Arc<Rules>>;

pub struct Rules {
    pub air: Arc<Airspace>,
    pub seed: u64,
    pub fleet: FleetSettings,
    pub router: RouterSettings,
    pub snet: SnetSettings,
    pub terms: Terms,
    /// The further columns of the flights that have any. A router reads them only of a flight that has asked
    /// it.
    pub columns: BTreeMap<FlightId, Columns>,
    pub report_interval: Span,
    /// What a slow message takes from sender to receiver, the write before it included.
    pub slow_hop: Span,
}

impl Rules {
    pub fn shared(self) -> Shared {
        Uncompared(Arc::new(self))
    }

    /// How long to wait for a reply.
    pub fn timeout(&self) -> Span {
        let default = (self.slow_hop * 3).max(Span::SECOND / 10);
        let timeout = self.router.timeout_ms.map_or(default, Span::from_millis);
        timeout.max(Span::SECOND / 1000)
    }

    pub fn lease(&self) -> Span {
        self.router.lease_s.map_or((self.timeout() * 10).max(Span::seconds(5)), Span::from_secs)
    }

    /// How far ahead a router plans: three round trips to book, the clearance, and a round trip to check in,
    /// with one hop to spare. It doubles each time that a clearance comes too late.
    pub fn notice(&self, missed: u32) -> Span {
        match missed {
            0 => self.slow_hop * 10,
            _ => (self.slow_hop * 10).max(self.timeout()).doubled(missed, 6),
        }
    }

    /// How far from its plan a UAV may be and still conform. Never so little that rounding would exceed it.
    pub fn tolerance_m(&self) -> f64 {
        let settings = self.air.settings();
        self.snet.tolerance_m.unwrap_or(settings.margin_m.max(settings.separation_m / 2.0)).max(0.001)
    }

    pub fn energy(&self, profile: Profile) -> Energy {
        self.fleet.energy_model().of(profile, self.air.wind())
    }

    /// When each leg of a plan starts, and its energy in the mean wind. Standing in a bay is `None`.
    pub(crate) fn legs_wh(&self, plan: &Plan) -> Vec<(Time, Option<f64>)> {
        let path = self.air.waypoints(plan);
        let energy = self.energy(plan.profile);
        let leg = |(leg, wh): (&[Waypoint], f64)| {
            (leg[0].at, (!self.air.stands_in_bay(leg[0].point, leg[1].point)).then_some(wh))
        };
        path.windows(2).zip(energy.legs_wh(&path)).map(leg).collect()
    }
}
