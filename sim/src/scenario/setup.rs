//! A scenario with its map imported and its demand drawn: all that a run needs, with no file left to read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use unet_actors::columns::Columns;
use unet_airspace::spec::NetworkSpec;
use unet_protocol::{ActorId, FlightId, NodeId, Role, RouterId, SectorId, Time};

use crate::scenario::terrain::Paths;
use crate::scenario::{Clock, Scenario};

/// Traces store this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    /// The bundled name, or the file's name without its folder.
    pub title: String,
    /// Each `KEY=VALUE` that was set on top of the file, only to say so. `scenario` has their effect.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub overrides: Vec<String>,
    /// Of its `network` and `demand` tables, a run reads only `demand.lead_s`.
    pub scenario: Scenario,
    pub network: Arc<NetworkSpec>,
    /// In request order, which is by ETA. A `FlightId` is an index into this.
    pub flights: Vec<Flight>,
    /// If the requests were given as times of day or as dates. It only changes how times are shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<Clock>,
    /// What reading the map, the obstacles and the areas lost or doubts. A run does not read it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub map_warnings: Vec<String>,
}

/// One request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Flight {
    pub name: String,
    /// `None` only with `refused`.
    pub origin: Option<NodeId>,
    pub destination: Option<NodeId>,
    pub eta: Time,
    pub speed_mps: Option<f64>,
    /// The name of its type in the fleet, if it is not drawn.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub uav_type: Option<String>,
    pub priority: u8,
    /// The router that it asks first, from 0.
    pub router: Option<u32>,
    /// Why it cannot even be put to a router, such as a coordinate far from any node.
    pub refused: Option<String>,
    #[serde(skip_serializing_if = "Columns::is_empty")]
    pub columns: Columns,
}

/// A path without its folders, on any system.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl Setup {
    /// The same run, with the files that it came from named without their folders, for others to see.
    #[must_use]
    pub fn without_folders(mut self) -> Self {
        let Scenario { network, demand, .. } = &mut self.scenario;
        for path in [&mut network.map, &mut network.geozones, &mut demand.file].into_iter().flatten() {
            *path = file_name(path).into();
        }
        for path in self.scenario.network.terrain.iter_mut().flat_map(Paths::as_mut_slice) {
            *path = file_name(path).into();
        }
        self
    }

    /// Every sNet, then every router, then every UAV.
    pub fn actors(&self) -> impl Iterator<Item = ActorId> + use<> {
        let snets = (0..self.network.sectors.len() as u32).map(|index| SectorId(index).into());
        let routers = (0..self.scenario.router.count).map(|index| RouterId(index).into());
        snets.chain(routers).chain((0..self.flights.len() as u32).map(|index| FlightId(index).into()))
    }

    /// What an actor's random streams follow from. A UAV's is from its name, so that it flies the same route
    /// with the same noise when other flights are added or removed.
    pub(crate) fn salt(&self, actor: ActorId) -> u64 {
        match actor.flight().and_then(|flight| self.flights.get(flight.index())) {
            Some(flight) => xxhash_rust::xxh3::xxh3_64(flight.name.as_bytes()),
            None => actor.bits().into(),
        }
    }

    /// An actor's name as scenarios and traces write it: `snet:2`, `router:1`, `uav:17`.
    pub fn actor_name(&self, actor: ActorId) -> String {
        match actor.role() {
            Role::World => "world".into(),
            Role::Snet(sector) => {
                format!("snet:{}", self.network.sectors.get(sector.index()).map_or("?", |name| name))
            }
            Role::Router(router) => format!("router:{}", router.index() + 1),
            Role::Uav(flight) => {
                format!("uav:{}", self.flights.get(flight.index()).map_or("?", |known| &known.name))
            }
        }
    }
}
